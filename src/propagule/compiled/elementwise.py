"""Apply a function of plain numbers to every patch, alone or in one pass with others."""

import itertools
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cache, cached_property, partial
from typing import Any, NamedTuple, NoReturn

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.compiled.calls import Call
from propagule.compiled.entry_points import address, entry_point, pack
from propagule.compiled.functions import Function
from propagule.compiled.loops import Access, Assignment, Loop, write_loop
from propagule.compiled.returns import as_number
from propagule.errors import RunError


class Whole(NamedTuple):
    """An array that the function receives entire, the same for every patch."""

    array: np.ndarray[Any, Any]


class Guard(NamedTuple):
    """The range that results must lie in, and what to raise for a (value, patch) outside it."""

    low: float
    high: float
    complaint: Callable[[float, int], Exception]


Input = Floats | Whole | int


class Operand:
    """A number or array, how a pass reaches it, and where its bytes `start` and `end`.

    Operands of equal `identity` are one to a pass.
    """

    __slots__ = ("access", "end", "identity", "start", "value")

    def __init__(self, value: Any, access: Access) -> None:
        self.value, self.access, self.start, self.end = value, access, 0, 0
        self.identity: tuple[Any, ...] = (value, access)
        if isinstance(value, np.ndarray):
            self.start = address(value)
            self.end = self.start + value.nbytes
            self.identity = (self.start, self.end, access)

    def clashes(self, others: Iterable["Operand"]) -> bool:
        """Whether it overlaps any of these, but not patch for patch."""
        start, end = self.start, self.end
        for other in others:
            if start < other.end and other.start < end and self.identity != other.identity:
                return True
        return False


class Elementwise(Call):
    """`out[patch] = function(*inputs)` for every patch, or for the patches in `span`.

    An input holds one value for all patches, one for each, or a column for each. `with_lanes` says
    which of `out` and the inputs have one more, last axis; only `Lanes` gives it.
    """

    def __init__(
        self,
        formula: Function,
        out: Floats,
        *inputs: Input,
        guard: Guard | None = None,
        span: Integers | None = None,
        with_lanes: Sequence[bool] = (),
    ) -> None:
        self.function, self.out, self.inputs, self.guard = formula, out, inputs, guard
        self.arguments = (out, *(x.array if isinstance(x, Whole) else x for x in inputs))
        self.by_lane, self.span = {}, span if len(out) > 1 else None
        self.with_lanes = with_lanes or (False,) * len(self.arguments)

    def __call__(self) -> None:
        first, last = (0, len(self.out)) if self.span is None else self.span.tolist()
        with np.errstate(all="ignore"):
            for out, *inputs in self._each_lane:
                columns = [_along_patches(given, first, last) for given in inputs]
                for patch, *arguments in zip(range(first, last), *columns, strict=False):
                    value = self.function(*arguments)
                    is_plain = isinstance(value, (float, int))
                    out[patch] = value if is_plain else as_number(self.function, value)
        self.enforce_guard()

    @cached_property
    def operands(self) -> list[Operand]:
        """`out`, and then the inputs."""
        return list(map(_operand, (self.out, *self.inputs), self.with_lanes))

    @cached_property
    def link(self) -> tuple[int, int]:
        self._pass = Pass([self])
        return self._pass.link

    def fail(self) -> NoReturn:
        self._pass.fail()

    def enforce_guard(self) -> None:
        """Raise the guard's complaint about the first result outside its range, if any is."""
        if self.guard is None:
            return
        first, last = (0, len(self.out)) if self.span is None else self.span.tolist()
        results, (low, high, complaint) = self.out[first:last], self.guard
        if results.size == 1 and low <= results.item() <= high:
            return
        for place in np.argwhere(~((results >= low) & (results <= high)))[:1]:
            raise complaint(float(results[tuple(place)]), first + int(place[0]))

    @cached_property
    def _each_lane(self) -> list[tuple[Any, ...]]:
        given = (self.out, *self.inputs)
        if not self.with_lanes[0]:
            return [given]
        return [
            tuple(
                _in_lane(x, lane) if has else x
                for x, has in zip(given, self.with_lanes, strict=True)
            )
            for lane in range(self.out.shape[1])
        ]


