"""Results as NetCDF files, which hold everything, and as CSV."""

import numbers
import shutil
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from propagule.errors import ScenarioError
from propagule.files import PathLike, atomic, scratch_beside, writable
from propagule.readers.arrays.datasets import open_with_xarray
from propagule.readers.arrays.netcdf import check_self_contained
from propagule.readers.files import reading
from propagule.runs import graph_files
from propagule.runs.lazy_files import open_lazily
from propagule.runs.memory import gigabytes
from propagule.runs.netcdf_writing import empty_variables, write_directly, write_from_memory
from propagule.runs.results import FORMAT_VERSION, Layout
from propagule.runs.tidy import write_csv

SUFFIXES = (".nc", ".csv")
_IN_MEMORY_BYTES = 2**28


def save_result(result: Any, path: PathLike) -> None:
    """Write a run, a sweep or any analysis to a .nc or .csv file, whole or not at all.

    Args:
        result: The Dataset or invasion graph.
        path: The file, whose ending chooses the format. Only .nc keeps everything.
    """
    target = writable(path, SUFFIXES)
    if graph_files.is_graph(result):
        result = graph_files.as_dataset(result, edges=target.suffix.lower() == ".nc")
    with atomic(target) as scratch:
        if target.suffix.lower() == ".csv":
            write_csv(result, scratch)
        elif result.nbytes > _IN_MEMORY_BYTES:
            _require_disk(result.nbytes, target)
            write_directly(result, scratch)
        else:
            write_from_memory(result, scratch)


def load_result(path: PathLike) -> Any:
    """Open a .nc file that Propagule wrote, as the Dataset or the invasion graph that was saved.

    A large one is read lazily.

    Args:
        path: The file. CSV is not read back.
    """
    result = _open(path)
    if result.attrs["content"] != graph_files.CONTENT:
        return result
    with reading(path, "an invasion graph"):
        return graph_files.as_graph(result)


def _open(path: PathLike) -> xr.Dataset:
    file = Path(path).expanduser()
    if not file.is_file():
        raise ScenarioError(f"there is no file {path}.")
    try:
        result = _read(file)
    except (ScenarioError, MemoryError):
        raise
    except Exception as error:  # HDF5 reports damage by errors of every type.
        about = "is not a NetCDF file that Propagule wrote, or it is damaged."
        raise ScenarioError(f"{path} {about}") from error
    version, content = result.attrs.get("format_version"), result.attrs.get("content")
    if not (isinstance(version, numbers.Real) and isinstance(content, str)):
        result.close()
        raise ScenarioError(f"{path} is NetCDF, but Propagule did not write it.")
    if version != FORMAT_VERSION:
        result.close()
        about = f"has format {version}, not {FORMAT_VERSION}; upgrade Propagule."
        raise ScenarioError(f"{path} {about}")
    if isinstance(seed := result.attrs.get("seed"), str) and seed.isdecimal():
        result.attrs["seed"] = int(seed)
    return result


def _read(file: Path) -> xr.Dataset:
    """All of a small file, and a large one lazily."""
    check_self_contained(file)
    result: xr.Dataset = open_with_xarray(
        file, "h5netcdf", decode_times=False, decode_timedelta=False
    )
    with result:
        if result.nbytes <= _IN_MEMORY_BYTES:
            result.encoding["source"] = str(file.resolve())
            return result.load()
    return open_lazily(file)


def stream(
    layout: Layout,
    attributes: Mapping[str, Any],
    fill: Callable[[Mapping[str, Any]], None],
    path: Path,
) -> xr.Dataset:
    """Have `fill` write its variables straight to disk, and return what can be held of them."""
    if path.suffix.lower() == ".nc":
        _require_disk(layout.bytes, path)
        with atomic(path) as scratch:
            _fill_file(layout, attributes, fill, scratch)
        return _open(path)
    # A row of text takes about four times a number's bytes.
    _require_disk(5 * layout.bytes, path)
    with atomic(path) as scratch, scratch_beside(path.with_suffix(".nc")) as netcdf:
        _fill_file(layout, attributes, fill, netcdf)
        with _open(netcdf) as result:
            write_csv(result, scratch)
            small = [name for name, values in result.items() if values.nbytes <= _IN_MEMORY_BYTES]
            return result[small].load()


def _fill_file(
    layout: Layout,
    attributes: Mapping[str, Any],
    fill: Callable[[Mapping[str, Any]], None],
    path: Path,
) -> None:
    write_directly(layout.dataset({}, attributes), path)
    with empty_variables(layout, path) as variables:
        fill(variables)


def _require_disk(size: float, path: Path) -> None:
    if size > (free := shutil.disk_usage(path.parent).free):
        raise ScenarioError(
            f"{path} would take {gigabytes(size)}, and its disk has {gigabytes(free)} free. "
            'Use record = "total" or a larger record_every.'
        )
