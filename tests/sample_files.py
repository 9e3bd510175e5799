"""A small sound file for each reader that we wrote, and how to read it."""

import contextlib
import json
import shutil
from pathlib import Path

import h5py
import networkx as nx
import numpy as np
import pandas as pd
import r_files
import rasterio
import scipy.io
import shapely
import track_files
import xarray as xr
from map_files import write_raster, write_shapes
from scipy import sparse

import propagule as pg
from propagule.readers import (
    SiteTable,
    count_tracks,
    read_connectivity,
    read_draws,
    read_field,
    read_series,
    read_sites,
)
from propagule.readers.description import describe

STORED = Path(__file__).with_name("compatibility") / "files"
SHARES = np.array([[0.1, 0.2, 0], [0.3, 0, 0.4], [0, 0.5, 0.25]])
SITES = pd.DataFrame({"id": list("abc"), "lon": [1, 2.5, 3], "lat": [4, 5, 6.5], "capacity": 10})
SERIES = pd.DataFrame({"date": pd.date_range("1990-01", periods=4, freq="MS"), "sst": [1, 2, 3, 2]})
ONES = np.ones((4, 4), np.uint8)
REEFS = [shapely.box(0, 0, 1, 1), shapely.box(2, 0, 3, 1)]
TRACKS = track_files.drift(particles=10)
WARMTH = xr.Dataset(
    {"sst": (("time", "lat", "lon"), np.arange(8.0).reshape(2, 2, 2))},
    {
        "time": ("time", [0, 1], {"units": "days since 2001-01-01"}),
        "lat": [-20.0, -18],
        "lon": [146.0, 148],
    },
)


def matrix(file):
    assert np.isfinite(read_connectivity(file, sources="rows").mean().data).all()


def edges(file):
    assert np.isfinite(read_connectivity(file, sources="from").mean().data).all()


def sites(file):
    positions = read_sites(file).positions
    assert positions is None or np.isfinite(positions).all()
    pg.Sites(file=file).adjacency.sum()


def series(file):
    assert np.isfinite(read_series(file).values).all()


def field(file):
    site = SiteTable(("a",), np.array([[147.7, -18.3]]), True, {})
    assert np.isfinite(read_field(file, site).values).all()


def raster(file):
    assert np.isfinite(pg.Raster(file=file, capacity="value").capacities).all()


def tracks(file):
    reefs = SiteTable(tuple("ABCDE"), track_files.SITES, True, {})
    counted = count_tracks(file, reefs, radius=5, competency=(2, 4))
    assert np.isfinite(counted.connectivity().mean().data).all()


def inspected(read):
    def both(file):
        with contextlib.suppress(pg.ScenarioError):
            describe(file, None, {})
        read(file)

    return both


def result(file):
    found = pg.load_result(file)
    with contextlib.suppress(pg.ScenarioError):
        pg.load(file)
    if isinstance(found, xr.Dataset):
        found.load()
        pg.load(found)


def model(file):
    pg.Simulation.restore(file)


def checkpoint(file):
    scenario = STORED / "checkpoint-1.toml"
    pg.sweep(
        scenario, {"steps": [2, 3]}, seed=1, workers=1, engine="agents", out=file.with_suffix("")
    )


def write_checkpoint(file):
    class Stopped(Exception):
        pass

    def stop(*_):
        raise Stopped

    from propagule.runs import storage

    saving, storage.save_result = storage.save_result, stop
    with contextlib.suppress(Stopped):
        checkpoint(file)
    storage.save_result = saving


def write_individuals(file):
    species = [pg.Species("N", birth=1, death=1, initial=3)]
    scenario = pg.Scenario(time="continuous", population="individuals", species=species, duration=2)
    simulation = pg.Simulation(scenario, engine="agents", seed=1)
    simulation.advance(0.5)
    simulation.save(file)


def write_matlab_73(file):
    with h5py.File(file, "w", userblock_size=512) as stored:
        stored["m"] = SHARES.T
        stored["m"].attrs["MATLAB_class"] = np.bytes_("double")
    with file.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def write_geojson(file):
    features = [
        {
            "type": "Feature",
            "properties": {"id": site.id, "capacity": 10},
            "geometry": {"type": "Point", "coordinates": [site.lon, site.lat]},
        }
        for site in SITES.itertuples()
    ]
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}
    file.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))


def write_graphml(file):
    graph = nx.Graph([("a", "b", {"weight": 2.0}), ("b", "c", {"weight": 3.0})])
    for site in SITES.itertuples():
        graph.add_node(site.id, x=site.lon, y=site.lat, capacity=10)
    nx.write_graphml(graph, file)


def write_posterior(file):
    draws = {"a": (("chain", "draw"), SHARES), "b": (("chain", "draw", "k"), np.ones((3, 3, 2)))}
    xr.Dataset(draws, {"k": ["x", "y"]}).to_netcdf(file, group="posterior", engine="h5netcdf")


def write_geotiff(file):
    place = rasterio.Affine(2, 0, 140, 0, -2, -10)
    with rasterio.open(file, "w", "GTiff", 5, 6, 2, "EPSG:4326", place, "float32") as bands:
        bands.write(np.ones((2, 6, 5), "f4"))


def netcdf(engine):
    labels = {"release": list("abc"), "settle": list("abc")}
    return lambda file: xr.Dataset({"m": (tuple(labels), SHARES)}, labels).to_netcdf(
        file, engine=engine
    )


def text(contents):
    return lambda file: file.write_text(contents)


