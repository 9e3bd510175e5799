"""Chesson's niche overlap and fitness ratio, for two species with linear competition.

``alpha[i][j]`` is the effect of one of species j on species i. The species coexist if
ρ < κ₁/κ₂ < 1/ρ. The form for annual plants is that of Godoy and Levine (2014).

Args:
    alpha: The 2 × 2 matrix of competition.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from propagule.arrays import Floats
from propagule.errors import ScenarioError
from propagule.theory._ranges import MORTALITY, NON_NEGATIVE, POSITIVE, PROBABILITY, Pair


def niche_overlap(*, alpha: ArrayLike) -> float:
    """ρ = √(α₁₂α₂₁/(α₁₁α₂₂)). The niche difference is 1 − ρ."""
    (own, on_first), (on_second, others_own) = _coefficients(alpha)
    return math.sqrt(on_first / own * on_second / others_own)


def fitness_ratio(*, alpha: ArrayLike, intrinsic_rate: Pair) -> float:
    """κ₁/κ₂ in the Lotka–Volterra model dNᵢ/dt = Nᵢ(rᵢ − Σⱼ αᵢⱼNⱼ), where r is ``intrinsic_rate``.

    It is r₁/r₂ × √(α₂₁α₂₂/(α₁₁α₁₂)), and ``math.inf`` if only the second feels the other.

    Args:
        intrinsic_rate: Each species' r.
    """
    (own, on_first), (on_second, others_own) = _coefficients(alpha)
    first, second = POSITIVE.pair("intrinsic_rate", intrinsic_rate)
    if on_first == on_second == 0:
        raise ScenarioError("the species do not compete, so they have no ratio", path="alpha")
    if on_first == 0:
        return math.inf
    return first / second * math.sqrt(on_second / own * others_own / on_first)


def annual_fitness_ratio(
    *, alpha: ArrayLike, fecundity: Pair, germination: Pair, seed_survival: Pair
) -> float:
    """κ₁/κ₂ for annuals with N′ᵢ = Nᵢ[(1 − gᵢ)sᵢ + gᵢλᵢ/(1 + Σⱼ αᵢⱼgⱼNⱼ)].

    It is `fitness_ratio` with h − 1 for r, where h = λg/(1 − (1 − g)s) is the seeds made for each
    that leaves the bank.

    Args:
        fecundity: Each species' λ, the seeds of a plant without competitors.
        germination: Each species' g, the share of seeds that germinate.
        seed_survival: Each species' s, the share of the other seeds that survive a year.
    """
    seeds = np.array(POSITIVE.pair("fecundity", fecundity))
    germinating = np.array(MORTALITY.pair("germination", germination))
    surviving = np.array(PROBABILITY.pair("seed_survival", seed_survival))
    surplus = seeds * germinating / (1 - (1 - germinating) * surviving) - 1
    if (surplus <= 0).any():
        about = f"species {surplus.argmin() + 1} does not replace itself even when alone"
        raise ScenarioError(f"{about}, so there is no ratio", path="fecundity")
    return fitness_ratio(alpha=alpha, intrinsic_rate=surplus.tolist())


def _coefficients(alpha: ArrayLike) -> Floats:
    values = NON_NEGATIVE.array("alpha", alpha)
    if values.shape != (2, 2) or not values.diagonal().all():
        about = "give a 2 × 2 matrix in which each species limits itself"
        raise ScenarioError(f"got {alpha!r}; {about}", path="alpha")
    return values
