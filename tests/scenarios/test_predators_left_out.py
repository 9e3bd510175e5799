"""A predator that the recruitment rule leaves out competes with nobody."""

import math

import numpy as np
import pytest

import propagule as pg

ATTACK, WASPS = 0.02, 10
# Nicholson and Bailey: the hosts that escape lay 3 eggs each, and each of the rest gives a wasp.
EGGS = 3 * 40 * math.exp(-ATTACK * WASPS)
YOUNG_WASPS = 40 * -math.expm1(-ATTACK * WASPS)
MATRIX = [[1, 0.5], [0.25, 1]]


def web(recruitment, **wasp):
    annual = {"life_history": "annual"}
    species = [
        pg.Species("wasp", attack={"host": ATTACK}, initial=WASPS, **annual, **wasp),
        pg.Species("host", fecundity=3, initial=40, **annual),
        pg.Species("rival", fecundity=2, initial=30, **annual),
    ]
    return pg.Scenario(species=species, recruitment=recruitment, steps=1)


def after_a_step(scenario, engine="fast"):
    return pg.run(scenario, engine=engine, workers=1).total.values[0, -1]


def expected(wasps=YOUNG_WASPS):
    return [wasps, EGGS / (1 + 0.01 * (EGGS + 30)), 60 / (1 + 0.01 * (60 + 0.25 * EGGS))]


@pg.recruitment_rule("crowded-without-predators")
def Own(settlers, competing_settlers, strength):
    return settlers / (1 + strength * competing_settlers)


B = {"host": 0.01, "rival": 0.01}
TABLE = {"host": {"rival": 0.5}, "rival": {"host": 0.25}}


@pytest.mark.parametrize("engine", ["fast", "agents"])
@pytest.mark.parametrize(
    "rule",
    [
        pg.BevertonHolt(b=0.01, competition=MATRIX),
        pg.BevertonHolt(b=B, a={"host": 1, "rival": 1}, competition=TABLE),
        pg.BevertonHolt(b=B, competition=[[0, 0, 0], [0, 1, 0.5], [0, 0.25, 1]]),
        Own(strength=0.01, competition=MATRIX),
    ],
)
def test_it_neither_crowds_nor_is_crowded(rule, engine):
    assert after_a_step(web(rule), engine) == pytest.approx(expected())


@pytest.mark.parametrize("strengths", [B | {"wasp": 0.1}, [0.1, 0.01, 0.01]])
def test_one_with_a_strength_of_its_own_crowds_itself(strengths):
    rule = pg.BevertonHolt(b=strengths, competition=MATRIX)
    assert after_a_step(web(rule)) == pytest.approx(expected(YOUNG_WASPS / (1 + 0.1 * YOUNG_WASPS)))


@pytest.mark.parametrize(
    "rule",
    [
        pg.BevertonHolt(b={"host": 0.01, "wasp": 0}),
        pg.BevertonHolt(b=B, competition={"wasp": {"wasp": 1}}),
        pg.BevertonHolt(b=B, competition=np.eye(3)),
        Own(strength=B),
    ],
)
def test_a_value_that_would_matter_is_still_asked_for(rule):
    with pytest.raises(pg.ScenarioError, match="has no value for"):
        web(rule)


def test_one_strength_for_all_still_makes_it_a_competitor_but_says_so():
    with pytest.warns(pg.ScenarioWarning, match="'wasp' eats 'host', and also counts"):
        scenario = web(pg.BevertonHolt(b=0.01))
    settlers = np.array([YOUNG_WASPS, EGGS, 60])
    assert after_a_step(scenario) == pytest.approx(settlers / (1 + 0.01 * settlers.sum()))
    web(pg.BevertonHolt(b=0.01, competition={"host": {"wasp": 1}}))
    web(pg.BevertonHolt(b=0.01), fecundity=1)


def test_it_stays_out_when_other_species_are_removed():
    scenario = web(pg.BevertonHolt(b=B, competition=MATRIX))
    assert "wasp" not in scenario.to_toml().partition("[recruitment")[2].partition("[species")[0]
    alone = after_a_step(scenario.with_values({"species.rival": None}))
    assert alone == pytest.approx([YOUNG_WASPS, EGGS / (1 + 0.01 * EGGS)])
    starved = after_a_step(scenario.with_values({"species.host": None}))
    assert starved == pytest.approx([0, 60 / 1.6])


def test_a_sweep_varies_the_entry_of_the_matrix_as_it_was_given():
    scenario = web(pg.BevertonHolt(b=0.01, competition=MATRIX))
    scenario = scenario.with_values({"species.wasp.attack.host": 1e-4})
    weights = np.array([0.1, 0.2, 0.3, 0.4])
    vary = {"recruitment.competition.1.0": weights}
    swept = pg.sweep(scenario, vary, measure="invasion", species="rival", seed=1, workers=1)
    # Too few for the wasp, the hosts settle where they lay 200 eggs.
    assert swept.growth_rate.values.ravel() == pytest.approx(np.log(2 / (1 + 2 * weights)), 1e-5)
