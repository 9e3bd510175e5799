"""A trial: residents live as usual, while every other species is kept too rare to matter."""

import math
from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from propagule.analysis.invasion.long_run import Group, LongRun
from propagule.analysis.invasion.structure.connections import within_parts
from propagule.analysis.invasion.structure.stable_distribution import Distribution, LocalRates
from propagule.analysis.invasion.trials.entrants import Entrants, Grown, picked, stacked
from propagule.analysis.invasion.trials.entrants import Snapshot as Snapshot
from propagule.analysis.invasion.trials.populations import FED, INVADER, RARE, RESIDENT, Populations
from propagule.arrays import Floats
from propagule.community import Community
from propagule.compiled.calls import Call, Program, PythonCall
from propagule.environment.rates import JUMPING, PER_REPLICATE
from propagule.errors import RunError
from propagule.scenarios.rarity import Rarity
from propagule.streams.keys import replicate_keys

# The nanoseconds of work between pauses, at which Ctrl-C and progress get their turn.
_BURST_WORK = 5e7
# What a compiled call costs before it touches a number.
CALL_WORK = 20
# An invader that starts on its stable distribution has this share spread evenly, so that a better
# place would still show. Under chance that distribution is only a rough guide.
_EVEN_SHARE, _EVEN_SHARE_UNDER_CHANCE = 1e-12, 1.0

# A stretch of work that yields the share done, and returns an array.
Growing = Generator[float, None, Floats]


class UnboundedError(RunError):
    """A resident has no stationary state."""


class Start(NamedTuple):
    """The residents and resources at time 0, and the numbers of the draws that they meet."""

    state: Floats
    seed: int
    replicate: int
    landscape: int


