"""Rates that repeat."""

from typing import Any

import numpy as np

from propagule.arrays import Floats
from propagule.compiled.elementwise import Whole
from propagule.environment.rates import Bounds, Rate, Setting, Signal, Ticks, corners
from propagule.environment.time_course.declarations import declares
from propagule.errors import ScenarioError
from propagule.parts.values import Number, Numbers, Positive


class Sine(Signal, kind="sine"):
    """mean + amplitude × sin(2π (time + phase) / period).

    Attributes:
        mean: The mean, in the rate's units.
        amplitude: Half the distance from trough to peak, in the rate's units.
        relative_amplitude: Instead of that, the amplitude as a share of the mean.
        period: Time that one cycle takes.
        phase: Time by which the cycle is ahead.
    """

    mean: Rate
    amplitude: Rate | None = None
    relative_amplitude: Rate | None = None
    period: Positive
    phase: Rate = 0

    def model_post_init(self, _: Any) -> None:
        if (self.amplitude is None) == (self.relative_amplitude is None):
            raise ScenarioError("give either its amplitude or its relative_amplitude.")

    def _arguments_(self, setting: Setting) -> dict[str, Any]:
        return {"amplitude" if self.amplitude is None else "relative_amplitude": 0.0}

    def _compound_growth_(self, sign: float, setting: Setting) -> float | None:
        return sign * self.mean if isinstance(self.mean, float) else None

    def _bounds_(self, arguments: dict[str, Bounds]) -> Bounds:
        peaks = {"time": (self.period / 4, -self.period / 4), "phase": (0.0, 0.0)}
        return corners(type(self).formula, arguments | peaks)

    @staticmethod
    @declares(period="period", smooth=True)
    def formula(
        time: float,
        mean: float,
        amplitude: float,
        relative_amplitude: float,
        period: float,
        phase: float,
    ) -> Any:
        swing = amplitude + relative_amplitude * mean
        return mean + swing * np.sin(2 * np.pi * ((time + phase) / period))


class SquareWave(Signal, kind="square-wave"):
    """Takes each of `values` in turn, starting with the first.

    Attributes:
        values: The values, in the rate's units.
        half_period: Time for which each holds.
        phase: Time by which the cycle is ahead.
    """

    values: Numbers
    half_period: Positive
    phase: Number = 0

    def _arguments_(self, setting: Setting) -> dict[str, Any]:
        return {
            "values": Whole(np.asarray(self.values)),
            "tick": Ticks(self.half_period, self.phase),
        }

    def _record_length_(self) -> float:
        return self.half_period * len(self.values)

    def _compound_growth_(self, sign: float, setting: Setting) -> float:
        return sign * float(np.mean(self.values))

    def _bounds_(self, arguments: dict[str, Bounds]) -> Bounds:
        return arguments["values"]

    @staticmethod
    def formula(values: Floats, tick: float) -> Any:
        return values[int(tick) % len(values)]
