"""A field in a table: long, or wide with either the patches or the times across."""

from dataclasses import replace
from typing import Any

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.errors import ScenarioError, listing
from propagule.readers.fields.arrays import plain_layers
from propagule.readers.fields.layers import Cells, Layers, Request
from propagule.readers.fields.map_cells import Mesh, RegularGrid
from propagule.readers.fields.patches import ListedPatches
from propagule.readers.files import check_unused
from propagule.readers.labels import as_labels, folded, is_total, locate
from propagule.readers.numbers import TEXT, is_number, is_text
from propagule.readers.series.dates import MONTHS_AND_SEASONS, Times
from propagule.readers.series.long_or_wide import dated_columns, dated_values, times_across
from propagule.readers.series.row_times import TIME, row_times, time_columns
from propagule.readers.series.time_axis import first_repeat
from propagule.readers.sites.columns import AXES, ID, NAME
from propagule.readers.tables.headers import are_years, has_header, is_date
from propagule.readers.tables.table import TextTable

_SIDES = ("rows", "columns")


def table_layers(cells: TextTable, request: Request) -> Layers:
    """Whichever layout the table has. The patches' labels help to tell, where they are known."""
    check_unused(cells.name, "a table", variable=request.variable)
    header = _has_header(cells, request) if request.header is None else request.header
    table = cells.headed(header).where(request.where)
    if request.patch == "columns" or (request.patch is None and _lists_all(table.names, request)):
        if header:
            return _patches_across(table, request, header)
    elif (key := _patch_column(table, request)) is not None:
        return _by_patch(table, key, request, header)
    if request.patch is None and all(table.find(*AXES[axis]) for axis in ("lon", "lat")):
        return _by_position(table, request)
    everything = list(range(len(table.names)))
    if header and (request.patch == "rows" or dated_columns(table) == everything):
        return _times_across(table, everything, ListedPatches(len(table.cells)), request)
    if header or request.time or are_years(as_labels(table.cells[:, 0])):
        return _patches_across(table, request, header)
    _check_first_column_is_values(table, request)
    values = table.numbers(everything, request.sentinels)
    return plain_layers(values, table.name, replace(request, where=None, header=None))


def frame_as_table(frame: Any, name: str) -> TextTable:
    """A pandas DataFrame as the table that it would be saved as, with a header."""
    import pandas as pd

    if not (isinstance(frame.index, pd.RangeIndex) and frame.index.name is None):
        frame = frame.reset_index(names=[title or "" for title in frame.index.names])
    body = frame.astype(object).where(frame.notna(), "").to_numpy()
    cells = np.vstack([[str(title) for title in frame.columns], body]).astype(TEXT)
    return TextTable(name, cells, np.arange(len(cells)), decimal=".", row_word="row")


def _lists_all(labels: tuple[str, ...], request: Request) -> bool:
    wanted = request.places and request.places.labels
    return bool(wanted) and -1 not in locate(as_labels(wanted or ()), labels)


def _has_header(table: TextTable, request: Request) -> bool:
    first = as_labels(table.cells[0])
    if _lists_all(first, request) or are_years(first):
        return True
    if _counts(first):
        raise ScenarioError(
            f"{table.name}: the first row ({listing(first, 5)}) may be labels or values. Write "
            "header = true for labels, or header = false for values."
        )
    asked = (request.patch, request.column, request.time, *(request.where or ()))
    return has_header(table, (*TIME, *ID, *NAME), asked)


def _counts(cells: tuple[str, ...]) -> bool:
    """Whether these are 1, 2, 3 or 0, 1, 2."""
    counts = (as_labels(range(first, first + len(cells))) for first in (0, 1))
    return len(cells) > 2 and cells in counts


def _check_first_column_is_values(table: TextTable, request: Request) -> None:
    first = as_labels(table.cells[:, 0])
    if request.patch is None and (_counts(first) or _lists_all(first, request)):
        raise ScenarioError(
            f"{table.name}: the first column ({listing(first, 5)}) may be patches, times or "
            "values. Write patch = 1 for patches or time = 1 for times; for values, say where the "
            'patches are with patch = "rows" or patch = "columns".'
        )


