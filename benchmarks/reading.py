"""How the cost of reading an edge list grows from 500,000 rows to 5 million.

Run as ``python benchmarks/reading.py``. Linear growth gives ratios of 10.
"""

import multiprocessing
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import psutil

LINKS_PER_PATCH = 100


def write_edge_list(path: Path, rows: int) -> None:
    """A coast on which each patch sends larvae to the next hundred."""
    patches = rows // LINKS_PER_PATCH
    random = np.random.default_rng(1)
    with path.open("w") as stream:
        stream.write("from,to,probability\n")
        for source in range(patches):
            shares = (random.random(LINKS_PER_PATCH) / LINKS_PER_PATCH).tolist()
            stream.writelines(
                f"reef{source},reef{(source + step) % patches},{share:.6g}\n"
                for step, share in enumerate(shares)
            )


def cost(path: Path) -> tuple[float, float]:
    """The processor seconds and the peak extra bytes of one reading."""
    from propagule.readers import read_connectivity

    process, done = psutil.Process(), threading.Event()
    sizes = [process.memory_info().rss]

    def watch() -> None:
        while not done.wait(0.005):
            sizes.append(process.memory_info().rss)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        start = time.thread_time()
        read_connectivity(path, sources="from")
        seconds = time.thread_time() - start
    finally:
        done.set()
        watcher.join()
    return seconds, max(sizes) - sizes[0]


def costs() -> dict[int, tuple[float, float]]:
    """The cost at each size, each in a new process so that memory starts afresh."""
    measured = {}
    with tempfile.TemporaryDirectory() as folder:
        for rows in (500_000, 5_000_000):
            path = Path(folder) / "edges.csv"
            write_edge_list(path, rows)
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                measured[rows] = pool.submit(cost, path).result()
    return measured


def _ratios(measured: dict[int, tuple[float, float]]) -> dict[str, float]:
    small, large = measured.values()
    return {"time": large[0] / small[0], "memory": large[1] / small[1]}


def ratios() -> dict[str, float]:
    """The time and the memory for 5 million rows, over those for 500,000."""
    return _ratios(costs())


if __name__ == "__main__":
    results = costs()
    for size, (duration, peak) in results.items():
        print(f"{size:>9,} rows: {duration:5.1f} s, {peak / 2**20:5.0f} MiB")
    for measure, ratio in _ratios(results).items():
        print(f"{measure} ratio: {ratio:.1f}")
