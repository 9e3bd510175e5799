"""The means at which `by` holds rates and densities, from the model in which everything varies.

Under chance they come in several batches, whose spread shows how well the means are known.
"""

import math
from collections.abc import Generator, Iterator, Mapping

import numpy as np

from propagule.analysis.measures.constant_environment import averaging_moments
from propagule.analysis.partition.averages import ARITHMETIC, Average, mean_of_frames
from propagule.analysis.partition.invasions import (
    ContinuousTrial,
    DiscreteTrial,
    Invasion,
    LongRun,
    Trial,
    in_bursts,
    work_of,
)
from propagule.analysis.partition.names import owners_of
from propagule.analysis.partition.recording import Recording, go_to
from propagule.arrays import Floats
from propagule.compiled.calls import Call, Program
from propagule.environment.rates import JUMPING, PER_REPLICATE, SMOOTH

BATCHES = 4
# Each batch of rates has this many runs through time, or landscapes with so many moments each.
_RUNS, _LANDSCAPES, _MOMENTS_IN_A_LANDSCAPE = 8, 1024, 64
# The values of the rates that a batch may go through, and those of the state that a run may keep.
_MOST_VALUES, _MOST_KEPT = 4e7, 2**23
# Runs of the community, at most; and the frames of one that nothing is drawn for, at least.
_MOST_RUNS, _FEWEST_FRAMES = 64, 2048
# Frames this share of a time scale apart fall evenly on any cycle.
_GOLDEN = (math.sqrt(5) - 1) / 2


def pooled(batches: Floats, average: Average) -> Floats:
    """The mean of means of one kind, which are the first axis."""
    kind = average if isinstance(average, str) else ARITHMETIC
    equal, values = np.full(len(batches), 1 / len(batches)), batches.reshape(len(batches), -1, 1)
    return mean_of_frames(values, kind, "", equal, None).reshape(batches.shape[1:])


def rate_means(long_run: LongRun, averages: Mapping[str, Average], seed: int) -> dict[str, Floats]:
    """By path and batch, each rate's mean over time, patches and landscapes."""
    batches = BATCHES if long_run.random or long_run.lasting else 1
    means = {
        path: np.full(batches, average)
        for path, average in averages.items()
        if not isinstance(average, str)
    }
    if len(means) == len(averages):
        return means
    community = long_run.community()
    environment, recording = community.environment, Recording(long_run.shares)
    times, weights = averaging_moments(community)
    if long_run.lasting and long_run.timing.period == 0:
        moments = _MOMENTS_IN_A_LANDSCAPE if long_run.random else 1
        times, weights = times[:moments], weights[:moments]
    for path in (path for path in averages if path not in means):
        recording.add(path, environment.by_path[path].values)
        recording.factors[-1].average = averages[path]
    stores, _ = recording.allocate(len(times))
    clock = (environment.clock.time, environment.clock.held)
    calls = [Call(go_to, times, recording.position, *clock)]
    calls += [*environment.calls[JUMPING], *environment.calls[SMOOTH], *stores, recording.advance]
    opening = Program(environment.calls[PER_REPLICATE], forgiving=True)
    program, work = Program(calls, forgiving=True), work_of(calls)
    wanted = _LANDSCAPES if long_run.lasting else _RUNS if long_run.random else 1
    runs = int(np.clip(_MOST_VALUES / (len(times) * work / 8), 1, wanted))
    found = np.zeros((len(recording.factors), batches, runs))
    for batch, run in np.ndindex(batches, runs):
        environment.start(seed, run * batches + batch)
        opening.run()
        recording.position[0] = 0
        for _ in in_bursts(program, len(times), work):
            pass
        recording.finish(weights)
        found[:, batch, run] = [factor.mean.item() for factor in recording.factors]
    for factor, by_run in zip(recording.factors, found, strict=True):
        means[factor.name] = pooled(by_run.T, factor.average)
    return means


