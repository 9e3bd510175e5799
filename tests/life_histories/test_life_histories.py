from typing import ClassVar

import networkx as nx
import numpy as np
import pytest
from support import assert_mean, both_engines, both_populations, one_species, refused

import propagule as pg

LEFKOVITCH = np.array([[0.2, 1.1, 3.0], [0.3, 0.4, 0.1], [0.05, 0.35, 0.8]])
LESLIE = np.array([[0.1, 1.2, 2.5], [0.5, 0, 0], [0, 0.7, 0]])
STAGES = {
    "juvenile": {"survival": 0.6, "becomes": {"adult": 0.25}},
    "adult": {"survival": 0.9, "fecundity": 2},
}


class Biennial(pg.LifeHistory, kind="test-biennial"):
    needs: ClassVar = ("fecundity",)
    overwintering: pg.Probability

    def life_cycle(self):
        return {
            "rosette": pg.Stage(survival=self.overwintering, becomes={"flower": 0.9}),
            "flower": pg.Stage(fecundity=1, survival=0),
        }


@both_engines
@pytest.mark.parametrize(
    ("rates", "matrix"),
    [
        ({"life_history": pg.Lefkovitch(matrix=LEFKOVITCH)}, LEFKOVITCH),
        ({"life_history": pg.Leslie(matrix=LESLIE)}, LESLIE),
        ({"life_history": pg.StageStructured(stages=STAGES)}, [[0.45, 2], [0.15, 0.9]]),
        (
            {
                "life_history": pg.AgeStructured(maturity=2),
                "fecundity": 3,
                "mortality": 0.2,
                "harvest": 0.5,
            },
            [[0, 0, 3], [0.8, 0, 0], [0, 0.8, 0.4]],
        ),
        (
            {"life_history": pg.SeedBank(germination=0.3, seed_survival=0.8), "fecundity": 2},
            [[0.3 * 2 + 0.7 * 0.8]],
        ),
        (
            {
                "life_history": {"kind": "test-biennial", "overwintering": 0.8},
                "fecundity": 1.2,
                "initial": {"rosette": 1},
            },
            [[0.08, 1.2], [0.72, 0]],
        ),
    ],
)
def test_growth_is_the_dominant_eigenvalue(engine, rates, matrix):
    result = pg.run(one_species(steps=300, **{"mortality": 0} | rates), engine=engine, seed=1)
    total = result.total.values[0, :, 0]
    assert total[-1] / total[-2] == pytest.approx(np.linalg.eigvals(matrix).real.max(), rel=1e-9)
    assert result.abundance.dims == ("replicate", "time", "patch", "species")
    np.testing.assert_allclose(result.stage_abundance.sum("stage"), result.abundance)


@both_engines
def test_individuals_follow_the_matrix_on_average(engine):
    history = pg.Lefkovitch(matrix=LEFKOVITCH, names=("a", "b", "c"))
    scenario = one_species(
        patches=1500, steps=2, mortality=0, life_history=history, initial={"a": 4, "b": 3}
    )
    result = pg.run(scenario.with_values({"population": "individuals"}), engine=engine, seed=1)
    expected = LEFKOVITCH @ LEFKOVITCH @ [4, 3, 0]
    for stage, mean in zip("abc", expected, strict=True):
        assert_mean(result.stage_abundance.sel(time=2, stage=stage), mean, wrong=1.2 * mean)


@both_engines
def test_seeds_neither_compete_nor_suffer_the_plants_mortality(engine):
    bank = pg.SeedBank(germination=pg.SquareWave(values=[0.5, 0], half_period=1), seed_survival=0.8)
    rule = {"recruitment": pg.BevertonHolt(b=0.1, competitors="adults")}
    scenario = one_species(steps=2, fecundity=6, initial=100, life_history=bank, scenario=rule)
    np.testing.assert_allclose(
        pg.run(scenario, engine=engine, seed=1).total[0, :, 0], [100, 90, 72]
    )


@both_engines
def test_immigrants_are_added_after_settlement(engine):
    scenario = one_species(steps=1, settlement=0.5, immigration=3)
    assert pg.run(scenario, engine=engine, seed=1).total[0, 1, 0] == 8


@both_engines
def test_reserves_are_spared_the_harvest(engine):
    harvest = pg.ByPatch(values={1: 0}, default=0.25)
    scenario = one_species(patches=3, steps=1, fecundity=0, mortality=0.2, harvest=harvest)
    np.testing.assert_allclose(
        pg.run(scenario, engine=engine, seed=1).abundance[0, 1, :, 0], [6, 8, 6]
    )


@both_engines
@both_populations
@pytest.mark.parametrize(
    ("moves_to", "shares"), [("neighbours", [0.6, 0.3, 0.1]), ("anywhere", [0.68, 0.08, 0.24])]
)
def test_adults_move_and_none_is_lost(engine, population, moves_to, shares):
    graph = nx.DiGraph([(0, 1, {"weight": 3}), (0, 2, {"weight": 1})])
    parts = {"landscape": pg.Network(graph, capacity=[1, 1, 3]), "population": population}
    rates = {"fecundity": 0, "mortality": 0, "movement": 0.4, "moves_to": moves_to}
    scenario = one_species(steps=4, initial=[4000, 0, 0], scenario=parts, **rates)
    result = pg.run(scenario, engine=engine, seed=1)
    np.testing.assert_allclose(result.total, 4000)
    errors = np.sqrt(4000 * np.multiply(shares, np.subtract(1, shares))) * (
        population == "individuals"
    )
    assert (
        abs(result.abundance.values[0, 1, :, 0] - np.multiply(shares, 4000)) < 4 * errors + 1e-9
    ).all()


@both_engines
@both_populations
def test_disturbance_empties_its_share_of_patches(engine, population):
    keys = {"disturbance": {"probability": 0.3}, "population": population}
    scenario = one_species(
        patches=2000, steps=1, fecundity=0, mortality=0, initial=2, scenario=keys
    )
    left = pg.run(scenario, engine=engine, seed=1).abundance.values[0, 1]
    assert set(left.ravel()) == {0, 2}
    assert_mean(left == 0, 0.3, wrong=0.37)


@both_engines
@both_populations
def test_a_species_enters_at_its_step(engine, population):
    scenario = one_species(
        fecundity=0, mortality=0, introduced=3, scenario={"population": population}
    )
    assert list(pg.run(scenario, engine=engine, seed=1).total.values[0, :, 0]) == [
        0,
        0,
        0,
        10,
        10,
        10,
    ]


@both_engines
def test_immigrants_wait_for_the_introduction(engine):
    scenario = one_species(steps=3, initial=0, immigration=2, introduced=2)
    assert list(pg.run(scenario, engine=engine, seed=1).total.values[0, :, 0]) == [0, 0, 0, 2]


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        (
            {"life_history": {"kind": "stages", "stages": {"a": {"becomes": {"b": 1}}}}},
            "not another stage",
        ),
        ({"life_history": {"kind": "lefkovitch", "matrix": LEFKOVITCH.T}}, "stages of origin"),
        (
            {"life_history": {"kind": "stages", "stages": STAGES}, "initial": {"adlt": 1}},
            "mean 'adult'",
        ),
        ({"movement": 0.1}, "needs edges"),
        ({"birth": 1}, 'belongs to time = "continuous"'),
        ({"initial": 0.5, "scenario": {"population": "individuals"}}, "whole number"),
    ],
)
def test_bad_life_histories(rates, message):
    with refused(message):
        one_species(**rates)
