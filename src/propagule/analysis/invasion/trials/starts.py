"""The states that residents start from. They come from the model, and never from `initial`."""

import itertools
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from propagule.analysis.invasion.long_run import Group
from propagule.analysis.invasion.trials.moments import passing_through, usual_moments
from propagule.analysis.invasion.trials.populations import RARE, SCARCE, SLACK
from propagule.analysis.invasion.trials.responses import DENSITIES, Responses, responses_to
from propagule.analysis.invasion.trials.trial import Start, Trial
from propagule.arrays import Floats
from propagule.errors import RunError
from propagule.streams.keys import generator, key_of

_BETWEEN_DENSITIES: Floats = np.logspace(-1, 1, 25)
# Species that help each other start at these multiples of the densities at which they do best.
_MULTIPLES_OF_BEST = np.array([1, 2, 5])
# At those densities no food may fall faster than this, in logs per time scale.
_STEEPEST_FALL_OF_FOOD = 10
# Starts reach this many times below and above the densities that matter, within a widest range.
_BELOW, _ABOVE, _WIDEST_RANGE = 30, 10, 1e5
# Density begins to matter where it has this share of its greatest effect, or of a rate of 1.
_ONSET = 0.3
# Smaller changes in growth, in a time scale, are rounding.
_NO_EFFECT = 1e-11
# How far below its lowest ordinary start a species is when it starts "rare".
_RARE_START = 1e-3
# Where ratios matter, up to this many species each have a start in which they are outnumbered.
_MOST_OUTNUMBERED = 8
# Patches and stages start this much apart, to leave any unstable balance.
_JOSTLE = 0.05


class Densities(NamedTuple):
    """What a species does at each density, when it is alone.

    Attributes:
        low, high: A range of densities that holds those at which it might settle.
        best: A density at which it is likeliest to persist.
        matters: Whether its density was seen to change any growth.
        helps: Whether it was seen to raise any, its own included.
        most: About the highest density at which it grows, if it does and then stops.
    """

    low: float
    high: float
    best: float
    matters: bool
    helps: bool
    most: float | None = None


