"""Finding a series' times and values in a long or a wide table."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from propagule.arrays import Floats
from propagule.errors import ScenarioError, listing, warn
from propagule.readers.labels import as_labels, folded, is_whole
from propagule.readers.numbers import Sentinels, is_number, is_text
from propagule.readers.series.dates import (
    MONTHS,
    MONTHS_AND_SEASONS,
    SEASONS,
    Times,
    are_decimal_years,
    in_own_unit,
    parse_times,
    shifted,
)
from propagule.readers.tables.headers import has_header, is_date
from propagule.readers.tables.table import Column, TextTable, without_unit

_YEAR = ("year", "yr", "yyyy")
_MONTH = ("month", "mon", "mo", "mm")
_DAY = ("day", "dd", "dy")
_DAY_OF_YEAR = ("doy", "yday", "day_of_year", "dayofyear", "day of year")
_HOUR = ("hour", "hr", "hh")
_DATE = ("time", "date", "datetime", "timestamp")
_STEP = ("step", "t", "timestep", "generation")
TIME = (*_DATE, *_YEAR, *_STEP, *_MONTH, *_DAY)
_SEASONS_IN_A_YEAR = 4
# The share of a span's months that unnamed columns must fill, to be taken for years and months.
_FILLED = 0.8
# How far a printed annual mean may be from that of the months, as a share of their size.
_ROUNDING = 0.02
_POSITION = ("latitude", "longitude", "lat", "lon", "altitude", "depth", "zlev")
# What a header may call the values or the series, where only that can tell it from a record.
_OTHER_NAMES = ("value", "site", "station", "species", "name", "id", "patch", "reef")


@dataclass(frozen=True, eq=False)
class DatedValues:
    """Values and their times in the file's order, from these `columns` of each row in turn."""

    table: TextTable
    columns: list[int]
    times: Times
    values: Floats

    def row(self, index: Any) -> Any:
        """The table's row in which a value stands."""
        return index // len(self.columns)

    def place(self, index: int) -> str:
        """Where a value was found, for messages."""
        return self.table.place(self.row(index), self.columns[index % len(self.columns)])


def with_header(table: TextTable, header: bool | None, *asked: object) -> TextTable:
    """The table with its columns named, by its first row if that is unlike the others."""
    if header is None:
        header = has_header(table, (*TIME, *_OTHER_NAMES), asked)
    return table.headed(header)


def month_columns(table: TextTable) -> dict[int, int]:
    """The column for each month, if the table has years down and months across."""
    names = [folded(name) for name in table.names]
    months = [(MONTHS[name], column) for column, name in enumerate(names) if name in MONTHS]
    seasons = [(SEASONS[name], column) for column, name in enumerate(names) if name in SEASONS]
    if not months and len(seasons) >= _SEASONS_IN_A_YEAR:
        months = seasons
    if [name.lstrip("x0") for name in names[-12:]] == [
        str(month) for month in range(1, 13)
    ] and names[12:]:
        months = list(enumerate(range(len(names) - 12, len(names)), 1))
    elif _is_bare_table_of_months(table):
        months = list(enumerate(range(1, 13), 1))
    if len(dict(months)) < len(months):
        raise ScenarioError(f"{table.name} has two columns for one month: {listing(table.names)}.")
    return dict(months) if len(months) > 1 else {}


def _is_bare_table_of_months(table: TextTable) -> bool:
    """Without a header, as NOAA saves its indices; or as CRU does, with each year's mean or sum."""
    if table.names not in (as_labels(range(1, 14)), as_labels(range(1, 15))):
        return False
    if len(table.names) == 13:
        return True
    if not all(map(is_number, table.cells[:1000].flat)):
        return False
    values = table.take(slice(1000)).numbers(range(1, 14))
    months, annual = values[:, :-1], values[:, -1]
    rounding = _ROUNDING * abs(months).mean(axis=1)
    return any(
        np.mean(abs(months.mean(axis=1) - mean) <= rounding) > _FILLED
        for mean in (annual, annual / 12)
    )


def dated_columns(table: TextTable) -> list[int]:
    """The columns that are named for a year or a date."""
    return [
        column
        for column, name in enumerate(table.names)
        if re.fullmatch(r"[Xx]?\d{4}([-.]\d\d)*([T ][\d:]+Z?)?", name)
    ]


def times_across(table: TextTable, columns: list[int], day_first: bool | None) -> Times:
    """The times for which these columns are named, also as R alters them: X2001.01."""
    names = [table.names[column] for column in columns]
    names = [name[1:].replace(".", "-") if name[0] in "Xx" else name for name in names]
    return in_own_unit(parse_times(names, lambda _: f"{table.name}, header", day_first))


