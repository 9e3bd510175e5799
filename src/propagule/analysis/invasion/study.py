"""What the measurements of one analysis share: the seed, the trials, and how much work is allowed.

Work is counted in a trial's nominal nanoseconds and never by the clock, so that results do not
depend on the machine's load or on `workers`.
"""

import copy
import math
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from typing import Self, TypeVar

import numpy as np

from propagule.analysis.invasion.growth_rates.runs import FEWEST_BLOCKS, Runs, block_unit
from propagule.analysis.invasion.long_run import Group, LongRun
from propagule.analysis.invasion.progress import AnalysisProgress
from propagule.analysis.invasion.structure.rare_states import rare_states
from propagule.analysis.invasion.structure.stable_distribution import Distribution
from propagule.analysis.invasion.trials.continuous import ContinuousTrial
from propagule.analysis.invasion.trials.discrete import DiscreteTrial
from propagule.analysis.invasion.trials.starts import Starts
from propagule.analysis.invasion.trials.trial import Start, Trial
from propagule.arrays import Floats
from propagule.errors import within
from propagule.parts.values import Range
from propagule.runs import memory
from propagule.runs.threads import share_out, worker_count

Worker = TypeVar("Worker")

# About a second: what one rate is worth by default. A precision that is asked for is worth more.
ORDINARY_WORK, _INSISTENT = 1e9, 300
# What taking up a run and summing it up costs in Python.
RUN_OVERHEAD = 2e5
# The shortest run, in time scales; and in cycles or memories of the environment.
_SHORTEST_RUN, _FEWEST_CYCLES = 256, 16
# Runs begin long enough to expect each rare state this often, if that takes no more than this
# share of the work.
ENOUGH_EVENTS, _CHEAP = 8, 1 / 64
_FEWEST_IN_LANES = 8
# The most runs on one landscape, and the fewest and most landscapes that get a verdict.
MOST_RUNS, _FEWEST_LANDSCAPES, _MOST_LANDSCAPES = 64, 8, 64


