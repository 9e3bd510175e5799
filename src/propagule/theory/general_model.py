"""Growth as any function of environment and competition (Chesson 1986 and 1989)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from propagule.arrays import Floats
from propagule.errors import ScenarioError
from propagule.theory._ranges import FINITE, weights

Growth = Callable[[float, float], float]
"""The logarithm of the finite rate of increase. It is called with plain numbers."""


class InvasionTerms(NamedTuple):
    """Contributions to an invasion rate per step, signed so that they add up to it.

    Attributes:
        environment: ΔE, the invader's mean advantage in the environment.
        competition: −ΔC, where ΔC is the competition that the invader meets beyond the resident's.
        storage_effect: The term for the covariance of environment and competition.
    """

    environment: float
    competition: float
    storage_effect: float

    @property
    def total(self) -> float:
        """The approximate invasion rate per step."""
        return sum(self)


@dataclass(frozen=True, kw_only=True)
class StandardForm:
    """A species' growth in standard parameters (Chesson 1989, eqs. 6–8); see `standard_form`.

    Attributes:
        growth: The function g(E, C), per step.
        reference_environment: E*, in the original units.
        reference_competition: C*, in the original units: the competition that stops growth at E*.
        gamma: γ (eqs. 5 and 22), in steps: below 0 is subadditive, or buffered; above 0
            superadditive.
    """

    growth: Growth
    reference_environment: float
    reference_competition: float
    gamma: float

    def environment(self, values: ArrayLike) -> Floats:
        """The standard environmental parameter g(E, C*), per step, element by element.

        Args:
            values: Values of E.
        """
        growth = partial(_finite, self.growth, second=self.reference_competition)
        return _each(growth, FINITE.array("environment", values))

    def competition(self, values: ArrayLike) -> Floats:
        """The standard competitive parameter −g(E*, C), per step, element by element.

        Args:
            values: Values of C.
        """
        growth = partial(_finite, self.growth, self.reference_environment)
        return -_each(growth, FINITE.array("competition", values))


def _each(function: Callable[[float], float], values: Floats) -> Floats:
    return np.reshape([function(float(value)) for value in values.flat], values.shape)


def _finite(growth: Growth, first: float, second: float) -> float:
    """The growth rate at a point, which must be in the function's domain."""
    wanted = "give a function that is finite there"
    try:
        with np.errstate(all="ignore"):
            value = float(growth(first, second))
    except (ArithmeticError, ValueError) as error:
        reason = f"raised {error!r} at ({first:g}, {second:g}); {wanted}"
        raise ScenarioError(reason, path="growth") from error
    if not math.isfinite(value):
        raise ScenarioError(f"got {value} at ({first:g}, {second:g}); {wanted}", path="growth")
    return value


def _contrast(growth: Growth, first: tuple[float, float], second: tuple[float, float]) -> float:
    """The effect of raising both arguments together, beyond the sum of their separate effects."""
    (low_low, low_high), (high_low, high_high) = (
        [_finite(growth, one, other) for other in second] for one in first
    )
    return (high_high - high_low) - (low_high - low_low)


def _secant(
    function: Callable[[float], float], at: float, name: str
) -> tuple[tuple[float, float], float]:
    """Points on either side of ``at`` between which the function is straight, and its rise."""
    # The parameter's units are the user's, so the step has to find their scale.
    for step in max(abs(at), 1) * np.logspace(-4, -15, 12):
        ends = float(at - step), float(at + step)
        try:
            low, middle, high = function(ends[0]), function(at), function(ends[1])
        except ScenarioError:  # the step left the function's domain
            continue
        if abs(high + low - 2 * middle) < 2e-4 * abs(high - low):
            return ends, high - low
    raise ScenarioError(
        f"has no slope in {name} at {at:g}; give a function that changes smoothly with it",
        path="growth",
    )


