"""Storms, fires and the like: events that strike whole patches."""

import math
from collections.abc import Callable
from typing import ClassVar, Literal

import numpy as np

from propagule.arrays import Floats
from propagule.environment.random_signal import RandomSignal
from propagule.environment.rates import Bounds, Probability
from propagule.environment.thresholds import Thresholds

# Beyond this many different probabilities, their thresholds are rounded to this many decimals
# before correlations are matched. That moves a correlation by less than 0.01.
_MOST_EXACT, _DECIMALS = 16, 1


class Disturbance(RandomSignal, kind="disturbance"):
    """The share of a patch's occupants that an event kills: `severity` if one strikes, else 0.

    Its correlations are those of being struck.

    Attributes:
        probability: Chance that a patch is struck in a step.
        severity: Share killed when it is; 1 empties the patch.
        varies: "spatiotemporal" strikes patches one by one, "temporal" all at once.
    """

    # Stored scenarios may ask for a correlation that only the noise can have, and must still open.
    _refuses_impossible_: ClassVar[bool] = False

    probability: Probability
    severity: Probability = 1
    varies: Literal["temporal", "spatiotemporal"] = "spatiotemporal"

    def _variances_(self) -> dict[str, float]:
        return {self.varies: 1.0}

    def _thresholds_(self, typical: Callable[[str], Floats]) -> list[Thresholds]:
        from scipy.special import ndtri

        levels = -ndtri(typical("probability"))
        if len(np.unique(levels)) > _MOST_EXACT:
            levels = levels.round(_DECIMALS)
        return [((level, 1.0),) if math.isfinite(level) else () for level in levels.tolist()]

    def _bounds_(self, arguments: dict[str, Bounds]) -> Bounds:
        return 0.0, arguments["severity"][1]

    @staticmethod
    def formula(probability: float, severity: float, noise: float) -> float:
        return severity if math.erfc(noise / math.sqrt(2)) / 2 < probability else 0.0
