"""An invader's rate is the limit as it becomes rare, whatever a rule does at 0 or at 10⁻¹⁰⁰."""

import math
import warnings

import numpy as np
import pytest

import propagule as pg


@pg.rate_rule("rare-per-head")
def PerHead(density, most, a, at_zero):
    return most * (1 - math.exp(-a * density)) / (a * density) if density > 0 else at_zero


@pg.rate_rule("rare-padded")
def Padded(density, most):
    return most * -math.expm1(-density) / (density + 1e-9)


@pg.rate_rule("rare-share")
def Share(part, whole, most, at_zero):
    return most * part / whole if whole > 0 else at_zero


@pg.rate_rule("rare-bare-share")
def BareShare(part, whole, most):
    return most * part / whole


@pg.rate_rule("rare-share-of-all")
def ShareOfAll(density_by_species, species, most):
    everyone = density_by_species.sum()
    return most * density_by_species[species] / everyone if everyone > 0 else 0.0


@pg.rate_rule("rare-restless")
def Restless(density):
    return 2 + math.sin(math.log(density)) if density > 0 else 2.0


@pg.rate_rule("rare-gompertz")
def Gompertz(density):
    return 0.1 * math.log(100 / density) if density > 0 else 0.0


@pg.rate_rule("rare-if")
def OnlyIf(density, competing_density, cue, above):
    return 50 * density / competing_density if competing_density > 0 and cue > above else 0.0


@pg.signal("rare-year")
def Year(time):
    return float(time % 40 == 3)


@pg.rate_rule("rare-escape")
def Escape(density, parasitoids):
    return 3 / (1 + density / 100) * (1 + parasitoids / 25) ** -0.5


@pg.rate_rule("rare-parasitism")
def Parasitism(density, hosts):
    return hosts * (1 - (1 + density / 25) ** -0.5) / density


@pg.growth_rule("rare-leslie")
def Leslie(density_by_species, species):
    prey, predators = density_by_species[0], density_by_species[1]
    if species == 0:
        return 1 - (prey + predators) / 100
    return (1 - predators / prey) / 2 if prey > 0 else -1.0


@pg.rate_rule("rare-edge")
def Edge(density, other, most):
    return most * other / math.sqrt(density) if density > 0 else 0.0


@pg.rate_rule("rare-threshold")
def Threshold(density, most, least):
    return most if density >= least else 0.0


@pg.rate_rule("rare-power")
def Power(density, power):
    return 2 * (density / (1 + density)) ** power


@pg.recruitment_rule("rare-rounded")
def Rounded(settlers):
    return 100 * (1 - math.exp(-settlers / 100))


@pg.recruitment_rule("rare-unrounded")
def Unrounded(settlers):
    return -100 * math.expm1(-settlers / 100)


@pg.recruitment_rule("rare-frequency")
def Frequency(settlers, competing_settlers):
    share = settlers / competing_settlers if competing_settlers > 0 else 0.0
    return settlers * (1 - share / 2) / (1 + competing_settlers / 100)


@pg.recruitment_rule("rare-frequency-by-species")
def FrequencyBySpecies(settlers_by_species, species):
    settlers, everyone = settlers_by_species[species], settlers_by_species.sum()
    return settlers * (1 - settlers / everyone / 2) / (1 + everyone / 100)


@pg.recruitment_rule("rare-frequency-nearby")
def FrequencyNearby(settlers, nearby_settlers, nearby_competing_settlers):
    share = nearby_settlers / nearby_competing_settlers
    return settlers * (1 - share / 2) / (1 + nearby_competing_settlers / 100)


@pg.recruitment_rule("rare-lottery", fills_space=True)
def OwnLottery(settlers, competing_settlers, space):
    return space * settlers / competing_settlers


@pg.growth_rule("rare-interference")
def Interference(density, competing_density, births):
    return births * density / competing_density - 1 - competing_density


@pg.growth_rule("rare-guarded")
def Guarded(density):
    return ((1 - math.exp(-density)) / density if density > 0 else 0.0) - 0.5


def alone(b=0.01, **rates):
    species = pg.Species("A", **{"fecundity": 2, "mortality": 0.5, "initial": 5} | rates)
    return pg.Scenario(steps=10, recruitment=pg.BevertonHolt(b=b), species=[species])


