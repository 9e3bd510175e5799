"""Write NetCDF so that HDF5 never meets a full disk or quota, at which it can crash Python.

A small file is made in memory. A large one has its room on the disk set aside first.
"""

import errno
import io
import numbers
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import xarray as xr

from propagule.runs.results import Layout

# R reads whole numbers as doubles, so a larger seed is stored as text.
_EXACT_IN_R = 2**53
# Ample for what HDF5 keeps about a variable, and about each piece of text.
_BYTES_A_VARIABLE, _BYTES_A_TEXT = 2**16, 64
# Some file systems set room aside by writing it, so Ctrl-C is let in between stretches.
_STRETCH_BYTES = 2**26


def write_from_memory(dataset: xr.Dataset, path: Path) -> None:
    """Write a Dataset of which a second copy fits in memory."""
    _to_netcdf(dataset, contents := io.BytesIO(), "w")
    # Not `getbuffer`: some Pythons crash on collecting one that an error has kept alive.
    path.write_bytes(contents.getvalue())


def write_directly(dataset: xr.Dataset, path: Path) -> None:
    """Write a Dataset of any size."""
    write_from_memory(xr.Dataset(), path)
    _set_aside(path, _most_bytes(dataset))
    _to_netcdf(dataset, path, "a")


@contextmanager
def empty_variables(layout: Layout, path: Path) -> Iterator[Any]:
    """Add a layout's variables to a file that has its coordinates, to be filled in the block."""
    import h5netcdf

    _set_aside(path, layout.bytes + _BYTES_A_VARIABLE * len(layout.dimensions))
    with h5netcdf.File(path, "a") as file:
        for name, dimensions in layout.dimensions.items():
            file.create_variable(name, dimensions, float).attrs.update(layout.about(name))
        yield file.variables


def _to_netcdf(dataset: xr.Dataset, target: Path | io.BytesIO, mode: Any) -> None:
    if isinstance(seed := dataset.attrs.get("seed"), numbers.Integral) and int(seed) > _EXACT_IN_R:
        dataset = dataset.assign_attrs(seed=str(seed))
    # While a Dask client is open xarray asks its cluster for a lock, which fails for a buffer.
    dask = sys.modules.get("dask")
    with dask.config.set(scheduler="synchronous") if dask else nullcontext():
        dataset.to_netcdf(target, mode=mode, engine="h5netcdf")


def _most_bytes(dataset: xr.Dataset) -> int:
    """More than a Dataset's file will take."""
    size = dataset.nbytes + _BYTES_A_VARIABLE * (1 + len(dataset.variables))
    texts = list(dataset.attrs.values())
    for variable in dataset.variables.values():
        if variable.dtype.kind == "O":
            texts.extend(variable.to_numpy().flat)
        elif variable.dtype.kind in "SU":
            size += _BYTES_A_TEXT * variable.size
    return size + sum(_BYTES_A_TEXT + len(str(text).encode()) for text in texts)


def _set_aside(path: Path, size: int) -> None:
    """Lengthen a file by this much real room. On closing it, HDF5 gives back what is unused."""
    if not hasattr(os, "posix_fallocate"):
        return
    with path.open("r+b") as file:
        start = file.seek(0, os.SEEK_END)
        try:
            for done in range(0, size, _STRETCH_BYTES):
                os.posix_fallocate(file.fileno(), start + done, min(_STRETCH_BYTES, size - done))
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.EOPNOTSUPP):  # The file system cannot.
                raise
