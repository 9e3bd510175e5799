"""The patches for which a field is read, and their join to a file's own."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.errors import ScenarioError
from propagule.readers.labels import Labels, as_labels, check_distinct, folded, is_whole, join


@dataclass(frozen=True, eq=False)
class PatchLocations:
    """Patches, with their names, their place on the Earth and that on a plane, where known."""

    count: int
    labels: Labels | None
    lon_lat: Floats | None
    xy: Floats | None

    @classmethod
    def of(cls, sites: Any) -> Self:
        """From a landscape or a `SiteTable`. Locations pass through."""
        if isinstance(sites, cls):
            return sites
        if not (hasattr(sites, "labels") and hasattr(sites, "positions")):
            raise ScenarioError("sites must be a landscape, or what read_sites gives.")
        geographic = getattr(sites, "geographic", False) is True
        return cls(
            count=len(sites.labels) if sites.labels else sites.size,
            labels=sites.labels,
            lon_lat=sites.positions if geographic else getattr(sites, "_lon_lat_", None),
            xy=None if geographic else sites.positions,
        )

    @property
    def names(self) -> Labels:
        """What messages call the patches."""
        return self.labels or tuple(map(str, range(self.count)))

    @cached_property
    def folded_labels(self) -> frozenset[str]:
        """The names, without differences of letter case and spacing."""
        return frozenset(map(folded, self.labels or ()))

    @property
    def key(self) -> tuple[Any, ...]:
        """Equal for patches at which any field has the same values."""
        where = (None if points is None else points.tobytes() for points in (self.lon_lat, self.xy))
        return (self.count, self.labels, *where)


@dataclass(frozen=True)
class ListedPatches:
    """The patches of a table or an array, which may have labels."""

    count: int
    labels: Labels | None = None

    def joined(self, places: PatchLocations, name: str) -> Integers:
        """Each patch's index among these: by label where both have labels, or else by position."""
        if self.labels and places.labels:
            wanted = as_labels(places.labels)
            remedy = "Add their values, or leave those sites out with select."
            found = join(wanted, self.labels, "the landscape", name, complete=False, remedy=remedy)
            return np.array(found)
        if self.count != places.count:
            raise ScenarioError(
                f"{name} has {self.count} patches and the landscape has {places.count}. Unless "
                "both have labels they join by position, so they must be as many."
            )
        check_distinct(self.labels or (), name)
        if self.labels and all(map(is_whole, self.labels)):
            return np.argsort([int(label) for label in self.labels])
        return np.arange(self.count)
