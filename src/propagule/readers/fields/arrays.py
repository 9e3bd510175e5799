"""A field in an array: NetCDF, NumPy, MATLAB and R files, and xarray's own objects."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from propagule.arrays import Floats, Integers
from propagule.errors import ScenarioError, listing, suggestion
from propagule.limits import MOST_STREAMED_BYTES
from propagule.readers.arrays.netcdf import open_dataset, open_variable, stored_shape
from propagule.readers.arrays.opening import open_arrays
from propagule.readers.arrays.variables import pick
from propagule.readers.fields.dimensions import Dimensions
from propagule.readers.fields.layers import Layers, Request
from propagule.readers.fields.same_layout import SameLayout
from propagule.readers.files import check_patches, check_shape, check_unused, file_format, reading

_AXES = {1: ("rows",), 2: ("rows", "columns")}


class NetcdfFiles:
    """A variable of NetCDF or HDF5 files, each opened again for the cells that are wanted."""

    def __init__(self, request: Request) -> None:
        self._request = request
        self._last_layout: SameLayout | None = None

    def layers(self, path: Path) -> Layers:
        """The layers of one more file."""
        is_hdf = file_format(path, MOST_STREAMED_BYTES) == "hdf"
        if is_hdf and self._last_layout and (layers := self._last_layout.layers(path)):
            return layers
        group, variable = _in_group(path, self._request.variable)

        def opened() -> Any:
            return open_dataset(path, group, mask_and_scale=False)

        with reading(path, "NetCDF"), opened() as dataset:
            key = chosen_variable(dataset, variable, str(path))
            array = dataset[key]
            array.encoding["as_stored"] = True
            dimensions = _dimensions(array, dataset, str(path), self._request)
            place = f"{group or ''}/{key}"
            is_whole = is_hdf and stored_shape(path, place) == array.shape

            @contextmanager
            def numbers() -> Iterator[Any]:
                if is_whole:
                    with open_variable(path, place) as stored:
                        yield stored
                else:  # xarray pads what was not written to the end of an unlimited dimension.
                    with opened() as again:
                        yield again.variables[key]

            layers = _layers(array, dimensions, str(path), "NetCDF", numbers)
            if is_whole and not group and dimensions.has_plain_times:
                self._last_layout = SameLayout(path, key, dimensions, layers.units)
        return layers


def saved_array_layers(path: Path, request: Request) -> Layers:
    """An array of a NumPy, MATLAB or R file."""
    with open_arrays(path) as variables:
        array = pick(variables, request.variable, "variable", path)
    return plain_layers(array.values, str(path), request, array.coordinates)


def plain_layers(
    values: Any, name: str, request: Request, labels: dict[int, tuple[str, ...]] | None = None
) -> Layers:
    """Rows and columns of numbers, with any labels along each axis."""
    import xarray

    check_shape(name, values.shape)
    values = values.toarray() if sparse.issparse(values) else values
    dimensions = _AXES.get(values.ndim) or [f"axis {axis + 1}" for axis in range(values.ndim)]
    ticks = {}
    for axis, along in (labels or {}).items():
        are_numbers = all(cell.isascii() and cell.isdigit() and cell[0] != "0" for cell in along)
        ticks[dimensions[axis]] = np.array(along).astype(int if are_numbers else str)
    return xarray_layers(xarray.DataArray(values, ticks, dimensions), name, request)


def xarray_layers(given: Any, name: str, request: Request) -> Layers:
    """A DataArray, or a variable of a Dataset. One that is not yet loaded stays so."""
    import xarray

    array, around = given, xarray.Dataset()
    if isinstance(given, xarray.Dataset):
        array, around = given[chosen_variable(given, request.variable, name)], given

    with reading(name, "a field"):
        dimensions = _dimensions(array, around, name, request)
        return _layers(array, dimensions, name, "a field", lambda: nullcontext(array.variable))


def variables_of(dataset: Any) -> list[str]:
    """The variables that could be a field: numbers, of the most dimensions that any has."""
    bounds = {str(variable.attrs.get("bounds")) for variable in dataset.variables.values()}
    ranks = {
        str(key): min(variable.ndim, 3)
        for key, variable in dataset.data_vars.items()
        if variable.dtype.kind in "biuf" and variable.ndim and key not in bounds
    }
    return [key for key, rank in ranks.items() if rank == max(ranks.values())]


def chosen_variable(dataset: Any, wanted: str | None, name: str) -> str:
    """The variable that the option names, or else the only one that could be a field."""
    found = variables_of(dataset)
    if wanted is not None:
        if wanted not in dataset.variables:
            hint = suggestion(wanted, dataset.data_vars)
            raise ScenarioError(f"variable: {wanted!r} is not an array in {name}. {hint}")
        return wanted
    if not found:
        about = 'If it has groups, name one, as in variable = "group/name".'
        raise ScenarioError(f"{name} holds no array of numbers. {about}")
    if len(found) > 1:
        raise ScenarioError(
            f'{name} holds {listing(found, 20)}. Choose one, as in variable = "{found[0]}".'
        )
    return found[0]


def _in_group(path: Path, variable: str | None) -> tuple[str | None, str | None]:
    """A variable's group and its own name, once the file's links and sizes have been checked."""
    with open_arrays(path, MOST_STREAMED_BYTES) as variables:
        for key, each in variables.items():
            if len(each.shape) == 1:  # xarray reads every coordinate on opening.
                check_patches(f"{path}, {key},", each.shape[0])
    if variable is None:
        return None, None
    group, _, own = variable.replace(".", "/").strip("/").rpartition("/")
    if "/" not in variable:
        with reading(path, "NetCDF"), open_dataset(path) if group else nullcontext(()) as root:
            if not group or variable in root or variable not in variables:
                return None, variable
    return group or None, own


def _dimensions(array: Any, around: Any, name: str, request: Request) -> Dimensions:
    check_unused(name, "an array", column=request.column, header=request.header)
    if array.dtype.kind not in "biuf":
        raise ScenarioError(f"{name} must hold real numbers only, but its type is {array.dtype}.")
    return Dimensions(array, around, name, request)


def _layers(
    array: Any,
    dimensions: Dimensions,
    name: str,
    form: str,
    numbers: Callable[[], AbstractContextManager[Any]],
) -> Layers:
    def read(times: Integers, cells: Integers) -> Floats:
        with reading(name, form), numbers() as stored:
            return dimensions.values_at(stored, times, cells)

    units = str(array.attrs.get("units", ""))
    return Layers(name, dimensions.count, dimensions.dates(), dimensions.cells, read, units)
