"""Thousands of replicates of one patch, against NumPy scripts that go across replicates."""

from collections.abc import Iterator

import numpy as np
from speed import running
from timing import Ratio, slowdown

import propagule as pg

# Replicates, and steps.
SIZES = ((200, 4000), (2000, 500), (2000, 1000), (20_000, 200))


def lottery_numpy(replicates: int, steps: int) -> float:
    """The bundled `lottery`: the first species' final abundance, averaged."""
    rng, share = np.random.default_rng(1), np.full(replicates, 0.5)
    for _ in range(steps):
        common, a, b = rng.standard_normal((3, replicates)) * 0.32**0.5
        larvae = share * np.exp(0.7 + common + a), (1 - share) * np.exp(0.5 + common + b)
        share = 0.75 * share + 0.25 * larvae[0] / (larvae[0] + larvae[1])
    return 1000 * share.mean()


def seed_banks_numpy(replicates: int, steps: int) -> float:
    """The same for `desert-annuals`."""
    rng, seeds = np.random.default_rng(1), np.full((2, replicates), 1000.0)
    for _ in range(steps):
        germination = 1 / (1 + 4 * np.exp(rng.standard_normal(seeds.shape) * 2**0.5))
        plants = germination * seeds
        seeds = 0.85 * (seeds - plants) + [[20], [17]] * plants / (1 + 0.01 * plants.sum(0))
    return seeds[0].mean()


def speed_against(script, name: str, replicates: int, steps: int) -> float:
    scenario = pg.load(name).with_values({"steps": steps, "record_every": steps})
    ours = running(scenario, replicates=replicates)
    finals = ours().total[:, -1, 0].to_numpy()
    error = finals.std() * (2 / replicates) ** 0.5
    assert abs(finals.mean() - script(replicates, steps)) < 4 * error, "the programs disagree"
    return slowdown(lambda: script(replicates, steps), ours)


def ratios() -> Iterator[Ratio]:
    for name, script in (("lottery", lottery_numpy), ("desert-annuals", seed_banks_numpy)):
        for replicates, steps in SIZES:
            label = f"{name}, {replicates:,} × {steps:,} steps: speed against NumPy"
            yield label, speed_against(script, name, replicates, steps), "≥ 3"

    sink = pg.load("noisy-sink").with_values({"duration": 500, "burn_in": 0, "record_every": 500})

    def one_by_one() -> None:
        for replicate in range(64):
            pg.Simulation(sink, seed=1, replicate=replicate).advance(500)

    ratio = slowdown(one_by_one, running(sink, replicates=64), rounds=2)
    yield "continuous time: speed in lanes against one at a time", ratio, "≥ 3"
