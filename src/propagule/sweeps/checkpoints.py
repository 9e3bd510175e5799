"""The points that a sweep has finished, kept on disk so that it can resume.

A checkpoint is JSON text. Its first line says which sweep it belongs to, and is written whole or
not at all. Each finished point appends a line that begins with a checksum, so a line that was cut
short by a crash or a full disk is known, and that point is simply measured again.
"""

import base64
import json
import threading
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from propagule.errors import RunError, ScenarioError, listing
from propagule.files import atomic
from propagule.readers.relocation import relocated
from propagule.readers.text import checksum
from propagule.sweeps.outcomes import Array, Outcome
from propagule.version import __version__

FORMAT_VERSION = 1
_CONTENT, _LONGEST_HEADER = "sweep checkpoint", 2**16
# The rest of what defines a sweep is kept as fingerprints, which would tell a reader nothing.
_READABLE_KEYS = ("seed", "replicates", "engine", "record", "precision", "species")
# The scenario and its files wherever they lie. If that is unchanged, their folder may have moved.
ANYWHERE = "scenario and its files"
_WITH_FOLDERS = ("scenario", "input files")


class Checkpoint:
    """The file beside a sweep's output. It is made when the first point finishes.

    Attributes:
        header: Its first line, or nothing if there is no file yet.
    """

    def __init__(self, out: Path) -> None:
        self.path = out.with_name(f"{out.name}.checkpoint")
        self.header = self._read_header() if self.path.exists() else {}
        self._begun, self._lock = bool(self.header), threading.Lock()

    def resume(self, sweep: Mapping[str, Any]) -> dict[int, Outcome]:
        """The finished points, provided that everything which defines the sweep is as it was."""
        if not self._begun:
            versions = {"format_version": FORMAT_VERSION, "propagule_version": __version__}
            self.header = {"content": _CONTENT, **versions, "sweep": dict(sweep)}
            return {}
        self._check_same_sweep(sweep)
        finished = {}
        with self.path.open("rb") as file:
            for line in file:
                mark, _, text = line.rstrip().partition(b" ")
                if text and mark == self._mark(text):
                    stored = json.loads(text)
                    finished[stored["point"]] = _decoded(stored)
        self._check_same_inputs(finished.values())
        return finished

    def add(self, index: int, outcome: Outcome) -> None:
        """Keep a finished point. One that failed is left to be tried again."""
        if outcome.error:
            return
        text = json.dumps({"point": index, **_encoded(outcome)}).encode()
        with self._lock:
            # It may have been deleted meanwhile, as by the same sweep in another process.
            if not (self._begun and self.path.exists()):
                with atomic(self.path) as scratch:
                    scratch.write_text(json.dumps(self.header))
                self._begun = True
            try:
                with self.path.open("ab") as file:
                    # The line break comes first, to end whatever was cut short before.
                    file.write(b"\n" + self._mark(text) + b" " + text)
            except OSError as error:
                raise RunError(
                    f"could not write {self.path}: {error.strerror}. Earlier points and results "
                    "are intact; run the same sweep again to resume."
                ) from error

    def discard(self) -> None:
        """Remove the file, once the result is safe."""
        self.path.unlink(missing_ok=True)

    def _check_same_sweep(self, sweep: Mapping[str, Any]) -> None:
        moved = self.header["sweep"].get(ANYWHERE) == sweep[ANYWHERE]
        for key, now in sweep.items():
            if key == ANYWHERE or (moved and key in _WITH_FOLDERS):
                continue
            if (then := self.header["sweep"].get(key)) != now:
                detail = f" ({then} then, {now} now)" if key in _READABLE_KEYS else ""
                if key in _WITH_FOLDERS and self._may_have_moved(sweep):
                    detail = (
                        ", or in the folder of its input files. Propagule 0.1 began it, so it "
                        "resumes only with those files where they were"
                    )
                raise self._refusal(f"is from a sweep that differs in its {key}{detail}")

    def _may_have_moved(self, sweep: Mapping[str, Any]) -> bool:
        """Version 0.1 kept only a fingerprint of the files' whole paths, which hides a move."""
        then = self.header["sweep"]
        return ANYWHERE not in then and then.get("input files") != sweep["input files"]

    def _check_same_inputs(self, finished: Iterable[Outcome]) -> None:
        inputs = {pair for outcome in finished for pair in outcome.inputs.items()}
        changed = []
        for file, then in inputs:
            found = relocated({file: then}, self.path.resolve().parent).get(file)
            if found is None or checksum(found) != then:
                changed.append(file)
        if changed:
            raise self._refusal(f"was made from other contents of {listing(sorted(changed))}")

    def _mark(self, text: bytes) -> bytes:
        # Salted, so that lines from another sweep that wrote here at the same time do not count.
        salt = zlib.crc32(json.dumps(self.header["sweep"]).encode())
        return b"%08x" % zlib.crc32(text, salt)

    def _read_header(self) -> dict[str, Any]:
        try:
            with self.path.open("rb") as file:
                header: dict[str, Any] = json.loads(file.readline(_LONGEST_HEADER))
            known, version = header["content"] == _CONTENT, header["format_version"]
        except OSError as error:
            raise self._refusal(f"cannot be read: {error.strerror}") from None
        except (ValueError, LookupError, TypeError, RecursionError):
            known = False
        if known and version != FORMAT_VERSION:
            about = f"has format {version}, not {FORMAT_VERSION}; upgrade Propagule."
            raise ScenarioError(f"{self.path} {about}")
        if not (known and isinstance(header.get("sweep"), dict)):
            raise self._refusal("is not a checkpoint that Propagule wrote")
        return header

    def _refusal(self, reason: str) -> ScenarioError:
        return ScenarioError(
            f"{self.path} {reason}. Delete it to start afresh, or name another output file."
        )


def _encoded(outcome: Outcome) -> dict[str, Any]:
    return {
        "variables": {
            name: [along, _packed(values)] for name, (along, values) in outcome.variables.items()
        },
        "labels": {name: _packed(labels) for name, labels in outcome.labels.items()},
        "warnings": outcome.warnings,
        "inputs": outcome.inputs,
    }


def _decoded(stored: Mapping[str, Any]) -> Outcome:
    return Outcome(
        {
            name: (tuple(along), _unpacked(*values))
            for name, (along, values) in stored["variables"].items()
        },
        {name: _unpacked(*labels) for name, labels in stored["labels"].items()},
        stored["warnings"],
        stored["inputs"],
    )


def _packed(values: Array) -> list[Any]:
    return [values.dtype.str, values.shape, base64.b64encode(values.tobytes()).decode()]


def _unpacked(kind: str, shape: list[int], text: str) -> Array:
    return np.frombuffer(base64.b64decode(text), kind).reshape(shape)
