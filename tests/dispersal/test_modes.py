import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, stats
from support import assert_engines_agree, assert_mean, both_engines, one_species, refused

import propagule as pg
from propagule.dispersal import Season
from propagule.dispersal.packets import LONGEST_UNSORTED
from propagule.streams.keys import key_of

EDDIES = pg.PacketEddy(eddy_size=50, eddy_lifetime=14, drift=135, spread=81)
RING = pg.Coastline(length=500, spacing=5, boundary="periodic")


def settlers(landscape, dispersal, larvae, engine="fast", replicates=1, **rates):
    parts = {"landscape": landscape, "dispersal": dispersal}
    scenario = one_species(steps=1, initial=larvae, scenario=parts, **rates)
    result = pg.run(scenario, engine=engine, seed=1, replicates=replicates)
    return result.abundance.values[:, 1, :, 0].squeeze()


@both_engines
def test_the_pool_is_shared_by_capacity_after_retention(engine):
    arrived = settlers(
        pg.Patches(count=2, capacity=[1, 3]), pg.WellMixed(retention=0.2), [10, 0], engine
    )
    np.testing.assert_allclose(arrived, [2 + 2, 6])


@both_engines
def test_diffusion_is_gaussian_and_loses_what_passes_an_absorbing_end(engine):
    coast = pg.Coastline(length=100, spacing=5, boundary="absorbing")
    arrived = settlers(coast, pg.Diffusive(drift=20, spread=15), np.eye(20)[12], engine)
    np.testing.assert_allclose(
        arrived, np.diff(stats.norm(80, 15).cdf(np.arange(21) * 5 - 2.5)), atol=1e-14
    )
    assert arrived.sum() == pytest.approx(stats.norm.cdf(17.5 / 15))


@both_engines
def test_diffusion_on_a_grid_drifts_along_each_axis(engine):
    grid = pg.Grid(columns=21, rows=17, boundary="absorbing")
    start = np.eye(21 * 17)[8 * 21 + 10]
    arrived = settlers(grid, pg.Diffusive(drift=[2, -1], spread=1), start, engine)
    np.testing.assert_allclose(arrived @ grid.positions, [12, 7], rtol=1e-7)


@given(st.integers(1, 30), st.floats(-50, 50), st.floats(0.01, 40))
def test_diffusion_on_a_ring_loses_nothing(sites, drift, spread):
    ring = pg.Coastline(length=sites, boundary="periodic")
    arrived = settlers(ring, pg.Diffusive(drift=drift, spread=spread), np.arange(sites) + 1.0)
    assert arrived.sum() == pytest.approx(sites * (sites + 1) / 2, rel=1e-12)


@both_engines
def test_distance_kernels_follow_space_or_edges(engine):
    graph = nx.Graph([(0, 1, {"length": 2}), (1, 2, {"length": 5})])
    nx.set_node_attributes(graph, {0: (0, 0), 1: (1, 0), 2: (0, 3)}, "pos")
    for along, distances in {"space": [0, 1, 3], "edges": [0, 2, 7]}.items():
        kernel = pg.DistanceKernel(scale=2, peak=0.3, along=along)
        expected = 0.3 * np.exp(-np.array(distances) / 2)
        np.testing.assert_allclose(settlers(pg.Network(graph), kernel, [1, 0, 0], engine), expected)


@both_engines
@pytest.mark.parametrize("form", [np.array, sparse.csr_array, list])
def test_a_matrix_goes_the_way_that_sources_says_and_is_not_renormalised(engine, form):
    values, patches = form([[0.1, 0.2], [0.0, 0.4]]), pg.Patches(count=2)
    np.testing.assert_allclose(
        settlers(patches, pg.Matrix(values, sources="rows"), [10, 0], engine), [1, 2]
    )
    np.testing.assert_allclose(
        settlers(patches, pg.Matrix(values, sources="columns"), [10, 0], engine), [1, 0]
    )


