"""Sites from a file of any format."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np

from propagule.arrays import Integers
from propagule.errors import ScenarioError
from propagule.readers.files import File, check_patches, check_unused, file_format
from propagule.readers.labels import as_labels, folded
from propagule.readers.maps.coordinates import coordinate_system
from propagule.readers.maps.outlines import placed_on_earth
from propagule.readers.numbers import Sentinels
from propagule.readers.sites.columns import (
    AXES,
    ID,
    NAME,
    USUAL_NAMES,
    Axes,
    attributes_of,
    measured,
    position_columns,
    positions_in,
)
from propagule.readers.sites.graphml import Edges, read_graphml
from propagule.readers.sites.mapped_sites import AREA, MAP_FORMATS, MappedSites, read_mapped
from propagule.readers.sites.site_labels import (
    could_label,
    id_column,
    kept_sites,
    numbered,
    possible_keys,
)
from propagule.readers.sites.site_table import SiteTable
from propagule.readers.tables.headers import has_header
from propagule.readers.tables.table import Column, TextTable, Where, read_table


class _Source(NamedTuple):
    """A file as a table with a header, and the columns that the user or the format names."""

    table: TextTable
    id: Column | None
    axes: Axes
    edges: Edges | None = None
    shapes: Any = None


def read_sites(
    file: File,
    *,
    id: Column | None = None,
    lon: Column | None = None,
    lat: Column | None = None,
    x: Column | None = None,
    y: Column | None = None,
    capacity: Column | None = None,
    select: Sequence[str | int] | None = None,
    where: Where | None = None,
    sentinels: Sentinels | None = None,
    sheet: str | int | None = None,
    skip: int | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    layer: str | None = None,
    crs: str | None = None,
    header: bool | None = None,
) -> SiteTable:
    """Read sites from a table, a shapefile, a GeoPackage, GeoJSON or GraphML.

    A polygon lies at its centroid, and its true area is the attribute "area_km2".

    Columns are named, or counted from 1. Those with the usual names are found unasked.

    The arguments not described here are those of `read_connectivity`.

    Args:
        file: The path.
        id: The column of labels, which must be distinct.
        lon: The column of longitudes, from −180 to 360.
        lat: The column of latitudes.
        x: The first coordinate on a plane, instead of ``lon``.
        y: The second.
        capacity: The column to keep as the attribute "capacity", checked to be at least 0.
        select: The labels of the sites to keep, in the order wanted.
        where: The rows to keep, such as ``{"region": "north"}``.
        sentinels: Markers of a missing value; ``[]`` says that numbers such as 999 are real.
        layer: The layer of a GeoPackage, or the shapefile in a zip, if there are several.
        crs: The coordinate system, such as "EPSG:32755", of a table's x and y or of a map that
            names none or a wrong one. "none" says that a map is a plane.
        header: Whether a table's first row names the columns, where that is in doubt. Without
            one they are called "1", "2" and so on. Sites without labels are numbered from 1.
    """
    kind, axes = file_format(file), {"lon": lon, "lat": lat, "x": x, "y": y}
    layout: dict[str, Any] = {"sheet": sheet, "skip": skip, "delimiter": delimiter}
    if kind in MAP_FORMATS:
        check_unused(file, "a map", header=header, **layout)
        mapped = read_mapped(file, kind, layer=layer, crs=crs, encoding=encoding)
        source = _from_map(mapped, id, axes)
    elif layer is not None:
        raise ScenarioError(f"{file} has no layers, so layer has no use. Remove it.")
    elif kind == "graphml":
        check_unused(file, "a map", header=header)
        check_unused(file, "GraphML", **layout, encoding=encoding)
        nodes, edges = read_graphml(file)
        source = _Source(nodes, id or 1, axes, edges)
    else:
        cells = read_table(file, **layout, decimal=decimal, encoding=encoding)
        source = _from_table(cells, header, id, axes, (capacity, *(where or ())))
    check_patches(file, len(source.table.cells))

    table = replace(source.table, decimal=decimal).where(where)
    key = id_column(table) if source.id is None else table.column(source.id, "id")
    sites = _sites_in(kept_sites(table, key, select), key, source, capacity, sentinels)
    # A map's reader has applied `crs` already.
    return sites if crs is None or kind in MAP_FORMATS else _on_earth(sites, crs, file)


def _from_map(mapped: MappedSites, id: Column | None, axes: Axes) -> _Source:
    table, geographic, shapes = mapped
    if all(column is None for column in axes.values()):
        axes = axes | {axis: axis for axis in (("lon", "lat") if geographic else ("x", "y"))}
    else:
        shapes = None  # They may not be in the units of the columns that were named.
    if id is None and not table.find(*ID, *NAME):
        keys = set(map(folded, possible_keys(table))) - {*AXES, AREA}
        id = "fid" if keys == {"fid"} else None
    return _Source(table, id, axes, shapes=shapes)


def _from_table(
    cells: TextTable,
    header: bool | None,
    id: Column | None,
    axes: Axes,
    other_columns: Sequence[Column | None],
) -> _Source:
    asked = (id, *axes.values(), *other_columns)
    table = cells.headed(has_header(cells, USUAL_NAMES, asked) if header is None else header)
    if id is None and not table.find("", *ID, *NAME) and not could_label(table, asked):
        table = numbered(table, asked)
        id = len(table.names)
    return _Source(table, id, axes)


def _sites_in(
    table: TextTable,
    key: int,
    source: _Source,
    capacity: Column | None,
    sentinels: Sentinels | None,
) -> SiteTable:
    """From the rows of the source that are kept, which column `key` labels."""
    columns, geographic = position_columns(table, source.axes)
    positions = positions_in(table, columns, geographic, sentinels)
    attributes, faults = attributes_of(table, {key, *columns}, sentinels)
    if capacity is not None:
        attributes["capacity"] = measured(table, table.column(capacity, "capacity"), sentinels, 0)
        faults.pop("capacity", None)
    # The "lines" of a map or a graph count its features or nodes from 1.
    kept, count = table.lines - 1, len(source.table.cells)
    edges = None if source.edges is None else _edges_among(source.edges, kept, count)
    shapes = None if source.shapes is None else source.shapes[kept]
    labels = as_labels(table.cells[:, key])
    return SiteTable(labels, positions, geographic, attributes, edges, table.name, faults, shapes)


def _on_earth(sites: SiteTable, crs: str, file: File) -> SiteTable:
    """The sites at the longitudes and latitudes that their coordinates in this system stand for."""
    if sites.positions is None:
        raise ScenarioError(f"{sites.name} has no coordinates, so crs has no use. Remove it.")
    if (system := coordinate_system(crs, file)) is None:
        return sites
    if sites.geographic and system.is_projected:
        raise ScenarioError(f"crs = {crs!r} is a projection. Name its columns as x and y.")
    return replace(sites, positions=placed_on_earth(sites.positions, system, file), geographic=True)


def _edges_among(edges: Edges, kept: Integers, count: int) -> Edges:
    """The links between the kept nodes, renumbered."""
    places = np.full(count, -1)
    places[kept] = np.arange(len(kept))
    pairs = places[edges.pairs]
    inside = (pairs >= 0).all(axis=1)
    measures = {name: values[inside] for name, values in edges.measures.items()}
    return Edges(pairs[inside], measures, edges.directed)
