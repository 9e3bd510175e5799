import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import propagule as pg


def test_each_component_is_found_where_it_was_put():
    wave = np.array([1.0, -1.0])
    values = 7 + 1 * wave + 2 * wave[:, None] + 3 * np.outer(wave, wave)
    for form in (values, values.tolist(), pd.DataFrame(values)):
        split = pg.variance_components(form)
        assert split.variance.to_series().to_dict() == {
            "spatial": 1,
            "temporal": 4,
            "spatiotemporal": 9,
        }
    assert pg.variance_components(xr.DataArray(values.T, dims=("patch", "time"))).equals(split)


@given(arrays(float, array_shapes(min_dims=2, max_dims=2), elements=st.floats(-1e6, 1e6)))
def test_the_components_sum_to_the_variance(values):
    split = pg.variance_components(values)
    assert split.variance.sum() == pytest.approx(values.var(), rel=1e-9, abs=1e-9)
    assert ((split.share >= 0) & (split.share <= 1)).all()


def test_a_result_is_read_from_its_burn_in():
    result = pg.run(pg.load("refuges").with_values({"burn_in": 200}), replicates=2, progress=False)
    split = pg.variance_components(result)
    assert split.share.dims == ("replicate", "species", "component")
    assert split.share.sel(component="spatial").min() > 1 - 1e-9


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([1, 2, 3], "a row for each time"),
        ([["a", "b"]], "table of numbers"),
        ([[1, np.nan]], "missing"),
        (np.ma.masked_equal([[1, -999]], -999), "missing"),
        (np.zeros((0, 3)), "no numbers"),
        (xr.DataArray([[1]], dims=("year", "site")), "needs 'time' and 'patch'"),
        (xr.Dataset(), "record="),
    ],
)
def test_bad_input(values, message):
    with pytest.raises(pg.ScenarioError, match=message):
        pg.variance_components(values)
