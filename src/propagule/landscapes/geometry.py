"""Straight-line distances on a plane, a ring or torus, and the globe."""

from typing import Any

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.readers.maps.coordinates import EARTH_RADIUS_KM, in_space


class Geometry:
    """Patches as points in a space where a k-d tree finds the near ones."""

    def __init__(self, points: Floats, period: Floats | None = None) -> None:
        self.points, self.period = points, period

    def distance(self, first: Integers, second: Integers) -> Floats:
        """Distances between patches given by index; the arrays broadcast."""
        gap = np.abs(self.points[first] - self.points[second])
        if self.period is not None:
            gap = np.minimum(gap, self.period - gap)
        straight: Floats = np.sqrt((gap**2).sum(axis=-1))
        return straight

    def tree(self, among: Integers | slice = slice(None)) -> Any:
        """A k-d tree whose distances are in the same order as ours, and never longer."""
        from scipy.spatial import KDTree

        return KDTree(self.points[among], boxsize=self.period)


class Globe(Geometry):
    """Great-circle kilometres between (longitude, latitude) positions in degrees."""

    def __init__(self, positions: Floats) -> None:
        super().__init__(in_space(*positions.T))

    def distance(self, first: Integers, second: Integers) -> Floats:
        half_chord = super().distance(first, second) / (2 * EARTH_RADIUS_KM)
        return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(half_chord, 1))