class Pass(Call):
    """Elementwise calls over the same patches and lanes, as one loop.

    The results in `unread`, given by their addresses, stay in the processor's registers.
    """

    def __init__(self, members: Sequence[Elementwise], unread: Collection[int] = ()) -> None:
        super().__init__(members[0].function)
        self.arguments = tuple(x for member in members for x in member.arguments)
        self.members, self._unread = members, unread

    def __call__(self) -> None:
        for member in self.members:
            member()

    def storing(self, array: Floats) -> "Pass":
        """The same pass, but with its results in this array stored."""
        inside = range(start := address(array), start + array.nbytes)
        results = (member.operands[0].start for member in self.members)
        wanted = {result for result in results if result in self._unread and result in inside}
        return Pass(self.members, {*self._unread} - wanted) if wanted else self

    @cached_property
    def link(self) -> tuple[int, int]:
        places: dict[tuple[Any, ...], int] = {}
        operands, assignments = list[Operand](), []
        for member in self.members:
            used = []
            for operand in member.operands:
                used.append(places.setdefault(operand.identity, len(operands)))
                if used[-1] == len(operands):
                    operands.append(operand)
            assignments.append(Assignment(used[0], tuple(used[1:]), member.guard is not None))
        first = self.members[0]
        written = sorted({assignment.out for assignment in assignments})
        loop = Loop(
            tuple(operand.access for operand in operands),
            tuple(assignments),
            "one" if len(first.out) == 1 else "all" if first.span is None else "span",
            first.with_lanes[0],
            # Whoever put several calls together has seen to this.
            len(self.members) > 1 or not operands[0].clashes(operands),
            tuple(out for out in written if operands[out].start not in self._unread),
        )
        formulas = [member.function for member in self.members]
        self._block = np.array(self._words(operands), dtype=np.int64)
        code = entry_point(formulas, loop, partial(write_loop, loop, formulas))
        return code, address(self._block)

    def fail(self) -> NoReturn:
        guard_broken, self._block[0] = self._block[0], 0
        if guard_broken and len(self.members) > 1 and self.members[0].with_lanes[0]:
            raise RunError("a replicate failed in its batch.")
        for member in self.members if guard_broken else ():
            member.enforce_guard()
        super().fail()

    def _words(self, operands: list[Operand]) -> list[int]:
        out, span = self.members[0].out, self.members[0].span
        words = [0, len(out), out.shape[-1], 0 if span is None else address(span)]
        for operand in operands:
            value, access, start = operand.value, operand.access, operand.start
            if access.part == "whole":
                pack(value, words)
            elif access.part == "column":
                words += (start, len(value), value.strides[0])
            else:
                words.append(start)
        for guard in filter(None, (member.guard for member in self.members)):
            pack((float(guard.low), float(guard.high)), words)
        return words


def width(*inputs: Input) -> int:
    """How many values a function of these inputs has: 1, or one for each patch."""
    return max((x.shape[-1] for x in inputs if isinstance(x, np.ndarray)), default=1)


def same(value: float) -> float:
    """The formula that copies."""
    return value


def _operand(given: Input, by_lane: bool) -> Operand:
    if not isinstance(given, np.ndarray | Whole):
        return Operand(given, Access("whole", pack(given, [])))
    array = given.array if isinstance(given, Whole) else given
    if not array.flags.c_contiguous:
        raise TypeError("a compiled call needs contiguous arrays")
    if not isinstance(given, Whole):
        axes = array.ndim - by_lane
        return Operand(array, _access(array.dtype, axes > 1, array.shape[axes - 1] > 1, by_lane))
    if by_lane:
        return Operand(array, _access(array.dtype, True, False, True))
    return Operand(array, Access("whole", pack(array, [])))


@cache
def _access(element: np.dtype[Any], column: bool, by_patch: bool, by_lane: bool) -> Access:
    return Access("column" if column else "number", element.str, by_patch, by_lane)


def _along_patches(given: Any, first: int, last: int) -> Iterable[Any]:
    if not isinstance(given, np.ndarray):
        return itertools.repeat(given.array if isinstance(given, Whole) else given)
    return itertools.repeat(given.T[0]) if given.shape[-1] == 1 else given.T[first:last]


def _in_lane(given: Any, lane: int) -> Input:
    return Whole(given.array[..., lane]) if isinstance(given, Whole) else given[..., lane]
