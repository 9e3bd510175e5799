"""Tracks in every layout, against a plain loop."""

from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd
import pytest
import shapely
import track_files as tracks
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from map_files import write_shapes
from support import assert_engines_agree, one_species, refused
from track_files import SITES, Run, by_circles, drift, plain_count

import propagule as pg
from propagule.parts.part import input_checksums
from propagule.readers import SiteTable, count_tracks, read_tracks
from propagule.readers.tracks import array_layouts, parquet_layout
from propagule.readers.tracks.description import settlement_variance, travel
from propagule.readers.tracks.settlement_sites import settlement_sites
from propagule.readers.tracks.site_index import NOWHERE, SiteIndex

WRITERS = {
    "opendrift.nc": tracks.opendrift,
    "ageless.nc": partial(tracks.opendrift, ages=False),
    "parcels3.zarr": tracks.parcels3,
    "format3.zarr": partial(tracks.parcels3, zarr_format=3),
    "parcels4.parquet": tracks.parcels4,
    "shuffled.parquet": partial(tracks.parcels4, shuffled=True),
    "ichthyop.nc": tracks.ichthyop,
    "contiguous.nc": tracks.ragged,
    "indexed.nc": partial(tracks.ragged, indexed=True),
}
USUAL = {"radius": 5, "competency": (2, 4)}


def table(positions=SITES, geographic=True, **attributes):
    return SiteTable(tuple("ABCDE"[: len(positions)]), np.array(positions), geographic, attributes)


def assert_counts(counts, expected, year=0):
    settled, released, adrift = expected
    assert settled.sum() > 10
    np.testing.assert_allclose(counts.survivors[year].toarray(), settled, rtol=1e-12)
    assert counts.released[year].tolist() == released.tolist()
    assert counts.adrift[year].tolist() == adrift.tolist()


@pytest.mark.parametrize("name", WRITERS)
def test_every_layout_gives_the_plain_loops_counts(tmp_path, monkeypatch, name):
    monkeypatch.setattr(array_layouts, "BATCH", 600)
    monkeypatch.setattr(parquet_layout, "BATCH", 600)
    run = drift(stranding=name in ("opendrift.nc", "ageless.nc"))
    counts = count_tracks(WRITERS[name](tmp_path / name, run), table(), **USUAL, mortality=0.3)
    assert_counts(counts, plain_count(run, mortality=0.3))
    assert counts.unassigned.tolist() == [3]
    assert counts.adrift.sum() > 0 < counts.lost.sum()
    assert counts.settled[0].sum() + counts.lost.sum() + counts.adrift.sum() + 3 == 90


@pytest.mark.parametrize("name", ["opendrift.nc", "parcels3.zarr", "parcels4.parquet"])
def test_the_public_counts(public_data, name):
    folder = public_data / "tracks"
    expected = pd.read_csv(folder / f"{name.split('.')[0]}-counts.csv", index_col=0)
    counts = count_tracks(folder / name, folder / "sites.csv", **USUAL)
    assert counts.settled[0].toarray().tolist() == expected[list(counts.labels)].values.tolist()
    assert counts.released[0].tolist() == expected["released"].tolist()
    assert (counts.lost + counts.adrift)[0].tolist() == expected["lost"].tolist()
    shares = read_tracks(folder / name, folder / "sites.csv", radius="radius_km", competency=(2, 4))
    released = expected[["released"]].values
    np.testing.assert_allclose(shares.mean().toarray() * released, counts.settled[0].toarray())


def test_the_public_ragged_array(public_data):
    from propagule.readers.tracks.track_files import open_tracks

    with open_tracks(public_data / "tracks" / "cf-ragged.nc") as found:
        (batch,) = found.batches()
        assert (found.particles, found.records) == (6, 163)
        assert np.bincount(batch.particle)[:3].tolist() == [13, 39, 17]


