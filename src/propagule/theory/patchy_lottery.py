"""Chesson 1985: a lottery on infinitely many patches that share one pool of larvae.

In the log-additive model (eq. 6) the logarithm of ρ = (β₁/δ₁)/(β₂/δ₂) is normal, for settlement β
and mortality δ. ``advantage`` is its mean, μ, seen from the species asked about; the variances
are its own, not those of either species' β.

Args:
    mortality: δ, the share of adults that die in a step.
    advantage: μ, the mean of ln ρ.
    temporal_variance: The variance of ln ρ among steps, shared by all patches.
    spatial_variance: Its lasting variance among patches.
    spatiotemporal_variance: Its variance that is drawn anew for each patch and step.
    total_variance: The sum of its temporal, spatial and spatiotemporal variances.
"""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit

from propagule.errors import ScenarioError
from propagule.theory._quadrature import normal_grid
from propagule.theory._ranges import LOG_VARIANCE, MORTALITY, POSITIVE, TIME, Interval, Pair

ADVANTAGE = Interval(-100, 100, "[]")
FRACTION = Interval(0, 1)


def mean_log_growth(mortality: float, mean: float, variance: float) -> float:
    """The mean of ln(1 − δ + δρ) for normal ln ρ."""
    if mortality == 1:
        return mean
    log_ratio, weights = normal_grid(mean, variance)
    return float(weights @ np.logaddexp(math.log1p(-mortality), math.log(mortality) + log_ratio))


def _variances(temporal: float, spatial: float, spatiotemporal: float) -> tuple[float, float]:
    """The variance among years, and that among the patches of one year."""
    return (
        LOG_VARIANCE.number("temporal_variance", temporal),
        LOG_VARIANCE.number("spatial_variance", spatial)
        + LOG_VARIANCE.number("spatiotemporal_variance", spatiotemporal),
    )


def patchy_invasion_rate(
    *,
    mortality: float,
    advantage: float,
    temporal_variance: float = 0,
    spatial_variance: float = 0,
    spatiotemporal_variance: float = 0,
) -> float:
    """The invasion rate per step of a species with this mortality (Chesson 1985, eq. 10).

    For the other species, give its mortality and change the sign of ``advantage``.
    """
    mortality = MORTALITY.number("mortality", mortality)
    advantage = ADVANTAGE.number("advantage", advantage)
    temporal, local = _variances(temporal_variance, spatial_variance, spatiotemporal_variance)
    return mean_log_growth(mortality, advantage + local / 2, temporal)


def patchy_invasion_bounds(
    *, mortality: float, advantage: float, total_variance: float
) -> tuple[float, float]:
    """The least and greatest invasion rate per step (Chesson 1985, eq. 11).

    The least has all of the variance in time, and the greatest has none of it there.
    """
    mortality = MORTALITY.number("mortality", mortality)
    advantage = ADVANTAGE.number("advantage", advantage)
    total = LOG_VARIANCE.number("total_variance", total_variance)
    return (
        mean_log_growth(mortality, advantage, total),
        mean_log_growth(mortality, advantage + total / 2, 0),
    )


def long_lived_invasion_rate(*, advantage: float, total_variance: float) -> float:
    """The invasion rate per generation, Δ/δ, as mortality tends to 0 (Chesson 1985, eq. 12)."""
    advantage = ADVANTAGE.number("advantage", advantage)
    return math.expm1(advantage + LOG_VARIANCE.number("total_variance", total_variance) / 2)


def _share(advantage: float, variance: float) -> float:
    if advantage == variance == 0:
        raise ScenarioError(
            "got 0 with no variance, so every share is an equilibrium; give any other number",
            path="advantage",
        )
    if abs(advantage) >= variance / 2:
        return float(advantage > 0)
    log_ratio, weights = normal_grid(advantage, variance)
    ratio, excess = np.exp(log_ratio), np.expm1(log_ratio)

    def gain(share: float) -> float:
        """Eq. 15 without its root at 1, which leaves a falling function."""
        return float(weights @ (excess / (ratio * share + (1 - share))))

    if gain(0) <= 0 or gain(1) >= 0:  # within rounding of exclusion
        return float(advantage > 0)
    return float(brentq(gain, 0, 1, xtol=1e-15, maxiter=500))


