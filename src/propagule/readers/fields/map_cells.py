"""Where a map's cells lie: which one holds a site, and which are near it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.errors import ScenarioError
from propagule.limits import MOST_PATCHES
from propagule.readers.fields.patches import PatchLocations
from propagule.readers.maps.coordinates import EARTH_RADIUS_KM, in_space

OUTSIDE = -1
_KM_PER_DEGREE = EARTH_RADIUS_KM * np.pi / 180
# Coordinates in single precision put a cell's edge a little off.
_ROUNDING = 1.01
# A cell reaches no further than this many of its narrower spacings, so that a hole stays a hole.
_MOST_STRETCH = 0.75
# A station is at a site if their coordinates agree to about three decimals.
_SAME_PLACE_KM = 0.1


@dataclass(frozen=True, eq=False)
class RegularGrid:
    """Rows and columns with these centres. Cells are counted along each row in turn.

    Attributes:
        degrees: Whether `x` and `y` are longitude and latitude.
        crs: Otherwise their coordinate system, if the file states one.
        cell: The cells' width and height, if the file states them.
    """

    name: str
    x: Floats
    y: Floats
    degrees: bool
    crs: Any = None
    cell: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        for centres in (self.x, self.y):
            if not np.isfinite(centres).all() or len(np.unique(centres)) < len(centres):
                raise ScenarioError(f"{self.name} has coordinates that are missing or repeated.")

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.y), len(self.x)

    def is_like(self, other: object) -> bool:
        """Whether another file has the same cells."""
        if not isinstance(other, RegularGrid) or (self.shape, self.crs) != (other.shape, other.crs):
            return False
        return _are_close(self.x, other.x) and _are_close(self.y, other.y)

    def cells_at(self, places: PatchLocations) -> Integers:
        """The cell in which each site lies, or `OUTSIDE`."""
        points = self._points(places)
        width, height = self._cell_size
        columns = _along(self._unwrapped, points[:, 0], width, around=self.degrees)
        rows = _along(self.y, points[:, 1], height, around=False)
        return np.where((rows < 0) | (columns < 0), OUTSIDE, rows * len(self.x) + columns)

    def near(self, places: PatchLocations, sites: Integers, distance: float) -> Iterator[Integers]:
        """For each of these sites the cells whose centres are within a distance, nearest first."""
        points, scales = self._points(places), self._units_per_distance(places)
        for site in sites:
            (x, y), reach = points[site], distance * scales[site]
            rows = np.flatnonzero(abs(self.y - y) <= reach)
            if self.degrees:
                narrowing = np.cos(np.radians(min(abs(y) + reach, 90)))
                columns = np.flatnonzero(abs(_turned(self.x - x)) * narrowing <= reach)
            else:
                columns = np.flatnonzero(abs(self.x - x) <= reach)
            _check_search(self.name, len(rows) * len(columns) * len(sites))
            across, down = np.meshgrid(self.x[columns], self.y[rows])
            if self.degrees:
                chords = np.linalg.norm(in_space(across, down) - in_space(x, y), axis=-1)
                apart, most = chords.ravel(), _chord(distance)
            else:
                apart, most = np.hypot(across - x, down - y).ravel(), reach
            order = np.argsort(apart, kind="stable")
            yield (rows[:, None] * len(self.x) + columns).ravel()[order[apart[order] <= most]]

    def spacing(self, places: PatchLocations) -> float:
        """A cell's longer side, in the unit of `near`'s distance."""
        return max(self._cell_size) / float(np.median(self._units_per_distance(places)))

    def extent(self) -> str:
        """Where the cells lie, in words."""
        names = ("longitudes", "latitudes") if self.degrees else ("x", "y")
        too_far_west = self.degrees and self._unwrapped.min() < -180
        return _spans(names, self._unwrapped + 360 * too_far_west, self.y)

    @cached_property
    def _unwrapped(self) -> Floats:
        """Longitudes without a jump at 180° or at 360°."""
        return np.unwrap(self.x, period=360) if self.degrees else self.x

    @cached_property
    def _cell_size(self) -> tuple[float, float]:
        width, height = (
            float(np.median(np.diff(np.sort(centres)))) if len(centres) > 1 else 0.0
            for centres in (self._unwrapped, self.y)
        )
        return self.cell or (width or height, height or width)

    def _points(self, places: PatchLocations) -> Floats:
        if self.degrees:
            return _lon_lat(places, self.name)
        if self.crs is not None and places.lon_lat is not None:
            from propagule.readers.maps.coordinates import from_lon_lat

            return from_lon_lat(places.lon_lat, self.crs, self.name)
        if places.xy is None:
            raise ScenarioError(
                f"{self.name} has x and y, in no stated coordinate system, so the patches need "
                "x and y in the same units."
            )
        return places.xy

    def _units_per_distance(self, places: PatchLocations) -> Floats:
        """Distances are in km wherever the grid is tied to the Earth, and else in its own units."""
        if self.degrees or self.crs is None:
            return np.full(places.count, 1 / _KM_PER_DEGREE if self.degrees else 1.0)
        if places.lon_lat is None:
            return np.full(places.count, 1000 / self.crs.axis_info[0].unit_conversion_factor)
        towards_equator = places.lon_lat.copy()
        towards_equator[:, 1] -= np.copysign(1 / _KM_PER_DEGREE, towards_equator[:, 1])
        moved = self._points(PatchLocations(places.count, None, towards_equator, None))
        with np.errstate(invalid="ignore"):
            lengths: Floats = np.linalg.norm(moved - self._points(places), axis=1)
        return np.where(np.isfinite(lengths), lengths, 1.0)


@dataclass(frozen=True, eq=False)
class Mesh:
    """Cells with a longitude and latitude each: a curved grid, or else a list of points."""

    name: str
    lon: Floats
    lat: Floats

    @property
    def shape(self) -> tuple[int, ...]:
        return self.lon.shape

    def is_like(self, other: object) -> bool:
        """Whether another file has the same cells."""
        if not isinstance(other, Mesh) or self.shape != other.shape:
            return False
        return _are_close(self.lon, other.lon) and _are_close(self.lat, other.lat)

    def cells_at(self, places: PatchLocations) -> Integers:
        """The cell in which each site lies, or `OUTSIDE`."""
        apart, found = self._tree.query(in_space(*_lon_lat(places, self.name).T))
        cells = self._placed[found]
        return np.where(apart <= self._half_diagonals(cells) * _ROUNDING, cells, OUTSIDE)

    def near(self, places: PatchLocations, sites: Integers, distance: float) -> Iterator[Integers]:
        """For each of these sites the cells whose centres are within a distance, nearest first."""
        for point in in_space(*_lon_lat(places, self.name)[sites].T):
            found = np.array(self._tree.query_ball_point(point, _chord(distance)), np.int64)
            _check_search(self.name, len(found) * len(sites))
            apart = np.linalg.norm(self._tree.data[found] - point, axis=1)
            yield self._placed[found[np.argsort(apart, kind="stable")]]

    def spacing(self, places: PatchLocations) -> float:
        """The usual distance from a cell to the next, in km."""
        sample = self._tree.data[:: 1 + len(self._placed) // 1000]
        return float(np.median(np.nan_to_num(self._tree.query(sample, k=2)[0][:, 1], posinf=0)))

    def extent(self) -> str:
        """Where the cells lie, in words."""
        placed = self._placed
        return _spans(("longitudes", "latitudes"), self.lon.flat[placed], self.lat.flat[placed])

    @cached_property
    def _placed(self) -> Integers:
        """Some ocean models give no coordinates to cells on land."""
        placed = np.flatnonzero((abs(self.lon) <= 720) & (abs(self.lat) <= 90))
        if not placed.size:
            raise ScenarioError(f"{self.name} has no cell with a longitude and a latitude.")
        return placed

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(in_space(self.lon.flat[self._placed], self.lat.flat[self._placed]))

    def _half_diagonals(self, cells: Integers) -> Floats:
        if self.lon.ndim == 1:
            return np.full(len(cells), _SAME_PLACE_KM)
        here = np.unravel_index(cells, self.shape)
        centres = in_space(self.lon[here], self.lat[here])
        sides = []
        for axis, size in enumerate(self.shape):
            gaps = []
            for step in (-1, 1):
                there = list(here)
                there[axis] = here[axis] + step
                inside = (there[axis] >= 0) & (there[axis] < size)
                there[axis] = there[axis].clip(0, size - 1)
                beside = in_space(self.lon[*there], self.lat[*there])
                gaps.append(np.where(inside, np.linalg.norm(beside - centres, axis=1), np.nan))
            sides.append(np.nan_to_num(np.fmax(*gaps)))
        return np.asarray(np.hypot(*sides) / 2)


def _along(centres: Floats, points: Floats, width: float, *, around: bool) -> Integers:
    """The index of the cell that holds each point along one axis, or `OUTSIDE`."""
    order = np.argsort(centres)
    ordered = centres[order]
    gaps = np.diff(ordered) if len(ordered) > 1 else np.array([width])
    before, after = np.r_[gaps[0], gaps], np.r_[gaps, gaps[-1]]
    with np.errstate(invalid="ignore"):
        if around:
            middle = (ordered[0] - before[0] / 2 + ordered[-1] + after[-1] / 2) / 2
            points = middle + _turned(points - middle)
        found = np.searchsorted((ordered[1:] + ordered[:-1]) / 2, points, side="right")
        off = points - ordered[found]
        half_side = np.where(off < 0, before[found], after[found]) / 2 * _ROUNDING
        reach = np.minimum(half_side, np.minimum(before, after)[found] * _MOST_STRETCH)
        return np.where(abs(off) <= reach, order[found], OUTSIDE)


def _turned(degrees: Floats) -> Floats:
    """A difference in longitude, the shorter way round."""
    return (degrees + 180) % 360 - 180


def _chord(km: float) -> float:
    return float(2 * EARTH_RADIUS_KM * np.sin(min(km / (2 * EARTH_RADIUS_KM), np.pi / 2)))


def _lon_lat(places: PatchLocations, name: str) -> Floats:
    if places.lon_lat is None:
        raise ScenarioError(
            f"{name} is a map in degrees, but the patches have no longitude and latitude. Give a "
            'landscape of kind = "sites", and name its columns with lon and lat.'
        )
    return places.lon_lat


def _are_close(ours: Floats, theirs: Floats) -> bool:
    return np.allclose(ours, theirs, rtol=2e-7, atol=1e-6, equal_nan=True)


def _spans(names: tuple[str, str], *axes: Floats) -> str:
    return " and ".join(
        f"{name} {axis.min():g} to {axis.max():g}" for name, axis in zip(names, axes, strict=True)
    )


def _check_search(name: str, cells: int) -> None:
    if cells > MOST_PATCHES:
        raise ScenarioError(
            f"nearest would search about {cells:,} cells of {name}, and the limit is "
            f"{MOST_PATCHES:,}. Give a shorter distance."
        )
