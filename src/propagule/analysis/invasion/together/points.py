"""Points that share a study's trials: where their runs start, and how those are carried on."""

from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from propagule.analysis.invasion.long_run import Group, LongRun
from propagule.analysis.invasion.study import MOST_RUNS, Study
from propagule.analysis.invasion.trials.continuous import MOST_LANES
from propagule.analysis.invasion.trials.entrants import Entrants, Grown, all_grown, picked
from propagule.analysis.invasion.trials.populations import RARE
from propagule.analysis.invasion.trials.starts import Starts
from propagule.analysis.invasion.trials.trial import Snapshot, Start, Trial
from propagule.arrays import Floats, Integers
from propagule.fast.batches import FEW_PATCHES
from propagule.streams.keys import replicate_keys

# Lanes come in two sizes: for stragglers, and as many as keep a step's arrays in the cache.
_FEW_LANES, _FEWEST_IN_ROW, _ROW = 16, 32, 256


def can_share(long_run: LongRun) -> bool:
    """Whether points like this one can be measured together."""
    in_lanes = len(long_run.shares) <= FEW_PATCHES
    steady = np.isfinite([long_run.timing.memory, long_run.timing.last_event]).all()
    parts = (long_run.connections(species).parts for species in long_run.everyone)
    # Each patch's amount of a resource is followed by itself.
    split = bool(long_run.model.resources) and len(long_run.shares) > 1
    return bool(in_lanes and steady and not split and not any(each.any() for each in parts))


class Lineup(NamedTuple):
    """For each of some runs: its point, the key of the years that it meets, and its state."""

    points: Integers
    years: Integers
    snapshots: Snapshot

    def only(self, chosen: Integers | slice) -> "Lineup":
        """Some of the runs."""
        return Lineup(self.points[chosen], self.years[chosen], picked(self.snapshots, chosen))


class RunLength(NamedTuple):
    """A time for which runs go on, in blocks. The rest is as for a `Trial`."""

    length: float
    blocks: int
    rough_until: float = 0.0
    rare: float = RARE


class Points:
    """Points, numbered from 0.

    Args:
        study: That of any one of them, whose trials can vary the numbers.
        landscapes: Each one's landscape.
        numbers: By path, each one's value of the numbers in which they differ.
        long_runs: Each one's own, if its starts are to be found from that and not the study's.

    Attributes:
        starts: What makes each one's starting states.
        lanes: How many runs go side by side, if there are enough.
    """

    def __init__(
        self,
        study: Study,
        landscapes: Sequence[int],
        numbers: Mapping[str, Floats] | None = None,
        long_runs: Sequence[LongRun] = (),
    ) -> None:
        self.study, self.numbers = study, numbers or {}
        self.landscapes = np.array(landscapes, dtype=np.int64)
        self.long_runs = long_runs or [study.long_run] * len(landscapes)
        self.starts: list[Starts] = [study.starts] * len(landscapes)
        in_row = _ROW // len(study.long_run.shares) // _FEW_LANES * _FEW_LANES
        discrete = study.long_run.scenario.time == "discrete"
        self.lanes = max(in_row, _FEWEST_IN_ROW) if discrete else MOST_LANES
        self._states: dict[tuple[Any, ...], list[Floats]] = {}
        self._keys = replicate_keys(study.seed, landscapes)

    def trials(self, residents: Group) -> list[Trial]:
        """One for each worker."""
        return self.study.trials_for(residents)

    def load(self, point: int, residents: Group | None = None) -> Trial:
        """A trial made that of one point; by default the trial on which starts are found."""
        trial = self.trials(self.study.long_run.everyone if residents is None else residents)[0]
        trial.long_run = self.long_runs[point]
        for path, values in self.numbers.items():
            trial.community.environment.varied[path][0] = values[point]
        return trial

    def states(self, point: int, residents: Group, count: int, *, varied: bool) -> list[Floats]:
        """A point's `spread_out` or `varied` starts."""
        starts, landscape = self.starts[point], int(self.landscapes[point])
        if (key := (starts, landscape, residents, count, varied)) not in self._states:
            self.load(point)
            make = starts.varied if varied else starts.spread_out
            self._states[key] = make(residents, count, self.study.seed, landscape)
        return self._states[key]

    def years(self, points: Integers, runs: Integers) -> Integers:
        """The keys of the replicates whose years these runs of these points meet."""
        distinct, places = np.unique(
            self.landscapes[points] * MOST_RUNS + runs, return_inverse=True
        )
        return replicate_keys(self.study.seed, distinct.tolist())[places]

    def begun(self, residents: Group, states: Floats) -> Snapshot:
        """Runs at time 0, from states that have a last axis for them."""
        trial = self.trials(residents)[0]
        trial.begin(residents, Start(states[..., 0], self.study.seed, 0, 0))
        copies = picked(picked(trial.snapshot(), None), np.zeros(states.shape[-1], dtype=np.int64))
        return self.with_new_invaders(residents, copies._replace(state=states), RARE)

    def with_new_invaders(self, residents: Group, snapshots: Snapshot, rare: float) -> Snapshot:
        """Runs in which the invaders start afresh, with this total."""
        return self.trials(residents)[0].with_new_invaders(residents, snapshots, rare)

    def grown(self, residents: Group, runs: Lineup, stretch: RunLength) -> Grown:
        """The runs after one more stretch."""
        firsts = range(0, len(runs.points), self.lanes)
        found: dict[int, Grown] = {}

        def task(trial: Trial, index: int) -> Iterator[float]:
            batch = runs.only(slice(firsts[index], firsts[index] + self.lanes))
            trial.rare = stretch.rare
            try:
                found[index] = yield from self._grow(trial, residents, batch, stretch)
            finally:
                trial.rare = RARE

        self.study.share(task, len(firsts), self.trials(residents))
        return all_grown([found[index] for index in range(len(firsts))])

    def _grow(
        self, trial: Trial, residents: Group, runs: Lineup, stretch: RunLength
    ) -> Generator[float, None, Grown]:
        """If a step fails, the points are halved until the one to blame is found."""
        length, blocks, *_ = stretch
        count, one = len(runs.points), picked(runs.snapshots, 0)
        entrants = Entrants(
            runs.snapshots,
            runs.years,
            {path: values[runs.points] for path, values in self.numbers.items()},
            self._keys[runs.points] if self.study.long_run.lasting else None,
        )
        lanes = _FEW_LANES if count <= _FEW_LANES else self.lanes
        # Whatever it was, a user's rule included, the point will say so itself when it is alone.
        with suppress(Exception):
            trial.resume(residents, Start(one.state, self.study.seed, 0, 0), one)
            trial.rough_until += stretch.rough_until
            return (yield from trial.grow_in_lanes(entrants, lanes, length, blocks))
        borders = np.flatnonzero(np.diff(runs.points)) + 1
        if not len(borders):
            nothing = np.zeros((blocks, trial.populations.count, count))
            ends = runs.snapshots._replace(time=one.time + length)
            return Grown(nothing, ends, np.ones(count, dtype=bool))
        middle, halves = int(borders[len(borders) // 2]), list[Grown]()
        for half in (slice(middle), slice(middle, count)):
            halves.append((yield from self._grow(trial, residents, runs.only(half), stretch)))
        return all_grown(halves)