def patchy_share(*, advantage: float, total_variance: float) -> float:
    """A species' equilibrium fraction of all space, at equal mortalities (Chesson 1985, eq. 15).

    It is exact without temporal variance, and with it is the centre of the fluctuations of
    long-lived species. It is 0 or 1 where one species excludes the other.
    """
    return _share(
        ADVANTAGE.number("advantage", advantage),
        LOG_VARIANCE.number("total_variance", total_variance),
    )


def patchy_share_variance(
    *,
    mortality: float,
    advantage: float,
    temporal_variance: float = 0,
    spatial_variance: float = 0,
    spatiotemporal_variance: float = 0,
    steps: float = math.inf,
) -> float:
    """The variance of the share, ``steps`` after equilibrium (Chesson 1985, eqs. A10–A12).

    It holds for a small mortality that both species have, and is 0 where one is excluded.

    Args:
        steps: The time since equilibrium; by default the long run.
    """
    mortality = MORTALITY.number("mortality", mortality)
    advantage = ADVANTAGE.number("advantage", advantage)
    steps = TIME.number("steps", steps)
    temporal, local = _variances(temporal_variance, spatial_variance, spatiotemporal_variance)
    share = _share(advantage, temporal + local)
    if share in (0, 1) or temporal == 0:
        return 0.0
    years, year_weights = normal_grid(advantage + logit(share), temporal)
    patches, patch_weights = normal_grid(0, local)
    # At equilibrium A11 and A12 are both moments of the excess in the fraction of vacancies won.
    excess = expit(years[:, None] + patches) - share
    restoring = 2 * (year_weights @ excess**2 @ patch_weights) / (share * (1 - share))
    noise = year_weights @ (excess @ patch_weights) ** 2
    return float(mortality * noise / restoring * -math.expm1(-restoring * mortality * steps))


def refuge_share_floor(*, mortality: float, refuge_fraction: float, fecundity: Pair) -> float:
    """The share of its own refuges below which a species must increase (Chesson 1985, eq. A13).

    Its adults have this ``mortality`` in a ``refuge_fraction`` of the patches, where its rival's
    all die each step. ``fecundity`` is its own and its rival's. A floor above 0 is sufficient for
    persistence, but not necessary.

    Args:
        refuge_fraction: The share of patches that shelter it.
        fecundity: Its own β, and its rival's.
    """
    mortality = FRACTION.number("mortality", mortality)
    fraction = FRACTION.number("refuge_fraction", refuge_fraction)
    own, rival = POSITIVE.pair("fecundity", fecundity)
    return max(0.0, 1 - mortality * rival / (fraction * own))


def refuge_share(*, mortality: Pair, refuge_fraction: float, fecundity: Pair) -> float:
    """The first species' equilibrium fraction of all space (Chesson 1985, Appendix 4's model).

    A ``refuge_fraction`` of the patches shelter the first species, and the rest the second. Each
    has its ``mortality`` in its own refuges, and 1 elsewhere. The share is 0 or 1 on exclusion.

    Args:
        mortality: Each species' in its own refuges.
        refuge_fraction: The share of patches that shelter the first species.
        fecundity: Each species' β.
    """
    first, second = FRACTION.pair("mortality", mortality)
    fraction = FRACTION.number("refuge_fraction", refuge_fraction)
    own, rival = POSITIVE.pair("fecundity", fecundity)
    # The equilibrium is linear in the odds of winning a vacancy. Each of these is positive
    # just when its species can invade, and at least one always is.
    first_gain = max(0.0, fraction + (1 - fraction) * first * second - first * rival / own)
    second_gain = max(0.0, 1 - fraction + fraction * first * second - second * own / rival)
    return first_gain / (first_gain + second_gain)
