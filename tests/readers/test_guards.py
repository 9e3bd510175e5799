"""Maps, tracks and R files that are too large, or lead elsewhere."""

import gzip
import http.server
import json
import pickle
import sqlite3
import threading
import warnings
import zipfile
from contextlib import closing, suppress

import h5py
import numpy as np
import pyproj
import pytest
import rasterio
import shapely
import track_files
from map_files import write_raster, write_shapes
from support import open_files, refused

import propagule as pg
from propagule import limits
from propagule.readers import SiteTable, count_tracks, read_connectivity, read_sites

ONES = np.ones((4, 4), np.uint8)
REEFS = [shapely.box(0, 0, 1, 1), shapely.box(2, 0, 3, 1)]
SITES = SiteTable(tuple("ABCDE"), track_files.SITES, True, {})
RUN = track_files.drift(particles=10)


def tracks(file):
    return count_tracks(file, SITES, radius=5, competency=(2, 4)).connectivity().mean().data


def raster(file):
    return pg.Raster(file=file, capacity="value").capacities


def sites(file):
    return read_sites(file).positions


def matrix(file):
    return read_connectivity(file, sources="rows").mean().data


def attempt(read, file):
    """A sound value or a refusal, and nothing else."""
    with warnings.catch_warnings(action="ignore"):
        try:
            found = read(file)
            assert found is None or np.isfinite(found).all()
        except pg.ScenarioError:
            assert not open_files(file.parent), "it could not be mended while the error lives"


@pytest.fixture
def address(monkeypatch):
    """That of a server on loopback, which must hear nothing but the test's own request."""
    heard = []

    class Listener(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            heard.append(self.path)
            self.send_error(404)

        do_HEAD = do_GET

        def log_message(self, *_):
            pass

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with http.server.HTTPServer(("127.0.0.1", 0), Listener) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}"
        yield address
        by_the_product = list(heard)
        with suppress(rasterio.RasterioIOError):
            rasterio.open(f"{address}/control.tif")
        server.shutdown()
    assert heard
    assert not by_the_product


def virtual_raster(address):
    return (
        '<VRTDataset rasterXSize="4" rasterYSize="4"><VRTRasterBand dataType="Byte" band="1">'
        f"<SimpleSource><SourceFilename>/vsicurl/{address}/a.tif</SourceFilename></SimpleSource>"
        "</VRTRasterBand></VRTDataset>"
    )


def test_rasters_follow_no_links(tmp_path, saved, address):
    for name in ("a.vrt", "a.tif", "a.asc"):
        with refused("virtual file"):
            raster(saved(virtual_raster(address), name))
    file = write_raster(tmp_path / "b.tif", ONES)
    for ending in ("ovr", "msk", "aux"):
        saved(virtual_raster(address), f"b.tif.{ending}")
    saved(f"<PAMDataset><SRS>{address}/crs</SRS></PAMDataset>", "b.tif.aux.xml")
    assert raster(file).sum() == 16
    link = f'<Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">{address}/o.tif</MDI></Metadata>'
    saved(f"<PAMDataset>{link}</PAMDataset>", "b.tif.aux.xml")
    with refused("links are not followed"):
        raster(file)
    file = write_raster(tmp_path / "c.asc", ONES)
    saved(f"{address}/crs", "c.prj")
    attempt(raster, file)
    with refused("does not exist"):
        raster(f"/vsicurl/{address}/a.tif")


def test_shapes_follow_no_links(tmp_path, saved, address):
    layer = f'<OGRVRTLayer name="a"><SrcDataSource>{address}/a</SrcDataSource></OGRVRTLayer>'
    virtual = f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"
    for name in ("a.shp", "a.gpkg"):
        with refused("virtual file"):
            sites(saved(virtual, name))
    file = write_shapes(tmp_path / "b.shp", REEFS)
    with zipfile.ZipFile(tmp_path / "b.zip", "w") as archive:
        archive.writestr("b.shp", virtual)
        for suffix in (".shx", ".dbf"):
            archive.write(file.with_suffix(suffix), f"b{suffix}")
    with refused("is not a shapefile"):
        sites(tmp_path / "b.zip")
    saved(f"{address}/crs", "b.prj")
    attempt(sites, file)
    feature = {"properties": {"id": 1}, "geometry": shapely.geometry.mapping(REEFS[0])}
    linked = {"features": [feature], "crs": {"type": "link", "properties": {"href": address}}}
    with pytest.warns(pg.ScenarioWarning, match="links are not followed"):
        sites(saved(json.dumps(linked), "c.geojson"))


def test_datum_grids_are_not_fetched_even_if_the_user_allows_it(saved, address):
    system = f"+proj=longlat +ellps=clrk66 +nadgrids={address}/grid.tif +type=crs"
    feature = {"properties": {"id": 1}, "geometry": shapely.geometry.mapping(REEFS[0])}
    file = saved(json.dumps({"features": [feature]}), "a.geojson")
    pyproj.network.set_network_enabled(True)
    try:
        attempt(lambda file: read_sites(file, crs=system).positions, file)
        assert pyproj.network.is_network_enabled()
    finally:
        pyproj.network.set_network_enabled(None)


