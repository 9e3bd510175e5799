"""Shapefiles, GeoPackages and GeoJSON as tables that end in each site's two coordinates."""

import json
import re
from typing import Any, NamedTuple

import numpy as np

from propagule.errors import ScenarioError, warn
from propagule.readers.extras import library
from propagule.readers.files import File, check_unused, reading
from propagule.readers.labels import folded
from propagule.readers.maps.coordinates import NO_SYSTEM, coordinate_system, could_be_degrees
from propagule.readers.maps.outlines import outlines
from propagule.readers.maps.shape_files import Features, read_features
from propagule.readers.numbers import TEXT
from propagule.readers.tables.from_records import records_table
from propagule.readers.tables.table import TextTable
from propagule.readers.text import read_text

AREA = "area_km2"
MAP_FORMATS = ("geojson", "shapefile", "geopackage")
_LON_LAT = re.compile(
    r"CRS[:_ ]?(84|83|27)|^WGS[ _]?(19)?84$|proj=(longlat|latlong)", re.IGNORECASE
)
_EPSG_CODE = re.compile(r"(?:^|EPSG\D(?:.*?\D)??)(\d{4,6})(?:/\D*|/proj4/?)?$", re.IGNORECASE)
# Common datums, known without the gis extra.
_CODES_IN_DEGREES = {"4326", "4269", "4267", "4258", "4283", "4167", "4979", "6318", "7844"}


class MappedSites(NamedTuple):
    """A row for each feature, whether its coordinates are degrees, and any polygons."""

    table: TextTable
    geographic: bool
    shapes: Any


def read_mapped(
    file: File, kind: str, *, layer: str | None, crs: str | None, encoding: str | None
) -> MappedSites:
    """The features of a map. `crs` overrules the system that the file names."""
    if kind == "geojson":
        check_unused(file, "GeoJSON", layer=layer)
        return _read_geojson(file, crs, encoding)
    return _placed(read_features(file, kind, layer, encoding), crs, file)


def _placed(features: Features, crs: str | None, file: File) -> MappedSites:
    system = coordinate_system(crs or features.crs, file)
    found = outlines(features.shapes, system, file)
    if system is None and crs is None and could_be_degrees(found.centres):
        raise ScenarioError(
            f"{file} names no coordinate system, as a .prj file would. Write "
            f'crs = "EPSG:4326" if it holds longitudes and latitudes, or crs = "{NO_SYSTEM}" '
            "for a plane."
        )
    axes = ("x", "y") if system is None else ("lon", "lat")
    columns = {name: cells for name, cells in features.fields.items() if folded(name) not in axes}
    has_polygons = not np.isnan(found.areas).all()
    if has_polygons and system is not None:
        columns = {
            f"{name}_in_file" if folded(name) == AREA else name: cells
            for name, cells in columns.items()
        }
        columns[AREA] = found.areas.astype(TEXT)
    columns |= dict(zip(axes, found.centres.T.astype(TEXT), strict=True))
    cells = np.column_stack(list(columns.values()))
    table = TextTable(
        str(file), cells, np.arange(len(cells)) + 1, tuple(columns), row_word="feature"
    )
    return MappedSites(table, system is not None, found.shapes if has_polygons else None)


def _read_geojson(file: File, crs: str | None, encoding: str | None) -> MappedSites:
    """Parsed here, because GDAL would fetch a coordinate system that the file links to."""
    with reading(file, "GeoJSON"):
        document = json.loads(read_text(file, encoding=encoding))
        if not isinstance(document, dict) or not isinstance(document.get("features"), list):
            raise ScenarioError(f"{file} must be a GeoJSON FeatureCollection.")
        records = [_properties(feature) for feature in document["features"]]
        geometries = [feature.get("geometry") for feature in document["features"]]
        named = crs or _named_system(document.get("crs"), file)
        if crs is None and all(map(_is_point, geometries)):
            return _points(file, records, geometries, _is_in_degrees(named, file))
        shapely = library("shapely", file)
        shapes = [shapely.geometry.shape(shape) if shape else None for shape in geometries]
    numbered = [record | {"fid": record.get("fid", row)} for row, record in enumerate(records)]
    table = records_table(file, numbered, "feature")
    fields = dict(zip(table.names, table.cells.T, strict=True))
    return _placed(Features(shapes, fields, named), crs, file)


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    record = dict(feature.get("properties") or {})
    if "id" in feature and "id" not in map(folded, record):
        record["id"] = feature["id"]
    return record


def _is_point(geometry: Any) -> bool:
    return bool(geometry) and geometry["type"] == "Point" and len(geometry["coordinates"]) > 1


def _points(
    file: File, records: list[dict[str, Any]], geometries: list[Any], geographic: bool
) -> MappedSites:
    """Plain points need no library, and projected ones stay on their plane."""
    axes = ("lon", "lat") if geographic else ("x", "y")
    rows = [
        {key: value for key, value in record.items() if folded(key) not in axes}
        | dict(zip(axes, geometry["coordinates"][:2], strict=True))
        for record, geometry in zip(records, geometries, strict=True)
    ]
    return MappedSites(records_table(file, rows, "feature"), geographic, None)


def _named_system(member: Any, file: File) -> str:
    """Older GeoJSON may name its system by a code, a URN, an address or a link."""
    about = member.get("properties") or {} if isinstance(member, dict) else {"name": member}
    keys = ("name", "code", "urn", "href", "url")
    name = next((str(about[key]).strip() for key in keys if about.get(key)), "CRS84")
    if _LON_LAT.search(name):
        return "EPSG:4326"
    if code := _EPSG_CODE.search(name):
        return f"EPSG:{code[1]}"
    if "href" in about or "url" in about:
        warn(
            f"{file} links to its coordinate system, and links are not followed, so it is read as "
            'longitude and latitude. Confirm that with crs = "EPSG:4326", or give another.'
        )
        return "EPSG:4326"
    return name


def _is_in_degrees(name: str, file: File) -> bool:
    code = name.removeprefix("EPSG:")
    if code in _CODES_IN_DEGREES:
        return True
    try:
        system = coordinate_system(name, file)
    except ScenarioError:  # It is unknown, or there is no pyproj to ask. Most datums are here:
        return code.isdigit() and 4000 <= int(code) < 5000
    return system is not None and bool(system.is_geographic)