def _patch_column(table: TextTable, request: Request) -> int | None:
    if request.patch is not None and request.patch not in _SIDES:
        return table.column(request.patch, "patch")
    named = [column for name in (*ID, *NAME) for column in table.find(name)]
    worded = [
        column
        for column, cell in enumerate(table.cells[0].tolist())
        if is_text(cell)
        and not (is_date(cell) or cell.casefold() in MONTHS_AND_SEASONS)
        and folded(table.names[column]) not in (*TIME, *map(folded, request.where or ()))
    ]
    clocks = table.find(*TIME)
    if len(clocks) == 1 and len(table.categories(clocks[0])[1]) == len(table.cells) > 1:
        worded = []  # With a row for each time, words are remarks.
    # The row names of a table with years across may be numbers.
    beside_years = [0] if dated_columns(table)[:1] == [1] and not table.find(*TIME) else []
    found = [*named, *worded, *beside_years]
    fitting = (column for column in found if _lists_all(table.categories(column)[1], request))
    return next(fitting, found[0] if found else None)


def _by_patch(table: TextTable, key: int, request: Request, header: bool) -> Layers:
    codes, labels = table.categories(key)
    if "" in labels:
        row = int(np.argmax(codes == labels.index("")))
        raise ScenarioError(f"{table.place(row, key)}: the patch has no label.")
    if len(labels) > 2 and is_total(labels[-1]) and not _is_patch(labels[-1], request):
        patch_rows = np.flatnonzero(codes < len(labels) - 1)
        table, codes, labels = table.take(patch_rows), codes[patch_rows], labels[:-1]
    patches = ListedPatches(len(labels), labels)
    rest, request = _without(table, [key], request)
    if request.column is None and request.time is None and not rest.find(*TIME):
        numeric = [column for column in _numeric(rest) if not _is_position(rest, column)]
        across = dated_columns(rest)
        if across or (len(labels) == len(codes) and (request.patch == "rows" or not header)):
            if repeat := first_repeat(codes):
                values = [key, *dated_columns(table)]
                raise _listed_twice(table, *repeat, values)
            return _times_across(rest, across or numeric, patches, request)
        if len(labels) == len(codes) and len(numeric) > 1:
            raise ScenarioError(
                f"{table.name} has a row for each patch, and no years above its columns. Choose "
                f'one, as in column = "{rest.names[numeric[0]]}", or take them in turn with '
                'patch = "rows".'
            )
    return _long(rest, codes, patches, request)


def _by_position(table: TextTable, request: Request) -> Layers:
    """A row for each cell of a map and each time, as ERDDAP gives."""
    axes = [table.find(*AXES[axis])[0] for axis in ("lon", "lat")]
    points = table.numbers(axes)
    if not np.isfinite(points).all():
        row, axis = np.argwhere(~np.isfinite(points))[0]
        raise ScenarioError(f"{table.place(row, axes[axis])}: the position is missing.")
    (lon, columns), (lat, rows) = (np.unique(axis, return_inverse=True) for axis in points.T)
    codes = rows * len(lon) + columns
    present, firsts, index = np.unique(codes, return_index=True, return_inverse=True)
    cells: Cells = RegularGrid(table.name, lon, lat, True)
    if len(present) <= len(lon) * len(lat) / 2:  # stations, rather than a grid with gaps
        cells, codes = Mesh(table.name, *points[firsts].T), index
    rest, request = _without(table, axes, request)
    if request.column is None and (across := dated_columns(rest)) and not first_repeat(codes):
        values = rest.numbers(across, request.sentinels).ravel()
        times = np.tile(times_across(rest, across, request.day_first), len(codes))
        return _scattered(table.name, times, codes.repeat(len(across)), values, cells)
    return _long(rest, codes, cells, request)


def _long(table: TextTable, codes: Integers, cells: Cells, request: Request) -> Layers:
    time = request.time
    if time is None and not table.find(*TIME) and first_repeat(codes) is None:
        time = False
    elif time is None and len(table.names) == 1:
        raise ScenarioError(f"{table.name} has no times. Take its rows in turn with time = false.")
    records = dated_values(
        table,
        column=request.column,
        time=time,
        day_first=request.day_first,
        sentinels=request.sentinels,
    )
    codes = codes.repeat(len(records.columns))
    times = _turns(codes) if time is False else records.times
    index = np.unique(times, return_inverse=True)[1]
    if repeat := first_repeat(codes * (index.max() + 1) + index):
        first, second = map(records.row, repeat)
        raise _listed_twice(table, first, second, records.columns)
    layers = _scattered(table.name, times, codes, records.values, cells)
    return replace(layers, dates=None) if time is False else layers


def _turns(codes: Integers) -> Integers:
    """For each row, how many rows of the same patch came before it."""
    order = np.argsort(codes, kind="stable")
    turns = np.empty_like(codes)
    turns[order] = np.arange(len(codes)) - np.searchsorted(codes[order], codes[order])
    return turns


