"""Correlations of signals that take a few values, by whether their noise passes thresholds.

Rounding noise to a few values weakens its correlations. So that the values have the ones that were
asked for, the noise is given stronger ones.
"""

import math
from functools import lru_cache
from typing import NamedTuple

# Each (level of the noise, rise in the value there). None if the value is the noise itself.
Thresholds = tuple[tuple[float, float], ...] | None
# Two signals' thresholds, and the number of patches in which they meet.
Pair = tuple[tuple[Thresholds, Thresholds], int]


class Match(NamedTuple):
    """The correlation to give the noise, and the least and most that the values can have."""

    noise: float
    least: float = -1.0
    most: float = 1.0


@lru_cache(maxsize=4096)
def matching(pairs: tuple[Pair, ...], wanted: float) -> Match:
    """What gives the values the `wanted` correlation, or the nearest, pooled over these pairs."""
    if wanted == 0 or not any(first or second for (first, second), _ in pairs):
        return Match(wanted)
    from scipy.optimize import brentq

    scale = sum(
        count * math.sqrt(_covariance(first, first, 1) * _covariance(second, second, 1))
        for (first, second), count in pairs
    )
    if scale == 0:
        return Match(wanted)

    def of_values(noise: float) -> float:
        return sum(count * _covariance(*pair, noise) for pair, count in pairs) / scale

    least, most = of_values(-1), of_values(1)
    if not least < wanted < most:
        return Match(math.copysign(1, wanted), least, most)
    return Match(float(brentq(lambda noise: of_values(noise) - wanted, -1, 1)), least, most)


def _covariance(first: Thresholds, second: Thresholds, correlation: float) -> float:
    """Of two functions of correlated standard normals (Plackett 1954)."""
    from scipy.integrate import quad

    if first is None or second is None:
        stepped = second if first is None else first
        if stepped is None:
            return correlation
        # The covariance with the noise itself is the mean slope (Stein's lemma).
        slope = sum(rise * math.exp(-level * level / 2) for level, rise in stepped)
        return correlation * (slope / math.sqrt(math.tau))

    def joint_density(angle: float) -> float:
        """At each pair of thresholds, with the correlation sin(angle) to keep it finite."""
        sine, spread = math.sin(angle), 2 * math.cos(angle) ** 2
        return sum(
            rise * other_rise * math.exp(-abs(x * x - 2 * sine * x * y + y * y) / spread)
            for x, rise in first
            for y, other_rise in second
        )

    return float(quad(joint_density, 0, math.asin(correlation), epsabs=0)[0]) / math.tau
