"""A line of evenly spaced sites."""

import math
from typing import Any

from propagule.errors import ScenarioError
from propagule.landscapes.lattice import Lattice
from propagule.parts.values import Positive


class Coastline(Lattice, kind="coastline"):
    """Sites along a coast.

    Attributes:
        length: Length of the coast (km), a whole number of spacings.
        spacing: Distance between neighbouring sites (km).
        boundary: "periodic" closes the coast into a ring; "absorbing" loses what passes its ends.
    """

    length: Positive

    def model_post_init(self, context: Any) -> None:
        sites_in(self, self.length, "length")
        super().model_post_init(context)

    @property
    def shape(self) -> tuple[int, ...]:
        return (round(self.length / self.spacing),)


def sites_in(coast: Coastline, distance: float, key: str) -> int:
    """How many sites a stretch of coast covers; it must be a whole number."""
    sites = min(distance / coast.spacing, 2.0**62)
    if not math.isclose(sites, max(round(sites), 1), rel_tol=1e-9):
        below = max(math.floor(sites), 1) * coast.spacing
        raise ScenarioError(
            f"{distance:g} does not fit the site spacing of {coast.spacing:g}; "
            f"give a whole multiple, such as {below:g} or {below + coast.spacing:g}.",
            path=key,
        )
    return round(sites)
