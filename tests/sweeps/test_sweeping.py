import functools
import json
import math
import tomllib

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from support import both_engines, both_populations, flowing, one_species, refused

import propagule as pg
from propagule.sweeps import plans
from propagule.sweeps.points import Points

EDDIES = pg.load("eddies").with_values({"steps": 20})
FECUNDITY, SPAWNING = "species.B.fecundity", "species.B.spawning"
GRID = {FECUNDITY: [0.15, 0.16, 0.17], SPAWNING: [[0, 30], [30, 60]]}
# An annual that begins at 10 has 10 × fecundity⁵ after five steps.
ANNUAL, BIRTHS = one_species(), "species.N.fecundity"


@both_populations
def test_each_point_is_the_run_with_that_seed(population):
    scenario = EDDIES.with_values({"population": population})
    result = pg.sweep(scenario, GRID, replicates=3, seed=4, record="patches")
    assert result.final.dims == (FECUNDITY, SPAWNING, "replicate", "species")
    assert (result.error == "").all()
    for fecundity in GRID[FECUNDITY]:
        for window in GRID[SPAWNING]:
            changed = scenario.with_values({FECUNDITY: fecundity, SPAWNING: window})
            run = pg.run(changed, replicates=3, seed=4)
            point = result.sel({FECUNDITY: fecundity, SPAWNING: str(window)})
            np.testing.assert_array_equal(point.final, run.total[:, -1])
            for name in run.data_vars:
                np.testing.assert_array_equal(point[name], run[name])


@both_engines
def test_a_grid_gives_the_closed_form(engine):
    vary = {BIRTHS: np.array([1, 2, 3]), "species.N.initial": range(1, 3)}
    result = pg.sweep(ANNUAL, vary, engine=engine)
    np.testing.assert_allclose(result.final.squeeze(), [[1, 2], [32, 64], [243, 486]])
    assert result.attrs["engine"] == engine
    assert json.loads(result.attrs["varied"]) == list(vary)
    assert pg.load(result) == ANNUAL


@pytest.mark.parametrize("workers", [2, 20])
def test_threads_change_nothing(workers):
    scenario = EDDIES.with_values({"population": "individuals"})
    one, more = (pg.sweep(scenario, GRID, replicates=3, seed=1, workers=n) for n in (1, workers))
    xr.testing.assert_identical(one, more)


@pytest.mark.parametrize("name", ["eddies", "resources", "sink"])
def test_recording_less_changes_nothing(name):
    scenario = pg.load(name)
    length = "steps" if scenario.time == "discrete" else "duration"
    vary = {length: [10, 17], "burn_in": [2]}
    brief, full = (pg.sweep(scenario, vary, seed=1, record=x) for x in ("final", "total"))
    assert set(brief) == {"final", "time_average", "error"}
    xr.testing.assert_identical(brief, full[list(brief)])


def test_large_trajectories_are_left_out_unless_asked_for(monkeypatch):
    monkeypatch.setattr(plans, "_TRAJECTORY_BYTES", 2000)
    assert "total" in pg.sweep(ANNUAL, {"steps": [5, 6]})
    assert "total" not in pg.sweep(ANNUAL, {"steps": [5, 600]})
    assert "total" in pg.sweep(ANNUAL, {"steps": [5, 600]}, record="total")
    with refused("would take .* GB"):
        pg.sweep(ANNUAL, {"steps": [5, 10**12]}, record="total")


@pytest.mark.parametrize("form", [list, pd.DataFrame])
def test_a_table_has_a_point_for_each_row(form):
    result = pg.sweep(ANNUAL, form([{BIRTHS: 2, "steps": 3}, {BIRTHS: 0.5, "steps": 1}]))
    assert result.final.dims == ("point", "replicate", "species")
    assert result[BIRTHS].values.tolist() == [2, 0.5]
    assert result.final.values.ravel().tolist() == [80, 5]
    np.testing.assert_array_equal(
        result.total.squeeze(), [[10, 20, 40, 80], [10, 5, *[np.nan] * 2]]
    )


def test_points_may_differ_in_species():
    other = {"fecundity": 2, "mortality": 1, "initial": 1}
    rows = [{}, {"species.M": other}, {"species.M": other, "species.N": None}]
    final = pg.sweep(ANNUAL, rows).final.sel(replicate=0, species=["N", "M"])
    np.testing.assert_array_equal(final, [[10, np.nan], [10, 32], [np.nan, 32]])


