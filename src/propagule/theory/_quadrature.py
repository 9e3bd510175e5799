"""Expectations over a normal distribution."""

import math

import numpy as np

from propagule.arrays import Floats


def normal_grid(mean: float, variance: float) -> tuple[Floats, Floats]:
    """Nodes and weights, such that ``weights @ f(nodes)`` is the mean of ``f``.

    The lottery's integrands have poles at a distance π from the real line. Even steps of at most
    0.5 take them to rounding error at any variance, where a fixed Gauss–Hermite rule would not.
    """
    deviation = math.sqrt(variance)
    step = 0.5 / max(deviation, 1)
    # An integrand that grows as exp(x) has its bulk `deviation` standard deviations out.
    reach = math.ceil((9 + deviation) / step)
    scores = step * np.arange(-reach, reach + 1.0)
    density = np.exp(-(scores**2) / 2)
    return mean + deviation * scores, density / density.sum()
