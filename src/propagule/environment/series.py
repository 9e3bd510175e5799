"""A rate that follows given values, such as a climate record."""

import math
from typing import Any, Literal

import numpy as np

from propagule.arrays import Floats
from propagule.compiled.elementwise import Whole
from propagule.environment.rates import Bounds, Setting, Signal, Ticks
from propagule.errors import ScenarioError
from propagule.parts.values import Numbers, Positive

Order = Literal["replay", "cycle", "resample"]


def check_length(order: Order, length: int, needed: int, things: str) -> None:
    """Refuse to replay a record that ends before the run does."""
    if order == "replay" and length < needed:
        raise ScenarioError(
            f"has {length} {things}, but the run needs {needed}. Shorten the run, or give "
            'order = "cycle" to start over or order = "resample" to draw at random.'
        )


class Series(Signal, kind="series"):
    """Takes its values one after another.

    Attributes:
        values: The values, in the rate's units; the first applies from time 0.
        interval: Time for which each holds.
        order: "replay" once in order, "cycle" over and over, or "resample" at random with
            replacement. Resampled series of equal length draw the same years.
    """

    values: Numbers
    interval: Positive = 1
    order: Order = "replay"

    def _arguments(self, setting: Setting) -> dict[str, Any]:
        values = np.asarray(self.values)
        last = setting.duration * (1 - 1e-12) if setting.continuous else setting.duration - 1
        check_length(self.order, len(values), math.floor(last / self.interval) + 1, "values")
        resampled = len(values) if self.order == "resample" else 0
        return {"values": Whole(values), "tick": Ticks(self.interval, among=resampled)}

    def _bounds(self, arguments: dict[str, Bounds]) -> Bounds:
        return arguments["values"]

    @staticmethod
    def formula(values: Floats, tick: float) -> Any:
        return values[int(tick) % len(values)]
