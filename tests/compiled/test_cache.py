import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import propagule
from propagule.compiled.cache_files import CacheFiles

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


def test_only_our_own_files_are_pruned_and_only_when_long_unused(tmp_path):
    key, long_ago = "0123456789abcdef01234567", time.time() - 365 * 24 * 3600
    stale = [f"old-{key}.nbc", f".killed-{key}.0123abcd.partial.nbc"]
    foreign = ["model.step-12.py311.1.nbc", f"notes-{key}.txt", "model.cpython-311.pyc"]
    for name in (*stale, *foreign, f"used-{key}.nbc"):
        (tmp_path / name).touch()
        os.utime(tmp_path / name, (long_ago, long_ago))
    (tmp_path / f"recent-{key}.nbc").touch()
    CacheFiles(tmp_path, "used").load(key)
    CacheFiles(tmp_path, "new").save(key, "code")
    kept = {f"{name}-{key}.nbc" for name in ("used", "recent", "new")}
    assert {file.name for file in tmp_path.iterdir()} == kept | {*foreign}
    assert CacheFiles(tmp_path, "new").load(key) == "code"