def test_values_of_every_shape_are_labelled_saved_and_loaded(tmp_path):
    vary = {
        BIRTHS: [
            2,
            {"kind": "series", "values": [2], "order": "cycle"},
            pg.Series(values=[2] * 99),
        ],
        "time": ["discrete"],
        "description": ["=SUM(A1)", "two\nlines"],
        "species.*.mortality": [1.0],
    }
    result = pg.sweep(ANNUAL, vary, out=tmp_path / "a.nc")
    assert (result.final == 320).all()
    labels = result[BIRTHS].values.tolist()
    assert labels[:2] == ["2", '{kind = "series", values = [2], order = "cycle"}']
    assert len(labels[2]) < 100
    xr.testing.assert_identical(pg.load_result(tmp_path / "a.nc"), result)
    pg.sweep(ANNUAL, vary, out=tmp_path / "a.csv")
    table = pd.read_csv(tmp_path / "a.csv")
    assert table.final.tolist() == [320] * 6
    assert table.description[0] == "'=SUM(A1)"
    assert set(table["scenario.time"]) == {"discrete"}
    assert sorted(file.name for file in tmp_path.iterdir()) == ["a.csv", "a.nc"]


values = st.recursive(
    st.booleans()
    | st.integers(-9, 9)
    | st.floats(allow_nan=False)
    | st.text('a "\\é.', max_size=3),
    lambda x: st.lists(x, max_size=2) | st.dictionaries(st.text("a .é", max_size=2), x, max_size=2),
    max_leaves=4,
)


@given(st.lists(values, max_size=2))
def test_a_label_reads_back_as_its_value(value):
    (label,) = Points({"x": [value]}).coordinates["x"]
    assert tomllib.loads(f"x = {label}")["x"] == value


def test_a_failing_point_is_recorded_while_the_others_finish(caplog):
    result = pg.sweep(ANNUAL, {BIRTHS: [-1, 2, 1e100, [1, 2], math.nan]})
    np.testing.assert_array_equal(result.final.squeeze(), [np.nan, 320, *[np.nan] * 3])
    errors = result.error.values
    assert errors[1] == ""
    assert "out of range" in errors[0]
    assert "overflowed" in errors[2]
    assert errors[3].startswith(BIRTHS)
    assert f"4 of 5 points failed; see `error`. At {BIRTHS} = -1" in caplog.text


def test_warnings_are_kept_by_point_and_raised_once():
    scenario = flowing(birth=1, death=2, immigration=1)
    with pytest.warns(pg.ScenarioWarning, match="2 of 3 points need care") as caught:
        result = pg.sweep(scenario, {"species.N.birth": [1, 2, 2.1]})
    assert len(caught) == 1
    assert ["infinite" in text for text in result.warning.values] == [False, True, True]


@pytest.mark.parametrize(
    ("vary", "options", "message"),
    [
        ({"species.N.fecundty": [1, 2]}, {}, "Did you mean 'fecundity'"),
        ({"species.N.fecundty": [None, 2]}, {}, "Did you mean 'fecundity'"),
        ({"species.n.fecundity": [1]}, {}, "Did you mean 'N'"),
        ([{BIRTHS: 1}, {"stpes": 2}], {}, "Did you mean 'steps'"),
        ({BIRTHS: [-1, -2]}, {}, "-1 is out of range"),
        ({BIRTHS: 2}, {}, "not a list of values"),
        ({BIRTHS: "12"}, {}, "not a list of values"),
        ({BIRTHS: []}, {}, "not a list of values"),
        ({BIRTHS: [1, 1.0]}, {}, "more than once"),
        ({}, {}, "nothing to vary"),
        ([1, 2], {}, "nothing to vary"),
        ({3: [1]}, {}, "not a path"),
        ({BIRTHS: range(2000), "steps": range(2000)}, {}, "4,000,000 points"),
        ({BIRTHS: [1]}, {"measure": "invade"}, "measure: 'invade' is unknown"),
        ({BIRTHS: [1]}, {"measure": "invasion", "replicates": 5}, "replicates: 5 has no use"),
        ({BIRTHS: [1]}, {"precision": 0.1}, "precision: 0.1 has no use"),
        ({BIRTHS: [1]}, {"measure": len, "record": "final"}, "record"),
        ({BIRTHS: [1]}, {"replicates": 0}, "replicates"),
        ({BIRTHS: [1]}, {"workers": 0}, "workers"),
        ({BIRTHS: [1]}, {"client": "localhost"}, "not a Dask client"),
        ({BIRTHS: [1]}, {"out": "result.txt"}, "must end in"),
    ],
)
def test_bad_input_is_refused_before_any_work(vary, options, message):
    calls = []
    with refused(message):
        pg.sweep(ANNUAL, vary, **{"measure": calls.append} | options)
    assert not calls


