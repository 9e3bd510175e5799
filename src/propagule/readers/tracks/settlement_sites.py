"""The sites between which particles are counted, however they were given."""

import os
from typing import Any, NamedTuple

import numpy as np

from propagule.arrays import Floats
from propagule.errors import ScenarioError, listing, within
from propagule.readers.extras import library
from propagule.readers.sites import SiteTable, read_sites


class SettlementSites(NamedTuple):
    """Each site's centre, its shapely geometry if any are polygons, and its radius."""

    labels: tuple[str, ...] | None
    centres: Floats
    geographic: bool
    shapes: Any
    radii: Floats


def settlement_sites(sites: Any, radius: float | str | None) -> SettlementSites:
    """From a landscape, a SiteTable or a file of sites."""
    if isinstance(sites, str | os.PathLike):
        sites = read_sites(sites)
    if isinstance(sites, SiteTable):
        centres, geographic, shapes = sites.positions, sites.geographic, sites.shapes
    elif hasattr(sites, "_lon_lat_"):
        geographic, shapes = sites._lon_lat_ is not None, sites._shapes_
        centres = sites._lon_lat_ if geographic else sites.positions
    else:
        raise ScenarioError("sites must be a landscape, a file of sites or what read_sites gives.")
    if centres is None:
        raise ScenarioError("Tracks are counted between sites with positions, and these have none.")
    with within("radius"):
        radii = _radii(sites, radius, len(centres))
        points = radii == 0
        if shapes is not None:
            points &= library("shapely", "A polygon").get_dimensions(shapes) < 2
        if points.any():
            names = [
                sites.labels[site] if sites.labels else site for site in np.flatnonzero(points)
            ]
            raise ScenarioError(
                f"is needed, and must be above 0, for sites that are points ({listing(names, 4)}). "
                "Write radius = 5 for 5 km, or name the attribute that holds it."
            )
    return SettlementSites(sites.labels, centres[:, :2], geographic, shapes, radii)


def _radii(sites: Any, radius: float | str | None, count: int) -> Floats:
    given = sites.attribute(radius) if isinstance(radius, str) else radius or 0
    try:
        radii = np.full(count, given, dtype=np.float64)
    except (TypeError, ValueError):
        raise ScenarioError(f"{radius!r} is not a number, nor an attribute of numbers.") from None
    if not (np.isfinite(radii) & (radii >= 0)).all():
        raise ScenarioError(f"{radius!r} must be a distance of 0 or more at every site.")
    return radii
