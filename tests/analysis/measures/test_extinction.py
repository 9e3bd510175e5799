import math

import numpy as np
import pytest
import xarray as xr
from scipy.stats import binomtest

import propagule as pg


def test_a_pure_death_process():
    species = pg.Species("N", fecundity=0, mortality=0.2, initial=2)
    scenario = pg.Scenario(
        population="individuals", steps=12, recruitment=pg.DensityIndependent(), species=[species]
    )
    result = pg.run(scenario, replicates=2000, seed=1, progress=False)
    found = pg.extinction(result).isel(species=0)
    exact = (1 - 0.8 ** np.arange(13)) ** 2
    assert (abs(found.probability_by - exact) <= 3.5 * np.sqrt(exact * (1 - exact) / 2000)).all()
    # The exact chances either side of a half, 0.452 and 0.544, are four standard errors from it.
    assert found.median_time == np.searchsorted(exact, 0.5)
    wilson = binomtest(round(found.probability.item() * 2000), 2000).proportion_ci(method="wilson")
    assert (found.lower.item(), found.upper.item()) == pytest.approx(wilson)


def test_late_arrivals_recoveries_and_survivors():
    totals = {"late": [0, 0, 3, 0], "back": [3, 0, 3, 3], "never": [0] * 4, "low": [9, 1, 1, 1]}
    total = xr.DataArray(
        np.array([list(totals.values())], float),
        {"replicate": [0], "species": list(totals), "time": [0, 10, 20, 30]},
        ("replicate", "species", "time"),
    )
    result = xr.Dataset({"total": total})
    assert pg.extinction(result).extinction_time.values.tolist() == [[30, 10, 0, math.inf]]
    assert pg.extinction(result, below=2).median_time.values.tolist() == [30, 10, 0, 10]
    with pytest.raises(pg.ScenarioError, match="below"):
        pg.extinction(result, below=0)
    with pytest.raises(pg.ScenarioError, match="whole result"):
        pg.extinction(total)
