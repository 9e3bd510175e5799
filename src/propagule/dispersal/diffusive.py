"""Smooth Gaussian dispersal with drift: the long-run mean of turbulent dispersal."""

import math
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from scipy import sparse

from propagule.arrays import Floats, Integers
from propagule.compiled.calls import Call
from propagule.compiled.functions import reorders_sums
from propagule.dispersal.dispersal import Dispersal, Passage, Season, Window
from propagule.environment.rates import Setting
from propagule.errors import ScenarioError
from propagule.landscapes import Landscape
from propagule.landscapes.lattice import Lattice, shifts
from propagule.parts.values import OneOrSeveral

# Standard deviations beyond which less than 1e-15 of the larvae travel.
_REACH = 8
_BLOCK = 1024


class Diffusive(Dispersal, kind="diffusive"):
    """Larvae travel a Gaussian distance along a coastline or across a grid, to the nearest site.

    Attributes:
        drift: Mean displacement (km); on a grid, [x, y], or one number for x alone.
        spread: Its standard deviation (km); on a grid, [x, y], or one number for both.
    """

    drift: Annotated[float | Sequence[float], OneOrSeveral()] = 0
    spread: Annotated[float | Sequence[float], OneOrSeveral(0, open_below=True)]

    def _check_(self, setting: Setting, spawning: Window | None) -> None:
        landscape = setting.landscape
        if not isinstance(landscape, Lattice):
            raise ScenarioError(
                "diffusive dispersal needs a coastline or a grid. Elsewhere use "
                '"distance-kernel" (with shape = "gaussian") or "stepping-stone".'
            )
        for key in ("drift", "spread"):
            value = getattr(self, key)
            if np.ndim(value) and len(value) != len(landscape.shape):
                raise ScenarioError("give one number, or on a grid [x, y].", path=key)
            if np.abs(value).max() > 1e5 * landscape.spacing:
                raise ScenarioError("is over 100,000 site spacings; check its units.", path=key)

    def _kernel(self, lattice: Lattice, axis: int) -> tuple[Integers, Floats]:
        """How many sites larvae move along one axis, and the share that does."""
        drift = np.r_[self.drift, 0][axis] / lattice.spacing
        spread = np.r_[self.spread, self.spread][axis] / lattice.spacing
        reach = _REACH * spread
        offsets = np.arange(math.floor(drift - reach), math.ceil(drift + reach) + 1)
        # Both tails are taken as upper tails, which do not lose digits to rounding.
        gaps, width = np.abs(offsets - drift), spread * math.sqrt(2)
        shares = np.array(
            [math.erfc((gap - 0.5) / width) - math.erfc((gap + 0.5) / width) for gap in gaps]
        )
        count = lattice.shape[axis]
        if lattice.boundary == "periodic":
            offsets, lap = np.unique(
                (offsets + count // 2) % count - count // 2, return_inverse=True
            )
            return offsets, np.bincount(lap, shares / 2).astype(np.float64)
        return offsets[abs(offsets) < count], shares[abs(offsets) < count] / 2

    def _period_(self) -> int:
        return 1

    def _links_(self, landscape: Landscape) -> int:
        assert isinstance(landscape, Lattice)
        widths = [len(self._kernel(landscape, axis)[0]) for axis in range(len(landscape.shape))]
        return landscape.size * math.prod(widths)

    def connectivity(self, landscape: Landscape, season: Season) -> Any:
        assert isinstance(landscape, Lattice)
        matrix = sparse.eye_array(landscape.size)
        for axis in range(len(landscape.shape)):
            matrix = matrix @ shifts(landscape, axis, *self._kernel(landscape, axis))
        return matrix

    def _calls_(self, passage: Passage) -> list[Call]:
        lattice = passage.environment.setting.landscape
        assert isinstance(lattice, Lattice)
        between = [np.zeros_like(passage.larvae) for _ in lattice.shape[1:]]
        stops, calls = [passage.larvae, *between, passage.settlers], list[Call]()
        for axis in range(len(lattice.shape)):
            stride, line = math.prod(lattice.shape[:axis]), math.prod(lattice.shape[: axis + 1])
            offsets, shares = self._kernel(lattice, axis)
            margin = int(abs(offsets).max(initial=0)) * stride
            start, end = (stop.reshape(-1, line) for stop in stops[axis : axis + 2])
            kernel = (margin - offsets * stride, shares, lattice.boundary == "periodic")
            calls.append(Call(convolve, start, *kernel, np.zeros(line + 2 * margin), end))
        return calls


@reorders_sums
def convolve(
    lines: Floats, starts: Integers, shares: Floats, periodic: int, padded: Floats, out: Floats
) -> None:
    length = lines.shape[1]
    margin = (len(padded) - length) // 2
    for line in range(len(lines)):
        for site in range(length):
            padded[np.uint64(margin + site)] = lines[line, site]
            out[line, site] = 0.0
        for site in range(margin if periodic else 0):
            padded[site] = padded[length + site]
            padded[margin + length + site] = padded[margin + site]
        # A block at a time stays in the processor's cache through all of the kernel.
        for first in range(0, length, _BLOCK):
            block = out[line, first : first + _BLOCK]
            for tap in range(len(shares)):
                share, source = shares[tap], padded[first + starts[tap] :]
                for site in range(len(block)):
                    block[site] += share * source[site]
