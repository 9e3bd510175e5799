"""Moved folders, replaced files, signals and memory limits."""

import json
import os
import pickle
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import h5py
import numba
import numpy as np
import pytest
import xarray as xr
from support import flowing, one_species, refused

import propagule as pg
from propagule.interrupts import Terminated, interruptible
from propagule.runs import job_limits, memory, storage
from propagule.runs.threads import abandoned_at
from propagule.sweeps.checkpoints import ANYWHERE, Checkpoint
from propagule.sweeps.outcomes import Outcome
from propagule.viz.saving import save_plot

posix_only = pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
REEFS = """
steps = 5
landscape = {kind = "patches", count = 2}
dispersal = {kind = "matrix", file = "data/flow.csv", sources = "rows"}
recruitment = {kind = "beverton-holt", b = 0.1}
species.A = {fecundity = 2, mortality = 0.1, initial = 5}
"""


@pytest.fixture
def project(tmp_path):
    folder = tmp_path / "mine" / "reefs"
    (folder / "data").mkdir(parents=True)
    (folder / "out").mkdir()
    (folder / "data" / "flow.csv").write_text("0.3,0.2\n0.1,0.4\n")
    (folder / "reefs.toml").write_text(REEFS)
    return folder


def sent(project):
    return Path(shutil.move(project, project.parents[1] / "theirs"))


def test_a_result_and_a_saved_model_follow_their_folder(project):
    result = pg.run(project / "reefs.toml", seed=1, out=project / "out" / "result.nc")
    model = pg.Simulation(project / "reefs.toml", seed=1)
    model.advance(2)
    model.save(project / "out" / "model.nc")
    out = sent(project) / "out"
    for source in (out / "result.nc", pg.load_result(out / "result.nc")):
        assert pg.run(source, seed=1).total.equals(result.total)
    assert pg.Simulation.restore(out / "model.nc").run().total[0, -1] == result.total[0, -1]


def test_only_an_input_with_the_same_contents_is_taken(project):
    result = pg.run(project / "reefs.toml", seed=1, out=project / "result.nc")
    copy = Path(shutil.copytree(project, project.with_name("copy")))
    (project / "data" / "flow.csv").write_text("0.1,0.1\n0.1,0.1\n")
    assert pg.run(copy / "result.nc", seed=1).total.equals(result.total)
    with refused("other contents of .*flow.csv"):
        pg.load(project / "result.nc")


def test_a_result_opens_without_its_inputs(project):
    result = pg.run(project / "reefs.toml", seed=1, out=project / "result.nc")
    shutil.rmtree(project / "data")
    opened = pg.load_result(project / "result.nc")
    assert opened.total.equals(result.total)
    assert pg.plot.abundance(opened).lines
    assert pg.plot.landscape(opened).has_data()
    with refused("flow.csv.*Put it beside the result"):
        pg.load(opened)


def test_sites_whose_file_is_missing_are_drawn_where_the_result_has_them(tmp_path):
    (file := tmp_path / "sites.csv").write_text("id,x,y\nnorth,0,5\nsouth,1,-3\n")
    result = pg.run(one_species(scenario={"landscape": pg.Sites(file=file)}), seed=1)
    file.unlink()
    names = {text.get_text(): tuple(text.xy) for text in pg.plot.landscape(result).texts}
    assert names == {"north": (0, 5), "south": (1, -3)}


def test_a_saved_model_with_one_number_changed_is_refused(tmp_path):
    pg.Simulation(one_species(), seed=1).save(file := tmp_path / "model.nc")
    with h5py.File(file, "r+") as stored:
        stored["state1"][0, 0] += 1
    with refused("has been damaged"):
        pg.Simulation.restore(file)


def test_a_sweep_resumes_in_a_moved_folder(project, monkeypatch, caplog):
    def sweep(folder):
        vary, out = {"steps": [3, 4, 5]}, folder / "out" / "sweep.nc"
        return pg.sweep(folder / "reefs.toml", vary, seed=1, workers=1, out=out)

    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(storage, "save_result", lambda *_: 1 / 0)
        sweep(project)
    moved = sent(project)
    assert not sweep(moved).final.isnull().any()
    assert "Resuming: 3 of 3" in caplog.text


