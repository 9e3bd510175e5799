"""Runs of one discrete trial in the fast path's lanes, where they give the very same numbers."""

from collections.abc import Sequence

import numpy as np

from propagule.analysis.invasion.trials.census_arrays import CensusArrays, open_ledger
from propagule.analysis.invasion.trials.populations import Populations
from propagule.analysis.invasion.trials.trial import Snapshot, Start
from propagule.arrays import Floats
from propagule.compiled.calls import Program
from propagule.compiled.fusion import fused
from propagule.compiled.lanes import Lanes
from propagule.fast.discrete.step import Step
from propagule.streams.keys import replicate_keys


class SideBySide:
    """A step and its census, over `count` lanes."""

    def __init__(self, step: Step, arrays: CensusArrays, count: int, *, fuse: bool) -> None:
        self._environment, self._arrays = step.community.environment, arrays
        clock = self._environment.clock
        self._lanes = lanes = Lanes(count, step.calls, [*arrays.of_run, clock.replicate])
        self._changes = np.zeros((*arrays.changes.shape, count))
        self._noise = {name: lanes.of(row) for name, row in self._environment.remembered().items()}
        calls = lanes.widened(step.calls, forgiving=True)
        calls.append(arrays.census_in(lanes, self._changes, clock.time))
        calls = fused(calls, kept=[lanes.of(arrays.state)]) if fuse else calls
        self.program = Program(calls, forgiving=True)

    def enter(
        self, runs: Sequence[tuple[Start, Snapshot]], populations: Populations, blocks: int
    ) -> None:
        """Put runs in the lanes, once the first is in the trial. Any to spare repeat that one."""
        lanes, used = self._lanes, slice(len(runs))
        lanes.fill()
        state, flags, offsets, ledger = (lanes.of(each)[..., used] for each in self._arrays.of_run)
        snapshots = [snapshot for _, snapshot in runs]
        states = np.array([snapshot.state for snapshot in snapshots])
        state[:] = np.moveaxis(states, 0, -1)
        flags.T[:] = [snapshot.flags for snapshot in snapshots]
        offsets.T[:] = [snapshot.offsets for snapshot in snapshots]
        open_ledger(ledger, populations.totals(states).T, offsets)
        for name, values in self._noise.items():
            saved = np.array([snapshot.noise[name] for snapshot in snapshots])
            values[:, used] = saved[:, -len(values) :].T
        keys = replicate_keys(runs[0][0].seed, (start.replicate for start, _ in runs))
        lanes.of(self._environment.clock.replicate)[0, used] = keys
        self._changes[:blocks] = 0

    def results(self, runs: int, blocks: int) -> list[tuple[Floats, Snapshot]]:
        """Each run's changes in log total, and where it has got to."""
        wide = (*map(self._lanes.of, self._arrays.of_run[:3]), self._changes[:blocks])
        states, flags, offsets, changes = (np.moveaxis(each, -1, 0)[:runs].copy() for each in wide)
        noise = {name: np.tile(one, (runs, 1)) for name, one in self._environment.state().items()}
        for name, values in self._noise.items():
            noise[name][:, -len(values) :] = values.T[:runs]
        now, found = float(self._environment.clock.time[0]), []
        for run in range(runs):
            own_noise = {name: saved[run] for name, saved in noise.items()}
            found.append(
                (changes[run], Snapshot(now, states[run], offsets[run], flags[run], own_noise))
            )
        return found
