"""A curve's period, found by sampling it from well within a run's length to far beyond.

A curve that repeats crosses any level again one period later. So the times between crossings are
the candidates, and the shortest by which every sample can be shifted unchanged is the period.
"""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from propagule.arrays import Floats
from propagule.environment.rates import CLOCK
from propagule.environment.time_course.breaks import HALVINGS, OFF_ROUND, SAMPLES
from propagule.environment.time_course.curves import Curve
from propagule.errors import ScenarioError

# Sampling reaches at least this far, which shows any period up to half as long.
HORIZON = 2**20
# In continuous time each scan is this many times as long, and as coarse, as the one before.
_WIDENING = 32
# Values that differ by less than this share of the curve's range are the same.
_SAME_VALUE = 1e-7
# Times are known to this relative error, which matters where a curve is steep.
_TIME_ERROR = 1e-14
# Limits on the search: crossings taken from one scan, and candidates tried against all samples.
_CROSSINGS, _TRIALS = 2048, 16
# A candidate that fails at less than this share of samples has missed only a rarer event.
_RARE = 0.01
# Cycles share a period if their ratio is, within this error, a fraction with such a denominator.
_RATIO_ERROR, _LARGEST_DENOMINATOR = 1e-12, 10_000
# Levels, as shares of the range, that a run must cross to have met all that a curve does.
_LEVELS = (0.05, 0.5, 0.95)


class Recurrence(NamedTuple):
    """How a curve repeats.

    Attributes:
        period: 0 if it is constant, and None if it does not repeat exactly from time 0.
        longest_cycle: The period, or else the longest wait for its highs and lows to return.
        last_event: The time of its last one-off change: 0 if none, infinite if it drifts for ever.
    """

    period: float | None
    longest_cycle: float
    last_event: float = 0.0


@lru_cache(maxsize=4096)
def period_of(curve: Curve, duration: float | None) -> float | None:
    """The period, as `Recurrence` has it. `duration` is the run's, or None in discrete time."""
    return _Samples(curve, duration).period()


@lru_cache(maxsize=4096)
def recurrence_of(curve: Curve, duration: float | None) -> Recurrence:
    """The same, with what can be said of a curve that has no period."""
    period = period_of(curve, duration)
    if period is not None:
        return Recurrence(period, period)
    samples = _Samples(curve, duration)
    if not samples.finite:
        return Recurrence(None, 0.0, np.inf)
    late = _Samples(curve, duration, start=samples.horizon, tolerance=samples.tolerance)
    eventual = late.period()
    if eventual is not None:
        last_event = samples.last_departure(eventual, late)
        return Recurrence(None, max(eventual, last_event), last_event)
    wait = samples.longest_wait()
    return Recurrence(None, wait) if wait < np.inf else Recurrence(None, 0.0, np.inf)


@lru_cache(maxsize=4096)
def checked_period(curve: Curve) -> float | None:
    """The period that a formula declares for its own use of time, checked on a few cycles."""
    period = curve.declaration.period_given(curve.parameters)
    if period is None or curve.declaration.smooth:
        return period
    held, times = curve.with_parameters_held(), period * np.arange(1, 2**12) * OFF_ROUND / 500
    values = held(times)
    differs = _differ(held, times + period, values, _SAME_VALUE * np.ptp(values), times + period)
    if np.isfinite(values).all() and differs.any():
        time = times[differs.argmax()]
        raise ScenarioError(
            f"{curve.formula.__name__}() declares a period of {period:g}, but its values at "
            f"times {time:g} and {time + period:g} differ."
        )
    return period


def declared_common_period(curve: Curve) -> float | None:
    """The period that follows from declarations alone, if every use of the time has one."""
    periods: list[float | None] = []
    arguments = list(curve.arguments)
    while arguments:
        argument = arguments.pop()
        if isinstance(argument, tuple):
            arguments += argument
        elif isinstance(argument, Curve):
            periods.append(declared_common_period(argument))
        elif argument is CLOCK:
            periods.append(checked_period(curve))
    return common_period(periods, whole_steps=False)


def common_period(periods: Iterable[float | None], *, whole_steps: bool) -> float | None:
    """The least common multiple, if that is no longer than an analysis could follow."""
    lengths = set(periods) - {0.0}
    if not lengths:
        return 0.0
    cycles = sorted(length for length in lengths if length is not None)
    if len(cycles) < len(lengths):
        return None
    unit = 1.0 if whole_steps else cycles[-1]
    multiple = 1
    for cycle in cycles:
        ratio = Fraction(unit / cycle if unit > cycle else cycle / unit)
        simple = ratio.limit_denominator(_LARGEST_DENOMINATOR)
        if abs(simple - ratio) > _RATIO_ERROR * ratio:
            return None
        multiple = math.lcm(multiple, simple.denominator if unit > cycle else simple.numerator)
    reasonable = max(HORIZON if whole_steps else _LARGEST_DENOMINATOR * unit, cycles[-1])
    return multiple * unit if multiple * unit <= reasonable else None