def dated_values(
    table: TextTable,
    *,
    column: Column | None,
    time: Column | None,
    day_first: bool | None,
    sentinels: Sentinels | None,
) -> DatedValues:
    """The chosen column, or else the months or years that run across the table."""
    if column is None and (months := month_columns(table)):
        across = list(months.values())
        year = table.column(time, "time") if time else (table.find(*_YEAR) or [0])[0]
        times = _months_across(table, year, list(months))
    elif column is None and len(across := dated_columns(table)) > 2:
        times = times_across(table, across, day_first)
        down = [MONTHS_AND_SEASONS.get(folded(cell), 0) for cell in table.cells[:, 0]]
        if len(down) > 1 and all(down) and times.dtype.kind == "i":
            januaries = times.astype(str).astype("M8[M]")
            times = shifted(januaries, np.array(down)[:, None] - 1).ravel()
        elif len(table.cells) > 1:
            raise ScenarioError(
                f"{table.name} has times across and {len(table.cells)} series down. Choose one, "
                f"as in {table.where_option(0, 0)}."
            )
    else:
        across = [_value_column(table, time) if column is None else table.column(column, "column")]
        times = row_times(table, time_columns(table, time, across[0]), time, day_first)
    return DatedValues(table, across, times, table.numbers(across, sentinels).ravel())


def value_columns(table: TextTable, time: Column | None) -> list[int]:
    """The columns of numbers that do not say when or where."""
    if len(table.names) == 1:
        return [0]
    clock = time_columns(table, time) or []
    measured = [column for column in table.find("t") if not _rises(table, column)]
    taken = {*clock, *_hours(table), *(set(table.find(*TIME)) - set(measured))}
    numeric = [
        column
        for column, name in enumerate(table.names)
        if name and any(map(is_number, table.cells[:1000, column]))
    ]
    found = [column for column in numeric if column not in taken]
    if time is None and len(table.names) == 2 and not table.find(*TIME):
        found = [1]
    found = found or [column for column in numeric if column not in clock]
    return [column for column in found if not _says_where(table, column)] or found


def _value_column(table: TextTable, time: Column | None) -> int:
    found = value_columns(table, time)
    if not found:
        raise ScenarioError(
            f"{table.name} has no column of numbers beside its times. Its columns are "
            f"{listing(table.names)}."
        )
    if len(found) > 1:
        found.sort(key=lambda column: column in table.find(*_HOUR, *_DAY_OF_YEAR))
        names = [table.names[index] for index in found]
        raise ScenarioError(
            f'{table.name}: choose the values, as in column = "{names[0]}", from {listing(names)}.'
        )
    return found[0]


def _rises(table: TextTable, column: int) -> bool:
    """Whether a column's numbers only rise, as a time t does and a temperature T does not."""
    cells = table.categories(column)[1]
    try:
        return bool((np.diff([float(cell.replace(",", ".")) for cell in cells]) > 0).all())
    except ValueError:
        return False


def _evenly_counted(table: TextTable, column: int) -> list[int]:
    """A column's distinct numbers in order, if they are whole and evenly spaced."""
    cells = table.categories(column)[1]
    numbers = sorted({int(cell) for cell in cells}) if all(map(is_whole, cells)) else []
    return numbers if len(set(np.diff(numbers))) == 1 else []


def _hours(table: TextTable) -> list[int]:
    """The column of hours, if they go round the clock. The hour of a survey is only a remark."""
    return [
        column
        for column in table.find(*_HOUR)[:1]
        if (hours := _evenly_counted(table, column)) and len(hours) * (hours[1] - hours[0]) == 24
    ]


def _says_where(table: TextTable, column: int) -> bool:
    """Whether a column is a position, rather than a depth that was itself measured."""
    return without_unit(folded(table.names[column])) in _POSITION and table.repeats_itself(column)


def time_columns(
    table: TextTable, time: Column | None, values: int | None = None
) -> list[int] | None:
    """The column of times, or those of years, months and days; None if there is no telling."""
    if time is False or (time is None and len(table.names) == 1):
        return []
    named = [
        column
        for names in (_DATE, _YEAR, _STEP, _DAY, _MONTH)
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
    if len(columns) == 2 and columns[1] in table.find(*_DAY_OF_YEAR):
        days = table.numbers(columns[1:])[:, 0].astype(np.int64) - 1
        times = in_own_unit(shifted(_months(table, columns[0]).astype("M8[D]"), days))
    else:
        times = _written_times(table, columns, day_first)
    if times.dtype == "M8[D]" and (hours := _hours(table)):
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
    for column in set(table.find(*_DAY_OF_YEAR)) & set(others):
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


def _months_across(table: TextTable, year: int, months: list[int]) -> Times:
    """Each cell's month. A row that runs past December, as a water year does, is in two years."""
    offsets, steps = np.array(months) - 1, np.diff(months)
    if turns := (steps < 0).sum() == 1 and len(set(steps % 12)) == 1 and len(months) > 2:
        before = np.arange(len(months)) <= steps.argmin()
        # A water year or a winter is named for the year that holds most of it.
        offsets += -12 * before if 2 * before.sum() <= len(months) else 12 * ~before
    times = shifted(_months(table, year)[:, None], offsets)
    if turns:
        warn(
            f"{table.name}: its months run past December, so the row for {table.cells[0, year]} "
            f"is read as {times[0, 0]} to {times[0, -1]}. If a row is one calendar year, put "
            "January first."
        )
    return np.asarray(times.ravel())


def _months(table: TextTable, column: int) -> Times:
    """January of each row's year."""
    years = as_labels(table.cells[:, column])
    for row, year in enumerate(years):
        if not (is_whole(year) and len(year) == 4):
            raise ScenarioError(
                f"{table.place(row, column)}: {year[:40]!r} is not a four-digit year. With months "
                'across, name the column of years, as in time = "year".'
            )
    return np.array(years, "M8[M]")
