"""The first command, which compiles, and the second, which must not."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from timing import Ratio, slowdown

# A resource that is renewed a million times faster than its consumer lives.
STIFF = """
import propagule as pg
death = pg.Sine(mean=0.3, amplitude=0.1, period=20)
consumer = pg.Species("N", attack={"R": 1e6}, conversion=1e-6, death=death, initial=1)
resources = {"R": pg.Resource(supply=2e6, loss=1e6, initial=0)}
pg.run(pg.Scenario(time="continuous", duration=100, species=[consumer], resources=resources))
"""


def ratios() -> Iterator[Ratio]:
    with tempfile.TemporaryDirectory() as cache:

        def python(*arguments: str) -> None:
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            subprocess.run(
                [sys.executable, *arguments], env=environment, capture_output=True, check=True
            )

        def run() -> None:
            python("-m", "propagule", "run", "eddies")

        def files() -> set[tuple[Path, int]]:
            return {(file, file.stat().st_mtime_ns) for file in Path(cache).rglob("*.nb?")}

        start = time.perf_counter()
        run()
        yield "seconds for the first `propagule run eddies`", time.perf_counter() - start, "≤ 20"
        compiled = files()
        ratio = slowdown(run, lambda: python("-c", "import numba, xarray"))
        yield "a later one: time against importing numba and xarray", ratio, "≤ 2"
        yield "a later one: functions compiled", len(files() - compiled), "≤ 0"

        for file, _ in files():
            file.unlink()
        start = time.perf_counter()
        python("-c", STIFF)
        yield "seconds for the first run of a stiff model", time.perf_counter() - start, "≤ 20"
