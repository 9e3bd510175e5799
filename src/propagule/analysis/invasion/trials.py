"""Residents live as usual, while every other species is kept too rare to matter."""

import math
from collections.abc import Generator, Iterable, Iterator
from typing import NoReturn

import numpy as np

from propagule.analysis.invasion.long_run import Group, LongRun
from propagule.arrays import Floats, Integers
from propagule.community import Community
from propagule.compiled.calls import Call, Program, PythonCall
from propagule.compiled.functions import reorders_sums
from propagule.environment.rates import PER_REPLICATE
from propagule.errors import RunError
from propagule.fast.continuous.integration import IntegrationEngine
from propagule.fast.discrete.step import Step

# An invader's total. Its square is still a number, and so is its effect on a resident: none.
RARE = 1e-100
# A change by this factor in one step comes from RARE itself, and is infinite in the limit.
_LEAP = 1e80
_UNBOUNDED = 1e100
_BURST_WORK = 5e7
MOST_BLOCKS = 2**15


class Trial:
    """One replicate at a time.

    Attributes:
        state: A row for each stage and resource, a column for each patch.
        work: Roughly the nanoseconds that a unit of time takes; the same on every machine.
        time_scale: A time over which populations change little: a step, or its like.
    """

    state: Floats
    work: float
    time_scale: float = 1.0

    def __init__(self, long_run: LongRun, community: Community) -> None:
        self.long_run, self.community = long_run, community
        self._invading = np.zeros(len(community.species), dtype=np.int64)
        self._even = long_run.shares + 1e-3 / len(long_run.shares)

    @property
    def totals(self) -> Floats:
        """Each species' total now."""
        return self.community.by_species(self.state.sum(axis=1))

    def start(self, residents: Group, seed: int, replicate: int) -> None:
        """Go to time 0, with the other species rare in every patch and stage."""
        raise NotImplementedError

    def grow(self, length: float, blocks: int) -> Generator[float, None, Floats]:
        """Run on, yielding the share done; return the change in log total by block and species."""
        raise NotImplementedError

    def unbounded(self) -> RunError:
        """The error for a resident that has no stationary state."""
        name = self.long_run.names[int(np.argmax(np.nan_to_num(self.totals, nan=np.inf)))]
        return RunError(
            f"{name!r} grows without bound, so there is no stationary state to invade. "
            "Add density dependence."
        )

    def _founders(self, residents: Group, seed: int, replicate: int) -> Floats:
        state = self.long_run.founders(residents, seed, replicate)
        for species in self.community.species:
            self._invading[species.index] = species.index not in residents
            if species.index not in residents:
                state[species.rows] = self._even * (RARE / self._even.sum() / len(species.stages))
        return state


def trial_for(long_run: LongRun, closed: Group) -> Trial:
    """A trial in which the `closed` species have no immigrants."""
    kind = DiscreteTrial if long_run.scenario.time == "discrete" else ContinuousTrial
    return kind(long_run, long_run.community(closed))


def work_of(calls: Iterable[Call]) -> float:
    """Roughly the nanoseconds that a program's calls take."""
    work = 0.0
    for call in calls:
        slow = isinstance(call, PythonCall)
        inner = call.function if isinstance(call.function, Call) else call
        sizes = [x.size for x in inner.arguments if isinstance(x, np.ndarray)]
        work += (1e4 + 300 * sum(sizes) + 2e5 * (not sizes)) if slow else 20 + 0.4 * sum(sizes)
    return work


