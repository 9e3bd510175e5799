"""Disturbances and choices have the correlations that they are given, not weaker ones."""

import math

import networkx as nx
import numpy as np
import pytest
from revealed_rates import correlation, revealing, values
from support import assert_engines_agree, assert_mean, refused

import propagule as pg

FADED = 1 / math.e
COAST = pg.Coastline(length=40, spacing=1, boundary="periodic")


def struck(probability, **keys):
    return pg.Disturbance(probability=probability, **keys)


def rare_choice(probability, **keys):
    chances = [1 - probability, probability]
    return pg.Choice(values=[0, 1], probabilities=chances, varies="spatiotemporal", **keys)


def standard(events, probability):
    probability = np.asarray(probability)
    return (events - probability) / np.sqrt(probability * (1 - probability))


def assert_correlated(first, second, expected):
    """Replicates are independent. The noise's own correlation would give at most 0.7 of it."""
    products = (first * second).reshape(len(first), -1).mean(axis=1)
    assert_mean(products, expected, wrong=0.7 * expected)


both_kinds = pytest.mark.parametrize("kind", [struck, rare_choice])


@both_kinds
@pytest.mark.parametrize(
    ("keys", "lag", "expected"),
    [({"autocorrelation": 0.6}, 1, 0.6), ({"correlation_time": 4}, 4, FADED)],
)
def test_memory(kind, keys, lag, expected):
    events = standard(values(kind(0.05, **keys), steps=2000, replicates=60), 0.05)
    assert_mean(events.mean(axis=(1, 2, 3)), 0, wrong=0.1)
    assert_correlated(events[:, lag:], events[:, :-lag], expected)


@both_kinds
@pytest.mark.parametrize(
    ("landscape", "apart"),
    [
        (COAST, 3),
        (pg.Coastline(length=400, spacing=1, boundary="periodic"), 3),
        (pg.Grid(columns=10, rows=10, boundary="periodic"), 30),
        (pg.Grid(columns=20, rows=20, boundary="periodic"), 120),
    ],
)
def test_correlation_range(kind, landscape, apart):
    distance = 6 if apart == 120 else 3
    rate = kind(0.1, correlation_range=distance)
    events = standard(values(rate, landscape=landscape, steps=150, replicates=40), 0.1)
    assert_correlated(events, np.roll(events, apart, axis=2), FADED)


def test_a_range_longer_than_a_torus_gives_numbers():
    torus = pg.Grid(columns=20, rows=20, boundary="periodic")
    rate = pg.Normal(mean=0, spatiotemporal_variance=1, correlation_range=100)
    noise = values(rate, landscape=torus, steps=1, replicates=1000)
    assert_mean((noise**2).mean(axis=(1, 2, 3)), 1, wrong=1.3)


def test_a_range_that_edges_cannot_have():
    edges = pg.Network(graph=nx.complete_bipartite_graph(4, 4))
    with pytest.warns(pg.ScenarioWarning, match="miss their correlation_range"):
        revealing(struck(0.05, correlation_range=0.9), landscape=edges)
    with refused("no random field has a range of 3 "):
        revealing(struck(0.05, correlation_range=3), landscape=edges)


@pytest.mark.parametrize("chances", [[0.02, 0.5], pg.ByPatch(values=[0.02, 0.5])])
def test_each_patch_has_the_correlations_whatever_its_probability(chances):
    rate, pair = struck(chances, autocorrelation=0.3), correlation(0.25)
    events = values(rate, rate, steps=4000, replicates=100, correlations=pair)
    for patch, chance in enumerate([0.02, 0.5]):
        here = standard(events[:, :, patch], chance)
        assert_correlated(here[:, 1:], here[:, :-1], 0.3)
        assert_correlated(here[..., 0], here[..., 1], 0.25)
    assert_engines_agree(revealing(rate, rate, steps=30, correlations=pair))


def test_patches_that_share_a_draw_have_the_memory_on_average():
    rate = struck([0.05, 0.4], varies="temporal", autocorrelation=0.5)
    events = values(rate, steps=2000, replicates=60)[..., 0] - [0.05, 0.4]
    events /= math.sqrt((0.05 * 0.95 + 0.4 * 0.6) / 2)
    assert_correlated(events[:, 1:], events[:, :-1], 0.5)


def test_a_probability_that_varies_is_matched_at_its_mean():
    rate = struck(pg.Sine(mean=0.1, amplitude=0.01, period=50), autocorrelation=0.5)
    events = standard(values(rate, steps=2000, replicates=60), 0.1)
    assert_correlated(events[:, 1:], events[:, :-1], 0.5)


def test_a_disturbance_and_a_driver_keep_their_own_ranges():
    rates = (
        struck(0.2, correlation_range=3),
        pg.Normal(mean=0, spatiotemporal_variance=1, correlation_range=3),
    )
    both = values(*rates, landscape=COAST, steps=200, replicates=40, correlations=correlation(0.4))
    events, driver = standard(both[..., 0], 0.2), both[..., 1]
    assert_correlated(events, driver, 0.4)
    for signal in (events, driver):
        assert_correlated(signal, np.roll(signal, 3, axis=2), FADED)


def test_impossible_correlations():
    # Events that never follow each other have the correlation -p / (1 - p).
    with refused("give one from -0.250 to 1.000"):
        revealing(rare_choice(0.2, autocorrelation=-0.5))
    with pytest.warns(pg.ScenarioWarning, match="the nearest is used, -0.250"):
        revealing(struck(0.2, autocorrelation=-0.5))
