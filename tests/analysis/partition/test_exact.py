"""Without chance a partition is exact, so it is held to independent solutions to many digits."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import propagule as pg

ENVIRONMENT_TERMS = [
    "nonlinearity in environment",
    "joint nonlinearity",
    "temporal storage effect",
    "spatial storage effect",
]


def partition(scenario, **options):
    return pg.partition(scenario, **{"seed": 1, "progress": False, "workers": 1} | options)


def terms_from(growth, environment, competition, weights=None):
    """The five terms in time of growth(E, C), from E and C through one cycle."""
    weights = np.full(len(competition), 1 / len(competition)) if weights is None else weights
    mean_e, mean_c = environment @ weights, competition @ weights
    steady = growth(mean_e, mean_c)
    only_e = growth(environment, mean_c) @ weights
    only_c = growth(mean_e[..., None], competition) @ weights
    independent = weights @ growth(environment[..., None], competition) @ weights
    together = growth(environment, competition) @ weights
    joint = independent - only_e - only_c + steady
    return np.array([steady, only_e - steady, only_c - steady, joint, together - independent])


def assert_exact(result, expected, tolerance=1e-7):
    found = result.contribution.values[0, : len(expected)]
    assert found == pytest.approx(expected, abs=tolerance)
    assert result.standard_error.max() < 10 * tolerance


@pytest.mark.parametrize(
    ("fecundity", "survival"), [(30, [0.9, 0.1]), (12, [0.9, 0.1]), (150, [0.5, 0.5, 0.3])]
)
def test_a_cycling_stage_distribution_is_not_environment(fecundity, survival):
    ages = pg.AgeStructured(maturity=1, survival=survival)
    scenario = pg.Scenario(
        recruitment=pg.Ricker(b=0.01, competition=[[1, 0.7], [0.7, 1]]),
        species=[
            pg.Species(name, life_history=ages, fecundity=share * fecundity, initial=10)
            for name, share in (("A", 1), ("B", 0.8))
        ],
        steps=10,
    )
    result = partition(scenario, species="B")
    assert abs(result.contribution.sel(mechanism=ENVIRONMENT_TERMS)).max() < 1e-10
    rates = pg.invasion(scenario, species="B", seed=1, progress=False, workers=1)
    error = math.hypot(rates.standard_error.item(), result.growth_rate_error.item())
    assert result.growth_rate.item() == pytest.approx(
        rates.growth_rate.item(), abs=4 * error + 1e-7
    )


def seasonal(first, second, **keys):
    waves = [pg.SquareWave(values=x, half_period=1) for x in (first, second)]
    return pg.Scenario(
        recruitment=pg.BevertonHolt(b=0.01),
        species=[
            pg.Species(name, fecundity=wave, initial=10, **{"mortality": 0.3} | keys)
            for name, wave in zip("AB", waves, strict=True)
        ],
        steps=10,
    )


@pytest.mark.parametrize(
    ("invader", "resident"), [([1, 5, 2], [4, 0.5, 3]), ([9] + [1] * 299, [2, 3] * 150)]
)
def test_a_cycle_in_discrete_time(invader, resident):
    adults, settlers = 10.0, []
    for fecundity in resident * (3000 // len(resident)):
        settlers.append(fecundity * adults)
        adults = 0.7 * adults + settlers[-1] / (1 + 0.01 * settlers[-1])
    settlers = np.array(settlers[-len(resident) :])

    def own(fecundity):
        return terms_from(
            lambda e, c: np.log(0.7 + e / (1 + 0.01 * c)), np.array(fecundity, float), settlers
        )

    results = [partition(seasonal(invader, resident), species="A", seed=x) for x in (1, 2)]
    for result in results:
        assert_exact(result, [*own(invader) - own(resident), 0, 0])


def test_a_cycle_with_stages_keeps_the_order_of_its_years():
    invader, resident = np.array([1.0, 8, 2]), np.array([6, 0.5, 3])
    stages, settlers = np.ones(2), []
    for fecundity in np.tile(resident, 400):
        settlers.append(fecundity * stages[1])
        stages = np.array([settlers[-1] / (1 + 0.01 * settlers[-1]), 0.7 * stages.sum()])
    crowding = 1 + 0.01 * np.array(settlers[-3:])

    def storage(fecundity):
        def rate(shift):
            steps = [[[0, born], [0.7, 0.7]] for born in np.roll(fecundity, shift) / crowding]
            return math.log(max(abs(np.linalg.eigvals(np.linalg.multi_dot(steps[::-1]))))) / 3

        return rate(0) - np.mean([rate(shift) for shift in range(3)])

    scenario = seasonal(invader, resident, life_history=pg.AgeStructured(maturity=1))
    found = partition(scenario, species="A").contribution.sel(mechanism="temporal storage effect")
    assert found.item() == pytest.approx(storage(invader) - storage(resident), abs=1e-8)


def test_fixed_patches_are_paired_every_way():
    invader, resident = np.array([2.0, 6, 3]), np.array([5.0, 1, 4])
    scenario = pg.Scenario(
        landscape=pg.Patches(count=3),
        dispersal=pg.WellMixed(),
        recruitment=pg.BevertonHolt(b=1),
        species=[
            pg.Species(name, life_history="annual", fecundity=1, settlement=rate, initial=1)
            for name, rate in (("A", invader), ("B", resident))
        ],
        steps=1,
    )
    mean = 1.0
    for _ in range(200):
        mean = np.mean(resident * mean / (1 + resident * mean))
    spared = 1 / (1 + resident * mean)
    storage = [
        math.log((x * spared).mean() / x.mean() / spared.mean()) for x in (invader, resident)
    ]
    found = partition(scenario, species="A").contribution.sel(mechanism="spatial storage effect")
    assert found.item() == pytest.approx(storage[0] - storage[1], abs=1e-8)


# Ellner, Snyder and Adler (2019): uptake V, quota Q and half-saturation K at 6, 12, 18 and 24°.
DEGREES, HALF_SATURATION = np.array([6.0, 12, 18, 24]), (0.25, 0.14)
PARABOLA = np.polyfit(DEGREES, [0.25, 0.40, 0.37, 0.42], 2)
CYCLOTELLA = np.array([0.32, 0.36, 0.39, 0.06])
QUOTAS = np.array([[3.21, 1.44, 2.03, 2.02], [0.301, 0.862, 0.619, 0.619]])


def joined(degrees, table):
    below = min(int(degrees / 6) - 1, 2)
    return table[below] + (table[below + 1] - table[below]) * (degrees - DEGREES[below]) / 6


def uptake(degrees, diatom):
    if diatom == 0:
        return (PARABOLA[0] * degrees + PARABOLA[1]) * degrees + PARABOLA[2]
    return joined(degrees, CYCLOTELLA)


def quota(degrees, diatom):
    return joined(degrees, QUOTAS[int(diatom)])


def holling(degrees, diatom):
    """Attack, handling time and conversion that are Monod's V, K and Q."""
    most = uptake(degrees, diatom) * quota(degrees, diatom)
    return most / HALF_SATURATION[int(diatom)], 1 / most, 1 / quota(degrees, diatom)


