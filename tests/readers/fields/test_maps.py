"""Gridded files, whose values are a known function of place and time, sampled at sites."""

import http.server
import threading

import cftime
import h5py
import numpy as np
import pytest
import xarray as xr
from support import refused

from propagule.readers import SiteTable, read_field

DAYS = {"units": "days since 2001-01-01"}
POINTS = [(147.7, -18.3), (-64.83, 32.17), (-0.6, -30.4), (179.6, 0.4)]
CENTRES = [(148, -18), (296, 32), (0, -30), (180, 0)]


def sites(points=POINTS):
    return SiteTable(tuple("abcdef"[: len(points)]), np.array(points, float), True, {})


def truth(lon, lat, day=0):
    return 10 + np.asarray(lon) % 360 / 100 + np.asarray(lat) / 10 + day


def world(lon=None, lat=None, days=(0, 1), **time):
    lon = np.arange(0.0, 360, 2) if lon is None else np.array(lon, float)
    lat = np.arange(-40.0, 41, 2) if lat is None else np.array(lat, float)
    values = truth(lon, lat[:, None], np.array(days)[:, None, None])
    coordinates = {"time": ("time", list(days), DAYS | time), "lat": lat, "lon": lon}
    return xr.Dataset({"sst": (("time", "lat", "lon"), values)}, coordinates)


def expected(days=(0, 1), centres=CENTRES):
    return np.array([[truth(*centre, day) for centre in centres] for day in days])


@pytest.fixture
def written(tmp_path):
    def write(dataset, name="sst.nc", engine="h5netcdf", **encoding):
        dataset.to_netcdf(tmp_path / name, engine=engine, encoding={"sst": encoding})
        return tmp_path / name

    return write


def curved(dataset):
    lon, lat = np.meshgrid(dataset.lon, dataset.lat)
    plain = dataset.drop_vars(["lon", "lat"]).rename(lon="xi", lat="eta", time="ocean_time")
    return plain.assign_coords(lon_rho=(("eta", "xi"), lon), lat_rho=(("eta", "xi"), lat))


CONVENTIONS = {
    "0 to 360": world,
    "-180 to 180": lambda: world(lon=np.arange(-180, 180, 2)),
    "north to south": lambda: world(lat=np.arange(40, -41, -2)),
    "ERDDAP": lambda: world().rename(lon="longitude", lat="latitude").expand_dims(altitude=[0.0]),
    "other axes first": lambda: world().transpose("lon", "time", "lat"),
    "known by units": lambda: (
        world()
        .assign_coords(lon=world().lon.assign_attrs(units="degrees_east"))
        .assign_coords(lat=world().lat.assign_attrs(units="degrees_north"))
        .rename(lon="i", lat="j", time="T")
    ),
    "curved": lambda: curved(world()),
}


@pytest.mark.parametrize("form", ["scipy", "h5netcdf", "in memory"])
@pytest.mark.parametrize("convention", CONVENTIONS)
def test_conventions(written, convention, form):
    dataset = CONVENTIONS[convention]()
    source = xr.decode_cf(dataset).sst if form == "in memory" else written(dataset, engine=form)
    found = read_field(source, sites())
    np.testing.assert_allclose(found.values, expected())
    assert found.times == ("2001-01-01", "2001-01-02")


@pytest.mark.parametrize(
    "lon", [[176, 178, -180, -178], [-180, -178, 176, 178], [176, 178, 180, 182]]
)
def test_a_region_across_the_date_line(lon):
    found = read_field(world(lon=lon), sites([(177.9, 0), (-178.2, 0)]))
    np.testing.assert_allclose(found.values, expected(centres=[(178, 0), (182, 0)]))
    with refused("Outside its cells.*: 'b'"):
        read_field(world(lon=lon), sites([(177.9, 0), (0, 0)]))


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_packed_values_and_land(written, engine):
    dataset = world()
    dataset.sst.loc[{"lon": [20, 22], "lat": 10}] = np.nan
    packing = {"scale_factor": np.float32(0.01), "add_offset": np.float32(25), "_FillValue": -999}
    file = written(dataset, engine=engine, dtype="int16", **packing)
    np.testing.assert_allclose(read_field(file, sites()).values, expected(), atol=1e-12)

    ashore = sites([POINTS[0], (20.3, 10.2), (100, 42)])
    with refused("2 of 3 sites.*such as land: 'b'.*Outside.*: 'c'.*nearest = 600 "):
        read_field(file, ashore)
    # From b the cell to the north is 203 km away, and that to the west 252. From c it is 222.
    nearest = read_field(file, ashore, nearest=600).values
    np.testing.assert_allclose(nearest, expected(centres=[CENTRES[0], (20, 12), (100, 40)]))
    with refused("within nearest = 210 of 'c'\\."):
        read_field(file, ashore, nearest=210)


