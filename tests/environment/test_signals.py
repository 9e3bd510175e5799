import numpy as np
import pytest
from revealed_rates import correlation, revealing, values
from scipy.special import logit
from support import assert_engines_agree, assert_mean, both_engines, one_species, refused

import propagule as pg

GAUSSIAN = {
    "normal": (lambda **keys: pg.Normal(mean=2, **keys), lambda x: x - 2),
    "lognormal": (lambda **keys: pg.Lognormal(median=2, **keys), lambda x: np.log(x / 2)),
    "logit-normal": (
        lambda **keys: pg.LogitNormal(median=0.3, **keys),
        lambda x: logit(x) - logit(0.3),
    ),
}
VARIANCES = {"temporal_variance": 0.3, "spatial_variance": 0.5, "spatiotemporal_variance": 0.2}


@pytest.mark.parametrize("kind", GAUSSIAN)
def test_variances_autocorrelation_and_cross_correlation(kind):
    signal, noise_of = GAUSSIAN[kind]
    rate = signal(**VARIANCES, autocorrelation=0.6)
    x = noise_of(values(rate, rate, replicates=8000, correlations=correlation(-0.4)))
    first = x[:, 0, 0, 0]
    assert_mean(first, 0, wrong=0.1)
    assert_mean(first**2, 1.0, wrong=0.85)
    assert_mean(x[:, 2, 1, 1] ** 2, 1.0, wrong=0.85)
    assert_mean(first * x[:, 0, 1, 0], 0.3, wrong=0.5)
    assert_mean(first * x[:, 1, 1, 0], 0.3 * 0.6, wrong=0.3)
    assert_mean(first * x[:, 2, 0, 0], 0.5 + 0.5 * 0.36, wrong=0.5)
    assert_mean(first * x[:, 0, 0, 1], -0.4, wrong=-0.28)
    assert_mean(x[:, 2, 0, 0] * x[:, 2, 0, 1], -0.4, wrong=-0.28)


def test_a_correlation_may_apply_to_one_component():
    rate = pg.Normal(mean=0, **VARIANCES)
    x = values(rate, rate, replicates=4000, correlations=correlation(1, component="spatial"))
    assert_mean(x[:, 0, 0, 0] * x[:, 0, 0, 1], 0.5, wrong=1)


def test_a_lognormal_may_keep_its_mean():
    assert_mean(
        values(pg.Lognormal(mean=2, spatiotemporal_variance=0.5), steps=5000),
        2,
        wrong=2 * np.exp(0.25),
    )


@pytest.mark.parametrize("sites", [40, 1000])
@pytest.mark.parametrize("component", ["spatial_variance", "spatiotemporal_variance"])
def test_correlation_falls_with_distance(sites, component):
    coast = pg.Coastline(length=2 * sites, spacing=2, boundary="absorbing")
    rate = pg.Normal(mean=0, correlation_range=6, **{component: 1})
    x = values(rate, landscape=coast, steps=1, replicates=80_000 // sites)[:, 0, :, 0]
    for lag in (0, 1, 3):
        products = (x[:, lag:] * x[:, : sites - lag]).mean(axis=1)
        assert_mean(products, np.exp(-lag / 3), wrong=np.exp(-lag / 3) + 0.1)


@pytest.mark.parametrize(
    ("varies", "across_time", "across_space"),
    [("temporal", 0.5, 1), ("spatial", 1, 0), ("spatiotemporal", 0.5, 0)],
)
def test_choice(varies, across_time, across_space):
    rate = pg.Choice(values=[5, 1], probabilities=[0.2, 0.8], varies=varies, autocorrelation=0.5)
    x = (values(rate, rate, replicates=8000, correlations=correlation(0.3)) - 1.8) / 1.6
    first = x[:, 0, 0, 0]
    assert_mean(first, 0, wrong=0.1)
    assert_mean(first**2, 1, wrong=0.8)
    assert_mean(first * x[:, 1, 0, 0], across_time, wrong=across_time - 0.2)
    assert_mean(first * x[:, 0, 1, 0], across_space, wrong=across_space - 0.2)
    assert_mean(first * x[:, 0, 0, 1], 0.3, wrong=0.16)


@both_engines
@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        (pg.SquareWave(values=[1, 2], half_period=2, phase=1), [1, 2, 2, 1]),
        (pg.Sine(mean=2, amplitude=1, period=4), [2, 3, 2, 1]),
        (pg.Sine(mean=2, relative_amplitude=0.5, period=4, phase=1), [3, 2, 1, 2]),
        (pg.Trend(start=1, slope=-2), [1, -1, -3, -5]),
        (pg.Series(values=[3, 1, 4, 1, 5]), [3, 1, 4, 1]),
        (pg.Series(values=[3, 1, 4], order="cycle"), [3, 1, 4, 3]),
        (pg.Linear(driver="heat", baseline=1, slope=2, reference=11), [-1, 1, 3, 5]),
        (pg.LogLinear(driver="heat", baseline=2, slope=np.log(2), reference=10), [2, 4, 8, 16]),
        (
            pg.GaussianNiche(driver="heat", peak=3, optimum=11, width=2),
            3 * np.exp([-1 / 8, 0, -1 / 8, -1 / 2]),
        ),
    ],
)
def test_given_signals(engine, rate, expected):
    x = values(rate, steps=4, engine=engine, drivers={"heat": pg.Trend(start=10, slope=1)})
    np.testing.assert_allclose(x[0, :, 0, 0], expected, atol=1e-12)


