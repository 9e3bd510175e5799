"""Fields on large coasts and grids have the correlations exp(−distance / range)."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from revealed_rates import correlation, revealing, values
from support import assert_engines_agree, assert_mean

import propagule as pg
from propagule.environment.circulant import waves


def covariances(field):
    """With the first patch, worked out as if each of the draws were in turn the only one."""
    rows, columns = field.torus
    down, across = np.arange(rows), np.arange(field.amplitudes.shape[1])
    is_own_mirror = (across == 0) | (2 * across == columns)
    variances = (field.amplitudes * np.where(is_own_mirror, 1, 2)) ** 2
    by_row = np.exp(2j * np.pi * np.outer(np.arange(field.landscape[0]), down) / rows)
    by_column = np.exp(2j * np.pi * np.outer(across, np.arange(field.landscape[1])) / columns)
    return (by_row @ variances @ by_column).real


@given(st.integers(18, 40), st.integers(18, 40), st.floats(-1, 4), st.booleans())
def test_the_waves_add_up_to_the_correlations(columns, rows, log_range, periodic):
    boundary, reach = "periodic" if periodic else "absorbing", 10**log_range
    grid = pg.Grid(columns=columns, rows=rows, spacing=2, boundary=boundary)
    down, across = np.indices((rows, columns))
    if periodic:
        down, across = np.minimum(down, rows - down), np.minimum(across, columns - across)
    expected = np.exp(-2 * np.hypot(down, across) / reach)
    found = covariances(waves(grid, reach, np.exp(-1)))
    # No field at all has a range that is long beside its torus.
    impossible = periodic and reach > 2 * min(columns, rows) / 10
    np.testing.assert_allclose(found, expected, atol=0.03 if impossible else 1e-4)
    assert found[0, 0] == pytest.approx(1)


@pytest.mark.parametrize(
    ("columns", "boundary", "reach"),
    [(24, "periodic", 2), (25, "periodic", 2), (24, "absorbing", 2), (24, "absorbing", 30)],
)
def test_drawn_fields_along_both_axes_and_across_the_edges(columns, boundary, reach):
    grid = pg.Grid(columns=columns, rows=16, boundary=boundary)
    rate = pg.Normal(mean=0, spatiotemporal_variance=1, correlation_range=reach)
    noise = values(rate, landscape=grid, steps=4000).reshape(-1, 16, columns)
    for down, across in [(0, 0), (0, 2), (3, 0), (2, 2), (0, columns - 1)]:
        products = noise[:, down:, across:] * noise[:, : 16 - down, : columns - across]
        apart = min(across, columns - across) if boundary == "periodic" else across
        expected = np.exp(-np.hypot(down, apart) / reach)
        assert_mean(products.mean(axis=(1, 2)), expected, wrong=expected + 0.2)


def test_memory_and_correlations_between_signals_are_kept():
    keys = {"landscape": pg.Grid(columns=20, rows=20, boundary="absorbing")}
    keys["correlations"] = correlation(-0.5)
    rate = pg.Normal(mean=0, spatiotemporal_variance=1, correlation_range=2, autocorrelation=0.7)
    noise = values(rate, rate, steps=6, replicates=150, **keys)
    assert_mean((noise**2).mean(axis=(1, 2, 3)), 1, wrong=1.1)
    assert_mean((noise[:, 1:] * noise[:, :-1]).mean(axis=(1, 2, 3)), 0.7, wrong=0.6)
    assert_mean(noise.prod(axis=3).mean(axis=(1, 2)), -0.5, wrong=-0.4)
    assert_engines_agree(revealing(rate, rate, **keys))


def test_a_field_drives_growth_in_continuous_time():
    growth = pg.OrnsteinUhlenbeck(
        mean=0, spatiotemporal_variance=0.1, correlation_time=2, correlation_range=3
    )
    scenario = pg.Scenario(
        time="continuous",
        duration=1,
        landscape=pg.Coastline(length=301, boundary="absorbing"),
        species=[pg.Species("N", growth=growth, initial=1)],
    )
    assert_engines_agree(scenario, rtol=1e-6)