class Study:
    """One scenario with one seed, on one of its landscapes.

    Attributes:
        precision: The standard error that is wanted.
        insistent: Whether the user asked for it.
        seeks_signs: Whether a rate whose sign is unclear is refined beyond it.
        budget: The work that a rate may take, over all landscapes.
        landscapes: How many get a verdict; 1 unless there are lasting draws.
        landscape: The number of this one. It is that of the same replicate of `pg.run`.
        stretch: How many times longer than usual runs begin.
    """

    def __init__(
        self,
        long_run: LongRun,
        seed: int,
        precision: float | None,
        workers: int | None,
        progress: AnalysisProgress,
        *,
        default: float = 1e-4,
        seeks_signs: bool = False,
    ) -> None:
        with within("precision"):
            asked = Range(0, open_below=True).number(default if precision is None else precision)
        self.long_run, self.seed, self.progress = long_run, seed, progress
        self.precision, self.insistent = asked, precision is not None
        self.seeks_signs = seeks_signs and not self.insistent
        self.budget = ORDINARY_WORK * (_INSISTENT if self.insistent else 1)
        self.workers = worker_count(workers, MOST_RUNS)
        memory.require_engines(long_run.model, "fast", self.workers)
        self._trials: dict[Hashable, list[Trial]] = {}
        self._to_vary: Collection[str] = ()
        self.trial = self.trials_for(long_run.everyone)[0]
        self.starts = Starts(self.trial)
        self.rare_states = rare_states(self.trial.community.environment)
        self.landscape, self.stretch, self.landscapes = 0, 1, 1
        if long_run.lasting:
            fitting = ORDINARY_WORK / self.work(8, self.shortest_length())
            self.landscapes = int(
                np.clip(power_of_two(fitting), _FEWEST_LANDSCAPES, _MOST_LANDSCAPES)
            )

    def on(self, landscape: int, stretch: int = 1) -> Self:
        """The same study on another landscape."""
        other = copy.copy(self)
        other.landscape, other.stretch = landscape, stretch
        return other

    def varying(self, paths: Collection[str]) -> Self:
        """The same study, with the same effort, on trials in which these numbers can be set."""
        other = copy.copy(self)
        other._to_vary, other._trials = paths, {}  # noqa: SLF001
        return other

    def at_levels(self, levels: Mapping[int, float]) -> Self:
        """The same study, on trials whose rules read some invaders at these levels."""
        if levels.items() <= self.long_run.levels.items():
            return self
        other = copy.copy(self)
        other.long_run = self.long_run.at_levels(levels)
        return other

    def work(self, runs: int, length: float) -> float:
        """What so many runs take."""
        each = self.trial.work_in_lanes if runs >= _FEWEST_IN_LANES else self.trial.work
        return runs * (length * each + RUN_OVERHEAD)

    def fitting(self, work: float, length: float) -> float:
        """How many runs of this length so much work pays for, as a power of two."""
        together = power_of_two(work * _FEWEST_IN_LANES / self.work(_FEWEST_IN_LANES, length))
        return (
            together if together >= _FEWEST_IN_LANES else power_of_two(work / self.work(1, length))
        )

    def shortest_length(self, runs: int = 0, allowance: float = 0.0) -> float:
        """The length at which runs begin.

        They meet every cycle many times. If so many runs can afford it, they also outlast the
        environment's memory; and if that is cheap, they meet each of its rare states.
        """
        timing, unit = self.long_run.timing, block_unit(self.trial)
        cycles = max(timing.longest_cycle * _FEWEST_CYCLES, unit * FEWEST_BLOCKS)
        length = max(_SHORTEST_RUN * self.trial.time_scale, cycles)
        wishes = [(_FEWEST_CYCLES * timing.memory, allowance)]
        for state in self.rare_states:
            wishes.append((ENOUGH_EVENTS * self.wait_for(state.chance), allowance * _CHEAP))
        for wish, worth in wishes:
            if runs and self.work(runs, wish) <= worth:
                length = max(length, wish)
        return unit * power_of_two(length * self.stretch / unit * (1 - 1e-9), up=True)

    def outlasts_memory(self, length: float) -> bool:
        """Whether a run this long forgets how its environment began. A lasting draw is no part."""
        memory = self.long_run.timing.memory
        return memory == math.inf or length >= _FEWEST_CYCLES * memory / 4

    def wait_for(self, chance: float) -> float:
        """The mean time between spells of a state of the environment that has this chance."""
        memory = self.long_run.timing.memory
        intervals = [state.interval for state in self.rare_states]
        return max([memory if memory < math.inf else 0, *intervals]) / chance

    def runs(
        self,
        residents: Group,
        states: Sequence[Floats],
        invaders: Group,
        *,
        same_years: bool = False,
    ) -> Runs:
        """Runs from these states, in which the `invaders` are followed part by part."""
        first = self.landscape * MOST_RUNS
        starts = [
            Start(state, self.seed, first + (0 if same_years else index), self.landscape)
            for index, state in enumerate(states)
        ]
        trials = self.trials_for(residents, self._cut(invaders))
        return Runs(trials, residents, starts, self.share)

    def weighted_trials(
        self, residents: Group, invaders: Group, distributions: Mapping[int, Distribution]
    ) -> list[Trial]:
        """Trials like those of `runs`, in which some invaders start on these distributions."""
        closed, cut = self.long_run.immigrants - residents, self._cut(invaders)
        return [self._trial(closed, cut, distributions) for _ in range(self.workers)]

    def share(
        self, task: Callable[[Worker, int], Iterator[float]], count: int, workers: Sequence[Worker]
    ) -> None:
        """Do a task for each of `count` runs."""
        share_out(task, count, workers[:count], self.progress)
        self.progress.next_round()

    def _cut(self, invaders: Group) -> Group:
        return Group(index for index in invaders if self.long_run.connections(index).one_way)

    def trials_for(self, residents: Group, cut: Group = Group()) -> list[Trial]:  # noqa: B008
        """One for each worker."""
        closed = self.long_run.immigrants - residents
        key = (closed, cut, frozenset(self.long_run.levels.items()))
        if key not in self._trials:
            self._trials[key] = [self._trial(closed, cut) for _ in range(self.workers)]
        return self._trials[key]

    def _trial(
        self, closed: Group, cut: Group, distributions: Mapping[int, Distribution] | None = None
    ) -> Trial:
        """The trial that suits the scenario's time."""
        long_run = self.long_run
        kind = DiscreteTrial if long_run.scenario.time == "discrete" else ContinuousTrial
        return kind(long_run, closed, cut, distributions, by_island=True, to_vary=self._to_vary)


def power_of_two(value: float, *, up: bool = False) -> float:
    """The nearest below or above, so that neighbouring scenarios mostly get the same effort."""
    exponent = math.log2(min(max(value, 1e-300), 1e300))
    return float(2.0 ** (math.ceil(exponent) if up else math.floor(exponent)))
