import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from propagule.streams import continuous, counts
from propagule.streams.keys import bits, key_of

SIZE = 400_000


@numba.njit
def by_index(draw, key, size):
    return np.array([draw(key, index) for index in range(size)])


@numba.njit
def in_turn(draw, stream, size, *parameters):
    return np.array([draw(stream, *parameters) for _ in range(size)])


def fit(draws, distribution):
    """The p-value of a chi-squared test, in bins that reach far into both tails."""
    tail = np.geomspace(25 / len(draws), 0.5, 30)
    edges = np.unique(distribution.ppf(np.r_[tail, 1 - tail[:-1]]))
    expected = np.diff(np.r_[0, distribution.cdf(edges), 1]) * len(draws)
    observed = np.bincount(np.searchsorted(edges, draws), minlength=len(expected))
    assert not observed[expected == 0].any()
    return stats.chisquare(observed[expected > 0], expected[expected > 0]).pvalue


def test_bits_are_splitmix64():
    # The reference implementation's first outputs from the state 1234567.
    expected = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert [bits(1234567, index) % 2**64 for index in range(3)] == expected


@pytest.mark.parametrize(
    ("draw", "family"),
    [
        (continuous.uniform, stats.uniform),
        (continuous.normal, stats.norm),
        (continuous.exponential, stats.expon),
    ],
)
def test_continuous_draws_have_their_distribution(draw, family):
    draws = by_index(draw, key_of("test"), 5 * SIZE)
    assert fit(draws, family()) > 1e-3
    assert fit(draws * 0.99, family()) < 1e-6
    assert abs(np.corrcoef(draws[1:], draws[:-1])[0, 1]) < 4 / np.sqrt(len(draws))


@pytest.mark.parametrize(
    ("trials", "chance"), [(5, 0.3), (90, 0.9), (101, 0.1), (40, 0.5), (1e7, 0.2)]
)
def test_binomial(trials, chance):
    draws = in_turn(counts.binomial, np.array([key_of("test"), 0]), SIZE, float(trials), chance)
    assert fit(draws, stats.binom(int(trials), chance)) > 1e-3
    wrong = chance + 0.03 * np.sqrt(chance * (1 - chance) / trials)
    assert fit(draws, stats.binom(int(trials), wrong)) < 1e-6


@pytest.mark.parametrize("mean", [0.05, 3.0, 9.99, 10.0, 47.3, 1e8])
def test_poisson(mean):
    draws = in_turn(counts.poisson, np.array([key_of("test"), 0]), SIZE, mean)
    assert fit(draws, stats.poisson(mean)) > 1e-3
    assert fit(draws, stats.poisson(mean + 0.03 * np.sqrt(mean))) < 1e-6


@given(st.integers(0, 10**12), st.floats(0, 1), st.integers(-(2**63), 2**63 - 1))
def test_binomial_is_whole_and_in_range(trials, chance, key):
    count = counts.binomial(np.array([key, 0]), float(trials), chance)
    assert 0 <= count <= trials
    assert count % 1 == 0
