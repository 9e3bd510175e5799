"""Arrays of two or three dimensions to one matrix a year."""

import sys
from typing import Any

import numpy as np
from scipy import sparse

from propagule.errors import ScenarioError, listing
from propagule.readers.arrays.variables import Array, axis_labels
from propagule.readers.connectivity.connectivity import check_stack
from propagule.readers.connectivity.edge_lists import YEAR
from propagule.readers.connectivity.saved_matrix import SavedMatrix
from propagule.readers.files import check_shape, check_unused
from propagule.readers.labels import as_labels, folded
from propagule.readers.numbers import Sentinels, masked


def in_memory(values: Any, name: str) -> Array:
    """Nested lists, or a NumPy, SciPy, pandas or xarray object, with its labels."""
    pandas, xarray = sys.modules.get("pandas"), sys.modules.get("xarray")
    if sparse.issparse(values):
        return Array(values)
    if xarray and isinstance(values, xarray.DataArray):
        ticks = {
            axis: axis_labels(values[name])
            for axis, name in enumerate(values.dims)
            if name in values.coords
        }
        return Array(values.to_numpy(), as_labels(values.dims), ticks)
    try:
        if pandas and isinstance(values, pandas.DataFrame):
            # Default numbering is not a label, unless the other axis has the same numbers.
            shared = set(values.index) == set(values.columns)
            default = [
                isinstance(index, pandas.RangeIndex) and index.start == 0 for index in values.axes
            ]
            ticks = {
                axis: as_labels(index)
                for axis, index in enumerate(values.axes)
                if not default[axis] or (shared and not all(default))
            }
            return Array(values.to_numpy(dtype=float, na_value=np.nan), (), ticks)
        if isinstance(values, np.ma.MaskedArray):
            return Array(np.where(values.mask, np.nan, values.data))
        return Array(np.asarray(values))
    except (ValueError, TypeError) as error:
        raise ScenarioError(
            f"{name} must be rows of numbers, all of one length: {str(error)[:120]}"
        ) from None


def array_matrices(
    array: Array,
    name: str,
    *,
    sources: str | int,
    time: str | int | None,
    sentinels: Sentinels | None = None,
) -> tuple[list[SavedMatrix], str]:
    """Each year's matrix, and whether its sources are "rows" or "columns"."""
    values = array.values
    if values.dtype.kind not in "biuf":
        raise ScenarioError(f"{name} must hold real numbers only, but its type is {values.dtype}.")
    if values.ndim not in (2, 3) or 0 in values.shape:
        raise ScenarioError(
            f"{name} has the shape {values.shape}. It must be a matrix, or a stack with one a year."
        )
    if not sparse.issparse(values):
        check_shape(name, values.shape)
    if values.ndim == 2:
        check_unused(name, "a single matrix", time=time)
    stacked = None if values.ndim == 2 else _time_axis(array, name, time)
    rows, columns = (axis for axis in range(values.ndim) if axis != stacked)
    count = 1 if stacked is None else values.shape[stacked]
    check_stack(name, count, max(values.shape[rows], values.shape[columns]))

    sides = {"rows": "rows", "columns": "columns"}
    if array.dimensions and array.dimensions[rows] != array.dimensions[columns]:
        sides |= {array.dimensions[rows]: "rows", array.dimensions[columns]: "columns"}
    if sources not in sides:
        accepted = " or ".join(f'sources = "{side}"' for side in sides)
        raise ScenarioError(f"sources = {sources!r} is not an axis of {name}. Write {accepted}.")

    def saved(layer: Any, year: str | None) -> SavedMatrix:
        matrix = sparse.csr_array(layer.astype(np.float64))
        matrix.sum_duplicates()
        matrix.data = masked(matrix.data, sentinels)
        beside, above = array.coordinates.get(rows), array.coordinates.get(columns)
        return SavedMatrix(
            name if year is None else f"{name}, year {year}", matrix, beside, above, year=year
        )

    side = sides[str(sources)]
    if stacked is None:
        return [saved(values, None)], side
    years = array.coordinates.get(stacked) or as_labels(range(1, count + 1))
    before = (slice(None),) * stacked
    return [saved(values[*before, index], year) for index, year in enumerate(years)], side


def _time_axis(array: Array, name: str, time: str | int | None) -> int:
    shape, names = array.values.shape, [folded(dimension) for dimension in array.dimensions]
    if isinstance(time, int):
        axes = [time - 1] if 1 <= time <= 3 else []
    elif time is not None:
        axes = [axis for axis, dimension in enumerate(names) if dimension == folded(time)]
    else:
        axes = [axis for axis, dimension in enumerate(names) if dimension in YEAR]
        axes = axes or [axis for axis in range(3) if shape[axis - 1] == shape[axis - 2]]
    if len(axes) != 1:
        named = f", or by name: {listing(array.dimensions)}" if names else ""
        raise ScenarioError(
            f"{name} has the shape {shape}. Say which axis holds the years, with time = 1, "
            f"time = 2 or time = 3{named}."
        )
    return axes[0]