def test_the_nearest_cell_of_a_curved_grid():
    dataset = world()
    dataset.sst.loc[{"lon": [20, 22], "lat": 10}] = -999
    found = read_field(
        curved(dataset), sites([(20.3, 10.2), (100, 42)]), sentinels=[-999], nearest=300
    )
    np.testing.assert_allclose(found.values, expected(centres=[(20, 12), (100, 40)]))


def test_values_outside_the_valid_range_are_missing(written):
    dataset = world()
    dataset.sst.attrs["valid_max"] = 16.5
    with refused("no value for '2001-01-02' at 'b'"):
        read_field(written(dataset), sites())


def test_a_depth_and_a_variable_are_chosen(written):
    layered = xr.concat([world(), world() - 5], xr.Variable("depth", np.float32([0.494, 10])))
    file = written(layered.assign(error=layered.sst * 0))
    with refused('variable = "sst"'):
        read_field(file, sites())
    with refused('where = { "depth" = "0.494" }'):
        read_field(file, sites(), variable="sst")
    for depth, cooler in (("0.494", 0), (10, 5)):
        found = read_field(file, sites(), variable="sst", where={"depth": depth})
        np.testing.assert_allclose(found.values, expected() - cooler)


def test_a_group(tmp_path):
    world().to_netcdf(tmp_path / "sst.nc", group="ocean", engine="h5netcdf")
    for variable in ("ocean/sst", "ocean.sst"):
        found = read_field(tmp_path / "sst.nc", sites(), variable=variable)
        np.testing.assert_allclose(found.values, expected())


@pytest.mark.parametrize("decoded", [False, True])
@pytest.mark.parametrize(
    ("calendar", "length"), [("360_day", 360), ("noleap", 365), ("all_leap", 366)]
)
def test_daily_values_in_a_model_calendar(calendar, length, decoded):
    dataset = world([148, 150], [-18, -16], np.arange(5 * length) + 0.5, calendar=calendar)
    dataset = xr.decode_cf(dataset) if decoded else dataset
    found = read_field(dataset, sites(POINTS[:1]), average="year", start=2002, end=2004)
    assert found.times == ("2002", "2003", "2004")
    np.testing.assert_allclose(found.values, expected(np.r_[1.5, 2.5, 3.5] * length, CENTRES[:1]))
    february = read_field(dataset, sites(POINTS[:1]), start="2004-02", end="2004-02").times
    assert february[-1] == f"2004-02-{ {360: 30, 365: 28, 366: 29}[length] }"


