"""NetCDF and plain HDF5 files, with groups as dotted names."""

import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from propagule.errors import ScenarioError
from propagule.limits import MOST_STREAMED_BYTES
from propagule.readers.arrays.datasets import open_with_xarray
from propagule.readers.arrays.hdf_chunks import CheckedChunks
from propagule.readers.arrays.hdf_files import open_afresh
from propagule.readers.arrays.hdf_heaps import check_heaps
from propagule.readers.arrays.variables import Array, Variable, axis_labels
from propagule.readers.files import check_shape, file_format

# What NetCDF leaves in cells that were never written, whether or not _FillValue says so.
_DEFAULT_FILL = 9.969209968386869e36


def check_self_contained(path: Path, *, all_chunks: bool = False) -> None:
    """Refuse an HDF5 file that keeps any of its data in other files, or is unsafe to open.

    The chunks of coordinates are checked, since opening reads them, or else ``all_chunks``.
    """
    import h5py

    check_heaps(path)
    to_check: list[Any] = []

    def leads_outside(name: str, link: Any) -> str | None:
        node = file[name] if isinstance(link, h5py.HardLink) else None
        elsewhere = isinstance(node, h5py.Dataset) and (node.is_virtual or node.external)
        if isinstance(node, h5py.Dataset) and (all_chunks or node.ndim == 1):
            to_check.append(node)
        return name if elsewhere or isinstance(link, h5py.ExternalLink) else None

    with open_afresh(path) as file:
        name = file.visititems_links(leads_outside)
        for node in to_check:
            CheckedChunks(node).check()
    if name is not None:
        raise ScenarioError(
            f"{path}: {name!r} links to another file, and links are not followed. Save the data "
            "in one file."
        )


@contextmanager
def open_hdf(path: Path) -> Iterator[dict[str, Variable]]:
    """The variables of a NetCDF-4 or HDF5 file."""
    import h5py

    check_self_contained(path)
    variables = {}

    def note(name: str, node: Any) -> None:
        if not isinstance(node, h5py.Dataset):
            return
        # xarray reads coordinates and text on opening, whichever variable is wanted.
        if node.ndim == 1 or node.dtype.kind not in "biuf":
            check_shape(f"{path}, {name}", node.shape, node.dtype.itemsize)
        if "not a netCDF variable" not in str(node.attrs.get("NAME")):
            group, _, key = name.rpartition("/")
            load = partial(_load_hdf, path, group, key)
            variables[name.replace("/", ".")] = Variable(
                node.shape, node.dtype.kind in "biuf", load
            )

    with open_afresh(path) as file:
        file.visititems(note)
    yield variables


@contextmanager
def open_classic(path: Path) -> Iterator[dict[str, Variable]]:
    """The variables of a NetCDF-3 file, which is mapped, so a false shape allocates nothing."""
    with _dataset(path, engine="scipy") as dataset:
        variables = {
            str(name): Variable(
                variable.shape,
                variable.dtype.kind in "biuf",
                partial(_load, path, str(name), engine="scipy"),
            )
            for name, variable in dataset.variables.items()
        }
    yield variables


@contextmanager
def open_variable(path: Path, name: str) -> Iterator[CheckedChunks]:
    """The numbers of one variable, as stored, in an HDF5 file that has been found sound."""
    with open_afresh(path) as file:
        yield CheckedChunks(file[name])


def stored_shape(path: Path, name: str) -> tuple[int, ...] | None:
    """The shape of an HDF5 file's variable, if it has one of this name."""
    with open_afresh(path) as file:
        return getattr(file.get(name), "shape", None)


def open_dataset(
    path: Path, group: str | None = None, **options: Any
) -> AbstractContextManager[Any]:
    """A file that `open_arrays` has found sound, as an xarray Dataset with its times as numbers."""
    if file_format(path, MOST_STREAMED_BYTES) == "netcdf3":
        return _dataset(path, engine="scipy", **options)
    return _dataset(path, engine="h5netcdf", group=group, **options)


@contextmanager
def _dataset(path: Path, **options: Any) -> Iterator[Any]:
    with (
        warnings.catch_warnings(action="ignore"),
        open_with_xarray(path, decode_times=False, decode_timedelta=False, **options) as dataset,
    ):
        yield dataset


def _load_hdf(path: Path, group: str, name: str) -> Array:
    with open_variable(path, f"{group}/{name}") as stored:
        stored.check()
    return _load(path, name, engine="h5netcdf", group=group or None)


def _load(path: Path, name: str, **options: Any) -> Array:
    import xarray

    with _dataset(path, **options) as dataset:
        variable = dataset[name]
        check_shape(f"{path}, {name}", variable.shape)
        values = variable.to_numpy()
        if values.dtype.kind == "f":
            values = np.where(values == _DEFAULT_FILL, np.nan, values)
        coordinates = {}
        for axis, dimension in enumerate(variable.dims):
            if dimension in dataset.coords:
                ticks = dataset[[dimension]]
                with suppress(ValueError):  # Times in odd units stay numbers.
                    ticks = xarray.decode_cf(ticks, decode_timedelta=False)
                coordinates[axis] = axis_labels(ticks[dimension].to_numpy())
        return Array(values, tuple(map(str, variable.dims)), coordinates)
