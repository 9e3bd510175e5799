"""`pg.run`, warm, on one thread and recording totals, against single-purpose programs."""

from collections.abc import Callable, Iterator
from pathlib import Path

import baselines
import numpy as np
import rivals
from timing import Ratio, best_times, slowdown

import propagule as pg


def running(scenario: pg.Scenario, **options) -> Callable[[], object]:
    options = {"seed": 1, "record": "total", "workers": 1, "progress": False} | options
    return lambda: pg.run(scenario, **options)


def ratios() -> Iterator[Ratio]:
    eddies, rng = pg.load("eddies"), np.random.default_rng(1)
    ours, two_threads, tuned, script = best_times(
        running(eddies, replicates=200),
        running(eddies, replicates=200, workers=2),
        lambda: [baselines.eddies_numba(rng) for _ in range(200)],
        lambda: baselines.eddies_numpy(1),
    )
    yield "eddies: time against tuned numba", ours / tuned, "≤ 1"
    yield "eddies: speed against NumPy", 200 * script / ours, "≥ 15"
    yield "eddies: two threads' speed against one", ours / two_threads, "≥ 1.7"

    own = pg.load_plugin(Path(__file__).parents[1] / "examples" / "recruitment_rule.py").scenario
    ratio = slowdown(running(own, replicates=200), running(eddies, replicates=200))
    yield "a user's rule: time against a built-in", ratio, "≤ 1.5"

    ratio = slowdown(lambda: baselines.patchy_lottery_numpy(1), running(pg.load("patchy-lottery")))
    yield "patchy-lottery: speed against NumPy", ratio, "≥ 3"

    plants = pg.load("metacommunity")
    ratio = slowdown(
        lambda: [rivals.metacommunity_numpy(plants, x) for x in range(20)],
        running(plants, replicates=20),
    )
    yield "metacommunity: speed against NumPy", ratio, "≥ 2"

    fish = eddies.with_values({"population": "individuals", "steps": 300})
    agents, fast, bare = best_times(
        running(fish, engine="agents"),
        running(fish),
        lambda: rivals.eddies_bare_mesa(1, 300),
        rounds=3,
    )
    yield "individuals: the fast path's speed against the agents", agents / fast, "≥ 100"
    yield "individuals: the agents' time against bare Mesa", agents / bare, "≤ 1.5"
