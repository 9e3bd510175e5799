"""Continuous time as a run of windows, inside which nothing jumps."""

from typing import NamedTuple, Self

import numpy as np

from propagule.arrays import Floats
from propagule.community.community import Community
from propagule.compiled.functions import machine_code
from propagule.environment import Signal
from propagule.environment.rates import SMOOTH
from propagule.parts.part import parts_of

# Times closer than this, relatively, are one moment: 60 × 0.05 is not quite 3.
SAME_MOMENT = 1 + 1e-12
# The most that a resource may change, per capita, while individuals see it as constant.
MOST_TURNOVER = 0.5
# Integration has stalled after this many steps in a row, each below this share of the duration.
STALLED_STEPS, STALLED_SHARE = 1_000_000, 1e-9


class Calendar(NamedTuple):
    """When windows end: on any of the (interval, phase) `cycles`, and at the `stops`."""

    cycles: Floats
    stops: Floats
    resolution: float
    smooth: bool

    @classmethod
    def of(cls, community: Community) -> Self:
        """A community's calendar."""
        scenario, environment, rule = community.scenario, community.environment, community.rule
        periods = [part._cycle() for _, part in parts_of(scenario) if isinstance(part, Signal)]
        resolution = scenario.resolution or min([0.05, *(period / 40 for period in periods)])
        smooth = bool(environment.calls[SMOOTH]) or (rule is not None and "time" in rule.needs)
        cycles = {(ticks.interval, ticks.phase) for ticks in environment.ticks}
        if community.individuals and (smooth or community.resources):
            cycles.add((resolution, 0.0))
        stops = {scenario.burn_in, scenario.end, *(x.introduced for x in community.species)}
        as_arrays = np.array(sorted(cycles), float).reshape(-1, 2), np.array(sorted(stops), float)
        return cls(*as_arrays, float(resolution), smooth)

    @property
    def longest_step(self) -> float:
        """The bound that keeps an integrator from stepping over a smooth rate's rise and fall."""
        return 10 * self.resolution if self.smooth else np.inf


@machine_code
def window_end(time: float, cycles: Floats, stops: Floats) -> float:
    """The end of the window that opens at `time`."""
    after, end = time * SAME_MOMENT, np.inf
    for index in range(len(cycles)):
        interval, phase = cycles[index, 0], cycles[index, 1] % cycles[index, 0]
        jump = (np.floor((after + phase) / interval) + 1) * interval - phase
        end = min(end, jump if jump > after else jump + interval)
    for stop in stops:
        # A stop keeps its exact time, since species enter on it.
        if time < stop <= end * SAME_MOMENT:
            return float(stop)
    return end


@machine_code
def ceiling(first: float, middle: float, last: float) -> float:
    """A bound on a smooth rate in a window, with eight times the margin that a parabola needs."""
    highest = max(first, middle, last)
    return 1.001 * highest + (highest - min(first, middle, last))
