"""A scenario's text keeps the order of its named entries, which random draws and results follow."""

import json
import tomllib

import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from support import both_engines

import propagule as pg
from propagule.scenarios.writing import toml_text

NAMES = st.text(st.characters(codec="utf-8"), max_size=3)
PLAIN = st.integers(-9, 9) | st.floats(allow_nan=False) | NAMES | st.lists(st.booleans())
TABLES = st.recursive(PLAIN, lambda inner: st.dictionaries(NAMES, inner, max_size=4), max_leaves=12)


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.dictionaries(NAMES, TABLES, max_size=4))
def test_any_table_is_read_back_in_its_order(table):
    assert json.dumps(tomllib.loads(toml_text(table, {}))) == json.dumps(table)


def shrubs():
    """Every table lists a signal or a rule before a number."""
    wet = pg.Logistic(driver="rain", midpoint=0, slope=1, high=0.5)
    stages = {
        "small": pg.Stage(becomes={"medium": wet, "large": 0.2}),
        "medium": pg.Stage(wakes={"small": pg.Crowding(most=0.4, strength=0.01), "large": 0.3}),
        "large": pg.Stage(fecundity=2),
    }
    history = pg.StageStructured(stages=stages)
    return pg.Scenario(
        species=[pg.Species("shrub", life_history=history, mortality=0.2, initial=50)],
        drivers={"rain": pg.Normal(mean=0, temporal_variance=1), "depth": 3},
        recruitment=pg.BevertonHolt(b=0.02),
        population="individuals",
        steps=12,
    )


@both_engines
def test_a_restored_model_and_a_rerun_result_take_the_same_course(engine, tmp_path):
    options = {"engine": engine, "seed": 1, "observe": "drivers"}
    whole = pg.run(shrubs(), **options)
    xr.testing.assert_equal(pg.run(pg.load(whole), **options), whole)

    simulation = pg.Simulation(shrubs(), **options)
    simulation.advance(4)
    simulation.save(tmp_path / "shrubs.nc")
    rest = pg.Simulation.restore(tmp_path / "shrubs.nc").run()
    for name in ("stage_total", "drivers"):
        xr.testing.assert_equal(rest[name][:, 1:], whole[name][:, 5:])