@pg.signal("exact-diatom")
def Diatom(driver, diatom, which):
    return holling(driver, diatom)[int(which)]


def diatoms():
    def species(name, diatom):
        rates = [{"R": Diatom(driver="T", diatom=diatom, which=which)} for which in range(3)]
        keys = dict(zip(("attack", "handling_time", "conversion"), rates, strict=True))
        return pg.Species(name, death=0.09, initial=1, **keys)

    return pg.Scenario(
        time="continuous",
        duration=60,
        drivers={"T": pg.Sine(mean=18, amplitude=6, period=60)},
        resources={"R": pg.Resource(supply=0.09 * 35, loss=0.09, initial=1)},
        species=[species("Fragilaria", 0), species("Cyclotella", 1)],
    )


def test_the_diatoms_of_ellner_snyder_and_adler():
    def degrees(time):
        return 18 + 6 * math.sin(2 * math.pi * time / 60)

    def slope(time, state):
        growth = uptake(degrees(time), 1) * state[1] / (0.14 + state[1])
        eaten = quota(degrees(time), 1) * state[0] * growth
        return state[0] * (growth - 0.09), 0.09 * (35 - state[1]) - eaten

    times = 540 + 60 * (np.arange(1500) + 0.5) / 1500
    solved = solve_ivp(slope, (0, 600), [1, 1], "LSODA", times, rtol=1e-10, atol=1e-12)

    def own(diatom):
        rates = np.array([holling(degrees(time), diatom) for time in times]).T
        return terms_from(
            lambda e, food: e[2] * e[0] * food / (1 + e[0] * e[1] * food), rates, solved.y[1]
        )

    result = partition(diatoms(), species="Fragilaria")
    assert_exact(result, own(0) - own(1), 3e-6)
    # Their model's rate and storage effect, which do not depend on where E and C are held.
    assert result.growth_rate.item() == pytest.approx(0.061136, abs=1e-6)
    storage = result.contribution.sel(mechanism="temporal storage effect")
    assert storage.item() == pytest.approx(0.038350, abs=1e-6)


def test_relative_nonlinearity_in_a_limit_cycle():
    # Armstrong and McGehee: a linear consumer invades the cycle of a saturating one.
    def slope(time, state):
        eaten = 2 * state[0] / (1 + 4 * state[0])
        return state[0] * (1 - state[0]) - eaten * state[1], state[1] * (eaten - 0.25), state[0]

    def rising(time, state):
        return state[0] - 0.25

    rising.direction = 1
    solved = solve_ivp(slope, (0, 600), [1, 1, 0], "DOP853", events=rising, rtol=1e-11, atol=1e-14)
    mean = np.diff(solved.y_events[0][-2:, 2]).item() / np.diff(solved.t_events[0][-2:]).item()
    resident_at_mean = 2 * mean / (1 + 4 * mean) - 0.25
    scenario = pg.Scenario(
        time="continuous",
        duration=10,
        resources={"R": pg.Resource(growth=1, carrying_capacity=1, initial=1)},
        species=[
            pg.Species("A", attack={"R": 1}, death=0.3, initial=1),
            pg.Species("B", attack={"R": 2}, handling_time=2, death=0.25, initial=1),
        ],
    )
    expected = [mean - 0.3 - resident_at_mean, 0, resident_at_mean, 0, 0, 0, 0]
    assert_exact(partition(scenario, species="A"), expected, 1e-6)


@pg.signal("exact-flush")
def Flush(time, start, width):
    return 1 / width if start <= time % 1 < start + width else 0.0


@pytest.mark.parametrize("noise", [0, 1e-6])
def test_short_pulses_count_in_full(noise):
    def species(name, start, death):
        death = pg.Lognormal(median=death, temporal_variance=noise)
        crowding = {"A": 1, "B": 1}
        birth = Flush(start=start, width=1e-3)
        return pg.Species(name, birth=birth, death=death, crowding=crowding, initial=1)

    scenario = pg.Scenario(
        time="continuous", duration=10, species=[species("A", 0.2, 0.3), species("B", 0.7, 0.5)]
    )
    result = partition(scenario, species="A", precision=1e-3)
    assert result.contribution.values[0] == pytest.approx([0.2] + [0] * 6, abs=1e-7 + 100 * noise)
