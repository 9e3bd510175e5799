import math
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad

import propagule as pg
from propagule import theory

TEMPORAL, SPATIAL = "temporal storage effect", "spatial storage effect"
QUIET = {"seed": 1, "progress": False, "workers": 1}


def partition(scenario, changes=None, **options):
    scenario = pg.load(scenario).with_values(changes or {})
    result = pg.partition(scenario, **QUIET | {"precision": 2e-3} | options)
    assert np.allclose(result.contribution.sum("mechanism"), result.growth_rate, rtol=0, atol=1e-12)
    return result


def agrees(result, mechanism, expected):
    term = result.sel(mechanism=mechanism)
    return (abs(term.contribution - expected) <= 3.5 * term.standard_error + 1e-6).all()


def sums_to(result, rates):
    error = np.hypot(result.growth_rate_error, rates.standard_error)
    return (abs(result.growth_rate - rates.growth_rate) <= 3.5 * error + 1e-7).all()


def normal_mean(function, variance):
    def weighted(z):
        return function(z * math.sqrt(variance)) * math.exp(-z * z / 2) / math.sqrt(math.tau)

    return quad(weighted, -10, 10)[0]


def test_every_term_of_the_lottery():
    def own_terms(ratio):
        def growth(x):
            return math.log(0.75 + 0.25 * ratio * math.exp(x))

        # Both E and C are lognormal, with means exp(0.32) times their medians.
        e, c = (normal_mean(lambda x, by=by: growth(x + by), 0.64) for by in (-0.32, 0.32))
        both = normal_mean(growth, 1.28)
        return np.array([growth(0), e - growth(0), c - growth(0), both - e - c + growth(0)])

    result = partition("lottery", precision=5e-4)
    expected = np.array([own_terms(math.exp(x)) - own_terms(1) for x in (0.2, -0.2)])
    assert agrees(result, result.mechanism[:4], expected)
    assert agrees(result, TEMPORAL, [0.055121, 0.062390])
    assert not agrees(result, TEMPORAL, [0.062390, 0.055121])
    assert abs(result.contribution.isel(mechanism=[-2, -1])).max() < 1e-12


def test_no_storage_effect_without_overlapping_generations():
    result = partition("lottery", {"species.*.mortality": 1})
    assert abs(result.contribution.sel(mechanism=TEMPORAL)).max() < 1e-12


def test_no_storage_effect_between_perfectly_correlated_species():
    twins = {"correlations.0.value": 1, "species.*.fecundity.median": 2}
    assert abs(partition("lottery", twins).contribution.sel(mechanism=TEMPORAL)).max() < 1e-7
    # A difference in fecundity leaves a trace of higher order.
    model = {"mortality": 0.25, "temporal_variance": 0.64, "correlation": 1}
    trace = theory.lottery_storage_effect(fecundity=(2.0137527, 1.6487213), **model)
    assert agrees(partition("lottery", {"correlations.0.value": 1}, species="A"), TEMPORAL, trace)


@pytest.mark.slow
def test_no_storage_effect_in_an_additive_model_but_one_in_a_buffered_one():
    def juveniles(environment, density, species):
        return (environment * density).sum()

    def model(kind, growth):
        rule = pg.general_model(kind, growth=growth, competition=juveniles)
        good = {name: pg.Lognormal(median=1, temporal_variance=0.5) for name in "AB"}
        species = [pg.Species(x, life_history="annual", fecundity=1, initial=1) for x in "AB"]
        return pg.Scenario(steps=1, recruitment=rule(environment=good), species=species)

    additive = partition(model("additive", lambda e, c: 3 * e / (1 + c)))
    assert abs(additive.contribution.sel(mechanism=TEMPORAL)).max() < 1e-12
    buffered = partition(model("buffered", lambda e, c: 0.75 + 0.25 * e / c))
    expected = theory.lottery_storage_effect(fecundity=1, mortality=0.25, temporal_variance=0.5)
    assert agrees(buffered, TEMPORAL, expected)


def test_variable_death_rates_give_a_negative_storage_effect():
    assert agrees(partition("death-rates"), TEMPORAL, -0.043588)


