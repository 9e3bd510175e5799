import os
import shutil
import subprocess
import sys
from pathlib import Path

import propagule

# One function that Python calls, and one that a program does. Both reach keys.py through a helper.
DRAWS = """
import numpy as np
from propagule.compiled.calls import Program
from propagule.compiled.elementwise import Elementwise
from propagule.streams.continuous import uniform
Program([Elementwise(uniform, out := np.zeros(1), 1, 2)]).run()
print(uniform(1, 2), out[0])
"""


def draws(cache, source=None):
    folder = source or Path(propagule.__file__).parents[1]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "PYTHONPATH": str(folder)}
    done = subprocess.run([sys.executable, "-c", DRAWS], env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    direct, linked = done.stdout.split()
    assert direct == linked
    return direct


def stored(cache):
    return {file: file.stat().st_mtime_ns for file in cache.rglob("*.nbc")}


def test_an_upgrade_never_runs_old_machine_code(tmp_path):
    copy, cache = tmp_path / "source" / "propagule", tmp_path / "cache"
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(propagule.__file__).parent, copy, ignore=ignored)
    before, keys = draws(cache, copy.parent), copy / "streams" / "keys.py"
    keys.write_text(keys.read_text().replace("0x9E3779B97F4A7C15", "0x1E3779B97F4A7C1"))
    assert draws(cache, copy.parent) != before


def test_a_sound_cache_is_used_and_a_damaged_one_is_compiled_again(tmp_path):
    before, files = draws(tmp_path), stored(tmp_path)
    assert draws(tmp_path) == before
    assert stored(tmp_path) == files
    truncated, flipped, unwritable, *_ = files
    size = truncated.stat().st_size
    os.truncate(truncated, size // 2)
    flipped.write_bytes(flipped.read_bytes()[:500] + b"????" + flipped.read_bytes()[504:])
    unwritable.unlink()
    unwritable.mkdir()
    assert draws(tmp_path) == before
    assert truncated.stat().st_size > size // 2
