"""The first command, which compiles, and the second, which must not."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from timing import Ratio, slowdown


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
