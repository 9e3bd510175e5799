import tomllib

import pytest

import propagule as pg


def pasted(printed, table):
    return tomllib.loads(printed[printed.index(f"\n[{table}") :])[table]


def test_a_matrix_is_shown_both_ways_until_sources_is_given(command, tmp_path):
    (tmp_path / "m.csv").write_text(",a,b\na,0.2,0.6\nb,0.1,0.1\n")
    printed = command("inspect", "m.csv")
    assert printed.count("Dominant eigenvalue: 0.4\n") == 2
    assert "sources" not in pasted(printed, "dispersal")
    printed = command("inspect", "m.csv", "--set", "sources=rows")
    assert "Sums by source:      0.2 to 0.8" in printed
    assert "Sums by destination: 0.3 to 0.7" in printed
    assert pg.Dispersal._parse_(pasted(printed, "dispersal")).data.labels == ("a", "b")


def test_sites_and_series(command, tmp_path):
    (tmp_path / "s.csv").write_text("site,lon,lat,depth\na,1,2,5\nb,3,4,7\n")
    printed = command("inspect", "s.csv")
    assert "depth: 5 to 7" in printed
    assert pasted(printed, "landscape") == {"kind": "sites", "file": "s.csv"}
    (tmp_path / "t.csv").write_text("year,sst\n1990,1\n1991,-999\n1992,3\n")
    assert "sentinels = [-999]" in command("inspect", "t.csv", status=2)
    options = ["--set", "sentinels=[-999]", "--set", "missing=interpolate"]
    assert "3 values, from 1990 to 1992" in command("inspect", "t.csv", *options)


def test_a_result_and_a_scenario(command):
    command("run", "refuges", "--seed", "4", "--out", "r.nc")
    printed = command("inspect", "r.nc")
    assert "Seed: 4" in printed
    assert "abundance(replicate, time, patch, species)" in printed
    assert "a valid scenario" in command("inspect", str(pg.bundled()["sink"]))


@pytest.mark.parametrize("option", ["sorces=rows", "skip=many"])
def test_a_bad_option(command, tmp_path, option):
    (tmp_path / "m.csv").write_text("0.2,0.6\n0.1,0.1\n")
    assert option.split("=")[0] in command("inspect", "m.csv", "--set", option, status=2)
