import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from propagule import theory

advantages, variances, fractions = st.floats(-3, 3), st.floats(0, 4), st.floats(0.05, 0.95)


def rates(**model):
    return [theory.patchy_invasion_rate(advantage=advantage, **model) for advantage in (-0.2, 0.2)]


def digits(value):
    return approx(value, abs=5e-7)


@pytest.mark.parametrize("local", ["spatial_variance", "spatiotemporal_variance"])
@pytest.mark.parametrize(
    ("mortality", "in_time", "in_space", "halves"),
    [
        (0.1, [0.024095, 0.077808], [0.034388, 0.096560], [0.029628, 0.087573]),
        (0.5, [0.017040, 0.217040], [0.161208, 0.410039], [0.084397, 0.306717]),
        (1, [-0.2, 0.2], [0.3, 0.7], [0.05, 0.45]),
    ],
)
def test_invasion_rates_and_their_bounds(local, mortality, in_time, in_space, halves):
    assert rates(mortality=mortality, temporal_variance=1) == digits(in_time)
    assert rates(mortality=mortality, **{local: 1}) == digits(in_space)
    assert rates(mortality=mortality, temporal_variance=0.5, **{local: 0.5}) == digits(halves)
    bounds = theory.patchy_invasion_bounds(mortality=mortality, advantage=-0.2, total_variance=1)
    assert bounds == digits((in_time[0], in_space[0]))


def test_bundled_patchy_lottery():
    assert rates(
        mortality=0.1, temporal_variance=0.25, spatial_variance=0.25, spatiotemporal_variance=0.5
    ) == digits([0.032127, 0.092206])


@given(st.floats(0.01, 1), advantages, variances, variances)
def test_every_mixture_lies_within_the_bounds(mortality, advantage, temporal, spatial):
    model = {"mortality": mortality, "advantage": advantage}
    rate = theory.patchy_invasion_rate(
        **model, temporal_variance=temporal, spatial_variance=spatial
    )
    low, high = theory.patchy_invasion_bounds(**model, total_variance=temporal + spatial)
    assert low - 1e-12 <= rate <= high + 1e-12


@given(advantages, st.floats(0, 1))
def test_the_long_lived_feel_only_the_total_variance(advantage, temporal):
    rate = theory.patchy_invasion_rate(
        mortality=1e-9,
        advantage=advantage,
        temporal_variance=temporal,
        spatial_variance=1 - temporal,
    )
    limit = theory.long_lived_invasion_rate(advantage=advantage, total_variance=1)
    assert limit == approx(math.exp(advantage + 0.5) - 1)
    assert rate / 1e-9 == approx(limit, abs=1e-5)


def test_share_and_its_variance():
    assert theory.patchy_share(advantage=-0.2, total_variance=1) == digits(0.267825)
    variance = theory.patchy_share_variance(mortality=0.01, advantage=-0.2, temporal_variance=1)
    assert variance / 0.01 == approx(0.09805, abs=5e-6)


@given(st.floats(-0.49, 0.49), st.floats(0.001, 100))
def test_coexisting_shares_fill_the_space(lead, variance):
    one, other = (
        theory.patchy_share(advantage=sign * lead * variance, total_variance=variance)
        for sign in (1, -1)
    )
    assert 0 < one < 1
    assert one + other == approx(1)


@pytest.mark.parametrize(
    ("advantage", "share"), [(-3, 0), (-0.5, 0), (math.nextafter(-0.5, 0), 0), (0.5, 1)]
)
def test_exclusion_leaves_nothing_to_vary(advantage, share):
    assert theory.patchy_share(advantage=advantage, total_variance=1) == approx(share)
    variance = theory.patchy_share_variance(mortality=0.1, advantage=advantage, temporal_variance=1)
    assert variance == approx(0)


def test_the_share_is_steady_without_temporal_variance():
    assert theory.patchy_share_variance(mortality=0.1, advantage=0, spatial_variance=1) == 0


@pytest.mark.parametrize("steps", [100, 1000])
def test_share_variance_against_simulation(steps):
    rng, mortality, runs = np.random.default_rng(2), 0.01, 2000
    patches, weights = np.polynomial.hermite_e.hermegauss(8)
    local, weights = np.exp(math.sqrt(0.5) * patches), weights / weights.sum()
    share = np.full(runs, 0.267825)
    for _ in range(steps):
        odds = np.outer(share / (1 - share) * rng.lognormal(-0.2, math.sqrt(0.5), runs), local)
        share += mortality * (odds / (1 + odds) @ weights - share)
    variance = theory.patchy_share_variance(
        mortality=mortality,
        advantage=-0.2,
        temporal_variance=0.5,
        spatiotemporal_variance=0.5,
        steps=steps,
    )
    squares = (share - 0.267825) ** 2
    assert variance == approx(squares.mean(), abs=4 * stats.sem(squares))


def refuge_step(held, mortality, fraction, ratio):
    """The first species' share of its own refuges and of its rival's, one step on."""
    home, away = held
    share = fraction * home + (1 - fraction) * away
    wins = ratio * share / (ratio * share + 1 - share)
    survivors, rivals = (1 - mortality[0]) * home, (1 - mortality[1]) * (1 - away)
    return survivors + (1 - survivors) * wins, (1 - rivals) * wins


def test_refuges_of_appendix_4():
    model = {"mortality": 0.2, "refuge_fraction": 0.5, "fecundity": (0.8, 1)}
    assert theory.refuge_share(**model) == approx(3 / 7)
    assert theory.refuge_share_floor(**model) == approx(0.5)
    assert theory.refuge_share_floor(**model | {"mortality": 0.41}) == 0


@pytest.mark.parametrize("ratio", [0.1, 0.6, 1.5, 9])
def test_refuge_share_against_iteration(ratio):
    held = 0.5, 0.5
    for _ in range(3000):
        held = refuge_step(held, (0.1, 0.3), 0.35, ratio)
    share = theory.refuge_share(mortality=(0.1, 0.3), refuge_fraction=0.35, fecundity=(ratio, 1))
    assert share == approx(0.35 * held[0] + 0.65 * held[1])


@given(fractions, fractions, st.floats(1.01, 20), fractions, st.floats(0, 1))
def test_a_species_increases_below_its_floor(mortality, fraction, margin, below, away):
    ratio = margin * mortality / fraction
    home = below * theory.refuge_share_floor(
        mortality=mortality, refuge_fraction=fraction, fecundity=(ratio, 1)
    )
    assert refuge_step((home, away), (mortality, 0.1), fraction, ratio)[0] > home > 0
