"""Machine code on disk: a file for each key, which goes when it has long been unused.

Processes may share a folder without locks. A file is written whole under another name and read in
one go, so the worst that another process can do is to make this one compile it again.
"""

import hashlib
import os
import re
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.serialize import dumps, loads

from propagule.files import scratch_beside

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_DAY = 24 * 3600
# Long enough to outlast a field season, though compiling again costs only seconds.
_KEPT_UNUSED = 90 * _DAY
# Our files, and any scratch file that a killed process left. numba names its own otherwise.
_OURS = re.compile(r"\.?\w+-[0-9a-f]{24}(\.[0-9a-f]{8}\.partial)?\.nbc")


class CacheFiles:
    """Those of one function. Each begins with the checksum of the rest."""

    def __init__(self, folder: Path, name: str) -> None:
        self.folder, self.name = folder, name

    def load(self, key: str) -> Any:
        """What was saved, or None if it is damaged."""
        stored = self._path(key).read_bytes()
        _mark_as_used(self._path(key))
        checksum, code = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        return loads(code) if hashlib.sha256(code).digest() == checksum else None

    def save(self, key: str, compiled: Any) -> None:
        """Only this makes the folder grow, so it is also pruned here."""
        _prune_once(self.folder)
        code = dumps(compiled)
        with scratch_beside(self._path(key)) as scratch:
            scratch.write_bytes(hashlib.sha256(code).digest() + code)
            scratch.replace(self._path(key))

    def _path(self, key: str) -> Path:
        return self.folder / f"{self.name}-{key}.nbc"


def _mark_as_used(file: Path) -> None:
    """By its time of change, since many disks keep no time of access."""
    with suppress(OSError):
        if _age(file) > _DAY:
            os.utime(file)


@cache
def _prune_once(folder: Path) -> None:
    for file in folder.glob("*.nbc"):
        # It may be another user's, or another process may have removed it.
        with suppress(OSError):
            if _OURS.fullmatch(file.name) and _age(file) > _KEPT_UNUSED:
                file.unlink()


def _age(file: Path) -> float:
    return time.time() - file.stat().st_mtime
