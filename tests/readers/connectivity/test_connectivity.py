import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import io, sparse
from support import assert_engines_agree, assert_mean, both_engines, one_species, refused

import propagule as pg
from propagule.readers import as_connectivity, read_connectivity

SHARES = np.array([[0.1, 0.25, 0], [0, 0.5, 0.125], [0.05, 0, 0.75]])


def dense(found):
    return found.mean().toarray()


def save_v73(path, values):
    """MATLAB's HDF5: a text header, and axes reversed."""
    with h5py.File(path, "w", userblock_size=512) as file:
        stored = file.create_group("model/bass").create_dataset("matrix", data=values.T)
        stored.attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def save_netcdf(engine):
    return lambda path, x: xr.Dataset({"m": (("release", "settle"), x)}).to_netcdf(
        path, engine=engine
    )


WRITERS = {
    "bare.csv": lambda path, x: np.savetxt(path, x, delimiter=","),
    "bare.txt": np.savetxt,
    "pandas.csv": lambda path, x: pd.DataFrame(x).to_csv(path),
    "a.npy": np.save,
    "a.npz": lambda path, x: np.savez(path, matrix=x, depth=np.ones(3)),
    "sparse.npz": lambda path, x: sparse.save_npz(path, sparse.csr_array(x)),
    "nested.mat": lambda path, x: io.savemat(path, {"model": {"bass": {"matrix": x}}}),
    "sparse.mat": lambda path, x: io.savemat(path, {"m": sparse.csc_array(x)}, do_compression=True),
    "v73.mat": save_v73,
    "4.nc": save_netcdf("h5netcdf"),
    "3.nc": save_netcdf("scipy"),
    "a.xlsx": lambda path, x: pd.DataFrame(x, list("abc"), list("abc")).to_excel(path),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_keeps_its_axes(tmp_path, name):
    WRITERS[name](file := tmp_path / name, SHARES)
    assert (dense(read_connectivity(file, sources="rows")) == SHARES).all()
    assert (dense(read_connectivity(file, sources="columns", released=2)) == SHARES.T / 2).all()


def test_one_of_several_arrays_must_be_chosen(tmp_path):
    io.savemat(file := tmp_path / "a.mat", {"fish": {"bass": SHARES, "perch": SHARES / 2}})
    with refused('variable = "fish.bass"'):
        read_connectivity(file, sources="rows")
    assert (
        dense(read_connectivity(file, sources="rows", variable="fish.perch")) == SHARES / 2
    ).all()


def test_a_pickle_is_never_loaded(tmp_path):
    np.save(file := tmp_path / "a.npy", np.array([[{}, 1], [2, 3]], object), allow_pickle=True)
    with refused("pickled"):
        read_connectivity(file, sources="rows")


def test_columns_are_put_in_the_order_of_the_rows(saved):
    found = read_connectivity(saved(",b,a\na,0.1,0.2\nb,0.3,0.4\n"), sources="rows")
    assert (found.labels, dense(found).tolist()) == (("a", "b"), [[0.2, 0.1], [0.4, 0.3]])


def test_rows_can_be_chosen(saved):
    file = saved("a,b\n1,3\n2,2\n9,9\n")
    with refused('3 rows for 2 columns.*rows = "1:2"'):
        read_connectivity(file, sources="rows")
    found = read_connectivity(file, sources="rows", rows="1:2", normalize=True)
    assert dense(found).tolist() == [[0.25, 0.75], [0.5, 0.5]]


def test_counts_become_probabilities_only_when_asked():
    counts = pd.DataFrame([[10, 30], [5, 0]], list("ab"), list("ab"))
    with pytest.warns(pg.ScenarioWarning, match="2 of 2 sources sum above 1, up to 40"):
        assert dense(as_connectivity(counts, sources="rows")).sum() == 45
    for released in ([100, 50], {"b": 50, "a": 100}):
        found = as_connectivity(counts, sources="rows", released=released)
        assert dense(found).tolist() == [[0.1, 0.3], [0.1, 0]]


@pytest.mark.parametrize("gap", ["NA", "NaN", "", "#N/A"])
def test_a_gap_is_refused_until_it_is_explained(saved, gap):
    file = saved(f",a,b\na,0.1,{gap}\nb,0.3,0.4\n")
    with refused("line 2, column 'b'.*missing = \"zero\""):
        read_connectivity(file, sources="rows")
    assert dense(read_connectivity(file, sources="rows", missing="zero"))[0].tolist() == [0.1, 0]


@pytest.mark.parametrize("marker", ["-999", "999.99", "9.96921e36"])
def test_normalising_does_not_hide_a_sentinel(saved, marker):
    with refused("sentinels = "):
        read_connectivity(saved(f",a,b\na,1,{marker}\nb,3,4\n"), sources="rows", normalize=True)


def test_an_edge_list_with_years_and_species(saved):
    file = saved(
        "year,species,origin,arrival,p\n2001,bass,a,b,0.1\n2000,bass,b,a,0.2\n2000,perch,a,b,0.3\n"
    )
    columns = {"sources": "origin", "destinations": "arrival"}
    with refused("several values of 'species'.*where"):
        read_connectivity(file, time="year", **columns)
    found = read_connectivity(file, time="year", where={"species": "bass"}, **columns)
    assert found.years == ("2000", "2001")
    assert dense(found.year(2001)).tolist() == [[0, 0.1], [0, 0]]


def test_an_edge_listed_twice(saved):
    with refused("lines 2 and 4: 'a' → 'b' is listed twice"):
        read_connectivity(saved("from,to,p\na,b,0.1\nb,a,0.1\na,b,0.2\n"), sources="from")


def test_edge_ids_that_may_count_from_either_end(saved):
    file, landscape = saved("from,to,p\n1,2,0.5\n"), {"landscape": pg.Patches(count=3)}
    with refused("first_id"):
        one_species(scenario=landscape | {"dispersal": pg.Matrix(file=file, sources="from")})
    matrix = pg.Matrix(file=file, sources="from", first_id=1)
    result = pg.run(one_species(steps=1, scenario=landscape | {"dispersal": matrix}))
    assert result.abundance.values[0, 1, :, 0].tolist() == [0, 5, 0]


def test_sparse_stays_sparse(saved):
    matrix = pg.Matrix(file=saved("from,to,p\n0,999999,0.5\n"), sources="from")
    scenario = one_species(patches=10**6, steps=1, scenario={"dispersal": matrix})
    assert pg.run(scenario, record="total").total.values.ravel().tolist() == [1e7, 5]


def test_the_measures():
    found = as_connectivity([[0.2, 0.6], [0.1, 0.1]], sources="rows")
    assert found.source_sums() == pytest.approx([0.8, 0.2])
    assert found.destination_sums() == pytest.approx([0.3, 0.7])
    assert found.retention() == pytest.approx([0.2, 0.1])
    assert found.self_recruitment() == pytest.approx([2 / 3, 1 / 7])
    assert found.dominant_eigenvalue() == pytest.approx(0.4)
    assert (found.source_patches().tolist(), found.sink_patches().tolist()) == ([0], [1])


def test_the_eigenvalue_of_a_long_ring():
    weights = np.random.default_rng(1).uniform(0.2, 0.9, 3000)
    ring = sparse.csr_array((weights, (np.arange(3000), np.roll(np.arange(3000), 1))))
    expected = np.exp(np.log(weights).mean())
    assert as_connectivity(ring, sources="rows").dominant_eigenvalue() == pytest.approx(expected)


def yearly(order, steps, files):
    matrix = pg.Matrix(file=files, sources="rows", order=order)
    species = [pg.Species(x, fecundity=1, mortality=1, initial=1, dispersal=matrix) for x in "AB"]
    landscape, rule = pg.Patches(count=2), pg.DensityIndependent()
    return pg.Scenario(landscape=landscape, recruitment=rule, species=species, steps=steps)


@pytest.fixture
def years(saved):
    return [saved(f"{x},0\n0,{x}\n", f"run{2000 + i}.csv") for i, x in enumerate((0.5, 0.25, 1.0))]


def factors(result):
    return result.total.values[:, 1:] / result.total.values[:, :-1]


@both_engines
def test_years_are_replayed_or_cycled(years, engine):
    assert read_connectivity(years, sources="rows").years == ("2000", "2001", "2002")
    with refused('3 years, but the run needs 5.*order = "cycle"'):
        yearly("replay", 5, years)
    found = factors(pg.run(yearly("cycle", 5, years), engine=engine))
    assert found[0, :, 0].tolist() == [0.5, 0.25, 1, 0.5, 0.25]


def test_resampled_years_are_the_same_for_every_species(years):
    scenario = yearly("resample", 100, years)
    found = factors(pg.run(scenario, replicates=20, seed=1))
    assert (found[..., 0] == found[..., 1]).all()
    assert_mean(found[..., 0] == 1, 1 / 3, wrong=0.25)
    assert_engines_agree(scenario)


def test_a_stack_in_one_file(tmp_path):
    stack = xr.DataArray([SHARES, SHARES / 2], {"year": [1999, 2000]}, ("year", "to", "from"))
    stack.to_dataset(name="m").to_netcdf(file := tmp_path / "a.nc", engine="h5netcdf")
    found = read_connectivity(file, sources="from")
    assert (dense(found.year(2000)) == SHARES.T / 2).all()


def test_a_false_shape_is_refused_before_it_is_allocated(tmp_path):
    with (file := tmp_path / "a.npy").open("wb") as stream:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(stream, header)
    with refused("the limit is"):
        read_connectivity(file, sources="rows")