def test_monthly_means_stamped_at_their_ends():
    edges = cftime.date2num(
        [cftime.DatetimeNoLeap(2001 + m // 12, m % 12 + 1, 1) for m in range(13)], DAYS["units"]
    )
    dataset = world(days=edges[1:], calendar="noleap", bounds="time_bnds")
    dataset["time_bnds"] = ("time", "ends"), np.c_[edges[:-1], edges[1:]]
    times = read_field(dataset, sites()).times
    assert (times[0], times[-1]) == ("2001-01", "2001-12")


def test_times_that_are_not_dates_can_be_taken_in_turn():
    dataset = world(units="hours since 0000-01-01")
    with refused("time = false"):
        read_field(dataset, sites())
    np.testing.assert_allclose(read_field(dataset, sites(), time=False).values, expected())


def test_stations_join_by_id_or_else_by_place():
    where = {"lon": ("site", [20.0, 10.0]), "lat": ("site", [0.0, 0.0])}
    stations = xr.DataArray([[1.0, 2.0]], where, ("time", "site"))
    assert read_field(stations, sites([(10, 0), (20, 0)])).values.tolist() == [[2, 1]]
    with refused("Outside.*'a'"):
        read_field(stations, sites([(10.1, 0), (20, 0)]))
    named = stations.assign_coords(site=["a", "b"])
    assert read_field(named, sites([(10, 0), (20, 0)])).values.tolist() == [[1, 2]]


def test_months_since():
    dataset = world(days=[0.5, 1.5], units="months since 1960-01-01", calendar="360")
    assert read_field(dataset, sites()).times == ("1960-01", "1960-02")


@pytest.mark.parametrize("dated", ["by a dimension", "by a scalar", "by name"])
def test_a_file_a_day(written, tmp_path, dated):
    for day in (2, 0, 3, 1):
        layer = world(days=[day])
        layer = layer if dated == "by a dimension" else layer.isel(time=0, drop=dated == "by name")
        written(layer, f"crw_v3.1_2001010{day + 1}.nc")
    for files in (tmp_path / "crw_*.nc", sorted(tmp_path.iterdir(), reverse=True)):
        found = read_field(files, sites())
        np.testing.assert_allclose(found.values, expected(range(4)))
        assert found.times[-1] == "2001-01-04"
    (tmp_path / "crw_v3.1_20010102.nc").unlink()
    with refused("no value for '2001-01-02'"):
        read_field(tmp_path / "crw_*.nc", sites())


def test_files_must_fit_each_other(written):
    first, kelvin = written(world(), "a.nc"), world(days=[2])
    kelvin.sst.attrs["units"] = "K"
    for other, fault in (
        (world(days=[1, 2]), "2001-01-02 comes twice"),
        (world(lon=np.arange(-180, 180, 2), days=[2]), "different grids"),
        (world(days=[2], calendar="noleap"), "different times"),
        (kelvin, "different units"),
    ):
        with refused(fault):
            read_field([first, written(other, "b.nc")], sites())


def test_a_grid_in_a_table(saved):
    frame = xr.decode_cf(world([146, 148], [-20, -18])).to_dataframe().reset_index()
    header, *rows = frame.to_csv(index=False).splitlines()
    file = saved("\n".join([header, "UTC,degrees_north,degrees_east,degree_C", *rows]))
    np.testing.assert_allclose(read_field(file, sites(POINTS[:1])).values, expected()[:, :1])


def empty_map(path, times, side, chunks=(1, 64, 64)):
    """A file of a few kilobytes that declares far more."""
    with h5py.File(path, "w") as file:
        values = file.create_dataset("sst", (times, side, side), "f4", chunks=chunks, compression=1)
        for axis, name in enumerate(("time", "lat", "lon")):
            ticks = file.create_dataset(name, (values.shape[axis],), "f8", compression=1)
            if axis:
                ticks[:] = np.linspace(-80, 80, side)
            elif times < 10**6:
                ticks[:] = np.arange(times)
            ticks.make_scale()
            values.dims[axis].attach_scale(ticks)
    return path


def test_only_the_cells_at_the_sites_are_read(tmp_path):
    file = empty_map(tmp_path / "vast.nc", 3, 160_001)  # 300 GB, were it all read
    with h5py.File(file, "a") as stored:
        stored["sst"][:, 10_000, 150_000] = [1, 2, 3]
    found = read_field(file, sites([(70, -70), (-70, 70)]))
    assert found.values.tolist() == [[1, 0], [2, 0], [3, 0]]


@pytest.mark.parametrize("times", [2 * 10**6, 4 * 10**8, 10**11])
def test_too_many_times_are_refused(tmp_path, times):
    with refused("limit|give 1 to"):
        read_field(empty_map(tmp_path / "long.nc", times, 64), sites())


def test_a_map_may_be_larger_than_a_file_that_is_read_whole(written, monkeypatch):
    file = written(world())
    monkeypatch.setattr("propagule.limits.MOST_DATA_BYTES", file.stat().st_size // 2)
    np.testing.assert_allclose(read_field(file, sites()).values, expected())


def test_too_many_values_are_refused(tmp_path):
    many = SiteTable(tuple(map(str, range(10**4))), np.zeros((10**4, 2)), True, {})
    with refused("the limit is"):
        read_field(empty_map(tmp_path / "long.nc", 10**5, 64), many)


def test_damage_on_which_hdf5_would_hang_is_refused(written):
    file = written(world())
    data = bytearray(file.read_bytes())
    first_entry = data.index(b"GCOL") + 16
    data[first_entry : first_entry + 16] = bytes(16)
    file.write_bytes(data)
    with refused("damaged"):
        read_field(file, sites())


def test_cdf5_is_refused_by_name(saved):
    with refused("CDF-5"):
        read_field(saved(b"CDF\x05" + bytes(44), "sst.nc"), sites())


def geotiff(path, values, corner=(140, -10), cell=2, crs="EPSG:4326", **about):
    rasterio = pytest.importorskip("rasterio")
    count, height, width = values.shape
    place = rasterio.Affine(cell, 0, corner[0], 0, -cell, corner[1])
    with rasterio.open(
        path, "w", "GTiff", width, height, count, crs, place, values.dtype, nodata=-1
    ) as raster:
        raster.write(values)
        for key, value in about.items():
            setattr(raster, key, value)
    return path


def test_geotiff_bands_and_files(tmp_path):
    values = np.arange(2 * 6 * 5, dtype="int16").reshape(2, 6, 5)
    values[:, 0, 0] = -1
    reefs = sites([(147.7, -18.3), (141.5, -10.5)])  # rows 4 and 0, columns 3 and 0
    about = {"descriptions": ("sst_2002", "sst_2001"), "scales": (0.5, 0.5), "offsets": (1, 1)}
    file = geotiff(tmp_path / "bands.tif", values, **about)
    with refused("such as land: 'b'"):
        read_field(file, reefs)
    found = read_field(file, reefs, nearest=200)
    assert (found.times, found.values.tolist()) == (("2001", "2002"), [[27.5, 16.5], [12.5, 1.5]])
    for year, layer in zip((2001, 2002), values, strict=True):
        geotiff(tmp_path / f"sst{year}.tif", layer[None])
    found = read_field(tmp_path / "sst*.tif", reefs, nearest=200)
    assert (found.times, found.values.tolist()) == (("2001", "2002"), [[23, 1], [53, 31]])


def test_a_projected_geotiff(tmp_path):
    # In UTM zone 55 S, 147° E on the equator is (500 km, 10,000 km); 0.1° is about 11.1 km.
    values = np.arange(9.0).reshape(1, 3, 3)
    file = geotiff(tmp_path / "utm.tif", values, (495_000, 10_005_000), 10_000, "EPSG:32755")
    assert read_field(file, sites([(147, 0), (147.1, -0.2)])).values.tolist() == [[0, 7]]
    assert read_field(file, sites([(146.9, 0)]), nearest=12).values.tolist() == [[0]]
    with refused("within nearest = 10 "):
        read_field(file, sites([(146.9, 0)]), nearest=10)


@pytest.fixture
def server():
    """The address of a mock on loopback, which must be asked for nothing."""
    callers = []

    class Mock(http.server.HTTPServer):
        def verify_request(self, _, caller):
            callers.append(caller)

    with Mock(("127.0.0.1", 0), http.server.BaseHTTPRequestHandler) as mock:
        thread = threading.Thread(target=mock.serve_forever, args=(0.01,))
        thread.start()
        yield f"http://127.0.0.1:{mock.server_port}/sst.nc"
        mock.shutdown()
        thread.join()
    assert not callers


@pytest.mark.parametrize("remote", [False, True])
@pytest.mark.parametrize("link", ["external link", "virtual dataset", "external storage"])
def test_links_in_netcdf_are_not_followed(written, server, link, remote):
    target = server if remote else str(written(world(), "other.nc"))
    file, shape = written(world()), world().sst.shape
    with h5py.File(file, "a") as stored:
        if link == "external link":
            stored["linked"] = h5py.ExternalLink(target, "sst")
        elif link == "virtual dataset":
            layout = h5py.VirtualLayout(shape, "f8")
            layout[:] = h5py.VirtualSource(target, "sst", shape)
            stored.create_virtual_dataset("linked", layout)
        else:
            stored.create_dataset("linked", (4,), "f8", external=[(target, 0, 32)])
    with refused("link|another file"):
        read_field(file, sites(), variable="linked")


def test_addresses_are_not_opened(saved, server):
    posing = saved(
        '<VRTDataset rasterXSize="1" rasterYSize="1"><VRTRasterBand band="1"><SimpleSource>'
        f"<SourceFilename>/vsicurl/{server}</SourceFilename></SimpleSource></VRTRasterBand>"
        "</VRTDataset>",
        "sst.tif",
    )
    for source, fault in (
        (posing, "VRT"),
        (server, "not exist"),
        (f"/vsicurl/{server}", "not exist"),
    ):
        with refused(fault):
            read_field(source, sites())


def test_pickled_arrays_are_refused(tmp_path):
    np.save(tmp_path / "sst.npy", np.array([[{}, {}]]))
    with refused("pickled"):
        read_field(tmp_path / "sst.npy", sites())
