"""Have the runs settled? Residents must hold steady, and invaders grow as fast late as early."""

import math

import numpy as np

from propagule.analysis.invasion.growth_rates.averages import mean_and_error
from propagule.analysis.invasion.growth_rates.estimates import Estimate, Growth, rounding_of
from propagule.analysis.invasion.growth_rates.runs import Runs
from propagule.analysis.invasion.growth_rates.trends import ROUGHLY_STEADY, Trends
from propagule.analysis.invasion.long_run import Group
from propagule.analysis.invasion.trials.populations import FLOORED

# Drift is negligible below this share of the precision, or of a rate whose sign is all that counts.
_DRIFT_IN_PRECISION, _DRIFT_IN_RATE = 1 / 4, 1 / 20
# It is also negligible below this share of the standard error.
_DRIFT_IN_ERROR = 1 / 2
# Under chance, this share of the runs may look unsteady without being so, and the residents' mean
# growth may lie this many standard errors from 0.
_UNSTEADY_BY_CHANCE, _GROWTH_BY_CHANCE = 0.1, 3
# A patch is being emptied if its log share falls by this much in the later half of the runs.
_EMPTYING = 1.0


class Settling:
    """The runs as they stand.

    Args:
        precise: The invaders whose rate is wanted to the `precision`, and not only in sign.
        aided: Those that were started on their stable distribution.

    Attributes:
        estimates: One for each attractor that the residents have reached.
        rising, falling: By species, the fastest rates at which a patch's share of it is changing.
    """

    def __init__(
        self,
        runs: Runs,
        trends: Trends,
        invaders: list[int],
        precise: Group,
        precision: float,
        aided: Group,
    ) -> None:
        self.runs, self.trends, self.long_run = runs, trends, runs.long_run
        self.invaders, self.precise, self.precision, self.aided = (
            invaders,
            precise,
            precision,
            aided,
        )
        self.growth = Growth(runs)
        self.estimates = [Estimate(self.growth, np.ones(len(runs), dtype=bool))]
        self.pooled = self.estimates[0]
        # Runs that are still on their way differ for that reason alone.
        if trends.all_are(trends.steady | trends.lost).all():
            groups = self.growth.attractors(invaders)
            if len(groups) > 1:
                self.estimates = [Estimate(self.growth, group) for group in groups]
        self.rising, self.falling = np.zeros((2, len(self.long_run.names)))
        for species in filter(self.spreads, invaders):
            shifts = [estimate.shifts(species) for estimate in self.estimates]
            self.rising[species], self.falling[species] = np.max(shifts, axis=0)

    def spreads(self, species: int) -> bool:
        """Whether an invader has a distribution over patches to settle into."""
        parts = self.runs.populations.of_owner(species)
        finite = any(np.isfinite(estimate.rate[species]) for estimate in self.estimates)
        return finite and parts.stop - parts.start < len(self.long_run.shares)

    def residents_steady(self, *, strictly: bool = False) -> bool:
        """Strictly, a model without chance must have converged; loosely, it may fluctuate."""
        trends = self.trends
        if not self.long_run.random:
            return bool(trends.all_are(trends.converged if strictly else trends.steady).all())
        mean, error = mean_and_error(trends.growth.rate)
        error = np.maximum(error, trends.growth.error.mean(axis=0) / math.sqrt(len(self.runs)))
        allowed = np.maximum(_GROWTH_BY_CHANCE * error, ROUGHLY_STEADY / self.runs.length)
        unsteady = (~trends.steady & trends.resident).mean(axis=0)
        return bool(((np.abs(mean) <= allowed) & (unsteady <= _UNSTEADY_BY_CHANCE)).all())

    def drifting(self, species: int, *, strictly: bool) -> bool:
        """Whether an invader grew differently late than early, or may yet.

        Strictly, a model without chance must not drift beyond rounding; loosely, as far as matters.
        """
        for estimate in self.estimates:
            negligible = self.precision * _DRIFT_IN_PRECISION
            drift = rounding_of(self.runs) if strictly else negligible
            if species not in self.precise:
                drift = max(drift, abs(estimate.rate[species]) * _DRIFT_IN_RATE)
            rise = max(negligible, drift)
            if self.long_run.random or not strictly:
                error = estimate.error[species]
                drift = max(drift, estimate.drift_by_chance[species], error * _DRIFT_IN_ERROR)
                rise = max(rise, error)
            if abs(estimate.drift[species]) > drift or self.rising[species] > rise:
                return True
        return self.adrift(species)

    def adrift(self, species: int) -> bool:
        """Whether a current may still be carrying an invader off the patches where it grows."""
        if species in self.aided or not self.spreads(species):
            return False
        connections = self.long_run.connections(species)
        emptying = self.falling[species] * self.runs.length / 2 > _EMPTYING
        emptied = connections.larvae is not None and self.runs.flagged(FLOORED)[:, species].any()
        return bool(emptying or emptied) and connections.may_drift
