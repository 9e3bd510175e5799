"""A scenario with every rate held at its mean over time, patch by patch."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.community import Community
from propagule.community.calendar import Calendar
from propagule.community.timing import timing_of
from propagule.compiled.calls import Call, Program
from propagule.compiled.elementwise import Elementwise, Whole, same
from propagule.environment.rates import JUMPING, PER_REPLICATE, SMOOTH, CurrentRate
from propagule.runs.engines import fast_engine
from propagule.scenarios import Scenario

# Random rates are averaged over about so many values, and aperiodic ones over so many cycles.
_VALUES, _CYCLES = 2e7, 64
# What a moment costs beside its values, counted in values.
_OVERHEAD = 400
# For quadrature, a cycle and each side of a pulse are cut into at least this many panels.
_PANELS_IN_CYCLE, _PANELS_IN_PULSE = 16, 6
# The values worked out between pauses, at which Ctrl-C gets its turn.
_BURST_VALUES = 2e7


class Moments(NamedTuple):
    """Times in order, and the share of a mean that each stands for."""

    times: Floats
    weights: Floats


def varying_rates(community: Community) -> list[CurrentRate]:
    """The rates that change in time."""
    return [rate for rate in community.environment.by_path.values() if rate.variation >= JUMPING]


def is_random(community: Community) -> bool:
    """Whether replicates meet different rates or dispersal."""
    return community.environment.is_random or any(
        species.dispersal.random for species in community.species
    )


def averaging_moments(community: Community) -> Moments:
    """The run itself if there is a trend; otherwise whole periods, or else many cycles."""
    scenario, timing, calendar = community.scenario, timing_of(community), Calendar(community)
    discrete, span = scenario.time == "discrete", float(scenario.end)
    in_cycle = timing.longest_cycle / _PANELS_IN_CYCLE or math.inf
    panel = min(calendar.longest_step, in_cycle) if calendar.smooth else math.inf
    has_trend, drawn = timing.last_event > 0, community.environment.memory > 0
    cut_short = timing.period is None and not has_trend
    if (drawn and not has_trend) or cut_short:
        moments_per_time = 1.0 if discrete else 4 / panel + (1 / calendar.cycles[:, 0]).sum()
        span = max(span, _VALUES / _cost(community) / (moments_per_time or math.inf))
    if timing.period:
        span = timing.period * (math.ceil(span / timing.period) if drawn else 1)
    elif cut_short:
        span = max(span, _CYCLES * timing.longest_cycle)
    if discrete:
        times, weights = np.arange(math.ceil(span), dtype=float), np.ones(math.ceil(span))
    else:
        fewest = _PANELS_IN_PULSE if calendar.pulses_between(0.0, span).size else 1
        times, weights = calendar.quadrature(0.0, span, panel, fewest)
    if cut_short:
        # Weights that taper to 0, so that a cycle that ends part-way leaves no bias.
        weights = weights * np.sin(np.pi * (times + discrete / 2) / span) ** 4
    return Moments(times, weights)


class ConstantEnvironment:
    """An `engine` whose rates are overwritten, as soon as they are worked out, with their means."""

    def __init__(self, scenario: Scenario, moments: Moments) -> None:
        held, sampled = Community(scenario), Community(scenario)
        self._means = [np.zeros_like(rate.values) for rate in varying_rates(held)]
        for rate, mean in zip(varying_rates(held), self._means, strict=True):
            held.environment.calls[rate.variation].append(Elementwise(same, rate.values, mean))
        self.engine = fast_engine(held, forgiving=True)

        self._environment = environment = sampled.environment
        self._position, share = np.zeros(1, np.int64), np.zeros(1)
        self._count, self._burst = len(moments.times), math.ceil(_BURST_VALUES / _cost(sampled))
        # Each moment's share of the weight so far. A running mean never leaves the rate's range.
        shares = moments.weights / np.cumsum(moments.weights)
        clock = (environment.clock.time, environment.clock.held)
        calls = [
            Call(_next_moment, moments.times, shares, self._position, *clock, share),
            *environment.calls[JUMPING],
            *environment.calls[SMOOTH],
        ]
        for rate, mean in zip(varying_rates(sampled), self._means, strict=True):
            calls.append(Elementwise(_running_mean, mean, mean, rate.values, Whole(share)))
        self._opening = Program(environment.calls[PER_REPLICATE], forgiving=True)
        self._averaging = Program(calls, forgiving=True)

    def find_means(self, seed: int, replicate: int) -> Iterator[None]:
        """Find the means in a replicate's landscape, pausing now and then."""
        self._environment.start(seed, replicate)
        self._opening.run()
        for array in (self._position, *self._means):
            array[:] = 0
        for done in range(0, self._count, self._burst):
            self._averaging.run(min(self._burst, self._count - done))
            yield


def _cost(community: Community) -> int:
    return _OVERHEAD + 4 * sum(rate.values.size for rate in varying_rates(community))


def _next_moment(
    times: Floats, shares: Floats, position: Integers, time: Floats, held: Floats, share: Floats
) -> None:
    time[0] = held[0] = times[position[0]]
    share[0] = shares[position[0]]
    position[0] += 1


def _running_mean(mean: float, value: float, share: Floats) -> float:
    return float(mean + (value - mean) * share[0])
