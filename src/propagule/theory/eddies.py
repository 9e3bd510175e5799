"""Berkley, Kendall, Mitarai and Siegel 2010: coexistence through turbulent dispersal.

A site's S settlers give aS/(1 + b × all settlers) recruits. ``settlement_variance`` is the
variance among sites of settlement over its mean, and ``correlation`` is that between the species.
Eqs. 13–17 are second-order approximations for evenly spread adults. Pairs are (invader, resident).

Args:
    fecundity: The settlers that an adult gives in a year, on average.
    mortality: The share of adults that die in a year.
    a: The recruits for each settler where there is no crowding.
    b: The strength of crowding among settlers.
    settlement_variance: The variance among sites of relative settlement, up to 3.
    correlation: That of the two species' settlement.
    length: The coast's length, in km.
    eddy_size: The width of a packet of larvae, in km.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from propagule.arrays import Floats
from propagule.errors import ScenarioError
from propagule.theory._ranges import (
    CORRELATION,
    FINITE,
    MORTALITY,
    NON_NEGATIVE,
    POSITIVE,
    Interval,
    Pair,
)

# Beyond 3 the approximate recruitment per settler can rise with crowding, and eq. 16 has 3 roots.
VARIANCE = Interval(0, 3, "[]")


def packet_count(
    *, spawning: Sequence[float], length: float, eddy_size: float, eddy_lifetime: float
) -> float:
    """The packets of larvae in a season, before rounding (Berkley 2010, eq. 4).


    Args:
        spawning: The first and last day of spawning.
        eddy_lifetime: In days.
    """
    first, last = FINITE.span("spawning", spawning)
    eddies = POSITIVE.number("length", length) / POSITIVE.number("eddy_size", eddy_size)
    return eddies * (last - first) / POSITIVE.number("eddy_lifetime", eddy_lifetime)


def ring_settlement_variance(*, packets: float, length: float, eddy_size: float) -> float:
    """The ``settlement_variance`` of packets on a periodic coast (from Berkley 2010, eq. 5).

    Each packet covers a site with chance eddy_size/length, so their number there is binomial.

    Args:
        packets: Their number in a season, as from `packet_count`.
    """
    length = POSITIVE.number("length", length)
    eddy_size = Interval(0, length, "(]").number("eddy_size", eddy_size)
    return (length / eddy_size - 1) / POSITIVE.number("packets", packets)


def _success(crowding: float, variance: float, correlation: float) -> float:
    """Recruits per settler over a, where the resident's mean settlers are crowding/b.

    This is the bracket of eq. 15. With a correlation of 1 it is the resident's own, of eq. 16.
    """
    saturation = crowding / (1 + crowding)
    return (1 + saturation * (saturation - correlation) * variance) / (1 + crowding)


def _crowding(fecundity: float, mortality: float, a: float, variance: float) -> float:
    """β of eq. 16, which is 0 for a species that cannot persist."""
    lifetime = POSITIVE.number("a", a) * POSITIVE.number("fecundity", fecundity)
    lifetime /= MORTALITY.number("mortality", mortality)
    variance = VARIANCE.number("settlement_variance", variance)
    if lifetime <= 1:
        return 0.0
    return float(
        brentq(lambda beta: lifetime * _success(beta, variance, 1) - 1, 0, 2 * lifetime, xtol=1e-15)
    )


def _resident_crowding(fecundity: float, mortality: float, a: float, variance: float) -> float:
    crowding = _crowding(fecundity, mortality, a, variance)
    if crowding == 0:
        raise ScenarioError(
            f"got {fecundity}, at which the resident dies out alone; give more than "
            f"mortality / a = {mortality / a:g}",
            path="fecundity",
        )
    return crowding


def eddy_recruits(
    *, settlers: Pair, a: float, b: float, settlement_variance: float, correlation: float = 0
) -> tuple[float, float]:
    """Mean recruits per site of a rare invader and the resident (Berkley 2010, eqs. 14 and 13).


    Args:
        settlers: The two species' means per site.
    """
    invader, resident = NON_NEGATIVE.pair("settlers", settlers)
    a, crowding = POSITIVE.number("a", a), POSITIVE.number("b", b) * resident
    variance = VARIANCE.number("settlement_variance", settlement_variance)
    correlation = CORRELATION.number("correlation", correlation)
    return (
        a * invader * _success(crowding, variance, correlation),
        a * resident * _success(crowding, variance, 1),
    )


def eddy_equilibrium(
    *, fecundity: float, mortality: float, a: float, b: float, settlement_variance: float
) -> float:
    """K*, the adults per site of a species alone, or 0 if it dies out (Berkley 2010, eq. 16).

    The paper's β is b × fecundity × K*.
    """
    crowding = _crowding(fecundity, mortality, a, settlement_variance)
    return crowding / (POSITIVE.number("b", b) * fecundity)


def eddy_invasion_rate(
    *,
    fecundity: Pair,
    mortality: Pair,
    a: float,
    settlement_variance: float,
    correlation: float = 0,
) -> float:
    """The invasion rate per year (Berkley 2010, eqs. 9 and 15). It does not depend on b."""
    fecundity, resident_fecundity = POSITIVE.pair("fecundity", fecundity)
    mortality, resident_mortality = MORTALITY.pair("mortality", mortality)
    correlation = CORRELATION.number("correlation", correlation)
    crowding = _crowding(resident_fecundity, resident_mortality, a, settlement_variance)
    recruits = a * fecundity * _success(crowding, settlement_variance, correlation)
    return math.log(1 - mortality + recruits)


def eddy_fecundity_threshold(
    *,
    fecundity: float,
    mortality: float,
    a: float,
    settlement_variance: float,
    correlation: float = 0,
) -> float:
    """The fraction of the resident's ``fecundity`` needed to invade (Berkley 2010, eq. 17).

    Both species have this ``mortality``.
    """
    correlation = CORRELATION.number("correlation", correlation)
    crowding = _resident_crowding(fecundity, mortality, a, settlement_variance)
    resident = _success(crowding, settlement_variance, 1)
    return resident / _success(crowding, settlement_variance, correlation)


def eddy_correlation_threshold(
    *, fecundity: Pair, mortality: float, a: float, settlement_variance: float
) -> float:
    """The correlation below which the invader increases (Berkley 2010, eq. 17 solved for ρ).

    Both species have this ``mortality``. Above 1 it always invades, and below −1 never.
    """
    invader, resident = POSITIVE.pair("fecundity", fecundity)
    variance = Interval(0, VARIANCE.high, "(]").number("settlement_variance", settlement_variance)
    crowding = _resident_crowding(resident, mortality, a, variance)
    shared, independent = _success(crowding, variance, 1), _success(crowding, variance, 0)
    # Success is linear in the correlation.
    return (independent - shared * resident / invader) / (independent - shared)


def eddy_responses(
    *, settlers: ArrayLike, adults: ArrayLike, a: float, b: float
) -> tuple[Floats, Floats]:
    """The environmental and competitive responses, on a log scale (Berkley 2010, eq. 18).

    ``settlers`` and ``adults`` have species on their last axis, and so has the environmental
    response, which is −inf where none settle. The competitive response is shared, and lacks it.

    Args:
        settlers: The settlers at each site.
        adults: The adults at each site.
    """
    settlers, adults = NON_NEGATIVE.array("settlers", settlers), POSITIVE.array("adults", adults)
    if not settlers.ndim or adults.shape not in (settlers.shape, settlers.shape[-1:]):
        raise ScenarioError(
            f"got shape {adults.shape} for settlers of shape {settlers.shape}; give both with "
            "species on the last axis, and adults for every site or once for all",
            path="adults",
        )
    a, b = POSITIVE.number("a", a), POSITIVE.number("b", b)
    with np.errstate(divide="ignore"):
        return np.log(settlers / adults), np.log1p(b * settlers.sum(axis=-1)) - math.log(a)
