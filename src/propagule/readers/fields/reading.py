"""A value for each step and each patch, from files or from memory."""

import math
import os
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from propagule.arrays import Floats
from propagule.errors import ScenarioError
from propagule.interrupts import interruptible
from propagule.limits import MOST_STREAMED_BYTES
from propagule.readers.connectivity.yearly_arrays import in_memory
from propagule.readers.fields.arrays import (
    NetcdfFiles,
    plain_layers,
    saved_array_layers,
    xarray_layers,
)
from propagule.readers.fields.files import matching_files
from propagule.readers.fields.layers import Layers, Request
from propagule.readers.fields.patches import ListedPatches, PatchLocations
from propagule.readers.fields.rasters import raster_layers
from propagule.readers.fields.sampling import Stack
from propagule.readers.fields.tables import frame_as_table, table_layers
from propagule.readers.files import (
    ARRAY_FORMATS,
    NETCDF_FORMATS,
    RASTER_FORMATS,
    File,
    check_unused,
    file_format,
)
from propagule.readers.numbers import Sentinels
from propagule.readers.r_objects import is_data_frame
from propagule.readers.series.time_axis import Moment, TimeAxis, TimeOptions
from propagule.readers.tables.table import Column, Where, read_table

# The options that say how a table was saved.
LAYOUT = ("sheet", "skip", "delimiter", "decimal", "encoding")


@dataclass(frozen=True, eq=False)
class PatchSeries:
    """Finite values, by step and patch.

    Attributes:
        values: A row for each step and a column for each patch, in the landscape's order.
        times: Each step's label, such as "17", "1990" or "1990-01".
        labels: The patches' names, if the landscape or the file has any.
    """

    values: Floats
    times: tuple[str, ...]
    labels: tuple[str, ...] | None


@interruptible()
def read_field(
    file: File | Sequence[File] | Any,
    sites: Any = None,
    *,
    variable: str | None = None,
    patch: Column | None = None,
    column: Column | None = None,
    time: Column | Literal[False] | None = None,
    where: Where | None = None,
    nearest: float | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    average: Literal["year", "month"] | int | None = None,
    missing: Literal["skip", "interpolate"] | None = None,
    sentinels: Sentinels | None = None,
    day_first: bool | None = None,
    header: bool | None = None,
    sheet: str | int | None = None,
    skip: int | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
) -> PatchSeries:
    """Read values by patch and time from a table or an array, or sample a map at the sites.

    The arguments not described here are those of `read_series`.

    Args:
        file: A path, a pattern such as "sst/*.nc", or a list of paths; or else an array, a
            DataFrame, or an xarray DataArray or Dataset.
        sites: A landscape, or what `read_sites` gives. A table needs none.
        variable: The array to read, or a raster's band, if the file has several.
        patch: The column or dimension that holds the patches, unless that is plain. "rows" or
            "columns" says which way they run in a wide table or an unlabelled array.
        column: A long table's column of values, if there are several.
        time: The column or dimension of times, unless that is plain. False takes them in turn.
        where: The rows of a table to keep, or one value of a further dimension, such as
            ``{"depth": 5}``.
        nearest: For sites on land or off the map, how far to look for the nearest cell that has
            values: in km, or in the map's own units if it is not tied to the Earth.
        start: The first time to keep: a number, a year, "1990-01" or "1990-01-31".
        end: The last, inclusive.
        average: Make one step of each "year", each "month", or each run of so many values.
        missing: What to do with gaps, which are otherwise refused. "skip" leaves them out, so
            a mean takes what there is; "interpolate" bridges them with straight lines in time.
        day_first: Whether 01/02/1990 is in February, where no other date settles it.
        header: Whether a table's first row names the columns, where that is in doubt.
        sheet: The sheet of a workbook that has several.
    """
    time_options = TimeOptions(start, end, average, missing, sentinels)
    if nearest is not None and not (isinstance(nearest, int | float) and 0 < nearest < math.inf):
        raise ScenarioError(f"nearest = {nearest!r} must be a distance above 0.")
    places = None if sites is None else PatchLocations.of(sites)
    request = Request(
        places, variable, patch, column, time, where, nearest, sentinels, day_first, header
    )
    layout = dict(zip(LAYOUT, (sheet, skip, delimiter, decimal, encoding), strict=True))
    stack = Stack(layers_in(file, request, layout), sentinels, in_turn=time is False)
    places = _with_labels(places, stack.files[0])
    axis = TimeAxis(stack.name, stack.times, stack.calendar, time_options)
    names = places.names

    def place(record: int, patch: int) -> str:
        (when,) = stack.calendar.labels(stack.times[[record]])
        return f"{stack.file_of(record).name}, time {when}, patch {names[patch]!r}"

    values, times = axis.steps_from(stack.at(places, axis.wanted, nearest), place, names)
    return PatchSeries(values, times, places.labels)


def layers_in(source: Any, request: Request, layout: dict[str, Any]) -> Iterator[Layers]:
    """The layers of each file, or of the object in memory."""
    listed = source if isinstance(source, list | tuple) else [source]
    if not all(isinstance(item, str | os.PathLike) for item in listed):
        check_unused("The field", "values in memory", **layout)
        yield _in_memory(source, request)
        return
    netcdf = NetcdfFiles(request)
    for path in matching_files(source):
        form = file_format(path, MOST_STREAMED_BYTES)
        if form == "r" and is_data_frame(path, name := request.variable or layout.get("sheet")):
            named: dict[str, Any] = layout | {"sheet": name}
            table = read_table(path, **named)
            yield table_layers(table, replace(request, variable=None, header=True))
        elif form in RASTER_FORMATS:
            check_unused(path, "a raster", **layout)
            yield raster_layers(path, request)
        elif form in NETCDF_FORMATS:
            check_unused(path, "an array", **layout)
            yield netcdf.layers(path)
        elif form in (*ARRAY_FORMATS, "r"):
            check_unused(path, "an array", **layout)
            yield saved_array_layers(path, request)
        else:
            yield table_layers(read_table(path, **layout), request)


def _in_memory(values: Any, request: Request) -> Layers:
    name = "the field"
    pandas, xarray = sys.modules.get("pandas"), sys.modules.get("xarray")
    if xarray and isinstance(values, xarray.Dataset):
        return xarray_layers(values, name, request)
    check_unused("The field", "a single array", variable=request.variable)
    if xarray and isinstance(values, xarray.DataArray):
        return xarray_layers(values, name, request)
    if pandas and isinstance(values, pandas.Series):
        values = values.to_frame("value")
    if pandas and isinstance(values, pandas.DataFrame):
        if not all(axis.equals(pandas.RangeIndex(len(axis))) for axis in values.axes):
            return table_layers(frame_as_table(values, name), replace(request, header=True))
        values = values.to_numpy()
    return plain_layers(in_memory(values, name).values, name, request)


def _with_labels(places: PatchLocations | None, first: Layers) -> PatchLocations:
    """The patches, named as in the first file if they have no names of their own."""
    cells = first.cells
    if not isinstance(cells, ListedPatches):
        if places is None:
            raise ScenarioError(f"{first.name} is a map. Give the sites at which to sample it.")
        return places
    if places is None:
        return PatchLocations(cells.count, cells.labels, None, None)
    if places.labels or not cells.labels:
        return places
    labels = np.array(cells.labels, object)[cells.joined(places, first.name)]
    return replace(places, labels=tuple(labels))
