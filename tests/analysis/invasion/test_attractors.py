"""The residents, and the whole community, may have more than one way to settle."""

import math

import numpy as np
import pytest
from support import annual

import propagule as pg
from propagule.analysis.invasion.rates import Rates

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
