"""The residents, and the whole community, may have more than one way to settle."""

import math

import numpy as np
import pytest
from support import annual

import propagule as pg
from propagule.analysis.invasion.growth_rates.rates import Rates

QUIET = {"seed": 1, "progress": False, "workers": 1}
# A alone repels B and C, and all three are stable at (0.144, 0.676, 0.504).
STABLE_INTERIOR = [[1, 0, 1.7], [1.9, 1, 0.1], [1.1, 0.5, 1]]


@pg.recruitment_rule("test-mates")
def Mates(settlers, half):
    return half * (settlers / half) ** 2 / (1 + (settlers / half) ** 2)


def test_a_cycle_that_locks_in_either_phase_gives_one_answer_from_every_start(invade):
    rule = pg.Ricker(b=0.01, competitors="adults", competition=[[1, 0], [1, 1]])
    alternate = pg.SquareWave(values=[10, 0], half_period=1)
    first, *others = (
        invade(
            annual("A", pg.SquareWave(values=[11, 12], half_period=1), start),
            pg.Species("B", fecundity=alternate, mortality=0.4, initial=1),
            recruitment=rule,
        )
        for start in (100, 250, 400)
    )
    assert first.verdict == "priority effect"
    assert "more than one way" in first.explanation
    assert "the lowest is given" in first.note
    assert all(other.equals(first) for other in others)


@pytest.mark.parametrize(("bystanders", "link"), [(0, 0), (4, 0), (1, 0.002), (3, 0.002)])
def test_a_stable_interior_beside_a_stable_edge(lotka_volterra, bystanders, link):
    crowding = np.where(np.eye(3 + bystanders), 1.0, link)
    crowding[:3, :3] = STABLE_INTERIOR
    result = pg.invasion(lotka_volterra(crowding), **QUIET)
    assert result.verdict == "priority effect"
    assert "Allee" not in result.explanation


@pytest.mark.parametrize("half", [1e-4, 1, 1e9])
@pytest.mark.parametrize(("fecundity", "verdict"), [(1.2, "priority effect"), (0.9, "extinction")])
def test_an_allee_effect_is_found_in_any_units_and_only_if_there(invade, half, fecundity, verdict):
    # N/2 = s²/(1 + s²) with s = fN has a solution only if f > 1.
    species = pg.Species("A", fecundity=fecundity, mortality=0.5, initial=0)
    result = invade(species, recruitment=Mates(half=half))
    assert result.growth_rate.item() == pytest.approx(math.log(0.5))
    assert result.verdict == verdict
    assert ("Allee" in result.explanation) == (verdict == "priority effect")


def test_a_start_that_the_rule_refuses_is_lowered(invade):
    @pg.recruitment_rule("test-logistic")
    def Logistic(settlers, competing_adults):
        return settlers * (1 - competing_adults / 700)

    result = invade(annual("A", 2), annual("B", 1.5), recruitment=Logistic())
    assert result.growth_rate.values == pytest.approx([math.log(4 / 3), math.log(3 / 4)])
    assert result.verdict == "exclusion"


def test_runs_that_contradict_the_rates_leave_the_verdict_undecided(lotka_volterra, monkeypatch):
    # B is excluded, but every rate is made to look positive.
    monkeypatch.setattr(Rates, "sign", lambda *_: 1)
    result = pg.invasion(lotka_volterra([[1, 0.5], [1.5, 1]]), **QUIET)
    assert result.verdict == "undecided"
    assert "B died out in a run" in result.explanation


@pg.recruitment_rule("test-partner")
def Partner(settlers, adults, adults_by_species, species, scale):
    partner = adults_by_species[1 - species] / scale
    return settlers * partner / (20 + partner) / (1 + 0.01 * adults / scale)


@pytest.mark.parametrize(
    ("fecundity", "scale", "verdict"),
    [(10, 1, "priority effect"), (2.3, 1e6, "priority effect"), (2, 1, "exclusion")],
)
def test_obligate_mutualists(invade, fecundity, scale, verdict):
    # Their equilibria solve 0.01 N² + (1.2 − f) N + 20 = 0, which needs f > 2.094.
    result = invade(
        annual("A", fecundity), annual("B", fecundity), recruitment=Partner(scale=scale)
    )
    assert result.verdict == verdict


@pytest.mark.parametrize(("death", "verdict"), [(0.3, "priority effect"), (0.5, "exclusion")])
def test_obligate_mutualists_in_continuous_time(invade, death, verdict):
    # N / (100 + N) − 0.001 N is at most 0.468.
    @pg.growth_rule("test-pollinated")
    def Pollinated(density, density_by_species, species):
        partner = density_by_species[1 - species]
        return partner / (100 + partner) - 0.001 * density

    species = (pg.Species(name, death=death, initial=1) for name in "AB")
    assert invade(*species, time="continuous", growth_rule=Pollinated()).verdict == verdict


def test_prey_that_nothing_limits_is_refused(invade):
    prey = pg.Species("prey", growth=1, crowding={"predator": 0.1}, initial=1)
    predator = pg.Species("predator", death=0.5, crowding={"prey": -0.02}, initial=1)
    with pytest.raises(pg.RunError, match="'prey' grows without bound"):
        invade(prey, predator, time="continuous")


def test_a_living_resource_that_cannot_persist(invade):
    food = pg.Resource(growth=1, loss=1.01, carrying_capacity=1e4, initial=100)
    grazer = pg.Species("A", attack={"R": 1}, death=0.1, initial=1)
    result = invade(grazer, time="continuous", resources={"R": food})
    assert result.verdict == "extinction"
    assert result.growth_rate.item() == pytest.approx(-0.1, abs=1e-6)