def test_resampled_series_draw_the_same_years_evenly():
    series = (pg.Series(values=x, order="resample") for x in ([0, 1, 2], [0, 10, 20]))
    x = values(*series, steps=3000)[0, :, 0]
    np.testing.assert_allclose(10 * x[:, 0], x[:, 1])
    assert_mean(x[:, 0] == 2, 1 / 3, wrong=0.4)


def test_species_share_a_driver():
    responses = (pg.Linear(driver="heat", baseline=0, slope=slope) for slope in (1, -2))
    x = values(*responses, drivers={"heat": pg.Normal(mean=0, spatiotemporal_variance=1)})
    assert x.std() > 0.5
    np.testing.assert_allclose(-2 * x[..., 0], x[..., 1], atol=1e-12)


def test_a_users_signal_takes_time_and_random_parameters():
    @pg.signal("pulse")
    def Pulse(time, size, every=2):
        return size if time % every == 0 else 0.0

    rate = {
        "kind": "pulse",
        "size": {"kind": "lognormal", "median": 1, "spatiotemporal_variance": 1},
    }
    x = values(rate, steps=4)[0, :, :, 0]
    assert (x[::2] > 0).all()
    assert (x[1::2] == 0).all()
    assert_engines_agree(revealing(Pulse(size=rate, every=3)))


def test_one_rates_draws_do_not_depend_on_the_others():
    rate = pg.Normal(mean=0, **VARIANCES)
    np.testing.assert_array_equal(values(rate)[..., 0], values(rate, rate)[..., 0])


@both_engines
def test_a_users_signal_that_leaves_its_range_stops_the_run(engine):
    rising = pg.signal("rising")(lambda time: 0.4 * time)
    with pytest.raises(pg.RunError, match=r"species.N.mortality became 1.2 at time 3"):
        pg.run(one_species(mortality=rising()), engine=engine, seed=1)


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        ({"fecundity": pg.Normal(mean=5, temporal_variance=0.01)}, 'reach -inf.*"lognormal"'),
        ({"mortality": pg.Lognormal(median=0.1, temporal_variance=0.01)}, '"logit-normal"'),
        ({"mortality": pg.Sine(mean=0.8, amplitude=0.3, period=7)}, "can reach 1.1"),
        ({"mortality": pg.Trend(start=0.5, slope=0.2)}, "can reach 1.3"),
        ({"fecundity": pg.Series(values=[1, 2])}, "has 2 values, but the run needs 5"),
        ({"fecundity": pg.Linear(driver="rain", baseline=1, slope=1)}, "no driver 'rain'"),
        ({"fecundity": pg.Attribute(name="depth")}, "no attribute 'depth'"),
    ],
)
def test_bad_signals(rates, message):
    with refused(message):
        one_species(**rates)


def test_an_impossible_correlation_matrix():
    drivers = {name: pg.Normal(mean=0, temporal_variance=1) for name in "abc"}
    between = [f"drivers.{name}" for name in drivers]
    one_species(
        scenario={"drivers": drivers, "correlations": [{"between": between, "value": -0.5}]}
    )
    with refused("no random rates can have the correlations"):
        one_species(
            scenario={"drivers": drivers, "correlations": [{"between": between, "value": -0.6}]}
        )
