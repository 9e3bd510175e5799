"""Points and polygons in any coordinate system, as centres, outlines and true areas."""

import math
from typing import Any, NamedTuple

import numpy as np

from propagule.arrays import Floats
from propagule.errors import ScenarioError
from propagule.readers.extras import library
from propagule.readers.files import File, check_shape, reading
from propagule.readers.maps.coordinates import coordinate_system, to_lon_lat

# An edge that is straight on one map bends on another, but not noticeably within 10 km.
_LONGEST_EDGE_METRES, _LONGEST_EDGE_RADIANS = 10_000, math.radians(0.1)
# A shape that is this wide on its map, within so few degrees, lies across the map's edge.
_TORN_METRES, _TORN_DEGREES = 1e7, 60
_SITE_TYPES = ("Point", "Polygon", "MultiPolygon")


class Outlines(NamedTuple):
    """Each feature's place. Numbers are NaN where it has none, and a point's area is NaN too.

    Attributes:
        shapes: Valid shapely geometries, in longitude and latitude if there is a system.
        centres: Their centroids, as they lie on the file's own map.
        areas: In km² on the WGS 84 ellipsoid, or without a system in the file's units squared.
    """

    shapes: Any
    centres: Floats
    areas: Floats


def outlines(shapes: Any, system: Any, file: File) -> Outlines:
    """From shapely geometries in a pyproj system, or on a plane if that is None."""
    shapely = library("shapely", file)
    with reading(file, "points or polygons"), np.errstate(all="ignore"):
        shapes = np.array([_site(shape, row, file) for row, shape in enumerate(shapes)], object)
        if not np.isfinite(shapely.get_coordinates(shapes)).all():
            raise ScenarioError(f"{file} has coordinates that are not numbers.")
        if system is None or system.is_geographic or not (torn := _torn(shapes, system, file)):
            return _measured(shapes, system, file)
        rows = list(torn)
        shapes[rows] = None
        found = _measured(shapes, system, file)
        in_degrees = coordinate_system("EPSG:4326", file)
        joined = _measured(np.array(list(torn.values()), object), in_degrees, file)
        for everyone, theirs in zip(found, joined, strict=True):
            everyone[rows] = theirs
        return found


def _torn(shapes: Any, system: Any, file: File) -> dict[int, Any]:
    """The shapes that a projection cuts in two, as at the date line, by row and in degrees."""
    shapely = library("shapely", file)
    west, _, east, _ = shapely.bounds(shapes).reshape(-1, 4).T
    wide = np.flatnonzero((east - west) * _unit(system) > _TORN_METRES)
    if not wide.size:
        return {}
    placed = shapely.transform(shapes[wide], lambda points: placed_on_earth(points, system, file))
    placed = _unwrapped(placed, 360, shapely)
    west, _, east, _ = shapely.bounds(placed).T
    is_torn = east - west < _TORN_DEGREES
    return dict(zip(wide[is_torn].tolist(), placed[is_torn], strict=True))


def _measured(shapes: Any, system: Any, file: File) -> Outlines:
    shapely = library("shapely", file)
    if system is not None and system.is_geographic:
        shapes = _unwrapped(shapes, 2 * math.pi / _unit(system), shapely)
    # An outline that crosses itself would have some of its area counted as negative.
    crossed = ~shapely.is_valid(shapes) & ~shapely.is_missing(shapes)
    shapes[crossed] = [_mended(shape, shapely) for shape in shapes[crossed]]
    centroids = shapely.centroid(shapes)
    centres = np.column_stack([shapely.get_x(centroids), shapely.get_y(centroids)])
    polygons, areas = shapely.get_dimensions(shapes) == 2, np.full(len(shapes), np.nan)
    if system is None:
        areas[polygons] = shapely.area(shapes[polygons])
        return Outlines(shapes, centres, areas)
    shapes, placed = _on_the_globe(shapes, system, file), np.isfinite(centres[:, 0])
    centres[placed] = placed_on_earth(centres[placed], system, file)
    centres[centres[:, 0] < -180, 0] += 360
    earth = library("pyproj", file).Geod(ellps="WGS84")
    turned = shapely.orient_polygons(shapes[polygons])
    areas[polygons] = [earth.geometry_area_perimeter(shape)[0] / 1e6 for shape in turned]
    return Outlines(shapes, centres, areas)


def _mended(shape: Any, shapely: Any) -> Any:
    """Each polygon is mended alone, so that where two overlap there is no hole."""
    pieces = shapely.get_parts(shapely.make_valid(shapely.get_parts(shape)))
    areas = pieces[shapely.get_dimensions(pieces) == 2]
    return shapely.union_all(areas) if len(areas) else pieces[0].centroid


def _unit(system: Any) -> float:
    """The system's unit, in metres or radians."""
    return float(system.axis_info[0].unit_conversion_factor)


def _site(shape: Any, row: int, file: File) -> Any:
    if shape is None or shape.is_empty:
        return None
    if shape.geom_type in ("MultiPoint", "GeometryCollection") and len(shape.geoms) == 1:
        return _site(shape.geoms[0], row, file)
    if shape.geom_type not in _SITE_TYPES:
        raise ScenarioError(
            f"{file}, feature {row + 1}: the geometry is a {shape.geom_type}, and a site is a "
            "point or a polygon. Export centroids, or buffer it into a polygon."
        )
    return shape


def _on_the_globe(shapes: Any, system: Any, file: File) -> Any:
    shapely = library("shapely", file)
    longest = _LONGEST_EDGE_RADIANS if system.is_geographic else _LONGEST_EDGE_METRES
    longest /= _unit(system)
    # A wrong system, such as metres taken for degrees, is found before edges are divided.
    placed_on_earth(shapely.get_coordinates(shapes), system, file)
    check_shape(f"The outlines of {file}", (np.nansum(shapely.length(shapes)) / longest, 16))
    divided = shapely.segmentize(shapes, longest)
    placed = shapely.transform(divided, lambda points: placed_on_earth(points, system, file))
    return _unwrapped(placed, 360, shapely)


def placed_on_earth(points: Floats, system: Any, file: File) -> Floats:
    """Points as longitude and latitude. One that has none is refused."""
    placed = to_lon_lat(points, system, file)
    if (off := np.flatnonzero(~((abs(placed[:, 0]) <= 540) & (abs(placed[:, 1]) <= 90)))).size:
        x, y = points[off[0]]
        raise ScenarioError(
            f"{file}: ({x:g}, {y:g}) is not a place on the Earth in {system.name}. Give the right "
            'coordinate system, as in crs = "EPSG:32755".'
        )
    return placed


def _unwrapped(shapes: Any, full_turn: float, shapely: Any) -> Any:
    """Longitudes that carry on past the date line, so that no outline jumps round the globe."""
    points, owners = shapely.get_coordinates(shapes, return_index=True)
    turns = np.round(np.diff(points[:, 0], prepend=points[:1, 0]) / full_turn).cumsum()
    points[:, 0] -= full_turn * (turns - turns[np.searchsorted(owners, owners)])
    return shapely.set_coordinates(shapes.copy(), points)
