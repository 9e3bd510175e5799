"""From runs to the invaders' rates, their errors, and whether they have settled.

Runs are independent, so their spread gives the standard error, and allows for autocorrelation.
"""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from propagule.analysis.invasion.growth_rates.averages import (
    SEGMENTS,
    Averages,
    after_burn_in,
    averages_of,
)
from propagule.analysis.invasion.growth_rates.rates import CONFIDENCE, ROUNDING
from propagule.analysis.invasion.growth_rates.runs import Runs
from propagule.arrays import Floats

Chosen = NDArray[np.bool_]

# With fewer runs than this, their spread is helped out by the spread within each.
_ENOUGH_RUNS = 8
# Drift within this many standard errors is chance.
_DRIFT_BY_CHANCE = 3
# Runs whose rates lie this many of their own errors apart are on different attractors.
_GAP_BETWEEN_ATTRACTORS = 6
# A patch's share has truly moved if it did so by this many errors; there may be thousands.
_SHIFT_BY_CHANCE = 6


class Growth:
    """Each run's growth, for each species in its best part of the landscape.

    Attributes:
        averages: By run and species; 0 where the rate is infinite.
        infinite: By run and species: −∞ or +∞ where the rate is, and otherwise 0.
        by_population: The averages for every part.
    """

    def __init__(self, runs: Runs) -> None:
        self.runs, self.random = runs, runs.long_run.random
        changes = runs.changes
        counted = after_burn_in(changes)
        died, leapt = (counted == -np.inf).any(axis=1), (counted == np.inf).any(axis=1)
        if self.random:
            # What befell one run would befall them all, given time.
            died, leapt = (np.tile(each.any(axis=0), (len(runs), 1)) for each in (died, leapt))
        self.infinite_by_population = np.where(died, -np.inf, np.where(leapt, np.inf, 0.0))
        finite = np.where(np.isfinite(changes) & ~(died | leapt)[:, None], changes, 0.0)
        self.by_population = averages_of(finite, runs.length, random=self.random)
        best = self._best_parts(self.by_population.rate + self.infinite_by_population)
        self.averages = Averages(*(np.take_along_axis(x, best, 1) for x in self.by_population))
        self.infinite = np.take_along_axis(self.infinite_by_population, best, 1)

    def doomed(self) -> list[int]:
        """The species that were wiped out now and then by chance, and not in every block."""
        if not self.random:
            return []
        always = (after_burn_in(self.runs.changes) == -np.inf).all(axis=(0, 1))
        always = np.logical_and.reduceat(always, self.runs.populations.first[:-1])
        wiped_out = self.infinite[0] == -np.inf
        return list(map(int, np.flatnonzero(wiped_out & ~always[: len(wiped_out)])))

    def attractors(self, invaders: list[int]) -> list[Chosen]:
        """The runs, in groups whose rates differ by far more than any one run's error."""
        rates = np.where(self.infinite, np.sign(self.infinite) * 1e300, self.averages.rate)
        noise = (self.averages.error + np.abs(self.averages.drift) * (not self.random)).max(axis=0)
        group = np.zeros(len(rates), dtype=np.int64)
        for species in invaders:
            order = np.argsort(rates[:, species])
            least = _GAP_BETWEEN_ATTRACTORS * noise[species] + 1e3 * rounding_of(self.runs)
            cuts = np.r_[0, np.cumsum(np.diff(rates[order, species]) > least)]
            group = np.unique(group * len(rates) + cuts[np.argsort(order)], return_inverse=True)[1]
        return [group == number for number in range(group.max() + 1)]

    def _best_parts(self, rates: Floats) -> NDArray[np.int64]:
        """By run and species, the population that grows fastest.

        Under chance the luckiest part would win, so each half of the runs chooses for the other.
        """
        if self.random and len(rates) > 1:
            even, odd = rates[::2].mean(axis=0), rates[1::2].mean(axis=0)
            rates = np.array([odd, even])[np.arange(len(rates)) % 2]
        owners = map(self.runs.populations.of_owner, range(len(self.runs.long_run.names)))
        return np.array([own.start + rates[:, own].argmax(axis=1) for own in owners]).T


