"""Which site, if any, each of many positions lies in."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from propagule.arrays import Floats, Integers
from propagule.readers.extras import library
from propagule.readers.maps.coordinates import EARTH_RADIUS_KM, in_space

NOWHERE = -1
# A position at exactly the radius is within it, whatever the rounding.
_ROUNDING = 1 + 1e-12
_CELLS_A_SIDE = 1024


class SiteIndex:
    """Circles round points, or polygons with a margin. Where several hold, the nearest counts.

    On the globe distances are km; on a plane they are in the units of the positions.
    """

    def __init__(self, centres: Floats, shapes: Any, radii: Floats, geographic: bool) -> None:
        self._geographic, self._radii = geographic, radii * _ROUNDING
        self._west = _widest_gap(centres[:, 0]) if geographic else 0.0
        self._centres = np.column_stack([self._eastings(centres[:, 0]), centres[:, 1]])
        if shapes is None:
            self._shapely, bounds = None, np.tile(self._centres, 2)
            self._tree = KDTree(self._in_space(*self._centres.T))
        else:
            shapely = self._shapely = library("shapely", "A polygon")
            shapes = self._beside_their_centres(shapes)
            bounds = shapely.bounds(shapes)
        boxes = self._widened(bounds)
        self._vicinity = _Vicinity(boxes)
        if shapes is not None:
            self._tree = shapely.STRtree(shapely.box(*boxes.T))
            self._outlines = shapes
            self._flattened = self._moved(shapes, self._around) if radii.any() else shapes
            shapely.prepare(shapes)
            shapely.prepare(self._flattened)

    def sites_at(self, x: Floats, y: Floats) -> Integers:
        """Each position's site, or NOWHERE."""
        x = self._eastings(x)
        sites = np.full(len(x), NOWHERE)
        near = np.flatnonzero(self._vicinity.holds(x, y))
        find = self._in_circles if self._shapely is None else self._in_polygons
        if len(near):
            sites[near] = find(x[near], y[near])
        return sites

    def _in_circles(self, x: Floats, y: Floats) -> Integers:
        points, count, reaches = self._in_space(x, y), len(self._radii), self._radii
        if self._geographic:  # Through the Earth, as the tree measures.
            reaches = 2 * EARTH_RADIUS_KM * np.sin(np.minimum(reaches / 2 / EARTH_RADIUS_KM, 1.5))
        reach_of = np.append(reaches, -1.0)  # The tree numbers a missing neighbour as `count`.
        sites, undecided, tried = np.full(len(x), NOWHERE), np.arange(len(x)), 0
        # The nearest site may have too small a radius, where one further off does not.
        while len(undecided) and tried < count:
            ranks = range(tried + 1, min(count, tried + min(tried, 8) + 1) + 1)
            distances, found = self._tree.query(
                points[undecided], ranks, distance_upper_bound=reaches.max() * _ROUNDING
            )
            within = distances <= reach_of[found]
            settled = within.any(axis=1)
            sites[undecided[settled]] = found[settled, within[settled].argmax(axis=1)]
            undecided, tried = undecided[~settled & np.isfinite(distances[:, -1])], ranks[-1]
        return sites

    def _in_polygons(self, x: Floats, y: Floats) -> Integers:
        shapely: Any = self._shapely
        points, sites = self._tree.query(shapely.points(x, y))
        east, north = self._around(x[points], y[points], sites)
        inside = shapely.intersects_xy(self._outlines[sites], x[points], y[points])
        distances = np.where(inside, 0.0, np.inf)
        outside = np.flatnonzero(~inside & (self._radii[sites] > 0))
        places = shapely.points(east[outside], north[outside])
        outlines = self._flattened[sites[outside]]
        close = shapely.dwithin(outlines, places, self._radii[sites[outside]])
        distances[outside[close]] = shapely.distance(outlines[close], places[close])
        # Inside two polygons, the nearer centre wins.
        order = np.lexsort((np.hypot(east, north), distances, points))
        order = order[np.isfinite(distances[order])]
        best = order[np.diff(points[order], prepend=-1) > 0]
        found = np.full(len(x), NOWHERE)
        found[points[best]] = sites[best]
        return found

    def _eastings(self, x: Floats) -> Floats:
        """Longitudes of either convention, with the seam far from every site."""
        return x - 360 * np.floor((x - self._west) / 360) if self._geographic else x

    def _in_space(self, x: Floats, y: Floats) -> Floats:
        return in_space(x, y) if self._geographic else np.column_stack([x, y])

    def _around(self, x: Floats, y: Floats, sites: Integers) -> tuple[Floats, Floats]:
        """Each position as seen from a site's centre."""
        if self._geographic:
            return displacements(self._centres[sites], np.column_stack([x, y]))
        return x - self._centres[sites, 0], y - self._centres[sites, 1]

    def _moved(self, shapes: Any, move: Any) -> Any:
        shapely: Any = self._shapely
        points, sites = shapely.get_coordinates(shapes, return_index=True)
        return shapely.set_coordinates(shapes.copy(), np.column_stack(move(*points.T, sites)))

    def _beside_their_centres(self, shapes: Any) -> Any:
        def turned(x: Floats, y: Floats, sites: Integers) -> tuple[Floats, Floats]:
            turns = np.round((x - self._centres[sites, 0]) / 360) if self._geographic else 0
            return x - 360 * turns, y

        return self._moved(shapes, turned)

    def _widened(self, bounds: Floats) -> Floats:
        """Rows of (west, south, east, north) that take in each site's radius and a little more."""
        up = across = 1.01 * self._radii
        if self._geographic:
            up = np.degrees(up / EARTH_RADIUS_KM)
            poleward = np.minimum(abs(bounds[:, [1, 3]]).max(axis=1) + up, 90)
            across = np.minimum(up / np.cos(np.radians(poleward)), 360)
        widened: Floats = bounds + np.column_stack([-across, -up, across, up])
        return widened


