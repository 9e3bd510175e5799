"""The bundled scenarios against values derived from the papers."""

import numpy as np
import pytest
from support import assert_mean, both_engines

import propagule as pg


def finals(scenario, replicates):
    scenario = scenario.with_values({"record_every": scenario.steps})
    return pg.run(scenario, replicates=replicates, seed=1, record="total").total.values[:, -1]


@pytest.mark.parametrize(
    ("first_day", "expected"),
    [
        (30, (53.8, 31.0)),
        (20, (57.1, 24.2)),
        (10, (66.8, 10.9)),
        (5, (72.5, 4.3)),
        (0, (76.1, 0.5)),
    ],
)
def test_eddies_in_year_1000(first_day, expected):
    scenario = pg.load("eddies").with_values({"species.B.spawning": [first_day, first_day + 30]})
    per_site = finals(scenario, 200) / 100
    # The table's values are means of 200 runs too, and are rounded.
    error = np.sqrt(2) * per_site.std(axis=0, ddof=1) / np.sqrt(200)
    assert (abs(per_site.mean(axis=0) - expected) < 4 * error + 0.05).all()
    assert (error < 0.2).all()


def test_a_alone_settles_below_its_diffusive_100():
    alone = finals(pg.load("eddies").with_values({"species.B": None}), 200) / 100
    assert abs(alone.mean() - 76.8) < 4 * np.sqrt(2) * alone.std() / np.sqrt(200) + 0.05


def test_diffusion_excludes_b():
    a, b = finals(pg.load("diffusion").with_values({"steps": 8000}), 1)[0] / 100
    assert a == pytest.approx((0.1818 / 0.1 - 1) / (0.045 * 0.1818))
    assert b < 1e-12


@both_engines
def test_the_southern_california_bight(engine, public_data):
    file = public_data / "socal-bight" / "conn_mat_SC_2D.mat"
    species = [
        pg.Species(
            name,
            fecundity=fecundity,
            mortality=0.1,
            initial=50,
            dispersal=pg.Matrix(
                file=file, variable=f"conn_struct.{name}.conn_mat", sources="columns"
            ),
        )
        for name, fecundity in [("KelpRockfish", 20), ("KelpBass", 6)]
    ]
    bight = pg.Scenario(
        landscape=pg.Patches(count=135),
        recruitment=pg.BevertonHolt(b=0.045),
        species=species,
        steps=500,
    )
    total = pg.run(bight, engine=engine, seed=1, record="total").total[0, -1]
    np.testing.assert_allclose(total, [2793.323666, 16706.882452], atol=5e-7, rtol=0)


@pytest.mark.parametrize("rare", ["A", "B"])
def test_variable_death_rates_exclude_whichever_is_rare(rare):
    changes = {"species.*.initial": 1000, f"species.{rare}.initial": 1e-60, "steps": 200}
    total = finals(pg.load("death-rates").with_values(changes), 1000)[:, "AB".index(rare)]
    assert_mean(np.log(total / 1e-60) / 200, -0.043588, wrong=-0.04)


@both_engines
def test_refuges_leave_species_1_three_sevenths(engine):
    assert pg.run("refuges", engine=engine, seed=1).total[0, -1, 0] == pytest.approx(
        3000 / 7, rel=1e-9
    )


def test_the_haploid_polymorphism_settles_at_p_star():
    scenario = pg.load("polymorphism").with_values({"burn_in": 100})
    share = pg.run(scenario, replicates=40, seed=1, record="total").time_average[:, 0] / 20_000
    assert_mean(share, 0.267825, wrong=0.272)


@both_engines
def test_the_discrete_sink_under_a_cycle(engine):
    assert pg.run("discrete-sink", engine=engine, seed=1).time_average.item() == pytest.approx(
        1.785714, abs=5e-7
    )


def test_the_discrete_sink_under_independent_years():
    scenario = pg.load("discrete-sink").with_values(
        {"species.N.fecundity": pg.Choice(values=[0.2, 0.8])}
    )
    assert_mean(pg.run(scenario, replicates=200, seed=1).time_average, 2, wrong=1.785714)


@pytest.mark.parametrize(
    ("name", "flattened"),
    [
        ("three-species", {"species.*.spawning": [0, 30]}),
        ("desert-annuals", {"species.*.life_history.germination": 0.2}),
    ],
)
def test_species_persist_only_while_their_fortunes_differ(name, flattened):
    scenario = pg.load(name).with_values({"steps": 10_000})
    assert finals(scenario, 3).min() > 100
    assert finals(scenario.with_values(flattened), 3)[:, 1:].max() < 1e-3


def test_the_metacommunity_sorts_species_by_temperature():
    plants = pg.run("metacommunity", seed=1).abundance.isel(replicate=0, time=-1)
    assert (plants.sum("patch") > 1).sum() >= 40
    # Were they not sorted, every patch would have the same mean optimum.
    optima = np.linspace(10.1, 19.9, 50)
    assert (plants.values @ optima / plants.sum("species").values).std() > 1
