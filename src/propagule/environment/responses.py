"""How a rate responds to a named driver, such as temperature, that several species share."""

from typing import Any

from propagule.compiled.exponential import exp
from propagule.environment.rates import (
    Bounds,
    Driver,
    NonNegativeRate,
    Rate,
    Setting,
    Signal,
    corners,
)
from propagule.environment.time_course.declarations import declares
from propagule.parts.values import Positive


class Response(Signal):
    """A signal whose formula takes the value of a driver.

    Attributes:
        driver: A name among the scenario's drivers.
    """

    driver: str

    def _arguments_(self, setting: Setting) -> dict[str, Any]:
        return {"driver": Driver(self.driver)}


class Linear(Response, kind="linear"):
    """baseline + slope × (driver − reference).

    Attributes:
        baseline: The rate where the driver equals `reference`.
        slope: Change in the rate per unit of the driver.
        reference: A value of the driver.
    """

    baseline: Rate
    slope: Rate
    reference: Rate = 0

    def _bounds_(self, arguments: dict[str, Bounds]) -> Bounds:
        return corners(type(self).formula, arguments)

    @staticmethod
    @declares(smooth=True)
    def formula(driver: float, baseline: float, slope: float, reference: float) -> Any:
        return baseline + slope * (driver - reference)


class LogLinear(Linear, kind="log-linear"):
    """baseline × exp(slope × (driver − reference)), which is never negative.

    Attributes:
        slope: Change in the log of the rate per unit of the driver.
    """

    baseline: NonNegativeRate

    @staticmethod
    @declares(smooth=True)
    def formula(driver: float, baseline: float, slope: float, reference: float) -> Any:
        return baseline * exp(slope * (driver - reference))


class GaussianNiche(Response, kind="gaussian-niche"):
    """peak × exp(−(driver − optimum)² / (2 width²)).

    Attributes:
        peak: The rate at the optimum.
        optimum: The best value of the driver.
        width: The niche's standard deviation, in the driver's units.
    """

    peak: NonNegativeRate
    optimum: Rate
    width: Positive

    def _bounds_(self, arguments: dict[str, Bounds]) -> Bounds:
        return 0.0, arguments["peak"][1]

    @staticmethod
    def formula(driver: float, peak: float, optimum: float, width: float) -> Any:
        return peak * exp((driver - optimum) ** 2 * (-0.5 / width**2))
