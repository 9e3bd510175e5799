"""Write a file whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from propagule.errors import RunError, ScenarioError, listing
from propagule.interrupts import interruptible

PathLike = str | os.PathLike[str]


def as_pattern(name: str) -> str:
    """A user's pattern of names for `glob`, in which only * and ? stand for other letters."""
    return name.replace("[", "[[]")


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
        with scratch_beside(target) as probe:
            probe.touch()
    except OSError as error:
        raise ScenarioError(f"cannot write {target}: {error.strerror}.") from None
    return target


def destination(path: PathLike, suffixes: Collection[str]) -> Path:
    """A `writable` path for the end of long work, by when the working folder may be another."""
    return writable(path, suffixes).absolute()


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """A scratch path to write to, which replaces `path` only if the block finishes."""
    target = Path(path).expanduser().resolve()
    try:
        with scratch_beside(target) as scratch:
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            with suppress(OSError):  # There is no earlier file, or the disk has no permissions.
                shutil.copymode(target, scratch)
            scratch.replace(target)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        earlier = "Any earlier file is intact" if target.parent.is_dir() else "Its folder has gone"
        raise RunError(f"could not write {path}: {reason}. {earlier}.") from error


@contextmanager
def scratch_beside(target: Path) -> Iterator[Path]:
    """An unused path on the same disk, which is removed afterwards."""
    # The suffix stays last, since libraries choose a format by it.
    name = f".{target.stem[:100]}.{secrets.token_hex(4)}.partial{target.suffix}"
    scratch = target.with_name(name)
    with interruptible():
        try:
            yield scratch
        finally:
            scratch.unlink(missing_ok=True)
