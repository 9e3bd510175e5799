"""Sweeps, such as figure 5a of Berkley et al. (2010), against as many plain replicates."""

from collections.abc import Iterator

import numpy as np
from timing import Ratio, slowdown

import propagule as pg

GRID = {
    "species.B.fecundity": 0.1818 * np.linspace(0.8, 1, 21),
    "species.B.spawning": [[start, start + 30] for start in np.linspace(0, 30, 21)],
}


def ratios() -> Iterator[Ratio]:
    eddies = pg.load("eddies")
    for workers, threads in ((1, "one thread"), (2, "two threads")):
        options = {"seed": 1, "record": "total", "workers": workers, "progress": False}
        ratio = slowdown(
            lambda options=options: pg.sweep(eddies, GRID, replicates=5, **options),
            lambda options=options: pg.run(eddies, replicates=21 * 21 * 5, **options),
            rounds=3,
        )
        yield f"a 21 × 21 × 5 sweep: time against replicates, {threads}", ratio, "≤ 1.5"

    lottery = pg.load("lottery")
    grid = {
        "species.*.mortality": np.linspace(0.1, 0.6, 64),
        "species.B.fecundity.median": np.linspace(1.2, 2.2, 64),
    }
    options = {"seed": 1, "record": "total", "workers": 1, "progress": False}
    ratio = slowdown(
        lambda: pg.sweep(lottery, grid, replicates=5, **options | {"record": "final"}),
        lambda: pg.run(
            lottery.with_values({"record_every": 1000}), replicates=64**2 * 5, **options
        ),
        rounds=3,
    )
    yield "a 64 × 64 × 5 sweep of one patch: time against replicates", ratio, "≤ 3"
