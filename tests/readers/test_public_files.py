"""Files as their authors saved them, against values that were worked out apart from the readers."""

import numpy as np
import pytest
from support import assert_engines_agree, one_species, refused

import propagule as pg
from propagule.readers import read_connectivity, read_field, read_series, read_sites

pytestmark = pytest.mark.filterwarnings("ignore:.*sum above 1")


def assert_matrix(found, total, eigenvalue, source, destination, share):
    assert total is None or found.mean().sum() == pytest.approx(total, rel=1e-9)
    assert found.dominant_eigenvalue() == pytest.approx(eigenvalue, rel=1e-9)
    at = [found.labels.index(str(x)) if found.labels else x - 1 for x in (source, destination)]
    assert found.mean()[*at] == pytest.approx(share, rel=1e-9)


def test_the_bight(public_data):
    def fish(name):
        file = public_data / "socal-bight" / "conn_mat_SC_2D.mat"
        return read_connectivity(file, sources="columns", variable=f"conn_struct.{name}.conn_mat")

    assert_matrix(fish("KelpRockfish"), 2.191013823, 0.01592576921, 85, 82, 0.0009017648339)
    assert_matrix(fish("KelpBass"), None, 0.05234941909, 32, 29, 0.003546181383)
    assert (fish("BlackSurfperch").mean().toarray() == np.eye(135)).all()


def test_camotes(public_data):
    files = sorted((public_data / "camotes").glob("2022*"))
    with refused('19 rows for 18 columns.*rows = "1:18"'):
        read_connectivity(files[0], sources="rows")
    found = read_connectivity(files, sources="rows", rows="1:18")
    assert_matrix(found.year(2012), 165651, 31770.71572, "Tamakin Dacot", "Haina", 6920)
    at = found.labels.index("Tamakin Dacot"), found.labels.index("Haina")
    assert [x[at] for x in found.matrices] == [6920, 8638, 9161]

    sites = pg.Sites(file=public_data / "camotes" / "site_centroids_SimTest.csv")
    haina = sites.positions[sites.labels.index("Haina")]
    assert haina == pytest.approx([124.7813, 10.6409], abs=5e-5)
    matrix = pg.Matrix(file=files, sources="rows", rows="1:18", released=1e5, order="cycle")
    with refused("select = "):
        one_species(scenario={"landscape": sites, "dispersal": matrix})
    kept = pg.Sites(file=sites.file, select=found.labels[::-1])
    initial = pg.ByPatch(values={"Tamakin Dacot": 1e5}, default=0)
    scenario = one_species(initial=initial, scenario={"landscape": kept, "dispersal": matrix})
    assert pg.run(scenario).abundance.sel(time=1, patch="Haina").item() == pytest.approx(6920)
    assert_engines_agree(scenario)


def test_marxan(public_data):
    folder, results = public_data / "marxan-gbr", []
    with refused("duplicate labels"):
        read_sites(folder / "pu_connect.csv", id="id")
    sites = pg.Sites(file=folder / "pu_connect.csv", id="pu_id")
    for name, sources in (("reefFlow.csv", "rows"), ("boundary.dat", "id1")):
        matrix = pg.Matrix(file=folder / name, sources=sources)
        assert_matrix(matrix.data, 36.24288225, 1.843536875, 187, 185, 3.108882876)
        with pytest.warns(pg.ScenarioWarning, match="8 of 321 sources sum above 1"):
            scenario = one_species(scenario={"landscape": sites, "dispersal": matrix})
        results.append(pg.run(scenario).abundance.values[0])
    # The edge list was saved to ten decimals, so each link may be 5e-11 from the matrix's.
    np.testing.assert_allclose(results[0][1], results[1][1], rtol=0, atol=5e-11 * 10 * 321)
    np.testing.assert_allclose(results[0].sum(axis=1), results[1].sum(axis=1), rtol=1e-7)


def test_adria(public_data):
    found = read_connectivity(public_data / "adria-rme" / "CONNECT_ACRO_test_1.csv", sources="rows")
    assert_matrix(found, 2.552238478, 0.1766024071, 9, 10, 0.28019)


def test_the_pdo_drives_fecundity(public_data):
    file = public_data / "cciea" / "cciea_OC_PDO_raw.csv"
    values = read_series(file).values
    assert (len(values), values.sum()) == (1456, pytest.approx(63.71))
    scenario = one_species(
        steps=120,
        fecundity=pg.LogLinear(driver="pdo", baseline=1, slope=0.1),
        scenario={"drivers": {"pdo": pg.Series(file=file, average="year", end=2019)}},
    )
    raw = np.loadtxt(file, delimiter=",", skiprows=1, usecols=1)
    expected = 10 * np.exp(0.1 * raw[:1440].reshape(-1, 12).mean(axis=1).cumsum())
    np.testing.assert_allclose(pg.run(scenario).total.values.ravel()[1:], expected)


def test_catch_rates(public_data):
    file = public_data / "cciea" / "cciea_EI_FBC_2020_raw.csv"

    def group(name, **options):
        return read_series(
            file, column="mean_cpue", where={"species_group": name}, **options
        ).values

    assert group("YOY rockfish").mean() == pytest.approx(1.986207743)
    names = {line.split(",")[1] for line in file.read_text().splitlines()[1:]}
    assert sum(len(group(name, missing="skip")) for name in names) == 13 * 30 - 16


def test_sea_temperatures(public_data):
    (file,) = (public_data / "bc-sst").iterdir()
    with refused("999.99 looks like a marker"):
        read_series(file)
    values = read_series(file, sentinels=[999.99], missing="skip").values
    assert (len(values), values.mean()) == (1037, pytest.approx(10.484937319))


def test_sea_temperatures_on_a_grid(public_data, saved):
    file = public_data / "oisst" / "oisst-reduced.nc"
    at_sea = "site,lon,lat\nReef,147.7,-18.3\nBermuda,-64.83,32.17\nSeam,-0.6,-30.4\n"
    found = read_field(file, read_sites(saved(at_sea)), variable="sst")
    assert found.values[0] == pytest.approx([29.56, 20.13, 21.19], abs=1e-9)
    with refused("such as land: 'Chad'"):
        read_field(file, read_sites(saved(at_sea + "Chad,20.3,10.2\n")), variable="sst")
