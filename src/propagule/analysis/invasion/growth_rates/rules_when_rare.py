"""Whether a user's rules give an invader what they tend to as its numbers fall, and what to do.

A rate rule reads an invader's numbers as 0, where a guard against 0/0 may return anything. Other
rules get numbers so small that 1 − exp(−x) is 0. So each is also tried at densities that are low
but ordinary. If it tends to another value there, that is a `Fault`. Its `Remedy` is a level at
which the rule is to read the invader (`scenarios.rarity`). A rule that has no limit has no remedy.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from propagule.analysis.invasion.growth_rates.rates import Doubt
from propagule.analysis.invasion.long_run import Group
from propagule.analysis.invasion.study import Study
from propagule.analysis.invasion.trials.moments import (
    Moment,
    passing_through,
    unusual_moments,
    usual_moments,
)
from propagule.analysis.invasion.trials.populations import RARE
from propagule.analysis.invasion.trials.starts import Starts
from propagule.analysis.invasion.trials.trial import Start, Trial
from propagule.arrays import Floats
from propagule.errors import RunError
from propagule.scenarios.rarity import AS_THEY_ARE

# The first density tried is well below one individual, so that a true threshold is passed; but,
# for the sake of other units, between these shares of the most at which the species grows.
_FEW, _SHARES_OF_MOST = 1e-3, (1e-7, 1e-3)
_FALLING: Floats = np.logspace(0, -15, 16)
# A glance is at this share of the first density, and takes no value for less than slight.
_GLANCE, _SLIGHT = 1e-4, 1e-2
# About the lowest density that a rate rule is given as it is; and that of the absent species.
TINY, ABSENT = 1e-66, RARE * 1e-40
# Every stage and patch is tried with at least this share of the fullest one's number.
_LEAST_SHARE = 1e-2
# Values are the same within this share. They have levelled off if so many in a row differ by less
# than this share of their size, and of their distance from the invader's.
_SAME, _IN_A_ROW, _LEVEL = 1e-4, 3, 3e-3
# The levels that are tried, as multiples of the first density: five to a power of ten.
_PER_DECADE = 5
_LEVELS: Floats = np.logspace(12, -25, 37 * _PER_DECADE + 1)
# As shares of that distance: how near the limit a level must bring a rule; the change, over a power
# of ten, that is close enough; and the doubling back that shows rounding.
_NEAR, _STEADY, _JAGGED = 2e-2, 1e-7, 5e-2
# Growth that is infinite in the limit changes from the second of these to the third by at least
# this share of its change from the first to the second. The log of a log changes by as much.
_EVER_RARER, _UNSLACKENED = (RARE**0.25, RARE**0.5, RARE), 0.9


class Remedy(NamedTuple):
    """A level for an invader, and another by which to tell how much the choice matters.

    Attributes:
        ambiguity: What to say if it does, where that is the rule's doing and not the arithmetic's.
    """

    level: float
    other_level: float
    ambiguity: str = ""

    def doubt(self, rate: float, other_rate: float) -> Doubt:
        """Given the invader's rates at the two levels."""
        gap = 0.0 if rate == other_rate else float(other_rate - rate)
        if not self.ambiguity:
            return Doubt(abs(gap), abs(gap), "")
        matters = abs(gap) > _SAME * abs(rate) or math.isinf(gap)
        sentences = (
            f"{self.ambiguity} The rate is {rate:+.3g} at low densities and {other_rate:+.3g} at "
            "far lower ones. The first is given, and the gap is in its standard error."
        )
        return Doubt(max(-gap, 0), max(gap, 0), sentences if matters else "")


class _Place(NamedTuple):
    """The invader's shares by row and patch, the moments up to it, and which rule and patch."""

    shares: Floats
    moments: list[Moment]
    rule: int
    patch: int

    @property
    def time(self) -> float:
        return self.moments[-1].time


@dataclass(frozen=True)
class Fault:
    """A rule gave an invader something other than its limit.

    Attributes:
        sentences: What to say if there is no remedy.
        needs_its_numbers: Whether it is enough that the rule be given the invader's numbers.
        plateau: Or else the value at which it levelled off, and the `place` where it did.
    """

    trying: "_LowDensities"
    sentences: str
    needs_its_numbers: bool = False
    plateau: float = math.nan
    place: _Place | None = None

    def remedy(self, study: Study) -> Remedy | None:
        """One that this study has not tried already."""
        level = study.long_run.levels.get(self.trying.invader)
        if self.needs_its_numbers:
            return Remedy(AS_THEY_ARE, AS_THEY_ARE) if level is None else None
        if self.place is None or level not in (None, AS_THEY_ARE):
            return None
        with np.errstate(all="ignore"):
            return self.trying.magnified(study).best_level(self.place, self.plateau)


