"""Opening users' files: what format they have, whether they fit, and what to say if not."""

import math
import os
import stat
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from propagule import limits
from propagule.errors import ScenarioError, suggestion
from propagule.readers.formats import TELLING_BYTES, format_by_start, format_of_archive

File = str | os.PathLike[str]

_BY_SUFFIX = {".geojson": "geojson", ".json": "geojson", ".graphml": "graphml", ".mat": "mat"}
NETCDF_FORMATS = ("hdf", "netcdf3")
ARRAY_FORMATS = ("npy", "npz", "mat", "mat73", *NETCDF_FORMATS)
RASTER_FORMATS = ("geotiff", "ascii-grid")
# rasterio ends its messages so, but ours show no traceback.
_SEE_CAUSE = "See previous exception for details."


@contextmanager
def reading(file: File, what: str) -> Iterator[None]:
    """Report a library's failure on a damaged file, which may be of any type, as bad input."""
    try:
        yield
    except ScenarioError:
        raise
    except Exception as error:
        reason = str(error).removesuffix(_SEE_CAUSE)[:200].rstrip(". ") or type(error).__name__
        is_of_system = isinstance(error, MemoryError) or getattr(error, "errno", None)
        hint = "" if is_of_system else " It may be damaged, or only partly copied."
        raise ScenarioError(f"{file} cannot be read as {what}: {reason}.{hint}") from error


def existing(file: File, most: int | None = None) -> Path:
    """The path of an ordinary file of at most ``most`` bytes."""
    path = Path(file)
    with reading(path, "a file"):
        if not path.exists():
            if not path.parent.is_dir():
                raise ScenarioError(f"{path} does not exist, nor does the folder {path.parent}.")
            beside = sorted(other.name for other in path.parent.iterdir())
            raise ScenarioError(f"{path} does not exist. {suggestion(path.name, beside)}")
        status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise ScenarioError(f"{path} is a folder or a device. Name a file.")
    check_bytes(path, status.st_size, most)
    return path


def files_in(path: Path) -> list[Path]:
    """A file itself, or all in a folder such as a zarr store. Links to folders are refused."""
    if not path.is_dir():
        return [path]
    entries = sorted(path.rglob("*"))
    if linked := [entry for entry in entries if entry.is_symlink() and entry.is_dir()]:
        raise ScenarioError(f"{linked[0]} links to another folder, and links are not followed.")
    return [existing(entry) for entry in entries if not entry.is_dir()]


def check_bytes(name: File, size: int, most: int | None = None) -> None:
    """Refuse something that would take more memory than the stated limit."""
    most = limits.MOST_DATA_BYTES if most is None else most
    if size > most:
        raise ScenarioError(f"{name} takes {size:,} bytes, and the limit is {most:,}.")


def check_shape(name: File, shape: Iterable[int], itemsize: int = 8) -> None:
    """Refuse a declared shape that is too large to hold as a dense array."""
    sizes = [int(size) for size in shape]
    size = math.prod(max(size, 1) for size in sizes) * max(itemsize, 8)
    check_bytes(f"{name}, of shape {' × '.join(map(str, sizes))},", size)


def check_patches(name: File, count: int) -> None:
    """Refuse more patches than the stated limit."""
    if count > limits.MOST_PATCHES:
        raise ScenarioError(
            f"{name} has {count:,} patches, and the limit is {limits.MOST_PATCHES:,}."
        )


def check_choice(option: str, value: object, *choices: str) -> None:
    """Refuse an option that is neither left out nor one of its choices."""
    if value is not None and value not in choices:
        accepted = " or ".join(f'{option} = "{choice}"' for choice in choices)
        raise ScenarioError(f"{option} = {value!r} is not known. Write {accepted}.")


def check_unused(name: File, kind: str, **options: object) -> None:
    """Refuse options that would have no effect on this kind of file."""
    for option, value in options.items():
        if value is not None:
            raise ScenarioError(f"{name} is read as {kind}, so {option} has no use. Remove it.")


def file_format(file: File, most: int | None = None) -> str:
    """The format of a file: from its first bytes where they tell, else from its suffix."""
    path = existing(file, most)
    with reading(path, "a file"), path.open("rb") as stream:
        found = format_by_start(path, stream.read(TELLING_BYTES))
    if found == "zip":
        with reading(path, "a zip file, as .xlsx and .npz are"), zipfile.ZipFile(path) as archive:
            members = archive.infolist()
        check_bytes(f"{path}, once unpacked,", sum(member.file_size for member in members))
        return format_of_archive(path, [member.filename for member in members])
    return found or _BY_SUFFIX.get(path.suffix.lower(), "text")
