"""Stencils and FFTs against the matrix, patch by patch, however little a patch gets."""

from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_engines_agree, assert_mean, both_engines, one_species

import propagule as pg
from propagule.dispersal import Season
from propagule.dispersal.convolution import direct, fourier, transport
from propagule.dispersal.species_dispersal import SpeciesDispersal

boundaries = st.sampled_from(["periodic", "absorbing"])
spacings = st.sampled_from([0.1, 1, 2.5])
fractions = st.sampled_from([0, 0.3, 1])


@st.composite
def lattices(draw):
    common = {"boundary": draw(boundaries), "spacing": draw(spacings)}
    if draw(st.booleans()):
        return pg.Coastline(length=draw(st.integers(2, 300)) * common["spacing"], **common)
    return pg.Grid(columns=draw(st.integers(1, 18)), rows=draw(st.integers(2, 18)), **common)


@st.composite
def distance_kernels(draw):
    return pg.DistanceKernel(
        shape=draw(st.sampled_from(["exponential", "gaussian", "cauchy"])),
        scale=draw(st.sampled_from([0.2, 1, 7])),
        cutoff=draw(st.sampled_from([None, 0.3, 5, 40])),
        along=draw(st.sampled_from([None, "edges"])),
        retention=draw(fractions),
        **draw(st.sampled_from([{"normalize": True}, {"peak": 0.01}])),
    )


modes = st.one_of(
    distance_kernels(),
    distance_kernels(),
    st.builds(pg.Diffusive, drift=st.floats(-30, 30), spread=st.floats(0.05, 20)),
    st.builds(pg.SteppingStone, retention=fractions),
)


def larvae_like(pattern, size, rng):
    even = rng.lognormal(size=size)
    return {
        "even": even,
        "none": 0 * even,
        "one patch": 1.0 * (np.arange(size) == rng.integers(size)),
        "sparse": even * (rng.random(size) < 0.05),
        "front": even * np.logspace(0, -150, size),
        "rare": even * 1e-285,
        "teeming": even * 1e290,
    }[pattern]


def settlers_by(method, moved, larvae):
    """Whichever way would be quicker here, take the one named."""
    slow = {"direct": [0, 1, 1], "FFT, then direct": [2, 1, 3], "FFT, then by grade": [2, 1, 0]}
    by_sums, by_fft, by_grade = slow[method]
    settlers = np.full_like(larvae, np.nan)
    with (
        patch.object(transport, "_FEW_LINKS", 0),
        patch.object(direct, "time_for", return_value=by_sums),
        patch.object(fourier, "time_for", return_value=by_fft),
        patch.object(fourier.Fourier, "_time_by_grade", return_value=by_grade),
    ):
        for call in moved.calls(larvae, settlers):
            call()
    return settlers


@pytest.mark.parametrize("method", ["direct", "FFT, then direct", "FFT, then by grade"])
@settings(max_examples=60)
@given(lattice=lattices(), mode=modes, seed=st.integers(0, 99))
def test_every_patch_gets_what_the_matrix_gives_it(method, lattice, mode, seed):
    rng = np.random.default_rng(seed)
    patterns = ["even", "none", "one patch", "sparse", "front", "rare", "teeming"]
    larvae = np.array([larvae_like(pattern, lattice.size, rng) for pattern in patterns])
    moved = SpeciesDispersal(mode, lattice, None).transport(Season())
    expected = larvae @ mode.connectivity(lattice, Season()).toarray()
    # Exact zeros must stay so, but for what has all but underflowed.
    np.testing.assert_allclose(settlers_by(method, moved, larvae), expected, 1e-9, atol=1e-305)


@given(lattice=lattices(), mode=modes, where=st.floats(0, 0.999))
def test_the_sources_of_a_patch_are_its_column_of_the_matrix(lattice, mode, where):
    dispersal, destination = SpeciesDispersal(mode, lattice, None), int(where * lattice.size)
    matrix = mode.connectivity(lattice, Season()).toarray()
    with patch.object(transport, "_FEW_LINKS", 0):
        sources, shares = dispersal.transport(Season()).sources_of(destination)
    found = np.bincount(sources, shares, lattice.size)
    np.testing.assert_allclose(found, matrix[:, destination], rtol=1e-9, atol=1e-300)
    assert np.count_nonzero(matrix) <= dispersal.links


def released_at_a_corner(side, mode, boundary, steps, **scenario):
    grid = pg.Grid(columns=side, rows=side, boundary=boundary)
    initial = np.r_[1000, np.zeros(side * side - 1)]
    scenario |= {"landscape": grid, "dispersal": mode}
    return one_species(steps=steps, initial=initial, scenario=scenario)


@pytest.mark.parametrize("boundary", ["periodic", "absorbing"])
def test_the_engines_agree_where_the_fast_path_takes_an_fft(boundary):
    mode = pg.DistanceKernel(scale=1, normalize=True, retention=0.2)
    assert_engines_agree(released_at_a_corner(30, mode, boundary, steps=3))


def test_a_growing_population_is_not_seeded_ahead_of_its_front():
    """In 4 steps of at most 20 cells nothing gets past 80, however fast it multiplies."""
    mode = pg.DistanceKernel(scale=1, cutoff=20, peak=0.1)
    scenario = released_at_a_corner(300, mode, "absorbing", steps=4)
    result = pg.run(scenario.with_values({"species.N.fecundity": 1e6}), seed=1)
    grid = result.abundance.isel(time=-1).values.reshape(300, 300)
    distance = np.hypot(*np.indices(grid.shape))
    assert not grid[distance > 80].any()
    assert grid[distance < 76].all()
    # Only the longest move, made four times, gets to the very front.
    assert grid[0, 80] == pytest.approx(1000 * (1e6 * 0.1 * np.exp(-20)) ** 4, rel=1e-9)


@both_engines
def test_individuals_disperse_on_a_grid_too_large_for_a_matrix(engine):
    """The mean distance under exp(−r / scale) in a plane is 2 × scale."""
    mode = pg.DistanceKernel(scale=4, normalize=True)
    scenario = released_at_a_corner(128, mode, "periodic", steps=1, population="individuals")
    counts = pg.run(scenario, engine=engine, seed=1).abundance.isel(time=-1).values.ravel()
    away = np.minimum(np.arange(128), 128 - np.arange(128))
    distances = np.repeat(np.hypot(away[:, None], away).ravel(), counts.astype(int))
    assert_mean(distances, 8, wrong=4)


def test_a_kernel_that_multiplies_larvae_is_noticed_on_a_large_grid():
    with pytest.warns(pg.ScenarioWarning, match="sends out 5.66 times"):  # 0.1 × 2π × 3²
        released_at_a_corner(200, pg.DistanceKernel(scale=3, peak=0.1), "absorbing", steps=1)
