"""Run many copies of some calls side by side, each in a lane of every array that they change.

Calls are written for one run. `Lanes` gives each array that can differ between runs a last,
contiguous axis, so that even a model of one patch fills the processor's vectors. An `Elementwise`
call needs nothing for this. Any other marks such arrays `ByLane`, or goes in a `LaneByLane`.
"""

import copy
from collections.abc import Iterable, Sequence
from typing import Any, NoReturn

import numpy as np

from propagule.arrays import Integers, zeros
from propagule.compiled.calls import Array, Call, Program, arrays_in, repeat_linked
from propagule.compiled.elementwise import Elementwise, Whole
from propagule.compiled.entry_points import address


class LaneByLane(Call):
    """Calls that know nothing of lanes, and so take them one at a time.

    Args:
        calls: They keep nothing of a lane's from one step to the next, but in `writes`.
        reads: The arrays that they read, if those are among `writes` or not among their arguments.
        writes: The arrays that hold their results.
        counters: Arrays that they move on, in the same way for every lane.
    """

    def __init__(
        self,
        calls: Sequence[Call],
        reads: Sequence[Array],
        writes: Sequence[Array],
        counters: Sequence[Array] = (),
    ) -> None:
        self.calls, self.reads, self.writes, self.counters = calls, reads, writes, counters
        super().__init__(self.__call__, *reads, *writes, *(x.arguments for x in calls))

    def __call__(self) -> None:
        for call in self.calls:
            call()

    @property
    def parts(self) -> Sequence[Call]:
        return self.calls


class Lanes:
    """`count` lanes for these calls, in which the arrays `differing` may differ from the start."""

    def __init__(self, count: int, calls: Sequence[Call], differing: Iterable[Array] = ()) -> None:
        self.count = count
        # By the identity of each array that owns its memory: that array, and its lanes.
        self._wide: dict[int, tuple[Array, Array]] = {}
        if count == 1:
            return
        for array in differing:
            self._add(array)
        for call in calls:
            for array in call.writes if isinstance(call, LaneByLane) else call.by_lane.values():
                self._add(array)
        shared = [call for call in calls if isinstance(call, Elementwise)]
        while len(rest := [x for x in shared if not self._spreads_through(x)]) < len(shared):
            shared = rest

    def differs(self, value: Any) -> bool:
        """Whether this is an array that has lanes."""
        return isinstance(value, np.ndarray) and id(_owner(value)) in self._wide

    def of(self, array: Array) -> Array:
        """An array that differs between lanes, with its last axis. Each began as a copy of it."""
        if self.count == 1:
            return array[..., None]
        if not array.flags.c_contiguous:
            raise TypeError("only a contiguous array has lanes")
        owner, wide = self._wide[id(_owner(array))]
        if array is owner and array.ndim == 1:
            return wide
        first = (address(array) - address(owner)) // array.itemsize
        return wide[first : first + array.size].reshape(*array.shape, self.count)

    def fill(self) -> None:
        """Make every lane a copy of the single run's arrays."""
        for owner, wide in self._wide.values():
            wide[:] = owner.reshape(-1, 1, order="A")

    def widened(self, calls: Iterable[Call], *, forgiving: bool = False) -> list[Call]:
        """Some of the calls, over all lanes. `forgiving` is as for a `Program`."""
        return [call if self.count == 1 else self._widened(call, forgiving) for call in calls]

    def _add(self, array: Array) -> None:
        owner = _owner(array)
        if id(owner) not in self._wide:
            wide = zeros(owner.size, self.count, dtype=owner.dtype)
            wide[:] = owner.reshape(-1, 1, order="A")
            self._wide[id(owner)] = owner, wide

    def _spreads_through(self, call: Elementwise) -> bool:
        reached = any(map(self.differs, call.arguments))
        if reached:
            self._add(call.out)
        return reached

    def _widened(self, call: Call, forgiving: bool) -> Call:
        if isinstance(call, LaneByLane):
            return _EachLane(call, self, forgiving)
        differing = [self.differs(argument) for argument in call.arguments]
        arguments = [
            self.of(call.by_lane.get(place, argument)) if differing[place] else argument
            for place, argument in enumerate(call.arguments)
        ]
        if isinstance(call, Elementwise):
            inputs = (
                Whole(wide) if isinstance(given, Whole) else wide
                for given, wide in zip(call.inputs, arguments[1:], strict=True)
            )
            options = {"guard": call.guard, "span": call.span, "with_lanes": differing}
            return Elementwise(call.function, arguments[0], *inputs, **options)  # type: ignore[arg-type]
        unmarked = tuple(x for place, x in enumerate(call.arguments) if place not in call.by_lane)
        if any(map(self.differs, arrays_in(unmarked))):
            raise TypeError(f"{call.function.__name__}() must take lanes ByLane, or go LaneByLane")
        wide = copy.copy(call)
        wide.arguments = tuple(arguments)
        vars(wide).pop("link", None)
        return wide


class _EachLane(Call):
    """Copies each lane into the arrays of a single run, runs its calls, and copies it back."""

    def __init__(self, group: LaneByLane, lanes: Lanes, forgiving: bool) -> None:
        # The lane in hand, and the call that failed.
        place = np.zeros(2, dtype=np.int64)
        used = _by_extent(arrays_in(group.arguments))
        only_written = _by_extent(group.writes).keys() - _by_extent(group.reads).keys()
        read = (x for extent, x in used.items() if lanes.differs(x) and extent not in only_written)
        taken = [(x.ravel(), lanes.of(x.ravel())) for x in read]
        given = [(x.ravel(), lanes.of(x.ravel())) for x in group.writes]
        calls = [
            *(Call(_rewind, counter, counter.copy(), place) for counter in group.counters),
            *(Call(_take_lane, *pair, place) for pair in taken),
            *group.calls,
            *(Call(_give_lane, *pair, place) for pair in given),
            Call(_next_lane, place),
        ]
        self._program, self._place = Program(calls, forgiving=forgiving), place
        # Fusion keeps only the arrays that a call is seen to use, those without lanes included.
        shared = (array for array in used.values() if not lanes.differs(array))
        seen = (*(wide for _, wide in taken + given), *shared)
        super().__init__(_each_lane, self._program.linked, lanes.count, place, seen)

    def fail(self) -> NoReturn:
        self._program.calls[int(self._place[1])].fail()


def _each_lane(calls: Integers, count: int, place: Integers, _arrays_used: Any) -> None:
    place[0] = 0
    place[1] = repeat_linked(calls, count)
    if place[1] >= 0:
        raise RuntimeError


def _rewind(counter: Array, saved: Array, place: Integers) -> None:
    for index in range(len(counter)):
        if place[0] == 0:
            saved[index] = counter[index]
        counter[index] = saved[index]


def _take_lane(single: Array, wide: Array, place: Integers) -> None:
    lane = np.uint64(place[0])
    for index in range(len(single)):
        single[index] = wide[index, lane]


def _give_lane(single: Array, wide: Array, place: Integers) -> None:
    lane = np.uint64(place[0])
    for index in range(len(single)):
        wide[index, lane] = single[index]


def _next_lane(place: Integers) -> None:
    place[0] += 1


def _by_extent(arrays: Iterable[Array]) -> dict[tuple[int, int], Array]:
    return {(address(array), array.nbytes): array for array in arrays}


def _owner(array: Array) -> Array:
    return array.base if isinstance(array.base, np.ndarray) else array
