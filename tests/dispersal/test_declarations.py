"""What engines and analyses learn of a mode, whether it declares it or not."""

import copy

import numpy as np
import pytest
from scipy import sparse
from support import assert_engines_agree, one_species

import propagule as pg
from propagule.community import Community

RING = pg.Coastline(length=40, boundary="periodic", capacity=10)
YEARS = [np.roll(np.eye(40), shift, axis=1) for shift in (1, 2, 5)]


class Turning(pg.Dispersal):
    """Its parameters have the names that declarations would have had."""

    period: int = 3
    random: float = 1.0
    links: int = 0

    def connectivity(self, landscape, season):
        return self.random * YEARS[season.step % self.period]


class Declared(Turning):
    def connectivity(self, landscape, season):
        return YEARS[int(season.step) % self.period]

    def _period_(self):
        return self.period


class Steady(pg.Dispersal):
    def connectivity(self, landscape, season):
        return YEARS[0]


class Gusty(pg.Diffusive):
    def connectivity(self, landscape, season):
        return YEARS[season.rng.integers(3)]


def scenario_with(mode):
    initial = np.arange(40) % 7
    species = pg.Species("A", fecundity=2, mortality=0.5, initial=initial, spawning=(0, 30))
    rule = pg.BevertonHolt(b=0.1)
    return pg.Scenario(landscape=RING, dispersal=mode, recruitment=rule, species=[species], steps=9)


@pytest.mark.parametrize(
    ("mode", "random", "period", "transports"),
    [
        (pg.NoDispersal(), False, 1, 1),
        (pg.WellMixed(retention=0.5), False, 1, 1),
        (pg.SteppingStone(retention=0.5), False, 1, 1),
        (pg.Diffusive(spread=1), False, 1, 1),
        (pg.DistanceKernel(scale=2, cutoff=3, normalize=True), False, 1, 1),
        (pg.PacketEddy(eddy_size=5, eddy_lifetime=14, spread=3), True, None, None),
        (pg.Matrix(YEARS, sources="rows", order="cycle"), False, 3, 3),
        (pg.Matrix(YEARS, sources="rows", order="resample"), True, None, 3),
        (Steady(), False, 1, 1),
        (Turning(), False, 3, 3),
        (Declared(), False, 3, 3),
        (Gusty(spread=1), True, None, None),
    ],
)
def test_randomness_period_transports_and_links(mode, random, period, transports):
    dispersal = Community(scenario_with(mode)).species[0].dispersal
    assert (dispersal.random, dispersal.period) == (random, period)
    assert (dispersal.transports and len(dispersal.transports)) == transports
    assert all(transport.direct.nnz <= dispersal.links for transport in dispersal.transports or ())


@pytest.mark.parametrize("mode", [Turning(), Declared(), Gusty(spread=1)])
def test_both_engines_follow_a_users_mode(mode):
    assert_engines_agree(scenario_with(mode))


def test_a_period_is_refused_for_a_mode_that_draws():
    class Lying(Gusty):
        def _period_(self):
            return 2

    with pytest.raises(pg.ScenarioError, match=r"draws from season\.rng"):
        pg.run(scenario_with(Lying(spread=1)), seed=1)


def guarded(season):
    try:
        return int(season.step) // 50
    except Exception:
        return 0


@pytest.mark.parametrize(
    ("year", "period"),
    [
        (lambda season: (season.step + 1) % 2, 2),
        (lambda season: (2 * season.step - 1) // 5 % 3, 15),
        (lambda season: season.step % 3 if season.step % 2 else 0, 6),
        (lambda season: np.mod(season.step, 3), 3),
        (lambda season: season.step % 2 if season.step < 5000 else 2, None),
        (lambda season: 1 if season.step == 5000 else 0, None),
        (lambda season: 1 if season.step else 0, None),
        (lambda season: int(np.sin(season.step) > 0), None),
        (lambda season: season.rng.integers(2) if season.step % 2 else 0, None),
        (lambda season: season.step % 10**6 // 10**4, None),
        (lambda season: season.step % 20 // 3, None),  # There is no such year after the run's end.
        (guarded, None),
        (lambda season: season.step % 3 if np.isscalar(season.step) else 0, None),
        (lambda season: season.step % 3 if type(season.step) is int else 0, None),
        (lambda season: season.step % 3 if type(season.step) is int else season.step % 2, None),
        (lambda season: copy.deepcopy(season.step) % 3, None),
    ],
)
def test_a_period_is_found_only_where_it_is_certain(year, period):
    class Yearly(pg.Dispersal):
        def connectivity(self, landscape, season):
            return YEARS[year(season)]

    scenario = scenario_with(Yearly())
    assert Community(scenario).species[0].dispersal.period == period
    assert_engines_agree(scenario)


def test_a_periodic_mode_is_not_asked_again_at_every_step():
    asked = []

    class Counted(pg.Dispersal):
        def connectivity(self, landscape, season):
            asked.append(1)
            return YEARS[season.step % 3]

    pg.run(scenario_with(Counted()).with_values({"steps": 500}), seed=1)
    assert 3 <= len(asked) < 20


@pytest.mark.parametrize("form", [np.array, sparse.csc_array])
def test_a_matrix_that_is_changed_in_place_is_read_again(form):
    matrix = form(np.eye(2))

    class Fading(pg.Dispersal):
        def connectivity(self, landscape, season):
            matrix[0, 0] = matrix[1, 1] = 1 / (1 + int(season.step) % 2)
            return matrix

    result = pg.run(one_species(patches=2, steps=4, initial=8, scenario={"dispersal": Fading()}))
    assert result.total.values.ravel().tolist() == [16, 16, 8, 8, 4]


def test_a_subclass_of_eddies_with_its_own_connectivity_is_random():
    class Weak(pg.PacketEddy):
        def connectivity(self, landscape, season):
            return 0.5 * super().connectivity(landscape, season)

    scenario = scenario_with(Weak(eddy_size=5, eddy_lifetime=14, spread=3))
    assert Community(scenario).species[0].dispersal.random
