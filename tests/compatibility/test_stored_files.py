"""A file of every released format version still opens. Checkpoints are tested with the sweeps."""

from pathlib import Path

import numpy as np
import pytest

import propagule as pg

FILES = Path(__file__).with_name("files")
DECAY = np.outer(0.9 ** np.arange(11), [100, 200])


def test_scenario_1():
    result = pg.run(pg.load(FILES / "scenario-1.toml"), seed=1)
    assert result.abundance.sel(replicate=0, species="A").to_numpy() == pytest.approx(DECAY)


def test_result_1():
    result = pg.load_result(FILES / "result-1.nc")
    assert result.abundance.sel(replicate=1, species="A").to_numpy() == pytest.approx(DECAY)
    assert result.stage_total.sum("stage").to_numpy() == pytest.approx(result.total.to_numpy())
    assert list(result.patch) == ["north", "south"] and result.seed == 1
    assert pg.load(result) == pg.load(FILES / "scenario-1.toml")


def test_sweep_1():
    final = pg.load_result(FILES / "sweep-1.nc").final.sel(species="A").squeeze()
    assert final.to_numpy() == pytest.approx([300 * 0.9**10, 300 * 0.5**10])


@pytest.mark.parametrize("engine", ["agents", "fast"])
def test_saved_model_1(engine):
    simulation = pg.Simulation.restore(FILES / f"model-{engine}-1.nc")
    assert simulation.now == 4
    rest = simulation.run().abundance.isel(time=-1).to_numpy()
    unbroken = pg.load_result(FILES / "result-1.nc").abundance.isel(replicate=[0], time=-1)
    assert rest == pytest.approx(unbroken.to_numpy())
