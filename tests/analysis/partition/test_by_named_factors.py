"""With `by`, factors are held at their means and the residents run again."""

import math

import numpy as np
import pytest
from scipy.integrate import quad

import propagule as pg


def partition(scenario, by, **options):
    quiet = {"seed": 1, "progress": False, "workers": 1}
    result = pg.partition(scenario, by=by, **quiet | options)
    assert np.allclose(result.contribution.sum("mechanism"), result.growth_rate, rtol=0, atol=1e-12)
    return result


def two_factors(rate):
    """The four terms, from rate(first varies, second varies)."""
    none, first, second, both = rate(0, 0), rate(1, 0), rate(0, 1), rate(1, 1)
    return [none, first - none, second - none, both - first - second + none]


@pytest.mark.slow
def test_the_diamond_web():
    by = {"predator": "species.P", "deaths": "species.*.death"}
    result = partition("diamond-web", by, species=["C1", "C2"])
    assert list(result.mechanism) == ["fluctuation-free", "predator", "deaths", "predator × deaths"]
    simulated = [[0.1520, 0, -0.0027, -0.0008], [0.0282, 0.0467, 0.0251, -0.0390]]
    assert (abs(result.contribution - simulated) <= 3 * np.hypot(result.standard_error, 1e-3)).all()
    assert result.standard_error.max() < 3e-3
    assert result.contribution.sel(species="C1", mechanism="predator") == 0


SEASONS = {"A": np.array([1.0, 5, 2]), "B": np.array([4, 0.5, 3])}
DEATHS = np.array([0.1, 0.6])


def seasonal():
    def species(name):
        rates = (pg.SquareWave(values=x, half_period=1) for x in (SEASONS[name], DEATHS))
        return pg.Species(name, fecundity=next(rates), mortality=next(rates), initial=10)

    rule = pg.BevertonHolt(b=0.01, competitors="adults")
    return pg.Scenario(steps=1, recruitment=rule, species=[species("A"), species("B")])


def run_seasons(births, deaths, mean=np.mean, resident=None):
    """A's rate and B's mean, where what does not vary is at its mean."""
    adults, growth, seen = resident or 10.0, [], []
    for step in range(1200):
        a, b = (SEASONS[x][step % 3] if births else mean(SEASONS[x]) for x in "AB")
        survival = 1 - (DEATHS[step % 2] if deaths else DEATHS.mean())
        growth.append(math.log(survival + a / (1 + 0.01 * adults)))
        seen.append(adults)
        adults = resident or adults * (survival + b / (1 + 0.01 * adults))
    return np.mean(growth[-6:]), np.mean(seen[-6:])


def test_rates_in_discrete_time_at_a_chosen_mean():
    def geometric(values):
        return math.exp(np.log(values).mean())

    by = {"births": "fecundity", "deaths": ["species.A.mortality", "species.B.mortality"]}
    result = partition(seasonal(), by, species="A", average={"births": "geometric"})
    expected = two_factors(lambda births, deaths: run_seasons(births, deaths, geometric)[0])
    np.testing.assert_allclose(result.contribution[0], expected, atol=1e-6)
    assert "note" not in result.attrs


def test_a_resident_is_held_in_discrete_time_and_the_rest_still_varies():
    mean = run_seasons(1, 1)[1]
    result = partition(seasonal(), {"rival": "species.B", "births": "fecundity"}, species="A")
    expected = two_factors(lambda b, births: run_seasons(births, 1, resident=0 if b else mean)[0])
    np.testing.assert_allclose(result.contribution[0], expected, atol=1e-6)
    assert "No factor holds 'species.A.mortality'" in result.attrs["note"]


def test_correlated_random_rates_with_their_errors():
    def rate(a, b):
        # A's fecundity over B's is lognormal. One that is held is exp(0.32) times its median.
        variance, shift = 0.64 * (a + b - a * b), 0.2 + 0.32 * (b - a)

        def weighted(z):
            ratio = math.exp(shift + z * math.sqrt(variance))
            return math.log(0.75 + 0.25 * ratio) * math.exp(-z * z / 2) / math.sqrt(math.tau)

        return quad(weighted, -10, 10)[0]

    by = {"own": "species.A.fecundity", "rival's": "species.B.fecundity"}
    result = partition("lottery", by, species="A").isel(species=0)
    assert (abs(result.contribution - two_factors(rate)) < 4 * result.standard_error).all()
    assert result.standard_error.max() < 2e-3 < abs(result.contribution).min()


def test_a_resource_that_cycles_by_itself():
    scenario = pg.Scenario(
        time="continuous",
        duration=10,
        resources={"R": pg.Resource(growth=1, carrying_capacity=1, initial=1)},
        species=[
            pg.Species("A", attack={"R": 1}, death=0.3, initial=1),
            pg.Species("B", attack={"R": 2}, handling_time=2, death=0.25, initial=1),
        ],
    )
    # A is linear in the resource, so only its mean matters. B, though, can then only grow.
    with pytest.raises(pg.RunError, match="with food held, 'B' grows without bound"):
        partition(scenario, {"food": "resources.R"}, species="A")
    result = partition(scenario, {"all": ["resources.R", "B"]}, species="A")
    assert result.contribution[0, 1] == pytest.approx(0, abs=1e-4)


def test_patches_are_held_alike():
    a, b = np.array([2.0, 6, 3]), np.array([5.0, 1, 4])
    species = [
        pg.Species(name, fecundity=1, mortality=1, settlement=rate, initial=1)
        for name, rate in (("A", a), ("B", b))
    ]
    scenario = pg.Scenario(
        steps=1,
        landscape=pg.Patches(count=3, capacity=10),
        dispersal=pg.WellMixed(),
        recruitment=pg.Lottery(),
        species=species,
    )
    result = partition(scenario, {"habitat": "settlement"}, species="A")
    even = math.log(a.mean() / b.mean())
    np.testing.assert_allclose(result.contribution[0], [even, math.log(np.mean(a / b)) - even])


@pytest.mark.parametrize(
    ("by", "options", "message"),
    [
        ({"x": "species.A.fecundty"}, {}, "Did you mean 'species.A.fecundity'"),
        ({"x": "species.A.harvest"}, {}, "species.A.harvest is 0 and does not vary"),
        ({"x": "species.A.harvets"}, {}, "nor a rate or driver that varies"),
        ({"x": "fecundity", "y": "species.A.fecundity"}, {}, "is in both 'x' and 'y'"),
        ({"x × y": "fecundity"}, {}, "cannot be the name"),
        ({"x": 3}, {}, "not a path"),
        ({}, {}, "not a table"),
        ("fecundity", {}, "not a table"),
        (["fecundity"], {"scaling": "sensitivity"}, "Leave one out"),
        (["fecundity"], {"average": "equilibrium"}, "unknown"),
        (["fecundity"], {"average": {"competition": "harmonic"}}, "not among what is held"),
        (["mortality"], {"average": {"mortality": 2}}, "cannot be held"),
    ],
)
def test_bad_factors(by, options, message):
    with pytest.raises(pg.ScenarioError, match=message):
        partition(seasonal(), by, **options)


def test_too_many_factors_are_refused_with_the_cost(lotka_volterra):
    with pytest.raises(pg.ScenarioError, match=r"128 combinations.*run 896 times"):
        partition(lotka_volterra(np.eye(7)), list("ABCDEFG"))
