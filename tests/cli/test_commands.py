import subprocess
import sys
from importlib import metadata

import pytest

import propagule as pg
from propagule.fast.discrete import life_cycle
from propagule.parts import kinds

PLUGIN = """
import propagule as pg

@pg.recruitment_rule("capped")
def Capped(settlers, most):
    return min(settlers, most)
"""


def test_list_show_and_run_what_was_shown(command, tmp_path):
    assert [line.split()[0] for line in command("list").splitlines()] == list(pg.bundled())
    (tmp_path / "mine.toml").write_text(command("show", "refuges", "--set", "steps=400"))
    printed = command("run", "mine.toml", "--seed", "7")
    assert "400 steps" in printed
    assert "seed 7" in printed
    assert "428.571" in printed


def test_run_saves_what_python_would_give(command, tmp_path):
    settings = [
        "--set",
        "species.B.spawning=[10, 40]",
        "--set",
        "population=individuals",
        "--set",
        "steps=5",
    ]
    printed = command(
        "run",
        "eddies",
        *settings,
        "--replicates",
        "3",
        "--seed",
        "1",
        "--out",
        "r.nc",
        "--plot",
        "r.png",
    )
    changes = {"species.B.spawning": [10, 40], "population": "individuals", "steps": 5}
    assert pg.load_result("r.nc").identical(
        pg.run(pg.load("eddies").with_values(changes), replicates=3, seed=1)
    )
    assert (tmp_path / "r.png").read_bytes().startswith(b"\x89PNG")
    assert "±" in printed
    assert "0 of 3" in printed
    assert "5 steps" in command("run", "r.nc")


def test_check_says_by_its_status_whether_it_passed(command, monkeypatch):
    assert "PASSED" in command("check", "refuges")
    monkeypatch.setattr(life_cycle, "_survival", lambda stage, mortality, *_: 1 - 0.95 * mortality)
    assert "FAILED" in command("check", "refuges", status=1)


def test_a_plugin_is_usable_in_set(command, tmp_path):
    (tmp_path / "capped.py").write_text(PLUGIN)
    settings = [
        "--set",
        "recruitment=capped",
        "--set",
        'recruitment={kind="capped", most=1}',
        "--set",
        "recruitment.most=0.75",
    ]
    assert "0.75" in command("run", "discrete-sink", "--plugin", "capped.py", *settings)


def test_an_entry_point_makes_a_kind_known(command, tmp_path, monkeypatch):
    (tmp_path / "installed_rules.py").write_text(PLUGIN.replace("capped", "installed"))
    monkeypatch.syspath_prepend(tmp_path)
    entry = metadata.EntryPoint("mine", "installed_rules", kinds.ENTRY_POINTS)
    monkeypatch.setattr(metadata, "entry_points", lambda group: [entry] * (group == entry.group))
    kinds._load_installed.cache_clear()
    assert "0.25" in command(
        "run", "discrete-sink", "--set", 'recruitment={kind="installed", most=0.25}'
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["edies"], "Did you mean 'eddies'"),
        (["eddies", "--set", "species.A.mortality=1.5"], "species.A.mortality: 1.5"),
        (["eddies", "--set", "steps"], "not PATH=VALUE"),
        (["eddies", "--set", "dispersal={kind=none}"], "needs quotes"),
        (["eddies", "--out", "no/r.nc"], "no folder"),
        (["eddies", "--plot", "r.doc"], "must end in"),
        (["eddies", "--plugin", "absent.py"], "no plug-in file"),
    ],
)
def test_bad_input_exits_2_with_one_message(command, arguments, message):
    printed = command("run", *arguments, status=2)
    assert printed.startswith("Error: ")
    assert message in printed


def test_a_run_that_fails_exits_1(command):
    assert "overflowed" in command(
        "run", "discrete-sink", "--set", "species.N.fecundity=1e9", status=1
    )


def imported_by(*arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "propagule", *arguments],
        capture_output=True,
        text=True,
        check=True,
    )
    return {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


def test_commands_import_only_what_they_need():
    assert "typer" in (for_help := imported_by("--help"))
    assert for_help.isdisjoint({"numba", "xarray", "numpy"})
    assert imported_by("run", "eddies").isdisjoint(
        {"mesa", "matplotlib", "networkx", "distributed"}
    )
