"""Storms, fires and the like: events that strike whole patches."""

import math
from typing import Literal

from propagule.environment.random_signal import RandomSignal
from propagule.environment.rates import Bounds, Probability


class Disturbance(RandomSignal, kind="disturbance"):
    """The share of a patch's occupants that an event kills: `severity` if one strikes, else 0.

    Attributes:
        probability: Chance that a patch is struck in a step.
        severity: Share killed when it is; 1 empties the patch.
        varies: "spatiotemporal" strikes patches one by one, "temporal" all at once.
    """

    probability: Probability
    severity: Probability = 1
    varies: Literal["temporal", "spatiotemporal"] = "spatiotemporal"

    def _variances(self) -> dict[str, float]:
        return {self.varies: 1.0}

    def _bounds(self, arguments: dict[str, Bounds]) -> Bounds:
        return 0.0, arguments["severity"][1]

    @staticmethod
    def formula(probability: float, severity: float, noise: float) -> float:
        return severity if math.erfc(noise / math.sqrt(2)) / 2 < probability else 0.0
