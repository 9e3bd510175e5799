"""Changes of stage.

A few are elementwise calls, which fuse with the rest of a step. Many would be slow to set up and to
run that way, so they go in one table, as do those that are short of room.

Where a rule shares out `space`, survivors grow only as far as their patch has room. All that would
grow, of whatever species, have the same chance of finding it, and the rest stay as they were.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from propagule.arrays import Floats, Integers, zeros
from propagule.compiled.calls import ByLane, Call
from propagule.compiled.elementwise import Elementwise, same
from propagule.environment.environment import Environment
from propagule.environment.rates import CONSTANT, CurrentRate
from propagule.fast.arithmetic import minus, plus
from propagule.fast.discrete.demography import Demography
from propagule.streams.counts import binomial, next_uniform

# A stage that can pass to more than this many others is quicker in a table than call by call.
_FEW_TARGETS = 8

# By a passage's origin and target, an array over patches to which those who take it are added.
Tallies = Mapping[tuple[int, int], Floats]


def passage_calls(
    chances: Sequence[Mapping[int, CurrentRate]],
    state: Floats,
    environment: Environment,
    demography: Demography,
    tallies: Tallies,
) -> list[Call]:
    """The calls by which each row of `state` passes to others, given its chances by their rows."""
    if max(map(len, chances)) > _FEW_TARGETS:
        return Passages(enumerate(chances), state, demography.stream, tallies).calls
    rows, leaving, arriving = list(state), list[Call](), list[Call]()
    for origin, (row, targets) in enumerate(zip(rows, chances, strict=True)):
        for target, chance in _in_turn(targets, environment):
            passing = zeros(len(row))
            leaving.append(demography.share(passing, row, chance))
            leaving.append(Elementwise(minus, row, row, passing))
            arriving.append(Elementwise(plus, rows[target], rows[target], passing))
            if (tally := tallies.get((origin, target))) is not None:
                arriving.append(Elementwise(plus, tally, tally, passing))
    # All leave before any arrive, so that nobody passes twice in a step.
    return [*leaving, *arriving]


def _in_turn(
    targets: Mapping[int, CurrentRate], environment: Environment
) -> Iterator[tuple[int, CurrentRate]]:
    """Each passage, with its chance among those who took none before it."""
    derived, decided = environment.derived, None
    for place, (target, chance) in enumerate(targets.items(), 1):
        yield target, chance if decided is None else derived(_of_rest, chance, decided)
        if place < len(targets):
            decided = chance if decided is None else derived(plus, decided, chance)


def _of_rest(chance: float, decided: float) -> float:
    return chance / (1 - decided) if chance + decided < 1 else 1.0 if chance else 0.0


class PassageTable(NamedTuple):
    """Passages between rows of the state, in order of origin.

    Attributes:
        fixed: Each one's chance, unless it has a slot.
        slots: Each one's row among the chances that vary, or −1.
        gains: The room that each needs beyond what it held.
        rows: The rows that any passage leaves or enters.
        rooms: The room that one takes, for every row of the state.
    """

    origins: Integers
    targets: Integers
    fixed: Floats
    slots: Integers
    gains: Floats
    rows: Integers
    rooms: Floats


class Passages:
    """The passages of some stages, each given as its row and its chances by the target's row.

    Attributes:
        finding_room: For densities, the share of those about to grow that can, in each patch.
        room_calls: Those among the `calls` that work that out from the state.
    """

    def __init__(
        self,
        stages: Iterable[tuple[int, Mapping[int, CurrentRate]]],
        state: Floats,
        stream: Integers | None,
        tallies: Tallies,
        room: tuple[Floats, Floats] | None = None,
    ) -> None:
        """`room` is what one of each row takes, and each patch's capacity."""
        patches = state.shape[1]
        rooms, capacity = room or (np.zeros(len(state)), np.full(patches, np.inf))
        table, rates = _tabulated(stages, rooms)
        varying = zeros(len(rates) + 1, patches)
        copies: list[Call] = [
            Elementwise(same, row, rate.values) for row, rate in zip(varying, rates, strict=False)
        ]
        self.finding_room, self.room_calls = np.ones(patches), list[Call]()
        ends = zip(table.origins.tolist(), table.targets.tolist(), strict=True)
        tallied = {passage: tallies[pair] for passage, pair in enumerate(ends) if pair in tallies}
        if stream is not None:
            self.calls = [*copies, *_drawing(stream, table, varying, capacity, state, tallied)]
            return
        chances, numbers, share = ByLane(varying), ByLane(state), ByLane(self.finding_room)
        if room is not None:
            self.room_calls.append(Call(_find_room, table, chances, capacity, numbers, share))
        scratch = (ByLane(np.zeros_like(state)), ByLane(np.zeros_like(state)))
        sharing = Call(_share_out, table, chances, share, *scratch, numbers)
        counting = self._counting(table, varying, state, tallied)
        self.calls = [*copies, *self.room_calls, *counting, sharing]

    def _counting(
        self, table: PassageTable, varying: Floats, state: Floats, tallied: Mapping[int, Floats]
    ) -> Iterator[Call]:
        """Add the densities that are about to pass to their tallies."""
        for passage, tally in tallied.items():
            slot, numbers = table.slots[passage], state[table.origins[passage]]
            chance = table.fixed[passage : passage + 1] if slot < 0 else varying[slot]
            share = self.finding_room if table.gains[passage] > 0 else np.ones(1)
            yield Elementwise(_plus_passing, tally, tally, numbers, chance, share)


def _plus_passing(tally: float, number: float, chance: float, finding_room: float) -> float:
    return tally + number * chance * finding_room


