"""A real Dask cluster: two worker processes on loopback."""

import importlib
import os
import signal
import sys
import threading
import time

import numpy as np
import pytest
import xarray as xr
from annual_plants import from_row, row_of
from support import one_species, refused

import propagule as pg
from propagule.cli import main
from propagule.sweeps import cluster
from propagule.sweeps.checkpoints import Checkpoint

distributed = pytest.importorskip("distributed")

FISH = pg.load("eddies").with_values({"steps": 30, "population": "individuals"})
GRID = {"species.B.fecundity": [0.15, -1, 0.17], "species.B.spawning": [[0, 30], [30, 60]]}
BIRTHS = "species.N.fecundity"


def local_options(folder):
    return {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
        "threads_per_worker": 1,
        "memory_limit": 0,
        "local_directory": str(folder),
    }


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    import dask

    # On a busy machine a slow worker is not a dead one.
    patience = {
        "distributed.comm.timeouts.connect": "120s",
        "distributed.scheduler.allowed-failures": 1,
        # Or the cluster gives up a worker that it twice finds restarting.
        "distributed.deploy.lost-worker-timeout": "1h",
    }
    options = local_options(tmp_path_factory.mktemp("dask"))
    with (
        dask.config.set(patience),
        distributed.LocalCluster(n_workers=2, **options) as workers,
        distributed.Client(workers, set_as_default=False) as client,
    ):
        yield client


def test_a_cluster_gives_what_threads_give(client):
    here = pg.sweep(FISH, GRID, replicates=2, seed=1, workers=1)
    xr.testing.assert_identical(pg.sweep(FISH, GRID, replicates=2, seed=1, client=client), here)
    assert (here.error != "").sum() == 2
    pids = pg.sweep(FISH, {"steps": range(1, 20)}, measure=lambda _: os.getpid(), client=client)
    assert set(pids.value.values) <= set(client.run(os.getpid).values())


def test_invasion_on_a_cluster(client):
    result = pg.sweep(one_species(), {BIRTHS: [0.5, 2]}, measure="invasion", client=client)
    np.testing.assert_allclose(result.growth_rate.squeeze(), np.log([0.5, 2]))


@pytest.mark.parametrize("measure", ["invasion", "niche_differences"])
def test_built_scenarios_on_a_cluster(client, measure):
    rows = [row_of(), row_of([-1, 12]), row_of([60, 12])]
    here = pg.sweep(from_row, rows, measure=measure, seed=1, workers=1)
    there = pg.sweep(from_row, rows, measure=measure, seed=1, client=client)
    xr.testing.assert_identical(there, here)
    assert (there.error != "").values.tolist() == [False, True, False]


RULES = """
import numpy as np
import propagule as pg

HALF = 0.5

def halved(value):
    return HALF * value

# The function's name is that of a built-in kind.
@pg.recruitment_rule("halving")
def lottery(settlers, extra=0.0):
    return halved(settlers) + extra

class Swap(pg.Dispersal, kind="swap"):
    def connectivity(self, landscape, season):
        return np.eye(2)[::-1]

def first_patch(run):
    return {"count": run.abundance.isel(time=-1, patch=0).sum()}
"""


@pytest.mark.parametrize("home", ["plug-in", "module", "notebook"])
def test_data_and_rules_reach_workers_without_their_files(client, tmp_path, monkeypatch, home):
    code, data = tmp_path / "my_rules.py", tmp_path / "flow.csv"
    code.write_text(RULES)
    data.write_text("0,0.5\n0.25,0\n")
    if home == "plug-in":
        rules = vars(pg.load_plugin(code))
    elif home == "module":
        monkeypatch.syspath_prepend(tmp_path)
        rules = vars(importlib.import_module("my_rules"))
    else:
        exec(RULES, rules := {"__name__": "__main__"})
    parts = {"recruitment": "halving", "dispersal": pg.Matrix(file=data, sources="rows")}
    scenario = one_species(patches=2, steps=1, initial=[8, 16], scenario=parts)
    code.unlink()
    data.unlink()
    points = [{BIRTHS: 1}, {"recruitment.extra": 3}, {"dispersal": "swap"}]
    result = pg.sweep(scenario, points, measure=rules["first_patch"], engine="fast", client=client)
    sys.modules.pop("my_rules", None)
    assert result.error.values.tolist() == [""] * 3
    assert result["count"].values.tolist() == [16 / 4 / 2, 16 / 4 / 2 + 3, 16 / 2]


