"""Rows that sum above 1 are a fault in dispersal, and none in a neighbourhood."""

import numpy as np
import pytest

import propagule as pg

WEIGHTS = np.array([[1, 0.5], [0, 1]])


class Doubling(pg.Dispersal):
    def connectivity(self, landscape, season):
        return WEIGHTS


class DoublingLater(pg.Dispersal):
    def connectivity(self, landscape, season):
        return WEIGHTS if season.rng.random() < 2 and season.step >= 2 else np.eye(2)


def two_patches(**values):
    mortality = pg.Pathogen(background=0, virulence=0.1) if "neighbourhood" in values else 0
    return pg.Scenario(
        landscape=pg.Patches(count=2),
        species=[pg.Species("A", fecundity=0, mortality=mortality, initial=[2, 4])],
        **{"recruitment": "density-independent", "dispersal": "none", "steps": 4} | values,
    )


@pytest.mark.parametrize("mode", [lambda: pg.Matrix(WEIGHTS, sources="rows"), Doubling])
def test_only_dispersal_is_warned_of(mode):
    weights = mode()
    survivors = pg.run(two_patches(neighbourhood=weights), workers=1).abundance.sel(time=1)
    assert survivors.values.ravel() == pytest.approx([2 * np.exp(-0.2), 4 * np.exp(-0.5)])
    with pytest.warns(pg.ScenarioWarning, match="sum above 1, up to 1.5"):
        two_patches(neighbourhood=weights, dispersal=weights)


def test_a_matrix_is_warned_of_once():
    with pytest.warns(pg.ScenarioWarning, match="sum above 1"):
        scenario = two_patches(dispersal=pg.Matrix(WEIGHTS, sources="rows"))
    assert scenario.with_values({"steps": 2}).steps == 2


@pytest.mark.parametrize("engine", ["fast", "agents"])
def test_a_mode_that_goes_wrong_in_a_later_step_is_warned_of_then(engine):
    scenario = two_patches(dispersal=DoublingLater()).with_values({"species.A.fecundity": 1})
    with pytest.warns(pg.ScenarioWarning, match="DoublingLater.* for patch 0") as caught:
        pg.run(scenario, engine=engine, seed=1, workers=1)
    assert len(caught) == 1
