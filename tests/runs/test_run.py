import signal
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from support import both_engines, both_populations, flowing, one_species, refused

import propagule as pg
from propagule.runs import progress, results

SMALL = pg.load("eddies").with_values({"steps": 20, "landscape.length": 100})
SWAYING = pg.Sine(mean=0.5, amplitude=0.3, period=4)
FLOWING = flowing(birth=0.3, death=SWAYING, immigration=pg.Choice(values=[1, 9]), duration=20)


def test_the_shape_of_a_result():
    result = pg.run(SMALL, replicates=3, seed=1)
    assert result.total.dims == ("replicate", "time", "species")
    assert result.abundance.dims == ("replicate", "time", "patch", "species")
    assert result.time_average.dims == ("replicate", "species")
    assert (result.abundance.sel(time=0) == 50).all()
    np.testing.assert_allclose(result.abundance.sum("patch"), result.total)
    assert set(pg.run(SMALL, seed=1, record="total")) == {"total", "time_average"}


@both_engines
@both_populations
@pytest.mark.parametrize("scenario", [SMALL, FLOWING], ids=["discrete", "continuous"])
def test_results_depend_on_the_seed_and_on_nothing_else(engine, population, scenario, monkeypatch):
    scenario = scenario.with_values({"population": population})

    def run(scenario=scenario, **options):
        return pg.run(scenario, **{"engine": engine, "seed": 1, "replicates": 3} | options)

    result = run(workers=1)
    assert len(np.unique(result.time_average[:, 0])) == 3
    xr.testing.assert_identical(run(workers=2), result)
    xr.testing.assert_identical(run(replicates=1), result.isel(replicate=[0]))
    assert not run(seed=2, replicates=1).total.equals(result.total[:1])
    monkeypatch.setattr(results, "_BLOCK_VALUES", 3)
    sparse = run(scenario.with_values({"record_every": 7}), record="total")
    xr.testing.assert_equal(sparse.total, result.total.sel(time=[0, 7, 14, 20]))
    xr.testing.assert_equal(sparse.time_average, result.time_average)


@both_engines
def test_the_time_average_is_of_every_step_after_burn_in(engine):
    scenario = one_species(fecundity=2, initial=1, scenario={"burn_in": 2, "record_every": 4})
    assert pg.run(scenario, engine=engine, seed=1).time_average.item() == (8 + 16 + 32) / 3


def test_a_drawn_seed_is_recorded_and_the_result_can_be_run_again():
    result = pg.run(SMALL)
    xr.testing.assert_identical(pg.run(pg.load(result), seed=result.attrs["seed"]), result)
    assert pg.run(SMALL).attrs["seed"] != result.attrs["seed"]


def test_the_summary():
    totals = xr.DataArray(
        [[[1.0], [0.0]], [[1.0], [4.0]]], {"species": ["N"]}, ("replicate", "time", "species")
    )
    row = pg.summary(xr.Dataset({"total": totals, "time_average": totals.mean("time")})).loc["N"]
    expected = {"final": 2, "final_sd": 8**0.5, "mean": 1.5, "mean_sd": 2**0.5, "extinctions": 1}
    assert row.to_dict() == pytest.approx(expected)


@both_engines
def test_overflow_is_reported_with_its_step_and_species(engine):
    with pytest.raises(pg.RunError, match=r"'N' overflowed at step 43\b.*Seed 1, replicate [01]"):
        pg.run(one_species(fecundity=1e7, steps=100), engine=engine, seed=1, replicates=2)


@both_engines
def test_individuals_that_explode_stop_with_a_message(engine):
    scenario = one_species(fecundity=1e30, scenario={"population": "individuals"})
    with pytest.raises(pg.RunError, match="'N' overflowed"):
        pg.run(scenario, engine=engine, seed=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"engine": "fats"}, "engine.*Did you mean 'fast'"),
        ({"record": "totals"}, "record.*Did you mean 'total'"),
        ({"replicates": 0}, "replicates: 0"),
        ({"workers": 1.5}, "workers: 1.5"),
        ({"seed": -1}, "seed: -1"),
        ({"replicates": 10**12}, "GB of memory.*record"),
        ({"out": "missing/result.nc"}, "there is no folder missing"),
        ({"out": "result.xlsx"}, "must end in '.nc', '.csv'"),
    ],
)
def test_bad_options_are_refused_before_the_run(options, message):
    with refused(message):
        pg.run(SMALL.with_values({"steps": 10**12, "record_every": 10**12}), **options)


def test_too_many_records_or_agents_are_refused():
    with refused("GB of memory"):
        pg.run(SMALL.with_values({"steps": 10**15}))
    with refused("GB of memory.*fast path"):
        pg.run(one_species(initial=10**11, scenario={"population": "individuals"}), engine="agents")


def test_progress_is_shown_unless_turned_off(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    pg.run(SMALL, seed=1, progress=False)
    assert not capsys.readouterr().err
    pg.run(SMALL, seed=1)
    assert "Running" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize("workers", ["1", "2"])
def test_ctrl_c_stops_an_endless_run_and_spares_the_earlier_file(workers, tmp_path):
    out = tmp_path / "result.nc"
    out.write_text("earlier")
    endless = ["--set", "steps=1000000000000", "--set", "record_every=1000000000000"]
    options = ["--replicates", "2", "--workers", workers, "--out", out]
    with subprocess.Popen(
        [sys.executable, "-m", "propagule", "run", "eddies", *endless, *options],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert any("Running" in line for line in process.stderr)
            process.send_signal(signal.SIGINT)
            assert "Traceback" not in process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == 130
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]