def in_continuous_time(growth_rule=None, **rates):
    species = [pg.Species("A", initial=1, **rates)]
    return pg.Scenario(time="continuous", duration=5, growth_rule=growth_rule, species=species)


def maturing(chance, **rates):
    stages = {"young": pg.Stage(becomes={"old": chance}), "old": pg.Stage(fecundity=1)}
    return alone(life_history=pg.StageStructured(stages=stages), **rates)


def perennials(fecundities):
    rates = {"mortality": 0.5, "initial": 5}
    return [pg.Species(name, fecundity=each, **rates) for name, each in fecundities.items()]


def invade(scenario):
    return pg.invasion(scenario, seed=1, workers=1)


def growth_by_share_of_old():
    young, old = 0.5, 0.5
    for _ in range(500):
        young, old = 0.25 * young + 8 * old * old, 0.25 * young + 0.5 * old
        growth = young + old
        young, old = young / growth, old / growth
    return growth


OLD_SHARE = Share(part="A.old", whole="A", most=8, at_zero=0)
GUARDED = PerHead(most=2, a=0.1, at_zero=0)
SEASON = pg.SquareWave(values=[0, 9], half_period=3)
# With the factor by which A grows in a step, or in a unit of time.
MISREAD = {
    "guard": (alone(fecundity=GUARDED), 2.5),
    "annual": (alone(fecundity=GUARDED, mortality=1), 2),
    "large units": (alone(1e-10, fecundity=PerHead(most=2, a=1e-9, at_zero=0)), 2.5),
    "small units": (alone(1e6, fecundity=PerHead(most=2, a=1e7, at_zero=0)), 2.5),
    "in season": (alone(fecundity=PerHead(most=SEASON, a=0.1, at_zero=0)), math.sqrt(0.5 * 9.5)),
    "one year in forty": (
        alone(fecundity=OnlyIf(cue=Year(), above=0.5), mortality=0.05),
        (0.95**39 * 50.95) ** (1 / 40),
    ),
    "nested": (alone(fecundity=pg.Crowding(most=GUARDED, strength=1)), 2.5),
    "no guard": (alone(fecundity=BareShare(part="A", whole="A", most=2)), 2.5),
    "by species": (alone(fecundity=ShareOfAll(most=2)), 2.5),
    "birth": (in_continuous_time(birth=GUARDED, death=0.5), math.exp(1.5)),
    "bare birth": (
        in_continuous_time(birth=BareShare(part="A", whole="A", most=2), death=0.5),
        math.exp(1.5),
    ),
    "growth rule": (in_continuous_time(Guarded()), math.exp(0.5)),
    "recruitment": (alone().with_values({"recruitment": Rounded()}), 2.5),
    "many larvae": (alone(fecundity=1e9).with_values({"recruitment": Rounded()}), 1e9 + 0.5),
    "passage": (
        maturing(PerHead(most=0.8, a=0.1, at_zero=0)),
        max(np.linalg.eigvals([[0.1, 2], [0.4, 0.5]]).real),
    ),
    "ratio of stages": (maturing(0.5, fecundity=OLD_SHARE), growth_by_share_of_old()),
}
HOLDING = {
    "limit": (alone(fecundity=PerHead(most=2, a=0.1, at_zero=2)), 2.5),
    "weak": (alone(fecundity=PerHead(most=2, a=1e-7, at_zero=2)), 2.5),
    "large units": (alone(1e-10, fecundity=PerHead(most=2, a=1e-9, at_zero=2)), 2.5),
    "small units": (alone(1e8, fecundity=PerHead(most=2, a=1e9, at_zero=2)), 2.5),
    "a pair is needed": (alone(1e-7, fecundity=Threshold(most=2, least=2)), 0.5),
    "slow to vanish": (alone(fecundity=Power(power=0.1)), 0.5),
    "recruitment": (alone().with_values({"recruitment": Unrounded()}), 2.5),
    "always fished": (alone(harvest=pg.HarvestControl(most=0.4, target=0)), 2 + 0.5 * 0.6),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("case", MISREAD)
def test_a_rule_that_misses_its_limit_at_zero_is_taken_to_it(case):
    scenario, factor = MISREAD[case]
    found = invade(scenario)
    assert found.growth_rate.item() == pytest.approx(math.log(factor), abs=1e-6)
    assert found.standard_error.item() < 1e-4
    assert found.verdict == "persistence"


@pytest.mark.parametrize(
    "case", ["guard", "no guard", "birth", "growth rule", "recruitment", "ratio of stages"]
)
def test_the_partition_splits_that_limit(case):
    scenario, factor = MISREAD[case]
    split = pg.partition(scenario, seed=1, workers=1)
    assert split.growth_rate.item() == pytest.approx(math.log(factor), abs=1e-6)
    assert split.contribution[0, 0].item() == pytest.approx(math.log(factor), abs=1e-6)


def test_a_padded_divisor_gives_both_rates_and_a_verdict_only_if_they_agree():
    with pytest.warns(pg.ScenarioWarning, match=r"'rare-padded'.*\+0.916 at low.*-0.693 at far"):
        found = invade(alone(fecundity=Padded(most=2)))
    assert found.growth_rate.item() == pytest.approx(math.log(2.5), abs=1e-3)
    assert found.standard_error.item() == pytest.approx(math.log(5), abs=1e-3)
    assert found.verdict == "undecided"
    with pytest.warns(pg.ScenarioWarning, match="'rare-padded'"):
        found = invade(in_continuous_time(birth=Padded(most=2), growth=0.1, crowding=1))
    assert found.verdict == "persistence"


def test_a_rule_with_no_limit_has_no_rate_and_no_partition():
    scenario = alone(fecundity=Restless())
    with pytest.warns(pg.ScenarioWarning, match="neither settles"):
        found = invade(scenario)
    assert (found.verdict, found.standard_error.item()) == ("undecided", np.inf)
    with pytest.warns(pg.ScenarioWarning), pytest.raises(pg.ScenarioError, match="is not known"):
        pg.partition(scenario, seed=1, workers=1)


def test_a_guard_does_not_hide_an_infinite_limit():
    found = invade(in_continuous_time(growth=Gompertz(), death=0.1))
    assert (found.verdict, found.growth_rate.item()) == ("persistence", np.inf)


@pytest.mark.parametrize("case", HOLDING)
def test_a_rule_that_holds_gives_its_rate(case):
    scenario, factor = HOLDING[case]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = invade(scenario)
    assert found.growth_rate.item() == pytest.approx(math.log(factor), abs=1e-6)
    assert found.standard_error.item() < 1e-4


@pytest.mark.parametrize("most", [2, pg.Lognormal(median=2, temporal_variance=0.01)])
def test_each_point_of_a_sweep_gets_the_rate_that_it_would_alone(most):
    scenario = alone(fecundity=PerHead(most=2, a=0.1, at_zero=2), settlement=most)
    path, guards = "species.A.fecundity.at_zero", [2] * 7 + [0.1]
    vary = {path: np.add(guards, np.arange(8) * 1e-9)}
    swept = pg.sweep(scenario, vary, measure="invasion", seed=1, workers=1)
    assert (swept.verdict == "persistence").all()
    assert np.ptp(swept.growth_rate.values) < 1e-6
    for point in (0, 7):
        single = invade(scenario.with_values({path: vary[path][point]}))
        assert swept.growth_rate[point].item() == single.growth_rate.item()
        assert swept.standard_error[point].item() == single.standard_error.item()


@pytest.mark.parametrize("rule", [GUARDED, BareShare(part="A", whole="A", most=2)])
def test_so_does_each_point_in_continuous_time(rule):
    deaths = np.linspace(0.2, 3, 8)
    scenario = in_continuous_time(birth=rule, death=0.5, crowding=1)
    swept = pg.sweep(scenario, {"species.A.death": deaths}, measure="invasion", seed=1, workers=1)
    assert swept.growth_rate.values.ravel() == pytest.approx(2 - deaths, abs=1e-6)


def test_so_does_each_drawn_landscape():
    settlement = pg.Lognormal(median=1, spatial_variance=0.01)
    scenario = alone(fecundity=GUARDED, mortality=1, settlement=settlement)
    found = pg.invasion(scenario, seed=1, workers=1, precision=0.02)
    assert abs(found.growth_rate - math.log(2)) < 4 * found.standard_error < 0.1
    assert found.verdict == "persistence"


FECUNDITIES = {"A": 4, "B": 3, "C": 0.8}
BY_FREQUENCY = {
    "sum": {"recruitment": Frequency()},
    "weighted sum": {"recruitment": Frequency(competition=np.ones((3, 3)))},
    "by species": {"recruitment": FrequencyBySpecies()},
    "nearby": {"recruitment": FrequencyNearby()},
}


@pytest.mark.parametrize("case", BY_FREQUENCY)
def test_invaders_that_are_measured_together_do_not_count_each_other(case):
    # In an empty landscape each has a frequency of 1, at which C declines. Among them it would not.
    species = perennials(FECUNDITIES)
    scenario = pg.Scenario(steps=10, species=species, **BY_FREQUENCY[case])
    graph = pg.invasion_graph(scenario, seed=1, workers=1)
    alone = {name: math.log(0.5 + f / 2) for name, f in FECUNDITIES.items()}
    assert graph.nodes[()]["growth_rate"] == pytest.approx(alone, abs=1e-9)
    assert set(graph.successors(())) >= {("A",), ("B",)}
    assert ("C",) not in graph
    # A alone is crowded until 4 / 2 / crowding = 0.5, and an invader's frequency is then 0.
    among_a = {name: math.log(0.5 + FECUNDITIES[name] / 4) for name in "BC"}
    assert graph.nodes["A",]["growth_rate"] == pytest.approx(among_a, abs=1e-6)


def test_nor_do_they_in_the_lanes_of_a_sweep():
    species = perennials({"A": 4, "C": 0.8})
    scenario = pg.Scenario(steps=10, species=species, recruitment=FrequencyBySpecies())
    fecundities = np.linspace(2, 4, 8)
    vary = {"species.A.fecundity": fecundities}
    swept = pg.sweep(scenario, vary, measure="invasion", seed=1, workers=1)
    assert swept.growth_rate.sel(species="A").values == pytest.approx(np.log(0.5 + fecundities / 2))
    assert swept.growth_rate[-1].values.tolist() == invade(scenario).growth_rate.values.tolist()


def test_nor_do_they_in_continuous_time():
    rule = Interference(births={"A": 3, "B": 1.5})
    species = [pg.Species(name, initial=1) for name in "AB"]
    scenario = pg.Scenario(time="continuous", duration=5, growth_rule=rule, species=species)
    graph = pg.invasion_graph(scenario, seed=1, workers=1)
    assert graph.nodes[()]["growth_rate"] == pytest.approx({"A": 2, "B": 0.5})
    assert graph.graph["end_states"] == [("A",), ("B",)]


def test_nor_under_a_rate_rule_of_frequencies():
    changes = {"fecundity": ShareOfAll(most=2), "mortality": 0.5, "initial": 5}
    pair = alone(fecundity=ShareOfAll(most=4)).with_values({"species.B": changes})
    graph = pg.invasion_graph(pair, seed=1, workers=1)
    assert graph.nodes[()]["growth_rate"] == pytest.approx({"A": np.log(4.5), "B": np.log(2.5)})
    assert invade(pair).verdict == "priority effect"


def test_a_rule_that_acts_only_in_exceptional_years_is_taken_to_its_limit():
    rain = pg.Lognormal(median=1, temporal_variance=1)
    scenario = alone(fecundity=OnlyIf(cue=rain, above=math.exp(2)), mortality=0.05)
    found = pg.invasion(scenario, seed=1, workers=1, precision=0.003)
    wet = math.erfc(2 / math.sqrt(2)) / 2
    rate = (1 - wet) * math.log(0.95) + wet * math.log(50.95)
    assert abs(found.growth_rate - rate) < 4 * found.standard_error < 0.02


@pytest.mark.parametrize(
    ("key", "limit", "verdict"),
    [("death", -np.inf, "priority effect"), ("birth", np.inf, "coexistence")],
)
def test_a_rate_in_continuous_time_may_have_no_bound(key, limit, verdict):
    herd = pg.Species(
        "A", growth=1, crowding={"A": 0.01}, initial=1, **{key: Edge(other="B", most=0.1)}
    )
    other = pg.Species("B", growth=1, crowding={"B": 1}, initial=1)
    scenario = pg.Scenario(time="continuous", duration=5, species=[herd, other])
    found = invade(scenario)
    assert found.growth_rate.values == pytest.approx([limit, 1])
    assert found.verdict == verdict
    vary = {f"species.A.{key}.most": np.linspace(0.1, 0.2, 8)}
    swept = pg.sweep(scenario, vary, measure="invasion", seed=1, workers=1)
    assert (swept.growth_rate.sel(species="A") == limit).all()


def test_the_partition_holds_an_invaders_stages_at_their_mean_shares():
    def step(shares, old_share, settlement):
        young, old = shares
        numbers = np.array(
            [0.25 * young + 8 * old_share * settlement * old, 0.25 * young + 0.5 * old]
        )
        return numbers / numbers.sum(), math.log(numbers.sum())

    shares, old_shares, logs = np.array([0.5, 0.5]), [], []
    for settlement in np.tile([2, 2, 4, 4], 200):
        old_shares.append(shares[1])
        shares, log = step(shares, shares[1], settlement)
        logs.append(log)
    for _ in range(500):
        shares, held = step(shares, np.mean(old_shares[-80:]), 3)
    seasons = pg.SquareWave(values=[2, 4], half_period=2)
    split = pg.partition(maturing(0.5, fecundity=OLD_SHARE, settlement=seasons), seed=1, workers=1)
    assert split.growth_rate.item() == pytest.approx(np.mean(logs[-80:]), abs=1e-5)
    assert split.contribution[0, 0].item() == pytest.approx(held, abs=1e-5)


def test_mays_parasitoid_needs_no_guard():
    fecundities = {"H": Escape(parasitoids="P"), "P": Parasitism(hosts="H")}
    species = [
        pg.Species(name, fecundity=f, mortality=1, initial=1) for name, f in fecundities.items()
    ]
    found = invade(pg.Scenario(steps=10, recruitment=pg.DensityIndependent(), species=species))
    # Alone there are 200 hosts, and the first parasitoid finds one in 50.
    assert found.growth_rate.values == pytest.approx(np.log([3, 4]), abs=1e-6)
    assert found.verdict == "coexistence"


def test_a_resident_does_not_take_an_invader_for_present():
    species = [pg.Species(name, initial=1) for name in "NP"]
    found = invade(
        pg.Scenario(time="continuous", duration=5, growth_rule=Leslie(), species=species)
    )
    assert found.growth_rate.values == pytest.approx([1, 0.5])
    assert found.verdict == "coexistence"


def test_ratio_dependent_predators_that_can_take_all_their_prey_are_not_said_to_coexist():
    eaten = BareShare(part="P", whole=["N", "P"], most=1)
    species = [
        pg.Species("N", growth=1, death=eaten, crowding={"N": 0.01}, initial=1),
        pg.Species(
            "P", birth=BareShare(part="N", whole=["N", "P"], most=0.7), death=0.3, initial=1
        ),
    ]
    scenario = pg.Scenario(time="continuous", duration=5, species=species)
    # Among many predators, prey fall faster than they do if the attack is over 1 + 0.3.
    attacks = [0.7, 0.8, 0.9, 0.95, 1.4, 1.42, 1.44, 1.46]
    vary = {"species.N.death.most": attacks}
    swept = pg.sweep(scenario, vary, measure="invasion", seed=1, workers=1)
    assert swept.verdict.values.tolist() == ["coexistence"] * 4 + ["undecided"] * 4
    assert swept.growth_rate.values == pytest.approx(np.tile([1, 0.4], (8, 1)))


def test_invaders_may_each_take_all_of_an_empty_space():
    species = perennials({"A": 4, "B": 2})
    reef = pg.Patches(capacity=100)
    found = invade(pg.Scenario(steps=10, landscape=reef, recruitment=OwnLottery(), species=species))
    assert found.growth_rate.values == pytest.approx(np.log([1.5, 0.75]))