class _Samples:
    """A curve at each step, or in continuous time on scans from fine and short to coarse."""

    def __init__(
        self, curve: Curve, duration: float | None, start: float = 0.0, tolerance: float = 0.0
    ) -> None:
        self.curve, self.discrete = curve, duration is None
        self.scans = [(start + times, curve(start + times)) for times in _scan_times(duration)]
        self.horizon = float(np.ceil(self.scans[-1][0][-1]))
        self.low = float(np.min([values.min() for _, values in self.scans]))
        self.high = float(np.max([values.max() for _, values in self.scans]))
        self.finite = bool(np.isfinite(self.high - self.low))
        rounding = 8 * np.spacing(max(abs(self.low), abs(self.high)))
        self.tolerance = tolerance or max(_SAME_VALUE * (self.high - self.low), rounding)

    def period(self) -> float | None:
        if not self.finite:
            return None
        if self.high - self.low <= self.tolerance:
            return 0.0
        crossings = np.unique(np.concatenate([self._rises(*scan) for scan in self.scans]))
        if len(crossings) < 2:
            return None
        first = crossings[0]
        waits = crossings[1:] - first
        period = self._shortest_of(waits[waits > 1e3 * _TIME_ERROR * first], first)
        if period is None or self.discrete:
            return period
        # Narrow pulses can slip between samples, so this may still be several periods.
        fractions = period / np.arange(2, _CROSSINGS)
        return self._shortest_of(fractions, first) or period

    def last_departure(self, period: float, late: "_Samples") -> float:
        """The time from which the curve does what it does at `late` times."""
        shift = period * np.ceil(self.horizon / period) if period else late.horizon
        last = 0.0
        for times, values in self.scans:
            departs = np.flatnonzero(self._differ(times + shift, values, shift))
            if departs.size:
                last = max(last, times[min(departs[-1] + 1, len(times) - 1)])
        return float(last)

    def longest_wait(self) -> float:
        """The longest time between crossings of a level; infinite if they come to an end."""
        longest = 0.0
        for share in _LEVELS:
            level = self.low + share * (self.high - self.low)
            waits = []
            for times, values in self.scans:
                crossings = times[np.flatnonzero(np.diff(values > level))]
                wait = np.diff(np.r_[times[0], crossings, times[-1]]).max()
                waits.append(wait if wait < (times[-1] - times[0]) / 4 else np.inf)
            # A coarse scan misses crossings, so it only tells whether they go on.
            longest = max(longest, min(waits) if waits[-1] < np.inf else np.inf)
        return float(longest)

    def _rises(self, times: Floats, values: Floats) -> Floats:
        """The first times at which a scan rises through a level near the middle of the range."""
        level = self.low + OFF_ROUND * (self.high - self.low)
        above = values > level
        cells = np.flatnonzero(above[1:] & ~above[:-1])[:_CROSSINGS]
        early, late = times[cells], times[cells + 1]
        for _ in range(0 if self.discrete else HALVINGS):
            middle = (early + late) / 2
            if ((middle == early) | (middle == late)).all():
                break
            risen = self.curve(middle) > level
            early, late = np.where(risen, early, middle), np.where(risen, middle, late)
        return late

    def _shortest_of(self, candidates: Floats, measured_at: float) -> float | None:
        """The shortest candidate that is a period. Each failure rules out others cheaply."""
        telling: list[float] = []
        for _ in range(_TRIALS):
            for time in telling:
                expected = np.repeat(self.curve(np.array([time])), len(candidates))
                candidates = candidates[~self._differ(time + candidates, expected, measured_at)]
            if not candidates.size:
                break
            period = _rounded(float(candidates.min()), measured_at)
            failures, share = self._failures(period, measured_at)
            if not failures.size:
                return period
            candidates = candidates[candidates > candidates.min()]
            typical = failures[len(failures) // 2]
            telling += [typical, typical + period]
            if share < _RARE:
                cycles = np.unique(np.round((failures - failures[0]) / period))
                candidates = np.r_[candidates, period * cycles[cycles > 1][:_CROSSINGS]]
        return None

    def _failures(self, period: float, measured_at: float) -> tuple[Floats, float]:
        """The times that do not repeat, until they span a few periods, and their share then."""
        failures, share = np.zeros(0), 0.0
        for times, values in self.scans:
            # After very many cycles the phase itself is rounded.
            blur = (self.high - self.low) * min(_TIME_ERROR * times[-1] / period, _RARE)
            differs = self._differ(times + period, values, measured_at, blur)
            if differs.any():
                failures, share = np.r_[failures, times[differs]], float(differs.mean())
                if np.ptp(failures) > 4 * period:
                    break
        return failures, share

    def _differ(
        self, times: Floats, expected: Floats, measured_at: float, blur: float = 0.0
    ) -> np.ndarray:
        scale = None if self.discrete else times + measured_at
        return _differ(self.curve, times, expected, self.tolerance + blur, scale)


def _scan_times(duration: float | None) -> Iterator[Floats]:
    if duration is None:
        yield np.arange(float(HORIZON))
        return
    shares = (np.arange(SAMPLES) + OFF_ROUND) / (SAMPLES + OFF_ROUND)
    yield shares * duration / _WIDENING**2
    span = duration
    while span < max(HORIZON, duration * _WIDENING) * _WIDENING:
        yield shares * span
        span *= _WIDENING


def _differ(
    curve: Curve, times: Floats, expected: Floats, tolerance: float, scale: Floats | None
) -> np.ndarray:
    """Where the curve is not as expected, even within the rounding of times of this `scale`."""
    values = curve(times)
    gaps = np.abs(values - expected)
    differs = ~(gaps <= tolerance)
    if scale is not None and differs.any():
        doubtful, error = times[differs], _TIME_ERROR * scale[differs]
        nearby = np.array([curve(doubtful - error), curve(doubtful + error)])
        leeway = np.abs(nearby - values[differs]).max(axis=0)
        differs[differs] = ~(gaps[differs] <= tolerance + leeway)
    return differs


def _rounded(period: float, measured_at: float) -> float:
    """The simple fraction that a measured period is within rounding of, if there is one."""
    simple = float(Fraction(period).limit_denominator(_LARGEST_DENOMINATOR))
    return simple if abs(simple - period) <= _TIME_ERROR * (period + measured_at) else period
