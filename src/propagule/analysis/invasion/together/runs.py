"""The runs of many points, held in arrays whose last axis has an entry for each run."""

import copy
import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from propagule.analysis.invasion.growth_rates.averages import BURN_IN
from propagule.analysis.invasion.growth_rates.record import LEAST_LOG_SHARE
from propagule.analysis.invasion.growth_rates.runs import (
    distinct,
    merged,
    schedule,
    with_first_look,
)
from propagule.analysis.invasion.growth_rates.trends import Trends, lowest_starts
from propagule.analysis.invasion.long_run import Group
from propagule.analysis.invasion.together.points import Lineup, Points, RunLength
from propagule.analysis.invasion.trials.entrants import picked
from propagule.analysis.invasion.trials.trial import Trial
from propagule.arrays import Floats, Integers

# The blocks × populations × runs that are summed up at once. More would leave the cache.
_MOST_HELD = 2**19


class RunsOfPoints:
    """Equally long runs of the same residents, point after point.

    A point whose run meets anything that needs looking into is dropped, with all of its runs.

    Args:
        count: How many each point begins with.
        as_witness: Whether they have varied starts and the same years, as the witness's do.

    Attributes:
        numbers: Each run's place among those that there were at first, and in `starts`.
        changes: The change in log total, by block, population and run.
        middle: The runs at half their length; `lineup` has them as they are now.
    """

    def __init__(
        self,
        points: Points,
        chosen: Sequence[int],
        residents: Group,
        count: int,
        *,
        as_witness: bool,
    ) -> None:
        self.points, self.residents, self.trial = points, residents, points.trials(residents)[0]
        each = [points.states(point, residents, count, varied=as_witness) for point in chosen]
        self.starts = [state for states in each for state in states]
        self.numbers, self.length = np.arange(len(self.starts)), 0.0
        species = len(self.trial.long_run.names)
        self.lowest = np.ones((species, len(points.starts)))
        self.lowest.T[chosen] = [
            lowest_starts(points.starts[i], residents, species) for i in chosen
        ]
        self.middle = points.begun(residents, np.moveaxis(np.array(self.starts), 0, -1))
        replicates = [0 if as_witness else run for states in each for run in range(len(states))]
        owners = np.repeat(chosen, list(map(len, each)))
        self.lineup = Lineup(owners, points.years(owners, np.array(replicates)), self.middle)
        totals = self.trial.populations.totals(np.moveaxis(self.middle.state, -1, 0))
        with np.errstate(divide="ignore"):
            self.first_logs = np.log(totals).T
        self.changes = np.zeros((0, *self.first_logs.shape))
        self._several, self._rough = count > 1, as_witness

    def __len__(self) -> int:
        return len(self.numbers)

    def only(self, chosen: NDArray[np.bool_]) -> Self:
        """Some of the runs."""
        other, places = copy.copy(self), np.flatnonzero(chosen)
        if len(places) < len(self):
            other.numbers, other.changes = self.numbers[places], self.changes.take(places, -1)
            other.lineup, other.middle = self.lineup.only(places), picked(self.middle, places)
        return other

    def lengthened(self, length: float) -> Iterator[Self]:
        """The runs at this length, as `Runs.lengthen` makes them, for some points at a time."""
        blocks, kept, stretches = schedule(self.trial, self.length, length)
        owners = self.lineup.points
        if len(self) * blocks * len(self.first_logs) > _MOST_HELD and owners[0] != owners[-1]:
            earlier = owners < max(owners[len(self) // 2], owners[0] + 1)
            yield from self.only(earlier).lengthened(length)
            yield from self.only(~earlier).lengthened(length)
            return
        runs = copy.copy(self)
        if kept:
            runs.changes = merged(self.changes[None], kept)[0]
        elif self._several and not self.trial.long_run.random:
            stretches = with_first_look(blocks)
        rough_until = math.inf if self._rough else length * BURN_IN
        for stretch in stretches:
            runs = runs.without_repeats()
            runs.middle = runs.lineup.snapshots
            if stretch and len(runs):
                runs = runs.advanced(RunLength(length * stretch / blocks, stretch, rough_until))
        runs.length = length
        if len(runs):
            yield runs

    def advanced(self, stretch: RunLength) -> Self:
        """The runs with one more stretch."""
        changes, ends, stopped = self.points.grown(self.residents, self.lineup, stretch)
        other, owners = copy.copy(self), self.lineup.points
        other.changes = np.concatenate([self.changes, changes])
        other.lineup = self.lineup._replace(snapshots=ends)
        return other.only(~np.isin(owners, owners[stopped]))

    def without_repeats(self) -> Self:
        """Without chance, only one of a point's runs that have come to the same state."""
        kept = np.ones(len(self), dtype=bool)
        if len(self.changes) and not self.trial.long_run.random:
            for record in self.records():
                kept[record.places] = distinct(self.trial, self.residents, record.states())
        return self.only(kept)

    def records(self) -> Iterator["RecordOfPoints"]:
        """One for each number of runs that some points have left."""
        _, firsts, counts = np.unique(self.lineup.points, return_index=True, return_counts=True)
        for count in np.unique(counts):
            yield RecordOfPoints(self, firsts[counts == count] + np.arange(count)[:, None])


class RecordOfPoints:
    """A `Record` of points that have equally many runs, whose `places` are by run and point."""

    def __init__(self, runs: RunsOfPoints, places: Integers) -> None:
        self._runs, self.places = runs, places
        self.trial: Trial = runs.trial
        self.long_run, self.populations = runs.trial.long_run, runs.trial.populations
        self.residents, self.length = runs.residents, runs.length
        self.points, self.numbers = runs.lineup.points[places[0]], runs.numbers[places]

    def __len__(self) -> int:
        return len(self.places)

    @cached_property
    def changes(self) -> Floats:
        return self._own(self._runs.changes)

    def trends(self) -> Trends:
        """Which way the residents are going."""
        return Trends(self, self._runs.lowest[:, self.points])

    def starts(self, column: int, chosen: NDArray[np.bool_] | None = None) -> list[Floats]:
        """The states from which one point's runs, or some of them, began."""
        numbers = self.numbers[:, column] if chosen is None else self.numbers[chosen, column]
        return [self._runs.starts[number] for number in numbers.tolist()]

    def states(self) -> Floats:
        """By run, its state now."""
        return self._own(self._runs.lineup.snapshots.state)

    def flagged(self, flag: int) -> NDArray[np.bool_]:
        return np.asarray(self._own(self._runs.lineup.snapshots.flags) & flag > 0)

    def log_totals(self) -> Floats:
        changes = np.moveaxis(self.changes, 0, -2)
        logs = np.zeros((len(changes) + 1, *changes.shape[1:]))
        with np.errstate(invalid="ignore"):
            np.cumsum(changes, axis=0, out=logs[1:])
            logs += self._runs.first_logs[:, self.numbers]
        return np.moveaxis(logs, -2, 0)

    def log_shares(self, species: int, *, halfway: bool = False) -> Floats:
        numbers, totals, _ = self._species(species, halfway)
        with np.errstate(all="ignore"):
            return np.asarray(np.fmax(np.log(numbers / totals), LEAST_LOG_SHARE))

    def log_numbers(self, species: int, *, halfway: bool = False) -> Floats:
        numbers, _, offsets = self._species(species, halfway)
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(numbers) + offsets)

    def _species(self, species: int, halfway: bool) -> tuple[Floats, Floats, Floats]:
        """By run and patch its numbers, their total, and what to add to their logs."""
        snapshots = self._runs.middle if halfway else self._runs.lineup.snapshots
        states = np.moveaxis(snapshots.state, -1, 0)
        numbers = self.populations.by_patch(states)[:, species].T
        totals, offsets = self.populations.totals(states).T[[species]], snapshots.offsets[[species]]
        return self._own(numbers), self._own(totals), self._own(offsets)

    def _own(self, values: NDArray[Any]) -> NDArray[Any]:
        """From a last axis for all runs, to a first for a point's runs and a last for points."""
        return np.moveaxis(values.take(self.places, axis=-1), -2, 0)
