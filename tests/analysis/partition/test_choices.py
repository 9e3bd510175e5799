"""Partitions in a paper's own terms: its E, its means, and space apart from time."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import propagule as pg
from propagule.analysis.partition.averages import mean_of_frames
from propagule.analysis.partition.names import Names

MEANS = {
    "arithmetic": np.mean,
    "geometric": lambda x, axis=None: np.exp(np.mean(np.log(x), axis=axis)),
    "harmonic": lambda x, axis=None: 1 / np.mean(1 / x, axis=axis),
}


def partition(scenario, **options):
    result = pg.partition(scenario, **{"seed": 1, "progress": False, "workers": 1} | options)
    assert np.allclose(result.contribution.sum("mechanism"), result.growth_rate, rtol=0, atol=1e-12)
    return result


def four_terms(growth, e, c, held_e, held_c):
    """Fluctuation-free, E, C, joint and storage, from equally likely values of E and C."""
    steady = growth(held_e, held_c)
    only_e, only_c = growth(e, held_c).mean(), growth(held_e, c).mean()
    independent = growth(e.ravel()[:, None], c.ravel()).mean()
    joint = independent - only_e - only_c + steady
    return np.array(
        [steady, only_e - steady, only_c - steady, joint, growth(e, c).mean() - independent]
    )


def test_the_diatoms_ten_terms():
    result = partition("diatoms", environment=["drivers.T"], average={"competition": "harmonic"})
    published = [
        [-0.039292, 0.033794, 0.014666, 0.013619, 0.038350, 0, 0],
        [0.041023, -0.036157, 0.000051, -0.000505, 0.002919, 0, 0],
    ]
    np.testing.assert_allclose(result.contribution, published, atol=1e-5)
    assert result.attrs["environment"] == "drivers.T"
    assert result.attrs["average"] == "environment: arithmetic; competition: harmonic"


RAIN = np.array([1.0, 4.0, 2.5])
SLOPES, FECUNDITIES = {"A": 0.5, "B": -0.4}, {"A": 1.2, "B": 6.0}


def perennials():
    species = [
        pg.Species(
            name,
            fecundity=pg.LogLinear(driver="rain", baseline=FECUNDITIES[name], slope=slope),
            mortality=0.3,
            initial=10,
        )
        for name, slope in SLOPES.items()
    ]
    rain = pg.SquareWave(values=RAIN, half_period=1)
    return pg.Scenario(
        steps=10, drivers={"rain": rain}, recruitment=pg.BevertonHolt(b=0.01), species=species
    )


def fecundity(name, rain):
    return FECUNDITIES[name] * np.exp(SLOPES[name] * rain)


def perennial_growth(name):
    return lambda rain, settlers: np.log(0.7 + fecundity(name, rain) / (1 + 0.01 * settlers))


def settlers_of_b():
    adults, settlers = 10.0, []
    for rain in np.tile(RAIN, 300):
        settlers.append(fecundity("B", rain) * adults)
        adults = 0.7 * adults + settlers[-1] / (1 + 0.01 * settlers[-1])
    return np.array(settlers[-3:])


@pytest.mark.parametrize(
    ("e", "c"), [("arithmetic", "geometric"), ("harmonic", "arithmetic"), (2.0, 300.0)]
)
def test_a_driver_as_e_at_any_mean_or_value(e, c):
    settlers = settlers_of_b()
    held = MEANS[e](RAIN) if e in MEANS else e, MEANS[c](settlers) if c in MEANS else c
    a, b = (four_terms(perennial_growth(name), RAIN, settlers, *held) for name in "AB")
    average = {"environment": e, "competition": c}
    result = partition(perennials(), species="A", environment=["drivers.rain"], average=average)
    np.testing.assert_allclose(result.contribution[0], [*a - b, 0, 0], atol=1e-8)


def test_chessons_baseline():
    settlers, rain = settlers_of_b(), RAIN.mean()

    def own(name):
        growth, balanced = perennial_growth(name), (fecundity(name, rain) / 0.3 - 1) / 0.01
        steady, _, in_c, *_ = terms = four_terms(growth, RAIN, settlers, rain, settlers.mean())
        in_e = growth(RAIN, balanced).mean()
        return np.array([steady, in_e, in_c, terms[1] + terms[3] - in_e, terms[4]])

    result = partition(perennials(), species="A", environment=["rain"], average="equilibrium")
    np.testing.assert_allclose(result.contribution[0, :5], own("A") - own("B"), atol=1e-8)


def test_a_species_that_never_grows_has_no_equilibrium():
    weak = perennials().with_values({"species.A.fecundity": 0.1})
    with pytest.raises(pg.ScenarioError, match="'A' has no equilibrium"):
        partition(weak, species="A", average="equilibrium")


def test_germination_alone():
    germination = {"A": np.array([0.1, 0.7, 0.3]), "B": np.array([0.6, 0.2, 0.5])}
    seeds, plants = 100.0, []
    for share in np.tile(germination["B"], 300):
        plants.append(share * seeds)
        seeds = 0.8 * (1 - share) * seeds + 10 * plants[-1] / (1 + 0.01 * plants[-1])
    plants = np.array(plants[-3:])

    def own(name):
        def growth(share, competitors):
            return np.log(0.8 * (1 - share) + 10 * share / (1 + 0.01 * competitors))

        shares = germination[name]
        return four_terms(growth, shares, plants, MEANS["geometric"](shares), plants.mean())

    species = [
        pg.Species(
            name,
            life_history=pg.SeedBank(
                germination=pg.SquareWave(values=shares, half_period=1), seed_survival=0.8
            ),
            fecundity=10,
            initial=10,
        )
        for name, shares in germination.items()
    ]
    rule = pg.BevertonHolt(b=0.01, competitors="adults")
    result = partition(
        pg.Scenario(steps=1, recruitment=rule, species=species),
        species="A",
        environment=["germination"],
        average={"environment": "geometric"},
    )
    np.testing.assert_allclose(result.contribution[0, :5], own("A") - own("B"), atol=1e-8)


PLACES = {"A": np.array([2.0, 6, 3]), "B": np.array([5.0, 1, 4])}
YEARS = {"A": np.array([0.5, 2]), "B": np.array([1.5, 0.7])}


def patchy(years=YEARS):
    def species(name):
        wave = pg.SquareWave(values=years[name], half_period=1)
        keys = {"fecundity": wave, "settlement": PLACES[name], "mortality": 0.5, "initial": 1}
        return pg.Species(name, **keys)

    return pg.Scenario(
        steps=1,
        landscape=pg.Patches(count=3),
        dispersal=pg.WellMixed(),
        recruitment=pg.BevertonHolt(b=1),
        species=[species("A"), species("B")],
    )


@pytest.mark.parametrize("mean", ["arithmetic", "geometric"])
def test_space_time_and_their_interaction(mean):
    adults, settlers, average = 1.0, [], MEANS[mean]
    for year in np.tile(YEARS["B"], 200):
        settlers.append(year * adults * PLACES["B"])
        adults = 0.5 * adults + np.mean(settlers[-1] / (1 + settlers[-1]))
    c = np.array(settlers[-2:])

    def terms(e, c, held_e, held_c):
        def rate(recruits):
            return np.log(0.5 + recruits).mean()

        steady = rate(held_e / (1 + held_c))
        only_e, only_c = rate(e.mean(1) / (1 + held_c)), rate(held_e * (1 / (1 + c)).mean(1))
        independent = rate(np.outer(e.mean(1), (1 / (1 + c)).mean(1)))
        together, joint = rate((e / (1 + c)).mean(1)), independent - only_e - only_c + steady
        return np.array([only_e - steady, only_c - steady, joint, together - independent])

    def own(name):
        e = np.outer(YEARS[name], PLACES[name])
        held = average(e), average(c)
        space = terms(average(e, axis=0)[None], average(c, axis=0)[None], *held)
        time = terms(average(e, axis=1)[:, None], average(c, axis=1)[:, None], *held)
        return np.c_[space, time, terms(e, c, *held) - space - time].ravel()

    result = partition(patchy(), species="A", space_time=True, average=mean)
    assert result.mechanism[-2] == "storage effect: space × time"
    np.testing.assert_allclose(result.contribution[0, 1:-1], own("A") - own("B"), atol=1e-8)


def test_chance_that_does_not_last_is_no_term_of_space():
    noise = pg.Lognormal(median=1, spatiotemporal_variance=1)
    changes = {"landscape.count": 300, "species.*.settlement": noise}
    scenario = pg.load("patchy-lottery").with_values(changes)
    result = partition(scenario, species="A", space_time=True).isel(species=0)
    space, both = (result.sel(mechanism=f"storage effect: {x}") for x in ("space", "space × time"))
    assert abs(space.contribution) < 4 * space.standard_error < 1e-3 * both.contribution
    assert both.contribution == pytest.approx(math.log(0.9 + 0.1 * math.e), abs=0.01)


def test_the_rates_give_the_terms_of_settlers_where_they_are_the_same_thing():
    kernel = pg.Matrix(values=[[0.6, 0.1, 0], [0.2, 0.5, 0.1], [0, 0.1, 0.9]], sources="rows")
    scenario = patchy().with_values({"dispersal": kernel, "species.*.settlement": 3})
    usual = partition(scenario, species="A")
    by_rates = partition(scenario, species="A", environment=["fecundity", "dispersal"])
    assert abs(usual.contribution.sel(mechanism="nonlinearity in competition")) > 1e-3
    np.testing.assert_allclose(by_rates.contribution, usual.contribution, atol=1e-8)


def test_a_driver_that_differs_only_between_patches():
    depths = np.array([1.0, 2, 4])
    responses = {
        f"species.{name}.settlement": pg.LogLinear(driver="depth", baseline=3, slope=slope)
        for name, slope in SLOPES.items()
    }
    scenario = patchy({"A": [1], "B": [1]}).with_values({"drivers": {"depth": depths}} | responses)
    adults, settlement = 1.0, 3 * np.exp(SLOPES["B"] * depths)
    for _ in range(500):
        adults = 0.5 * adults + np.mean(settlement * adults / (1 + settlement * adults))
    crowding = 1 + settlement.mean() * adults
    a, b = (math.log(0.5 + 3 * math.exp(x * depths.mean()) / crowding) for x in SLOPES.values())
    result = partition(scenario, species="A", environment=["drivers.depth"])
    assert result.contribution[0, 0] == pytest.approx(a - b, abs=1e-8)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"environment": ["drivers.rian"]}, "Did you mean 'drivers.rain'"),
        ({"environment": ["mortality"]}, "does not vary, so it cannot be E.*'drivers.rain'"),
        ({"environment": ["survival", "drivers.rain"]}, "sums up several rates"),
        ({"average": "median"}, "unknown"),
        ({"average": 3}, "unknown"),
        ({"average": {"environment": "equilibrium"}}, 'only "competition"'),
        ({"average": {"drivers.rain": 2}}, "not among what is held"),
        ({"average": {"competition": -1}}, "out of range|0 or more"),
        ({"average": {"competition": 1}, "space_time": True}, "name a mean"),
        ({"average": {"environment": 1}}, "give each its value by name"),
        ({"space_time": "yes"}, "True or False"),
    ],
)
def test_bad_choices(options, message):
    with pytest.raises(pg.ScenarioError, match=message):
        partition(perennials(), **options)


def test_what_is_sometimes_negative_has_no_geometric_mean():
    scenario = perennials().with_values({"drivers.rain.values": [-1, 4]})
    with pytest.raises(pg.ScenarioError, match="falls to -1, so it has no geometric mean"):
        partition(scenario, environment=["rain"], average="geometric")


def test_a_supply_acts_only_through_the_resource():
    supply = pg.Sine(mean=3, amplitude=1, period=60)
    scenario = pg.load("diatoms").with_values({"resources.R.supply": supply})
    with pytest.raises(pg.ScenarioError, match="name it in `by`"):
        partition(scenario, environment=["supply"])


@given(st.text("ab. *+(", min_size=1, max_size=6).filter(lambda name: name.strip() == name))
def test_a_star_stands_for_any_species_name(name):
    class Described:
        species, resources, drivers = [type("Species", (), {"name": name})], (), ()

    assert f"species.{name}.death" in Names(["species.*.death"], Described)
    assert f"species.{name}.birth" not in Names(["species.*.death"], Described)
    assert f"species.{name}.death" not in Names(["species.*"], Described)


def test_a_resources_own_name_is_not_the_rates_of_feeding_on_it():
    names = Names(["R"], pg.load("diatoms"))
    assert "resources.R" in names
    assert "species.Fragilaria.attack.R.V" not in names


@given(st.lists(st.floats(1e-3, 1e3), min_size=6, max_size=6))
def test_means_are_in_order(values):
    frames, times, patches = np.reshape(values, (3, 1, 2)), np.full(3, 1 / 3), np.array([0.2, 0.8])
    most, middle, least = (
        mean_of_frames(frames, kind, "", times, patches).item() for kind in MEANS
    )
    assert min(values) <= least * (1 + 1e-12) <= middle * (1 + 2e-12) <= most * (1 + 3e-12)


def test_one_name_needs_no_list():
    assert partition(perennials(), environment="rain").attrs["environment"] == "rain"


def test_a_large_matrix_has_the_same_default_as_a_small_one():
    """Stages that are all alike are one stage, whose E is settlers and survival."""
    stages, years = 18, {"A": ([1, 4, 2], [0.1, 0.5, 0.3]), "B": ([5, 1, 3], [0.4, 0.1, 0.2])}
    names = [f"stage {stage}" for stage in range(stages)]
    alike = {
        name: pg.Stage(fecundity=1, becomes={to: 1 / stages for to in names if to != name})
        for name in names
    }

    def community(history):
        species = [
            pg.Species(
                name,
                life_history=history,
                fecundity=pg.Series(values=seeds, order="cycle"),
                mortality=pg.Series(values=deaths, order="cycle"),
                harvest=pg.Series(values=deaths, order="cycle"),
                initial=10,
            )
            for name, (seeds, deaths) in years.items()
        ]
        return pg.Scenario(steps=3, recruitment=pg.BevertonHolt(b=0.1), species=species)

    large = partition(community(pg.StageStructured(stages=alike)))
    assert large.attrs["environment"] == "settlers, survival, a, b"
    small = partition(community("perennial"))
    np.testing.assert_allclose(large.contribution, small.contribution, atol=1e-8)


def test_johnson_and_hastings_terms_in_a_lottery():
    """Their growth is ln(1 − δ + exp(E − C)), with E and C logarithms and C* = E* − ln δ."""
    seeds, deaths = np.array([[1.0, 6, 2, 3], [5, 1, 4, 2]]), np.array([0.2, 0.35])
    species = [
        pg.Species(name, fecundity=pg.Series(values=each, order="cycle"), mortality=rate, initial=1)
        for name, each, rate in zip("AB", seeds.tolist(), deaths, strict=True)
    ]
    lottery = pg.Scenario(
        steps=4, landscape=pg.Patches(capacity=10), recruitment=pg.Lottery(), species=species
    )
    c = np.log(seeds[1] / deaths[1])

    def terms(e, death):
        def growth(e, c):
            return np.mean(np.log(1 - death + np.exp(e - c)))

        rho = growth(e.mean(), c.mean())
        at_baseline = growth(e, e.mean() - np.log(death))
        storage = growth(e, c) - growth(e[:, None], c)
        return np.array([rho, at_baseline, growth(e.mean(), c) - rho, storage])

    invader, resident = map(terms, np.log(seeds), deaths)
    average = {"environment": "geometric", "competition": "equilibrium", "densities": "geometric"}
    found = partition(lottery, species="A", average=average).contribution[0, [0, 1, 2, 4]]
    np.testing.assert_allclose(found, invader - resident, atol=1e-9)