class Trial:
    """One run at a time, of any residents.

    Args:
        closed: The species whose immigration is switched off.
        cut: The invaders that are followed by connected part, with no links between the parts.
        distributions: The weights and first shares of those invaders that have them.
        by_island: Whether the others are followed island by island, instead of as a whole.
        to_vary: The paths of the numbers that may be set anew for each run.

    Attributes:
        state: A row for each stage and resource, a column for each patch.
        offsets: What to add to the log of each population's total in the state, for its true log.
        flags: What has befallen each population in this run.
        rare: The total at which invaders are kept.
        rough_until: The time up to which continuous time may be followed to fewer digits.
        holds_floor: Whether numbers below the floor are raised to it, instead of dropped.
        work: Roughly the nanoseconds that a unit of time takes; the same on every machine.
        work_in_lanes: The same for each of several runs that go side by side.
        time_scale: A time over which populations change little: a step, or its like.
    """

    state: Floats
    work: float
    work_in_lanes: float
    time_scale: float = 1.0

    def __init__(
        self,
        long_run: LongRun,
        closed: Group = Group(),  # noqa: B008
        cut: Group = Group(),  # noqa: B008
        distributions: Mapping[int, Distribution] | None = None,
        *,
        by_island: bool = False,
        to_vary: Collection[str] = (),
    ) -> None:
        self.long_run, self._distributions = long_run, distributions or {}
        self._closed, self._cut, self._to_vary = closed, cut, to_vary
        self._rarities: list[Rarity] = []
        self.community = self._new_community()
        self.populations = self._populations(cut, by_island)
        self.offsets = np.zeros(self.populations.count)
        self.flags = np.zeros(self.populations.count, dtype=np.int64)
        self.roles = np.zeros(self.populations.count, dtype=np.int64)
        self.rare, self.holds_floor = RARE, False
        self.rough_until = 0.0
        self.residents: Group | None = None
        self._build()
        calls = self.community.environment.calls
        # A draw with a perfect memory is a lasting one too, though it is made as time starts.
        lasting = calls[PER_REPLICATE] + calls[JUMPING] * (long_run.timing.memory == math.inf)
        self._draw_landscape = Program(lasting, forgiving=True)
        self._landscape: tuple[int, int] | None = None

    @property
    def now(self) -> float:
        """The time that the run has reached."""
        raise NotImplementedError

    @property
    def log_totals(self) -> Floats:
        """The true log of each population's total."""
        with np.errstate(divide="ignore"):
            return np.log(self.populations.totals(self.state)) + self.offsets

    def begin(self, residents: Group, start: Start) -> None:
        """Go to time 0, with the other species rare in every patch and stage."""
        self._landscape = None
        self._prepare(residents, start)
        self.state[:], self.offsets[:], self.flags[:] = start.state, 0, 0
        self.spread_invaders(0.0)

    def beginnings(self, residents: Group, starts: Sequence[Start]) -> list[Snapshot]:
        """What `begin` makes of each of some starts on one landscape."""
        self.begin(residents, starts[0])
        first, states = self.snapshot(), np.array([start.state for start in starts])
        np.copyto(states, first.state, where=self._invaders_cells)
        return [first._replace(state=state) for state in states]

    def snapshot(self) -> Snapshot:
        """The run as it stands."""
        noise = self.community.environment.state()
        return Snapshot(self.now, self.state.copy(), self.offsets.copy(), self.flags.copy(), noise)

    def resume(self, residents: Group, start: Start, snapshot: Snapshot) -> None:
        """Take up a run again."""
        self._prepare(residents, start)
        self.community.environment.resume(snapshot.noise)
        self.state[:], self.offsets[:] = snapshot.state, snapshot.offsets
        self.flags[:] = snapshot.flags
        self._carry_on(snapshot.time)

    def spread_invaders(self, now: float) -> None:
        """Start the invaders afresh: evenly, or on their stable distributions."""
        invading = self.roles == INVADER
        np.copyto(self.state, self._first_shares * self.rare, where=self._invaders_cells)
        self.offsets[invading], self.flags[invading] = 0, 0
        self._carry_on(now)

    def with_new_invaders(self, residents: Group, snapshots: Snapshot, rare: float) -> Snapshot:
        """What `spread_invaders` makes of snapshots that have a last axis, given their total."""
        if residents != self.residents:
            self._assign_roles(residents)
        cells, others = self._invaders_cells[..., None], (self.roles != INVADER)[:, None]
        return snapshots._replace(
            state=np.where(cells, self._first_shares[..., None] * rare, snapshots.state),
            offsets=np.where(others, snapshots.offsets, 0.0),
            flags=snapshots.flags * others,
        )

    def grow(self, length: float, blocks: int) -> Growing:
        """Run on, and return the change in each population's log total, by block of time.

        It is −∞ in a block in which a population left no descendants, and +∞ where an invader
        leapt from nothing to abundance, as one does in an empty lottery.
        """
        raise NotImplementedError

    def lanes_for(self, runs: int, length: float) -> int:
        """How many of these runs it is worth taking side by side. That changes no number."""
        return 1

    def grow_together(
        self, runs: Sequence[tuple[Start, Snapshot]], lanes: int, length: float, blocks: int
    ) -> Generator[float, None, list[tuple[Floats, Snapshot]]]:
        """`grow` for runs that have reached the same time, once the first has been resumed.

        It gives each one's changes and its end, or none if they have to be taken one at a time.
        """
        starts, snapshots = zip(*runs, strict=True)
        seed, landscapes = starts[0].seed, [start.landscape for start in starts]
        entrants = Entrants(
            stacked(snapshots),
            replicate_keys(seed, (start.replicate for start in starts)),
            {},
            replicate_keys(seed, landscapes) if self.long_run.lasting else None,
        )
        try:
            changes, ends, stopped = yield from self.grow_in_lanes(entrants, lanes, length, blocks)
        except RunError:
            return []
        if stopped.any():
            return []
        return [(changes[..., run], picked(ends, run)) for run in range(len(runs))]

    def grow_in_lanes(
        self, runs: Entrants, lanes: int, length: float, blocks: int
    ) -> Generator[float, None, Grown]:
        """`grow` for no more runs than lanes, once one of them has been resumed."""
        raise NotImplementedError

    def growth_in_lanes(self, runs: Entrants, lanes: int) -> Callable[[Floats, float], Floats]:
        """`growth_at` for them, with a last axis. Each keeps its own amounts of any resources."""
        raise NotImplementedError

    def growth_at(self, state: Floats, time: float) -> Floats:
        """By owner and patch, the per-capita growth in a state. Time must not go back."""
        raise NotImplementedError

    def local_rates(self, species: int) -> LocalRates:
        """An invader's rates over the coming stretch, were it spread evenly. This ends the run."""
        raise NotImplementedError

    def unbounded(self) -> UnboundedError:
        """The error for a resident that has no stationary state."""
        totals = np.nan_to_num(self.community.by_species(self.state.sum(axis=1)), nan=np.inf)
        return UnboundedError(
            f"{self.long_run.names[int(np.argmax(totals))]!r} grows without bound, so there is no "
            "stationary state to invade. Add density dependence."
        )

    def _build(self) -> None:
        """Make the state and the programs."""
        raise NotImplementedError

    def _carry_on(self, now: float) -> None:
        """Take note of a state that was set from outside."""
        raise NotImplementedError

    def _new_community(self) -> Community:
        community = self.long_run.community(self._closed, self._to_vary)
        assert community.rarity is not None
        self._rarities.append(community.rarity)
        community.rarity.resident[:] = self._rarities[0].resident
        for index in self._cut | Group(self._distributions):
            known = self._distributions.get(index)
            community.species[index] = within_parts(
                community.species[index],
                self.long_run.connections(index),
                known.log_weights if known else None,
            )
        return community

    def _forget_landscape(self, runs: Entrants) -> None:
        """Lanes that differ in what lasts a run may leave one's values in our own arrays."""
        if runs.differ:
            self._landscape = None

    def _populations(self, cut: Group, by_island: bool) -> Populations:
        community, patches = self.community, self.community.landscape.size
        parts = [np.zeros(patches, dtype=np.int64)] * len(community.species)
        if by_island:
            links = [self.long_run.connections(species.index) for species in community.species]
            parts = [each.parts if i in cut else each.islands for i, each in enumerate(links)]
        parts += [np.arange(patches) * by_island for _ in community.resources]
        resource_ends = [resource.row + 1 for resource in community.resources]
        return Populations.of(parts, np.array([*community.first_rows, *resource_ends]))

    def _prepare(self, residents: Group, start: Start) -> None:
        """Give the populations their roles, and the environment its landscape and replicate."""
        self.rough_until = math.inf if self.long_run.random else 0.0
        if residents != self.residents:
            self._assign_roles(residents)
        environment = self.community.environment
        if self._landscape != (start.seed, start.landscape):
            environment.start(start.seed, start.landscape)
            self._draw_landscape.run()
            self._landscape = (start.seed, start.landscape)
        environment.clock.start(start.seed, start.replicate)

    def _assign_roles(self, residents: Group) -> None:
        community, populations = self.community, self.populations
        inflows = [species.immigration for species in community.species]
        inflows += [resource.supply for resource in community.resources]
        for owner, inflow in enumerate(inflows):
            role = RESIDENT if inflow.is_always(0) else FED
            invades = owner < len(community.species) and owner not in residents
            self.roles[populations.of_owner(owner)] = INVADER if invades else role
        for rarity in self._rarities:
            rarity.resident[:] = [species.index in residents for species in community.species]
        even = self.long_run.shares + 1e-3 / community.landscape.size
        shares = np.tile(even, (community.rows, 1))
        for index, distribution in self._distributions.items():
            share = _EVEN_SHARE_UNDER_CHANCE if self.long_run.random else _EVEN_SHARE
            stable = distribution.shares / distribution.shares.sum()
            shares[community.species[index].rows] = stable + share * even
        self._first_shares = shares / populations.over_state(populations.totals(shares))
        self._invaders_cells = populations.over_state(self.roles == INVADER)
        self.residents = residents


def work_of(calls: Iterable[Call]) -> float:
    """Roughly the nanoseconds that a program's calls take."""
    work = 0.0
    for call in calls:
        slow = isinstance(call, PythonCall)
        inner = call.function if isinstance(call.function, Call) else call
        sizes = [array.size for array in inner.arguments if isinstance(array, np.ndarray)]
        work += (
            (1e4 + 300 * sum(sizes) + 2e5 * (not sizes)) if slow else CALL_WORK + 0.4 * sum(sizes)
        )
    return work


def in_bursts(program: Program, times: int, work: float) -> Iterator[float]:
    """Run a program that takes this much `work`, pausing to yield the share done."""
    burst = math.ceil(_BURST_WORK / work)
    for done in range(0, times, burst):
        program.run(min(burst, times - done))
        yield min((done + burst) / times, 1)


def finished(growing: Growing) -> Floats:
    """Do a short stretch of work without pausing."""
    while True:
        try:
            next(growing)
        except StopIteration as stop:
            return np.asarray(stop.value)