def _drawing(
    stream: Integers,
    table: PassageTable,
    varying: Floats,
    capacity: Floats,
    state: Floats,
    tallied: Mapping[int, Floats],
) -> Iterator[Call]:
    """Individuals pass, and are then added to their tallies."""
    passing, counted = zeros(len(table.origins)), np.array(list(tallied), dtype=np.int64)
    counts = zeros(len(counted) + 1, len(capacity))
    yield Call(_draw, stream, table, varying, capacity, passing, counted, counts, state)
    for tally, count in zip(tallied.values(), counts, strict=False):
        yield Elementwise(plus, tally, tally, count)


def _tabulated(
    stages: Iterable[tuple[int, Mapping[int, CurrentRate]]], rooms: Floats
) -> tuple[PassageTable, list[CurrentRate]]:
    """The table, and the rates of its slots."""
    ends, fixed, slots, rates = [], [], [], list[CurrentRate]()
    for origin, chances in stages:
        for target, chance in chances.items():
            is_fixed = chance.variation == CONSTANT and len(chance.values) == 1
            ends.append((origin, target))
            fixed.append(chance.values[0] if is_fixed else 0.0)
            slots.append(-1 if is_fixed else len(rates))
            rates += [] if is_fixed else [chance]
    origins, targets = np.array(ends, dtype=np.int64).reshape(-1, 2).T.copy()
    gains, rows = rooms[targets] - rooms[origins], np.union1d(origins, targets)
    slot_array = np.array(slots, dtype=np.int64)
    return PassageTable(origins, targets, np.array(fixed), slot_array, gains, rows, rooms), rates


def _find_room(
    table: PassageTable, varying: Floats, capacity: Floats, state: Floats, share: Floats
) -> None:
    origins, _, fixed, slots, gains, _, rooms = table
    patches, lanes = share.shape
    for patch in range(patches):
        for lane in range(lanes):
            free, needed = capacity[patch], 0.0
            for row in range(len(state)):
                free -= rooms[row] * state[row, patch, lane]
            for passage in range(len(origins)):
                slot = slots[passage]
                chance = fixed[passage] if slot < 0 else varying[slot, patch, lane]
                gain = state[origins[passage], patch, lane] * chance * gains[passage]
                if gain > 0:
                    needed += gain
                else:
                    free -= gain
            share[patch, lane] = max(free, 0.0) / needed if needed > max(free, 0.0) else 1.0


def _share_out(
    table: PassageTable,
    varying: Floats,
    share: Floats,
    arriving: Floats,
    leaving: Floats,
    state: Floats,
) -> None:
    origins, targets, fixed, slots, gains, rows, _ = table
    places = share.size
    for row in rows:
        for place in range(places):
            arriving[row].flat[place] = leaving[row].flat[place] = 0.0
    for passage in range(len(origins)):
        origin, slot = origins[passage], slots[passage]
        numbers, left, arrived = state[origin], leaving[origin], arriving[targets[passage]]
        own, grows = fixed[passage], gains[passage] > 0
        for place in range(places):
            chance = own if slot < 0 else varying[slot].flat[place]
            if grows:
                chance *= share.flat[place]
            left.flat[place] += chance
            arrived.flat[place] += chance * numbers.flat[place]
    for row in rows:
        numbers, left, arrived = state[row], leaving[row], arriving[row]
        for place in range(places):
            staying = numbers.flat[place] * max(1 - left.flat[place], 0.0)
            numbers.flat[place] = staying + arrived.flat[place]


def _draw(
    stream: Integers,
    table: PassageTable,
    varying: Floats,
    capacity: Floats,
    passing: Floats,
    counted: Integers,
    counts: Floats,
    state: Floats,
) -> None:
    """Also put the numbers that take the `counted` passages in the rows of `counts`."""
    origins, targets, fixed, slots, _, _, _ = table
    for patch in range(len(capacity)):
        undecided = 1.0
        for passage in range(len(passing)):
            origin, slot = origins[passage], slots[passage]
            if passage and origin != origins[passage - 1]:
                undecided = 1.0
            chance = fixed[passage] if slot < 0 else varying[slot, patch]
            passing[passage] = 0.0
            if state[origin, patch] > 0 and chance > 0:
                among_rest = chance / undecided if chance < undecided else 1.0
                passing[passage] = binomial(stream, state[origin, patch], among_rest)
                state[origin, patch] -= passing[passage]
            undecided -= chance
        for passage in range(len(passing)):
            state[targets[passage], patch] += passing[passage]
        _hold_back(stream, table, passing, state, patch, capacity[patch])
        for row in range(len(counted)):
            counts[row, patch] = passing[counted[row]]


def _hold_back(
    stream: Integers,
    table: PassageTable,
    passing: Floats,
    state: Floats,
    patch: int,
    capacity: float,
) -> None:
    """Undo the growth of one individual after another, at random, until the rest fit."""
    origins, targets, _, _, gains, _, rooms = table
    occupied = grown = 0.0
    for row in range(len(state)):
        occupied += rooms[row] * state[row, patch]
    for passage in range(len(passing)):
        grown += passing[passage] * (gains[passage] > 0)
    while occupied > capacity and grown > 0:
        passage, chosen = 0, np.floor(next_uniform(stream) * grown)
        while gains[passage] <= 0 or chosen >= passing[passage]:
            chosen -= passing[passage] * (gains[passage] > 0)
            passage += 1
        passing[passage] -= 1
        state[targets[passage], patch] -= 1
        state[origins[passage], patch] += 1
        occupied, grown = occupied - gains[passage], grown - 1
