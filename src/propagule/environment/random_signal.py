"""What random signals share: they transform Gaussian noise that varies in time and space."""

import math
from typing import Any

from propagule.environment.rates import Bounds, Setting, Signal
from propagule.errors import ScenarioError
from propagule.parts.values import Correlation, Positive

COMPONENTS = ("temporal", "spatial", "spatiotemporal")


class RandomSignal(Signal):
    """A signal whose formula takes `noise`, the sum of three independent Gaussian components.

    Attributes:
        autocorrelation: Correlation between one draw and the next.
        correlation_time: Instead of that, the time over which correlation falls to 1/e.
        correlation_range: Distance over which correlation between patches falls to 1/e.
        interval: Time for which a draw holds. By default 1, or in continuous time a tenth of
            the correlation time.
    """

    autocorrelation: Correlation | None = None
    correlation_time: Positive | None = None
    correlation_range: Positive | None = None
    interval: Positive | None = None

    def model_post_init(self, _: Any) -> None:
        if self.autocorrelation is not None and self.correlation_time is not None:
            raise ScenarioError("give autocorrelation or correlation_time, not both.")

    def _variances(self) -> dict[str, float]:
        """The variance of each component of the noise that has any."""
        raise NotImplementedError

    def _interval(self, setting: Setting) -> float:
        if self.interval is not None:
            return self.interval
        return self.correlation_time / 10 if setting.continuous and self.correlation_time else 1.0

    def _memory(self, setting: Setting) -> float:
        """The correlation between successive draws of the noise."""
        if self.correlation_time is not None:
            return math.exp(-self._interval(setting) / self.correlation_time)
        return self._noise_correlation(self, self.autocorrelation or 0.0)

    def _steps(self) -> list[tuple[float, float]] | None:
        """For a formula that is a staircase in the noise, each stair's (place, rise)."""
        return None

    def _noise_correlation(self, other: "RandomSignal", wanted: float) -> float:
        """The correlation of two signals' noise that gives their values the one wanted.

        Rounding noise to a few values weakens its correlation, which is made up for here.
        """
        mine, theirs = self._steps(), other._steps()
        if wanted == 0 or not (mine or theirs):
            return wanted
        from scipy.optimize import brentq

        scale = math.sqrt(_covariance(mine, mine, 1) * _covariance(theirs, theirs, 1))
        if scale == 0:
            return wanted
        least, most = (_covariance(mine, theirs, end) / scale for end in (-1, 1))
        if not least - 1e-9 <= wanted <= most + 1e-9:
            raise ScenarioError(
                f"a correlation of {wanted:g} is impossible with these values and probabilities; "
                f"give one from {least:.3f} to {most:.3f}."
            )
        if not least < wanted < most:
            return math.copysign(1, wanted)
        return float(brentq(lambda r: _covariance(mine, theirs, r) / scale - wanted, -1, 1))

    def _bounds(self, arguments: dict[str, Bounds]) -> Bounds | None:
        return self._corners(arguments)


Steps = list[tuple[float, float]] | None


def _covariance(first: Steps, second: Steps, correlation: float) -> float:
    """Of two functions of correlated standard normals; None is the identity (Plackett 1954)."""
    from scipy.integrate import quad

    if first is None or second is None:
        steps = first or second
        slope = sum(rise * math.exp(-x * x / 2) for x, rise in steps or ()) / math.sqrt(math.tau)
        return correlation * (slope if steps else 1)

    def density(angle: float) -> float:
        r, rest = math.sin(angle), 2 * math.cos(angle) ** 2
        pairs = ((x, y, a * b) for x, a in first for y, b in second)
        return sum(
            rise * math.exp(-abs(x * x - 2 * r * x * y + y * y) / rest) for x, y, rise in pairs
        )

    return float(quad(density, 0, math.asin(correlation))[0]) / math.tau
