"""The small formulas from which both kinds of time build their calls."""

from collections.abc import Sequence

import numpy as np

from propagule.arrays import Floats
from propagule.compiled.calls import Call
from propagule.compiled.elementwise import Elementwise, same


def summed(out: Floats, terms: Sequence[Floats]) -> list[Call]:
    """The calls that add up arrays."""
    if len(terms) < 2:
        return [Elementwise(same, out, terms[0] if terms else np.zeros(1))]
    return [
        Elementwise(plus, out, out if i else terms[0], term) for i, term in enumerate(terms[1:])
    ]


def weighted_sum(out: Floats, terms: Sequence[Floats], weights: Sequence[float]) -> list[Call]:
    """The calls that add up arrays, each times its weight."""
    if all(weight == 1 for weight in weights):
        return summed(out, terms)
    return [
        Elementwise(plus_product, out, out if place else np.zeros(1), term, np.array([weight]))
        for place, (term, weight) in enumerate(zip(terms, weights, strict=True))
    ]


def vacant(capacity: float, occupied: float) -> float:
    return max(capacity - occupied, 0.0)


def plus(first: float, second: float) -> float:
    return first + second


def minus(first: float, second: float) -> float:
    return first - second


def product(first: float, second: float) -> float:
    return first * second


def plus_product(start: float, first: float, second: float) -> float:
    return start + first * second
