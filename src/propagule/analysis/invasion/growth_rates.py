"""Long-run growth rates from independent replicates, run until they have settled and are precise.

Each replicate has its own weather, landscape and burn-in, so their spread allows for
autocorrelation and for the draw of the landscape. Its first quarter is discarded. The rest is
averaged under a window that tapers to 0, so that a cycle cut off part-way leaves no bias.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from propagule.analysis.invasion.long_run import Group, LongRun
from propagule.analysis.invasion.trials import MOST_BLOCKS, Trial, trial_for
from propagule.arrays import Floats
from propagule.errors import within
from propagule.parts.values import Range
from propagule.runs import memory
from propagule.runs.progress import Progress
from propagule.runs.threads import share_out, worker_count

Worker = TypeVar("Worker")

# Work is in the trials' nanoseconds. A precision that the user asks for is worth more of it.
_WORK, _INSISTENT, _REPLICATE_WORK = 1e9, 300, 3e5
MOST_REPLICATES = 4096
# A rate this close to 0 is rounding.
ROUNDING = 1e-9


@dataclass(frozen=True)
class Rates:
    """What was measured against one set of residents. Arrays have an entry for every species.

    Attributes:
        lost: The residents that were dying out.
        length: How long each replicate ran, burn-in included.
    """

    residents: Group
    lost: Group
    rate: Floats
    error: Floats
    length: float
    replicates: int
    settled: bool

    @property
    def burn_in(self) -> float:
        """The time discarded from each replicate."""
        return self.length / 4

    @property
    def margin(self) -> Floats:
        """Half the width of each rate's 99.5% interval."""
        margin: Floats = stdtrit(self.replicates - 1, 0.9975) * self.error + ROUNDING
        return margin

    def sign(self, species: int) -> int:
        """1 or -1, or 0 if the rate cannot be told from 0."""
        return int(np.sign(self.rate[species]) * (abs(self.rate[species]) > self.margin[species]))


class Steps(Progress):
    """Progress through a number of pieces of work, each of unknown length."""

    def __init__(self, label: str, pieces: int, *, shown: bool) -> None:
        super().__init__(label, shown=shown)
        self.pieces, self.done, self._furthest = pieces, 0.0, 0.0

    def update(self, share: float) -> None:
        # Each round of a piece takes it half of the way that is left.
        here = self.done + share * (math.floor(self.done) + 1 - self.done) / 2
        self._furthest = max(self._furthest, min(here / self.pieces, 0.99))
        super().update(self._furthest)

    def next_round(self) -> None:
        """More work on the same piece."""
        self.done += (math.floor(self.done) + 1 - self.done) / 2

    def next_piece(self) -> None:
        """This piece is finished."""
        self.done = math.floor(self.done) + 1


