"""A list of files, one for each year."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from propagule.errors import ScenarioError
from propagule.readers.files import File


def yearly_files(file: File | Sequence[File]) -> list[File]:
    """One path or several, as a list."""
    files = [file] if isinstance(file, str | os.PathLike) else list(file)
    if not files:
        raise ScenarioError("file = [] names no file. List one for each year.")
    return files


def name_of_all(files: Sequence[File]) -> str:
    """What messages call several files together."""
    return f"{files[0]} and {len(files) - 1} more" if len(files) > 1 else str(files[0])


def year_names(files: Sequence[File]) -> list[str]:
    """What tells the files apart: the one number in which their paths differ, if there is one."""
    pieces = [re.split(r"(\d+)", str(file)) for file in files]
    if len(set(map(len, pieces))) == 1:
        differing = [piece for piece in zip(*pieces, strict=True) if len(set(piece)) > 1]
        if len(differing) == 1 and all(map(str.isdigit, differing[0])):
            return list(differing[0])
    stems = [Path(file).stem for file in files]
    return stems if len(set(stems)) == len(stems) else list(map(str, files))
