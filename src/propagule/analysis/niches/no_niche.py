"""An invader's growth when its competitors are replaced by so many of its own kind.

The residents' totals are recorded through time. The same years are then run again, with the invader
held at a multiple of those totals. Any competitors that are kept are held at their own.
"""

import math
from collections.abc import Generator, Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from propagule.analysis.invasion.growth_rates.averages import BURN_IN, averages_of, mean_and_error
from propagule.analysis.invasion.growth_rates.runs import FEWEST_BLOCKS, block_unit
from propagule.analysis.invasion.landscapes import MOST_LANDSCAPES
from propagule.analysis.invasion.long_run import Group
from propagule.analysis.invasion.study import MOST_RUNS, power_of_two
from propagule.analysis.invasion.trials.trial import Start
from propagule.analysis.niches.competitors import Competitors
from propagule.analysis.niches.estimates import Uncertain, estimate
from propagule.analysis.niches.held_trials import HeldTrial, held_trial
from propagule.arrays import Floats
from propagule.errors import RunError

# Runs under chance, and where each draws its own landscape.
_RUNS, _RUNS_ON_LANDSCAPES = 16, 64
# One rate may take this share of the work that an invasion rate may, since a dozen are needed.
_SHARE_OF_WORK = 1 / 8
# The most totals that are recorded, and the most blocks × populations that a trial is asked for.
_MOST_RECORDED, _MOST_BLOCKS = 2**24, 2**14
# In continuous time totals are recorded this often in a time scale and in a cycle; under chance,
# which swamps the error of interpolating, this many times less often.
_IN_TIME_SCALE, _IN_CYCLE, _COARSER = 8, 256, 4
# The log of a total that has no effect.
_ABSENT = -300.0


class InvaderRates(NamedTuple):
    """The invader's rate in each run, and the error of a run by itself."""

    rates: Floats
    error: float


