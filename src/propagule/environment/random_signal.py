"""What random signals share: they transform Gaussian noise that varies in time and space."""

from collections.abc import Callable
from typing import Any, ClassVar

from propagule.arrays import Floats
from propagule.environment.rates import Bounds, Setting, Signal, corners
from propagule.environment.thresholds import Thresholds
from propagule.errors import ScenarioError
from propagule.parts.values import Correlation, Positive

COMPONENTS = ("temporal", "spatial", "spatiotemporal")
# In continuous time, draws this much closer than the correlation time pass for smooth noise.
_DRAWS_IN_CORRELATION_TIME = 10


class RandomSignal(Signal):
    """A signal whose formula takes `noise`, the sum of three independent Gaussian components.

    Attributes:
        autocorrelation: Correlation between one draw and the next.
        correlation_time: Instead of that, the time over which correlation falls to 1/e.
        correlation_range: Distance over which correlation between patches falls to 1/e.
        interval: Time for which a draw holds. By default 1, or in continuous time a tenth of
            the correlation time.
    """

    # Whether a correlation beyond what its values can have is refused, or only warned of.
    _refuses_impossible_: ClassVar[bool] = True

    autocorrelation: Correlation | None = None
    correlation_time: Positive | None = None
    correlation_range: Positive | None = None
    interval: Positive | None = None

    def model_post_init(self, _: Any) -> None:
        if self.autocorrelation is not None and self.correlation_time is not None:
            raise ScenarioError("give autocorrelation or correlation_time, not both.")

    def _variances_(self) -> dict[str, float]:
        """The variance of each component of the noise that has any."""
        raise NotImplementedError

    def _thresholds_(self, typical: Callable[[str], Floats]) -> list[Thresholds]:
        """Where its value steps up with the noise: once for all patches, or for each.

        `typical` gives a parameter's usual value, likewise for all patches or for each.
        """
        return [None]

    def _bounds_(self, arguments: dict[str, Bounds]) -> Bounds | None:
        return corners(type(self).formula, arguments)


def interval_of(signal: RandomSignal, setting: Setting) -> float:
    """The time for which each of a signal's draws holds."""
    if signal.interval is not None:
        return signal.interval
    if setting.continuous and signal.correlation_time:
        return signal.correlation_time / _DRAWS_IN_CORRELATION_TIME
    return 1.0
