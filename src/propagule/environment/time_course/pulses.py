"""The times at which a run in continuous time must stop so as to step over no pulse."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from propagule.arrays import Floats
from propagule.environment.rates import Derivation
from propagule.environment.time_course.breaks import OFF_ROUND, SAMPLES, Breaks, breaks_of
from propagule.environment.time_course.curves import Curve, curves_in, distinct_patches
from propagule.environment.time_course.declarations import declaration_of
from propagule.environment.time_course.periods import declared_common_period, period_of

# A period longer than the run is scanned as finely as the run, but in no more scans than this.
_MOST_SCANS = 32
# A period with more breaks is cheaper to treat as irregular than to search at every step.
_MOST_BREAKS = 2000
# Past the duration, scans keep this many samples in the narrowest pulse that they remember,
# and remember one until the time has grown by this factor.
_SAMPLES_IN_PULSE, _REMEMBERED_FOR = 4, 64
# Jumps are found to the last bits. Turns are only as exact as their pulse's edges are sharp.
_SAME_JUMP, _SAME_TURN = 1e-9, 0.25


class _Pattern(NamedTuple):
    """A curve's breaks in one period, or if it has none then within the duration."""

    curve: Curve
    period: float | None
    breaks: Breaks


class Pulses:
    """The jumps and turns of functions of time.

    Attributes:
        cycles: An (interval, phase) for each that repeats.
        unpredictable: The width of the narrowest pulse whose timing is left to chance or to the
            densities, so that only short steps can find it; infinite if there is none.
    """

    def __init__(self, derivations: Iterable[Derivation], duration: float) -> None:
        self.cycles: set[tuple[float, float]] = set()
        self.unpredictable = math.inf
        self._duration = duration
        self._declared: set[float] = set()
        self._irregular: dict[Curve, _Scanner] = {}
        for derivation in derivations:
            if not declaration_of(derivation.formula).smooth:
                self._add_declared(derivation)
                self._add_sampled(derivation)

    def stops_until(self, time: float) -> tuple[Floats, float]:
        """The breaks that do not repeat, and a time past this one up to which all are listed."""
        stops, complete = [np.array(list(self._declared))], math.inf
        for scanner in self._irregular.values():
            scanner.scan_past(time)
            stops += scanner.stops
            complete = min(complete, scanner.reached)
        return np.concatenate(stops), complete

    def _add_sampled(self, derivation: Derivation) -> None:
        few, rest = distinct_patches(derivation)
        patterns = [self._pattern_in(derivation, patch) for patch in few]
        fullest = max(patterns, key=lambda pattern: len(pattern.breaks.times))
        # Patches mostly differ in how much a rate varies, not in when.
        if not all(_is_within(pattern, fullest) for pattern in patterns):
            patterns += [self._pattern_in(derivation, patch) for patch in rest]
        for pattern in patterns:
            if pattern.period is None:
                self._irregular.setdefault(pattern.curve, _Scanner(pattern.curve, self._duration))
            elif pattern is fullest or not _is_within(pattern, fullest):
                self.cycles |= {(pattern.period, -time) for time in pattern.breaks.times.tolist()}

    def _add_declared(self, derivation: Derivation) -> None:
        declaration = declaration_of(derivation.formula)
        for values in declaration.values_in(derivation):
            period, jumps = declaration.period_given(values), declaration.jumps_given(values)
            if period is None:
                self._declared.update(jumps)
            else:
                self.cycles |= {(period, -time) for time in jumps}

    def _pattern_in(self, derivation: Derivation, patch: int) -> _Pattern:
        """A patch's pattern. If that changes with what is unknown, note how narrow pulses get."""
        patterns = [self._pattern(curve) for curve in curves_in(derivation, patch)]
        fullest = max(patterns, key=lambda each: (len(each.breaks.times), each.period is None))
        if not all(_is_within(pattern, fullest) for pattern in patterns):
            self.unpredictable = min(
                self.unpredictable, *(each.breaks.narrowest for each in patterns)
            )
        return fullest

    def _pattern(self, curve: Curve) -> _Pattern:
        period = declared_common_period(curve)
        if period is None:
            period = period_of(curve, self._duration)
        if period == 0:
            return _Pattern(curve, 0.0, Breaks(np.zeros(0), np.zeros(0), math.inf))
        if period is not None:
            scans = min(math.ceil(period / self._duration), _MOST_SCANS)
            edges = (period * (OFF_ROUND + np.linspace(0, 1, scans + 1))).tolist()
            found = [breaks_of(curve, *edges[scan : scan + 2]) for scan in range(scans)]
            jumps, turns, widths = zip(*found, strict=True)
            breaks = Breaks(np.concatenate(jumps), np.concatenate(turns), min(widths))
            if len(breaks.times) <= _MOST_BREAKS:
                return _Pattern(curve, period, breaks)
        return _Pattern(curve, None, breaks_of(curve, 0.0, self._duration))


class _Scanner:
    """Finds a curve's breaks as a run comes to them, in scans that do not depend on the run."""

    def __init__(self, curve: Curve, duration: float) -> None:
        self.stops: list[Floats] = []
        self.reached = 0.0
        self._curve, self._duration = curve, duration
        # By the time at which a scan ended, the narrowest pulse in it.
        self._widths: dict[float, float] = {}

    def scan_past(self, time: float) -> None:
        while self.reached <= time:
            start = self.reached
            self._widths = {
                seen: width
                for seen, width in self._widths.items()
                if seen * _REMEMBERED_FOR > start
            }
            narrowest = min(self._widths.values(), default=math.inf)
            length = min(start, narrowest * SAMPLES / _SAMPLES_IN_PULSE)
            self.reached = start + max(length, self._duration)
            breaks = breaks_of(self._curve, start, self.reached)
            # Ending a window here keeps it from reaching into time that is not yet scanned.
            self.stops.append(np.r_[breaks.times, self.reached])
            self._widths[self.reached] = breaks.narrowest


def _is_within(pattern: _Pattern, other: _Pattern) -> bool:
    """Whether stopping at the other's breaks also serves this pattern."""
    mine, theirs = pattern.breaks, other.breaks
    if not mine.times.size:
        return True
    return (
        pattern.period == other.period
        and _all_near(mine.jumps, theirs.jumps, _SAME_JUMP * mine.times[-1])
        and _all_near(mine.turns, theirs.times, _SAME_TURN * min(mine.narrowest, mine.times[-1]))
    )


def _all_near(times: Floats, others: Floats, tolerance: float) -> bool:
    others = np.r_[-np.inf, np.sort(others), np.inf]
    after = np.searchsorted(others, times)
    return bool((np.minimum(others[after] - times, times - others[after - 1]) <= tolerance).all())
