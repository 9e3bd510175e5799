"""A rate by patch and time, in runs, in analyses and in what is saved."""

import numpy as np
import pytest
import xarray as xr
from support import annual, both_engines, flowing, one_species, refused

import propagule as pg

RATES = np.array([[2.0, 0.5], [0.25, 3.0], [1.5, 1.0]])  # by year and patch


def by_patch(result):
    return result.abundance.isel(species=0).transpose("replicate", "time", "patch").to_numpy()


@both_engines
def test_each_patch_meets_its_own_years(engine):
    with refused("fecundity: has 3 values, but the run needs 5"):
        one_species(patches=2, fecundity=pg.Field(RATES))
    scenario = one_species(patches=2, fecundity=pg.Field(RATES, order="cycle"))
    found = by_patch(pg.run(scenario, engine=engine))[0]
    np.testing.assert_allclose(found[1:], 10 * RATES[[0, 1, 2, 0, 1]].cumprod(axis=0))


@both_engines
def test_continuous_time(engine):
    field = pg.Field(RATES, interval=0.5, scale=0.5, offset=0.1)
    scenario = flowing(
        duration=1.5, birth=field, death=0, scenario={"landscape": pg.Patches(count=2)}
    )
    found = by_patch(pg.run(scenario, engine=engine))[0, -1]
    np.testing.assert_allclose(found, np.exp(0.5 * (0.5 * RATES + 0.1).sum(axis=0)), rtol=1e-5)


def test_one_step_holds_for_good_and_ranges_are_checked():
    scenario = one_species(patches=2, steps=3, fecundity=pg.Field([2, 3]))
    assert by_patch(pg.run(scenario))[0, -1].tolist() == [80, 270]
    with refused("mortality: this signal can reach 3"):
        one_species(patches=2, steps=3, mortality=pg.Field(RATES))


def test_resampled_years_are_those_of_the_matrices_in_every_lane():
    # Each year's matrix undoes that year's fecundities, so any other pairing shows.
    undoing = pg.Matrix([np.diag(0.25 / year) for year in RATES], sources="rows", order="resample")
    field = pg.Field(4 * RATES, order="resample")
    scenario = one_species(patches=2, steps=30, fecundity=field, scenario={"dispersal": undoing})
    np.testing.assert_allclose(by_patch(pg.run(scenario, replicates=16, seed=1, workers=1)), 10)
    alone = scenario.with_values({"dispersal": "none"})
    together = by_patch(pg.run(alone, replicates=16, seed=1, workers=1))
    assert len(np.unique(together[:, -1, 0])) > 8
    agents = by_patch(pg.run(alone, replicates=2, seed=1, engine="agents", workers=1))
    np.testing.assert_allclose(together[:2], agents)


def test_years_out_of_step_with_the_matrices_get_a_warning(tmp_path):
    for year in (2002, 2003):
        np.savetxt(tmp_path / f"flow{year}.txt", np.eye(2) / 2)
    (file := tmp_path / "sst.csv").write_text("year,a,b\n2001,1,2\n2002,3,4\n2003,5,6\n")
    stack = {"dispersal": pg.Matrix(file=sorted(tmp_path.glob("flow*")), sources="rows")}
    with pytest.warns(pg.ScenarioWarning, match="start = 2002, end = 2003"):
        one_species(patches=2, steps=2, fecundity=pg.Field(file=file), scenario=stack)
    field = pg.Field(file=file, start=2002, end=2003)
    scenario = one_species(patches=2, steps=2, fecundity=field, scenario=stack)
    assert by_patch(pg.run(scenario))[0, 1].tolist() == [15, 20]


def test_labels_in_another_order_than_the_matrix_need_sites():
    matrix = pg.Matrix(np.eye(2), sources="rows", labels=["a", "b"])
    with refused("has the patch 'b' where a matrix"):
        one_species(patches=2, fecundity=pg.Field({"b": 1, "a": 2}), scenario={"dispersal": matrix})