@pytest.mark.parametrize("generations", [1, 10])
def test_eddies_are_a_spatial_storage_effect(generations):
    changes = {
        "species.*.mortality": 0.1 * generations,
        "species.A.fecundity": 0.1818 * generations,
        "species.B.fecundity": 0.1727 * generations,
    }
    scenario = pg.load("eddies").with_values(changes)
    result, rates = partition(scenario), pg.invasion(scenario, precision=1e-3, **QUIET)
    assert rates.attrs["verdict"] == "coexistence"
    assert sums_to(result, rates)
    others = result.contribution.drop_sel(mechanism=SPATIAL).clip(min=0).sum("mechanism")
    assert (result.contribution.sel(mechanism=SPATIAL) > others).all()


@pytest.mark.slow
def test_the_spatial_storage_effect_of_a_patchy_annual():
    # Parted from the resident's lognormal settlement, 1 / C gains a factor of exp(variance).
    result = partition("polymorphism", {"landscape.count": 4000}, species="wild")
    assert result.contribution.sel(mechanism=SPATIAL).item() == pytest.approx(1, abs=0.01)


def test_refuges_are_growth_density_covariance():
    # The resident has 0.6 vacancies a head. Evenly spread, the invader would survive at 0.4.
    result = partition("refuges", species="A").isel(species=0)
    even = 0.4 + 0.8 * 0.6
    actual = np.linalg.eigvals([[0.8 + 0.8 * 0.5, 0.8 * 0.5], [0.8 * 0.1, 0.8 * 0.1]]).real.max()
    assert result.contribution[0] == pytest.approx(math.log(even))
    assert result.contribution[-1] == pytest.approx(math.log(actual / even))


def test_patches_of_unequal_size_are_no_mechanism():
    sizes = {"landscape.count": 4, "landscape.capacity": [10, 0, 200, 3000], "species.*.initial": 0}
    result = partition("lottery", sizes)
    assert abs(result.contribution.isel(mechanism=[-2, -1])).max() < 1e-12
    assert agrees(result, TEMPORAL, [0.055121, 0.062390])


def test_a_seed_bank_against_a_direct_simulation():
    rng = np.random.default_rng(1)
    germination = 1 / (1 + 4 * np.exp(-rng.normal(0, math.sqrt(2), (3, 400, 1000))))
    seeds, crowding = np.full(1000, 1000.0), []
    for g in germination[0]:
        crowding.append(1 + 0.01 * g * seeds)
        seeds = seeds * (0.85 * (1 - g) + 20 * g / crowding[-1])
    resident, parted = (
        np.log(0.85 * (1 - g) + 20 * g / crowding)[100:].mean(axis=0) for g in germination[:2]
    )
    # The invader's germination is independent of crowding already.
    storage = parted - resident
    result = partition("desert-annuals", species="late").sel(mechanism=TEMPORAL)
    error = math.hypot(result.standard_error.item(), storage.std() / math.sqrt(len(storage)))
    assert result.contribution.item() == pytest.approx(storage.mean(), abs=3.5 * error)


def test_stages_with_disturbance_and_harvest_in_one_patch_have_no_spatial_terms():
    changes = {
        "recruitment": pg.BevertonHolt(b=0.01),
        "disturbance": {"probability": 0.1, "severity": 0.5},
        "species.A.life_history": pg.Lefkovitch(matrix=[[0, 0, 2], [0.5, 0.2, 0], [0, 0.6, 0.9]]),
        "species.B.harvest": 0.3,
    }
    scenario = pg.load("lottery").with_values(changes)
    result = partition(scenario)
    assert abs(result.contribution.isel(mechanism=[-2, -1])).max() < 1e-9
    assert sums_to(result, pg.invasion(scenario, precision=1e-3, **QUIET))


def test_the_example_of_a_users_rule_needs_no_further_code():
    example = Path(__file__).parents[3] / "examples" / "recruitment_rule.py"
    scenario = runpy.run_path(str(example))["scenario"]
    result = partition(scenario)
    assert sums_to(result, pg.invasion(scenario, **QUIET))
    assert (result.contribution.idxmax("mechanism") == SPATIAL).all()


