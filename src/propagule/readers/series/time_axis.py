"""Dated values to evenly spaced steps with nothing missing, for one series or one a patch."""

import datetime
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.errors import ScenarioError, listing
from propagule.readers.files import check_choice, check_shape
from propagule.readers.numbers import Sentinels, check_no_sentinel
from propagule.readers.series.calendars import Calendar
from propagule.readers.series.dates import Times, shifted

Moment = int | str | datetime.date
Average = Literal["year", "month"] | int
# Where the value of a given record and column was found.
Place = Callable[[int, int], str]

_MOST_GAPS = 1_000_000


@dataclass(frozen=True)
class TimeOptions:
    """The user's choice of times, and of what to do about gaps, as `read_series` describes."""

    start: Moment | None = None
    end: Moment | None = None
    average: Average | None = None
    missing: str | None = None
    sentinels: Sentinels | None = None

    def __post_init__(self) -> None:
        check_choice("missing", self.missing, "skip", "interpolate")
        average = self.average
        if average not in (None, "year", "month") and not (type(average) is int and average > 0):
            about = f'average = {average!r} must be "year", "month" or a number of values.'
            raise ScenarioError(about)


class TimeAxis:
    """Every time that should have a value: evenly spaced, and filling the periods to average.

    Attributes:
        records: For each of those times, its index among the distinct times given, or -1.
    """

    def __init__(self, name: str, given: Times, calendar: Calendar, options: TimeOptions) -> None:
        self._name, self._calendar, self._options = name, calendar, options
        order = np.argsort(given, kind="stable")
        ordered = given[order]
        first, last = self._ends(ordered)
        self._times = times = self._evenly_spaced(ordered, first, last)
        slots = order[np.searchsorted(ordered, times).clip(max=len(order) - 1)]
        # A period is padded to its full length, but never with values from outside start and end.
        found = (given[slots] == times) & (first <= times) & (times <= last)
        self.records: Integers = np.where(found, slots, -1)

    @property
    def wanted(self) -> Integers:
        """The records that have to be read, in order of time."""
        return self.records[self.records >= 0]

    def steps_from(
        self, read: Floats, place: Place, patches: Sequence[str] = ()
    ) -> tuple[Floats, tuple[str, ...]]:
        """The values by step and column, and the steps' labels, from the `wanted` records."""
        wanted, width = self.wanted, read.shape[1]

        def place_of(index: int) -> str:
            return place(wanted[index // width], index % width)

        if (infinite := np.flatnonzero(np.isinf(read))).size:
            raise ScenarioError(f"{place_of(infinite[0])}: the value must be finite.")
        check_no_sentinel(read, place_of, self._options.sentinels)
        check_shape(self._name, (len(self._times), width))
        values = np.full((len(self._times), width), np.nan)
        values[self.records >= 0] = read
        self._mend_gaps(values, place, patches)
        return self._averaged(values, patches)

    def _ends(self, times: Times) -> tuple[Any, Any]:
        start, end, bound = self._options.start, self._options.end, self._calendar.bound
        first = times[0] if start is None else bound(start, times, "start", last=False)
        last = times[-1] if end is None else bound(end, times, "end", last=True)
        if first > last or first > times[-1] or last < times[0]:
            since, until = self._calendar.labels(np.array([first, last]))
            raise ScenarioError(
                f"{self._span(times)}, so nothing lies from start = {since} to end = {until}."
            )
        return first, last

    def _span(self, times: Times) -> str:
        first, last = self._calendar.labels(times[[0, -1]])
        return f"{self._name} runs from {first} to {last}"

    def _evenly_spaced(self, times: Times, first: Any, last: Any) -> Times:
        calendar, average = self._calendar, self._options.average
        ticks = times.astype(np.int64)
        step = max(int(np.gcd.reduce(np.diff(ticks))), 1)
        if isinstance(average, str):
            if not calendar.divides(times, unit := average[0].upper()):
                raise ScenarioError(
                    f'{self._span(times)}, so average = "{average}" has no dates within a '
                    f"{average} to work on. Remove it, or give a number of values, as in "
                    "average = 12."
                )
            first_period, last_period = calendar.periods(np.array([first, last]), unit)
            first = calendar.beginning(first_period, times)
            last = shifted(calendar.beginning(shifted(last_period, 1), times), -1)
        low, high = (int(np.asarray(edge).astype(np.int64)) for edge in (first, last))
        low += (int(ticks[0]) - low) % step
        count = (high - low) // step + 1
        if isinstance(average, int):
            count += -count % average
        if not 0 < count <= len(times) + _MOST_GAPS:
            raise ScenarioError(
                f"{self._span(times)}, with {len(times)} values for {count:,} evenly spaced "
                "times. Check start, end and average, or take the rows in their order with "
                "time = false."
            )
        return (low + step * np.arange(count)).astype(times.dtype)

    def _mend_gaps(self, values: Floats, place: Place, patches: Sequence[str]) -> None:
        """Bridge gaps, or leave them as NaN for skipping, if the user asked for either."""
        missing, labels = self._options.missing, self._calendar.labels
        gaps = np.isnan(values)
        if (empty := np.flatnonzero(gaps.all(axis=0))).size:
            first, last = labels(self._times[[0, -1]])
            raise ScenarioError(
                f"{self._name} has no values from {first} to {last}{_at(patches, empty)}."
            )
        if missing == "interpolate":
            for column in np.flatnonzero(gaps.any(axis=0)):
                known = np.flatnonzero(~gaps[:, column])
                values[:, column] = np.interp(
                    np.arange(len(values)), known, values[known, column], np.nan, np.nan
                )
            gaps = np.isnan(values)
        if gaps.any() and missing != "skip":
            step, column = divmod(int(gaps.argmax()), values.shape[1])
            record = self.records[step]
            remedy = (
                "Gaps at either end cannot be interpolated"
                if gaps[[0, -1]].any()
                else 'Write missing = "interpolate" to bridge gaps'
            )
            raise ScenarioError(
                f"{place(record, column) if record >= 0 else self._name}: there is no value for "
                f"{listing(labels(self._times[gaps.any(axis=1)]), 8)}"
                f"{_at(patches, np.flatnonzero(gaps.any(axis=0)))}. {remedy}; keep a complete "
                'stretch with start and end, or leave gaps out with missing = "skip".'
            )

    def _averaged(self, values: Floats, patches: Sequence[str]) -> tuple[Floats, tuple[str, ...]]:
        times, average, calendar = self._times, self._options.average, self._calendar
        if isinstance(average, str):
            times, calendar = calendar.periods(times, average[0].upper()), Calendar()
        elif average is not None:
            times = np.repeat(times[::average], average)
        known = ~np.isnan(values)
        periods, starts, index = np.unique(times, return_index=True, return_inverse=True)
        counts = np.add.reduceat(known, starts, dtype=np.int64)
        kept = counts.sum(axis=1) > 0
        if (lacking := (counts == 0) & kept[:, None]).any():
            raise ScenarioError(
                f"{self._name}: there is no value for "
                f"{listing(calendar.labels(periods[lacking.any(axis=1)]), 8)}"
                f"{_at(patches, np.flatnonzero(lacking.any(axis=0)))}, and a step cannot be "
                'skipped in some patches only. Write missing = "interpolate", or keep a complete '
                "stretch with start and end."
            )
        shares = np.divide(values, counts[index], out=np.zeros_like(values), where=known)
        cells = index[:, None] * counts.shape[1] + np.arange(counts.shape[1])
        means = np.bincount(cells.ravel(), shares.ravel()).astype(np.float64).reshape(counts.shape)
        return means[kept], tuple(calendar.labels(periods[kept]))


def first_repeat(keys: Times) -> tuple[int, int] | None:
    """The places of a key's first and second appearance, if any comes twice."""
    order = np.argsort(keys, kind="stable")
    twice = np.flatnonzero(keys[order[1:]] == keys[order[:-1]])
    return (int(order[twice[0]]), int(order[twice[0] + 1])) if twice.size else None


def _at(patches: Sequence[str], columns: Any) -> str:
    return f" at {listing([patches[column] for column in columns], 8)}" if patches else ""
