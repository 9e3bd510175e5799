"""Whether a file looks like a field, and what it holds, for `propagule inspect`."""

from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from propagule.arrays import Floats
from propagule.errors import ScenarioError, listing
from propagule.limits import MOST_STREAMED_BYTES
from propagule.readers.arrays.opening import open_arrays
from propagule.readers.fields.dimensions import MapOfManyLevels
from propagule.readers.fields.layers import Layers, Request
from propagule.readers.fields.patches import ListedPatches
from propagule.readers.fields.reading import LAYOUT, layers_in, read_field
from propagule.readers.fields.sampling import Stack
from propagule.readers.files import NETCDF_FORMATS, RASTER_FORMATS, File, file_format
from propagule.readers.series.long_or_wide import dated_columns, month_columns, value_columns
from propagule.readers.series.row_times import TIME
from propagule.readers.series.time_axis import TimeAxis, TimeOptions
from propagule.readers.sites import SiteTable
from propagule.readers.sites.columns import AXES, ID, NAME
from propagule.readers.tables.table import TextTable

_KELVIN = ("k", "kelvin", "degk", "degrees_k", "degree_k")
# Columns whose values are within this factor in size are taken for one quantity.
_ALIKE = 3


def is_field_table(table: TextTable) -> bool:
    """Whether a table with a header has patches and times, as columns or one of them across."""
    patches = table.find(*ID, *NAME)[:1]
    if patches and len(dated_columns(table)) > 1:
        return not table.find(*AXES["lon"], *AXES["x"], "capacity")
    where = patches or table.find(*AXES["lon"], *AXES["lat"])
    counts = (len(table.categories(column)[1]) for column in where)
    return bool(table.find(*TIME)) and any(1 < count < len(table.cells) for count in counts)


def has_patches_across(table: TextTable) -> bool:
    """Whether a table has a row for each time, and several columns of much the same size."""
    try:
        if not table.find(*TIME) or table.find(*ID, *NAME) or month_columns(table):
            return False
        columns = value_columns(table, None)
        if len(columns) < 2:
            return False
        values = abs(table.numbers(columns))
    except ScenarioError:
        return False
    if np.isnan(values).all(axis=0).any():
        return False
    sizes = np.nanmedian(values, axis=0)
    return bool(sizes.max() <= _ALIKE * sizes.min())


def is_field_file(path: File, variable: str | None) -> bool:
    """Whether a file holds a map, or a raster several bands, or an array dates and patches."""
    form = file_format(path, MOST_STREAMED_BYTES)
    if form in NETCDF_FORMATS and variable is None:
        with open_arrays(path, MOST_STREAMED_BYTES) as variables:
            names = [name for name, each in variables.items() if each.numeric]
            variable = max(names, key=lambda name: len(variables[name].shape), default=None)
    if form in (*NETCDF_FORMATS, *RASTER_FORMATS):
        try:
            (layers,) = layers_in(Path(path), Request(variable=variable), {})
        except MapOfManyLevels:
            return True
        except ScenarioError:
            return False
        if form in RASTER_FORMATS:
            return layers.count > 1
        return not isinstance(layers.cells, ListedPatches) or layers.dates is not None
    return False


def field_lines(
    path: File, sites: SiteTable | None, options: dict[str, Any], spread: Callable[[Floats], str]
) -> list[str]:
    """What a field holds. A map's values are read only if there are sites."""
    lines = []
    form = file_format(path, MOST_STREAMED_BYTES)
    if sites is None or form in (*NETCDF_FORMATS, *RASTER_FORMATS):
        request = Request(**_among(options, Request))
        layout = {key: options.get(key) for key in LAYOUT}
        stack = Stack(layers_in(Path(path), request, layout), None)
        lines = _map_and_units(stack.files[0])
        if sites is None and not isinstance(stack.files[0].cells, ListedPatches):
            return [
                *lines,
                _times_line(stack, TimeOptions(**_among(options, TimeOptions))),
                "See its values at your sites with --set sites=FILE",
            ]
    found = read_field(path, sites, **options)
    steps_read, patches = found.values.shape
    return [
        *lines,
        f"A field of {patches} patches and {steps_read} steps, from {found.times[0]} to "
        f"{found.times[-1]}",
        f"Labels: {listing(found.labels, 8) if found.labels else 'none'}",
        f"Values: {spread(found.values)}",
    ]


def _map_and_units(layers: Layers) -> list[str]:
    lines = []
    if not isinstance(layers.cells, ListedPatches):
        shape = " × ".join(map(str, layers.cells.shape))
        lines.append(f"A map of {shape} cells, at {layers.cells.extent()}")
    if layers.units:
        in_celsius = ". offset = -273.15 gives °C" if layers.units.casefold() in _KELVIN else ""
        lines.append(f"Units: {layers.units}{in_celsius}")
    return lines


def _times_line(stack: Stack, options: TimeOptions) -> str:
    wanted = TimeAxis(stack.name, stack.times, stack.calendar, options).wanted
    times = stack.calendar.labels(stack.times[wanted]) or ["none"]
    return f"Times: {len(wanted)}, from {times[0]} to {times[-1]}"


def _among(options: dict[str, Any], holder: Any) -> dict[str, Any]:
    return {each.name: options[each.name] for each in fields(holder) if each.name in options}
