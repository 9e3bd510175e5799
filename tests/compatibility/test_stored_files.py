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


@pytest.mark.parametrize("engine", ["agents", "fast"])
@pytest.mark.parametrize("population", ["densities", "individuals"])
def test_saved_model_in_continuous_time_1(population, engine):
    """Each of 200 dies at the rate 0.5, for 2 units of time. It was saved at 0.7."""
    simulation = pg.Simulation.restore(FILES / f"model-continuous-{population}-{engine}-1.nc")
    assert simulation.now == 0.7
    chance = np.exp(-1)
    error = 4 * np.sqrt(200 * chance * (1 - chance)) if population == "individuals" else 1e-5
    assert simulation.run().total[0, -1].item() == pytest.approx(200 * chance, abs=error)


@pytest.mark.parametrize("engine", ["agents", "fast"])
def test_saved_model_1_with_its_optional_entries(engine):
    """Of 100 seeds a quarter germinate and set 3 each, and half the rest survive. Saved at 2."""
    rest = pg.Simulation.restore(FILES / f"model-observing-{engine}-1.nc").run(record="total")
    seeds = 100 * (0.25 * 3 + 0.75 * 0.5) ** np.arange(7)
    assert rest.total.to_numpy().ravel() == pytest.approx(seeds[2:])
    assert rest.germinated.to_numpy().ravel()[1:] == pytest.approx(seeds[2:-1] / 4)
    assert rest.stage_awake.sel(stage="plant").to_numpy().ravel() == pytest.approx(seeds[1:-1] / 4)


def test_invasion_graph_1():
    graph = pg.load_result(FILES / "invasion-graph-1.nc")
    assert list(graph) == [(), ("A",), ("B",), ("A", "B")]
    assert graph.nodes["B",]["growth_rate"] == {"A": pytest.approx(0.810452, abs=1e-6)}
    assert graph.edges[("B",), ("A", "B")] == {"invader": ("A",), "certain": True}
    assert (graph.graph["end_states"], graph.graph["permanent"]) == ([("A", "B")], True)
    assert "Hofbauer and Schreiber" in pg.methods(graph)


def test_niche_differences_1():
    found = pg.load_result(FILES / "niche-differences-1.nc")
    assert found.fitness_difference.to_numpy() == pytest.approx([0.086160, -0.088852], abs=1e-6)
    assert "Spaak and De Laender" in pg.methods(found)


def test_outcomes_1():
    found = pg.load_result(FILES / "outcomes-1.nc")
    assert found.end_state_count.to_series().to_dict() == {"A + B": 1, "A": 1}
    assert "Wilson" in pg.methods(found)


def test_invasion_1():
    """As version 0.1 wrote it. Each annual meets 10 of the other at half weight: 2 / (1 + 0.5)."""
    rates = pg.load_result(FILES / "invasion-1.nc")
    assert rates.growth_rate.to_numpy() == pytest.approx([np.log(4 / 3)] * 2)
    assert "+0.287682" in pg.report(rates) and "Verdict: coexistence" in pg.report(rates)
