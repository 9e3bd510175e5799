"""The invaders' long-run growth rates against one set of residents.

1. Run the residents from several starts, with the invaders rare.
2. If an invader is slow to find its place in the landscape, start it there (`stable_distribution`).
3. Double the runs until the residents hold steady and the invaders' growth has stopped drifting.
4. Lengthen them until the rates are precise, or clear in sign, or the work allowed is done.
5. Check that no rate rests on the arithmetic, or on an event that never came (`safeguards`).
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from propagule.analysis.invasion.averages import mean_and_error
from propagule.analysis.invasion.estimates import Chosen, Estimate, Growth, rounding_of
from propagule.analysis.invasion.long_run import Group
from propagule.analysis.invasion.populations import FLOORED
from propagule.analysis.invasion.rates import Rates
from propagule.analysis.invasion.safeguards import UnmetStates, checked
from propagule.analysis.invasion.stable_distribution import can_solve, stable_distribution
from propagule.analysis.invasion.study import MOST_RUNS, ORDINARY_WORK, Study, power_of_two
from propagule.analysis.invasion.trends import Trends
from propagule.arrays import Floats

# The fewest runs: their spread is the standard error. Several landscapes make up for fewer each.
_FEWEST_RUNS, _FEWEST_ON_EACH_LANDSCAPE = 8, 2
# Without chance, runs differ only in their starts, and these few find most attractors.
_FEWEST_STARTS, _MOST_STARTS = 4, 8
# A small model begins with runs that take this share of the work, to meet its unusual years.
_FIRST_SHARE = 1 / 64
# Multiples of the ordinary work that go into waiting for runs to settle, and for a clear sign.
_PATIENCE_TO_SETTLE, _PATIENCE_FOR_SIGN = 8, 4
# Where residents may dwindle there are many species, which share the work out.
_SHARE_AMONG_MANY = 1 / 4
# A sign is clear enough once the margin of error is this share of the rate.
_CLEAR_MARGIN = 1 / 2
# Drift is negligible below this share of the precision, or of a rate whose sign is all that counts.
_DRIFT_IN_PRECISION, _DRIFT_IN_RATE = 1 / 4, 1 / 20
# Under chance, this share of the runs may look unsteady without being so.
_UNSTEADY_BY_CHANCE = 0.1
# Runs grow by at most this factor at a time, so that each step is planned on a fair estimate.
_LONGEST_STRIDE = 16
# An invader that has not settled after this many doublings is started on its stable distribution.
_DOUBLINGS_UNAIDED = 2


class Measurement:
    """Call `rates` once.

    Args:
        invaders: The species to measure. The `precise` ones are refined to the study's precision,
            and the others until their sign is clear.
        starts: States from which the residents are known to persist, if they do not from all.
        may_dwindle: Whether to go on though some residents die out.
    """

    def __init__(
        self,
        study: Study,
        residents: Group,
        invaders: Group,
        precise: Group,
        *,
        starts: Sequence[Floats] = (),
        may_dwindle: bool = False,
    ) -> None:
        self.study, self.long_run, self.residents = study, study.long_run, residents
        self.invaders, self.precise = sorted(invaders), precise
        self.assured, self.may_dwindle = not starts, may_dwindle
        self.share = (_SHARE_AMONG_MANY if may_dwindle else 1) / study.landscapes
        count, length = self._first_effort()
        states = list(starts) or study.starts.spread_out(
            residents, count, study.seed, study.landscape
        )
        if self.long_run.random:
            states = [states[run % len(states)] for run in range(count)]
        self.runs = study.runs(residents, states, invaders)
        self.runs.lengthen(length)
        self.unmet = UnmetStates(study)
        self._doublings, self._aided = 0, Group()

    def rates(self) -> Rates:
        """Run for as long as it takes, or as is allowed."""
        while True:
            self._take_stock()
            if self._residents_are_lost():
                break
            if slow := self._slow_invaders():
                self._start_on_stable_distributions(slow)
                continue
            factor = self._for_precision() if self._settled(strictly=True) else self._for_settling()
            if factor < 2:
                break
            if not self.long_run.random:
                self.runs.drop_repeats()
            self.runs.lengthen(self.runs.length * factor)
        self.study.progress.next_piece()
        return checked(self._conclusion(), self.runs, self.invaders, self.unmet)

    def _first_effort(self) -> tuple[int, float]:
        """How many runs to make, and how long at first."""
        study, allowance = self.study, ORDINARY_WORK * self.share
        fitting = study.fitting(allowance, study.shortest_length())
        if self.long_run.lasting:
            fewest, most = _FEWEST_ON_EACH_LANDSCAPE, _FEWEST_STARTS
        elif self.long_run.random:
            fewest, most = _FEWEST_RUNS, MOST_RUNS
        else:
            fewest, most = _FEWEST_STARTS, _MOST_STARTS
        if not self.long_run.random:
            return int(
                np.clip(fitting, fewest, most)
            ) if self.residents else 1, study.shortest_length()
        length = study.shortest_length(fewest, allowance * _PATIENCE_FOR_SIGN)
        count = int(np.clip(study.fitting(allowance, length), fewest, most))
        spare = allowance * _FIRST_SHARE / (count * length * study.trial.work)
        return count, length * max(1, power_of_two(spare))

    def _take_stock(self) -> None:
        """Sum the runs up: the residents' trends, and an estimate for each attractor."""
        self.trends = Trends(self.runs, self.study.starts)
        holding = ~self.trends.lost.any(axis=1)
        if not self.assured and holding.any() and not holding.all():
            self.runs.keep(holding)
            self.trends = Trends(self.runs, self.study.starts)
        self.growth = Growth(self.runs)
        groups = self.growth.attractors(self.invaders)
        if not self.trends.all_are(self.trends.steady | self.trends.lost).all():
            # Runs that are still on their way differ for that reason alone.
            groups = [np.ones(len(self.runs), dtype=bool)]
        self.estimates = [Estimate(self.growth, group) for group in groups]
        self.rising, self.falling = np.zeros((2, len(self.long_run.names)))
        for species in self.invaders:
            for estimate in self.estimates if self._spreads(species) else ():
                rising, falling = estimate.shifts(species)
                self.rising[species] = max(self.rising[species], rising)
                self.falling[species] = max(self.falling[species], falling)

    def _spreads(self, species: int) -> bool:
        """Whether an invader has a distribution over patches to settle into."""
        parts = self.runs.populations.of_owner(species)
        finite = any(np.isfinite(estimate.rate[species]) for estimate in self.estimates)
        return finite and parts.stop - parts.start < len(self.long_run.shares)

    def _residents_are_lost(self) -> bool:
        # Residents that each grow when rare come back from any depth short of none.
        lost = self.trends.dead if self.assured else self.trends.lost
        return not self.may_dwindle and bool(lost.any(axis=1).all())

    def _adrift(self, species: int) -> bool:
        """Whether a current may still be carrying an invader off the patches where it grows."""
        emptying = self.falling[species] * self.runs.length > 2
        emptied = self._spreads(species) and self.runs.flagged(FLOORED)[:, species].any()
        connections = self.long_run.connections(species)
        if species in self._aided or not (emptying or (emptied and connections.larvae is not None)):
            return False
        return connections.may_drift

    def _slow_invaders(self) -> Group:
        """Those that would settle sooner from their stable distribution."""
        waited = self._doublings >= _DOUBLINGS_UNAIDED and not self.may_dwindle
        if not (self._residents_steady() or self.may_dwindle):
            return Group()
        return Group(
            species
            for species in set(self.invaders) - self._aided
            if self._adrift(species)
            or (waited and self._spreads(species) and self._drifting(species, strictly=True))
            if can_solve(self.long_run.connections(species))
        )

    def _start_on_stable_distributions(self, slow: Group) -> None:
        runs, distributions = self.runs, {}
        self._aided |= slow
        plain = self.study.runs(self.residents, [], Group(self.invaders)).trial
        for species in self._aided:
            plain.resume(self.residents, runs.runs[0].start, runs.ends[0])
            distributions[species] = stable_distribution(
                self.long_run.connections(species),
                plain.local_rates(species),
                steps=self.long_run.scenario.time == "discrete",
            )
        trials = self.study.weighted_trials(self.residents, Group(self.invaders), distributions)
        self.runs = runs.from_here(trials)
        self.runs.lengthen(runs.length)

    def _residents_steady(self, *, strictly: bool = False) -> bool:
        trends = self.trends
        if not self.long_run.random:
            return bool(trends.all_are(trends.converged if strictly else trends.steady).all())
        mean, error = mean_and_error(trends.growth.rate)
        by_chance = 3 * np.maximum(
            error, trends.growth.error.mean(axis=0) / math.sqrt(len(self.runs))
        )
        on_average = np.abs(mean) <= np.maximum(by_chance, 0.01 / self.runs.length)
        unsteady = (~trends.steady & trends.resident).mean(axis=0)
        return bool((on_average & (unsteady <= _UNSTEADY_BY_CHANCE)).all())

    def _drifting(self, species: int, *, strictly: bool) -> bool:
        """Whether an invader grew differently late than early, or may yet."""
        negligible = self.study.precision * _DRIFT_IN_PRECISION
        for estimate in self.estimates:
            exact = strictly and not self.long_run.random
            allowed = rounding_of(self.runs) if strictly else negligible
            shifting = negligible
            if species not in self.precise:
                allowed = max(allowed, abs(estimate.rate[species]) * _DRIFT_IN_RATE)
                shifting = max(shifting, allowed)
            if not exact:
                by_chance = max(estimate.drift_by_chance[species], estimate.error[species] / 2)
                allowed, shifting = max(allowed, by_chance), max(shifting, estimate.error[species])
            if abs(estimate.drift[species]) > allowed or self.rising[species] > shifting:
                return True
        return self._adrift(species)

    def _settled(self, *, strictly: bool) -> bool:
        """Whether residents hold steady and invaders grow as fast late as early.

        Strictly, a model without chance does so to rounding; loosely, as far as matters.
        """
        if not (self.may_dwindle or self._residents_steady(strictly=strictly)):
            return False
        return not any(self._drifting(species, strictly=strictly) for species in self.invaders)

    def _affordable(self, work: float) -> float:
        """The factor by which the runs can be lengthened within so much work."""
        return power_of_two(work * self.share / self.study.work(len(self.runs), self.runs.length))

    def _for_settling(self) -> float:
        """The factor by which to lengthen runs that have not settled."""
        self._doublings += 1
        patience = ORDINARY_WORK
        if not self._settled(strictly=False) and not self.may_dwindle:
            patience = max(ORDINARY_WORK * _PATIENCE_TO_SETTLE, self.study.budget / 8)
        return 2 if self._affordable(patience) >= 2 else self._for_precision()

    def _for_precision(self) -> float:
        """The factor by which to lengthen runs for smaller errors, which fall as its root."""
        study, factor = self.study, 1.0
        precision = study.precision * math.sqrt(study.landscapes)
        for_sign = study.budget
        if study.seeks_signs and not self.may_dwindle:
            for_sign *= _PATIENCE_FOR_SIGN
        for estimate in self.estimates:
            errors = np.maximum(estimate.error, self.unmet.errors(self.runs, self.invaders))
            lower, upper = estimate.bounds(errors)
            for species in self.invaders:
                rate, error = estimate.rate[species], errors[species]
                if not np.isfinite(rate) or error <= rounding_of(self.runs):
                    continue
                margin = upper[species] - rate if rate < 0 else rate - lower[species]
                unclear = margin / max(abs(rate) * _CLEAR_MARGIN, 1e-300)
                if not study.seeks_signs:
                    unclear = min(unclear, error / precision)
                # Over many landscapes it is their number that makes the mean precise.
                imprecise = (
                    error / precision * (species in self.precise and not self.long_run.lasting)
                )
                for shortfall, work in ((unclear, for_sign), (imprecise, study.budget)):
                    wanted = power_of_two(min(shortfall, 1e9) ** 2, up=True)
                    factor = max(factor, min(wanted, self._affordable(work), _LONGEST_STRIDE))
        return factor

    def _conclusion(self) -> Rates:
        settled = self._settled(strictly=False) and self.study.outlasts_memory(self.runs.length)
        estimates = self.estimates
        if not settled and len(estimates) > 1:
            estimates = [Estimate(self.growth, np.ones(len(self.runs), dtype=bool))]
        each = [self._rates_of(estimate, settled) for estimate in estimates]
        if len(each) == 1:
            return each[0]
        worst, species = np.argmin([rates.rate for rates in each], axis=0), range(len(each[0].rate))
        lowest = {
            name: np.array([getattr(rates, name) for rates in each])[worst, species]
            for name in ("rate", "error", "drift", "lower", "upper")
        }
        first: Rates = each[worst[min(self.precise or self.invaders)]]
        return replace(first, attractors=tuple(each), **lowest)

    def _rates_of(self, estimate: Estimate, settled: bool) -> Rates:
        """Drift that chance does not explain is added to the error, as is a rising share."""
        unexplained = np.abs(estimate.drift)
        if self.long_run.random:
            unexplained = unexplained * (unexplained > estimate.drift_by_chance)
        error = np.maximum(estimate.error, self.unmet.errors(self.runs, self.invaders))
        error = np.sqrt(error**2 + unexplained**2 + (self.rising * (not settled)) ** 2)
        lower, upper = estimate.bounds(error)
        upper, doubts = upper + self.rising, []
        if adrift := [species for species in self.invaders if self._adrift(species)]:
            lower[adrift] = -np.inf
            doubts.append(
                f"{self.long_run.listed(adrift)} was still leaving some patches when the runs "
                "ended, so a current may yet carry it off; its rate is at most the one given."
            )
        lost = self._lost(estimate.chosen)
        if lost and self.assured and not self.may_dwindle:
            lower[:], upper[:] = -np.inf, np.inf
            doubts.append(
                f"{self.long_run.listed(lost)} should persist by its growth when rare, but was "
                "dying out in the runs."
            )
        if not self.study.outlasts_memory(self.runs.length):
            lower[:], upper[:] = -np.inf, np.inf
            memory = self.long_run.duration(self.long_run.timing.memory)
            doubts.append(
                f"The environment remembers for {memory}, too long for the runs to average over. "
                "Giving a precision allows longer runs."
            )
        return Rates(
            self.residents,
            lost,
            estimate.rate,
            error,
            estimate.drift,
            lower,
            upper,
            length=self.runs.length,
            replicates=estimate.count,
            settled=settled,
            starts=tuple(self.runs.runs[i].start.state for i in np.flatnonzero(estimate.chosen)),
            structured=self._aided | Group(filter(self._was_slow_or_split, self.invaders)),
            doomed=Group(self.growth.doomed()),
            doubts=tuple(doubts),
        )

    def _was_slow_or_split(self, species: int) -> bool:
        slow = self._doublings >= _DOUBLINGS_UNAIDED and self._spreads(species)
        return slow or bool(self.long_run.connections(species).parts.any())

    def _lost(self, chosen: Chosen) -> Group:
        """The residents that were dying out in most of these runs."""
        trends = self.trends
        dying = trends.lost | trends.declining
        if self.assured and not self.may_dwindle:
            dying = trends.dead | (trends.gone & trends.declining)
        return Group(np.flatnonzero(dying[chosen].mean(axis=0) > 1 / 2).tolist())