def test_continuous_time_has_a_storage_effect_where_attack_rates_alternate():
    def consumer(name, phase):
        attack = pg.Sine(mean=1, amplitude=0.8, period=20, phase=phase)
        return pg.Species(name, attack={"R": attack}, death=0.1, initial=1)

    scenario = pg.Scenario(
        time="continuous",
        duration=800,
        burn_in=400,
        record_every=0.25,
        resources={"R": pg.Resource(supply=1, loss=1, initial=1)},
        species=[consumer("A", 0), consumer("B", 10)],
    )
    alone = pg.run(scenario.with_values({"species.B": None}), progress=False)
    food = alone.resource_total.squeeze().sel(time=slice(400, 799.9))
    covariance = (0.8 * np.sin(np.pi * food.time / 10) * food).mean().item()
    result = partition(scenario, species="B", precision=5e-4)
    assert agrees(result, TEMPORAL, -2 * covariance)
    assert not agrees(result, TEMPORAL, 0)


def test_a_source_and_a_sink_in_continuous_time():
    result = partition("source-sink", {"species.N.death": [0.1, 0.3]}).isel(species=0)
    assert result.contribution.values == pytest.approx([0.2, 0, 0, 0, 0, 0, 0.2], abs=1e-7)


def test_the_environment_can_be_chosen():
    # With survival counted as competition, nothing in E varies, and the loss is a nonlinearity.
    result = partition("death-rates", environment=["settlers"])
    assert agrees(result, "nonlinearity in competition", -0.043588)
    assert agrees(result, TEMPORAL, 0)
    assert result.attrs["competition"] == "survival, densities"


def test_the_scaling_can_be_chosen():
    changes = {"species.A.mortality": 0.2, "species.A.fecundity": 0.5}
    result = partition("diffusion", changes, species="A", scaling="sensitivity")
    # The same crowding acts on the recruits, which are this share of each next generation.
    recruits = 0.5 * 0.1 / 0.1727
    expected = recruits / (0.8 + recruits) / 0.1
    assert result.scaling.values[0] == pytest.approx([0, expected], rel=1e-3)
    given = partition("lottery", species="A", scaling={"B": 2})
    assert agrees(given, TEMPORAL, 0.117226 - 0.176102 + 2 * 0.113997)


def test_among_many_species_only_those_that_persist_are_compared(lotka_volterra):
    result = partition(lotka_volterra(0.2 + 0.8 * np.eye(7), [1] * 6 + [0.3]), species="A")
    assert result.scaling.values[0] == pytest.approx([0, *[0.2] * 5, 0])
    assert result.growth_rate.item() == pytest.approx(1 - 1 / 1.8, abs=1e-5)


def test_results_do_not_depend_on_workers():
    assert partition("eddies", species="B", workers=2).identical(partition("eddies", species="B"))


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {"environment": ["setlers"]}, "Did you mean 'settlers'"),
        ({}, {"environment": "setlers"}, "Did you mean 'settlers'"),
        ({}, {"scaling": "even"}, "scaling"),
        ({}, {"scaling": {"A": 1}}, "no weight for 'B'"),
        ({}, {"scaling": {"A": "1"}}, "not a number"),
        ({"species.B": None}, {}, "cannot be split"),
    ],
)
def test_bad_input(changes, options, message):
    with pytest.raises(pg.ScenarioError, match=message):
        partition("death-rates", changes, **options)


def test_recruits_without_settlers_are_refused():
    @pg.recruitment_rule("runners")
    def runners(settlers, survivors, competing_survivors):
        return (settlers + survivors) / (1 + competing_survivors)

    with pytest.raises(pg.ScenarioError, match="no settlers"):
        partition("eddies", {"recruitment": runners()})


@pytest.mark.parametrize("variance", [0, 0.1])
def test_a_current_that_washes_an_invader_out_is_growth_density_covariance(variance):
    # With absorbing ends and one step a year downstream, the last larvae are those that stay put.
    sites = 300
    stream = 0.3 * np.eye(sites) + 0.7 * np.eye(sites, k=1)
    fecundity = pg.Lognormal(median=1.5, temporal_variance=variance)
    scenario = pg.Scenario(
        landscape=pg.Patches(count=sites),
        dispersal=pg.Matrix(values=stream, sources="rows"),
        recruitment=pg.DensityIndependent(),
        species=[pg.Species("A", life_history="annual", fecundity=fecundity, initial=1)],
        steps=1,
    )
    assert agrees(
        partition(scenario), "growth-density covariance", math.log(0.3 / (1 - 0.7 / sites))
    )