def faults_of(
    trial: Trial, starts: Starts, residents: Group, invaders: Sequence[int], end: Start
) -> dict[int, Fault]:
    """A fault for each invader that has one, in the state in which a run ended."""
    found = {}
    for invader in invaders if trial.long_run.has_users_rules else ():
        first = first_density(starts, trial, invader)
        with np.errstate(all="ignore"):
            if fault := next(_LowDensities(trial, residents, invader, first, end).faults(), None):
                found[invader] = fault
    return found


class _LowDensities:
    """One invader, alone among its residents as they were at the `end` of a run."""

    def __init__(
        self, trial: Trial, residents: Group, invader: int, first: float, end: Start
    ) -> None:
        self._trial, self._residents, self.invader = trial, residents, invader
        self._first, self._end, self._name = first, end, trial.long_run.names[invader]
        self._rules = [rule for rule in trial.community.users_rate_rules if rule.species == invader]
        self._among = self._residents_in(end.state)

    def faults(self) -> Iterator[Fault]:
        """Those found at ordinary moments, and then at any other that gives cause."""
        trial = self._trial
        if not (self._rules or trial.community.has_users_rule):
            return
        mixtures = list(self._mixtures())
        searches = [(shares, usual_moments(trial), True) for shares in mixtures]
        if trial.long_run.varies:
            searches.append((mixtures[0], unusual_moments(trial), False))
        for shares, moments, in_full in searches:
            for count, moment in enumerate(passing_through(trial, self._end, moments), start=1):
                # A rule need not hold in a state that no run reaches.
                with suppress(RunError):
                    if in_full or self._looks_wrong(shares, moment.time):
                        yield from self._faults_at(shares, moments[:count])

    def magnified(self, study: Study) -> "_LowDensities":
        """The same on a trial that gives the invader a level."""
        trial = study.at_levels({self.invader: self._first}).trials_for(self._residents)[0]
        return _LowDensities(trial, self._residents, self.invader, self._first, self._end)

    def best_level(self, place: _Place, plateau: float) -> Remedy | None:
        """The highest at which a rule has reached its plateau, or else where it is flattest."""
        levels = self._first * _LEVELS
        values = self._at_levels(levels, place)
        distance = abs(values[-1] - plateau) or abs(plateau)
        changes = np.abs(values[_PER_DECADE:] - values[:-_PER_DECADE]) / distance
        near = np.abs(values[:-_PER_DECADE] - plateau) <= _NEAR * distance
        changes = np.where(near & np.isfinite(changes), changes, np.inf)
        if not np.isfinite(changes).any():
            return None
        best = int(np.maximum(changes, _STEADY).argmin())
        level, below = float(levels[best]), values[best:]
        doubling_back = np.abs(np.diff(below)).sum() - abs(below[-1] - below[0])
        if not doubling_back <= _JAGGED * distance:
            return Remedy(level, 10 * level)
        return Remedy(
            level,
            AS_THEY_ARE,
            f"As {self._name} becomes rare, {self._title(place.rule)} levels off and then changes "
            "again, as it does if a small number is added to a divisor. Test for 0 instead.",
        )

    def _looks_wrong(self, shares: Floats, time: float) -> bool:
        """At a glance: whether a low density gives other values than the invader's."""
        given, few = (self._values(each * shares, time) for each in (RARE, self._first * _GLANCE))
        least = _SLIGHT / max(self._trial.time_scale, 1)
        return bool((np.abs(few - given) > _SAME * np.maximum(np.abs(few), least)).any())

    def _faults_at(self, shares: Floats, moments: list[Moment]) -> Iterator[Fault]:
        """At the last of these moments, which the trial has reached."""
        time = moments[-1].time
        given = self._values(RARE * shares, time)
        unmatched, tried = np.ones(given.shape, dtype=bool), list[Floats]()
        for density in self._first * _FALLING:
            tried.append(values := self._values(density * shares, time))
            gap, size = np.abs(values - given), np.abs(tried).max(axis=0)
            unmatched &= gap > _SAME * size
            if not unmatched.any():
                return
            spread = np.ptp(tried[-_IN_A_ROW:], axis=0)
            level = unmatched & (spread <= _LEVEL * np.minimum(gap, size))
            if len(tried) >= _IN_A_ROW and level.any():
                rule, patch = np.argwhere(level)[0].tolist()
                place = _Place(shares, moments, rule, patch)
                yield self._levelled_off(place, values[rule, patch], given[rule, patch])
        reads_zero = bool(self._rules) and self.invader not in self._trial.long_run.levels
        reads_numbers = self._trial.community.has_users_rule or not reads_zero
        if reads_zero and (np.abs(self._values(TINY * shares, time) - given) > _SAME * size).any():
            yield Fault(self, "", needs_its_numbers=True)
        elif reads_numbers and self._wanders(shares, time):
            yield Fault(
                self,
                f"As {self._name} becomes ever rarer, its growth neither settles nor goes on "
                "rising or falling steadily, so its rate is not known. Give its rules a limit.",
            )

    def _levelled_off(self, place: _Place, plateau: float, given: float) -> Fault:
        sentences = (
            f"As {self._name} becomes rare, {self._title(place.rule)} tends to {plateau:.3g}. But "
            f"it is {given:.3g} at an invader's tiny numbers, so the rate of {self._name} is not "
            "known. Make the rule keep to its limit there: write -math.expm1(-x) for "
            "1 - math.exp(-x), and add nothing to a divisor."
        )
        with suppress(RunError):
            tiny = self._values(TINY * place.shares, place.time)[place.rule, place.patch]
            if abs(tiny - plateau) <= _NEAR * abs(given - plateau):
                return Fault(self, sentences, needs_its_numbers=True)
        return Fault(self, sentences, plateau=plateau, place=place)

    def _wanders(self, shares: Floats, time: float) -> bool:
        """Whether its growth is still changing at an invader's numbers, but not towards ±∞."""
        first, second, third = (self._growth(each * shares, time) for each in _EVER_RARER)
        changing = np.abs(third - self._growth(TINY * shares, time)) > _SAME
        return bool((changing & ((third - second) / (second - first) < _UNSLACKENED)).any())

    def _at_levels(self, levels: Floats, place: _Place) -> Floats:
        """A rule's value for the invader at each level, or NaN where it has none."""
        assert self._trial.community.rarity is not None
        level = self._trial.community.rarity.levels[self.invader]
        for moment in passing_through(self._trial, self._end, place.moments):
            with suppress(RunError):
                self._values(RARE * place.shares, moment.time)
        values = np.full(len(levels), np.nan)
        for index, tried in enumerate(levels):
            level[0] = tried
            with suppress(RunError):
                found = self._values(RARE * place.shares, place.time)
                values[index] = found[place.rule, place.patch]
        level[0] = self._first
        return values

    def _mixtures(self) -> Iterator[Floats]:
        """The invader's shares as they were; then lopsided, since a rule may read their ratios."""
        state, rows = self._end.state, self._trial.community.species[self.invader].rows
        found = [np.fmax(state[rows] / state[rows].max(), _LEAST_SHARE)]
        if self._rules and state[rows].size > 1 and self.invader not in self._trial.long_run.levels:
            stages, patches = np.indices(state[rows].shape)
            odd = (stages + patches) % 2 == 1
            found += [np.where(fuller, 1, _LEAST_SHARE) for fuller in (odd, ~odd)]
        for own in found:
            shares = np.zeros_like(state)
            shares[rows] = own
            yield shares

    def _residents_in(self, state: Floats) -> Floats:
        """The residents and resources. Wherever a resident is, it outnumbers the invader."""
        among = state.copy()
        for species in self._trial.community.species:
            rows = among[species.rows]
            if species.index in self._residents:
                np.maximum(rows, self._first, out=rows, where=rows > 0)
            else:
                rows[:] = ABSENT * (species.index != self.invader)
        return among

    def _growth(self, own: Floats, time: float) -> Floats:
        """By patch, in logs per time scale."""
        trial = self._trial
        return np.asarray(trial.growth_at(self._among + own, time)[self.invader] * trial.time_scale)

    def _values(self, own: Floats, time: float) -> Floats:
        """By patch, each rate rule's value; and last the growth, if another rule bears on it."""
        growth = self._growth(own, time)
        values = np.zeros((len(self._rules) + 1, len(growth)))
        for row, rule in zip(values, self._rules, strict=False):
            row[:] = rule.rate.values
        if self._trial.community.has_users_rule:
            values[-1] = np.exp(growth)
        return values

    def _title(self, rule: int) -> str:
        if rule < len(self._rules):
            return self._rules[rule].title
        assert self._trial.community.rule is not None
        return f"its factor of growth under the rule {self._trial.community.rule.kind!r}"


def first_density(starts: Starts, trial: Trial, invader: int) -> float:
    """A species that never grows alone, or never stops, is taken to be in the others' units."""
    known = (starts.densities(species).most for species in sorted(trial.long_run.everyone))
    most = starts.densities(invader).most or min(filter(None, known), default=1.0)
    return most * float(np.clip(_FEW / most, *_SHARES_OF_MOST))