def test_a_files_own_ages_count_and_bounds_are_inclusive(tmp_path):
    lon, lat = np.repeat(SITES[[0, 2, 4]].T[:, None], 2, axis=1)
    file = tracks.opendrift(tmp_path / "a.nc", Run(lon, lat, lon < 0), ages=False)
    dataset = xr.load_dataset(file, decode_cf=False)
    dataset["age_seconds"] = (dataset.lon.dims, 86_400 * np.array([[1, 2, 3], [0, 1, 4]]))
    dataset.to_netcdf(file)
    assert count_tracks(file, table(), **USUAL).settled[0].toarray()[0].tolist() == [0, 0, 1, 0, 1]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    lon=st.sampled_from([-180.0, 0.0, 151.0, 359.9]),
    lat=st.sampled_from([-89.0, -20.0, 0.0, 75.0]),
    seed=st.integers(0, 99),
)
def test_the_index_finds_the_nearest_site_whose_radius_reaches(lon, lat, seed):
    random = np.random.default_rng(seed)
    sites, points = (
        random.uniform(-0.3, 0.3, (count, 2)) + np.array([lon, lat]) for count in (12, 60)
    )
    radii = random.uniform(0.5, 15, 12)
    site_at = by_circles(sites, radii)
    expected = [NOWHERE if (site := site_at(*point)) is None else site for point in points]
    index = SiteIndex(sites, None, radii, True)
    for turn in (0, 360, -360):
        assert index.sites_at(points[:, 0] + turn, points[:, 1]).tolist() == expected


def test_polygons_with_and_without_a_margin(tmp_path):
    boxes = [(lon - 0.06, lat - 0.02, lon + 0.06, lat + 0.02) for lon, lat in SITES]
    reefs = write_shapes(tmp_path / "reefs.gpkg", [shapely.box(*box) for box in boxes])
    run = drift()
    file = tracks.parcels4(tmp_path / "run.parquet", run)
    for margin in (0, 3):

        def site_at(*place, margin=margin):
            nearest = [np.clip(place, box[:2], box[2:]) for box in boxes]
            return by_circles(nearest, margin)(*place)

        counts = count_tracks(file, reefs, competency=(2, 4), radius=margin or None)
        assert_counts(counts, plain_count(run, site_at))


def test_a_polygon_across_the_date_line_with_a_lagoon():
    atoll = shapely.box(179, 0, 181, 2) - shapely.box(179.8, 0.8, 180.2, 1.2)
    index = SiteIndex(np.array([[-180.0, 1]]), np.array([atoll]), np.zeros(1), True)
    found = index.sites_at(np.array([179.5, -179.5, 180.5, 180, -178]), np.ones(5))
    assert found.tolist() == [0, 0, 0, NOWHERE, NOWHERE]


@pytest.mark.parametrize("name", ["parcels3.zarr", "parcels4.parquet"])
def test_a_flat_mesh_that_is_labelled_degrees(tmp_path, name):
    x = 1000 * np.outer([1.0, 2.0], np.arange(10))
    file = WRITERS[name](tmp_path / name, Run(x, 0 * x, x < 0), mesh="flat")
    with refused("has x and y on a plane, but the sites have longitude"):
        count_tracks(file, table(), **USUAL)
    coast = pg.Coastline(length=20, boundary="absorbing")
    counts = count_tracks(file, coast, radius=0.5, competency=(2, 4), scale=0.001)
    assert counts.settled[0].toarray()[0].nonzero()[0].tolist() == [8, 16]


def test_years_by_file_and_by_date_of_release(tmp_path):
    runs = [drift(seed, particles=40) for seed in (1, 2, 3)]
    starts = ["2019-11-01", "2020-02-01", "2020-11-01"]
    files = [
        tracks.opendrift(tmp_path / f"run{number}.nc", run, f"seconds since {start}")
        for number, (run, start) in enumerate(zip(runs, starts, strict=True))
    ]
    by_file = count_tracks(files, table(), **USUAL)
    assert by_file.years == ("0", "1", "2")
    assert_counts(by_file, plain_count(runs[1]), year=1)
    seasons = count_tracks(files[::-1], table(), **USUAL, year_starts=7)
    assert seasons.years == ("2019", "2020")
    assert_counts(seasons, map(np.add, plain_count(runs[0]), plain_count(runs[1])))
    assert pg.Tracks(file=files, **USUAL, year_starts=7)._period_() == 2
    assert count_tracks(
        tracks.ichthyop(files[0], runs[0]), table(), **USUAL, year_starts=1
    ).years == ("1900",)