class NoNiche:
    """One invader, against what some `others` settle into.

    Attributes:
        present: The competitors that it meets.
        runs, length: How many runs give a rate, and how long each is.
        cut_short: Whether they would have been longer, had the work or the memory allowed.
    """

    def __init__(self, competitors: Competitors, invader: int, others: Group) -> None:
        self._competitors, self._invader, self._others = competitors, invader, others
        self._study, self._long_run = competitors.study, competitors.study.long_run
        self._rates = competitors.rates(invader, others)
        self.present = (self._rates.residents - self._rates.lost) & competitors.compared
        self._background = competitors.background & competitors.guild(invader)
        self._by_chance = self._long_run.random or self._long_run.lasting
        self.runs = _RUNS if self._long_run.random else 1
        if self._long_run.lasting:
            self.runs = _RUNS_ON_LANDSCAPES
        self.length, self.cut_short = 0.0, False
        self._trials: dict[Group, list[HeldTrial]] = {}
        self._growths: dict[object, InvaderRates] = {}
        self._no_niche_rates: dict[object, Uncertain] = {}
        if self.present:
            self._record(self._study.shortest_length() if self._by_chance else self._rates.length)

    def mean_total(self, resident: int) -> float:
        """After burn-in."""
        logs = self._logs[resident]
        return float(np.exp(logs[:, int(logs.shape[1] * BURN_IN) :]).mean())

    def lengthen(self, factors: Mapping[int, float]) -> None:
        """Make the runs long enough for the rate at about these factors, if the work allows."""
        study, count = self._study, len(self._competitors.compared)
        work = study.budget * _SHARE_OF_WORK / math.comb(count, 2)
        while True:
            error = self._estimate(self._growth(Group(), factors)).std_dev
            affordable = work / (self.runs * self.length * study.trial.work)
            fitting = _MOST_RECORDED / sum(logs.size for logs in self._logs.values())
            # Over many landscapes it is their number that limits the precision.
            wanted = 2 * (error > self._competitors.rounding and not self._long_run.lasting)
            if self._long_run.random:
                wanted = int(power_of_two((error / study.precision) ** 2, up=True))
            factor = min(wanted, power_of_two(min(affordable, fitting)))
            if factor < 2:
                self.cut_short = wanted > 1
                return
            self._record(self.length * factor)

    def rate(self, factors: Mapping[int, float]) -> Uncertain:
        """η: its growth alone, at the competitors' totals times these factors."""
        if (key := frozenset(factors.items())) not in self._no_niche_rates:
            self._no_niche_rates[key] = self._estimate(self._growth(Group(), factors))
        return self._no_niche_rates[key]

    def effect_of(self, resident: int) -> Uncertain:
        """How much faster it grows once this resident is taken away."""
        if self.present == {resident}:
            rate = self._competitors.invasion_rate(self._invader, self._others)
            return self._competitors.intrinsic_rate(self._invader) - rate
        return self._difference(self.present - {resident}, self._growth(self.present, {}))

    def own_effect(self, resident: int, factor: float) -> Uncertain:
        """The same, had that resident been `factor` times as many of the invader's own kind."""
        if self.present == {resident}:
            return self._competitors.intrinsic_rate(self._invader) - self.rate({resident: factor})
        kept = self.present - {resident}
        return self._difference(kept, self._growth(kept, {resident: factor}))

    def _difference(self, kept: Group, other: InvaderRates) -> Uncertain:
        """Run by run, so that most of the chance cancels."""
        without = self._growth(kept, {})
        with np.errstate(invalid="ignore"):
            rates = without.rates - other.rates
        return self._estimate(InvaderRates(rates, math.hypot(without.error, other.error)))

    def _estimate(self, growth: InvaderRates) -> Uncertain:
        if self.runs == 1 or not np.isfinite(growth.rates).all():
            return estimate(growth.rates.min(), growth.error)
        return estimate(*map(float, mean_and_error(growth.rates)))

    def _growth(self, kept: Group, factors: Mapping[int, float]) -> InvaderRates:
        if (key := (kept, frozenset(factors.items()))) not in self._growths:
            try:
                self._growths[key] = self._measure(kept, factors)
            except RunError:
                # A rule need not hold at densities that the species never reaches.
                self._growths[key] = InvaderRates(np.full(self.runs, -np.inf), 0.0)
        return self._growths[key]

    def _measure(self, kept: Group, factors: Mapping[int, float]) -> InvaderRates:
        trials, study = self._trials_of(self._background), self._study
        most = power_of_two(_MOST_BLOCKS / trials[0].populations.count)
        most = min(most, 4 * FEWEST_BLOCKS) if self._by_chance else most
        blocks = int(max(min(round(self.length / block_unit(trials[0])), most), FEWEST_BLOCKS))
        states = study.starts.spread_out(self._background, self.runs, study.seed, 0)
        changes = np.zeros((self.runs, blocks, 1))

        def run(trial: HeldTrial, index: int) -> Iterator[float]:
            logs = {species: self._logs[species][index] for species in sorted(kept)}
            if factors:
                own = [self._logs[each][index] + math.log(factors[each]) for each in factors]
                logs[self._invader] = own[0] if len(own) == 1 else logsumexp(own, axis=0)
            self._begin(trial, self._background, states[index], index)
            found = yield from trial.grow_held(logs, self._spacing, self.length, blocks)
            changes[index, :, 0] = found[:, self._invader]

        study.share(run, self.runs, trials)
        if not np.isfinite(changes).all():
            return InvaderRates(np.full(self.runs, -np.inf), 0.0)
        averages = averages_of(changes, self.length, random=self._long_run.random)
        return InvaderRates(
            averages.rate[:, 0], float(np.hypot(averages.error, averages.drift).max())
        )

    def _record(self, length: float) -> None:
        """The competitors' log totals, by run and moment."""
        residents, study = self._rates.residents, self._study
        frames = self._frames(length)
        self.length, self._spacing = length, length / frames
        states = self._rates.starts or study.starts.spread_out(residents, self.runs, study.seed, 0)
        logs, present = np.zeros((self.runs, frames + 1, len(self.present))), sorted(self.present)

        def run(trial: HeldTrial, index: int) -> Generator[float, None, None]:
            self._begin(trial, residents, states[index % len(states)], index)
            logs[index, 0] = trial.log_totals[present]
            stride = max(_MOST_BLOCKS // trial.populations.count, FEWEST_BLOCKS)
            for first in range(0, frames, stride):
                count = min(stride, frames - first)
                changes = yield from trial.grow(count * self._spacing, count)
                logs[index, first + 1 : first + 1 + count] = changes[:, present]

        study.share(run, self.runs, self._trials_of(residents))
        logs = np.fmax(logs.cumsum(axis=1), _ABSENT)
        self._logs = dict(zip(present, np.moveaxis(logs, -1, 0), strict=True))
        self._growths, self._no_niche_rates = {}, {}

    def _frames(self, length: float) -> int:
        if self._long_run.scenario.time == "discrete":
            return int(length)
        cycle = self._long_run.timing.longest_cycle or math.inf
        spacing = min(self._study.trial.time_scale / _IN_TIME_SCALE, cycle / _IN_CYCLE)
        return math.ceil(length / (spacing * (_COARSER if self._long_run.random else 1)))

    def _begin(self, trial: HeldTrial, residents: Group, state: Floats, run: int) -> None:
        """In years, and on landscapes, that no other rate meets, so that errors are independent."""
        number = MOST_RUNS * (MOST_LANDSCAPES + self._invader) + run
        landscape = number if self._long_run.lasting else 0
        trial.begin(residents, Start(state, self._study.seed, number, landscape))
        trial.rough_until += self.length * BURN_IN / 2

    def _trials_of(self, residents: Group) -> list[HeldTrial]:
        if (key := residents & self._long_run.immigrants) not in self._trials:
            count = min(self._study.workers, self.runs)
            self._trials[key] = [held_trial(self._long_run, residents) for _ in range(count)]
        return self._trials[key]
