"""An event that a short run never meets still counts."""

import math

import pytest
from scipy.stats import norm
from support import annual, assert_rates

import propagule as pg


@pg.signal("test-mast")
def Mast(time, usual, peak, every):
    return peak if time % every < 1 else usual


@pg.signal("test-storm")
def Storm(wind, usual, calm_below):
    return usual if wind < calm_below else usual / 1000


@pytest.mark.parametrize("chance", [1e-4, 1e-5])
def test_a_rare_catastrophe(invade, chance):
    result = invade(
        annual("A", math.exp(chance)),
        recruitment=pg.DensityIndependent(),
        disturbance=pg.Disturbance(probability=chance, severity=0.99),
    )
    assert result.verdict == "extinction"
    assert "Allee" not in result.explanation
    assert_rates(result, chance * (1 + math.log(0.01)), slack=0)


def test_a_rare_state_of_a_users_signal(invade):
    fecundity = Storm(wind=pg.Normal(mean=0, temporal_variance=1), usual=1.0001, calm_below=3.8)
    result = invade(annual("A", fecundity), recruitment=pg.BevertonHolt(b=1))
    assert result.verdict == "extinction"
    assert_rates(result, math.log(1.0001) - norm.sf(3.8) * math.log(1000), slack=0)


@pytest.mark.parametrize(("gain", "verdict"), [(2e-9, "undecided"), (0.1, "persistence")])
def test_a_state_too_rare_to_meet_is_allowed_for(invade, gain, verdict):
    # It takes 6.9e-9 off the rate, so the first species in truth dies out.
    years = pg.Choice(values=[math.exp(gain), 1e-3], probabilities=[1 - 1e-9, 1e-9])
    result = invade(annual("A", years), recruitment=pg.BevertonHolt(b=1), precision=1e-3)
    assert result.verdict == verdict
    assert abs(result.growth_rate.item() - (gain - 6.9e-9)) < result.standard_error.item()


def test_a_fatal_state_is_certain_however_rare(invade):
    strikes = pg.Disturbance(probability=1e-9, severity=1)
    result = invade(annual("A", 2), recruitment=pg.BevertonHolt(b=1), disturbance=strikes)
    assert result.growth_rate.item() == -math.inf
    assert result.verdict == "extinction"
    assert "chance of 1e-09" in result.note


@pytest.mark.parametrize(("every", "usual", "peak"), [(300, 0.995, 21), (7001, 0.9999, 3)])
def test_mast_years(invade, every, usual, peak):
    species = annual("A", Mast(usual=usual, peak=peak, every=every))
    result = invade(species, recruitment=pg.BevertonHolt(b=0.001))
    assert result.verdict == "persistence"
    assert_rates(result, ((every - 1) * math.log(usual) + math.log(peak)) / every, slack=1e-12)


def test_a_memory_longer_than_any_run_is_undecided(invade):
    climate = pg.Lognormal(median=1.5, temporal_variance=0.01, correlation_time=1e12)
    result = invade(annual("A", climate), recruitment=pg.BevertonHolt(b=1))
    assert result.verdict == "undecided"
    assert "remembers" in result.explanation
