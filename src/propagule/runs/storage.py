"""Results as NetCDF files, which hold everything, and as CSV."""

import io
import numbers
import shutil
import sys
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import xarray as xr

from propagule.errors import ScenarioError
from propagule.files import PathLike, atomic, scratch_beside, writable
from propagule.readers.arrays.netcdf import check_self_contained
from propagule.readers.files import reading
from propagule.runs import graph_files
from propagule.runs.lazy_files import open_lazily
from propagule.runs.memory import gigabytes
from propagule.runs.results import FORMAT_VERSION, Layout
from propagule.runs.tidy import write_csv

SUFFIXES = (".nc", ".csv")
_IN_MEMORY_BYTES = 2**28
# R reads whole numbers as doubles, so a larger seed is stored as text.
_EXACT_IN_R = 2**53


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
            _write_netcdf(result, scratch)
        else:
            # HDF5 copes badly with a full disk, so it writes to memory where it can.
            _write_netcdf(result, contents := io.BytesIO())
            scratch.write_bytes(contents.getbuffer())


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
        check_self_contained(file)
        result = open_lazily(file)
        if result.nbytes <= _IN_MEMORY_BYTES:
            result.load().close()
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
            return result[
                [name for name in result.data_vars if result[name].nbytes <= _IN_MEMORY_BYTES]
            ].load()


def _fill_file(
    layout: Layout,
    attributes: Mapping[str, Any],
    fill: Callable[[Mapping[str, Any]], None],
    path: Path,
) -> None:
    import h5netcdf

    frame = layout.dataset({}, attributes)
    _write_netcdf(frame, path)
    with h5netcdf.File(path, "a") as file:
        for name, dimensions in layout.dimensions.items():
            file.create_variable(name, dimensions, float).attrs.update(layout.about(name))
        fill(file.variables)


def _require_disk(size: float, path: Path) -> None:
    if size > (free := shutil.disk_usage(path.parent).free):
        raise ScenarioError(
            f"{path} would take {gigabytes(size)}, and its disk has {gigabytes(free)} free. "
            'Use record = "total" or a larger record_every.'
        )


def _write_netcdf(dataset: xr.Dataset, target: Path | io.BytesIO) -> None:
    if isinstance(seed := dataset.attrs.get("seed"), numbers.Integral) and int(seed) > _EXACT_IN_R:
        dataset = dataset.assign_attrs(seed=str(seed))
    # While a Dask client is open xarray asks its cluster for a lock, which fails for a buffer.
    dask = sys.modules.get("dask")
    with dask.config.set(scheduler="synchronous") if dask else nullcontext():
        dataset.to_netcdf(target, engine="h5netcdf")
