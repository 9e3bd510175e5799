"""The lottery for space on one patch, in a varying environment (Chesson 1986 and 1989).

Pairs are (invader, resident). A lognormal ``fecundity`` is given by its median, and
``temporal_variance`` and ``correlation`` are those of its logarithm, as in a scenario.

Args:
    fecundity: Each species' median fecundity.
    mortality: The share of each species' adults that die in a step.
    temporal_variance: The variance of each species' log fecundity.
    correlation: That of the two species' log fecundities.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from propagule.arrays import Floats
from propagule.errors import ScenarioError
from propagule.theory._ranges import (
    CORRELATION,
    FINITE,
    LOG_VARIANCE,
    MORTALITY,
    NON_NEGATIVE,
    POSITIVE,
    PROBABILITY,
    Pair,
    weights,
)
from propagule.theory.general_model import InvasionTerms
from propagule.theory.patchy_lottery import mean_log_growth


class _Lottery(NamedTuple):
    """Two species' checked parameters. ``advantage`` is the mean of the invader's ln ρ."""

    advantage: float
    mortality: tuple[float, float]
    variance: tuple[float, float]
    covariance: float

    @classmethod
    def of(cls, fecundity: Pair, mortality: Pair, variance: Pair, correlation: float) -> Self:
        mortality = MORTALITY.pair("mortality", mortality)
        variance = LOG_VARIANCE.pair("temporal_variance", variance)
        invader, resident = np.log(POSITIVE.pair("fecundity", fecundity)) - np.log(mortality)
        correlation = CORRELATION.number("correlation", correlation)
        covariance = correlation * math.sqrt(math.prod(variance))
        return cls(float(invader - resident), mortality, variance, covariance)

    def invasion_rate(self) -> float:
        # Rounding can take the variance of a difference just below 0.
        variance = max(0.0, sum(self.variance) - 2 * self.covariance)
        return mean_log_growth(self.mortality[0], self.advantage, variance)


def scaled_growth(*, scaled_recruitment: ArrayLike, mortality: float) -> Floats:
    """Growth per generation, ln(1 + δ(ρ − 1))/δ, element by element (Chesson 1986, eq. 14.4).

    At ρ = 0 this is the lower bound of eq. 14.5, which is −inf at mortality 1.

    Args:
        scaled_recruitment: ρ, the recruits per adult over mortality.
        mortality: δ, per step. 0 gives the limit, ρ − 1.
    """
    recruitment = NON_NEGATIVE.array("scaled_recruitment", scaled_recruitment)
    mortality = PROBABILITY.number("mortality", mortality)
    if mortality == 0:
        return recruitment - 1
    with np.errstate(divide="ignore"):
        if mortality == 1:  # ρ − 1 would round a tiny ρ away
            return np.log(recruitment)
        return np.log1p(mortality * (recruitment - 1)) / mortality


def lottery_invasion_rate(
    *, fecundity: Pair, mortality: Pair, temporal_variance: Pair, correlation: float = 0
) -> float:
    """The exact invasion rate per step for lognormal fecundities (Chesson 1986, eq. 14.10)."""
    return _Lottery.of(fecundity, mortality, temporal_variance, correlation).invasion_rate()


def lottery_storage_effect(
    *,
    fecundity: Pair,
    mortality: Pair,
    temporal_variance: Pair,
    correlation: float = 0,
    scaling: float | None = None,
) -> float:
    """The exact storage effect per step for lognormal fecundities.

    Each species loses growth because its fecundity covaries with competition. This is the
    resident's loss times ``scaling``, less the invader's. The default scaling is the invader's
    mortality over the resident's (Chesson 1989, after eq. 37).

    Args:
        scaling: The weight of the resident's loss.
    """
    lottery = _Lottery.of(fecundity, mortality, temporal_variance, correlation)
    invader, resident = lottery.mortality
    scaling = invader / resident if scaling is None else FINITE.number("scaling", scaling)
    invader_loss = lottery._replace(covariance=0).invasion_rate() - lottery.invasion_rate()
    resident_loss = mean_log_growth(resident, 0, 2 * lottery.variance[1])
    return scaling * resident_loss - invader_loss


def lottery_invasion_terms(
    *, fecundity: Pair, mortality: Pair, temporal_variance: Pair, correlation: float = 0
) -> InvasionTerms:
    """The invasion rate's three terms per step, for small variances (Chesson 1989, eqs. 38–40).

    Their ``total`` over the invader's mortality is eq. 41.
    """
    lottery = _Lottery.of(fecundity, mortality, temporal_variance, correlation)
    mortality = lottery.mortality[0]
    survival, resident_survival = (1 - each for each in lottery.mortality)
    variance, resident_variance = lottery.variance
    convexity = (survival * variance - resident_survival * resident_variance) / 2
    buffering = resident_survival * resident_variance - survival * lottery.covariance
    return InvasionTerms(
        environment=mortality * (lottery.advantage + convexity),
        competition=mortality * (survival - resident_survival) * resident_variance / 2,
        storage_effect=mortality * buffering,
    )


def tabulated_invasion_rate(
    *, fecundity: ArrayLike, mortality: ArrayLike, frequency: ArrayLike | None = None
) -> float:
    """The lottery's exact invasion rate per step over a table of years (Chesson 1986, eq. 14.10).


    Args:
        fecundity: One (invader, resident) row for every kind of year, or one pair or number for
            all.
        mortality: The same for mortality, so either or both may vary.
        frequency: A weight for each row; by default all are equal.
    """
    births = POSITIVE.array("fecundity", fecundity)
    deaths = PROBABILITY.array("mortality", mortality)
    years = max(len(np.atleast_2d(table)) for table in (births, deaths))
    for name, table in (("fecundity", births), ("mortality", deaths)):
        if table.shape not in ((), (2,), (1, 2), (years, 2)):
            raise ScenarioError(
                f"got shape {table.shape}; give one (invader, resident) pair, or {years} of them",
                path=name,
            )
    births, deaths = np.broadcast_to(births, (years, 2)), np.broadcast_to(deaths, (years, 2))
    growth = 1 - deaths[:, 0] + deaths[:, 1] * births[:, 0] / births[:, 1]
    chance = weights(frequency, years)
    with np.errstate(divide="ignore"):
        return float(chance[chance > 0] @ np.log(growth[chance > 0]))