def test_a_first_release_checkpoint_that_has_moved_says_how_to_resume(project, monkeypatch):
    def sweep(folder):
        return pg.sweep(folder / "reefs.toml", {"steps": [3]}, seed=1, out=folder / "sweep.nc")

    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(storage, "save_result", lambda *_: 1 / 0)
        sweep(project)
    checkpoint = project / "sweep.nc.checkpoint"
    header = json.loads(checkpoint.read_text().splitlines()[0])
    del header["sweep"]["scenario and its files"]
    checkpoint.write_text(json.dumps(header))
    with refused("resumes only with those files where they were"):
        sweep(sent(project))


@pytest.mark.parametrize("how", ["renamed over", "written over"])
def test_a_lazy_result_never_shows_its_replacement(how, tmp_path, monkeypatch):
    monkeypatch.setattr(storage, "_IN_MEMORY_BYTES", 0)
    first, second = tmp_path / "first.nc", tmp_path / "second.nc"
    pg.save_result(pg.run(one_species(initial=1), seed=1), first)
    pg.save_result(pg.run(one_species(initial=2), seed=1), second)
    opened = pg.load_result(first)
    sent_away = pickle.dumps(opened)
    assert (pickle.loads(sent_away).total == 1).all()
    if how == "renamed over":
        second.replace(first)
        assert (opened.total[0, :2] == 1).all()
        opened.close()
    else:
        first.write_bytes(second.read_bytes())
        os.utime(first, (1, 1))
    for stale in (opened, pickle.loads(sent_away)):
        with pytest.raises(pg.RunError, match="has been replaced"):
            stale.abundance.load()


@pytest.mark.parametrize(("every", "typed"), [(0.1, 0.3), (0.01, 0.57), (1 / 3, 2 / 3), (0.7, 2.1)])
def test_recorded_times_are_those_that_a_person_types(every, typed):
    result = pg.run(flowing(duration=3, scenario={"record_every": every}), seed=1)
    assert typed in result.time.values


def test_a_large_seed_is_stored_so_that_a_reader_of_doubles_keeps_it(tmp_path):
    seed, file = 2**53 + 1, tmp_path / "result.nc"
    pg.run(one_species(), seed=seed, out=file)
    with h5py.File(file) as stored:
        assert stored.attrs["seed"] == str(seed)
    assert pg.load_result(file).attrs["seed"] == seed


@posix_only
@pytest.mark.parametrize(
    ("number", "raised"), [(signal.SIGINT, KeyboardInterrupt), (signal.SIGTERM, Terminated)]
)
@pytest.mark.parametrize("work", [0, 30])
def test_a_signal_that_lands_in_a_finaliser_is_not_lost(number, raised, work, capsys):
    class Unlucky:
        def __del__(self):
            signal.raise_signal(number)

    before, finished = signal.getsignal(number), False
    with pytest.raises(raised), interruptible():
        Unlucky()
        for _ in range(100 * work):
            time.sleep(0.01)
        finished = True
    assert not (work and finished)
    assert signal.getsignal(number) is before
    assert not capsys.readouterr().err


@posix_only
def test_an_interrupt_that_a_library_turns_into_an_error_is_still_one():
    with pytest.raises(KeyboardInterrupt), interruptible():
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            raise OSError("write failed") from None


@pytest.mark.parametrize("stop", [KeyboardInterrupt, Terminated, OSError])
@pytest.mark.parametrize("engine", ["fast", "agents"])
def test_a_step_that_was_cut_short_in_python_is_not_carried_on(stop, engine, capsys):
    armed = []

    class CutShort(pg.Dispersal):
        def connectivity(self, landscape, season):
            share = season.rng.random()
            if armed and season.step == 3:
                raise stop
            return [[share]]

    scenario = one_species(scenario={"dispersal": CutShort()})
    simulation = pg.Simulation(scenario, engine=engine, seed=1)
    armed.append(True)
    with pytest.raises(stop):
        simulation.advance(5)
    armed.clear()
    for go_on in (simulation.run, simulation.branch):
        with pytest.raises(pg.RunError, match="in the middle of a step"):
            go_on()
    with pytest.warns(pg.ScenarioWarning, match="middle of the step after time 3"):
        assert simulation.abundance.size == 1
    assert not capsys.readouterr().err


