"""Signals that are Gaussian on some scale: their own, the log or the logit."""

import math
from typing import Any

import numpy as np

from propagule.compiled.exponential import exp
from propagule.environment.random_signal import COMPONENTS, RandomSignal, interval_of
from propagule.environment.rates import NonNegativeRate, Probability, Rate, Setting
from propagule.environment.time_course.declarations import declares
from propagule.errors import ScenarioError
from propagule.parts.values import NonNegative, Positive


class GaussianSignal(RandomSignal):
    """A random signal with its variance split three ways (Chesson 1985).

    Attributes:
        temporal_variance: Variance between times, shared by all patches.
        spatial_variance: Variance between patches, drawn once a replicate.
        spatiotemporal_variance: Variance drawn anew for each patch and time.
    """

    temporal_variance: NonNegative = 0
    spatial_variance: NonNegative = 0
    spatiotemporal_variance: NonNegative = 0

    def model_post_init(self, context: Any) -> None:
        super().model_post_init(context)
        keys = [f"{component}_variance" for component in COMPONENTS]
        if self.model_fields_set.isdisjoint(keys):
            raise ScenarioError(f"say how it varies: give {keys[0]}, {keys[1]} or {keys[2]}.")

    def _variances_(self) -> dict[str, float]:
        variances = {name: getattr(self, f"{name}_variance") for name in COMPONENTS}
        return {name: variance for name, variance in variances.items() if variance > 0}


class Normal(GaussianSignal, kind="normal"):
    """Gaussian about `mean`. It takes any sign, so it suits drivers and `growth`.

    Attributes:
        mean: The mean, in the rate's units.
    """

    mean: Rate

    def _compound_growth_(self, sign: float, setting: Setting) -> float | None:
        interval = interval_of(self, setting)
        memory = self.autocorrelation or 0.0
        if self.correlation_time is not None:
            memory = math.exp(-interval / self.correlation_time)
        if not isinstance(self.mean, float) or memory == 1:
            return None
        variance = self.temporal_variance + self.spatiotemporal_variance
        # For an Ornstein–Uhlenbeck process this is mean + variance × correlation time.
        return sign * self.mean + variance * interval * (1 + memory) / (1 - memory) / 2

    @staticmethod
    @declares(smooth=True)
    def formula(mean: float, noise: float) -> float:
        return mean + noise


class OrnsteinUhlenbeck(Normal, kind="ornstein-uhlenbeck"):
    """Gaussian about `mean` with exponentially fading memory, sampled exactly each `interval`.

    Attributes:
        correlation_time: Time over which correlation falls to 1/e.
    """

    correlation_time: Positive


class Lognormal(GaussianSignal, kind="lognormal"):
    """A positive rate whose log is Gaussian. Variances and correlations are those of the log.

    Attributes:
        median: The median, in the rate's units.
        mean: Instead of that, the arithmetic mean, which then stays put as variance grows.
    """

    median: NonNegativeRate | None = None
    mean: NonNegativeRate | None = None

    def model_post_init(self, context: Any) -> None:
        super().model_post_init(context)
        if (self.median is None) == (self.mean is None):
            raise ScenarioError("give either its median or its mean.")

    def _arguments_(self, setting: Setting) -> dict[str, Any]:
        if self.mean is None:
            return {"mean": 0.0, "discount": 0.0}
        return {"median": 0.0, "discount": float(np.exp(-sum(self._variances_().values()) / 2))}

    @staticmethod
    @declares(smooth=True)
    def formula(median: float, mean: float, discount: float, noise: float) -> Any:
        return (median + mean * discount) * exp(noise)


class LogitNormal(GaussianSignal, kind="logit-normal"):
    """A probability about `median`. Variances and correlations are those of its logit.

    Attributes:
        median: The median, from 0 to 1.
    """

    median: Probability

    @staticmethod
    @declares(smooth=True)
    def formula(median: float, noise: float) -> Any:
        return median / (median + (1 - median) * exp(-noise))
