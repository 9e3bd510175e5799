"""Finding a series' times and values in a long or a wide table."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from propagule.errors import ScenarioError, listing
from propagule.readers.labels import as_labels, folded, is_whole
from propagule.readers.numbers import Floats, Sentinels, is_number, is_text
from propagule.readers.series.dates import MONTHS, Times, in_own_unit, parse_times
from propagule.readers.tables.table import Column, Table

_YEAR = ("year", "yr", "yyyy")
_MONTH = ("month", "mon", "mo", "mm")
_DAY = ("day", "dd", "dy")
_DATE = ("time", "date", "datetime", "timestamp")
_STEP = ("step", "t", "timestep", "generation")
TIME = (*_DATE, *_YEAR, *_STEP, *_MONTH, *_DAY)


@dataclass(frozen=True, eq=False)
class Records:
    """Values and their times in the file's order, and where each was found."""

    times: Times
    values: Floats
    place: Callable[[int], str]


def with_header(table: Table, header: bool | None) -> Table:
    """The table with its columns named. Unless told, a first row with words is a header."""
    if header is None:
        first = table.cells[0].tolist()
        words = any(is_text(cell) and not re.match(r"\d+[-/.]\w+", cell) for cell in first)
        header = words or (first[0] == "" and len(first) > 1)
    return table.headed(header)


def month_columns(table: Table) -> dict[int, int]:
    """The column for each month, if the table has years down and months across."""
    names = [folded(name) for name in table.names]
    months = [(MONTHS[name], column) for column, name in enumerate(names) if name in MONTHS]
    if [name.lstrip("x0") for name in names[-12:]] == [
        str(month) for month in range(1, 13)
    ] and names[12:]:
        months = list(enumerate(range(len(names) - 12, len(names)), 1))
    elif names == [str(column) for column in range(1, 14)]:  # no header, as NOAA saves its indices
        months = list(enumerate(range(1, 13), 1))
    if len(dict(months)) < len(months):
        raise ScenarioError(f"{table.name} has two columns for one month: {listing(table.names)}.")
    return dict(months) if len(months) > 1 else {}


def value_columns(table: Table) -> list[int]:
    """The named columns that hold numbers and are not times."""
    return [
        column
        for column, name in enumerate(table.names)
        if name and folded(name) not in TIME and any(map(is_number, table.cells[:1000, column]))
    ]


def find_records(
    table: Table,
    *,
    column: Column | None,
    time: Column | None,
    day_first: bool | None,
    sentinels: Sentinels | None,
) -> Records:
    """The chosen column, or else the months or years that run across the table."""
    dated = [
        column
        for column, name in enumerate(table.names)
        if re.fullmatch(r"[Xx]?\d{4}(-\d\d)*", name)
    ]
    if column is None and (months := month_columns(table)):
        across = list(months.values())
        year = table.column(time, "time") if time else (table.find(*_YEAR) or [0])[0]
        times = (_months(table, year)[:, None] + np.array(list(months)) - 1).ravel()
    elif column is None and len(dated) > 2:
        if len(table.cells) > 1:
            raise ScenarioError(
                f"{table.name} has times across and {len(table.cells)} series down. Choose one, "
                f'as in where = {{ "{table.names[0]}" = "{table.cells[0, 0]}" }}.'
            )
        across = dated
        names = [table.names[index].lstrip("Xx") for index in across]
        times = in_own_unit(parse_times(names, lambda _: f"{table.name}, header", day_first))
    else:
        across = [_value_column(table, time) if column is None else table.column(column, "column")]
        times = _row_times(table, time, across[0], day_first)
    return Records(
        times,
        table.numbers(across, sentinels).ravel(),
        lambda index: table.place(index // len(across), across[index % len(across)]),
    )


def _value_column(table: Table, time: Column | None) -> int:
    if len(table.names) == 1:
        return 0
    found = value_columns(table)
    if time:
        found = [index for index in found if index != table.column(time, "time")]
    elif time is None and len(table.names) == 2 and not table.find(*TIME):
        found = [1]
    if len(found) != 1:
        names = [table.names[index] for index in found] or table.names
        raise ScenarioError(
            f'{table.name}: choose the values, as in column = "{names[0]}", from {listing(names)}.'
        )
    return found[0]


def _row_times(table: Table, time: Column | None, values: int, day_first: bool | None) -> Times:
    if time is False:
        return np.arange(1, len(table.cells) + 1)
    if time is None and len(table.names) == 1:
        # A spreadsheet saves a missing value in a lone column as an empty line.
        offsets = table.lines - table.lines[0]
        return np.asarray(offsets // max(np.gcd.reduce(offsets), 1) + 1)
    named = [
        column for names in (_DATE, _YEAR, _STEP, _DAY, _MONTH) for column in table.find(*names)
    ]
    named = [index for index in named if index != values]
    if time is None and not named and not _counts_time(table, values):
        raise ScenarioError(
            f'{table.name}: name the column of times, as in time = "{table.names[0]}", or take '
            f"the rows in their order with time = false. Its columns are {listing(table.names)}."
        )
    column = (named or [0])[0] if time is None else table.column(time, "time")
    if column == values:
        raise ScenarioError(f"{table.name}: time and column must be different columns.")
    month, day = table.find(*_MONTH), table.find(*_DAY)
    cells = as_labels(table.cells[:, column])
    if month and month[0] not in (column, values) and all(len(cell) == 4 for cell in cells):
        parts = [as_labels(table.cells[:, index]) for index in (month[0], *day[:1])]
        cells = tuple(map("-".join, zip(cells, *parts, strict=True)))
        if not day:
            return parse_times(cells, lambda row: table.place(row, month[0]), day_first)
    return in_own_unit(parse_times(cells, lambda row: table.place(row, column), day_first))


def _counts_time(table: Table, values: int) -> bool:
    """Whether a first column with no telling name plainly holds times: dates, or a steady count."""
    cells = as_labels(table.cells[:, 0])
    if values == 0:
        return False
    if all(map(is_whole, cells)):
        return len(set(np.diff([int(cell) for cell in cells]))) <= 1
    return all(is_text(cell) and re.search(r"\d{4}", cell) for cell in cells)


def _months(table: Table, column: int) -> Times:
    """January of each row's year."""
    years = as_labels(table.cells[:, column])
    for row, year in enumerate(years):
        if not (is_whole(year) and len(year) == 4):
            raise ScenarioError(
                f"{table.place(row, column)}: {year[:40]!r} is not a four-digit year. With months "
                'across, name the column of years, as in time = "year".'
            )
    return np.array(years, "M8[M]")