@pytest.mark.parametrize("engine", ["fast", "agents"])
def test_a_step_in_which_a_rate_left_its_range_is_not_carried_on(engine):
    @pg.rate_rule("mishaps-dies-more-than-once")
    def dies_more_than_once(density):
        return density / 25

    scenario = one_species(initial=10, fecundity=2, mortality=dies_more_than_once())
    simulation = pg.Simulation(scenario, engine=engine, seed=1)
    with pytest.raises(pg.RunError, match="mortality"):
        simulation.advance(3)
    with pytest.raises(pg.RunError, match="in the middle of a step"):
        simulation.advance(3)


def test_a_stopped_thread_does_not_finish_compiling():
    double, stop = numba.njit(lambda number: 2 * number), threading.Event()
    stop.set()
    with abandoned_at(stop):
        double(1)
    assert not double.signatures
    assert double(1) == 2


@posix_only
@pytest.mark.parametrize("name", ["plot.png", "plot.PDF", "plot.svg"])
def test_a_plot_that_meets_a_quota_spares_the_earlier_one(name, tmp_path):
    import resource

    result, limits = pg.run(one_species(), seed=1), resource.getrlimit(resource.RLIMIT_FSIZE)
    save_plot(pg.plot.abundance, result, file := tmp_path / name)
    earlier = file.read_bytes()
    assert file.suffix[1:].lower().encode() in earlier[:200].lower()
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        with pytest.raises(pg.RunError, match="File too large"):
            save_plot(pg.plot.abundance, result, file)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert file.read_bytes() == earlier and list(tmp_path.iterdir()) == [file]


@posix_only
def test_sigterm_leaves_no_partial_file(tmp_path):
    long = "{'landscape.length': 50000, 'steps': 4000}"
    code = f"import propagule as pg; pg.run(pg.load('eddies').with_values({long}), out='a.nc')"
    with subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path) as process:
        while process.poll() is None and not any(map(is_large, tmp_path.iterdir())):
            time.sleep(0.01)
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 143
    assert not list(tmp_path.iterdir())


def is_large(file):
    try:
        return file.stat().st_size > 1e7
    except FileNotFoundError:
        return False


@pytest.mark.parametrize(
    ("membership", "folder", "names"),
    [
        ("0::/job/step", "job", ("memory.max", "memory.current", "inactive_file")),
        (
            "4:memory:/job/step\n3:cpu,cpuacct:/other",
            "memory/job",
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
        ),
    ],
)
def test_the_memory_guard_knows_a_jobs_limit(membership, folder, names, tmp_path, monkeypatch):
    job, (limit, usage, cached) = tmp_path / folder, names
    (job / "step").mkdir(parents=True)
    (job / "step" / limit).write_text("max\n")
    (job / limit).write_text("400000000\n")
    (job / usage).write_text("350000000\n")
    (job / "memory.stat").write_text(f"anon 1\n{cached} 50000000\n")
    (tmp_path / "cgroup").write_text(membership)
    monkeypatch.setattr(job_limits, "_MEMBERSHIP", tmp_path / "cgroup")
    monkeypatch.setattr(job_limits, "_GROUPS", tmp_path)
    assert memory.available() == 0.8 * 1e8
    with refused("0.08 GB is free"):
        pg.run("eddies", replicates=100)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_the_memory_guard_knows_ulimit():
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (3 * 2**30,) * 2)

    command = [sys.executable, "-m", "propagule", "run", "eddies", "--replicates", "3000"]
    options = ["--record", "patches", "--workers", "1", "--plot", "never.png"]
    done = subprocess.run([*command, *options], capture_output=True, text=True, preexec_fn=limit)
    assert done.returncode == 2
    assert "of memory" in done.stderr


