"""The files of a field, which may be thousands that one pattern names."""

import glob
import os
from collections.abc import Sequence
from pathlib import Path

from propagule.errors import ScenarioError
from propagule.files import as_pattern
from propagule.limits import MOST_STREAMED_BYTES
from propagule.readers.files import RASTER_FORMATS, File, file_format
from propagule.readers.labels import in_order
from propagule.readers.maps.raster_files import raster_files
from propagule.readers.text import checksum


def matching_files(file: File | Sequence[File]) -> list[Path]:
    """The files that are named, or that match a pattern, the latter in order of their numbers."""
    found: list[Path] = []
    for name in map(str, [file] if isinstance(file, str | os.PathLike) else file):
        if not {"*", "?"} & set(name) or os.path.lexists(name):
            found.append(Path(name))
            continue
        # A folder's own name may have brackets in it.
        if not (matches := in_order(glob.glob(as_pattern(name)))):  # noqa: PTH207
            raise ScenarioError(f"no file matches {name}.")
        found += map(Path, matches)
    if not found:
        raise ScenarioError("file = [] names no file.")
    return found


def checksums(file: File | Sequence[File]) -> dict[str, str]:
    """The SHA-256 of each file that is read, a raster's sidecars among them."""
    parts: list[Path] = []
    for path in matching_files(file):
        is_raster = file_format(path, MOST_STREAMED_BYTES) in RASTER_FORMATS
        parts += raster_files(path) if is_raster else [path]
    return {part.as_posix(): checksum(part) for part in parts}
