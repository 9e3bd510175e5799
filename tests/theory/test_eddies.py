import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from propagule import theory

PAPER = {"mortality": 0.1, "a": 1, "settlement_variance": 0.5332}


def test_packets_and_their_variance_on_a_ring():
    coast = {"length": 500, "eddy_size": 50}
    packets = theory.packet_count(spawning=(30, 60), eddy_lifetime=14, **coast)
    assert packets == approx(21.4, abs=0.05)
    assert theory.ring_settlement_variance(packets=21, **coast) == approx(0.4286, abs=5e-5)


def test_ring_variance_against_simulation():
    starts = np.random.default_rng(4).uniform(0, 300, (2000, 7, 1))
    covered = ((np.arange(0, 300, 5) - starts) % 300 < 40).sum(axis=1)
    variances = (covered / covered.mean()).var(axis=1)
    variance = theory.ring_settlement_variance(packets=7, length=300, eddy_size=40)
    assert variance == approx(variances.mean(), abs=4 * stats.sem(variances))


def test_resident_equilibrium():
    adults = theory.eddy_equilibrium(fecundity=0.1818, b=0.045, **PAPER)
    assert adults == approx(72.3158, abs=5e-5)
    assert 0.045 * 0.1818 * adults == approx(0.591615, abs=5e-7)


@given(st.floats(0.01, 100))
def test_even_settlement_gives_the_beverton_holt_equilibrium(fecundity):
    adults = theory.eddy_equilibrium(
        fecundity=fecundity, mortality=0.1, a=0.5, b=0.045, settlement_variance=0
    )
    assert adults == approx(max(0, (0.5 / 0.1 - 1 / fecundity) / 0.045))


@pytest.mark.parametrize(("correlation", "ratio"), [(0, 0.815405), (0.5, 0.898317), (1, 1)])
def test_fecundity_thresholds(correlation, ratio):
    threshold = theory.eddy_fecundity_threshold(fecundity=0.1818, correlation=correlation, **PAPER)
    assert threshold == approx(ratio, abs=5e-7)


def test_correlation_threshold():
    threshold = theory.eddy_correlation_threshold(fecundity=(0.1727, 0.1818), **PAPER)
    assert threshold == approx(0.767243, abs=5e-7)


def test_invasion_rate_is_survival_plus_recruitment():
    rate = theory.eddy_invasion_rate(
        fecundity=(0.1727, 0.1818), **PAPER | {"mortality": (0.2, 0.1)}
    )
    # At the threshold ratio, recruits per adult equal the resident's mortality.
    assert rate == approx(math.log(0.8 + 0.1 * 0.1727 / 0.1818 / 0.815405), abs=1e-7)


@given(st.floats(0.21, 100), st.floats(0.01, 3), st.floats(-1, 1))
def test_both_thresholds_stop_the_invader(fecundity, variance, correlation):
    model = {"mortality": 0.1, "a": 0.5, "settlement_variance": variance}
    ratio = theory.eddy_fecundity_threshold(fecundity=fecundity, correlation=correlation, **model)
    model["fecundity"] = ratio * fecundity, fecundity
    assert ratio <= 1
    assert theory.eddy_invasion_rate(correlation=correlation, **model) == approx(0)
    assert theory.eddy_correlation_threshold(**model) == approx(correlation, abs=1e-9)


def test_recruits_are_right_to_second_order():
    size = 0.01
    first, second = np.array([[1, 1, -1, -1], [1, -1, 1, -1]])
    resident, invader = 30 * (1 + size * first), 2 * (1 + size * (0.8 * first + 0.6 * second))
    exact = np.mean(0.7 * np.array([invader, resident]) / (1 + 0.045 * resident), axis=1)
    even = 0.7 * np.array([2, 30]) / (1 + 0.045 * 30)
    recruits = theory.eddy_recruits(
        settlers=(2, 30), a=0.7, b=0.045, settlement_variance=size**2, correlation=0.8
    )
    assert recruits - even == approx(exact - even, rel=1e-3)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("adults", [np.array([2, 5]), np.array([[2, 5], [1, 3], [4, 4]])])
def test_responses_give_recruits_per_adult(adults):
    settlers = np.array([[4, 6], [0, 30], [15, 5]])
    environment, competition = theory.eddy_responses(settlers=settlers, adults=adults, a=0.5, b=0.1)
    assert np.exp(competition) == approx([4, 8, 6])
    assert np.exp(environment) * adults == approx(settlers)
