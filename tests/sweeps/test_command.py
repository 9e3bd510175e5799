import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import one_species, refused

import propagule as pg
from propagule.cli import main
from propagule.cli.sweep_points import values_in

BIRTHS = "species.N.fecundity"


@pytest.fixture
def sweep(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "annual.toml").write_text(one_species().to_toml())

    def run(*arguments, status=0):
        with pytest.raises(SystemExit) as stop:
            main(["sweep", "annual.toml", *arguments])
        printed = "".join(capsys.readouterr())
        assert (stop.value.code or 0) == status, printed
        return printed

    return run


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.1:0.3:3", [0.1, 0.2, 0.3]),
        ("30:10:3", [30, 20, 10]),
        ("-1:1e0:3", [-1.0, 0.0, 1.0]),
        ("0:1:3", [0.0, 0.5, 1.0]),
        ("2:2:1", [2]),
        ("0.1, .2,3", [0.1, 0.2, 3]),
        ("[0.1, 0.2]", [0.1, 0.2]),
        ("[0,30],[10,40]", [[0, 30], [10, 40]]),
        ("[[0,30],[10,40]]", [[0, 30], [10, 40]]),
        ("periodic,absorbing", ["periodic", "absorbing"]),
        ('"a,]b",null,true', ["a,]b", None, True]),
        ('{kind="ricker",b=1},lottery', [{"kind": "ricker", "b": 1}, "lottery"]),
        ("C:/a.csv", ["C:/a.csv"]),
    ],
)
def test_values(text, expected):
    assert repr(values_in(text)) == repr(expected)


@pytest.mark.parametrize(
    "text",
    [
        "0:1",
        "0:1:0.1",
        "0:1:1",
        "0:1:0",
        "0:inf:3",
        "0:nan:3",
        "0:1:2:3",
        "1,,2",
        "[]",
        "[1,2",
        "0:1:9999999999",
    ],
)
def test_bad_values(text):
    with refused("START:STOP:COUNT|empty|TOML|limit"):
        values_in(text)


@given(st.floats(-1e6, 1e6), st.floats(-1e6, 1e6), st.integers(2, 50))
def test_a_range_is_evenly_spaced(start, stop, count):
    values = values_in(f"{start}:{stop}:{count}")
    np.testing.assert_allclose(values, np.linspace(start, stop, count), atol=1e-9)


@given(st.text("01.:,[]{}\"'e- a=", max_size=8))
def test_any_text_gives_values_or_a_clear_error(text):
    try:
        assert values_in(text)
    except pg.ScenarioError as error:
        assert str(error)


def test_a_grid_is_printed_and_saved(sweep):
    vary = ["--vary", f"{BIRTHS}=1:3:3", "--vary", "steps=1,2"]
    printed = sweep(*vary, "--set", "species.N.initial=1", "--out", "a.csv")
    assert ["3", "2", "9"] in [line.split() for line in printed.splitlines()]
    assert pd.read_csv("a.csv").final.tolist() == [1, 1, 2, 4, 3, 9]


def test_invasion_is_printed(sweep):
    printed = sweep("--vary", f"{BIRTHS}=2", "--measure", "invasion")
    assert ["2", "0.693147", "persistence"] in [line.split() for line in printed.splitlines()]


@pytest.mark.parametrize(
    "text",
    [
        f"{BIRTHS},steps,species.N.initial\n0.5,1,[8]\n2,2,[1]\n",
        f"\ufeff{BIRTHS};steps;species.N.initial\r\n0,5;1;8\r\n2;2;1\r\n",
    ],
)
def test_points_from_a_file(sweep, tmp_path, text):
    (tmp_path / "points.csv").write_text(text, encoding="utf-8", newline="")
    sweep("--points", "points.csv", "--out", "a.nc")
    assert pg.load_result("a.nc").final.values.ravel().tolist() == [4, 4]


def test_the_status_says_that_a_point_failed(sweep):
    printed = sweep("--vary", f"{BIRTHS}=2,1e100", "--out", "a.nc", status=1)
    assert f"Failed at {BIRTHS} = 1e+100: 'N' overflowed" in printed
    assert pg.load_result("a.nc").final[0] == 320
    assert "overflowed" in sweep("--vary", f"{BIRTHS}=1e100", status=1)


def test_bad_commands(sweep, tmp_path):
    assert "either --vary" in sweep(status=2)
    assert "Did you mean 'steps'" in sweep("--vary", "step=1,2", status=2)
    assert "varied twice" in sweep("--vary", "steps=1", "--vary", "steps=2", status=2)
    (tmp_path / "points.csv").write_text(f"{BIRTHS},steps\n1,2\n,3\n")
    assert "line 3" in sweep("--points", "points.csv", status=2)


def test_an_invader_can_be_chosen(sweep):
    invading = ("--vary", f"{BIRTHS}=2,3", "--measure", "invasion")
    assert f"{np.log(3):.6g}" in sweep(*invading, "--species", "N")
    assert "no species 'M'" in sweep(*invading, "--species", "M", status=2)
