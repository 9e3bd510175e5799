"""The invaders' long-run growth rates against one set of residents.

1. Run the residents from several starts, with the invaders rare (`starts`, `trials`).
2. If an invader is slow to find its place in the landscape, start it there (`stable_distribution`).
3. Double the runs until nothing drifts (`settling`).
4. Lengthen them until the rates are precise, or clear in sign (`estimates`, `effort`).
5. Check that no rate rests on the arithmetic, or on an event that never came (`safeguards`).
6. If a user's rule missed its limit at an invader's numbers, give it others and begin again
   (`rules_when_rare`). One whose limit is infinite is seen to beforehand (`runaway`).
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from propagule.analysis.invasion.growth_rates.effort import Effort
from propagule.analysis.invasion.growth_rates.estimates import Estimate
from propagule.analysis.invasion.growth_rates.rates import Doubt, Rates
from propagule.analysis.invasion.growth_rates.rules_when_rare import Fault, Remedy, faults_of
from propagule.analysis.invasion.growth_rates.runaway import may_run_away, runaways
from propagule.analysis.invasion.growth_rates.safeguards import UnmetStates, checked
from propagule.analysis.invasion.growth_rates.settling import DOUBLINGS_UNAIDED, Settling
from propagule.analysis.invasion.growth_rates.trends import Trends, lowest_starts
from propagule.analysis.invasion.long_run import Group
from propagule.analysis.invasion.structure.stable_distribution import can_solve, stable_distribution
from propagule.analysis.invasion.study import Study
from propagule.analysis.invasion.trials.trial import Start
from propagule.arrays import Floats
from propagule.errors import warn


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
        self.invaders, self.precise, self._starts = sorted(invaders), precise, starts
        self.from_chosen_starts, self.may_dwindle = bool(starts), may_dwindle
        self.effort, self.unmet = Effort(study, precise, among_many=may_dwindle), UnmetStates(study)
        self._doublings, self._aided = 0, Group()
        count, length = self.effort.at_first(residents)
        states = starts or study.starts.spread_out(residents, count, study.seed, study.landscape)
        if self.long_run.random:
            states = [states[run % len(states)] for run in range(count)]
        first = Start(states[0], study.seed, 0, study.landscape)
        self._runaways = {}
        if may_run_away(self.long_run):
            trial = study.trials_for(residents)[0]
            self._runaways = runaways(trial, study.starts, residents, first)
        self.study = study.at_levels({i: each.level for i, each in self._runaways.items()})
        self.runs = self.study.runs(residents, states, invaders)
        self.runs.lengthen(length)

    def rates(self) -> Rates:
        """The invaders' rates in the limit, as they become rare."""
        last, rates, remedies = self, self._rates_as_read(), dict[int, Remedy]()
        while True:
            faults = last._faults()
            found = {i: fault.remedy(last.study) for i, fault in faults.items()}
            if not (new := {i: remedy for i, remedy in found.items() if remedy}):
                break
            remedies |= new
            last = self._at_levels({i: remedy.level for i, remedy in remedies.items()})
            rates = last._rates_as_read()  # noqa: SLF001
        doubts = self._doubts_about(remedies, rates)
        doubts |= {i: Doubt(np.inf, np.inf, fault.sentences) for i, fault in faults.items()}
        for invader in self._runaways.keys() & self.invaders:
            if (limit := self._runaways[invader].limit) is not None:
                rates = rates.with_limit(invader, limit)
            else:
                name = self.long_run.names[invader]
                about = f"As {name} becomes rare, its growth has no bound in some places or seasons"
                doubts[invader] = Doubt(np.inf, np.inf, f"{about}, so its rate is not known.")
        for doubt in doubts.values():
            if doubt.sentences:
                warn(doubt.sentences)
        self.study.progress.next_piece()
        return replace(rates.with_doubts(doubts), levels=last.study.long_run.levels)

    def _faults(self) -> dict[int, Fault]:
        study = self.study
        trial = study.trials_for(self.residents)[0]
        end = Start(self.runs.ends[0].state, study.seed, 0, study.landscape)
        return faults_of(trial, study.starts, self.residents, self.invaders, end)

    def _at_levels(self, levels: Mapping[int, float]) -> "Measurement":
        groups = (self.residents, Group(self.invaders), self.precise)
        study = self.study.at_levels(levels)
        return Measurement(study, *groups, starts=self._starts, may_dwindle=self.may_dwindle)

    def _doubts_about(self, remedies: Mapping[int, Remedy], rates: Rates) -> dict[int, Doubt]:
        """A level is not quite the limit, so each rate is compared with that at another."""
        if all(remedy.level == remedy.other_level for remedy in remedies.values()):
            return {}
        levels = {i: remedy.other_level for i, remedy in remedies.items()}
        others = self._at_levels(levels)._rates_as_read()  # noqa: SLF001
        return {i: remedy.doubt(rates.rate[i], others.rate[i]) for i, remedy in remedies.items()}

    def _rates_as_read(self) -> Rates:
        """Run for as long as it takes, or as is allowed."""
        while True:
            now = self._take_stock()
            if self._residents_are_lost(now.trends):
                break
            if slow := self._slow_invaders(now):
                self._start_on_stable_distributions(slow)
                continue
            self._doublings += not self._settled(now, strictly=True)
            factor = float(self.effort.lengthening(now, self._errors))
            if factor < 2:
                break
            self.runs.lengthen(self.runs.length * factor)
        return checked(self._conclusion(now), self.runs, self.invaders, self.unmet)

    def _take_stock(self) -> Settling:
        lowest = lowest_starts(self.study.starts, self.residents, len(self.long_run.names))
        trends = Trends(self.runs, lowest)
        holding = ~trends.lost.any(axis=1)
        if self.from_chosen_starts and holding.any() and not holding.all():
            self.runs.keep(holding)
            trends = Trends(self.runs, lowest)
        precision = self.study.precision
        return Settling(self.runs, trends, self.invaders, self.precise, precision, self._aided)

    def _residents_are_lost(self, trends: Trends) -> bool:
        # Residents that each grow when rare come back from any depth short of none.
        lost = trends.lost if self.from_chosen_starts else trends.dead
        return not self.may_dwindle and bool(lost.any(axis=1).all())

    def _settled(self, now: Settling, *, strictly: bool) -> bool:
        return bool(now.settled(strictly=strictly, may_dwindle=self.may_dwindle))

    def _slow_invaders(self, now: Settling) -> Group:
        """Those that would settle sooner from their stable distribution."""
        doublings = 0 if self.may_dwindle else self._doublings
        slow = [species for species in self.invaders if now.slow(species, doublings)]
        if not (slow and (self.may_dwindle or now.residents_steady())):
            return Group()
        return Group(species for species in slow if can_solve(self.long_run.connections(species)))

    def _start_on_stable_distributions(self, slow: Group) -> None:
        runs, invaders, distributions = self.runs, Group(self.invaders), {}
        self._aided |= slow
        unweighted = self.study.runs(self.residents, [], invaders).trial
        for species in self._aided:
            unweighted.resume(self.residents, runs.runs[0].start, runs.ends[0])
            distributions[species] = stable_distribution(
                self.long_run.connections(species),
                unweighted.local_rates(species),
                steps=self.long_run.scenario.time == "discrete",
            )
        self.runs = runs.from_here(
            self.study.weighted_trials(self.residents, invaders, distributions)
        )
        self.runs.lengthen(runs.length)

    def _errors(self, estimate: Estimate) -> Floats:
        return np.asarray(np.maximum(estimate.error, self.unmet.errors(self.runs, self.invaders)))

    def _conclusion(self, now: Settling) -> Rates:
        """Against several attractors, each invader's lowest rate."""
        settled = self._settled(now, strictly=False) and self.study.outlasts_memory(
            self.runs.length
        )
        each = [
            self._rates_of(now, estimate, settled)
            for estimate in (now.estimates if settled else [now.pooled])
        ]
        if len(each) == 1:
            return each[0]
        worst, species = np.argmin([rates.rate for rates in each], axis=0), range(len(each[0].rate))
        lowest: dict[str, Any] = {
            name: np.array([getattr(rates, name) for rates in each])[worst, species]
            for name in ("rate", "error", "drift", "lower", "upper")
        }
        first: Rates = each[worst[min(self.precise or self.invaders)]]
        return replace(first, attractors=tuple(each), **lowest)

    def _rates_of(self, now: Settling, estimate: Estimate, settled: bool) -> Rates:
        error = estimate.with_drift(self._errors(estimate), now.rising * (not settled))
        lower, upper = estimate.bounds(error)
        slow = filter(now.spreads, self.invaders) if self._doublings > DOUBLINGS_UNAIDED else ()
        split = (each for each in self.invaders if self.long_run.connections(each).parts.any())
        rates = Rates(
            self.residents,
            self._lost(now.trends, estimate),
            estimate.rate,
            error,
            estimate.drift,
            lower,
            upper + now.rising,
            length=self.runs.length,
            replicates=estimate.count,
            settled=settled,
            starts=tuple(
                self.runs.runs[run].start.state for run in np.flatnonzero(estimate.chosen)
            ),
            structured=self._aided.union(slow, split),
            doomed=Group(now.growth.doomed()),
        )
        return self._with_doubts(now, rates)

    def _lost(self, trends: Trends, estimate: Estimate) -> Group:
        """The residents that were dying out in most of these runs."""
        dying = trends.dying
        if self.from_chosen_starts or self.may_dwindle:
            dying = trends.lost | trends.declining
        return Group(np.flatnonzero(dying[estimate.chosen].mean(axis=0) > 1 / 2).tolist())

    def _with_doubts(self, now: Settling, rates: Rates) -> Rates:
        """The rates, with no bounds where the runs fell short of the long run."""
        long_run, lower, upper, doubts = self.long_run, rates.lower, rates.upper, []
        if adrift := list(filter(now.adrift, self.invaders)):
            lower[adrift] = -np.inf
            doubts.append(
                f"{long_run.listed(adrift)} was still leaving some patches when the runs ended, "
                "so a current may yet carry it off; its rate is at most the one given."
            )
        if rates.lost and not (self.from_chosen_starts or self.may_dwindle):
            lower[:], upper[:] = -np.inf, np.inf
            doubts.append(
                f"{long_run.listed(rates.lost)} should persist by its growth when rare, but was "
                "dying out in the runs."
            )
        if not self.study.outlasts_memory(self.runs.length):
            lower[:], upper[:] = -np.inf, np.inf
            doubts.append(
                f"The environment remembers for {long_run.duration(long_run.timing.memory)}, too "
                "long for the runs to average over. Giving a precision allows longer runs."
            )
        if long_run.timing.last_event == np.inf:
            lower[:], upper[:] = -np.inf, np.inf
            doubts.append("Some rate goes on changing for ever, so there may be no long run.")
        return replace(rates, doubts=tuple(doubts))
