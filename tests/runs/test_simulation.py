import numpy as np
import pytest
import xarray as xr
from support import both_engines, both_populations, flowing, one_species, refused

import propagule as pg

REMEMBERING = pg.Lognormal(
    median=0.3, spatiotemporal_variance=0.2, spatial_variance=0.1, autocorrelation=0.8
)
DISCRETE = pg.load("eddies").with_values(
    {
        "steps": 12,
        "burn_in": 2,
        "landscape.length": 50,
        "species.A.fecundity": REMEMBERING,
        "species.A.movement": 0.2,
        "species.B.life_history": pg.AgeStructured(maturity=2),
    }
)
CONTINUOUS = flowing(
    duration=12,
    birth=REMEMBERING,
    death=pg.Sine(mean=0.9, amplitude=0.3, period=5),
    attack={"R": 0.05},
    movement=0.3,
    initial=10,
    scenario={
        "landscape": pg.Coastline(length=3, boundary="absorbing"),
        "resources": {"R": {"supply": 6, "loss": 0.1, "initial": 10}},
        "resolution": 0.07,
        "burn_in": 2,
    },
)


@both_engines
@both_populations
@pytest.mark.parametrize(("scenario", "pause"), [(DISCRETE, 5), (CONTINUOUS, 4.6), (CONTINUOUS, 5)])
def test_a_restored_or_branched_run_is_the_unbroken_one(
    engine, population, scenario, pause, tmp_path
):
    scenario = scenario.with_values({"population": population})
    whole = pg.run(scenario, engine=engine, seed=4, replicates=2).isel(replicate=[1])
    simulation = pg.Simulation(scenario, engine=engine, seed=4, replicate=1)
    first = simulation.run(pause)
    simulation.save(tmp_path / "paused.nc")
    for going_on in (
        pg.Simulation.restore(tmp_path / "paused.nc"),
        simulation.branch(),
        simulation,
    ):
        assert going_on.now == pause
        rest = going_on.run()
        later = {"time": slice(5, None)}
        xr.testing.assert_equal(
            rest.drop_vars("time_average").sel(later), whole.drop_vars("time_average").sel(later)
        )
        average = (first.time_average * (pause - 2) + rest.time_average * (12 - pause)) / 10
        xr.testing.assert_allclose(average, whole.time_average, rtol=1e-12)


@both_engines
def test_a_branch_takes_new_values_in_the_same_weather(engine):
    trunk = pg.Simulation(one_species(fecundity=REMEMBERING, steps=6), engine=engine, seed=1)
    trunk.advance(3)
    branch = trunk.branch({"species.N.settlement": 2, "steps": 8})
    ratio = branch.run().total / trunk.run().total
    np.testing.assert_allclose(ratio.values.ravel(), [1, 2, 4, 8])
    assert branch.now == 8


@both_engines
@both_populations
@pytest.mark.parametrize("scenario", [DISCRETE, CONTINUOUS], ids=["discrete", "continuous"])
def test_a_branch_may_add_and_drop_species(engine, population, scenario):
    trunk = pg.Simulation(scenario.with_values({"population": population}), engine=engine, seed=1)
    trunk.advance(3)
    name, still = (
        scenario.species[0].name,
        {"fecundity": 0, "mortality": 0, "spawning": [0, 30]} if scenario.steps else {},
    )
    branch = trunk.branch({"species.new": {"initial": 4, **still}})
    xr.testing.assert_equal(branch.abundance.drop_sel(species="new"), trunk.abundance)
    assert (branch.branch({f"species.{name}": None}).run().abundance.sel(species="new") == 4).all()


class Marked(pg.Individual):
    def inherit(self, parent):
        self.marks = (*(parent.marks[-2:] if parent else ()), self.random.random())
        self.size = np.array([self.rng.random()])

    def larvae(self):
        return 2 * self.marks[0] + self.size[0]


def test_users_attributes_and_agent_ids_are_restored(tmp_path):
    keys = {"population": "individuals", "recruitment": pg.BevertonHolt(b=0.05)}
    scenario = one_species(patches=2, steps=9, mortality=0.4, agent=Marked, scenario=keys)
    simulation = pg.Simulation(scenario, engine="agents", seed=1)
    simulation.advance(4)
    simulation.save(tmp_path / "paused.nc")
    restored, agents = pg.Simulation.restore(tmp_path / "paused.nc"), []
    for each in (simulation, restored):
        each.advance(9)
        agents.append(
            each.model.agents_by_type[Marked].get(["unique_id", "age", "natal_patch", "marks"])
        )
    assert agents[0] == agents[1] != []
    simulation.model.patches[0].friend = simulation.model.patches[1]
    with pytest.raises(pg.RunError, match="cannot save a Patch that holds a Patch"):
        simulation.save(tmp_path / "paused.nc")


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda x: x.advance(13), r"past the end, 12; first branch"),
        (lambda x: x.advance(2), "from 3 on"),
        (lambda x: x.branch({"population": "individuals"}), "cannot change"),
        (lambda x: x.branch({"landscape.length": 100}), "keep its patches"),
        (lambda x: x.branch({"species.B.life_history.maturity": 3}), "keep its stages"),
        (lambda x: x.model, "no Mesa model"),
    ],
)
def test_bad_requests(act, message):
    simulation = pg.Simulation(DISCRETE, seed=1)
    simulation.advance(3)
    with refused(message):
        act(simulation)


class Nesting(pg.Individual):
    """All in a patch add to its store, and each also to a tally of its own."""

    def inherit(self, parent):
        store = vars(self.patch).setdefault("store", np.zeros(1))
        self.kept = {"tally": [0], "shared": ("nest", store)}

    def grow(self):
        self.kept["tally"][0] += 1
        self.kept["shared"][1][0] += 1


@pytest.mark.parametrize("how", ["branch", "restore"])
def test_what_agents_share_is_still_shared_afterwards(how, tmp_path):
    rates = {"fecundity": 0, "mortality": 0, "initial": [3, 4], "agent": Nesting}
    simulation = pg.Simulation(
        one_species(patches=2, scenario={"population": "individuals"}, **rates), engine="agents"
    )
    simulation.advance(2)
    simulation.save(tmp_path / "paused.nc")
    other = simulation.branch() if how == "branch" else simulation.restore(tmp_path / "paused.nc")
    other.advance(5)
    assert [patch.store[0] for patch in other.model.patches] == [3 * 5, 4 * 5]
    assert [one.kept["tally"] for one in other.model.agents_by_type[Nesting]] == [[5]] * 7
    assert simulation.model.patches[0].store[0] == 3 * 2


@both_engines
def test_what_was_last_observed_is_restored_and_branched(engine, tmp_path):
    scenario = one_species(fecundity=0, mortality=0.5, initial=8, scenario={"drivers": {"T": 3}})
    simulation = pg.Simulation(scenario, engine=engine, observe=["deaths", "drivers"])
    simulation.advance(2)
    simulation.save(tmp_path / "paused.nc")
    for other in (simulation.restore(tmp_path / "paused.nc"), simulation.branch({"steps": 9})):
        assert (other.observed.deaths.item(), other.observed.drivers.item()) == (4 + 2, 3)
        assert other.run(4).deaths.to_numpy().ravel().tolist() == [0, 1, 0.5]
    assert simulation.branch({"drivers.U": 1}).run(3).deaths.sum() == 1