class Study:
    """Measures one scenario with one seed. Nothing depends on the clock or on `workers`."""

    def __init__(
        self,
        long_run: LongRun,
        seed: int,
        precision: float | None,
        workers: int | None,
        progress: Steps,
        *,
        default: float = 1e-4,
    ) -> None:
        with within("precision"):
            asked = Range(0, open_below=True).number(default if precision is None else precision)
        self.long_run, self.seed, self.progress = long_run, seed, progress
        self.precision, self.insistent = asked, precision is not None
        self.budget = _WORK * (_INSISTENT if self.insistent else 1)
        self.workers = worker_count(workers, 64)
        memory.require_engines(long_run.community(), "fast", self.workers)
        self._trials: dict[Group, list[Trial]] = {}

    def trials(self, residents: Group) -> list[Trial]:
        """A trial for each worker."""
        closed = self.long_run.immigrants - residents
        if closed not in self._trials:
            self._trials = {closed: [trial_for(self.long_run, closed) for _ in range(self.workers)]}
        return self._trials[closed]

    def replicate(
        self,
        task: Callable[[Worker, int], Iterator[float]],
        which: range,
        workers: Sequence[Worker],
    ) -> None:
        """Do a task for each of some replicates."""
        share_out(lambda x, i: task(x, which[i]), len(which), workers, self.progress)
        self.progress.next_round()

    def measure(self, residents: Group, precise: Group, *, may_dwindle: bool = False) -> Rates:
        """The `precise` invaders' rates to the precision, and the others' to a clear sign.

        It stops as soon as a resident is lost, unless residents `may_dwindle`.
        """
        trial, random = self.trials(residents)[0], self.long_run.random
        length = power_of_two(max(256 * trial.time_scale, 16 * self.long_run.period), up=True)
        # Where residents may dwindle there are many species, which share the work out.
        share = 1 / 4 if may_dwindle else 1
        count, budget = 4, self.budget * share
        if random:
            fitting = _WORK * share / (length * trial.work)
            count = int(np.clip(power_of_two(fitting), 8, 64))
            # A small model runs long enough from the start to meet its rare events.
            length *= max(1, power_of_two(fitting / count / 64))
        runs = np.zeros((0, 3, len(self.long_run.names)))
        while True:
            runs = np.concatenate([runs, self._run(residents, length, range(len(runs), count))])
            found = _Estimate(runs, length, residents, random, may_dwindle)
            spent = count * (length * trial.work + _REPLICATE_WORK)
            wanted = np.maximum(self.precision, np.abs(found.rate) / 6)
            wanted[list(precise)] = self.precision
            short = np.where(found.invading, found.error / wanted, 0)
            if found.gone and not may_dwindle:
                break
            if not found.settled(precise):
                nearly = found.settled(precise, self.precision / 4)
                patience = _WORK if nearly or may_dwindle else max(8 * _WORK, budget / 8)
                factor, longer = 2.0 * (2 * spent <= patience), True
            else:
                affordable = power_of_two(budget / spent)
                factor = min(power_of_two(short.max() ** 2, up=True), affordable, 64)
                longer = not found.varies_by_landscape[short.argmax()]
            if factor < 2 or (not longer and count >= MOST_REPLICATES):
                break
            if longer:
                length, runs = length * factor, runs[:0]
            else:
                count = min(int(count * factor), MOST_REPLICATES)
        self.progress.next_piece()
        return found.rates(precise, self.precision)

    def _run(self, residents: Group, length: float, which: range) -> Floats:
        """By replicate: the rate, its drift from early to late, and the whole change in log."""
        runs = np.zeros((len(which), 3, len(self.long_run.names)))
        time_scale, random = self.trials(residents)[0].time_scale, self.long_run.random
        if self.long_run.scenario.time == "continuous":
            time_scale = min(time_scale, power_of_two(self.long_run.period / 4 or time_scale))
        # Without chance many more digits are to be had, from finer blocks and a smoother taper.
        blocks, power = (256, 2) if random else (int(min(length / time_scale, MOST_BLOCKS)), 4)

        def task(trial: Trial, replicate: int) -> Iterator[float]:
            out = runs[replicate - which.start]
            trial.start(residents, self.seed, replicate)
            first = trial.totals
            kept = (yield from trial.grow(length, blocks))[blocks // 4 :] * (blocks / length)
            with np.errstate(all="ignore"):
                rate, early, late = (_tapered(x, power) for x in (kept, *np.split(kept, 2)))
                out[:] = rate, late - early, np.log(trial.totals / first)

        self.replicate(task, which, self.trials(residents))
        return runs


def power_of_two(value: float, *, up: bool = False) -> float:
    """The nearest below or above, so that neighbouring scenarios mostly get the same effort."""
    return float(
        2.0 ** (math.ceil if up else math.floor)(math.log2(min(max(value, 1e-300), 1e300)))
    )


def mean_and_error(values: Floats) -> tuple[Floats, Floats]:
    """Over replicates, which are the first axis."""
    return values.mean(axis=0), values.std(axis=0, ddof=1) / math.sqrt(len(values))


def _tapered(blocks: Floats, power: int) -> Floats:
    weights = np.sin(np.pi * (np.arange(len(blocks)) + 0.5) / len(blocks)) ** power
    return np.asarray(np.einsum("bs,b->s", blocks, weights / weights.sum()))


class _Estimate:
    """The rates in one round of replicates, and whether they are still drifting."""

    def __init__(
        self, runs: Floats, length: float, residents: Group, random: bool, may_dwindle: bool
    ) -> None:
        self.length, self.count, self.residents, self.random = length, len(runs), residents, random
        self.invading = ~np.isin(np.arange(runs.shape[2]), list(residents))
        self._watched = ~self.invading & (not may_dwindle)
        died, leapt = (~(runs[:, 0] > -np.inf)).any(axis=0), (runs[:, 0] == np.inf).any(axis=0)
        means, errors = mean_and_error(np.where(died | leapt, 0.0, runs[:, :2]))
        (self.rate, self.drift), (self.error, self.drift_error) = means, errors
        # Were all the variance temporal, the halves' difference would have four times as much.
        self.varies_by_landscape = random & (self.drift_error**2 < 2 * self.error**2)
        self._falling = ~self.invading & (self.rate < -3 * self.error) & (self.rate * length < -0.1)
        fall = np.median(np.nan_to_num(runs[:, -1], nan=0, neginf=-1e3, posinf=0), axis=0)
        self._faded = ~self.invading & (fall < math.log(1e-9))
        self.gone = _group(self._faded & (self._falling | died | (fall <= -1e3)))
        self.rate = np.where(died, -np.inf, np.where(leapt, np.inf, self.rate))
        self._may_dwindle = may_dwindle

    def settled(self, precise: Group, tolerance: float = 0.0) -> bool:
        """Whether residents hold steady, and invaders grow as fast late as early."""
        allowed = np.maximum(np.abs(self.rate) / 20, ROUNDING)
        allowed[list(precise)] = max(tolerance, ROUNDING)
        steady: float | Floats = 1e-6 / self.length
        if self.random or tolerance:
            allowed = np.maximum(allowed, np.maximum(3 * self.drift_error, self.error / 2))
            steady = np.maximum(0.01 / self.length, 3 * self.error)
        moving = np.abs(self.rate) > steady
        drifting = np.abs(self.drift) > allowed
        return not ((moving & self._watched) | (drifting & self.invading)).any()

    def rates(self, precise: Group, precision: float) -> Rates:
        """The final word. Drift that chance does not explain is added to the error."""
        settled = self.settled(precise, precision / 4)
        unexplained = 0 if self.random and self.settled(precise) else self.drift
        lost = self.gone | _group(self._falling & (self._may_dwindle or not settled))
        if self._may_dwindle:
            lost |= _group(self._faded)
        error = np.hypot(self.error, unexplained)
        return Rates(self.residents, lost, self.rate, error, self.length, self.count, settled)


def _group(chosen: NDArray[np.bool_]) -> Group:
    return Group(np.flatnonzero(chosen).tolist())
