"""Feed the readers truncated and altered copies of sample files, under caps on memory and time.

`python tests/damaged_files.py COPIES SEED [SAMPLE...]` prints every outcome that is neither a value
nor a ScenarioError. Each sample has a process of its own, since a library may crash or hang.
"""

import contextlib
import io
import json
import logging
import os
import random
import resource
import shutil
import signal
import sys
import tempfile
import traceback
import warnings
import zipfile
from pathlib import Path

import h5py
import networkx as nx
import numpy as np
import pandas as pd
import psutil
import r_files
import scipy.io
import xarray as xr
from scipy import sparse
from support import open_files

import propagule as pg
from propagule.readers import read_connectivity, read_draws, read_series, read_sites
from propagule.readers.description import describe

MOST_BYTES, MOST_SECONDS = 2**30, 5
STORED = Path(__file__).with_name("compatibility") / "files"
SHARES = np.array([[0.1, 0.2, 0], [0.3, 0, 0.4], [0, 0.5, 0.25]])
SITES = pd.DataFrame({"id": list("abc"), "lon": [1, 2.5, 3], "lat": [4, 5, 6.5], "capacity": 10})
SERIES = pd.DataFrame({"date": pd.date_range("1990-01", periods=4, freq="MS"), "sst": [1, 2, 3, 2]})
PIECES = [
    *(piece.encode() for piece in ',;\t "\n\r#.-=[]{}<>:/é'),
    *(b"NA", b"1e999", b"-1", b"nan", b"9" * 30, b"null", b"true", b"[]", b"{}", b'""'),
    *(b"\0", b"\xff", b"\0" * 8, b"\xff" * 8, b"\xff\xff\xff\x7f", b"\x7f\xff\xff\xff", b"\x80"),
]


def altered(data, rng):
    """Cut short, or with a few stretches written over, put in or taken out."""
    if rng.random() < 0.2:
        return data[: rng.randrange(len(data) + 1)]
    # Much of a binary file is padding, which nothing reads.
    used = [place for place, byte in enumerate(data) if byte] or [0]
    for _ in range(rng.randint(1, 3)):
        piece = rng.choice([rng.choice(PIECES), rng.randbytes(1)])
        keeps_length = b"\0" in data or rng.random() < 0.5
        at, cut = rng.choice(used), len(piece) if keeps_length else rng.randint(0, 8)
        data = data[:at] + piece + data[at + cut :]
    return data


def damage(file, rng):
    """Half the time a container stays sound and its contents do not, to get past its checks."""
    inside = rng.random() < 0.5
    if inside and zipfile.is_zipfile(file):
        with (
            zipfile.ZipFile(io.BytesIO(file.read_bytes())) as old,
            zipfile.ZipFile(file, "w") as new,
        ):
            chosen = rng.choice(old.namelist())
            for name in old.namelist():
                new.writestr(
                    name, altered(old.read(name), rng) if name == chosen else old.read(name)
                )
    elif inside and h5py.is_hdf5(file):
        with h5py.File(file, "r+") as stored:
            _edit(stored, rng)
    elif inside and file.suffix == ".geojson":
        file.write_text(json.dumps(_with_another_value(json.loads(file.read_text()), rng)))
    else:
        file.write_bytes(altered(file.read_bytes(), rng))


def _edit(stored, rng):
    """Remove or change one attribute or array."""
    own = [key for key in stored.attrs if not key.startswith("_")]
    if own and rng.random() < 0.6:
        key = rng.choice(own)
        text = altered(str(stored.attrs[key]).encode(), rng).replace(b"\0", b"").decode("latin-1")
        del stored.attrs[key]
        if rng.random() < 0.8:
            stored.attrs[key] = rng.choice([text, text, "[]", "{}", "[1]", -1, 0.5, [1, 2]])
        return
    array = stored[name := rng.choice(list(stored))]
    if rng.random() < 0.5 or getattr(array, "dtype", np.dtype("O")).kind not in "iuf":
        del stored[name]
    else:
        array[...] = np.array(rng.choice([-1, 0, 99, 2**31 - 1])).astype(array.dtype)


def _with_another_value(value, rng):
    if not (isinstance(value, dict | list) and value and rng.random() < 0.85):
        return rng.choice([None, True, -1, 1e308, 10**400, "", "a", [], {}, [[1]], [1, "a"]])
    key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
    value[key] = _with_another_value(value[key], rng)
    return value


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


def read_copies(name, file, sound, copies, seed):
    """In a child process. It notes each copy's number before reading it."""
    limit = psutil.Process().memory_info().vms + MOST_BYTES
    resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
    for number in copies:
        file.unlink(missing_ok=True)
        file.write_bytes(sound)
        damage(file, random.Random(f"{seed} {name} {number}"))
        file.with_name("reached").write_text(str(number))
        # Counted in processor time, so that a busy machine changes nothing.
        signal.setitimer(signal.ITIMER_PROF, MOST_SECONDS)
        try:
            SAMPLES[name][1](file)
        except pg.ScenarioError:
            # While the error lives, as it does in a notebook, the file must be free to be mended.
            if open_files(file.parent):
                print(f"{name}, copy {number}: refused, and left open", flush=True)
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            ours = [frame for frame in frames if "propagule" in frame.filename] or frames
            where = f"{Path(ours[-1].filename).name}:{ours[-1].lineno}"
            print(f"{name}, copy {number}: {error!r:.150} at {where}", flush=True)


def try_sample(name, copies, seed, folder):
    write, read = SAMPLES[name]
    write(file := folder / name)
    sound, first = file.read_bytes(), 0
    read(file)
    while first < copies:
        if not (child := os.fork()):
            try:
                read_copies(name, file, sound, range(first, copies), seed)
            except BaseException:
                traceback.print_exc(file=sys.stdout)
            sys.stdout.flush()
            os._exit(0)
        if not (status := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])):
            return
        first = int(file.with_name("reached").read_text()) + 1
        ending = "took too long" if status == -signal.SIGPROF else f"crashed ({status})"
        print(f"{name}, copy {first - 1}: {ending}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable()
    for sample in sys.argv[3:] or SAMPLES:
        with tempfile.TemporaryDirectory() as scratch:
            try_sample(sample, int(sys.argv[1]), int(sys.argv[2]), Path(scratch))
