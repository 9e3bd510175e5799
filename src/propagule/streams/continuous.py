"""Uniform, normal and exponential draws at any position in a stream.

The last two use the ziggurat of Marsaglia and Tsang (2000), with layers of equal area.
"""

import math
from collections.abc import Callable

import numpy as np

from propagule.arrays import Floats
from propagule.compiled.functions import machine_code, subroutine
from propagule.streams.keys import bits

# Four times the usual number, for the slow rejections grow rarer with more.
LAYERS = 1024


def _layers(
    edge: float, tail: float, density: Callable[[float], float], inverse: Callable[[float], float]
) -> tuple[Floats, Floats]:
    """The half-widths of the layers from the base up, and the density at each."""
    area = edge * density(edge) + tail
    widths = [area / density(edge), edge]
    while len(widths) < LAYERS:
        widths.append(inverse(area / widths[-1] + density(widths[-1])))
    widths.append(0.0)
    return np.array(widths), np.array([density(width) for width in widths])


# Where the tails begin: found by bisection, so that the top layer ends at the peak.
_NORMAL_EDGE, _EXPONENTIAL_EDGE = 4.038849846109505, 9.256164544265545
NORMAL_WIDTHS, _NORMAL_Y = _layers(
    _NORMAL_EDGE,
    math.sqrt(math.pi / 2) * math.erfc(_NORMAL_EDGE / math.sqrt(2)),
    lambda x: math.exp(-x * x / 2),
    lambda y: math.sqrt(-2 * math.log(y)),
)
_EXPONENTIAL_X, _EXPONENTIAL_Y = _layers(
    _EXPONENTIAL_EDGE, math.exp(-_EXPONENTIAL_EDGE), lambda x: math.exp(-x), lambda y: -math.log(y)
)


@subroutine
def _fraction(word: int) -> float:
    return ((word >> 11) & (2**53 - 1)) * 2.0**-53


@machine_code
def uniform(key: int, index: int) -> float:
    """Uniform on [0, 1)."""
    return _fraction(bits(key, index))


@machine_code
def normal(key: int, index: int) -> float:
    """Standard normal."""
    word = bits(key, index)
    layer = word & (LAYERS - 1)
    x: float = (word >> 11) * 2.0**-52 * NORMAL_WIDTHS[layer]
    return x if abs(x) < NORMAL_WIDTHS[layer + 1] else normal_from(word)


@subroutine
def normal_from(word: int) -> float:
    """The draw that a random word stands for. If rejected, it goes on in its own substream."""
    while True:
        layer = word & (LAYERS - 1)
        x: float = (word >> 11) * 2.0**-52 * NORMAL_WIDTHS[layer]
        if abs(x) < NORMAL_WIDTHS[layer + 1]:
            return x
        while layer == 0:
            beyond = -math.log1p(-uniform(word, 1)) / _NORMAL_EDGE
            if -2 * math.log1p(-uniform(word, 2)) > beyond * beyond:
                return math.copysign(_NORMAL_EDGE + beyond, x)
            word = bits(word, 0)
        floor, ceiling = _NORMAL_Y[layer], _NORMAL_Y[layer + 1]
        if floor + uniform(word, 1) * (ceiling - floor) < math.exp(-x * x / 2):
            return x
        word = bits(word, 0)


@machine_code
def exponential(key: int, index: int) -> float:
    """Exponential with mean 1."""
    word = bits(key, index)
    layer = word & (LAYERS - 1)
    x: float = _fraction(word) * _EXPONENTIAL_X[layer]
    return x if x < _EXPONENTIAL_X[layer + 1] else _exponential_overhang(word)


@subroutine
def _exponential_overhang(word: int) -> float:
    while True:
        layer = word & (LAYERS - 1)
        x: float = _fraction(word) * _EXPONENTIAL_X[layer]
        if x < _EXPONENTIAL_X[layer + 1]:
            return x
        if layer == 0:
            return _EXPONENTIAL_EDGE - math.log1p(-uniform(word, 1))
        floor, ceiling = _EXPONENTIAL_Y[layer], _EXPONENTIAL_Y[layer + 1]
        if floor + uniform(word, 1) * (ceiling - floor) < math.exp(-x):
            return x
        word = bits(word, 0)