class _Vicinity:
    """A coarse grid of the cells that some box touches, to pass over most positions cheaply."""

    def __init__(self, boxes: Floats) -> None:
        self._corner = boxes[:, :2].min(axis=0)
        self._cell = (boxes[:, 2:].max(axis=0) - self._corner) / (_CELLS_A_SIDE - 1)
        self._cell[self._cell == 0] = 1
        west, south = self._along(boxes[:, 0], 0), self._along(boxes[:, 1], 1)
        east, north = self._along(boxes[:, 2], 0) + 1, self._along(boxes[:, 3], 1) + 1
        # Running sums spread each box's corners over all that lies between them.
        corners = np.zeros((_CELLS_A_SIDE + 2,) * 2, np.int64)
        for x, y, sign in (
            (west, south, 1),
            (east, north, 1),
            (west, north, -1),
            (east, south, -1),
        ):
            np.add.at(corners, (x, y), sign)
        self._touched = corners.cumsum(axis=0).cumsum(axis=1) > 0

    def holds(self, x: Floats, y: Floats) -> Any:
        return self._touched[self._along(x, 0), self._along(y, 1)]

    def _along(self, values: Floats, axis: int) -> Integers:
        """Cells from 1, with an untouched one at each end for all that lies beyond."""
        cells = (values - self._corner[axis]) / self._cell[axis] + 1
        return np.asarray(cells.clip(0, _CELLS_A_SIDE + 1), dtype=np.int64)


def displacements(starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """How far east and north each great circle leads, in km, as it sets out."""
    (start_lon, start_lat), (end_lon, end_lat) = np.radians(starts).T, np.radians(ends).T
    ahead = np.cos(end_lat) * np.cos(end_lon - start_lon)
    east = np.cos(end_lat) * np.sin(end_lon - start_lon)
    north = np.cos(start_lat) * np.sin(end_lat) - np.sin(start_lat) * ahead
    up = np.sin(start_lat) * np.sin(end_lat) + np.cos(start_lat) * ahead
    scale = EARTH_RADIUS_KM / np.sinc(np.arctan2(np.hypot(east, north), up) / np.pi)
    return scale * east, scale * north


def _widest_gap(longitudes: Floats) -> float:
    """The meridian furthest from any site, west of the first one."""
    ordered = np.sort(longitudes % 360)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    seam = ordered[gaps.argmax()] + gaps.max() / 2
    return float(seam - 360 * np.ceil((seam - longitudes[0]) / 360))
