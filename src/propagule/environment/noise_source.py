"""From the correlations that a random signal is to have, to those that its noise needs."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from propagule.arrays import Floats
from propagule.environment.random_signal import RandomSignal, interval_of
from propagule.environment.rates import Setting
from propagule.environment.thresholds import Pair, Thresholds, matching
from propagule.errors import ScenarioError, warn, within

# What is left of a correlation after the correlation time, or at the correlation range.
FADED = math.exp(-1)
# A correlation may be this far past the possible, which is only known to rounding.
_SLACK = 1e-9


@dataclass(frozen=True)
class NoiseSource:
    """A random signal, with its thresholds for all patches or for each.

    A component that is drawn `by_patch` can be matched in each; one that they share, on average.
    """

    path: str
    signal: RandomSignal
    thresholds: list[Thresholds]

    @property
    def components(self) -> dict[str, float]:
        """The variance of each component that has any."""
        return self.signal._variances_()

    @property
    def is_stepped(self) -> bool:
        return any(self.thresholds)

    def memory(self, setting: Setting, *, by_patch: bool) -> Floats:
        """The correlation between successive draws of the noise."""
        signal = self.signal
        if signal.correlation_time is None:
            with within(self.path, "autocorrelation"):
                return self.correlation_with(self, signal.autocorrelation or 0, by_patch=by_patch)
        share = interval_of(signal, setting) / signal.correlation_time
        if not self.is_stepped:
            return np.array([math.exp(-share)])
        return self.correlation_with(self, FADED, by_patch=by_patch) ** share

    def correlation_at_range(self) -> float:
        """The correlation of the noise in patches that are `correlation_range` apart."""
        return self.correlation_with(self, FADED, by_patch=False).item()

    def correlation_with(self, other: "NoiseSource", wanted: float, *, by_patch: bool) -> Floats:
        """The correlation of two signals' noise that gives their values the one wanted."""
        patches = max(len(self.thresholds), len(other.thresholds))
        mine, theirs = (
            source.thresholds * (patches // len(source.thresholds)) for source in (self, other)
        )
        pairs = list(zip(mine, theirs, strict=True))
        counts = Counter(pairs)
        if not by_patch or len(counts) == 1:
            pooled = tuple(counts.items()) if len(counts) > 1 else ((pairs[0], 1),)
            return np.array([self._matched(other, pooled, wanted)])
        matched = {pair: self._matched(other, ((pair, 1),), wanted) for pair in counts}
        return np.array([matched[pair] for pair in pairs])

    def _matched(self, other: "NoiseSource", pairs: tuple[Pair, ...], wanted: float) -> float:
        noise, least, most = matching(pairs, wanted)
        if least - _SLACK <= wanted <= most + _SLACK:
            return noise
        impossible = (
            f"a correlation of {wanted:g} is impossible with these values and probabilities"
        )
        if self.signal._refuses_impossible_ and other.signal._refuses_impossible_:
            raise ScenarioError(f"{impossible}; give one from {least:.3f} to {most:.3f}.")
        paths = " and ".join(dict.fromkeys([self.path, other.path]))
        nearest = most if wanted > most else least
        warn(f"{paths}: {impossible}, so the nearest is used, {nearest:.3f}.")
        return noise
