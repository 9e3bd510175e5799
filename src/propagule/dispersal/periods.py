"""Find the period of a user's mode that does not declare one, from how it uses the step.

If `season.step` only ever ends in a remainder, as in `step % 12` or `(step // 5) % 2`, the
connectivity must repeat. Comparing matrices could not show that, for the next might differ.
"""

import math
import numbers
from collections.abc import Callable
from typing import Any, NoReturn, cast

from propagule.dispersal.transport import Transport

# A longer cycle, or one with more links in all, is not worth working out ahead of the run.
_LONGEST_PERIOD, MOST_LINKS_IN_A_PERIOD = 1000, 20_000_000
# The steps of the second period that are compared with the first.
_LATER_STEPS = 16


def find_cycle(transport_at: Callable[[int], Transport]) -> list[Transport] | None:
    """The transports of one period, if it can be shown that they repeat."""
    moduli, cycle, links = {1}, list[Transport](), 0
    # One branch may take a remainder that another does not, so every step of the period is tried.
    while len(cycle) < math.lcm(*moduli):
        try:
            cycle.append(transport_at(cast(int, _Step(len(cycle), 1, moduli))))
        except (Exception, _Revealed):
            return None  # A real fault is met again, and reported, when its step comes.
        links += cycle[-1].direct.nnz
        if math.lcm(*moduli) > _LONGEST_PERIOD or links > MOST_LINKS_IN_A_PERIOD:
            return None
    # A mode can tell the stand-in from a number by its type, so the real steps must bear it out.
    if moduli == {1}:
        return None
    later_steps = range(len(cycle), len(cycle) + min(len(cycle), _LATER_STEPS))
    steps = [*range(len(cycle)), *later_steps]
    try:
        same = all(transport_at(step).same_as(cycle[step % len(cycle)]) for step in steps)
    except Exception:
        return None
    return cycle if same else None


class _Revealed(BaseException):
    """The step was used in some other way. No `except Exception` of a user's can hide that."""


class _Step:
    """A whole number that grows by the same amount every `stride` steps, and hides its value."""

    def __init__(self, value: int, stride: int, moduli: set[int]) -> None:
        self._value, self._stride, self._moduli = value, stride, moduli

    def __add__(self, other: Any) -> "_Step":
        return _Step(self._value + _whole(other), self._stride, self._moduli)

    def __sub__(self, other: Any) -> "_Step":
        return self + -_whole(other)

    def __mul__(self, other: Any) -> "_Step":
        return _Step(self._value * _whole(other), self._stride, self._moduli)

    def __floordiv__(self, other: Any) -> "_Step":
        return _Step(self._value // _whole(other), self._stride * abs(_whole(other)), self._moduli)

    def __mod__(self, other: Any) -> int:
        self._moduli.add(self._stride * abs(_whole(other)))
        return self._value % _whole(other)

    def _reveal(self, *_: Any) -> NoReturn:
        raise _Revealed

    __radd__, __rmul__ = __add__, __mul__
    __bool__ = __index__ = __int__ = __float__ = __repr__ = __hash__ = _reveal
    __eq__ = __lt__ = __le__ = __gt__ = __ge__ = __truediv__ = __reduce_ex__ = _reveal
    __class__ = property(_reveal)


def _whole(number: Any) -> int:
    if not isinstance(number, numbers.Integral):
        raise _Revealed
    return int(number)
