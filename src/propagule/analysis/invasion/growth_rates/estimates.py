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
    RunAverages,
    after_burn_in,
    averages_of,
    mean_of,
)
from propagule.analysis.invasion.growth_rates.rates import CONFIDENCE, ROUNDING
from propagule.analysis.invasion.growth_rates.record import Finding, RecordedRuns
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

    def __init__(self, runs: RecordedRuns) -> None:
        self.runs, self.random = runs, runs.long_run.random
        changes = runs.changes
        infinite = np.zeros_like(changes[:, 0])
        if not np.isfinite(changes).all():
            counted = after_burn_in(changes)
            died, leapt = (counted == -np.inf).any(axis=1), (counted == np.inf).any(axis=1)
            if self.random:
                # What befell one run would befall them all, given time.
                died, leapt = (each | each.any(axis=0) for each in (died, leapt))
            infinite = np.where(died, -np.inf, np.where(leapt, np.inf, 0.0))
            changes = np.where(np.isfinite(changes) & ~(died | leapt)[:, None], changes, 0.0)
        self.infinite_by_population = infinite
        self.by_population = averages_of(changes, runs.length, random=self.random)
        self._best: NDArray[np.int64] | None = None
        if runs.populations.split:
            self._best = self._best_parts(self.by_population.rate + infinite)
        self.averages = RunAverages(*map(self._in_best_parts, self.by_population))
        self.infinite = self._in_best_parts(infinite)

    def doomed(self) -> list[int]:
        """The species that were wiped out now and then by chance, and not in every block."""
        if not self.random:
            return []
        always = (after_burn_in(self.runs.changes) == -np.inf).all(axis=(0, 1))
        always = np.logical_and.reduceat(always, self.runs.populations.first[:-1])
        wiped_out = self.infinite[0] == -np.inf
        return list(map(int, np.flatnonzero(wiped_out & ~always[: len(wiped_out)])))

    def differ(self, invaders: list[int]) -> Finding:
        """Whether some runs' rates differ by far more than any one run's error."""
        rates, least = self._rates_and_least_gaps
        gaps = np.diff(np.sort(rates[:, invaders], axis=0), axis=0)
        return np.asarray((gaps > least[invaders]).any(axis=(0, 1)))

    def attractors(self, invaders: list[int]) -> list[Chosen]:
        """The runs of one scenario, in groups that `differ`."""
        rates, least = self._rates_and_least_gaps
        group = np.zeros(len(rates), dtype=np.int64)
        for species in invaders:
            order = np.argsort(rates[:, species])
            cuts = np.r_[0, np.cumsum(np.diff(rates[order, species]) > least[species])]
            group = np.unique(group * len(rates) + cuts[np.argsort(order)], return_inverse=True)[1]
        return [group == number for number in range(group.max() + 1)]

    @cached_property
    def _rates_and_least_gaps(self) -> tuple[Floats, Floats]:
        rates = np.where(self.infinite, np.sign(self.infinite) * 1e300, self.averages.rate)
        noise = (self.averages.error + np.abs(self.averages.drift) * (not self.random)).max(axis=0)
        return rates, _GAP_BETWEEN_ATTRACTORS * noise + 1e3 * rounding_of(self.runs)

    def _in_best_parts(self, values: Floats) -> Floats:
        if self._best is None:
            return values[:, : len(self.runs.long_run.names)]
        return np.take_along_axis(values, self._best, 1)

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
        self.rate = mean_of(averages.rate) + limit
        self.error = self._error(averages.rate, averages.error) * (limit == 0)
        self.drift = mean_of(averages.drift)
        if not growth.random:
            # Runs that approach from both sides must not cancel.
            self.drift = mean_of(np.abs(averages.drift))
        # Each half has half of the data, and their difference has both halves' errors.
        self.drift_by_chance = _DRIFT_BY_CHANCE * self._error(averages.drift, 2 * averages.error)

    @cached_property
    def quantile(self) -> float:
        """The standard errors in half of a 99.5% interval."""
        freedom = self.count * (1 if self.count >= _ENOUGH_RUNS else SEGMENTS) - 1
        return float(stdtrit(freedom, CONFIDENCE))

    def with_drift(self, error: Floats, rising: Floats | float = 0.0) -> Floats:
        """Drift that chance does not explain is added to an error, as is a rising share."""
        drift = np.abs(self.drift)
        if self.growth.random:
            drift *= drift > self.drift_by_chance
        return np.asarray(np.sqrt(error**2 + drift**2 + rising**2))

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

    def shifts(self, species: int) -> Floats:
        """How fast the share of any patch is truly rising, and then falling, in logs.

        A share that rises marks a source that has not yet come to dominate the total. One that
        falls may mark a current that has not yet carried the invader off.
        """
        runs = self.growth.runs
        shifts = (runs.log_shares(species) - runs.log_shares(species, halfway=True))[self.chosen]
        spread = shifts.std(axis=0, ddof=min(self.count - 1, 1))
        typical = np.maximum(spread, np.median(spread, axis=0))
        by_chance = _SHIFT_BY_CHANCE * typical / math.sqrt(self.count)
        if self.count < _ENOUGH_RUNS:
            by_chance = np.maximum(by_chance, _SHIFT_BY_CHANCE * np.sqrt(mean_of(spread**2)))
        mean = mean_of(shifts)
        beyond_chance = np.array([mean - by_chance, -mean - by_chance])
        return np.asarray(beyond_chance.max(axis=1, initial=0) / (runs.length / 2))

    def _error(self, values: Floats, within: Floats) -> Floats:
        variance = mean_of((values - mean_of(values)) ** 2) * self.count / max(self.count - 1, 1)
        if self.count < _ENOUGH_RUNS:
            # Pooled by their degrees of freedom, unless the runs differ by more than that allows.
            inside, between = self.count * (SEGMENTS - 1), self.count - 1
            pooled = (inside * mean_of(within**2) + between * variance) / (inside + between)
            variance = np.maximum(pooled, variance)
        error: Floats = np.sqrt(variance / self.count)
        return error


def rounding_of(runs: RecordedRuns) -> float:
    """A rate that cannot be told from 0, in the scenario's units of time."""
    return ROUNDING / runs.trial.time_scale
