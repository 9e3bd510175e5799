import errno
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import one_species, refused

import propagule as pg
from propagule.runs import memory, replicates, tidy

SCENARIOS = {
    "patches": pg.load("eddies").with_values({"steps": 6, "landscape.length": 50}),
    "stages": pg.load("desert-annuals").with_values({"steps": 6}),
    "resources": pg.load("resources").with_values({"duration": 2.5, "burn_in": 0}),
    "labels": pg.load("source-sink").with_values({"duration": 3, "burn_in": 0}),
}


@pytest.mark.parametrize("record", ["patches", "total"])
@pytest.mark.parametrize("name", SCENARIOS)
def test_netcdf_holds_everything_whether_streamed_or_not(name, record, tmp_path, monkeypatch):
    options = {"seed": 1, "replicates": 3, "record": record, "workers": 2}
    result = pg.run(SCENARIOS[name], out=tmp_path / "whole.nc", **options)
    xr.testing.assert_identical(pg.load_result(tmp_path / "whole.nc"), result)
    assert pg.load(tmp_path / "whole.nc") == SCENARIOS[name]
    monkeypatch.setattr(replicates, "_STREAMED_BYTES", 0)
    xr.testing.assert_identical(
        pg.run(SCENARIOS[name], out=tmp_path / "streamed.nc", **options), result
    )


@pytest.mark.parametrize("name", SCENARIOS)
def test_csv_has_a_row_for_each_value_whether_streamed_or_not(name, tmp_path, monkeypatch):
    result = pg.run(SCENARIOS[name], seed=1, replicates=2, out=tmp_path / "whole.csv")
    table = pd.read_csv(tmp_path / "whole.csv", converters={"abundance": float})
    summed = table.groupby(list(result.abundance.dims), sort=False).abundance.sum()
    np.testing.assert_array_equal(summed, result.abundance.values.ravel())
    if name == "resources":
        np.testing.assert_array_equal(
            table.abundance[table.resource == "R"], result.resource_abundance.values.ravel()
        )
    monkeypatch.setattr(replicates, "_STREAMED_BYTES", 0)
    monkeypatch.setattr(memory, "available", lambda: 0)
    monkeypatch.setattr(tidy, "_ROWS_AT_ONCE", 5)
    pg.run(SCENARIOS[name], seed=1, replicates=2, out=tmp_path / "streamed.csv")
    assert (tmp_path / "streamed.csv").read_text() == (tmp_path / "whole.csv").read_text()
    assert len(list(tmp_path.iterdir())) == 2


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    names = ["=1+1", "@x", "-2+3", "-5", 'a,"b"', "Ærø"]
    scenario = one_species(steps=1, scenario={"landscape": pg.Network(nodes=names)})
    pg.run(scenario, seed=1, out=tmp_path / "out.csv")
    assert list(pd.read_csv(tmp_path / "out.csv").patch[:6]) == [
        "'=1+1",
        "'@x",
        "'-2+3",
        "-5",
        'a,"b"',
        "Ærø",
    ]


def test_a_full_disk_spares_the_earlier_result(tmp_path, monkeypatch):
    earlier = pg.run(SCENARIOS["stages"], seed=1, out=tmp_path / "out.nc")

    def fill_up(path, contents):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "full")

    monkeypatch.setattr(Path, "write_bytes", fill_up)
    with pytest.raises(pg.RunError, match="No space left"):
        pg.run(SCENARIOS["stages"], seed=2, out=tmp_path / "out.nc")
    xr.testing.assert_identical(pg.load_result(tmp_path / "out.nc"), earlier)
    assert len(list(tmp_path.iterdir())) == 1


UNDER_A_QUOTA = """
import gc, os, resource
import propagule as pg
from propagule.runs import replicates, storage

replicates._STREAMED_BYTES = storage._IN_MEMORY_BYTES = 0
scenario = pg.load("eddies").with_values({"steps": 50, "burn_in": 0})
earlier = pg.run(scenario, seed=1, out="out.nc").load()
size, limits = os.path.getsize("out.nc"), resource.getrlimit(resource.RLIMIT_FSIZE)
# What was set aside has been given back.
assert earlier.nbytes < size < earlier.nbytes + 2**16
for room in (10, 2000, size // 2, size - 100, 3 * size, 10 * size):
    for write in (lambda: pg.run(scenario, seed=1, out="out.nc"),
                  lambda: pg.save_result(earlier, "out.nc")):
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
        try:
            write()
            assert room > size
        except pg.RunError as error:
            assert "File too large" in str(error) and room < 10 * size
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        gc.collect()
        assert os.listdir() == ["out.nc"] and pg.load_result("out.nc").identical(earlier)
"""


@pytest.mark.skipif(not hasattr(os, "posix_fallocate"), reason="no room can be set aside")
def test_a_large_result_that_meets_a_quota_fails_cleanly(tmp_path):
    """In a process of its own, since HDF5 crashes Python if a write fails while it closes."""
    command = [sys.executable, "-c", UNDER_A_QUOTA]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_result_is_not_run_again_on_changed_input(tmp_path):
    (tmp_path / "flow.csv").write_text("0.5,0.1\n0.2,0.3\n")
    dispersal = pg.Matrix(file=tmp_path / "flow.csv", sources="rows")
    result = pg.run(one_species(patches=2, scenario={"dispersal": dispersal}), seed=1)
    (tmp_path / "flow.csv").write_text("0.5,0.1\n0.2,0.4\n")
    with refused("other contents of .*flow.csv"):
        pg.load(result)


def test_other_files_are_told_apart(tmp_path):
    (tmp_path / "text.nc").write_text("hello")
    xr.Dataset({"a": 1}).to_netcdf(tmp_path / "foreign.nc", engine="h5netcdf")
    pg.save_result(
        pg.run(one_species(), seed=1).assign_attrs(format_version=2), tmp_path / "new.nc"
    )
    for name, message in [
        ("none", "no file"),
        ("text", "not a NetCDF"),
        ("foreign", "did not write"),
        ("new", "upgrade"),
    ]:
        with refused(message):
            pg.load_result(tmp_path / f"{name}.nc")
