"""Axes that read as words, years and dates."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import propagule as pg
from propagule.viz.plot.path_words import in_words

TABLE = {
    "species": {"wasp": {"attack": {"A": 1}}, "A": {}, "P. major": {}, "burn_in": {}},
    "drivers": {"sea_heat": {}},
    "resources": {"N": {}},
    "recruitment": {"competition": np.eye(3).tolist()},
    "correlations": [{"between": ["species.A.fecundity", "drivers.sea_heat"]}],
}


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("species.A.fecundity.median", "median fecundity of A"),
        ("species.*.mortality", "mortality of every species"),
        (
            "species.P. major.fecundity.temporal_variance",
            "fecundity of P. major: temporal variance",
        ),
        ("species.burn_in.mortality.my_own", "mortality of burn_in: my_own"),
        ("species.wasp.handling_time.P. major", "handling time of wasp on P. major"),
        ("species.wasp.attack.N.V", "attack of wasp on N: V"),
        ("resources.N.supply", "supply of N"),
        ("drivers.sea_heat.mean", "mean driver sea_heat"),
        ("dispersal.eddy_size", "dispersal: eddy size"),
        ("recruitment.b.A", "recruitment: b of A"),
        ("recruitment.competition.A.wasp", "competitive effect of wasp on A"),
        ("recruitment.competition.0.1", "competitive effect of P. major on A"),
        ("correlations.0.value", "correlation between fecundity of A and driver sea_heat"),
        ("burn_in", "burn_in"),
    ],
)
def test_a_path_reads_as_words(path, words):
    assert in_words([path], TABLE) == {path: words}


def test_paths_that_would_read_alike_stay_paths():
    paths = ["species.*.mortality", "species.every species.mortality"]
    assert list(in_words(paths, {"species": {"every species": {}}}).values()) == paths


def grass(fecundity, steps, **values):
    species = pg.Species("grass", life_history="annual", fecundity=fecundity, initial=1)
    return pg.Scenario(species=[species], recruitment="density-independent", steps=steps, **values)


def axes():
    return Figure().subplots()


def test_a_sweep_s_axis_is_in_words_unless_they_are_the_user_s():
    swept = pg.sweep(grass(1, 2), {"species.grass.fecundity": [1, 2]}, workers=1)
    assert pg.plot.sweep(swept, ax=axes()).get_xlabel() == "fecundity of grass"
    swept = pg.sweep(lambda burn_in: grass(burn_in, 2), {"burn_in": [1, 2]}, workers=1)
    assert pg.plot.sweep(swept, ax=axes()).get_xlabel() == "burn_in"


@pytest.fixture
def series(tmp_path):
    def made(times, **options):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.csv"
        values = 1 + np.arange(len(times)) / 1000
        pd.DataFrame({"time": times, "value": values}).to_csv(path, index=False)
        return pg.Series(file=path, **options)

    return made


def ticks(ax):
    ax.figure.draw_without_rendering()
    return {label.get_text(): label.get_position()[0] for label in ax.get_xticklabels()}


MONTHS = pd.date_range("2001-01", periods=36, freq="MS").strftime("%Y-%m")
DAYS = pd.date_range("2020-01-20", periods=150).strftime("%Y-%m-%d")


@pytest.mark.parametrize(
    ("times", "options", "steps", "tick", "time"),
    [
        (range(1983, 2021), {}, 38, "2000", 17),
        (range(1983, 2021), {"order": "cycle", "interval": 4}, 100, "1990", 28),
        ([1990, 1991, 1994, 1995, 1996], {"missing": "skip"}, 5, "1995", 3),
        (MONTHS, {}, 24, "2002", 12),
        (DAYS, {}, 150, "Mar", 12 + 29),
    ],
)
def test_a_date_stands_at_the_time_when_its_value_begins(series, times, options, steps, tick, time):
    result = pg.run(grass(series(times, **options), steps), workers=1)
    assert ticks(pg.plot.abundance(result, ax=axes()))[tick] == pytest.approx(time)


def test_a_stored_result_keeps_its_dates_without_its_inputs(series, tmp_path):
    pg.run(grass(series(range(2001, 2006)), 5), out=tmp_path / "run.nc", workers=1)
    (tmp_path / "0.csv").unlink()
    ax = pg.plot.space_time(pg.load_result(tmp_path / "run.nc"), ax=axes())
    assert (ax.get_xlabel(), ticks(ax)["2003"]) == ("year", 2)


def test_a_driver_is_drawn_in_its_own_year(series):
    scenario = grass(1, 5, drivers={"rain": series(range(2001, 2006))})
    ax = pg.plot.observed(pg.run(scenario, observe="drivers", workers=1), ax=axes())
    assert dict(ax.lines[0].get_xydata())[ticks(ax)["2003"]] == pytest.approx(1.002)


def test_records_give_dates_only_if_they_are_replayed_and_agree(series):
    def label(steps, **drivers):
        result = pg.run(grass(1, steps, drivers=drivers), seed=1, workers=1)
        return pg.plot.abundance(result, ax=axes()).get_xlabel()

    years = range(2001, 2006)
    assert label(5, a=series(years, order="resample")) == "step"
    assert label(6, a=series(years, order="cycle")) == "step"
    assert label(5, a=series(range(1, 6))) == "step"
    assert label(5, a=series(years), b=series(range(2002, 2007))) == "step"
    assert label(5, a=series(years), b=series(MONTHS)) == "step"
    assert label(36, a=series(years, interval=12), b=series(MONTHS)) == "date"


def test_fields_and_yearly_matrices_give_dates_too(tmp_path):
    years = pd.DataFrame({"year": [1998, 1999, 2000], "from": 1, "to": 1, "share": 0.5})
    years.to_csv(tmp_path / "links.csv", index=False)
    columns = {"sources": "from", "destinations": "to", "weights": "share", "time": "year"}
    flow = pg.Matrix(file=tmp_path / "links.csv", first_id=1, **columns)
    warmth = pg.Field(pd.DataFrame({"year": [1998, 1999, 2000], "a": [1.0, 1.1, 1.2]}))
    for scenario in (grass(1, 3, dispersal=flow), grass(warmth, 3)):
        assert ticks(pg.plot.abundance(pg.run(scenario, workers=1), ax=axes()))["2000"] == 2


def test_a_sweep_of_few_values_is_ticked_at_them():
    swept = pg.sweep(grass(1, 2), {"species.grass.fecundity": [0.4, 0.5, 0.6]}, workers=1)
    assert list(ticks(pg.plot.sweep(swept, ax=axes()))) == ["0.4", "0.5", "0.6"]
