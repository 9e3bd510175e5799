"""The dates that a run's times stand for, where it replays a dated record."""

import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from propagule.arrays import Floats
from propagule.dispersal.yearly import YearlyMatrices
from propagule.environment.field import Field
from propagule.environment.series import Series
from propagule.parts.part import parts_of
from propagule.readers.series.dates import shifted
from propagule.scenarios.scenario import Scenario

# A year, or a date within one. Anything else is a count, or a file's name.
_DATE = re.compile(r"[12]\d{3}(-\d\d){0,2}(T[\d:]+)?")
_ATTRIBUTE = "dates"
# Years and months are of unequal length, so records that keep in step may differ by this share.
_UNEVENNESS = 0.02


@dataclass(frozen=True, eq=False)
class Dates:
    """Times and their dates, between which both advance evenly, and so too beyond the last.

    Attributes:
        times: At least two, from 0.
        dates: The year, month, day or moment that begins at each.
    """

    times: Floats
    dates: Any

    @classmethod
    def of(cls, scenario: Scenario) -> Self | None:
        """Those of its finest dated record, unless it has none or they disagree."""
        found = [
            dates
            for labels, interval in _replayed(scenario)
            if (dates := cls._of_record(labels, interval, scenario.end))
        ]
        if not found:
            return None
        found.sort(key=lambda dates: dates.period)
        agree = all(other.agrees_with(found[0], scenario.end) for other in found[1:])
        return found[0] if agree else None

    @classmethod
    def _of_record(cls, labels: Sequence[str], interval: float, end: float) -> Self | None:
        needed = math.ceil(end / interval - 1e-9)
        labels = labels[: max(needed + 1, 2)]
        # One that starts over goes back in time.
        if len(labels) < max(needed, 2) or not all(map(_DATE.fullmatch, labels)):
            return None
        try:
            dates = np.array(labels, "M8")
        except ValueError:  # A model's calendar may have a 30 February.
            return None
        gaps = np.diff(dates).astype(np.int64)
        if gaps.min() <= 0:
            return None
        turns = np.flatnonzero(np.r_[True, np.diff(gaps) != 0, True])
        return cls(np.array(turns * interval, float), dates[turns])

    @classmethod
    def recorded(cls, attributes: Mapping[str, Any]) -> Self | None:
        """Those in a result's attributes, if it has any."""
        with suppress(KeyError, TypeError, ValueError):
            times, dates = zip(*json.loads(attributes[_ATTRIBUTE]), strict=True)
            return cls(np.array(times, float), np.array(dates, "M8"))
        return None

    def as_attributes(self) -> dict[str, str]:
        """What `recorded` reads."""
        pairs = zip(self.times.tolist(), self.dates.astype(str).tolist(), strict=True)
        return {_ATTRIBUTE: json.dumps(list(pairs))}

    @property
    def period(self) -> Any:
        """The length of the unit in which the dates are given."""
        return _in_seconds(shifted(self.dates[0], 1)) - _in_seconds(self.dates[0])

    def at(self, time: float) -> Any:
        """The moment for which a time stands, to the second."""
        count = _extended(time, self.times, self.dates.astype(np.int64))
        whole = np.array(math.floor(count + 1e-9)).astype(self.dates.dtype)[()]
        seconds = (_in_seconds(shifted(whole, 1)) - _in_seconds(whole)).astype(np.int64)
        return shifted(_in_seconds(whole), round(seconds * (count - whole.astype(np.int64))))

    def label(self, time: float) -> str:
        """The year, month or day in which a time falls, as the record has it."""
        return str(self.at(time).astype(self.dates.dtype))

    def time_of(self, moment: np.datetime64) -> float:
        """The time that stands for a moment."""
        whole = moment.astype(self.dates.dtype)
        start = _in_seconds(whole)
        share = (_in_seconds(moment) - start) / (_in_seconds(shifted(whole, 1)) - start)
        return _extended(whole.astype(np.int64) + share, self.dates.astype(np.int64), self.times)

    def agrees_with(self, finer: Self, end: float) -> bool:
        """Whether the two begin and end within half of one of these periods of each other."""
        drift = _UNEVENNESS * (self.at(end) - self.at(0))
        starts, ends = (abs(self.at(time) - finer.at(time)) for time in (0, end))
        return bool(starts < self.period / 2 and ends < self.period / 2 + drift)


def _replayed(scenario: Scenario) -> Iterator[tuple[Sequence[str], float]]:
    """The labels of each record that is taken in order, and the time for which each holds."""
    for _, part in parts_of(scenario):
        if not isinstance(part, Series | Field | YearlyMatrices) or part.order == "resample":
            continue
        if isinstance(part, Series):
            yield part._times_, part.interval
        elif isinstance(part, Field):
            yield part._on_(scenario.landscape).times, part.interval
        else:
            yield part._aligned_(scenario.landscape).years or (), 1


def _in_seconds(date: Any) -> Any:
    return date.astype("M8[s]")


def _extended(value: float, known: Any, results: Any) -> float:
    """Linear interpolation, carried on beyond both ends."""
    first = int(np.clip(np.searchsorted(known, value) - 1, 0, len(known) - 2))
    slope = (results[first + 1] - results[first]) / (known[first + 1] - known[first])
    return float(results[first] + slope * (value - known[first]))
