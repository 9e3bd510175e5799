"""Dispersal that falls off with distance, on any landscape that has distances."""

from typing import Any, Literal

import numpy as np
from pydantic import StrictBool
from scipy import sparse

from propagule.dispersal.dispersal import Dispersal, Season, Window
from propagule.dispersal.species_dispersal import SpeciesDispersal
from propagule.environment.rates import Setting
from propagule.errors import ScenarioError, warn
from propagule.landscapes import Landscape
from propagule.landscapes.distances import Along, most_pairs_within, pairs_within
from propagule.parts.values import Fraction, Positive

# Each shape as a function of distance / scale, and where it has fallen to about 1e-9.
_SHAPES: dict[str, tuple[Any, float]] = {
    "exponential": (lambda x: np.exp(-x), 21),
    "gaussian": (lambda x: np.exp(-(x**2) / 2), 6.5),
    "cauchy": (lambda x: 1 / (1 + x**2), 32_000),
}


class DistanceKernel(Dispersal, kind="distance-kernel"):
    """The share that reaches a patch, the natal one included, is a function of its distance.

    Attributes:
        shape: With x = distance / scale: "exponential" exp(−x), "gaussian" exp(−x²/2), or the
            fat-tailed "cauchy" 1/(1 + x²).
        scale: The kernel's length scale (km).
        peak: Share of the dispersing larvae that a patch at distance 0 gets. The rest are lost.
        normalize: Instead of `peak`, scale each source's shares to sum to 1, so none is lost.
        retention: Share of a patch's larvae that stays home without dispersing.
        cutoff: Distance beyond which none arrive (km); by default where the kernel is 1e-9.
        along: "space" for straight lines or great circles, "edges" for the shortest path by
            edge length. The default is "space" where patches have positions.
    """

    shape: Literal["exponential", "gaussian", "cauchy"] = "exponential"
    scale: Positive
    peak: Fraction | None = None
    normalize: StrictBool = False
    retention: Fraction = 0
    cutoff: Positive | None = None
    along: Along | None = None

    def model_post_init(self, _: Any) -> None:
        if self.normalize == (self.peak is not None):
            raise ScenarioError(
                "give either normalize = true, so that every larva finds a patch, or peak, "
                "the share that reaches a patch at distance 0."
            )

    @property
    def _cutoff(self) -> float:
        return self.cutoff or _SHAPES[self.shape][1] * self.scale

    def _check_(self, setting: Setting, spawning: Window | None) -> None:
        transport = SpeciesDispersal(self, setting.landscape, spawning).transport(Season(spawning))
        sent = transport.direct.sum(axis=1).max()
        if sent > 1 + 1e-9:
            warn(
                f"With peak = {self.peak:g}, a patch sends out {sent:.3g} times the larvae it has."
            )

    def _period_(self) -> int:
        return 1

    def _links_(self, landscape: Landscape) -> int:
        return most_pairs_within(landscape, self._cutoff, self.along)

    def connectivity(self, landscape: Landscape, season: Season) -> Any:
        kernel, _ = _SHAPES[self.shape]
        source, destination, distance = pairs_within(landscape, self._cutoff, self.along)
        share = kernel(distance / self.scale)
        share *= 1 / np.bincount(source, share)[source] if self.peak is None else self.peak
        dispersed = sparse.csr_array((share, (source, destination)), (landscape.size,) * 2)
        return self.retention * sparse.eye_array(landscape.size) + (1 - self.retention) * dispersed
