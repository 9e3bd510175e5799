import math

import networkx as nx
import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad
from scipy.linalg import expm
from support import assert_mean, both_engines, flowing

import propagule as pg


def counts(engine, *, patches=1500, duration, keys=None, **rates):
    """The final numbers in many unconnected patches, which are independent samples."""
    keys = {
        "landscape": pg.Patches(count=patches),
        "population": "individuals",
        "record_every": duration,
    } | (keys or {})
    scenario = flowing(duration=duration, scenario=keys, **rates)
    return pg.run(scenario, engine=engine, seed=1).abundance.values[0, -1, :, 0]


def fit(sample, distribution):
    top = int(distribution.ppf(0.99))
    observed = np.bincount(np.minimum(sample, top).astype(int), minlength=top + 1)
    expected = np.r_[distribution.pmf(range(top)), distribution.sf(top - 1)] * len(sample)
    return stats.chisquare(observed, expected).pvalue


@both_engines
def test_constant_rates_reach_the_negative_binomial(engine):
    sample = counts(engine, duration=14, birth=0.5, death=1, immigration=1, initial=2)
    assert fit(sample, stats.nbinom(1 / 0.5, 1 - 0.5 / 1)) > 1e-3
    assert fit(sample, stats.poisson(2)) < 1e-6


@pytest.mark.parametrize(("engine", "replicates"), [("fast", 600), ("agents", 12)])
@pytest.mark.parametrize(
    ("immigration", "deaths", "half_period", "mean"),
    [
        (2, (0.3, 0.7), 20, 9.233182),
        (2, (0.1, 0.5), 20, 51.041126),
        (2, (0.05, 0.45), 20, 122.056733),
        (1, (0.2, 0.6), 8, 5.919977),
    ],
)
def test_holts_equation_4(engine, replicates, immigration, deaths, half_period, mean):
    rates = {
        "birth": 0.2,
        "death": pg.SquareWave(values=deaths, half_period=half_period),
        "immigration": immigration,
    }
    keys = {"population": "individuals", "burn_in": 6 * half_period, "record_every": 1000}
    scenario = flowing(duration=12 * half_period, initial=0, scenario=keys, **rates)
    averages = pg.run(scenario, engine=engine, seed=1, replicates=replicates).time_average
    assert_mean(
        averages, mean, wrong=immigration / (np.mean(deaths) - 0.2) if engine == "fast" else None
    )


@both_engines
def test_smoothly_varying_rates_are_exact_on_a_coarse_grid(engine):
    rates = {
        "death": pg.Sine(mean=0.6, amplitude=0.6, period=4),
        "immigration": pg.Trend(start=0, slope=3),
    }
    sample = counts(engine, patches=800, duration=2, keys={"resolution": 1}, initial=0, **rates)

    def surviving(start):
        return math.exp(-quad(lambda t: 0.6 + 0.6 * math.sin(math.tau * t / 4), start, 2)[0])

    mean = quad(lambda t: 3 * t * surviving(t), 0, 2)[0]
    assert fit(sample, stats.poisson(mean)) > 1e-3
    assert fit(sample, stats.poisson(1.15 * mean)) < 1e-6


@both_engines
def test_crowding_gives_the_stationary_distribution_of_detailed_balance(engine):
    sample = counts(engine, duration=5, immigration=4, death=0.5, crowding=0.5, initial=2)
    weights = np.cumprod([1, *(4 / (0.5 * n + 0.5 * n * n) for n in range(1, 30))])
    assert fit(sample, stats.rv_discrete(values=(range(30), weights / weights.sum()))) > 1e-3
    assert fit(sample, stats.poisson(sample.mean())) < 1e-6


@both_engines
def test_movers_spread_as_a_markov_chain(engine):
    graph = nx.DiGraph([(0, 1, {"weight": 3}), (0, 2, {"weight": 1}), (1, 0, {"weight": 1})])
    found = counts(
        engine,
        duration=1,
        keys={"landscape": pg.Network(graph)},
        movement=[2, 1, 5],
        initial=[3000, 0, 0],
    )
    assert found.sum() == 3000
    assert (
        stats.chisquare(found, 3000 * expm([[-2, 1.5, 0.5], [1, -1, 0], [0, 0, 0]])[0]).pvalue
        > 1e-3
    )


@both_engines
def test_the_time_average_is_the_integral_between_events(engine):
    keys = {"population": "individuals", "burn_in": 0.5, "record_every": 0.001}
    result = pg.run(
        flowing(duration=3, death=1, initial=5, introduced=1, scenario=keys), engine=engine, seed=1
    )
    sampled = result.total.sel(time=slice(0.5, 2.9995)).mean().item()
    assert result.time_average.item() == pytest.approx(sampled, abs=5 * 0.001 / 2.5)
    assert list(result.total.values[0, 999:1001, 0]) == [0, 5]


@both_engines
def test_resources_between_events_follow_their_equation(engine):
    keys = {
        "population": "individuals",
        "resources": {"R": {"supply": 3, "loss": 0.1, "initial": 10}},
    }
    scenario = flowing(duration=3, attack={"R": 0.2}, conversion=0, initial=2, scenario=keys)
    amounts = pg.run(scenario, engine=engine, seed=1).resource_total.values.ravel()
    np.testing.assert_allclose(amounts, 6 + 4 * np.exp(-0.5 * np.arange(4)), rtol=1e-10)
    with pytest.raises(pg.RunError, match="Give a finer one"):
        pg.run(scenario.with_values({"species.N.initial": 500}), engine=engine, seed=1)


@both_engines
def test_a_rate_that_outruns_its_ceiling_is_not_silently_wrong(engine):
    # At its mean at the start, the middle and the end of the window.
    wave = pg.Sine(mean=2000, amplitude=1000, period=1)
    with pytest.raises(pg.RunError, match="resolution"):
        counts(engine, patches=1, duration=1, keys={"resolution": 1}, immigration=wave, death=1)


@pytest.mark.parametrize(("engine", "limit"), [("fast", None), ("agents", 3000)])
def test_an_explosion_stops_at_the_limit(engine, limit):
    with pytest.raises(pg.RunError, match=r"'N' overflowed at time \d.*population_limit"):
        counts(engine, patches=1, duration=1e6, keys={"population_limit": limit}, birth=2)
