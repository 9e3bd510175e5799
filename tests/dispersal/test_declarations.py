"""What engines and analyses learn of a mode, whether it declares it or not."""

import numpy as np
import pytest
from support import assert_engines_agree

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
        (Turning(), True, None, None),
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
