"""Time series: one value a step, evenly spaced, with nothing missing."""

import datetime
from dataclasses import dataclass
from typing import Literal

import numpy as np

from propagule.errors import ScenarioError, listing
from propagule.readers.files import File, check_choice
from propagule.readers.numbers import Floats, Sentinels, check_no_sentinel
from propagule.readers.series.dates import Times, bound
from propagule.readers.series.long_or_wide import Records, find_records, with_header
from propagule.readers.tables.table import Column, Integers, Where, read_table

Moment = int | str | datetime.date

_MOST_GAPS = 1_000_000


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """Finite values in order of time.

    Attributes:
        values: One number for each step.
        times: Each step's label, such as "17", "1990" or "1990-01".
    """

    values: Floats
    times: tuple[str, ...]


def read_series(
    file: File,
    *,
    column: Column | None = None,
    time: Column | Literal[False] | None = None,
    where: Where | None = None,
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
) -> TimeSeries:
    """Read a series from a long table, or from a wide one with months or years across.

    Args:
        file: The path.
        column: The column of values, by name or counted from 1, if there are several.
        time: The column of dates, years or step numbers, unless its name makes that plain.
            False takes the rows in their order.
        where: The rows to keep, such as ``{"species": "bass"}``.
        start: The first time to keep: a number, a year, "1990-01" or "1990-01-31".
        end: The last, inclusive.
        average: Make one step of each "year", each "month", or each run of so many values.
        missing: What to do with gaps, which are otherwise refused. "skip" leaves them out, so
            a mean takes what there is; "interpolate" bridges them with straight lines.
        sentinels: Markers of a missing value, such as ``[999.99]``. Numbers that look like
            markers are refused until they are listed; ``[]`` says that all are real.
        day_first: Whether 01/02/1990 is in February, where no other date settles it.
        header: Whether the first row names the columns, where that is in doubt.
        sheet: As for `read_connectivity`, like ``skip``, ``delimiter``, ``decimal``, ``encoding``.
    """
    check_choice("missing", missing, "skip", "interpolate")
    if average not in (None, "year", "month") and not (type(average) is int and average > 0):
        raise ScenarioError(f'average = {average!r} must be "year", "month" or a number of values.')
    table = read_table(
        file, sheet=sheet, skip=skip, delimiter=delimiter, decimal=decimal, encoding=encoding
    )
    table = with_header(table, header).where(where)
    name = table.name
    records = find_records(
        table, column=column, time=time, day_first=day_first, sentinels=sentinels
    )
    order = np.argsort(records.times, kind="stable")
    if (twice := np.flatnonzero(records.times[order[1:]] == records.times[order[:-1]])).size:
        first, second = order[twice[0] : twice[0] + 2]
        words = [
            f'"{heading}" = "{cell}"'
            for heading, cell in zip(table.names, table.cells[0], strict=True)
            if cell[:1].isalpha()
        ]
        choice = words[0] if words else "site = 1"
        raise ScenarioError(
            f"{records.place(second)}: the time {records.times[first]} comes a second time. If "
            f"there are several series, choose one, as in where = {{ {choice} }}."
        )

    times = _calendar(records.times[order], start, end, average, name)
    slots = np.searchsorted(records.times[order], times).clip(max=len(order) - 1)
    rows = np.where(records.times[order[slots]] == times, order[slots], -1)
    # A period is padded to its full length, but never with values from outside start and end.
    rows[~_within(times, start, end)] = -1
    values = np.where(rows >= 0, records.values[rows], np.nan)
    if (infinite := np.flatnonzero(np.isinf(values))).size:
        raise ScenarioError(f"{records.place(rows[infinite[0]])}: the value must be finite.")
    check_no_sentinel(values, lambda index: records.place(rows[index]), sentinels)
    values = _without_gaps(values, times, rows, records, missing, name)
    return _averaged(values, times, average)


def _within(times: Times, start: Moment | None, end: Moment | None) -> Times:
    first = times[0] if start is None else bound(start, times, "start", last=False)
    last = times[-1] if end is None else bound(end, times, "end", last=True)
    return np.asarray((first <= times) & (times <= last))


def _calendar(
    times: Times, start: Moment | None, end: Moment | None, average: str | int | None, name: str
) -> Times:
    """Every time that should have a value: evenly spaced, and filling the periods to average."""
    ticks = times.astype(np.int64)
    step = max(int(np.gcd.reduce(np.diff(ticks))), 1)
    first = times[0] if start is None else bound(start, times, "start", last=False)
    last = times[-1] if end is None else bound(end, times, "end", last=True)
    span = f"{name} runs from {times[0]} to {times[-1]}"
    if first > last or first > times[-1] or last < times[0]:
        raise ScenarioError(f"{span}, so nothing lies from start = {first} to end = {last}.")
    if isinstance(average, str):
        unit = f"M8[{average[0].upper()}]"
        if times.dtype.kind != "M" or not np.can_cast(unit, times.dtype):
            raise ScenarioError(
                f'{span}, so average = "{average}" has no dates within a {average} to work on. '
                "Remove it, or give a number of values, as in average = 12."
            )
        first = first.astype(unit).astype(times.dtype)
        last = (last.astype(unit) + 1).astype(times.dtype) - 1
    low, high = (int(np.asarray(edge).astype(np.int64)) for edge in (first, last))
    low += (int(ticks[0]) - low) % step
    count = (high - low) // step + 1
    if isinstance(average, int):
        count += -count % average
    if not 0 < count <= len(times) + _MOST_GAPS:
        raise ScenarioError(
            f"{span}, with {len(times)} values for {count:,} evenly spaced times. Check start, "
            "end and average, or take the rows in their order with time = false."
        )
    return (low + step * np.arange(count)).astype(times.dtype)


def _without_gaps(
    values: Floats, times: Times, rows: Integers, records: Records, missing: str | None, name: str
) -> Floats:
    """The values with gaps bridged, or left as NaN for skipping, if the user asked for either."""
    gaps = np.isnan(values)
    known = np.flatnonzero(~gaps)
    if not known.size:
        raise ScenarioError(f"{name} has no values from {times[0]} to {times[-1]}.")
    if missing == "interpolate":
        values = np.interp(np.arange(len(values)), known, values[known], np.nan, np.nan)
        gaps = np.isnan(values)
    if gaps.any() and missing != "skip":
        first = rows[gaps][0]
        remedy = (
            "Gaps at either end cannot be interpolated"
            if missing
            else 'Write missing = "interpolate" to bridge gaps'
        )
        raise ScenarioError(
            f"{records.place(first) if first >= 0 else name}: there is no value for "
            f"{listing(times[gaps].astype(str).tolist(), 8)}. {remedy}; keep a complete stretch "
            'with start and end, or leave gaps out with missing = "skip".'
        )
    return values


def _averaged(values: Floats, times: Times, average: str | int | None) -> TimeSeries:
    if isinstance(average, str):
        times = times.astype(f"M8[{average[0].upper()}]")
    elif average is not None:
        times = np.repeat(times[::average], average)
    known = ~np.isnan(values)
    periods, index, sizes = np.unique(times[known], return_inverse=True, return_counts=True)
    means = np.bincount(index, values[known] / sizes[index]).astype(np.float64)
    return TimeSeries(means, tuple(periods.astype(str).tolist()))
