"""What a user's rule reads of an invader counts in C as shares of the invader's total."""

import numpy as np
import pytest

import propagule as pg

OWN_TERMS = {"seed": 1, "progress": False, "workers": 1, "species": "A", "scaling": {"B": 0}}
FECUNDITIES = np.array([2.0, 8.0, 5.5])


@pg.recruitment_rule("ratios-per-adult")
def PerAdult(settlers, adults, competing_adults, units):
    if adults <= 0:
        return 0.0
    return settlers / (units + 0.2 * settlers / adults) / (1 + 0.01 * competing_adults)


@pg.recruitment_rule("ratios-per-neighbour")
def PerNeighbour(settlers, nearby_adults, competing_adults, units):
    if nearby_adults <= 0:
        return 0.0
    return settlers / (units + 0.2 * settlers / nearby_adults) / (1 + 0.01 * competing_adults)


@pg.rate_rule("ratios-worn-out")
def WornOut(settlers, adults):
    return 0.2 + 0.4 * settlers / (settlers + 3 * adults) if adults > 0 else 0.2


@pg.growth_rule("ratios-clumped")
def Clumped(density, nearby_density, competing_density):
    return -0.3 * density / nearby_density - competing_density if nearby_density > 0 else 0.0


def terms_of(growth):
    """When E is the fecundity, and C is the settlers for each adult, which equal it."""
    each, mean = FECUNDITIES, FECUNDITIES.mean()
    steady, together = growth(mean, mean), growth(each, each).mean()
    only_e, only_c = growth(each, mean).mean(), growth(mean, each).mean()
    independent = growth(each[:, None], each).mean()
    joint = independent - only_e - only_c + steady
    return [steady, only_e - steady, only_c - steady, joint, together - independent, 0, 0]


def pair(recruitment, units=1, mortality=0.5):
    fecundity = pg.SquareWave(values=units * FECUNDITIES, half_period=1)
    species = [
        pg.Species("A", fecundity=fecundity, mortality=mortality, initial=10),
        pg.Species("B", fecundity=units * 5, mortality=1, initial=10),
    ]
    return pg.Scenario(steps=1, recruitment=recruitment, species=species)


@pytest.mark.parametrize("units", [1, 1e6])
@pytest.mark.parametrize("rule", [PerAdult, PerNeighbour])
def test_a_recruitment_rule_of_settlers_per_adult(rule, units):
    # That which leaves each of the resident's adults one recruit.
    crowding = 5 / (1 + 0.2 * 5)
    found = pg.partition(pair(rule(units=units), units), **OWN_TERMS)
    expected = terms_of(lambda e, c: np.log(0.5 + e / (1 + 0.2 * c) / crowding))
    np.testing.assert_allclose(found.contribution[0], expected, atol=1e-6)


def test_a_rate_rule_of_settlers_per_adult():
    found = pg.partition(pair(pg.BevertonHolt(b=0.01), mortality=WornOut()), **OWN_TERMS)
    expected = terms_of(lambda e, c: np.log(0.8 - 0.4 * c / (c + 3) + e / 5))
    np.testing.assert_allclose(found.contribution[0], expected, atol=1e-6)


def test_a_growth_rule_of_density_over_that_nearby():
    birth = pg.Sine(mean=2, amplitude=1, period=5)
    species = [pg.Species("A", birth=birth, initial=1), pg.Species("B", birth=1, initial=1)]
    scenario = pg.Scenario(time="continuous", duration=1, growth_rule=Clumped(), species=species)
    found = pg.partition(scenario, **OWN_TERMS)
    # In one patch the ratio is 1, and the resident's density is 0.7.
    np.testing.assert_allclose(found.contribution[0], [2 - 0.3 - 0.7, *[0] * 6], atol=1e-6)