class Estimate:
    """The rates in some of the runs, which are taken to be on one attractor.

    Attributes:
        rate, error: By species.
        drift: How much faster it grew late in the runs than early.
        drift_by_chance: The most of that which chance explains.
    """

    def __init__(self, growth: Growth, chosen: Chosen) -> None:
        self.growth, self.chosen, self.count = growth, chosen, int(chosen.sum())
        averages = growth.averages.of(chosen)
        infinite = growth.infinite[chosen]
        limit = np.where(infinite.min(axis=0) < 0, -np.inf, infinite.max(axis=0))
        self.rate = averages.rate.mean(axis=0) + limit
        self.error = self._error(averages.rate, averages.error) * (limit == 0)
        self.drift = averages.drift.mean(axis=0)
        if not growth.random:
            # Runs that approach from both sides must not cancel.
            self.drift = np.abs(averages.drift).mean(axis=0)
        # Each half has half of the data, and their difference has both halves' errors.
        self.drift_by_chance = _DRIFT_BY_CHANCE * self._error(averages.drift, 2 * averages.error)

    @cached_property
    def quantile(self) -> float:
        """The standard errors in half of a 99.5% interval."""
        freedom = self.count * (1 if self.count >= _ENOUGH_RUNS else SEGMENTS) - 1
        return float(stdtrit(freedom, CONFIDENCE))

    def bounds(self, error: Floats) -> tuple[Floats, Floats]:
        """The ends of each interval. A rate is below 0 only if that of every part is."""
        margin = self.quantile * error + rounding_of(self.growth.runs)
        lower, upper = self.rate - margin, self.rate + margin
        populations = self.growth.runs.populations
        if self.growth.random and populations.split:
            parts = self.growth.by_population.of(self.chosen)
            tops = parts.rate.mean(axis=0) + self.quantile * self._error(parts.rate, parts.error)
            tops += self.growth.infinite_by_population[0]
            upper = np.maximum(
                upper, np.maximum.reduceat(tops, populations.first[:-1])[: len(upper)]
            )
        return lower, upper

    def shifts(self, species: int) -> tuple[float, float]:
        """How fast the share of any patch is truly rising, and then falling, in logs.

        A share that rises marks a source that has not yet come to dominate the total. One that
        falls may mark a current that has not yet carried the invader off.
        """
        runs = self.growth.runs
        shifts = (runs.log_shares(species) - runs.log_shares(species, halfway=True))[self.chosen]
        spread = shifts.std(axis=0, ddof=min(self.count - 1, 1))
        by_chance = _SHIFT_BY_CHANCE * np.maximum(spread, np.median(spread)) / math.sqrt(self.count)
        if self.count < _ENOUGH_RUNS:
            by_chance = np.maximum(by_chance, _SHIFT_BY_CHANCE * math.sqrt((spread**2).mean()))
        mean, half = shifts.mean(axis=0), runs.length / 2
        return max((mean - by_chance).max(), 0) / half, max((-mean - by_chance).max(), 0) / half

    def _error(self, values: Floats, within: Floats) -> Floats:
        variance = values.var(axis=0, ddof=min(self.count - 1, 1))
        if self.count < _ENOUGH_RUNS:
            # Pooled by their degrees of freedom, unless the runs differ by more than that allows.
            inside, between = self.count * (SEGMENTS - 1), self.count - 1
            pooled = (inside * (within**2).mean(axis=0) + between * variance) / (inside + between)
            variance = np.maximum(pooled, variance)
        error: Floats = np.sqrt(variance / self.count)
        return error


def rounding_of(runs: Runs) -> float:
    """A rate that cannot be told from 0, in the scenario's units of time."""
    return ROUNDING / runs.trial.time_scale