def test_settlement_by_eddies_has_the_variance_of_21_packets_on_a_ring():
    arrived = settlers(RING, EDDIES, 1, replicates=2000, spawning=(0, 30))
    np.testing.assert_allclose(arrived.mean(axis=1), 1)
    assert_mean(arrived.var(axis=1), (500 / 50 - 1) / 21, wrong=(500 / 50 - 1) / 22)


def test_packets_travel_the_drift_give_or_take_the_spread():
    routes = [EDDIES.packets(RING, pg.Season((0, 30), step)) for step in range(500)]
    travelled = 5.0 * np.concatenate([to - start for start, to in routes])
    assert_mean(travelled, 135, wrong=130)
    assert_mean((travelled - 135) ** 2, 81**2 + 25 / 12, wrong=76**2)


@pytest.mark.parametrize(("first_day", "shared"), [(30, 0), (20, 7), (10, 14), (5, 17), (0, 21)])
def test_overlap_in_spawning_is_shared_packets(first_day, shared):
    ours, theirs = (
        np.column_stack(EDDIES.packets(RING, pg.Season((x, x + 30)))) for x in (0, first_day)
    )
    assert len(ours) == len(theirs) == 21
    assert len(set(map(tuple, ours)) & set(map(tuple, theirs))) == shared


def test_each_species_may_have_its_own_mode():
    changes = {"species.B.dispersal": {"kind": "well-mixed"}, "species.B.initial": 10, "steps": 1}
    scenario = pg.load("eddies").with_values(changes | {"recruitment": "density-independent"})
    spread = pg.run(scenario, seed=1).abundance.isel(time=1).std("patch").values[0]
    assert spread[0] > 1
    assert spread[1] < 1e-12


def test_a_users_mode_may_change_from_step_to_step():
    class Gales(pg.Dispersal, kind="gales"):
        def connectivity(self, landscape, season):
            return np.roll(np.eye(landscape.size), season.rng.integers(5) + season.step, axis=1)

    scenario = one_species(patches=7, initial=range(7), steps=20, scenario={"dispersal": Gales()})
    assert_engines_agree(scenario)
    assert len(np.unique(pg.run(scenario, seed=1).abundance[0, :, 0, 0])) > 3


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"dispersal.eddy_size": 52}, "eddy_size: 52 does not fit the site spacing of 5"),
        ({"species.A.spawning": None}, "spawning days"),
        ({"species.A.spawning": [0, 0.1]}, "catches none"),
        ({"landscape": {"kind": "patches", "count": 3}}, "needs a coastline"),
        ({"dispersal": {"kind": "matrix", "values": np.eye(3), "sources": "rows"}}, "3.*100"),
        ({"dispersal": {"kind": "matrix", "values": np.eye(100)}}, "sources: is required"),
        ({"dispersal": {"kind": "distance-kernel", "scale": 3}}, "normalize = true"),
        ({"dispersal": None}, "dispersal: is required"),
    ],
)
def test_bad_dispersal(changes, message):
    with refused(message):
        pg.load("eddies").with_values(changes)


@pytest.mark.parametrize("boundary", ["periodic", "absorbing"])
@pytest.mark.parametrize(
    ("sites", "width", "drift"),
    [(7, 7, 2), (50, 10, 3), (50, 17, -3)]
    + [(LONGEST_UNSORTED + 1, *eddies) for eddies in [(1, 0), (10, 27), (7, -30_000)]],
)
def test_packets_on_any_coast_arrive_as_the_matrix_says(boundary, sites, width, drift):
    coast = pg.Coastline(length=sites, boundary=boundary)
    eddies = pg.PacketEddy(eddy_size=width, eddy_lifetime=14, drift=drift, spread=16)
    larvae = np.random.default_rng(1).random(coast.size)
    keys = {"landscape": coast, "dispersal": eddies}
    result = pg.run(one_species(steps=1, initial=larvae, spawning=(0, 60), scenario=keys), seed=1)
    matrix = eddies.connectivity(coast, Season((0, 60), 0, key_of(1, 0)))
    np.testing.assert_allclose(result.abundance.values[0, 1, :, 0], larvae @ matrix, rtol=1e-12)