@pytest.mark.parametrize("kind", ["view", "table"])
def test_a_geopackage_runs_nothing(tmp_path, address, kind):
    file = write_shapes(tmp_path / "a.gpkg", REEFS, layer="reefs")
    definition = {
        "view": f"CREATE VIEW other AS SELECT ogr_datasource_load_layers('{address}/a')",
        "table": f"CREATE VIRTUAL TABLE other USING VirtualOGR('{address}/a')",
    }[kind]
    with closing(sqlite3.connect(file)) as database, database:
        database.execute("PRAGMA writable_schema = ON")
        entry = (kind, "other", "other", 0, definition)
        database.execute("INSERT INTO sqlite_master VALUES (?, ?, ?, ?, ?)", entry)
        database.execute("UPDATE gpkg_contents SET table_name = 'other'")
    with refused("would have to be run"):
        sites(file)


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_zarr_runs_no_pickle(tmp_path, zarr_format):
    class Touch:
        def __reduce__(self):
            return open, (str(tmp_path / "ran"), "w")

    store = track_files.parcels3(tmp_path / "a.zarr", RUN, zarr_format=zarr_format)
    description = store / "lat" / (".zarray" if zarr_format == 2 else "zarr.json")
    about = json.loads(description.read_text())
    if zarr_format == 2:
        about |= {"compressor": None, "filters": [{"id": "pickle"}]}
    else:
        shard = {"codecs": [{"name": "numcodecs.pickle"}]}
        about["codecs"] = [{"name": "sharding_indexed", "configuration": shard}]
    description.write_text(json.dumps(about))
    (store / "lat" / "0.0").write_bytes(pickle.dumps(Touch()))
    with refused("pickle'.* can run code"):
        tracks(store)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("link", ["external", "storage", "virtual"])
def test_hdf5_reads_no_other_file(tmp_path, link):
    other = track_files.opendrift(tmp_path / "other.nc", RUN)
    with h5py.File(file := tmp_path / "a.nc", "w") as stored:
        if link == "external":
            stored["lon"] = h5py.ExternalLink(other, "lon")
        elif link == "storage":
            stored.create_dataset("lon", (2, 2), "u1", external=[(other, 0, 4)])
        else:
            layout = h5py.VirtualLayout(RUN.lon.shape, "f4")
            layout[:] = h5py.VirtualSource(other, "lon", RUN.lon.shape)
            stored.create_virtual_dataset("lon", layout)
    for read in (tracks, matrix):
        with refused("links to another file"):
            read(file)


def test_declared_sizes_are_refused_before_anything_is_read(tmp_path, saved, monkeypatch):
    header = "ncols 90000\nnrows 90000\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 1\n"
    with refused("limit|too short|Too large"):
        raster(saved(header, "a.asc"))
    empty = {"tiled": True, "sparse_ok": True, "blockxsize": 4096, "blockysize": 4096}
    place = rasterio.Affine(1, 0, 5, 0, -1, 5)
    file = tmp_path / "a.tif"
    rasterio.open(file, "w", "GTiff", 90_000, 90_000, 1, None, place, "uint8", **empty).close()
    with refused("8,100,000,000 cells, and the limit"):
        raster(file)
    store = track_files.parcels3(tmp_path / "a.zarr", RUN)
    for shape in ([10**9, 1000], [10**8, 2], [10**6, 1000]):
        for description in store.glob("*/.zarray"):
            description.write_text(
                json.dumps(json.loads(description.read_text()) | {"shape": shape})
            )
        with refused("the limit is"):
            tracks(store)
    monkeypatch.setattr(limits, "MOST_RECORDS", 50)
    with refused("records, and the limit is 50"):
        tracks(track_files.parcels4(tmp_path / "a.parquet", RUN))
    monkeypatch.setattr(limits, "MOST_PATCHES", 1)
    with refused("2 patches, and the limit is 1"):
        sites(write_shapes(tmp_path / "a.gpkg", REEFS))
    monkeypatch.setattr(limits, "MOST_DATA_BYTES", 100_000)
    with zipfile.ZipFile(file := tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.shp", bytes(200_000))
    with refused("once unpacked"):
        sites(file)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b'<?xml version="1.0"?>\n<kml xmlns="x">', "is KML"),
        (b"CDF\x05\0\0", "CDF-5"),
        (b"\x0e\x03\x13\x01", "is HDF4"),
        (b"GRIB\0\0\0\x02", "is GRIB"),
        (b"fgb\x03fgb\0", "is FlatGeobuf"),
        (b"SQLite format 3\0" + bytes(90), "not a GeoPackage"),
        (b"<!DOCTYPE html><html>", "a web page"),
        (gzip.compress(b"a,b\n1,2\n"), "is compressed"),
        (b"II*\0" + bytes(20), "a GeoTIFF, not a table"),
        (b"PAR1\x15\0", "a Parquet file, not a table"),
    ],
)
def test_other_formats_are_named(saved, content, name):
    with refused(name):
        read_sites(saved(content, "sites.dat"))


@pytest.mark.parametrize("start", ["GRIB", "PAR1", "CDF", "RDX2", "ncols", "BZh9", "fgb"])
def test_text_is_not_taken_for_them(saved, start):
    assert read_sites(saved(f"{start},id\n1,a\n2,b\n")).labels == ("a", "b")
