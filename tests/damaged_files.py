"""Feed the readers truncated and altered copies of sample files, under caps on memory and time.

`python tests/damaged_files.py COPIES SEED [SAMPLE...]` prints every outcome that is neither a value
nor a ScenarioError. Each sample has a process of its own, since a library may crash or hang.
"""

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
import numpy as np
import psutil
from sample_files import SAMPLES
from support import open_files

import propagule as pg

MOST_BYTES, MOST_SECONDS = 2**30, 5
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


def read_copies(name, scratch, copies, seed):
    """In a child process. It notes each copy's number before reading it."""
    limit = psutil.Process().memory_info().vms + MOST_BYTES
    resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
    for number in copies:
        shutil.rmtree(scratch / "copy", ignore_errors=True)
        folder = shutil.copytree(scratch / "sound", scratch / "copy")
        # A shapefile or a zarr store is several files.
        parts = sorted(part for part in folder.rglob("*") if part.is_file())
        rng = random.Random(f"{seed} {name} {number}")
        damage(rng.choice(parts), rng)
        (scratch / "reached").write_text(str(number))
        # Counted in processor time, so that a busy machine changes nothing.
        signal.setitimer(signal.ITIMER_PROF, MOST_SECONDS)
        try:
            SAMPLES[name][1](folder / name)
        except pg.ScenarioError:
            # While the error lives, as it does in a notebook, the file must be free to be mended.
            if open_files(folder):
                print(f"{name}, copy {number}: refused, and left open", flush=True)
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            ours = [frame for frame in frames if "propagule" in frame.filename] or frames
            where = f"{Path(ours[-1].filename).name}:{ours[-1].lineno}"
            print(f"{name}, copy {number}: {error!r:.150} at {where}", flush=True)


def try_sample(name, copies, seed, scratch):
    write, read = SAMPLES[name]
    (scratch / "sound").mkdir()
    write(scratch / "sound" / name)
    read(shutil.copytree(scratch / "sound", scratch / "copy") / name)
    first = 0
    while first < copies:
        if not (child := os.fork()):
            try:
                read_copies(name, scratch, range(first, copies), seed)
            except BaseException:
                traceback.print_exc(file=sys.stdout)
            sys.stdout.flush()
            os._exit(0)
        if not (status := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])):
            return
        first = int((scratch / "reached").read_text()) + 1
        ending = "took too long" if status == -signal.SIGPROF else f"crashed ({status})"
        print(f"{name}, copy {first - 1}: {ending}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable()
    for sample in sys.argv[3:] or SAMPLES:
        with tempfile.TemporaryDirectory() as scratch:
            try_sample(sample, int(sys.argv[1]), int(sys.argv[2]), Path(scratch))
