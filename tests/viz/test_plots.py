import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import propagule as pg


@pytest.fixture
def ax():
    return Figure().subplots()


def drawn(ax):
    ax.figure.draw_without_rendering()
    return ax


@pytest.mark.parametrize("name", pg.bundled())
def test_every_bundled_scenario_can_be_drawn(name):
    scenario = pg.load(name)
    length = {"steps": 3} if scenario.time == "discrete" else {"duration": 3}
    result = pg.run(scenario.with_values(length | {"burn_in": 0}), replicates=2, seed=1)
    for plot in (pg.plot.abundance, pg.plot.space_time):
        ax = Figure().subplots()
        assert drawn(plot(result, ax=ax)) is ax
        assert ax.get_xlabel() and ax.get_ylabel()
    ax = Figure().subplots()
    assert drawn(pg.plot.landscape(result, ax=ax)).has_data()


def test_abundance_draws_the_mean_and_a_species_keeps_its_colour(ax):
    result = pg.run(pg.load("lottery").with_values({"steps": 9}), replicates=5, seed=1)
    first, second = pg.plot.abundance(result, ax=ax).lines
    assert second.get_ydata() == pytest.approx(result.total.sel(species="B").mean("replicate"))
    (alone,) = pg.plot.abundance(result, species="B", ax=Figure().subplots()).lines
    assert to_hex(alone.get_color()) == to_hex(second.get_color()) != to_hex(first.get_color())
    assert len(ax.collections) == 2


def test_names_are_drawn_as_typed(ax):
    names = ["$a_$", "_hidden", "<b>x</b>"]
    species = [pg.Species(x, fecundity=0, mortality=0.5, initial=1) for x in names]
    scenario = pg.Scenario(species=species, recruitment=pg.DensityIndependent(), steps=2)
    texts = drawn(pg.plot.abundance(pg.run(scenario, seed=1), ax=ax)).get_legend().get_texts()
    assert [x.get_text().replace(r"\$", "$") for x in texts] == names


def test_connectivity_has_sources_as_rows(ax):
    matrix = np.array([[0.1, 0.7], [0.0, 0.2]])
    pg.plot.connectivity(matrix, ax=ax)
    assert "source" in ax.get_ylabel() and "destination" in ax.get_xlabel()
    assert np.ma.filled(ax.images[0].get_array(), 0) == pytest.approx(matrix)


def test_the_analyses_are_drawn():
    lottery, options = pg.load("lottery"), {"seed": 1, "precision": 3e-3}
    bars = pg.plot.partition(pg.partition(lottery, **options), ax=Figure().subplots())
    assert any("storage" in x.get_text() for x in drawn(bars).get_yticklabels())
    graph = pg.plot.invasion_graph(pg.invasion_graph(lottery, **options), ax=Figure().subplots())
    assert {"A", "B"} <= {x.get_text() for x in drawn(graph).texts}

    vary = {"species.*.mortality": [0.1, 0.9], "species.B.fecundity.median": [1, 2]}
    rates = pg.sweep(lottery, vary, measure="invasion", **options)
    chart = drawn(pg.plot.sweep(rates, species="B", ax=Figure().subplots()))
    assert chart.get_xlabel() == "mortality of every species"
    assert chart.get_ylabel() == "median fecundity of B"
    assert any(list(getattr(x, "levels", ())) == [0] for x in chart.collections)


def test_a_result_without_patches_is_refused_by_name(ax):
    result = pg.run(pg.load("eddies").with_values({"steps": 2}), seed=1, record="total")
    with pytest.raises(pg.ScenarioError, match="record"):
        pg.plot.space_time(result, ax=ax)