def competing(fecundity):
    return pg.Scenario(
        landscape=pg.Patches(count=2),
        dispersal=pg.WellMixed(),
        recruitment=pg.BevertonHolt(b=0.1),
        species=[annual("A", fecundity), annual("B", 4)],
        steps=10,
    )


def test_invasion_averages_over_the_whole_record():
    # B is even and steady, where it just replaces itself, so A grows by its mean fecundity over 4.
    # The record is longer than the run, and its one good stretch comes late.
    record = np.tile([3.0, 4.0], (500, 1))
    record[400:] = [9, 14]
    rates = pg.invasion(competing(pg.Field(record)), species="A", seed=1, workers=1)
    assert rates.growth_rate.item() == pytest.approx(
        np.log(record.mean(axis=1) / 4).mean(), abs=1e-6
    )


def test_partition_is_that_of_the_same_rates_written_otherwise():
    years, patches = np.array([2.0, 9.0, 4.0]), np.array([0.5, 1.5])
    field = pg.Field(np.outer(years, patches), order="cycle")
    product = pg.Linear(driver="year", baseline=0, slope=list(patches))
    driven = competing(1).with_values(
        {
            "drivers": {"year": pg.Series(values=years, order="cycle")},
            "species.A.fecundity": product,
        }
    )
    ours, theirs = (pg.partition(each, seed=1, workers=1) for each in (competing(field), driven))
    np.testing.assert_allclose(ours.contribution, theirs.contribution, atol=1e-9)
    assert abs(ours.contribution).max() > 0.01


@pytest.fixture
def reefs(tmp_path):
    (file := tmp_path / "reefs.csv").write_text("reef,lon,lat\na,10,0\nb,12,0\n")
    return {"landscape": pg.Sites(file=file)}


def heat(years=3):
    values = np.ones((years, 50, 50))
    values[:, 0, [10, 12]] = RATES[:years]
    return xr.DataArray(
        values, {"year": 2001 + np.arange(years), "lat": range(50), "lon": range(50)}
    )


@pytest.mark.parametrize("source", ["file", "map in memory"])
def test_results_and_saved_models_keep_their_fields(tmp_path, reefs, source):
    heat().to_netcdf(file := tmp_path / "sst.nc")
    field = pg.Field(file=tmp_path / "ss?.nc") if source == "file" else pg.Field(heat())
    scenario = one_species(steps=3, fecundity=field, scenario=reefs)
    result = pg.run(scenario, seed=1)
    np.testing.assert_allclose(by_patch(result)[0, -1], 10 * RATES.prod(axis=0))
    assert len(result.attrs["scenario"]) < 1500
    assert pg.load(result) == scenario
    np.testing.assert_array_equal(by_patch(pg.run(pg.load(result))), by_patch(result))

    simulation = pg.Simulation(scenario, seed=1)
    simulation.advance(1)
    simulation.save(tmp_path / "model.nc")
    assert pg.Simulation.restore(tmp_path / "model.nc").scenario == scenario
    if source == "file":
        (2 * heat()).to_netcdf(file)
        with refused("other contents of"):
            pg.load(result)


def test_fields_in_memory_differ_by_their_values():
    assert pg.Field(heat()) == pg.Field(heat()) != pg.Field(heat() + 1)


@pytest.mark.parametrize("name", ["study", "study [2020]"])
def test_a_result_finds_a_pattern_of_files_after_its_folder_has_moved(tmp_path, name):
    (folder := tmp_path / name).mkdir()
    for year, rates in enumerate(RATES, 2001):
        np.save(folder / f"rates_{year}.npy", rates)
    scenario = one_species(patches=2, steps=3, fecundity=pg.Field(file=folder / "rates_*.npy"))
    pg.save_result(pg.run(scenario, seed=1), folder / "run.nc")
    moved = folder.rename(tmp_path / "moved")
    assert by_patch(pg.run(moved / "run.nc"))[0, -1] == pytest.approx(10 * RATES.prod(axis=0))