def test_invasion_rates_and_verdicts():
    result = pg.sweep(ANNUAL, {BIRTHS: [0.5, -1, 2]}, measure="invasion", seed=1)
    np.testing.assert_allclose(result.growth_rate.squeeze(), [-math.log(2), np.nan, math.log(2)])
    assert result.verdict.values.tolist() == ["extinction", "", "persistence"]


def test_an_invasion_point_is_the_invasion_with_that_seed():
    options = {"seed": 2, "precision": 0.01}
    point = pg.sweep(EDDIES, {FECUNDITY: [0.16]}, measure="invasion", **options).squeeze()
    alone = pg.invasion(EDDIES.with_values({FECUNDITY: 0.16}), **options)
    for name in ("growth_rate", "standard_error"):
        np.testing.assert_array_equal(point[name], alone[name])


@pytest.mark.parametrize(
    ("measure", "name", "expected"),
    [
        (lambda run: float(run.abundance.max()), "value", [10, 320]),
        (lambda run: run.total.isel(time=1), "value", [[[10]], [[20]]]),
        (lambda run: run.total.values[0, :2, 0], "value", [[10, 10], [10, 20]]),
        (lambda run: {"grew": run.total.max() > 10, "n": 1}, "grew", [False, True]),
        (lambda run: "many" if run.total.max() > 10 else "few", "value", ["few", "many"]),
        (lambda run: run.max("time").mean("replicate"), "total", [[10], [320]]),
        (pg.summary, "final", [[10], [320]]),
        (lambda run: pg.summary(run).final, "value", [[10], [320]]),
        (functools.partial(xr.Dataset.min), "total", [10, 10]),
    ],
)
def test_a_users_measure(measure, name, expected, tmp_path):
    result = pg.sweep(ANNUAL, {BIRTHS: [1, 2]}, measure=measure, out=tmp_path / "a.nc")
    assert result[name].values.tolist() == expected
    xr.testing.assert_identical(pg.load_result(tmp_path / "a.nc"), result)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda: 1 / 0, "ZeroDivisionError: division by zero"),
        (lambda: None, "Return a number"),
        (lambda: {"error": 1}, "'error', which is taken"),
        (lambda: {"a/b": 1}, "without a '/'"),
        (lambda: "text", "another type"),
        (lambda: [1, 2], "other dimensions"),
    ],
)
def test_a_measure_that_goes_wrong_fails_only_its_point(answer, message):
    def measure(run):
        return answer() if run.total.max() > 10 else 7

    result = pg.sweep(ANNUAL, {BIRTHS: [1, 2]}, measure=measure)
    np.testing.assert_array_equal(result.value, [7, np.nan])
    assert message in result.error.values[1]


def test_invasion_of_chosen_species_alone():
    # A lottery in a constant world: a rare B grows by 1 − δ + δ × its fecundity over A's.
    steady = {"species.A.fecundity": 1, "species.*.mortality": 0.5, "correlations": []}
    scenario = pg.load("lottery").with_values(steady)
    result = pg.sweep(scenario, {FECUNDITY: [0.5, 3]}, measure="invasion", species="B", seed=1)
    assert list(result.species.values) == ["B"]
    assert result.growth_rate.values.ravel() == pytest.approx(np.log([0.75, 2]), abs=1e-6)
    assert result.verdict.dims == (FECUNDITY,)


def test_a_chosen_species_may_come_with_the_points():
    newcomers = [
        {"species": [pg.Species(name, fecundity=2, mortality=1, initial=1)]} for name in "MN"
    ]
    result = pg.sweep(ANNUAL, newcomers, measure="invasion", species=["M"], seed=1)
    assert result.growth_rate.values[0] == pytest.approx(np.log(2))
    assert "'M'" in result.error.values[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"species": "N"}, "no use with the measure 'run'"),
        ({"species": "n", "measure": "invasion"}, "no species 'n'"),
        ({"species": [], "measure": "invasion"}, "not a name"),
        ({"species": 1, "measure": "invasion"}, "not a name"),
    ],
)
def test_a_bad_choice_of_species_is_refused_before_any_work(options, message):
    with refused(message):
        pg.sweep(ANNUAL, {BIRTHS: [1, 2]}, **options)
