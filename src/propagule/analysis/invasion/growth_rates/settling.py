"""Have the runs settled? Residents must hold steady, and invaders grow as fast late as early."""

import math

import numpy as np

from propagule.analysis.invasion.growth_rates.averages import mean_and_error
from propagule.analysis.invasion.growth_rates.estimates import Estimate, Growth, rounding_of
from propagule.analysis.invasion.growth_rates.record import Finding, RecordedRuns
from propagule.analysis.invasion.growth_rates.trends import ROUGHLY_STEADY, Trends
from propagule.analysis.invasion.long_run import Group
from propagule.analysis.invasion.trials.populations import FLOORED
from propagule.arrays import Floats, Integers

# Drift is negligible below this share of the precision, or of a rate whose sign is all that counts.
_DRIFT_IN_PRECISION, _DRIFT_IN_RATE = 1 / 4, 1 / 20
# It is also negligible below this share of the standard error.
_DRIFT_IN_ERROR = 1 / 2
# Under chance, this share of the runs may look unsteady without being so, and the residents' mean
# growth may lie this many standard errors from 0.
_UNSTEADY_BY_CHANCE, _GROWTH_BY_CHANCE = 0.1, 3
# A patch is being emptied if its log share falls by this much in the later half of the runs.
_EMPTYING = 1.0
# An invader that has not settled after this many doublings is started on its stable distribution.
DOUBLINGS_UNAIDED = 2


class Settling:
    """The runs as they stand.

    Args:
        precise: The invaders whose rate is wanted to the `precision`, and not only in sign.
        aided: Those that were started on their stable distribution.

    Attributes:
        on_several: Whether the residents have reached more than one attractor.
        estimates: One for each attractor; but for many points, only the pooled one.
        rising, falling: By species, the fastest rates at which a patch's share of it is changing.
    """

    def __init__(
        self,
        runs: RecordedRuns,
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
        arrived = trends.all_are(trends.steady | trends.lost).all(axis=0)
        self.on_several = arrived & self.growth.differ(invaders)
        if not np.ndim(self.on_several) and self.on_several:
            groups = self.growth.attractors(invaders)
            self.estimates = [Estimate(self.growth, group) for group in groups]
        self.rising, self.falling = np.zeros((2, *self.pooled.rate.shape))
        for species in invaders:
            if (spreads := self.spreads(species)).any():
                shifts = [estimate.shifts(species) for estimate in self.estimates]
                fastest = np.where(spreads, np.max(shifts, axis=0), 0)
                self.rising[species], self.falling[species] = fastest

    def settled(self, *, strictly: bool, may_dwindle: bool = False) -> Finding:
        """Whether no invader is drifting, and the residents are steady unless they may dwindle."""
        settled = np.True_ if may_dwindle else self.residents_steady(strictly=strictly)
        for species in self.invaders:
            settled = settled & ~self.drifting(species, strictly=strictly)
        return settled

    def spreads(self, species: int) -> Finding:
        """Whether an invader has a distribution over patches to settle into."""
        parts = self.runs.populations.of_owner(species)
        finite = np.isfinite([estimate.rate[species] for estimate in self.estimates]).any(axis=0)
        return np.asarray(finite & (parts.stop - parts.start < len(self.long_run.shares)))

    def residents_steady(self, *, strictly: bool = False) -> Finding:
        """Strictly, a model without chance must have converged; loosely, it may fluctuate."""
        trends = self.trends
        if not self.long_run.random:
            steady = trends.all_are(trends.converged if strictly else trends.steady)
            return np.asarray(steady.all(axis=0))
        mean, error = mean_and_error(trends.growth.rate)
        error = np.maximum(error, trends.growth.error.mean(axis=0) / math.sqrt(len(self.runs)))
        allowed = np.maximum(_GROWTH_BY_CHANCE * error, ROUGHLY_STEADY / self.runs.length)
        unsteady = (~trends.steady & trends.resident).mean(axis=0)
        steady = (np.abs(mean) <= allowed) & (unsteady <= _UNSTEADY_BY_CHANCE)
        return np.asarray(steady.all(axis=0))

    def drifting(self, species: int, *, strictly: bool) -> Finding:
        """Whether an invader grew differently late than early, or may yet.

        Strictly, a model without chance must not drift beyond rounding; loosely, as far as matters.
        """
        drifting, negligible = self.adrift(species), self.precision * _DRIFT_IN_PRECISION
        for estimate in self.estimates:
            drift: Floats | float = rounding_of(self.runs) if strictly else negligible
            if species not in self.precise:
                drift = np.maximum(drift, abs(estimate.rate[species]) * _DRIFT_IN_RATE)
            rise = np.maximum(negligible, drift)
            if self.long_run.random or not strictly:
                error, by_chance = estimate.error[species], estimate.drift_by_chance[species]
                drift = np.maximum(drift, np.maximum(by_chance, error * _DRIFT_IN_ERROR))
                rise = np.maximum(rise, error)
            too_fast = (abs(estimate.drift[species]) > drift) | (self.rising[species] > rise)
            drifting = drifting | too_fast
        return drifting

    def slow(self, species: int, doublings: Integers | int) -> Finding:
        """Whether an invader would settle sooner from its stable distribution."""
        slow, spreads = self.adrift(species), self.spreads(species) & (species not in self.aided)
        if (waited := spreads & (doublings >= DOUBLINGS_UNAIDED)).any():
            # A drift that no longer matters gets twice as long to fade by itself.
            at_all = self.drifting(species, strictly=True)
            enough = self.drifting(species, strictly=False)
            slow = slow | (waited & np.where(doublings >= 2 * DOUBLINGS_UNAIDED, at_all, enough))
        return slow

    def adrift(self, species: int) -> Finding:
        """Whether a current may still be carrying an invader off the patches where it grows."""
        spreads = self.spreads(species) & (species not in self.aided)
        if not spreads.any():
            return spreads
        connections = self.long_run.connections(species)
        leaving = self.falling[species] * self.runs.length / 2 > _EMPTYING
        if connections.larvae is not None:
            leaving = leaving | self.runs.flagged(FLOORED)[:, species].any(axis=0)
        return np.asarray(spreads & leaving & (leaving.any() and connections.may_drift))
