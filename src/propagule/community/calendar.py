"""Continuous time as a run of windows, inside which no rate jumps and no pulse can hide."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from propagule.arrays import Floats
from propagule.community.community import Community
from propagule.community.timing import functions_of_time
from propagule.compiled.functions import machine_code
from propagule.environment.time_course.declarations import declared_periods
from propagule.environment.time_course.pulses import Pulses

# Times closer than this, relatively, are one moment: 60 × 0.05 is not quite 3.
SAME_MOMENT = 1 + 1e-12
# The most that a resource may change, per capita, while individuals see it as constant.
MOST_TURNOVER = 0.5
# Integration has stalled after this many steps in a row, each below this share of the duration.
STALLED_STEPS, STALLED_SHARE = 1_000_000, 1e-9
# The default resolution is this, or less so as to put this many windows in a declared period.
_RESOLUTION, _WINDOWS_IN_PERIOD = 0.05, 40
# An integrator's step may span this many resolutions, since it looks at the rates along the way.
_WINDOWS_IN_STEP = 10
# A pulse that may come at any time is met by this many steps, or windows of individuals.
_STEPS_IN_PULSE, _WINDOWS_IN_PULSE = 2, 8
# The points in a panel of a quadrature, which is then exact for polynomials up to degree 7.
_GAUSS_POINTS = 4


class Calendar:
    """When windows end: on any of the (interval, phase) `cycles`, and at the stops.

    Attributes:
        resolution: For individuals, how often resources and the ceilings of rates are renewed.
        smooth: Whether any rate changes within a window.
        longest_step: The bound that keeps an integrator from stepping over a rise and fall.
    """

    def __init__(self, community: Community) -> None:
        scenario, environment = community.scenario, community.environment
        functions = list(functions_of_time(community))
        periods = [period for function in functions for period in declared_periods(function)]
        self.resolution = float(
            scenario.resolution
            or min([_RESOLUTION, *(period / _WINDOWS_IN_PERIOD for period in periods)])
        )
        self.smooth = bool(functions)
        self._pulses = Pulses(functions if scenario.time == "continuous" else [], scenario.end)
        narrowest = self._pulses.unpredictable
        longest_step = min(_WINDOWS_IN_STEP * self.resolution, narrowest / _STEPS_IN_PULSE)
        self.longest_step = longest_step if self.smooth else np.inf
        cycles = {(ticks.interval, ticks.phase) for ticks in environment.ticks}
        if community.individuals and (self.smooth or community.resources):
            cycles.add((min(self.resolution, narrowest / _WINDOWS_IN_PULSE), 0.0))
        self.cycles = np.array(sorted(cycles | self._pulses.cycles), float).reshape(-1, 2)
        introductions = (species.introduced for species in community.species)
        self._appointments = np.array([scenario.burn_in, scenario.end, *introductions], float)
        self._stops, self._complete_until = self._appointments, -np.inf

    def stops_until(self, time: float) -> Floats:
        """The stops in order, complete for every window that opens by this time."""
        if time * SAME_MOMENT >= self._complete_until:
            breaks, self._complete_until = self._pulses.stops_until(time * SAME_MOMENT)
            self._stops = np.union1d(self._appointments, breaks)
        return self._stops

    def pulses_between(self, start: float, end: float) -> Floats:
        """The jumps and turns of functions of time, in order."""
        return self._breaks_between(start, end, self._pulses.cycles)

    def quadrature(
        self, start: float, end: float, longest: float, fewest: int = 1
    ) -> tuple[Floats, Floats]:
        """Times and weights that integrate any rate from `start` to `end`, jumps and all.

        Each window is cut into panels, at least the `fewest` and none over the `longest`.
        If that is infinite, what is integrated holds still in a window, and one time is enough.
        """
        edges = np.r_[start, self._breaks_between(start, end, self.cycles.tolist()), end]
        lengths = np.diff(edges)
        panels = np.maximum(np.ceil(lengths / longest / SAME_MOMENT), fewest).astype(np.int64)
        widths = np.repeat(lengths / panels, panels)
        number = np.arange(len(widths)) - np.repeat(np.cumsum(panels) - panels, panels)
        starts = np.repeat(edges[:-1], panels) + number * widths
        nodes, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS if longest < np.inf else 1)
        times = starts[:, None] + np.outer(widths, (nodes + 1) / 2)
        return times.ravel(), np.outer(widths, weights / 2).ravel()

    def _breaks_between(
        self, start: float, end: float, cycles: Iterable[Sequence[float]]
    ) -> Floats:
        breaks = [np.setdiff1d(self.stops_until(end), self._appointments)]
        for interval, phase in cycles:
            first, last = (math.ceil((time + phase) / interval) for time in (start, end))
            breaks.append(np.arange(first, last) * interval - phase)
        times = np.unique(np.concatenate(breaks))
        times = times[(times > start) & (times * SAME_MOMENT < end)]
        distinct: Floats = times[times > np.r_[start, times[:-1]] * SAME_MOMENT]
        return distinct


@machine_code
def window_end(time: float, cycles: Floats, stops: Floats) -> float:
    """The end of the window that opens at `time`."""
    after, end = time * SAME_MOMENT, np.inf
    for index in range(len(cycles)):
        interval, phase = cycles[index, 0], cycles[index, 1] % cycles[index, 0]
        jump = (np.floor((after + phase) / interval) + 1) * interval - phase
        end = min(end, jump if jump > after else jump + interval)
    following = np.searchsorted(stops, time, side="right")
    # A stop keeps its exact time, since species enter on it.
    if following < len(stops) and stops[following] <= end * SAME_MOMENT:
        return float(stops[following])
    return end


@machine_code
def ceiling(first: float, middle: float, last: float) -> float:
    """A bound on a smooth rate in a window, with eight times the margin that a parabola needs."""
    highest = max(first, middle, last)
    return 1.001 * highest + (highest - min(first, middle, last))
