import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import refused

import propagule as pg

EDDIES = pg.load("eddies")


def test_python_and_toml_describe_the_same_scenario():
    eddies = pg.Scenario(
        description=EDDIES.description,
        landscape=pg.Coastline(length=500, spacing=5, boundary="periodic"),
        dispersal=pg.PacketEddy(eddy_size=50, eddy_lifetime=14, drift=135, spread=81),
        recruitment=pg.BevertonHolt(a=1, b=0.045),
        species=[
            pg.Species("A", fecundity=0.1818, mortality=0.1, spawning=(0, 30), initial=50),
            pg.Species("B", fecundity=0.1727, mortality=0.1, spawning=(30, 60), initial=50),
        ],
        steps=1000,
    )
    assert eddies == EDDIES


@pytest.mark.parametrize("name", pg.bundled())
def test_bundled_scenarios_survive_being_written(name, tmp_path):
    (tmp_path / "again.toml").write_text(pg.load(name).to_toml(), encoding="utf-8")
    assert pg.load(tmp_path / "again.toml") == pg.load(name)


def test_with_values_reaches_into_signals_and_leaves_the_original():
    lottery = pg.load("lottery")
    changed = lottery.with_values({"species.A.fecundity.median": 3, "species.*.mortality": 0.5})
    assert changed.species[0].fecundity == pg.Lognormal(median=3, temporal_variance=0.64)
    assert [species.mortality for species in changed.species] == [0.5, 0.5]
    assert lottery == pg.load("lottery")


def test_a_table_may_replace_a_number():
    table = {"kind": "sine", "mean": 0.2, "amplitude": 0.1, "period": 9}
    assert EDDIES.with_values({"species.A.fecundity": table}).species[0].fecundity.period == 9


def test_changes_are_validated_together():
    with refused("does not fit"):
        EDDIES.with_values({"landscape.spacing": 4})
    assert (
        EDDIES.with_values({"landscape.spacing": 4, "dispersal.eddy_size": 48}).landscape.size
        == 125
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"species.A.mortallity": 0.1},
            "species.A.mortallity: unknown key. Did you mean 'mortality'",
        ),
        (
            {"species.A.mortality": 1.5},
            "species.A.mortality: 1.5 is out of range; give a number from 0 to 1",
        ),
        ({"species.A.fecundity": float("nan")}, "species.A.fecundity: nan"),
        ({"species.A.fecundity": True}, "true is not a number"),
        ({"species.A.fecundity": [1, 2]}, "2 values for 100 patches"),
        ({"species.A.fecundity": None}, "species.A.fecundity: is required"),
        ({"species.a.fecundity": 1}, "Did you mean 'A'"),
        ({"dispersal.kind": "packet-edy"}, "Did you mean 'packet-eddy'"),
        ({"steps": 10.5}, "not a whole number"),
        ({"burn_in": 1000}, "nothing to average"),
        ({"population": "individual"}, "'densities' or 'individuals'"),
        ({"duration": 5}, 'belongs to time = "continuous"'),
    ],
)
def test_bad_values_name_their_key(changes, message):
    with refused(message):
        EDDIES.with_values(changes)


def test_a_newer_format_and_an_unknown_name_are_explained(tmp_path):
    (tmp_path / "new.toml").write_text("format_version = 2")
    with refused("upgrade Propagule"):
        pg.load(tmp_path / "new.toml")
    with refused("Did you mean 'eddies'"):
        pg.load("edies")


def paths(table, prefix=""):
    for key, value in table.items():
        yield prefix + key
        if isinstance(value, dict):
            yield from paths(value, f"{prefix}{key}.")


ANYTHING = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-3, 40)
    | st.floats()
    | st.sampled_from(["A", "none", "", "sine", 10**30]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["kind", "A", "values"]), inner)
    ),
    max_leaves=4,
)


@pytest.mark.parametrize(
    "name", ["eddies", "lottery", "desert-annuals", "resources", "source-sink"]
)
@given(st.data())
def test_any_value_anywhere_is_refused_or_runs(name, data):
    import tomllib

    scenario = pg.load(name)
    path = data.draw(st.sampled_from(list(paths(tomllib.loads(scenario.to_toml())))))
    try:
        changed = scenario.with_values({path: data.draw(ANYTHING)})
    except pg.ScenarioError as error:
        assert str(error)
    else:
        assert np.isfinite(pg.Simulation(changed, seed=1, engine="agents").abundance).all()


def test_a_path_that_starts_at_a_species_is_completed():
    with pytest.raises(pg.ScenarioError, match=r"Did you mean 'species\.A\.mortality'"):
        pg.load("eddies").with_values({"A.mortality": 0.2})


@given(
    st.sampled_from(["A", "B", "*"]),
    st.sampled_from(["fecundity", "mortality", "harvest", "movement", "birth"]),
    st.floats(-1, 2) | st.booleans() | st.integers(-1, 2),
)
def test_changing_a_number_agrees_with_changing_it_in_the_file(name, key, value):
    scenario = pg.load("eddies")
    table = tomllib.loads(scenario.to_toml())
    del table["format_version"]
    for species in "AB" if name == "*" else name:
        table["species"][species][key] = value

    def outcome(make):
        try:
            return make().to_toml()
        except pg.ScenarioError as error:
            return str(error)

    changed = outcome(lambda: scenario.with_values({f"species.{name}.{key}": value}))
    assert changed == outcome(lambda: pg.Scenario(**table))
