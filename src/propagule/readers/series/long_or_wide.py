"""Finding a series' times and values in a long or a wide table."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from propagule.arrays import Floats
from propagule.errors import ScenarioError, listing, warn
from propagule.readers.labels import as_labels, folded
from propagule.readers.numbers import Sentinels, is_number
from propagule.readers.series.dates import (
    MONTHS,
    MONTHS_AND_SEASONS,
    SEASONS,
    Times,
    in_own_unit,
    parse_times,
    shifted,
)
from propagule.readers.series.row_times import (
    DAY_OF_YEAR,
    HOUR,
    TIME,
    YEAR,
    hour_columns,
    januaries_of,
    row_times,
    time_columns,
)
from propagule.readers.tables.headers import has_header
from propagule.readers.tables.table import Column, TextTable, without_unit

_SEASONS_IN_A_YEAR = 4
# The share of rows whose last number must be their mean or sum, to be taken for that.
_MOST_ROWS = 0.8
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
    # R writes a column called 01 as X01.
    last_twelve = tuple(name.lstrip("x0") for name in names[-12:])
    if len(names) > 12 and last_twelve == as_labels(range(1, 13)):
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
        np.mean(abs(months.mean(axis=1) - mean) <= rounding) > _MOST_ROWS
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
        year = table.column(time, "time") if time else (table.find(*YEAR) or [0])[0]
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
    taken = {*clock, *hour_columns(table), *(set(table.find(*TIME)) - set(measured))}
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
        found.sort(key=lambda column: column in table.find(*HOUR, *DAY_OF_YEAR))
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


def _says_where(table: TextTable, column: int) -> bool:
    """Whether a column is a position, rather than a depth that was itself measured."""
    return without_unit(folded(table.names[column])) in _POSITION and table.repeats_itself(column)


def _months_across(table: TextTable, year: int, months: list[int]) -> Times:
    """Each cell's month. A row that runs past December, as a water year does, is in two years."""
    offsets, steps = np.array(months) - 1, np.diff(months)
    past_december = (steps < 0).sum() == 1 and len(set(steps % 12)) == 1 and len(months) > 2
    if past_december:
        before = np.arange(len(months)) <= steps.argmin()
        # A water year or a winter is named for the year that holds most of it.
        offsets += -12 * before if 2 * before.sum() <= len(months) else 12 * ~before
    times = shifted(januaries_of(table, year)[:, None], offsets)
    if past_december:
        warn(
            f"{table.name}: its months run past December, so the row for {table.cells[0, year]} "
            f"is read as {times[0, 0]} to {times[0, -1]}. If a row is one calendar year, put "
            "January first."
        )
    return np.asarray(times.ravel())
