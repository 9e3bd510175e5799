"""What becomes of a number: exact shares for densities, random counts for individuals."""

from collections.abc import Sequence

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.compiled.calls import Call
from propagule.compiled.elementwise import Elementwise, Whole, same
from propagule.environment.rates import CurrentRate
from propagule.streams.counts import binomial


class Fates:
    """Makes the calls that differ between densities and individuals."""

    def __init__(self, stream: Integers | None) -> None:
        self.stream = stream

    def share(self, out: Floats, number: Floats, chance: CurrentRate) -> Call:
        """`out` becomes those of `number` to whom something with this chance happens."""
        if self.stream is None:
            return Elementwise(product, out, number, chance.values)
        return Elementwise(binomial, out, Whole(self.stream), number, chance.values)


def summed(out: Floats, terms: Sequence[Floats]) -> list[Call]:
    """The calls that add up arrays."""
    if len(terms) < 2:
        return [Elementwise(same, out, terms[0] if terms else np.zeros(1))]
    return [Elementwise(plus, out, out if i else terms[0], x) for i, x in enumerate(terms[1:])]


def plus(first: float, second: float) -> float:
    return first + second


def minus(first: float, second: float) -> float:
    return first - second


def product(first: float, second: float) -> float:
    return first * second


def plus_product(start: float, first: float, second: float) -> float:
    return start + first * second
