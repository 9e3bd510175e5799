"""Write a file whole or not at all."""

import os
import secrets
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from propagule.errors import RunError, ScenarioError, listing

PathLike = str | os.PathLike[str]


def writable(path: PathLike, suffixes: Collection[str] = ()) -> Path:
    """The path, once it is known that a file can be put there; called before any long work."""
    target = Path(path).expanduser()
    if suffixes and target.suffix.lower() not in suffixes:
        raise ScenarioError(f"cannot write {target}: its name must end in {listing(suffixes)}.")
    try:
        if target.is_dir():
            raise ScenarioError(f"cannot write {target}: it is a folder. Name a file.")
        if not target.parent.is_dir():
            raise ScenarioError(f"cannot write {target}: there is no folder {target.parent}.")
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise ScenarioError(f"cannot write {target}: it is read-only, or not a plain file.")
        probe = _beside(target)
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise ScenarioError(f"cannot write {target}: {error.strerror}.") from None
    return target


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """A scratch path to write to, which replaces `path` only if the block finishes."""
    target = Path(path).expanduser().resolve()
    scratch = _beside(target)
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(target)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        raise RunError(f"could not write {path}: {reason}. Any earlier file is intact.") from error
    finally:
        scratch.unlink(missing_ok=True)


def _beside(target: Path) -> Path:
    # The suffix stays last, since libraries choose a format by it.
    return target.with_name(f".{target.stem[:100]}.{secrets.token_hex(4)}.partial{target.suffix}")
