"""The features of a shapefile, zipped or not, or of a GeoPackage."""

import re
import shutil
import sqlite3
import tempfile
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np

from propagule.errors import ScenarioError, listing, suggestion
from propagule.readers.extras import library
from propagule.readers.files import File, check_patches, check_shape, check_unused, reading
from propagule.readers.formats import FORMAT_NAMES
from propagule.readers.labels import folded
from propagule.readers.maps.sidecars import set_apart, with_sidecars
from propagule.readers.numbers import TEXT

_SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
_PLAIN_TABLE = re.compile(r"CREATE\s+TABLE\s", re.IGNORECASE)
_SPATIAL_INDEX = re.compile(
    r"""CREATE VIRTUAL TABLE ("[^"]*"|'[^']*'|\w+)\s+USING\s+rtree\s*\(""", re.IGNORECASE
)


class Features(NamedTuple):
    """A shapely geometry or None for each feature, its fields as text, and the file's CRS."""

    shapes: Any
    fields: dict[str, Any]
    crs: str | None


def shape_files(file: File) -> list[Path]:
    """A file of sites and, for a shapefile, its other parts."""
    return with_sidecars(file, _SIDECARS if Path(file).suffix.lower() == ".shp" else ())


def read_features(file: File, kind: str, layer: str | None, encoding: str | None) -> Features:
    """One layer's features, with their numbers in the file as a last field."""
    path = Path(file)
    pyogrio, shapely = library("pyogrio", path), library("shapely", path)
    opened = _geopackage if kind == "geopackage" else _shapefile
    with (
        reading(path, FORMAT_NAMES[kind]),
        opened(path, layer) as (alone, chosen),
        warnings.catch_warnings(action="ignore"),
    ):
        about = pyogrio.read_info(alone, layer=chosen, encoding=encoding)
        check_patches(path, about["features"])
        check_shape(path, (about["features"], len(about["fields"])), TEXT.itemsize)
        meta, numbers, geometries, columns = pyogrio.raw.read(
            alone, layer=chosen, encoding=encoding, force_2d=True, return_fids=True
        )
        if geometries is None or not len(geometries):
            raise ScenarioError(f"{path} has no features.")
        fields = dict(zip(meta["fields"], map(_as_text, columns), strict=True))
        if folded(key := about["fid_column"] or "fid") not in map(folded, fields):
            fields[key] = _as_text(numbers)
        return Features(shapely.from_wkb(geometries), fields, meta["crs"])


def _as_text(column: Any) -> Any:
    cells = ["" if value is None or value != value else str(value).strip() for value in column]
    return np.array(cells, TEXT)


def _chosen_layer(layers: Sequence[str], layer: str | None, path: Path) -> str:
    if layer is not None and layer not in layers:
        raise ScenarioError(f"layer: {path} has no {layer!r}. {suggestion(layer, layers)}")
    if not layers:
        raise ScenarioError(f"{path} has no layer of points or polygons.")
    if layer is None and len(layers) > 1:
        raise ScenarioError(
            f'{path} has the layers {listing(layers)}. Choose one, as in layer = "{layers[0]}".'
        )
    return layer or layers[0]


@contextmanager
def _shapefile(path: Path, layer: str | None) -> Iterator[tuple[Path, None]]:
    with path.open("rb") as stream:
        zipped = stream.read(2) == b"PK"
    if not zipped:
        check_unused(path, "a single shapefile", layer=layer)
    with _unzipped(path, layer) if zipped else set_apart(shape_files(path), ".shp") as alone:
        _check_whole(alone, path)
        yield alone, None


def _check_whole(alone: Path, path: Path) -> None:
    """GDAL would read a shapefile that was cut short, or lacks a part, as far as it goes."""
    for suffix in (".shx", ".dbf"):
        if not alone.with_suffix(suffix).exists():
            raise ScenarioError(
                f"{path} lacks its {suffix} file. A shapefile is several files with one name: "
                "keep its .shp, .shx, .dbf and .prj together."
            )

    def number(suffix: str, start: int, length: int) -> int:
        with alone.with_suffix(suffix).open("rb") as stream:
            digits = stream.read(start + length)[start:]
        return int.from_bytes(digits, "little" if suffix == ".dbf" else "big")

    rows = number(".dbf", 4, 4)
    declared = {
        ".shp": 2 * number(".shp", 24, 4),
        ".shx": 2 * number(".shx", 24, 4),
        ".dbf": number(".dbf", 8, 2) + rows * number(".dbf", 10, 2),
    }
    for suffix, size in declared.items():
        if alone.with_suffix(suffix).stat().st_size < size:
            raise ScenarioError(f"{path}: its {suffix} file is cut short. Copy it again.")
    # The index has a header of 100 bytes, and then 8 for each shape.
    if (shapes := (declared[".shx"] - 100) // 8) != rows:
        raise ScenarioError(f"{path} has {shapes:,} shapes, but its .dbf file has {rows:,} rows.")


@contextmanager
def _unzipped(path: Path, layer: str | None) -> Iterator[Path]:
    with zipfile.ZipFile(path) as archive, tempfile.TemporaryDirectory() as folder:
        # macOS adds a shadow of each file, under a name that starts with a dot.
        members = [PurePosixPath(name) for name in archive.namelist()]
        members = [member for member in members if not member.name.startswith(".")]
        layers = [str(name.with_suffix("")) for name in members if name.suffix.lower() == ".shp"]
        by_stem = [name for name in layers if PurePosixPath(name).name == layer]
        chosen = by_stem[0] if len(by_stem) == 1 else _chosen_layer(layers, layer, path)
        for member in members:
            suffix = member.suffix.lower()
            if suffix in (".shp", *_SIDECARS) and str(member.with_suffix("")) == chosen:
                with (
                    archive.open(str(member)) as packed,
                    Path(folder, f"map{suffix}").open("wb") as out,
                ):
                    shutil.copyfileobj(packed, out)
        alone = Path(folder, "map.shp")
        with alone.open("rb") as stream:
            if stream.read(2) != b"\0\0":
                raise ScenarioError(f"{path}: {chosen}.shp is not a shapefile.")
        yield alone


@contextmanager
def _geopackage(path: Path, layer: str | None) -> Iterator[tuple[Path, str]]:
    log = path.with_name(f"{path.name}-wal")
    if log.is_file() and log.stat().st_size:
        raise ScenarioError(f"{path} has unsaved changes in {log.name}. Close it in your GIS.")
    with closing(sqlite3.connect(f"{path.absolute().as_uri()}?immutable=1", uri=True)) as database:
        _check_only_tables(database, path)
        layers = database.execute("SELECT table_name FROM gpkg_contents WHERE data_type='features'")
        chosen = _chosen_layer([name for (name,) in layers], layer, path)
        _check_only_tables(database, path, chosen)
    with set_apart([path], ".gpkg") as alone:
        yield alone, chosen


def _check_only_tables(database: sqlite3.Connection, path: Path, layer: str = "") -> None:
    """Views and virtual tables are programs, and through GDAL they reach files and servers."""
    entries = database.execute("SELECT name, type, sql FROM sqlite_master").fetchall()
    for name, kind, definition in entries:
        if kind not in ("table", "view") or _PLAIN_TABLE.match(definition):
            continue
        is_read = name.lower().startswith(("gpkg", "rtree")) or name.lower() == layer.lower()
        would_run = is_read if kind == "view" else not _SPATIAL_INDEX.match(definition)
        if would_run:
            raise ScenarioError(
                f"{path}: {name!r} is a view or a virtual table, which would have to be run. "
                "Export the layer to a new GeoPackage."
            )