@pytest.mark.parametrize("stop", [KeyboardInterrupt, Terminated, LookupError])
@pytest.mark.parametrize("where", ["first phase", "later phase", "event", "integration"])
def test_agents_that_were_cut_short_are_neither_carried_on_nor_saved(where, stop, tmp_path):
    armed = []

    def cut_short():
        if armed:
            raise armed.pop()

    class Updating(pg.Patch):
        def update(self):
            super().update()
            cut_short()

    class Spawning(pg.Patch):
        def spawn(self):
            super().spawn()
            cut_short()

    class Born(pg.Individual):
        def inherit(self, parent):
            cut_short()

    def growth(density):
        cut_short()
        return 1 - density / 10

    scenario = {
        "first phase": lambda: one_species(scenario={"patch_agent": Updating}),
        "later phase": lambda: one_species(scenario={"patch_agent": Spawning}),
        "event": lambda: flowing(
            duration=3, birth=1, initial=9, agent=Born, scenario={"population": "individuals"}
        ),
        "integration": lambda: flowing(
            scenario={"growth_rule": pg.growth_rule("cut-short")(growth)()}
        ),
    }[where]()
    simulation = pg.Simulation(scenario, engine="agents", seed=1)
    simulation.advance(1)
    armed.append(stop)
    with pytest.raises((stop, pg.RunError)):
        simulation.run()
    assert not armed
    for go_on in (
        simulation.run,
        simulation.branch,
        simulation.model.step,
        lambda: simulation.run(until=simulation.now),
        lambda: simulation.save(tmp_path / "half.nc"),
        lambda: pickle.dumps(simulation.model),
    ):
        with pytest.raises(pg.RunError, match="failed or was interrupted"):
            go_on()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("lazy", [False, True])
def test_a_result_that_is_copied_over_one_in_use_is_read_anew(lazy, tmp_path, monkeypatch):
    if lazy:
        monkeypatch.setattr(storage, "_IN_MEMORY_BYTES", 0)
    first, second = tmp_path / "first.nc", tmp_path / "second.nc"
    pg.run(one_species(initial=1), out=first)
    pg.run(one_species(initial=2, steps=900), out=second)
    with pg.load_result(first) if lazy else xr.open_dataset(first, engine="h5netcdf"):
        shutil.copyfile(second, first)
        assert pg.load(first).steps == 900
        with pg.load_result(first) as replacement:
            assert replacement.total.to_numpy().ravel().tolist() == [2] * 901


def test_an_input_that_is_copied_over_one_in_use_is_read_anew(tmp_path):
    def write(scale):
        packed = xr.Dataset({"flow": (("from", "to"), [[1, 2], [3, 4]], {"scale_factor": scale})})
        packed.to_netcdf(tmp_path / "new.nc", engine="h5netcdf")
        return shutil.copyfile(tmp_path / "new.nc", tmp_path / "flow.nc")

    with xr.open_dataset(write(0.01), engine="h5netcdf"):
        flow = pg.readers.read_connectivity(write(0.1), sources="from")
    np.testing.assert_allclose(flow.matrices[0].toarray(), [[0.1, 0.2], [0.3, 0.4]])


def test_an_output_goes_where_it_was_named_though_the_working_folder_changes(tmp_path, monkeypatch):
    (elsewhere := tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path)
    pg.sweep(one_species(), {"steps": [1]}, measure=lambda _: os.chdir(elsewhere) or 7, out="a.nc")
    assert pg.load_result(tmp_path / "a.nc").value.item() == 7
    assert not list(elsewhere.iterdir())


@pytest.mark.skipif(os.name != "posix", reason="sets POSIX permissions")
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_replaced_file_keeps_its_permissions(mode, tmp_path):
    (file := tmp_path / "a.nc").touch()
    file.chmod(mode)
    pg.run(one_species(), out=file)
    assert file.stat().st_mode & 0o777 == mode


def test_a_checkpoint_that_is_deleted_meanwhile_is_begun_again(tmp_path):
    checkpoint = Checkpoint(tmp_path / "a.nc")
    checkpoint.resume(sweep := {ANYWHERE: "same"})
    checkpoint.add(0, Outcome())
    checkpoint.path.unlink()
    checkpoint.add(1, Outcome())
    assert list(Checkpoint(tmp_path / "a.nc").resume(sweep)) == [1]
    shutil.rmtree(tmp_path)
    with pytest.raises(pg.RunError, match="Its folder has gone"):
        checkpoint.add(2, Outcome())
