import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, stats

from propagule import theory

FECUNDITY = (math.exp(0.7), math.exp(0.5))  # lottery.toml, before rounding
BUNDLED = {"mortality": 0.25, "temporal_variance": 0.64, "correlation": 0.5}

mortalities, variances = st.floats(0.01, 1), st.floats(0, 4)
fecundities = st.tuples(st.floats(0.1, 10), st.floats(0.1, 10))


def digits(value):
    return approx(value, abs=5e-7)


@pytest.mark.parametrize(
    ("mortality", "expected"),
    [(0.1, [0.215819, 1.265453, 2.315088]), (1, [-0.804719, 0, 0.804719])],
)
def test_mean_scaled_growth_of_figure_14_2(mortality, expected):
    good, bad = theory.scaled_growth(scaled_recruitment=[5, 1 / 5], mortality=mortality)
    assert [often * good + (1 - often) * bad for often in (0.25, 0.5, 0.75)] == digits(expected)


@pytest.mark.parametrize(
    ("recruitment", "mortality", "expected"),
    [
        (0, 0.5, -2 * math.log(2)),
        (0, 1, -math.inf),
        (1e-30, 1, -30 * math.log(10)),
        (5, 0, 4),
        (5, 1e-14, 4),
    ],
)
def test_scaled_growth_at_its_limits(recruitment, mortality, expected):
    growth = theory.scaled_growth(scaled_recruitment=recruitment, mortality=mortality)
    assert growth == approx(expected)


@given(st.floats(0.001, 1000), mortalities)
def test_scaled_growth_lies_between_annuals_and_immortals(recruitment, mortality):
    growth = theory.scaled_growth(scaled_recruitment=recruitment, mortality=mortality)
    assert math.log(recruitment) - 1e-12 <= growth <= recruitment - 1 + 1e-12


@pytest.mark.parametrize(
    ("fecundity", "rate", "uncoupled", "storage"),
    [(FECUNDITY, 0.117226, 0.176102, 0.055121), (FECUNDITY[::-1], 0.007020, 0.058626, 0.062390)],
)
def test_bundled_lottery(fecundity, rate, uncoupled, storage):
    lottery = BUNDLED | {"fecundity": fecundity}
    assert theory.lottery_invasion_rate(**lottery) == digits(rate)
    assert theory.lottery_invasion_rate(**lottery | {"correlation": 0}) == digits(uncoupled)
    assert theory.lottery_storage_effect(**lottery) == digits(storage)


def test_resident_uncoupled_from_competition():
    lottery = BUNDLED | {"fecundity": 1, "correlation": 0}
    assert theory.lottery_invasion_rate(**lottery) == digits(0.113997)
    assert theory.lottery_storage_effect(**lottery, scaling=2) == approx(2 * 0.113997, abs=1e-6)


def test_unequal_species_against_monte_carlo():
    covariance = -0.4 * math.sqrt(0.3 * 1.2)
    draws = np.random.default_rng(1).multivariate_normal(
        np.log([2, 3]), [[0.3, covariance], [covariance, 1.2]], (2, 400_000)
    )
    (invader, resident), (other_invader, other_resident) = np.exp(draws).transpose(0, 2, 1)
    growth = np.log(0.8 + 0.5 * invader / resident)
    storage = growth - np.log(0.8 + 0.5 * other_invader / resident)
    storage += 0.2 / 0.5 * np.log(0.5 + 0.5 * other_resident / resident)
    lottery = {
        "fecundity": (2, 3),
        "mortality": (0.2, 0.5),
        "temporal_variance": (0.3, 1.2),
        "correlation": -0.4,
    }
    assert theory.lottery_invasion_rate(**lottery) == approx(
        growth.mean(), abs=4 * stats.sem(growth)
    )
    assert theory.lottery_storage_effect(**lottery) == approx(
        storage.mean(), abs=4 * stats.sem(storage)
    )


@pytest.mark.parametrize("variance", [0.01, 1, 100])
def test_quadrature_is_exact_at_any_variance(variance):
    def integrand(score):
        growth = math.log(0.9 + 0.1 * math.exp(math.sqrt(2 * variance) * score))
        return growth * math.exp(-(score**2) / 2) / math.sqrt(2 * math.pi)

    expected, _ = integrate.quad(integrand, -12, 12, epsabs=1e-13, epsrel=1e-13, limit=200)
    rate = theory.lottery_invasion_rate(fecundity=1, mortality=0.1, temporal_variance=variance)
    assert rate == approx(expected, abs=1e-12)


@given(fecundities, variances, st.floats(-1, 1))
def test_annuals_have_no_storage_effect(fecundity, variance, correlation):
    lottery = {"fecundity": fecundity, "temporal_variance": variance, "correlation": correlation}
    assert theory.lottery_storage_effect(**lottery, mortality=1) == 0
    assert theory.lottery_invasion_rate(**lottery, mortality=1) == approx(
        math.log(fecundity[0] / fecundity[1])
    )


@given(mortalities, variances)
def test_identical_species_are_neutral(mortality, variance):
    lottery = {"fecundity": 2, "mortality": mortality, "temporal_variance": variance}
    assert theory.lottery_invasion_rate(**lottery, correlation=1) == approx(0)
    assert theory.lottery_storage_effect(**lottery, correlation=1) == approx(0)


@pytest.mark.parametrize(
    ("mortality", "variance", "approximate", "exact"),
    [(0.1, 0.1, -0.005, -0.005157), (0.25, 0.5, 0.1375, 0.130898), (0.5, 1, 0.2, 0.176341)],
)
def test_small_variance_approximation_against_exact(mortality, variance, approximate, exact):
    lottery = {
        "fecundity": (math.exp(-0.05), 1),
        "mortality": mortality,
        "temporal_variance": variance / 2,
    }
    assert theory.lottery_invasion_terms(**lottery).total / mortality == approx(approximate)
    assert theory.lottery_invasion_rate(**lottery) / mortality == digits(exact)


@given(fecundities, mortalities, mortalities, variances, variances, st.floats(-1, 1))
def test_terms_add_up_to_equation_41(fecundity, own, other, first, second, correlation):
    terms = theory.lottery_invasion_terms(
        fecundity=fecundity,
        mortality=(own, other),
        temporal_variance=(first, second),
        correlation=correlation,
    )
    advantage = math.log(fecundity[0] / own * other / fecundity[1])
    variance = first + second - 2 * correlation * math.sqrt(first * second)
    assert terms.total / own == approx(advantage + (1 - own) * variance / 2, abs=1e-10)


def test_varying_death_rates_alone_hinder_both_species():
    years = list(itertools.product([0.1, 0.5], repeat=2))
    assert theory.tabulated_invasion_rate(fecundity=1, mortality=years) == digits(-0.043588)


def test_table_of_years_is_weighted_by_frequency():
    rate = theory.tabulated_invasion_rate(
        fecundity=[(5, 1), (1, 5)], mortality=0.1, frequency=[1, 3]
    )
    assert rate / 0.1 == digits(0.215819)


def test_a_fatal_year_counts_only_if_it_happens():
    table = {"fecundity": (3, 1), "mortality": [(1, 0), (0.2, 0.4)]}
    assert theory.tabulated_invasion_rate(**table) == -math.inf
    assert theory.tabulated_invasion_rate(**table, frequency=[0, 1]) == approx(math.log(2))
