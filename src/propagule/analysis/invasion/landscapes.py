"""Rates and verdicts over the landscapes that a scenario's lasting draws can make.

A mean over landscapes is not the outcome in any of them, so each is judged by itself.
"""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.special import bdtrc, stdtrit

from propagule.analysis.invasion.assembly import FEW_SPECIES, Assembly
from propagule.analysis.invasion.growth_rates.averages import mean_and_error
from propagule.analysis.invasion.growth_rates.effort import SHARE_AMONG_MANY
from propagule.analysis.invasion.growth_rates.measuring import Measurement
from propagule.analysis.invasion.growth_rates.rates import (
    CONFIDENCE,
    ROUNDING,
    Rates,
    highest_levels,
)
from propagule.analysis.invasion.long_run import Group
from propagule.analysis.invasion.structure.guilds import guilds_of
from propagule.analysis.invasion.study import Study, power_of_two
from propagule.analysis.invasion.together.points import Points, can_share
from propagule.analysis.invasion.together.questions import SharingAssembly, ask_together
from propagule.analysis.invasion.verdicts import Verdict, verdict_on

T = TypeVar("T")
DEPENDS = "depends on the landscape"
MOST_LANDSCAPES = 4096
# What setting up the measurements on one landscape costs in Python, in a trial's nanoseconds.
_LANDSCAPE_OVERHEAD = 3e6
# A verdict that the other landscapes agree on stands, unless more than this share are undecided.
_MOST_UNDECIDED = 1 / 4
# Runs that drift, taken together, are made this many times as long.
_LONGER = 4
_MOST_NAMED = 4


class MeanRate(NamedTuple):
    """One invader's rates, with the standard deviation of its true rate among landscapes."""

    rates: Rates
    spread: float


