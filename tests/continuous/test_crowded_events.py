import numpy as np
import pytest
import xarray as xr
from hypothesis import example, given, settings
from hypothesis import strategies as st

import propagule as pg
from propagule.runs.engines import advance, fast_engine
from propagule.streams.continuous import exponential, uniform

BIRTH, DEATH, IMMIGRATION, FOUNDERS = 2.0, 1.0, 0.5, 20


def competitors(crowding, patches=1, duration=2, **keys):
    """`crowding[i][j]` is the effect of species j on species i."""
    names = [f"S{index}" for index in range(len(crowding))]
    rates = {"birth": BIRTH, "death": DEATH, "immigration": IMMIGRATION, "initial": FOUNDERS}
    species = [
        pg.Species(name, crowding=dict(zip(names, row, strict=True)), **rates)
        for name, row in zip(names, crowding, strict=True)
    ]
    return pg.Scenario(
        time="continuous",
        population="individuals",
        landscape=pg.Patches(count=patches),
        species=species,
        duration=duration,
        **keys,
    )


def gillespie(matrices, key):
    """The direct method on a stream's draws; each [patch, i, j] matrix holds for one time unit."""
    numbers, position = np.full(matrices.shape[1:3], float(FOUNDERS)), 0
    for matrix in matrices:
        time, position = 0.0, position + 1
        while True:
            effects = matrix * numbers[:, None, :]
            gains = (BIRTH + (-effects).clip(0).sum(axis=2)) * numbers + IMMIGRATION
            deaths = (DEATH + effects.clip(0).sum(axis=2)) * numbers
            summed = np.stack([gains, deaths], axis=2).cumsum()
            time += exponential(key, position) / summed[-1]
            if time > 1:
                break
            position += 3
            event = np.searchsorted(summed, uniform(key, position - 1) * summed[-1])
            numbers.flat[event // 2] += -1 if event % 2 else 1
    return numbers.T


@settings(max_examples=12, deadline=None)
@given(st.integers(1, 10), st.integers(1, 3), st.booleans(), st.integers(0, 1000))
@example(2, 1, True, 0)
@example(4, 1, True, 0)
@example(5, 1, False, 0)
@example(8, 1, True, 0)
@example(9, 1, True, 0)
@example(3, 3, True, 0)
def test_every_event_is_that_of_the_direct_method(count, patches, helping, seed):
    rng = np.random.default_rng(seed)
    matrix = rng.uniform(-0.003 * helping, 0.01, (count, count)) + 0.04 * np.eye(count)
    matrices = np.tile(matrix, (2, patches, 1, 1))
    crowding = matrix.tolist()
    # One entry differs among patches, and one, which may be the same, in time.
    matrices[:, :, -1, -1] = crowding[-1][-1] = rng.uniform(0.02, 0.1, patches).tolist()
    matrices[:, :, 0, -1] = np.array([[0.08], [0.001]])
    crowding[0][-1] = pg.SquareWave(values=(0.08, 0.001), half_period=1)
    engine = fast_engine(competitors(crowding, patches))
    engine.start(seed, 0)
    advance(engine, 2)
    assert np.array_equal(engine.abundances, gillespie(matrices, engine.stream[0]))


@pytest.mark.parametrize(("count", "patches"), [(2, 1), (6, 1), (9, 1), (3, 4)])
def test_running_sums_do_not_drift_from_those_of_a_restored_run(count, patches):
    crowding = np.random.default_rng(1).uniform(-1e-4, 3e-3, (count, count)) + 0.01 * np.eye(count)
    scenario = competitors(crowding.tolist(), patches, duration=40)
    unbroken = pg.Simulation(scenario, seed=1)
    unbroken.run(until=17)
    restored = unbroken.branch()
    xr.testing.assert_identical(restored.run(), unbroken.run())


@pytest.mark.parametrize("count", [2, 6, 9])
def test_mutualists_that_explode_are_reported(count):
    crowding = 0.05 * np.eye(count)
    crowding[-1, -1] = -0.5
    with pytest.raises(pg.RunError, match=f"'S{count - 1}' overflowed"):
        pg.run(competitors(crowding.tolist(), population_limit=500), seed=1)