class Starts:
    """Makes starting states for one scenario. Its species' `responses` may be known already."""

    def __init__(self, trial: Trial, responses: Mapping[int, Responses] | None = None) -> None:
        self._known = responses or {}
        self._trial, self._long_run, self._community = trial, trial.long_run, trial.community
        self._empty = self._long_run.empty_state()
        self._even = self._long_run.shares * self._community.landscape.size
        self._densities: dict[int, Densities] = {}
        self._ratios_matter: dict[Group, bool] = {}
        self._together: dict[Group, dict[int, float]] = {}

    def densities(self, species: int) -> Densities:
        """A species' range, found by trying it at every order of magnitude."""
        if species not in self._densities:
            self._densities[species] = self._find_densities(species)
        return self._densities[species]

    def spread_out(self, residents: Group, count: int, seed: int, landscape: int) -> list[Floats]:
        """States that between them cover each resident's range evenly, in logs."""
        rng = generator(key_of(seed, landscape, "starts"))
        levels = {}
        for species in sorted(residents):
            low, high = self.densities(species)[:2]
            places = (rng.permutation(count) + rng.uniform(size=count)) / count
            levels[species] = low * (high / low) ** places
        return self._states(levels, count, rng)

    def varied(self, pool: Group, count: int, seed: int, landscape: int) -> list[Floats]:
        """Each at its best; then such states, in some of which one or all but one are rare."""
        rng = generator(key_of(seed, landscape, "best start"))
        best = {species: self.densities(species).best for species in pool}
        multiples = np.ones(1)
        if self.help_each_other(pool):
            best, multiples = self._best_together(pool), _MULTIPLES_OF_BEST
        levels = {species: best[species] * multiples for species in sorted(pool)}
        states = self.spread_out(pool, count - 1, seed, landscape)
        for state, rare in zip(states, itertools.cycle(_rare_groups(pool)), strict=False):
            for species in rare:
                rows = state[self._community.species[species].rows]
                rows *= _RARE_START * self.densities(species).low / rows.sum(axis=0).mean()
        states = self._states(levels, len(multiples), rng) + states
        if self.ratios_matter(pool):
            states += self._outnumbered(pool, rng)
        return states

    def ratios_matter(self, pool: Group) -> bool:
        """Whether species affect each other however few they are, as ratio-dependent ones do."""
        if len(pool) == 1 or self._community.fills_space or not self._long_run.has_users_rules:
            return False
        if pool not in self._ratios_matter:
            self._ratios_matter[pool] = any(self._affects_when_scarce(each, pool) for each in pool)
        return self._ratios_matter[pool]

    def _affects_when_scarce(self, species: int, pool: Group) -> bool:
        trial, alike = self._trial, np.maximum(self._empty, RARE)
        for each in pool:
            alike[self._community.species[each].rows] = SCARCE
        fewer, others = alike.copy(), sorted(pool - {species})
        fewer[self._community.species[species].rows] /= SLACK
        start = Start(alike, seed=0, replicate=0, landscape=0)
        for moment in passing_through(trial, start, usual_moments(trial)):
            with suppress(RunError), np.errstate(all="ignore"):
                before, after = (trial.growth_at(each, moment.time) for each in (alike, fewer))
                if (np.abs(after - before)[others] * trial.time_scale > _NO_EFFECT).any():
                    return True
        return False

    def _outnumbered(self, pool: Group, rng: np.random.Generator) -> list[Floats]:
        """For each species, a state in which the rest are equally many and it is far fewer."""
        common, members = max(self.densities(species).best for species in pool), sorted(pool)
        shares = np.where(np.eye(len(pool))[:, :_MOST_OUTNUMBERED], _RARE_START, 1.0)
        return self._states(dict(zip(members, common * shares, strict=True)), len(shares.T), rng)

    def help_each_other(self, pool: Group) -> bool:
        """Whether species may need each other, so that their starts take further trials."""
        if len(pool) == 1 or self._community.fills_space:
            return False
        return any(self.densities(species).helps for species in pool)

    def _best_together(self, pool: Group) -> dict[int, float]:
        """The densities at which the worst-off species does best, as mutualists may need them.

        All are tried at one density first, and then each is changed in turn.
        """
        if pool not in self._together:
            best = dict.fromkeys(pool, 1.0)
            for changed in [pool, *(Group({species}) for species in 2 * sorted(pool))]:
                for ladder in (DENSITIES / best[min(changed)], _BETWEEN_DENSITIES):
                    tries = [best | {i: best[i] * factor for i in changed} for factor in ladder]
                    scores = self._worst_growth(tries)
                    # Among equals, the one that is nearest to the best so far.
                    near = np.flatnonzero(scores >= scores.max() - _NO_EFFECT)
                    best = tries[near[np.abs(np.log(ladder[near])).argmin()]]
            self._together[pool] = best
        return self._together[pool]

    def _worst_growth(self, tries: list[dict[int, float]]) -> Floats:
        """For each set of densities, the lowest mean growth among its species."""
        trial, even = self._trial, self._even + 1e-3
        trial.begin(self._long_run.everyone, Start(self._empty, seed=0, replicate=0, landscape=0))
        growths = np.zeros((len(tries), len(tries[0])))
        for time in self._long_run.sample_times(trial.time_scale):
            for growth, densities in zip(growths, tries, strict=True):
                state = np.maximum(self._empty, RARE)
                for species, density in densities.items():
                    rows = state[self._community.species[species].rows]
                    rows[:] = density / len(rows) * even
                try:
                    found = trial.growth_at(state, time).mean(axis=1)
                except RunError:
                    growth[:] = -np.inf
                else:
                    growth += -np.inf if self._devours(found) else found[list(densities)]
        return np.asarray(growths.min(axis=1))

    def _devours(self, growth: Floats) -> bool:
        """Whether some food is being eaten far faster than it could ever be renewed.

        The consumers may seem to do well at that instant, but it is no place to start from.
        """
        foods = [food for species in self._community.species for food in species.foods]
        return bool((growth[foods] * self._trial.time_scale < -_STEEPEST_FALL_OF_FOOD).any())

    def _states(
        self, levels: dict[int, Floats], count: int, rng: np.random.Generator
    ) -> list[Floats]:
        """From each resident's density in each state."""
        community, states = self._community, np.repeat(self._empty[None], count, axis=0)
        for index, level in levels.items():
            species = community.species[index]
            each_stage = np.outer(level / len(species.stages), self._even + 1e-3)
            states[:, species.rows] = each_stage[:, None]
        jostled = list(range(community.first_rows[-1]))
        jostled += [each.row for each in community.resources if each.growth is not None]
        states[:, jostled] *= rng.uniform(1 - _JOSTLE, 1 + _JOSTLE, states[:, jostled].shape)
        if community.fills_space and levels:
            stages = (stage for species in community.species for stage in species.stages)
            active = [stage.row for stage in stages if not stage.dormant]
            held = np.maximum(community.rooms[active] @ states[:, active], RARE)[:, None]
            states[:, active] *= np.minimum(held, np.asarray(community.landscape.capacities)) / held
        return list(states)

    def _find_densities(self, species: int) -> Densities:
        if self._community.fills_space:
            capacity = float(np.mean(np.asarray(self._community.landscape.capacities))) or 1.0
            return Densities(
                capacity / 100, capacity, capacity, matters=True, helps=True, most=capacity
            )
        responses = self._known.get(species) or self._responses(species, DENSITIES)
        own_growth, effects, raised = responses
        if max(effects.max(initial=0), raised) <= _NO_EFFECT:
            return Densities(0.1, 10.0, 1.0, matters=False, helps=False)
        onset = DENSITIES[np.argmax(effects >= _ONSET * min(effects.max(), 1))]
        # The highest density at which it still grows, if it stops at all.
        growing = np.flatnonzero(own_growth > 0)
        limited = len(growing) > 0 and growing[-1] < len(own_growth) - 1
        most = float(DENSITIES[growing[-1]]) if limited else None
        crowded = best = most or onset
        if own_growth.max() > own_growth[0] + _NO_EFFECT:
            # It does best in company, and may persist only close to that density.
            nearby = DENSITIES[own_growth.argmax()] * _BETWEEN_DENSITIES
            best = nearby[self._responses(species, nearby)[0].argmax()]
            crowded = max(crowded, best)
        high = min(_ABOVE * max(onset, crowded), DENSITIES[len(effects) - 1])
        low = max(min(onset, crowded) / _BELOW, high / _WIDEST_RANGE)
        return Densities(low, high, best, matters=True, helps=bool(raised > _NO_EFFECT), most=most)

    def _responses(self, species: int, densities: Floats) -> Responses:
        trial = self._trial
        trial.begin(self._long_run.everyone, Start(self._empty, seed=0, replicate=0, landscape=0))
        return responses_to(species, densities, trial, trial.growth_at)


def _rare_groups(pool: Group) -> Iterator[Group]:
    """Who is rare in each start: one species, nobody, all but one, nobody again; and so on."""
    for species in sorted(pool):
        if len(pool) > 1:
            yield Group({species})
        yield Group()
        if len(pool) > 2:
            yield pool - {species}
            yield Group()
