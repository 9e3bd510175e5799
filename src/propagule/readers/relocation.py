"""Find the files that a stored result was made from, after their folder has been moved or sent."""

from collections.abc import Iterator, Mapping
from pathlib import Path, PurePosixPath

from propagule.readers.text import checksum


def relocated(checksums: Mapping[str, str], folder: Path) -> dict[str, Path]:
    """Where each of these files is now, for a result in `folder`. Those not found are left out.

    A file with other contents is given only if there is none with the right ones.
    """
    found = {}
    for file, then in checksums.items():
        present = [path for path in dict.fromkeys(_places(file, folder)) if path.exists()]
        unchanged = (path for path in present if _is_data(path) and checksum(path) == then)
        if present:
            found[file] = present[0] if len(present) == 1 else next(unchanged, present[0])
    return found


def _places(file: str, folder: Path) -> Iterator[Path]:
    """Where it was; then wherever it keeps the end of its path, in `folder` or one above."""
    yield Path(file)
    names = PurePosixPath(file).parts[1:]
    above = (folder, *folder.parents)
    for start in range(len(names)):
        for base in above:
            yield base.joinpath(*names[start:])


def _is_data(path: Path) -> bool:
    """A folder may be a zarr store."""
    return path.is_file() or path.is_dir()