def test_an_agent_class_reaches_workers(client):
    class Reserve(pg.Patch):
        pass

    call = (one_species(scenario={"patch_agent": Reserve}), {BIRTHS: [1, 2]})
    result = pg.sweep(*call, client=client)
    assert result.attrs["engine"] == "agents"
    assert result.final.values.ravel().tolist() == [10, 320]


def test_what_cannot_be_sent_or_run_stops_the_sweep(client, monkeypatch):
    lock = threading.Lock()
    with refused("cannot be sent to the workers"):
        pg.sweep(FISH, GRID, measure=lambda _: lock.locked(), client=client)
    monkeypatch.setattr(cluster, "__version__", "0.0")
    with pytest.raises(pg.RunError, match=r"it has Propagule .*, not 0\.0"):
        pg.sweep(FISH, GRID, client=client)


def test_the_command_takes_a_scheduler(client, tmp_path):
    out, address = str(tmp_path / "a.nc"), client.scheduler.address
    with pytest.raises(SystemExit) as stop:
        main(["sweep", "eddies", "--vary=steps=5,9", f"--scheduler={address}", f"--out={out}"])
    assert not stop.value.code
    result = pg.load_result(out)
    here = pg.sweep("eddies", {"steps": [5, 9]}, seed=result.attrs["seed"])
    xr.testing.assert_identical(result, here)


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_killing_a_worker_changes_nothing(client, tmp_path):
    killed = tmp_path / "killed"

    def last(run):
        if run.sizes["time"] == 8 and not killed.exists():
            killed.write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGKILL)
        return run.total.isel(time=-1)

    call, pids = (FISH, {"steps": range(1, 15)}), client.run(os.getpid).values()
    result = pg.sweep(*call, measure=last, seed=1, client=client)
    assert int(killed.read_text()) in pids
    xr.testing.assert_identical(result, pg.sweep(*call, measure=last, seed=1))


def test_a_point_that_kills_every_worker_fails_alone(client, tmp_path):
    def deadly(run):
        return os._exit(1) if run.total.max() > 10 else 1

    out = tmp_path / "a.nc"
    result = pg.sweep(one_species(), {BIRTHS: [1, 2]}, measure=deadly, client=client, out=out)
    np.testing.assert_array_equal(result.value, [1, np.nan])
    assert "died" in result.error.values[1]
    assert Checkpoint(out).header


def test_the_points_that_shared_its_worker_are_measured_all_the_same(client):
    def deadly(run):
        return os._exit(1) if run.total.max() > 10 else time.sleep(0.02) or 1

    births = [1, 2, *np.linspace(0.1, 0.9, 10)]
    result = pg.sweep(one_species(), {BIRTHS: births}, measure=deadly, client=client)
    assert (result.error != "").values.tolist() == [birth == 2 for birth in births]


def test_results_are_saved_while_a_client_is_dasks_default(client, tmp_path):
    scenario = pg.load("lottery").with_values({"steps": 3})
    with distributed.Client(client.scheduler.address) as default:
        swept = pg.sweep(scenario, {"steps": [1, 2]}, client=default, out=tmp_path / "sweep.nc")
        ran = pg.run(scenario, out=tmp_path / "run.nc")
        pg.Simulation(scenario).save(tmp_path / "model.nc")
    assert pg.load_result(tmp_path / "sweep.nc").final.equals(swept.final)
    assert pg.load_result(tmp_path / "run.nc").total.equals(ran.total)
    assert pg.Simulation.restore(tmp_path / "model.nc").now == 0


def test_a_cluster_that_gives_up_its_last_worker_ends_the_sweep(tmp_path, monkeypatch):
    import dask

    def deadly(run):
        return os._exit(1) if run.total.max() > 10 else 1

    monkeypatch.setattr(cluster, "_QUIET_SECONDS", 0.5)
    out, options = tmp_path / "a.nc", local_options(tmp_path)
    with (
        dask.config.set({"distributed.deploy.lost-worker-timeout": "10ms"}),
        distributed.LocalCluster(n_workers=1, **options) as workers,
        distributed.Client(workers, set_as_default=False) as client,
    ):
        result = pg.sweep(one_species(), {BIRTHS: [2]}, measure=deadly, client=client, out=out)
    assert "gave up all its workers" in result.error.item()