def _scattered(name: str, times: Times, codes: Integers, values: Floats, cells: Cells) -> Layers:
    """Values that each have a time and a cell. Those that no row gives are missing."""
    dates, index = np.unique(times, return_inverse=True)
    keys = codes * len(dates) + index
    order = np.argsort(keys)

    def read(steps: Integers, wanted: Integers) -> Floats:
        asked = wanted * len(dates) + steps[:, None]
        found = order[np.searchsorted(keys, asked, sorter=order).clip(max=len(keys) - 1)]
        return np.where(keys[found] == asked, values[found], np.nan)

    return Layers(name, len(dates), dates, cells, read)


def _patches_across(table: TextTable, request: Request, header: bool) -> Layers:
    others = [column for column, name in enumerate(table.names) if not _is_patch(name, request)]
    clock = time_columns(table, request.time)
    if request.time is None and not set(clock or ()) <= set(others):
        clock = []
    dates = row_times(table, clock, request.time, request.day_first) if clock else None
    remarks = set(range(len(table.names))) - set(_numeric(table))
    remarks = {column for column in remarks if any(map(is_text, table.cells[:1000, column]))}
    asides = {*(clock or ()), *remarks, *table.find("", *TIME, *map(folded, request.where or ()))}
    across = [
        column
        for column, name in enumerate(table.names)
        if column not in others or not (column in asides or is_total(name))
    ]
    if dates is not None and (repeat := first_repeat(dates)):
        raise ScenarioError(
            f"{table.place(repeat[1], (clock or [0])[0])}: the time {dates[repeat[0]]} comes a "
            "second time. If a column says which patch each row is for, name it, as in "
            f'patch = "{table.names[(across or [0])[0]]}".'
        )
    if request.column is not None or not across:
        raise ScenarioError(
            f"{table.name} has no column that labels patches. Name it with patch, or write kind = "
            f'"series" for one value at each time. Its columns are {listing(table.names)}.'
        )
    if _lists_all(table.names, request):
        across = [column for column in across if column not in others]
    labels = tuple(table.names[column] for column in across) if header else None
    values = table.numbers(across, request.sentinels)
    return _rectangle(table.name, values, dates, ListedPatches(len(across), labels))


def _times_across(
    table: TextTable, across: list[int], patches: ListedPatches, request: Request
) -> Layers:
    if not across:
        raise ScenarioError(f"{table.name} has no column of numbers.")
    are_dated = set(across) <= set(dated_columns(table))
    dates = times_across(table, across, request.day_first) if are_dated else None
    return _rectangle(table.name, table.numbers(across, request.sentinels).T, dates, patches)


def _rectangle(name: str, values: Floats, dates: Times | None, patches: ListedPatches) -> Layers:
    return Layers(name, len(values), dates, patches, lambda *wanted: values[np.ix_(*wanted)])


def _is_patch(name: str, request: Request) -> bool:
    return request.places is not None and folded(name) in request.places.folded_labels


def _is_position(table: TextTable, column: int) -> bool:
    return any(folded(table.names[column]) in names for names in AXES.values())


def _numeric(table: TextTable) -> list[int]:
    return [
        column
        for column, name in enumerate(table.names)
        if name and not is_total(name) and any(map(is_number, table.cells[:1000, column]))
    ]


def _without(table: TextTable, columns: list[int], request: Request) -> tuple[TextTable, Request]:
    """The other columns, and the options with those that were counted now named."""
    column, time = (
        table.names[table.column(given, option)] if type(given) is int else given
        for option, given in (("column", request.column), ("time", request.time))
    )
    kept = [other for other in range(len(table.names)) if other not in columns]
    if not kept:
        raise ScenarioError(f"{table.name} has no column of values.")
    names = tuple(table.names[other] for other in kept)
    rest = replace(table, cells=table.cells[:, kept], names=names)
    return rest, replace(request, column=column, time=time)


def _listed_twice(table: TextTable, first: int, second: int, values: list[int]) -> ScenarioError:
    remedy = "Keep one row for each."
    if (column := table.telling_apart(first, second, values)) is not None:
        choice = table.where_option(first, column)
        remedy = f"If there are several fields, choose one, as in {choice}."
    return ScenarioError(
        f"{table.name}, {table.row_word}s {table.lines[first]} and {table.lines[second]} are for "
        f"the same patch and time. {remedy}"
    )