def antagonism(*, growth: Growth, invader: Sequence[float], resident: Sequence[float]) -> float:
    """How far two species' environments act against each other (Chesson 1986, eq. 14.A9).

    The result, per step, is positive for antagonism, which favours coexistence, negative for
    synergism, and 0 if the effects add.

    Args:
        growth: The invader's rate per step, as a function of its environment and the resident's.
        invader: A low and a high value of the invader's environment.
        resident: The same for the resident.
    """
    return -_contrast(growth, FINITE.span("invader", invader), FINITE.span("resident", resident))


def standard_form(
    *, growth: Growth, reference_environment: float, competition_range: Sequence[float]
) -> StandardForm:
    """The standard parameters and γ of a growth rate g(E, C) (Chesson 1989, eqs. 5–8 and 22).

    γ comes from central differences.

    Args:
        growth: The function g(E, C), per step.
        reference_environment: E*, which should be near the mean of E.
        competition_range: Two values of C, between which to seek that at which growth is then 0.
    """
    environment = FINITE.number("reference_environment", reference_environment)
    low, high = FINITE.span("competition_range", competition_range)
    by_competition = partial(_finite, growth, environment)
    if by_competition(low) * by_competition(high) > 0:
        raise ScenarioError(
            f"got {competition_range!r}, where growth goes from {by_competition(low):g} to "
            f"{by_competition(high):g}; give a range in which it crosses 0",
            path="competition_range",
        )
    competition = float(brentq(by_competition, low, high, xtol=1e-30, maxiter=500))
    by_environment = partial(_finite, growth, second=competition)
    environments, gain = _secant(by_environment, environment, "the environment")
    competitions, loss = _secant(by_competition, competition, "competition")
    return StandardForm(
        growth=growth,
        reference_environment=environment,
        reference_competition=competition,
        gamma=_contrast(growth, environments, competitions) / (gain * -loss),
    )


def invasion_terms(
    *,
    invader: StandardForm,
    resident: StandardForm,
    environment: ArrayLike,
    competition: ArrayLike,
    frequency: ArrayLike | None = None,
    scaling: float | None = None,
) -> InvasionTerms:
    """The invasion rate's three terms per step, for small fluctuations (Chesson 1989, eq. 16).

    The invader's covariance is measured (eq. 12), not inferred from the resident's by regression.
    The two agree to the paper's order, and this one also holds if the years are autocorrelated.

    Args:
        invader: Its `StandardForm`.
        resident: Its `StandardForm`.
        environment: One (invader, resident) row for each year of the resident's stationary state,
            in the original units.
        competition: The same for competition.
        frequency: A weight for each row; by default all are equal.
        scaling: q; by default the slope of the invader's standard competition on the resident's.
    """
    environment = FINITE.array("environment", environment)
    competition = FINITE.array("competition", competition)
    for name, table in (("environment", environment), ("competition", competition)):
        if table.shape != (len(np.atleast_2d(environment)), 2):
            raise ScenarioError(
                f"got shape {table.shape}; give one (invader, resident) row for each year, "
                "with the same years in environment and competition",
                path=name,
            )
    chance = weights(frequency, len(environment))
    e_i, e_j = invader.environment(environment[:, 0]), resident.environment(environment[:, 1])
    c_i, c_j = invader.competition(competition[:, 0]), resident.competition(competition[:, 1])

    def covariance(first: Floats, second: Floats) -> float:
        return float(chance @ ((first - chance @ first) * (second - chance @ second)))

    if scaling is not None:
        q = FINITE.number("scaling", scaling)
    elif np.ptp(c_j[chance > 0]) > 0:
        q = covariance(c_i, c_j) / covariance(c_j, c_j)
    else:
        raise ScenarioError(
            "got None, but the resident's competition never varies; give a number", path="scaling"
        )
    return InvasionTerms(
        environment=float(chance @ (e_i - q * e_j)),
        competition=float(chance @ (q * c_j - c_i)),
        storage_effect=invader.gamma * covariance(e_i, c_i)
        - q * resident.gamma * covariance(e_j, c_j),
    )