class DiscreteTrial(Trial):
    """Invaders are scaled back after every step."""

    def __init__(self, long_run: LongRun, community: Community) -> None:
        super().__init__(long_run, community)
        self.state = np.zeros((community.rows, community.landscape.size))
        self.step = Step(community, self.state, None)
        self._last = np.zeros(len(community.species))
        self._changes = np.zeros((MOST_BLOCKS, len(community.species)))
        # The block being filled, the steps that it has had, and the steps that make a block.
        self._place = np.zeros(3, dtype=np.int64)
        self._opening = Program(community.environment.calls[PER_REPLICATE], forgiving=True)
        self._census = _Census(self)
        self._program = self.program(self.step.calls)
        self.work = work_of(self._program.calls[:-1]) + 50 + self.state.size

    def program(self, calls: Iterable[Call]) -> Program:
        """The calls of a step, followed by its census."""
        return Program([*calls, self._census], forgiving=True)

    def start(self, residents: Group, seed: int, replicate: int) -> None:
        self.community.environment.start(seed, replicate)
        self._opening.run()
        self.state[:] = self._founders(residents, seed, replicate)
        self._last[:] = self.totals

    def grow(
        self, length: float, blocks: int, program: Program | None = None
    ) -> Generator[float, None, Floats]:
        self._changes[:blocks], self._place[:] = 0, (0, 0, int(length) // blocks)
        yield from in_bursts(program or self._program, int(length), self.work)
        return self._changes[:blocks]


def in_bursts(program: Program, times: int, work: float) -> Iterator[float]:
    """Run a program that takes this much `work`, pausing to yield the share done."""
    burst = math.ceil(_BURST_WORK / work)
    for done in range(0, times, burst):
        program.run(min(burst, times - done))
        yield min((done + burst) / times, 1)


class _Census(Call):
    def __init__(self, trial: DiscreteTrial) -> None:
        community, self.trial = trial.community, trial
        rows = community.first_rows * community.landscape.size
        tallies = (trial._last, trial._changes, trial._place, community.environment.clock.time)
        super().__init__(_census, trial.state.ravel(), rows, trial._invading, *tallies)

    def fail(self) -> NoReturn:
        raise self.trial.unbounded()


@reorders_sums
def _census(
    state: Floats,
    starts: Integers,
    invading: Integers,
    last: Floats,
    blocks: Floats,
    at: Integers,
    time: Floats,
) -> None:
    changes = blocks[at[0]]
    for species in range(len(last)):
        own, total = state[starts[species] : starts[species + 1]], 0.0
        for place in range(len(own)):
            total += own[place]
        if not total <= _UNBOUNDED:
            raise OverflowError
        change, scale = total / last[species] if last[species] else 1.0, 1.0
        if not invading[species]:
            changes[species] += np.log(change)
            last[species] = total
        elif change > 1 / _LEAP:
            changes[species] += np.log(change) if change < _LEAP else np.inf
            scale = RARE / total
        else:
            changes[species] = -np.inf
            for place in range(len(own)):
                own[place] = RARE / len(own)
        for place in range(len(own)):
            # Subnormal numbers are a hundred times slower.
            own[place] = own[place] * scale if own[place] > 1e-250 else 0.0
    time[0] += 1
    at[1] += 1
    if at[1] == at[2]:
        at[0], at[1] = at[0] + 1, 0


class ContinuousTrial(Trial):
    """Invaders are scaled back between stretches, each short enough that they stay rare."""

    def __init__(self, long_run: LongRun, community: Community) -> None:
        super().__init__(long_run, community)
        self._engine = engine = IntegrationEngine(community, forgiving=True)
        self.state = engine.abundances
        self.start(long_run.everyone, 0, 0)
        fastest = float(np.abs(engine.rates_at(self.state)[:3]).mean(axis=2).max())
        self.time_scale = 2.0 ** round(-math.log2(fastest or 1))
        jumps = float((1 / engine.calendar.cycles[:, 0]).sum())
        steps = 4 / self.time_scale + 1 / engine.calendar.longest_step + jumps
        self.work = 7 * steps * (work_of(engine.rate_program.calls) + 100 + 10 * self.state.size)

    def start(self, residents: Group, seed: int, replicate: int) -> None:
        self._engine.start(seed, replicate)
        self._engine.place(0.0, self._founders(residents, seed, replicate), 0.0)
        self._stretch = 8 * self.time_scale

    def grow(self, length: float, blocks: int) -> Generator[float, None, Floats]:
        times = self._engine.now + length * np.arange(blocks + 1) / blocks
        logs = np.empty((len(times), len(self._invading)))
        yield from self.follow(times, np.empty((len(times), len(self.state), 1)), logs)
        with np.errstate(invalid="ignore"):
            return np.diff(logs, axis=0)

    def follow(self, times: Floats, out: Floats, logs: Floats) -> Iterator[float]:
        """Record as an engine does, and put each species' log total, never rescaled, in `logs`."""
        engine, environment = self._engine, self.community.environment
        invading, scaled, done = self._invading > 0, np.zeros(len(self._invading)), 0
        while done < len(times):
            now, state, memory = engine.now, self.state.copy(), environment.state()
            end = min(now + self._stretch, times[-1])
            count = int(np.searchsorted(times[done:], end, side="right"))
            stops = np.append(times[done : done + count], end)
            seen = np.empty((len(stops), *out.shape[1:]))
            try:
                for _ in engine.follow(stops, seen):
                    yield (engine.now - times[0]) / (times[-1] - times[0] or 1)
                with np.errstate(divide="ignore"):
                    found = np.log(self.community.by_species(seen[:, :, 0], axis=1))
                swing = np.abs(found[:, invading] - math.log(RARE)).max(initial=0)
            except RunError as error:
                if self._stretch <= self.time_scale:
                    self.state[:] = engine.last_accepted
                    raise self.unbounded() if self.totals.max() > _UNBOUNDED else error from None
                swing = np.inf
            if swing > 100:
                if self._stretch < 1e-6 * self.time_scale:
                    raise self.community.stalled(now)
                self._stretch /= 4
                engine.place(now, state, 0.0)
                environment.resume(memory)
                continue
            out[done : done + count], logs[done : done + count] = seen[:-1], found[:-1] + scaled
            for index in np.flatnonzero(invading):
                self.state[index] *= RARE / seen[-1, index, 0]
                scaled[index] += found[-1, index] - math.log(RARE)
            engine.place(end, self.state, 0.0)
            done += count
            if swing < 20 and end < times[-1]:
                self._stretch *= 2
