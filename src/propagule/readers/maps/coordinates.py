"""Between a file's coordinate system and longitude and latitude, without the network."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from propagule.arrays import Floats
from propagule.readers.extras import library
from propagule.readers.files import File, reading

# The mean radius, for great circles.
EARTH_RADIUS_KM = 6371.0088
_LON_LAT = "OGC:CRS84"
# As `crs`, for coordinates that are not tied to the Earth.
NO_SYSTEM = "none"


@contextmanager
def _offline(file: File) -> Iterator[Any]:
    """pyproj, kept from fetching the datum grids that a coordinate system may name."""
    pyproj = library("pyproj", file)
    was_enabled = pyproj.network.is_network_enabled()
    pyproj.network.set_network_enabled(False)
    try:
        with reading(file, "a map with a known coordinate system"):
            yield pyproj
    finally:
        pyproj.network.set_network_enabled(was_enabled)


def coordinate_system(crs: Any, file: File) -> Any:
    """A pyproj CRS from a code, WKT or rasterio's CRS; None if it is not tied to the Earth."""
    if not crs or (isinstance(crs, str) and crs == NO_SYSTEM):
        return None
    with _offline(file) as pyproj:
        system = pyproj.CRS.from_user_input(crs)
    # A GeoPackage has a stand-in for a system that nobody gave it.
    known = not system.name.lower().startswith("undefined")
    return system if known and (system.is_geographic or system.is_projected) else None


def could_be_degrees(points: Floats) -> bool:
    """Whether all rows of (x, y) lie where longitudes and latitudes do."""
    x, y = points.T
    return not ((x < -180) | (x > 360) | (abs(y) > 90)).any()


def in_space(lon: Any, lat: Any) -> Floats:
    """Points on the Earth in km, among which the straight and the great-circle order agree."""
    lon, lat = np.radians(lon), np.radians(lat)
    unit = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
    return np.asarray(EARTH_RADIUS_KM * np.stack(unit, axis=-1))


def to_lon_lat(points: Floats, crs: Any, file: File) -> Floats:
    """Rows of (x, y) as (longitude, latitude). What has no place on the Earth is infinite."""
    return _transformed(points, crs, _LON_LAT, file)


def from_lon_lat(points: Floats, crs: Any, file: File) -> Floats:
    """Rows of (longitude, latitude) as (x, y). What the system cannot show is infinite."""
    return _transformed(points, _LON_LAT, crs, file)


def _transformed(points: Floats, source: Any, target: Any, file: File) -> Floats:
    with _offline(file) as pyproj:
        transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
        return np.column_stack(transformer.transform(points[:, 0], points[:, 1]))