class Landscapes:
    """The landscapes of a study: just one, unless the scenario has lasting draws."""

    def __init__(self, study: Study) -> None:
        self.study, self.long_run = study, study.long_run
        self.guilds = guilds_of(self.long_run.model)
        self._assemblies: dict[tuple[int, int, Group], SharingAssembly] = {}
        self._survivors: dict[Group, Group] = {}

    @property
    def pieces(self) -> int:
        """Roughly how many measurements a verdict takes."""
        sizes = [len(guild - self.long_run.immigrants) for guild in self.guilds]
        each = sum(2**size - 1 if size <= FEW_SPECIES else size for size in sizes)
        return max(each, len(self.long_run.names)) * self.study.landscapes

    def assembly(self, species: int, landscape: int = 0, stretch: int = 1) -> SharingAssembly:
        """That of a species' guild."""
        guild = next(guild for guild in self.guilds if species in guild)
        if (key := (landscape, stretch, guild)) not in self._assemblies:
            self._assemblies[key] = SharingAssembly(self.study.on(landscape, stretch), guild)
        return self._assemblies[key]

    def invaded_by(self, invader: int) -> MeanRate:
        """Its rate, over as many landscapes as the precision needs and the work allows."""
        study, count, stretch = self.study, self.study.landscapes, 1
        if not self.long_run.lasting:
            return MeanRate(self.assembly(invader).invaded_by(invader), 0.0)
        while True:
            found = self._on_each(invader, count, stretch, lambda each: each.invaded_by(invader))
            mean, drifting = _mean_of(found, invader)
            spent = sum(
                study.work(rates.replicates, rates.length) + _LANDSCAPE_OVERHEAD for rates in found
            )
            share = 1 if self.assembly(invader).exhaustive else SHARE_AMONG_MANY
            affordable = power_of_two(study.budget * share / spent)
            if drifting and affordable >= 1:
                stretch *= _LONGER
                continue
            wanted = power_of_two((mean.rates.error[invader] / study.precision) ** 2, up=True)
            factor = min(wanted, affordable, MOST_LANDSCAPES // count)
            if factor < 2:
                return mean
            count *= int(factor)

    def bystanders(self, invader: int) -> Group:
        """The species that persist beside an invader's guild, with no effect on it."""
        others = (guild for guild in self.guilds if invader not in guild)
        return Group().union(*map(self._survivors_of, others))

    def _survivors_of(self, guild: Group) -> Group:
        """Who is left of a guild by itself, worked out once for all invaders."""
        if guild in self._survivors:
            return self._survivors[guild]
        assembly = self.assembly(min(guild))
        if assembly.exhaustive:
            left = max(assembly.end_states(guild), key=len)
        else:
            left = Group(i for i in guild if assembly.invaded_by(i).sign(i) >= 0)
        persists_alone = len(left) == 1 and assembly.is_permanent(left)
        if persists_alone and not self.study.starts.densities(min(left)).matters:
            # This refuses one that grows without bound, as it would any other resident.
            Measurement(self.study, left, Group(), Group()).rates()
        self._survivors[guild] = left
        return left

    def verdicts(self) -> list[Verdict]:
        """The verdict on each landscape."""
        for guild in self.guilds if self.long_run.lasting else ():
            if self.assembly(min(guild)).exhaustive:
                # This makes the measurements that the verdicts rest on, and those are kept.
                self._on_each(min(guild), self.study.landscapes, 1, lambda each: verdict_on([each]))
        return [
            verdict_on([self.assembly(min(guild), landscape) for guild in self.guilds])
            for landscape in range(self.study.landscapes)
        ]

    def overall(self, verdicts: list[Verdict]) -> Verdict:
        """The one verdict that they share, or that they differ; and who wins how often."""
        if len(verdicts) == 1:
            return verdicts[0]
        count, drawn = len(verdicts), f"{len(verdicts)} landscapes drawn"
        if len({each.explanation for each in verdicts}) == 1:
            return verdicts[0]._replace(
                explanation=f"{verdicts[0].explanation} So it is in all {drawn}."
            )
        stories = Counter(map(self._in_brief, verdicts)).most_common()
        shares = [
            f"{story} in {'all' if times == count else f'{times / count:.0%}'}"
            for story, times in stories[:_MOST_NAMED]
        ]
        shares += ["other things happen in the rest"] * (len(stories) > _MOST_NAMED)
        explanation = f"Of the {drawn}, {'; '.join(shares)}."
        words = Counter(each.verdict for each in verdicts)
        undecided = words.pop("undecided", 0)
        if self._differ(words):
            return Verdict(DEPENDS, explanation)
        if undecided > _MOST_UNDECIDED * count or len(words) != 1:
            doubt = next((each for each in verdicts if each.verdict == "undecided"), None)
            return Verdict(
                "undecided", explanation + (f" In one: {doubt.explanation}" if doubt else "")
            )
        return Verdict(words.most_common(1)[0][0], explanation)

    def _on_each(
        self, species: int, count: int, stretch: int, task: Callable[[Assembly], T]
    ) -> list[T]:
        """What a task finds of a species' guild on each of the first so many landscapes."""
        assemblies = {each: self.assembly(species, each, stretch) for each in range(count)}
        if not can_share(self.long_run):
            return list(map(task, assemblies.values()))
        found = ask_together(Points(self.study.on(0, stretch), range(count)), assemblies, task)
        return [found[landscape] for landscape in range(count)]

    def _differ(self, words: Counter[str]) -> bool:
        """Whether more landscapes dissent than wrong signs could account for."""
        dissent = words.total() - max(words.values(), default=0)
        if not (dissent and self.long_run.random):
            return dissent > 0
        # A sign is wrong this often at most: when the rate is all but 0, which few are.
        wrong = (1 - CONFIDENCE) * _MOST_UNDECIDED
        return bool(bdtrc(dissent - 1, words.total(), wrong) < 0.05)

    def _in_brief(self, verdict: Verdict) -> str:
        listed, left = self.long_run.listed, verdict.left
        if verdict.verdict == "exclusion" and left is not None:
            if len(left) == 1:
                return f"{listed(left)} wins"
            return f"{listed(left)} are left" if left else "none is left"
        everyone = listed(self.long_run.everyone)
        return {
            "coexistence": "they coexist",
            "exclusion": "some are excluded",
            "persistence": f"{everyone} persists",
            "extinction": f"{everyone} dies out",
            "priority effect": "the outcome depends on the start",
            "undecided": "it is unclear",
        }[verdict.verdict]


def _mean_of(found: list[Rates], invader: int) -> tuple[MeanRate, bool]:
    """The mean over landscapes, and whether together their runs were still drifting."""
    count, species = len(found), len(found[0].rate)
    rates, errors, drifts = np.array(
        [(each.rate[invader], each.error[invader], each.drift[invader]) for each in found]
    ).T
    if np.isfinite(rates).all():
        rate, error = map(float, mean_and_error(rates))
        spread = math.sqrt(max(rates.var(ddof=1) - min((errors**2).mean(), 1e300), 0))
        error = max(error, math.sqrt((errors**2).sum()) / count)
    else:
        rate = rates.min() if rates.min() == -np.inf else np.inf
        error = 0.0 if (errors[rates == rate] < np.inf).any() else np.inf
        spread = 0.0 if (rates == rate).all() else np.inf
    drift, drift_error = map(float, mean_and_error(drifts))
    quantile = float(stdtrit(count - 1, CONFIDENCE))
    drifting = bool(
        np.isfinite(rate) and abs(drift) > max(quantile * drift_error, error / 2, ROUNDING)
    )
    error = math.hypot(error, drift * drifting)
    # The residents are those that were present on any landscape.
    residents = Group().union(*(each.residents - each.lost for each in found))
    mean = replace(
        found[0],
        residents=residents,
        lost=Group(),
        rate=np.full(species, rate),
        error=np.full(species, error),
        lower=np.full(species, rate - quantile * error),
        upper=np.full(species, rate + quantile * error),
        length=max(each.length for each in found),
        replicates=sum(each.replicates for each in found),
        settled=not drifting and 2 * sum(each.settled for each in found) >= count,
        starts=(),
        attractors=(),
        levels=highest_levels(found),
        doubts=tuple(dict.fromkeys(doubt for each in found for doubt in each.doubts))[:_MOST_NAMED],
    )
    return MeanRate(mean, spread), drifting
