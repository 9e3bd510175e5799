"""A resource that consumers attack (Holt, Barfield and Gonzalez 2003, eq. 7)."""

from typing import Any

from propagule.environment.rates import NonNegativeRate
from propagule.errors import ScenarioError
from propagule.parts.part import Part


class Resource(Part):
    """dR/dt = supply − loss × R + growth × R (1 − R / carrying_capacity) − uptake, in each patch.

    Attributes:
        supply: Inflow, in amount per unit time.
        loss: Outflow, per unit time.
        growth: For a living resource, its logistic growth rate, per unit time.
        carrying_capacity: The amount at which that growth stops.
        initial: The amount in each patch at time 0.
    """

    supply: NonNegativeRate = 0
    loss: NonNegativeRate = 0
    growth: NonNegativeRate | None = None
    carrying_capacity: NonNegativeRate | None = None
    initial: NonNegativeRate

    def model_post_init(self, _: Any) -> None:
        if (self.growth is None) != (self.carrying_capacity is None):
            raise ScenarioError("a logistic resource needs both growth and carrying_capacity.")
