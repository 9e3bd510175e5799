"""`inspect` on tracks, maps and R files, and that the TOML it prints reads them."""

import re
import tomllib

import numpy as np
import pytest
import shapely
import track_files
import xarray as xr
from map_files import write_raster, write_shapes
from r_files import frame, r, workspace
from support import refused
from typer.testing import CliRunner

import propagule as pg
from propagule.cli import app


def inspect(file, *settings):
    options = [word for setting in settings for word in ("--set", setting)]
    result = CliRunner().invoke(app, ["inspect", str(file), *options], catch_exceptions=False)
    return result.output


def toml_in(output, table):
    keys = tomllib.loads(output[output.index(f"[{table}]") :])[table]
    return keys.pop("kind"), keys


@pytest.mark.parametrize("name", ["run.nc", "run.zarr", "run.parquet"])
def test_every_particle_is_accounted_for(tmp_path, name):
    write = {
        "nc": track_files.opendrift,
        "zarr": track_files.parcels3,
        "parquet": track_files.parcels4,
    }
    run = track_files.drift()
    file = write[name[4:]](tmp_path / name, run)
    sites = write_shapes(tmp_path / "sites.gpkg", list(shapely.points(track_files.SITES)))
    assert "Tracks of 90 particles" in inspect(file)
    output = inspect(file, f"sites={sites}", "radius=5", "competency=[2, 4]")
    settled, released, adrift = (counts.sum() for counts in track_files.plain_count(run))
    expected = {"settled": settled, "lost": released - settled - adrift, "still adrift": adrift}
    found = {
        fate: int(count) for fate, count in re.findall(r"^  ([a-z ]+): +(\d+)  ", output, re.M)
    }
    assert found == expected | {"unassigned": 3}
    assert "On a coastline: drift = " in output
    kind, keys = toml_in(output, "dispersal")
    assert (kind, pg.Tracks(**keys).counts(pg.Sites(file=sites)).released.sum()) == ("tracks", 87)


def test_maps(tmp_path):
    output = inspect(
        write_raster(tmp_path / "a.tif", np.array([[0, 1, 2]], np.uint8)), "habitat=[2]"
    )
    assert "Cell size: 1 × 1 km" in output
    assert pg.Raster(**toml_in(output, "landscape")[1]).size == 1
    output = inspect(write_shapes(tmp_path / "a.shp", [shapely.box(0, 0, 1, 1)], name=["a"]))
    assert "area_km2: 12308.5" in output


def test_r_objects(tmp_path):
    reefs = frame(2, id=["a", "b"], lon=[1.0, 2.0], lat=[3.0, 4.0])
    (file := tmp_path / "a.RData").write_bytes(
        workspace(flow=r([0.1] * 4, dim=[2, 2]), reefs=reefs)
    )
    with pytest.raises(pg.ScenarioError, match="--set variable=flow"):
        inspect(file)
    keys = toml_in(inspect(file, "variable=flow", "sources=rows"), "dispersal")[1]
    assert pg.Matrix(**keys).data.patches == 2
    assert pg.Sites(**toml_in(inspect(file, "variable=reefs"), "landscape")[1]).labels == ("a", "b")


def test_a_map_shows_each_patch_where_it_is(tmp_path):
    from matplotlib.figure import Figure
    from support import one_species

    raster = pg.Raster(file=write_raster(tmp_path / "a.tif", np.array([[1, 0], [1, 1]], np.uint8)))
    ax = Figure().subplots()
    pg.plot.landscape(one_species(initial=[0, 0, 9], scenario={"landscape": raster}), ax=ax)
    (image,) = ax.images
    assert list(image.get_extent()) == [500, 502, 7998, 8000]
    assert image.get_array()[..., 0].tolist() == [[0, 0.85], [1, 1]]
    reefs = [shapely.box(179, 0, 179.5, 1), shapely.box(-179.5, 0, -179, 1)]
    sites = pg.Sites(file=write_shapes(tmp_path / "a.gpkg", reefs))
    ax = Figure().subplots()
    pg.plot.landscape(one_species(initial=[0, 9], scenario={"landscape": sites}), ax=ax)
    outlines = ax.collections[0]
    assert [path.get_extents().x0 for path in outlines.get_paths()] == [179, 180.5]
    assert outlines.get_facecolor()[:, 0].tolist() == [1, 0]


@pytest.mark.parametrize("order", [1, -1])
def test_a_field_is_sampled_at_sites_that_need_options(tmp_path, order):
    grid = {"year": [2001, 2002], "lat": [0, 1], "lon": [10, 11, 12]}
    xr.DataArray(np.arange(12.0).reshape(2, 2, 3), grid, name="sst").to_netcdf(tmp_path / "sst.nc")
    (reefs := tmp_path / "reefs.csv").write_text("site,code,lon,lat\na,north,11,1\n")
    text = inspect(tmp_path / "sst.nc", *[f"sites={reefs}", "sites.id=code"][::order])
    assert "Labels: 'north'\nValues: 4 to 10" in text
    with refused("colour is not an option"):
        inspect(tmp_path / "sst.nc", f"sites={reefs}", "sites.colour=red")
    with refused("--set sites=FILE"):
        inspect(tmp_path / "sst.nc", "sites.id=code")
