"""A mean over landscapes is not the outcome in any landscape."""

import math

import pytest
from scipy.stats import norm
from support import annual

import propagule as pg


def near(share, expected, count):
    return abs(share - expected) < 4 * math.sqrt(expected * (1 - expected) / count)


@pytest.mark.parametrize(("patches", "variance"), [(4, 1.0), (12, 0.3)])
def test_a_pool_lets_the_more_fecund_win_in_every_landscape(invade, patches, variance):
    fecundity = pg.Lognormal(median=1, spatial_variance=variance)
    result = invade(
        *(pg.Species(name, fecundity=fecundity, mortality=0.5, initial=50) for name in "AB"),
        landscape=pg.Patches(count=patches, capacity=100),
        dispersal=pg.WellMixed(),
        recruitment=pg.Lottery(),
        precision=0.1,
    )
    assert result.verdict == "exclusion"
    assert result.verdict_share.sel(outcome="exclusion") == 1
    assert "A wins in" in result.explanation
    assert "B wins in" in result.explanation


@pytest.mark.parametrize(
    "lasting", [{"spatial_variance": 0.25}, {"temporal_variance": 0.25, "autocorrelation": 1}]
)
def test_the_shares_and_the_spread_are_those_of_the_draw(invade, lasting):
    # In one patch the rate is the log of the fecundity drawn: normal, with mean 0.2 and sd 0.5.
    species = annual("A", pg.Lognormal(median=math.exp(0.2), **lasting))
    result = invade(species, recruitment=pg.BevertonHolt(b=1), precision=0.04)
    count, share = result.landscapes, result.verdict_share.sel(outcome="persistence").item()
    assert result.verdict == "depends on the landscape"
    assert near(share, norm.cdf(0.4), count)
    assert not near(share, 0.95, count)
    assert abs(result.growth_rate.item() - 0.2) < 4 * result.standard_error.item()
    assert result.landscape_spread.item() == pytest.approx(0.5, rel=4 / math.sqrt(2 * count))


def test_without_lasting_draws_there_is_one_landscape(invade):
    result = invade(annual("A", 2), recruitment=pg.BevertonHolt(b=1))
    assert result.landscapes == 1
    assert result.verdict_share.to_series()["persistence"] == 1
    assert result.landscape_spread.item() == result.transient_duration.item() == 0
