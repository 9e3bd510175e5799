"""`germinated` counts all that pass from a dormant stage to an active one, and nobody else."""

import numpy as np
import pytest
from support import assert_mean, both_engines, both_populations

import propagule as pg

PATCHES = 60


def germinated(stages, engine, population, recruitment="density-independent"):
    """In one step, in each of many patches that have 40 seeds, 80 plants and room for 86."""
    history = pg.StageStructured(stages=stages)
    scenario = pg.Scenario(
        species=[
            pg.Species("other", life_history="annual", fecundity=0, initial=0),
            pg.Species("herb", life_history=history, initial={"seed": 40, "plant": 80}),
        ],
        landscape=pg.Patches(count=PATCHES, capacity=86),
        dispersal="none",
        recruitment=recruitment,
        population=population,
        steps=1,
    )
    result = pg.run(scenario, engine=engine, seed=1, observe="germinated")
    unobserved = pg.run(scenario, engine=engine, seed=1)
    assert result.stage_abundance.equals(unobserved.stage_abundance)
    assert not result.germinated.sel(species="other").any()
    return result.germinated.sel(species="herb")[0, 1].values


def assert_expected(found, population, expected, wrong):
    if population == "densities":
        np.testing.assert_allclose(found, expected)
    else:
        assert (found % 1 == 0).all()
        assert_mean(found, expected, wrong=wrong)


@both_engines
@both_populations
@pytest.mark.parametrize("further_stages", [1, 9])  # Many passages go in a table.
def test_both_ways_out_of_dormancy_count_and_none_into_it(engine, population, further_stages):
    buried = {f"buried {depth}": pg.Stage(dormant=True) for depth in range(further_stages)}
    sinking = dict.fromkeys(buried, 0.25 / further_stages)
    rising = pg.SquareWave(values=[0.5, 0.1], half_period=1)
    seed = pg.Stage(
        dormant=True,
        survival=0.8,
        wakes=sinking | {"plant": 0.25},
        becomes=sinking | {"plant": rising},
    )
    resting = {"buried 0": 0.5}
    stages = {"seed": seed, "plant": pg.Stage(wakes=resting, becomes=resting), **buried}
    # A quarter of 40 wake. Of the 20 left, 16 survive and half of those pass.
    assert_expected(germinated(stages, engine, population), population, 10 + 8, wrong=10)


@both_engines
@both_populations
def test_seeds_that_find_no_room_have_not_germinated(engine, population):
    stages = {"seed": pg.Stage(dormant=True, becomes={"plant": 0.9}), "plant": pg.Stage()}
    stages["tree"] = pg.Stage(size=2)
    np.testing.assert_allclose(germinated(stages, engine, population, "lottery"), 86 - 80)
