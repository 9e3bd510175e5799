"""Patches with no positions and no edges."""

from propagule.landscapes.landscape import ArrayLandscape
from propagule.parts.values import Count


class Patches(ArrayLandscape, kind="patches"):
    """Unconnected patches, for a well-mixed pool, a given matrix or a single population.

    Attributes:
        count: The number of patches.
    """

    count: Count = 1

    @property
    def size(self) -> int:
        return self.count
