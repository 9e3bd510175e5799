"""Binomial and Poisson counts: inversion for small means, Hörmann's (1993) rejection above.

A `stream` is the array [key, position], which each draw moves on.
"""

import math

from propagule.arrays import Integers
from propagule.compiled.functions import machine_code, subroutine
from propagule.streams.continuous import uniform


@subroutine
def next_uniform(stream: Integers) -> float:
    """The stream's next draw on [0, 1)."""
    stream[1] += 1
    return uniform(stream[0], stream[1])


@machine_code
def binomial(stream: Integers, trials: float, chance: float) -> float:
    """Successes among a whole number of trials."""
    if trials <= 0 or chance <= 0:
        return 0.0
    if chance >= 1:
        return trials
    rarer = min(chance, 1 - chance)
    if trials * rarer < 10:
        count = _binomial_by_inversion(stream, trials, rarer)
    else:
        count = _binomial_by_rejection(stream, trials, rarer)
    return count if rarer == chance else trials - count


@subroutine
def _binomial_by_inversion(stream: Integers, n: float, p: float) -> float:
    odds, mass = p / (1 - p), math.exp(n * math.log1p(-p))
    count, left = 0.0, next_uniform(stream)
    while left >= mass > 0 and count < n:
        left -= mass
        count += 1
        mass *= odds * (n - count + 1) / count
    return count


@subroutine
def _binomial_by_rejection(stream: Integers, n: float, p: float) -> float:
    sd = math.sqrt(n * p * (1 - p))
    b = 1.15 + 2.53 * sd
    a = -0.0873 + 0.0248 * b + 0.01 * p
    mode = ((n + 1) * p) // 1
    while True:
        u, v = next_uniform(stream) - 0.5, next_uniform(stream)
        margin = 0.5 - abs(u)
        count = ((2 * a / margin + b) * u + n * p + 0.5) // 1
        if not 0 <= count <= n:
            continue
        if margin >= 0.07 and v <= 0.92 - 4.2 / b:
            return count
        height = math.log(v * (2.83 + 5.1 / b) * sd / (a / margin**2 + b))
        below = math.lgamma(mode + 1) - math.lgamma(count + 1)
        above = math.lgamma(n - mode + 1) - math.lgamma(n - count + 1)
        if height <= below + above + (count - mode) * math.log(p / (1 - p)):
            return count


@machine_code
def poisson(stream: Integers, mean: float) -> float:
    """A Poisson count. A mean too large to count exactly is passed on, for the caller to refuse."""
    if not 0 < mean < 2.0**53:
        return mean
    if mean < 10:
        count, mass, left = 0.0, math.exp(-mean), next_uniform(stream)
        while left >= mass > 0:
            left -= mass
            count += 1
            mass *= mean / count
        return count
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = -0.059 + 0.02483 * b
    while True:
        u, v = next_uniform(stream) - 0.5, next_uniform(stream)
        margin = 0.5 - abs(u)
        count = ((2 * a / margin + b) * u + mean + 0.43) // 1
        if margin >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2):
            return count
        if not count >= 0 or (margin < 0.013 and v > margin):
            continue
        height = math.log(v * (1.1239 + 1.1328 / (b - 3.4)) / (a / margin**2 + b))
        if height <= count * math.log(mean) - mean - math.lgamma(count + 1):
            return count
