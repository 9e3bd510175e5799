"""The second witness: the species are run together from several starts, and we see who is left.

Rates of invasion tell only of the edges of a community. These runs find the attractors within, and
would show it if the rates were wrong. All meet the same years, so only their starts set them apart.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from propagule.analysis.invasion.growth_rates.record import Finding, RecordedRuns
from propagule.analysis.invasion.growth_rates.runs import Run
from propagule.analysis.invasion.growth_rates.trends import Trends, lowest_starts
from propagule.analysis.invasion.long_run import Group
from propagule.analysis.invasion.study import ORDINARY_WORK, Study
from propagule.analysis.invasion.trials.populations import SCARCE, SLACK
from propagule.analysis.invasion.trials.trial import UnboundedError
from propagule.arrays import Floats

# Starts: this many for each species, if they fit in a share of the work, but never fewer than two.
_STARTS_PER_SPECIES, _FIRST_SHARE, _FEWEST_STARTS = 4, 1 / 8, 2
# This many are enough for one species, or for a subcommunity.
_STARTS_FOR_SOME = 8
# The multiple of the ordinary work that goes into following them; more if a precision is given.
_PATIENCE, _PATIENCE_IF_INSISTENT = 1 / 2, 4
# Without chance, a state that has converged counts once this share of the time needed has passed.
_ENOUGH_IF_CONVERGED = 1e-4
# A patch has emptied once its share of a species is below this, in logs.
_EMPTIED = -25.0
# By chance their count may grow by this many times its root, but not by this share of all patches.
_EMPTIED_BY_CHANCE, _MOST_EMPTIED_BY_CHANCE = 3, 1 / 50


class Persistence(NamedTuple):
    """What became of species that were run together, though some cannot invade the others.

    Attributes:
        starts: Those from which all persisted.
        unbounded: Whether instead some grew without bound.
    """

    starts: list[Floats]
    unbounded: bool


def allowance(study: Study, pool: Group, *, whole: bool) -> tuple[float, int]:
    """The work that runs of a pool may take, and their number."""
    patience = _PATIENCE_IF_INSISTENT if study.insistent else _PATIENCE
    work = ORDINARY_WORK * patience / study.landscapes
    fitting = study.fitting(work * _FIRST_SHARE, study.shortest_length())
    most = max(_STARTS_PER_SPECIES * len(pool), _STARTS_FOR_SOME)
    # Three or more species have many more ways to start.
    most *= 2 if len(pool) > 2 else 1
    most = most if whole else min(most, _STARTS_FOR_SOME)
    return work, int(np.clip(fitting, _FEWEST_STARTS, most))


class Witness:
    """Runs of one pool of species together.

    Args:
        needed: How long they must last for the slowest known rate to show.
        whole: Whether these are all the species that interact. Some of them get fewer starts.
    """

    def __init__(
        self, study: Study, pool: Group, needed: float = 0.0, *, whole: bool = True
    ) -> None:
        self.study, self.pool, self.needed = study, pool, needed
        self._work, count = allowance(study, pool, whole=whole)
        states = study.starts.varied(pool, count, study.seed, study.landscape)
        self.runs = study.runs(pool, states, Group(), same_years=True)
        self.runs.rough = True
        self._was_calm: dict[Run, NDArray[np.bool_]] = {}

    def dying(self) -> Group | None:
        """Those that were plainly dying out in some run; None if some grew without bound."""
        dying = np.zeros(len(self.study.long_run.names), dtype=bool)
        try:
            for trends in self._rounds():
                if trends.dead.any():
                    return _group(trends.dead.any(axis=0))
                sunk = sunk_together(self.runs)
                if sunk.any() and self.study.starts.ratios_matter(self.pool):
                    return _group(np.asarray(sunk.any(axis=0)))
                dying = trends.dying.any(axis=0)
                self.runs.keep(trends.declining.any(axis=1))
        except UnboundedError:
            return None
        return _group(dying)

    def persistence(self) -> Persistence:
        """Look for a state in which all persist."""
        if self.needed == math.inf and self.study.long_run.random:
            return Persistence([], unbounded=False)
        try:
            for trends in self._rounds():
                held = trends.all_are(self._holding(trends))
                if held.any():
                    chosen = (self.runs.runs[run] for run in np.flatnonzero(held))
                    return Persistence([run.start.state for run in chosen], unbounded=False)
                self.runs.keep(~trends.lost.any(axis=1))
        except UnboundedError:
            return Persistence([], unbounded=True)
        return Persistence([], unbounded=False)

    def end_states(self) -> set[Group]:
        """The sets of species that were left, in the runs that came to an end."""
        ends: set[Group] = set()
        try:
            for trends in self._rounds():
                held = self._holding(trends)
                ended = trends.all_are(held | trends.dead | (trends.lost & trends.declining))
                ends |= {_group(left) for left in held[ended]}
                self.runs.keep(~ended)
        except UnboundedError:
            pass
        return ends

    def _rounds(self) -> Iterator[Trends]:
        """Double the runs, for as long as any are left and the work allows."""
        study, runs = self.study, self.runs
        length = study.shortest_length(len(runs), self._work)
        while len(runs) and (not runs.length or study.work(len(runs), length) <= self._work):
            runs.lengthen(length)
            yield Trends(runs, lowest_starts(study.starts, self.pool, len(study.long_run.names)))
            length *= 2

    def _holding(self, trends: Trends) -> NDArray[np.bool_]:
        """By run and species: it is steady, and has been for long enough to mean something."""
        runs, never = self.runs.runs, np.zeros_like(trends.steady[0])
        was_calm = np.array([self._was_calm.get(run, never) for run in runs])
        held, calm = holding(self.runs, trends, self.needed, was_calm)
        self._was_calm = dict(zip(runs, calm, strict=True))
        return held


def sunk_together(runs: RecordedRuns) -> NDArray[np.bool_]:
    """By run and species, whether it was ever all but gone at the same time as another.

    Each is then rescaled by itself, so a user's rule that reads their ratio could revive them.
    """
    species = len(runs.long_run.names)
    if not runs.long_run.has_users_rules:
        return np.zeros((len(runs), species), dtype=bool)
    sunk = runs.log_totals()[:, :, :species] < math.log(SCARCE * SLACK)
    sunk[:, :, sorted(runs.long_run.everyone - runs.residents)] = False
    return np.asarray((sunk & (sunk.sum(axis=2, keepdims=True) > 1)).any(axis=1))


def holding(
    runs: RecordedRuns, trends: Trends, needed: Floats | float, was_calm: NDArray[np.bool_]
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """By run and species: whether it holds its own, and whether it is calm in this round."""
    calm = trends.steady & ~trends.widening & (runs.length >= needed)
    # Fluctuations can look steady by luck, or on the way out, so they must do so twice.
    held = calm & was_calm
    if not runs.long_run.random:
        held |= trends.converged & (runs.length >= needed * _ENOUGH_IF_CONVERGED)
    held &= ~trends.deep
    for species in runs.residents if held.any() else ():
        held[:, species] &= ~_retreating(runs, species)
    return held, calm


def _retreating(runs: RecordedRuns, species: int) -> Finding:
    """By run, whether patches are still being emptied, as they are by a current or by chance."""
    counts = []
    for halfway in (True, False):
        logs = runs.log_numbers(species, halfway=halfway)
        counts.append((logs < logs.max(axis=1, keepdims=True) + _EMPTIED).sum(axis=1))
    earlier, later = counts
    by_chance = _EMPTIED_BY_CHANCE * np.sqrt(earlier) * runs.long_run.random
    most = math.ceil(len(runs.long_run.shares) * _MOST_EMPTIED_BY_CHANCE)
    return np.asarray(later > earlier + np.minimum(by_chance, most))


def _group(chosen: NDArray[np.bool_]) -> Group:
    return Group(np.flatnonzero(chosen).tolist())
