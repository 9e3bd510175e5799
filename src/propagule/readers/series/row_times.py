"""Which columns of a table say when each row was, and the times that they give."""

import re

import numpy as np

from propagule.errors import ScenarioError, listing
from propagule.readers.labels import as_labels, is_whole
from propagule.readers.numbers import is_text
from propagule.readers.series.dates import (
    MONTHS_AND_SEASONS,
    Times,
    are_decimal_years,
    in_own_unit,
    parse_times,
    shifted,
)
from propagule.readers.tables.headers import is_date
from propagule.readers.tables.table import Column, TextTable

YEAR = ("year", "yr", "yyyy")
_MONTH = ("month", "mon", "mo", "mm")
_DAY = ("day", "dd", "dy")
DAY_OF_YEAR = ("doy", "yday", "day_of_year", "dayofyear", "day of year")
HOUR = ("hour", "hr", "hh")
_DATE = ("time", "date", "datetime", "timestamp")
_STEP = ("step", "t", "timestep", "generation")
TIME = (*_DATE, *YEAR, *_STEP, *_MONTH, *_DAY)
# The share of a span's months that unnamed columns must fill, to be taken for years and months.
_FILLED = 0.8


def time_columns(
    table: TextTable, time: Column | None, values: int | None = None
) -> list[int] | None:
    """The column of times, or those of years, months and days; None if there is no telling."""
    if time is False or (time is None and len(table.names) == 1):
        return []
    named = [
        column
        for names in (_DATE, YEAR, _STEP, _DAY, _MONTH)
        for column in table.find(*names)
        if column != values
    ]
    if time is not None:
        first = table.column(time, "time")
    elif named:
        first = named[0]
    else:
        unnamed = (
            column
            for column in range(min(len(table.names), 3))
            if column != values and _counts_time(table, column, values)
        )
        if (first := next(unnamed, -1)) < 0:
            return None
    if first == values:
        raise ScenarioError(f"{table.name}: time and column must be different columns.")
    return [first, *_month_and_day(table, first, values)]


def row_times(
    table: TextTable, columns: list[int] | None, time: Column | None, day_first: bool | None
) -> Times:
    """Each row's time, from its `time_columns`."""
    if columns is None:
        raise ScenarioError(
            f'{table.name}: name the column of times, as in time = "{table.names[0]}", or take '
            f"the rows in their order with time = false. Its columns are {listing(table.names)}."
        )
    if time is False:
        return np.arange(1, len(table.cells) + 1)
    if not columns:
        # A spreadsheet saves a missing value in a lone column as an empty line.
        offsets = table.lines - table.lines[0]
        return np.asarray(offsets // max(np.gcd.reduce(offsets), 1) + 1)
    if len(columns) == 2 and columns[1] in table.find(*DAY_OF_YEAR):
        days = table.numbers(columns[1:])[:, 0].astype(np.int64) - 1
        times = in_own_unit(shifted(januaries_of(table, columns[0]).astype("M8[D]"), days))
    else:
        times = _written_times(table, columns, day_first)
    if times.dtype == "M8[D]" and (hours := hour_columns(table)):
        return in_own_unit(times + table.numbers(hours)[:, 0].astype(np.int64).astype("m8[h]"))
    return times


def _written_times(table: TextTable, columns: list[int], day_first: bool | None) -> Times:
    # A table by patch repeats each time, which need be parsed only once.
    codes, spellings = zip(*map(table.categories, columns), strict=True)
    keys = np.ravel_multi_index(codes, [len(labels) for labels in spellings])
    _, rows, index = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(rows)
    cells = [
        "-".join(labels[code[row]] for code, labels in zip(codes, spellings, strict=True))
        for row in rows[order].tolist()
    ]
    shown = columns[1] if len(columns) == 2 else columns[0]
    times = parse_times(cells, lambda cell: table.place(rows[order[cell]], shown), day_first)
    # Years with months stay months, even if there is one a year.
    times = times if len(columns) == 2 else in_own_unit(times)
    return times[np.argsort(order)[index]]


def _month_and_day(table: TextTable, year: int, values: int | None) -> list[int]:
    """The columns that go with one of years: named as such, of months' names, or counting them."""
    if not all(len(cell) == 4 for cell in table.categories(year)[1]):
        return []
    month, day = table.find(*_MONTH), table.find(*_DAY)
    if month and month[0] not in (year, values):
        return [month[0], *day[:1]]
    others = [column for column in range(len(table.names)) if column not in (year, values)]
    # With one row a year, a day of the year is the date of some event, and so a value.
    for column in set(table.find(*DAY_OF_YEAR)) & set(others):
        if _evenly_counted(table, column) and table.repeats_itself(year) and len(table.names) > 2:
            return [column]
    for column in others:
        cells = table.cells[:1000, column]
        if len(names := {*map(str.casefold, cells)}) > 1 and names <= MONTHS_AND_SEASONS.keys():
            return [column]
    if table.names[year].isdigit():  # There is no header to go by.
        for following in ([year + 1, year + 2], [year + 1]):
            if set(following) <= set(others) and _fill_a_calendar(table, [year, *following]):
                return following
    return []


def _fill_a_calendar(table: TextTable, columns: list[int]) -> bool:
    """Whether years, months and perhaps days leave few gaps, as years and site numbers would."""
    if columns[-1] == len(table.names) - 1:
        return False
    parts = [as_labels(table.cells[:1000, column]) for column in columns]
    if not all(is_whole(cell) for part in parts for cell in part):
        return False
    written = ["-".join(cell.zfill(2) for cell in date) for date in zip(*parts, strict=True)]
    try:
        ticks = np.unique(np.array(written, "M8")).astype(np.int64)
    except ValueError:
        return False
    return len(ticks) > len(set(parts[0])) and len(ticks) > _FILLED * (int(np.ptp(ticks)) + 1)


def _counts_time(table: TextTable, column: int, values: int | None) -> bool:
    """Whether a column with no telling name plainly holds times: dates, years or a steady count."""
    cells = table.categories(column)[1]
    if all(map(is_whole, cells)):
        are_years = all(re.fullmatch(r"(1[789]|2[012])\d\d", cell) for cell in cells)
        if are_years and _month_and_day(table, column, values):
            return True
        is_steady = len(set(np.diff([int(cell) for cell in cells]))) <= 1
        after_names = all(map(is_text, table.cells[0, :column]))
        return is_steady and (column == 0 or (are_years and after_names and len(cells) > 1))
    return (column == 0 and are_decimal_years(cells)) or all(map(is_date, cells))


def _evenly_counted(table: TextTable, column: int) -> list[int]:
    """A column's distinct numbers in order, if they are whole and evenly spaced."""
    cells = table.categories(column)[1]
    numbers = sorted({int(cell) for cell in cells}) if all(map(is_whole, cells)) else []
    return numbers if len(set(np.diff(numbers))) == 1 else []


def hour_columns(table: TextTable) -> list[int]:
    """The column of hours, if they go round the clock. The hour of a survey is only a remark."""
    return [
        column
        for column in table.find(*HOUR)[:1]
        if (hours := _evenly_counted(table, column)) and len(hours) * (hours[1] - hours[0]) == 24
    ]


def januaries_of(table: TextTable, column: int) -> Times:
    """January of each row's year."""
    years = as_labels(table.cells[:, column])
    for row, year in enumerate(years):
        if not (is_whole(year) and len(year) == 4):
            raise ScenarioError(
                f"{table.place(row, column)}: {year[:40]!r} is not a four-digit year. With months "
                'across, name the column of years, as in time = "year".'
            )
    return np.array(years, "M8[M]")
