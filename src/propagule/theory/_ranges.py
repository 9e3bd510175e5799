"""The values that the closed forms accept."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from propagule.arrays import Floats
from propagule.errors import ScenarioError

Pair = float | Sequence[float]
"""Two values, or one for both."""


@dataclass(frozen=True)
class Interval:
    """An interval, whose ``ends`` are written as in mathematics: ``"(]"`` leaves out ``low``."""

    low: float = -math.inf
    high: float = math.inf
    ends: str = "()"

    def array(self, name: str, value: ArrayLike) -> Floats:
        """The value as an array of floats, all of them in the interval."""
        try:
            values = np.asarray(value)
        except ValueError:
            raise ScenarioError(f"got {value!r}; give rows of one length", path=name) from None
        if values.dtype.kind not in "iuf" or not values.size:
            raise ScenarioError(f"got {value!r}; give {self}", path=name)
        above = values >= self.low if self.ends[0] == "[" else values > self.low
        below = values <= self.high if self.ends[1] == "]" else values < self.high
        outside = values[~(above & below)]
        if outside.size:
            raise ScenarioError(f"got {outside[0]}; give {self}", path=name)
        return values.astype(float)

    def number(self, name: str, value: float) -> float:
        """The value as one float in the interval."""
        values = self.array(name, value)
        if values.ndim:
            raise ScenarioError(f"got {value!r}; give a single number", path=name)
        return float(values)

    def pair(self, name: str, value: Pair) -> tuple[float, float]:
        """The value as two floats in the interval."""
        values = self.array(name, value)
        if values.shape not in ((), (2,)):
            raise ScenarioError(f"got {value!r}; give two numbers, or one for both", path=name)
        first, second = np.broadcast_to(values, 2)
        return float(first), float(second)

    def span(self, name: str, value: Sequence[float]) -> tuple[float, float]:
        """The value as two rising floats in the interval."""
        low, high = self.pair(name, value)
        if low >= high:
            raise ScenarioError(f"got {value!r}; give two numbers, the lower first", path=name)
        return low, high

    def __str__(self) -> str:
        if self == FINITE:
            return "a finite number"
        return f"a number in {self.ends[0]}{self.low:g}, {self.high:g}{self.ends[1]}"


FINITE = Interval()
POSITIVE = Interval(0)
NON_NEGATIVE = Interval(0, ends="[)")
TIME = Interval(0, ends="[]")
MORTALITY = Interval(0, 1, "(]")
PROBABILITY = Interval(0, 1, "[]")
CORRELATION = Interval(-1, 1, "[]")
# A standard deviation of 10 in the logarithm is beyond any data; it bounds the quadrature's grid.
LOG_VARIANCE = Interval(0, 100, "[]")


def weights(frequency: ArrayLike | None, count: int) -> Floats:
    """Relative frequencies of ``count`` kinds of year, scaled to sum to 1; equal by default."""
    values = np.ones(count) if frequency is None else NON_NEGATIVE.array("frequency", frequency)
    if values.shape != (count,) or not values.any():
        raise ScenarioError(
            f"got {frequency!r}; give {count} numbers, one for each year and not all 0",
            path="frequency",
        )
    return values / float(values.sum())