def test_drift_spread_and_settlement_variance(tmp_path):
    """From three sites 10 apart on a line, particles move by 10 and 20, by 10, and by 0."""
    sites = table([[0.0, 0], [6, 8], [12, 16]], geographic=False)
    ends = sites.positions[[[0, 1], [0, 2], [1, 2], [1, 2], [2, 2], [2, 2]]]
    run = Run(ends[..., 0], ends[..., 1], np.zeros((6, 2), bool))
    file = tracks.parcels4(tmp_path / "run.parquet", run, mesh="flat")
    counts = count_tracks(file, sites, radius=1, competency=(0.25, 1))
    moves = np.array([10, 20, 10, 10, 0, 0])
    found = travel(counts, settlement_sites(sites, 1))
    np.testing.assert_allclose(found.drift, np.array([0.6, 0.8, 1]) * moves.mean())
    np.testing.assert_allclose(found.spread, np.array([0.6, 0.8, 1]) * moves.std())
    assert settlement_variance(counts)[0] == pytest.approx(np.var([0, 0.5, 2.5]))


def test_what_cannot_be_counted_is_named(tmp_path):
    run = drift()
    file = tracks.opendrift(tmp_path / "run.nc", run)
    with refused("radius: is needed"):
        read_tracks(file, table(), competency=(2, 4))
    with refused("youngest and the oldest"):
        read_tracks(file, table(), radius=5, competency=(4, 2))
    with refused("None of the 90 particles"):
        read_tracks(file, table(SITES[:, ::-1]), **USUAL)
    with pytest.warns(pg.ScenarioWarning, match="still adrift"):
        read_tracks(file, table(), radius=5, competency=(20, 40))
    dataset = xr.load_dataset(file, decode_cf=False).drop_vars("age_seconds")
    dataset.assign_coords(time=dataset.time.copy(data=-run.time)).to_netcdf(file)
    with refused("backward in time"):
        read_tracks(file, table(), **USUAL)
    grid = xr.Dataset({"sst": (("lat", "lon"), np.ones((2, 2)))}, {"lat": [0, 1], "lon": [0, 1]})
    grid.to_netcdf(file)
    with refused("does not hold particle tracks"):
        pg.Tracks(file=file, **USUAL)


def test_tracks_as_dispersal(tmp_path, saved):
    runs = [drift(seed) for seed in (1, 2)]
    files = [tracks.parcels3(tmp_path / f"{2019 + i}.zarr", run) for i, run in enumerate(runs)]
    rows = "".join(f"{name},{lon},{lat}\n" for name, (lon, lat) in zip("ABCDE", SITES, strict=True))
    sites = pg.Sites(file=saved("site,lon,lat\n" + rows))
    counted = [plain_count(run) for run in runs]
    matrices = [settled / released[:, None] for settled, released, _ in counted]
    for order in ("cycle", "resample"):
        modes = (
            pg.Tracks(file=files, **USUAL, order=order),
            pg.Matrix(matrices, sources="rows", order=order),
        )
        ours, theirs = (
            one_species(scenario={"landscape": sites, "dispersal": mode}) for mode in modes
        )
        np.testing.assert_allclose(pg.run(ours, seed=1).abundance, pg.run(theirs, seed=1).abundance)
    assert_engines_agree(ours)
    assert pg.load(pg.run(ours, seed=1)).dispersal == ours.dispersal
    with refused("2 years"):
        ours.with_values({"dispersal.order": "replay"})
    tracks.parcels3(tmp_path / "other", runs[0]).joinpath("lon/0.0").replace(files[1] / "lon/0.0")
    before, after = input_checksums(modes[0]), input_checksums(pg.Tracks(file=files, **USUAL))
    assert [before[name] == after[name] for name in before] == [True, False]


@pytest.mark.parametrize("lost", ["lon/0.1", "lat/0.0", "time/0.0"])
@pytest.mark.filterwarnings("ignore::propagule.ScenarioWarning")
def test_a_partly_copied_zarr_store_is_noticed(lost, tmp_path):
    store = tracks.parcels3(tmp_path / "run.zarr", drift())
    (store / lost).write_bytes((store / lost).read_bytes()[:-3])
    with refused("cut short"):
        count_tracks(store, table(), **USUAL)
    (store / lost).unlink()
    with pytest.warns(pg.ScenarioWarning, match="only partly copied"), suppress(pg.ScenarioError):
        count_tracks(store, table(), **USUAL)
