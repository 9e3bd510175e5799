"""A rate that changes steadily."""

from propagule.environment.rates import Bounds, Rate, Signal, corners
from propagule.environment.time_course.declarations import declares


class Trend(Signal, kind="trend"):
    """start + slope × time.

    Attributes:
        start: The value at time 0, in the rate's units.
        slope: Its change per step, or per unit of time.
    """

    start: Rate
    slope: Rate

    def _bounds_(self, arguments: dict[str, Bounds]) -> Bounds:
        return corners(type(self).formula, arguments)

    @staticmethod
    @declares(smooth=True)
    def formula(time: float, start: float, slope: float) -> float:
        return start + slope * time