def copy_of(source):
    return lambda file: shutil.copyfile(source, file)


def r_file(value):
    return lambda file: file.write_bytes(r_files.rds(value, bytes))


LABELLED = pd.DataFrame(SHARES, list("abc"), list("abc"))
STAN = "# model = m\n#  save_warmup = 1\n#  num_warmup = 1\n#  thin = 1\nlp__,a,b.1,b.2\n0,1,2,3\n"
R_SITES = r_files.frame(3, id=list("abc"), lon=[1.0, 2, 3], lat=[4.0, 5, 6])
# By file name: how to write it, and how to read it.
DATA = {
    "matrix.csv": (LABELLED.to_csv, matrix),
    "matrix.xlsx": (LABELLED.to_excel, matrix),
    "matrix.npy": (lambda file: np.save(file, SHARES), matrix),
    "matrix.npz": (lambda file: np.savez(file, m=np.stack([SHARES] * 2)), matrix),
    "sparse.npz": (lambda file: sparse.save_npz(file, sparse.csr_array(SHARES)), matrix),
    "matrix.mat": (lambda file: scipy.io.savemat(file, {"fish": {"m": SHARES}}), matrix),
    "sparse.mat": (lambda file: scipy.io.savemat(file, {"m": sparse.csc_array(SHARES)}), matrix),
    "matrix-4.mat": (lambda file: scipy.io.savemat(file, {"m": SHARES}, format="4"), matrix),
    "matrix-73.mat": (write_matlab_73, matrix),
    "matrix-3.nc": (netcdf("scipy"), matrix),
    "matrix-4.nc": (netcdf("h5netcdf"), matrix),
    "matrix.rds": (r_file(r_files.r(SHARES.ravel().tolist(), dim=[3, 3])), matrix),
    "edges.csv": (text("from,to,share\n1,2,0.5\n2,1,0.25\n3,1,0.1\n"), edges),
    "sites.csv": (lambda file: SITES.to_csv(file, index=False, sep=";", decimal=","), sites),
    "sites.xlsx": (lambda file: SITES.to_excel(file, index=False), sites),
    "sites.geojson": (write_geojson, sites),
    "sites.graphml": (write_graphml, sites),
    "sites.rds": (r_file(R_SITES), sites),
    "series.csv": (lambda file: SERIES.to_csv(file, index=False), series),
    "series.xlsx": (lambda file: SERIES.to_excel(file, index=False), series),
    "months.txt": (text("Title\nyear jan feb mar\n1990 1 2 3\n"), series),
    "stan.csv": (text(f"{STAN}# Adaptation terminated\n1,2,3,4\n2,3,4,5\n"), read_draws),
    "posterior.csv": (
        text('".chain",".draw","a","b[1]","b[2]"\n1,1,2,3,4\n1,2,3,4,5\n'),
        read_draws,
    ),
    "posterior.nc": (write_posterior, read_draws),
    "sites.RData": (lambda file: file.write_bytes(r_files.workspace(bytes, a=R_SITES)), sites),
    "reefs.shp": (lambda file: write_shapes(file, REEFS, name=["a", "b"]), sites),
    "reefs.gpkg": (lambda file: write_shapes(file, REEFS, name=["a", "b"]), sites),
    "habitat.tif": (lambda file: write_raster(file, ONES, compress="deflate"), raster),
    "habitat.asc": (lambda file: write_raster(file, ONES), raster),
    "ichthyop.nc": (lambda file: track_files.ichthyop(file, TRACKS), tracks),
    "opendrift.nc": (lambda file: track_files.opendrift(file, TRACKS), tracks),
    "parcels.zarr": (lambda file: track_files.parcels3(file, TRACKS), tracks),
    "parcels.parquet": (lambda file: track_files.parcels4(file, TRACKS), tracks),
    "field-3.nc": (lambda file: WARMTH.to_netcdf(file, engine="scipy"), field),
    "field-4.nc": (
        lambda file: WARMTH.to_netcdf(file, engine="h5netcdf", encoding={"sst": {"zlib": True}}),
        field,
    ),
    "field.tif": (write_geotiff, field),
    "field.npy": (lambda file: np.save(file, np.ones((1, 3))), field),
    "long.csv": (text("year,site,sst\n2001,a,1.5\n2001,b,2\n2002,a,3\n2002,b,4\n"), field),
    "wide.csv": (text("site,2001,2002\na,1.5,3\nb,2,4\n"), field),
    "across.csv": (text("date,a,b\n2001-01,1.5,3\n2001-02,2,4\n"), field),
    "cells.csv": (text("time,lat,lon,v\n1,-18,148,1\n1,-18,146,2\n2,-18,148,3\n"), field),
}
SAMPLES = {name: (write, inspected(read)) for name, (write, read) in DATA.items()} | {
    **{
        f"{name}.toml": (copy_of(pg.bundled()[name]), pg.load)
        for name in ("eddies", "desert-annuals", "diamond-web", "noisy-sink")
    },
    **{
        f"{name}-1.nc": (copy_of(STORED / f"{name}-1.nc"), result)
        for name in ("result", "sweep", "invasion-graph")
    },
    "model-fast-1.nc": (copy_of(STORED / "model-fast-1.nc"), model),
    "model-agents-1.nc": (copy_of(STORED / "model-agents-1.nc"), model),
    "individuals.nc": (write_individuals, model),
    "sweep.nc.checkpoint": (write_checkpoint, checkpoint),
}
