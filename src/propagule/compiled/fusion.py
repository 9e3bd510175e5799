"""Merge runs of elementwise calls into passes, which give the same numbers to the last bit."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from propagule.compiled.calls import Array, Call, PythonCall, arrays_in
from propagule.compiled.elementwise import Elementwise, Operand, Pass
from propagule.compiled.entry_points import address
from propagule.compiled.loops import SHORT_PASS

# A longer pass gains nothing, and is slow to compile. Plain arithmetic has a length of 1, and a
# formula that calls another function, such as an exponential, counts for more.
_LONGEST_PASS, _LENGTH_WITH_CALLS = 56, 6
# An exponential's operations wait on each other, and only in a short loop does the processor get on
# with the next vectors meanwhile. So among this many lanes, one that begins a pass also ends it.
_MANY_LANES = 64


def fused(calls: Sequence[Call], kept: Sequence[Array] | None = None) -> list[Call]:
    """The same work in fewer calls, each of which is compiled when it is first met.

    `kept`, if given, are all the results that anything but these calls reads. Those that only one
    pass needs are then never written to memory.
    """
    steps: list[Call | _Run] = []
    for call in (part for whole in calls for part in whole.parts):
        if not (isinstance(call, Elementwise) and _in_any_order(call)):
            steps.append(call)
        elif not (steps and isinstance(steps[-1], _Run) and steps[-1].take(call)):
            steps.append(_Run(call))
    # What Python reads is among the arguments of the whole that it is part of.
    hidden = [x.arguments for x in calls if any(isinstance(part, PythonCall) for part in x.parts)]
    unread = set() if kept is None else _unread(steps, (*kept, *hidden))
    return [Pass(step.members, unread) if isinstance(step, _Run) else step for step in steps]


class _Run:
    """Calls in a row that can be done a patch at a time."""

    def __init__(self, first: Elementwise) -> None:
        self.members: list[Elementwise] = []
        self.operands, self.written = dict[Any, Operand](), dict[Any, Operand]()
        # The results that must be stored: to be read in the next step, or to be complained of.
        self.read_first, self.guarded = set[Any](), set[Any]()
        self._length = 0
        self._add(first)

    def take(self, call: Elementwise) -> bool:
        """Add the call if it fits."""
        first, out = self.members[0], call.operands[0]
        alike = call.out.shape == first.out.shape and call.span is first.span
        if not alike or self._length >= _LONGEST_PASS or out.identity in self.guarded:
            return False
        if out.identity not in self.written and out.clashes(self.operands.values()):
            return False
        for operand in call.operands[1:]:
            is_new = operand.identity not in self.operands
            if is_new and operand.clashes(self.written.values()):
                return False
        self._add(call)
        return True

    def _add(self, call: Elementwise) -> None:
        out, *inputs = call.operands
        self.members.append(call)
        code = getattr(call.function, "__code__", None)
        self._length += 1 if code and not code.co_names else _LENGTH_WITH_CALLS
        begins = len(self.members) <= SHORT_PASS
        many = call.with_lanes[0] and call.out.size >= _MANY_LANES
        if begins and many and code and "exp" in code.co_names:
            self._length = _LONGEST_PASS
        self.read_first |= {operand.identity for operand in inputs} - self.written.keys()
        self.operands |= {operand.identity: operand for operand in call.operands}
        self.written[out.identity] = out
        # A batch only says that it has failed, and is then run one by one.
        if call.guard is not None and not call.with_lanes[0]:
            self.guarded.add(out.identity)


def _in_any_order(call: Elementwise) -> bool:
    """Not so if it reads other patches' results, or moves on a stream: an array of integers."""
    out, *inputs = call.operands
    arrays = (operand.value for operand in inputs if operand.access.part == "whole")
    draws = any(isinstance(array, np.ndarray) and array.dtype.kind == "i" for array in arrays)
    return not draws and not out.clashes(inputs)


def _unread(steps: list[Call | _Run], kept: tuple[Any, ...]) -> set[int]:
    """The addresses of the results that only the pass that makes them reads."""
    used, results = _extents(kept), list[Operand]()
    for step in steps:
        if isinstance(step, _Run):
            used += ((operand.start, operand.end) for operand in step.operands.values())
            passing = step.written.keys() - step.read_first - step.guarded
            results += (step.written[identity] for identity in passing)
        else:
            used += _extents(step.arguments)
    starts, ends = np.array(used, dtype=np.int64).reshape(-1, 2).T
    return {x.start for x in results if np.count_nonzero((starts < x.end) & (ends > x.start)) == 1}


def _extents(value: Any) -> list[tuple[int, int]]:
    return [(start := address(array), start + array.nbytes) for array in arrays_in(value)]