class Residents:
    """Runs of the community that an invader meets, with the means of some of its densities.

    Attributes:
        ends: States in which runs ended.
        means: By row of the state: for each batch, the row at which to hold it.
        speed: That of the community's faster rates.
    """

    def __init__(self, invasion: Invasion, averages: Mapping[int, Average]) -> None:
        long_run, self._invasion = invasion.long_run, invasion
        self._averages, self._names = averages, owners_of(long_run.scenario)
        chance = long_run.random or long_run.lasting
        batches = BATCHES if chance else 1
        in_batch = 1
        if chance and averages:
            in_batch = math.ceil(min(invasion.replicates, _MOST_RUNS) / batches)
        discrete = long_run.scenario.time == "discrete"
        make = invasion.trials.discrete if discrete else invasion.trials.continuous
        trials: list[Trial] = [make() for _ in range(min(invasion.workers, batches * in_batch))]
        self.speed, self._first_rows = 1 / trials[0].time_scale, trials[0].populations.first_rows
        self._ends: dict[int, Floats] = {}
        self._found: dict[tuple[int, int], Floats] = {}
        invasion.share_out(self._run, range(batches * in_batch), trials)
        self.ends = [self._ends[run] for run in range(batches)]
        self.means: dict[int, Floats] = {}
        for owner, average in averages.items():
            by_run = np.array([self._found[owner, run] for run in range(batches * in_batch)])
            by_batch = pooled(by_run.reshape(in_batch, batches, *by_run.shape[1:]), average)
            for stage, row in enumerate(self.rows_of(owner)):
                self.means[row] = by_batch[:, stage]

    def rows_of(self, owner: int) -> range:
        """Those of a species or a resource."""
        return range(self._first_rows[owner], self._first_rows[owner + 1])

    def _run(self, trial: Trial, replicate: int) -> Iterator[float]:
        invasion = self._invasion
        invasion.start(trial, invasion.lasting, replicate)
        yield from trial.grow(invasion.length / 2, 1)
        if self._averages:
            states = yield from self._states(trial)
            # A cycle that is cut short leaves no trace under weights that taper to 0.
            weights = np.sin(np.pi * (np.arange(len(states)) + 0.5) / len(states)) ** 4
            weights = np.ones(len(states)) if invasion.long_run.random else weights
            for owner in self._averages:
                self._found[owner, replicate] = self._mean(owner, states, weights / weights.sum())
        self._ends[replicate] = trial.state.copy()

    def _states(self, trial: Trial) -> Generator[float, None, Floats]:
        """The state at many moments of the next stretch."""
        invasion, most = self._invasion, max(_MOST_KEPT // trial.state.size, 16)
        cycle = invasion.long_run.timing.longest_cycle
        if isinstance(trial, ContinuousTrial):
            spacing = _GOLDEN * min(trial.time_scale, cycle / 16 or math.inf)
            length = max(invasion.length, _FEWEST_FRAMES * spacing)
            count = min(math.ceil(length / spacing), most)
            times = trial.now + length * (np.arange(count) + 1) / count
            seen = np.zeros((count, len(trial.state), 1 + trial.state.shape[1]))
            yield from trial.follow(times, seen, np.empty((count, trial.populations.count)))
            return seen[:, :, 1:]
        assert isinstance(trial, DiscreteTrial)
        recording, count = Recording(invasion.long_run.shares), int(min(invasion.length, most))
        recording.add("", trial.state)
        stores, _ = recording.allocate(count)
        program = trial.program([*stores, recording.advance, *trial.step.calls])
        yield from trial.grow(count, 1, program)
        return recording.factors[0].frames

    def _mean(self, owner: int, states: Floats, weights: Floats) -> Floats:
        """By stage and patch. A species is spread evenly, and a resource is the same everywhere."""
        long_run, average = self._invasion.long_run, self._averages[owner]
        shares, rows = long_run.shares, self.rows_of(owner)
        is_species = owner < len(long_run.names)
        spread = shares * np.count_nonzero(shares) if is_species else np.ones_like(shares)
        values = states[:, rows.start : rows.stop] / np.where(spread > 0, spread, 1)
        kind = average if isinstance(average, str) else ARITHMETIC
        mean = mean_of_frames(values, kind, self._names[owner], weights, shares)[0]
        if not isinstance(average, str):
            mean = average * mean / mean.sum()
        return np.asarray(mean * spread)
