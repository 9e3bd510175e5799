import gc
import weakref

import mesa
import numpy as np
import pytest
from support import assert_mean, both_populations, flowing, one_species, refused

import propagule as pg

INDIVIDUALS = {"population": "individuals"}
SMALL = pg.load("eddies").with_values({"steps": 6, "landscape.length": 50, **INDIVIDUALS})


def test_a_mesa_user_can_step_query_and_collect():
    model = pg.CommunityModel(SMALL, seed=1)
    assert isinstance(model, mesa.Model)
    collector = mesa.DataCollector(
        {"A": lambda m: m.total["A"]}, agenttype_reporters={pg.Individual: {"age": "age"}}
    )
    while model.running:
        model.step()
        collector.collect(model)
    expected = pg.run(SMALL, engine="agents", seed=1)
    assert list(collector.get_model_vars_dataframe()["A"]) == list(expected.total.values[0, 1:, 0])
    assert set(collector.get_agenttype_vars_dataframe(pg.Individual)["age"]) == set(range(7))
    fish = model.agents_by_type[pg.Individual].select(lambda x: x.species == "B")
    assert len(fish) == expected.total[0, -1, 1]
    assert all(x in x.cell.agents and x.cell is x.patch.cell for x in fish)
    assert set(model.space[0].connections) == {1, 9}
    with pytest.raises(pg.RunError, match="more steps"):
        model.step()


@both_populations
def test_phases_account_for_every_change(population):
    model = pg.CommunityModel(SMALL.with_values({"population": population}), seed=1)
    phases = [model.step_phase() for _ in range(6)]
    assert phases == ["environment", "spawn", "disperse", "die", "recruit", "move"]
    here = [patch.populations["A"] for patch in model.patches]
    assert [x.abundance for x in here] == pytest.approx([50 - x.deaths + x.recruits for x in here])
    assert sum(x.settlers for x in here) == pytest.approx(sum(x.larvae for x in here))
    assert model.now == 1


@pytest.mark.parametrize(
    "dispersal",
    [pg.WellMixed(retention=0.5), pg.Matrix([[0.75, 0.25], [0.25, 0.75]], sources="rows")],
)
def test_natal_patches_are_in_proportion_to_the_larvae_that_arrived(dispersal):
    keys = {"dispersal": dispersal, **INDIVIDUALS}
    model = pg.CommunityModel(
        one_species(patches=2, fecundity=[100, 300], immigration=500, scenario=keys), seed=1
    )
    model.step()
    natal = [x.natal_patch for x in model.patch(0).individuals]
    for origin, share in [(0, 750 / 2000), (1, 750 / 2000), (None, 500 / 2000)]:
        assert_mean([x == origin for x in natal], share, wrong=share + 0.1)


@pytest.mark.parametrize(
    "scenario",
    [SMALL, flowing(birth=1, death=1, immigration=1, scenario=INDIVIDUALS), pg.load("sink")],
)
def test_finished_models_are_freed(scenario):
    model = pg.CommunityModel(scenario, seed=1)
    model.step()
    alive = weakref.ref(model)
    del model
    gc.collect()
    assert alive() is None


class Sized(pg.Individual):
    def inherit(self, parent):
        self.size = parent.size if parent else self.random.choice([1, 3])

    def larvae(self):
        return self.size * super().larvae()

    def birth_rate(self):
        return self.size * super().birth_rate()


def test_a_subclass_sends_auto_to_the_agents_and_parents_are_drawn_by_their_larvae(caplog):
    scenario = one_species(steps=1, initial=2000, agent=Sized, scenario=INDIVIDUALS)
    assert pg.run(scenario, seed=1).attrs["engine"] == "agents"
    assert "Using the agents" in caplog.text
    assert "Sized" in caplog.text
    with refused("only the agent engine"):
        pg.run(scenario, engine="fast")
    model = pg.CommunityModel(scenario, seed=1)
    sizes = np.array(model.agents_by_type[Sized].get("size"))
    model.step()
    assert_mean(model.agents_by_type[Sized].get("size"), (sizes**2).sum() / sizes.sum(), wrong=2)


def test_a_subclass_sets_its_own_rates_in_continuous_time():
    scenario = flowing(duration=0.4, birth=1, initial=200, agent=Sized, scenario=INDIVIDUALS)
    model = pg.CommunityModel(scenario, seed=1)
    founders = np.array(model.agents_by_type[Sized].get("size"))
    model.step()
    for size in (1, 3):
        growth, start = np.exp(0.4 * size), (founders == size).sum()
        found = model.agents_by_type[Sized].get("size").count(size)
        assert abs(found - start * growth) < 4 * np.sqrt(start * growth * (growth - 1))


def test_a_patch_subclass_keeps_state_and_changes_recruitment():
    class Fouling(pg.Patch):
        def setup(self):
            self.clean = 1.0

        def update(self):
            self.clean /= 2

        def expected_recruits(self):
            return {name: self.clean * x for name, x in super().expected_recruits().items()}

    result = pg.run(one_species(steps=2, initial=16, scenario={"patch_agent": "Fouling"}), seed=1)
    assert list(result.total.values.ravel()) == [16, 8, 2]


def test_an_impossible_answer_from_a_subclass_is_reported():
    class Immortal(pg.Individual):
        def survival(self):
            return 1.5

    with pytest.raises(pg.RunError, match=r"Immortal.survival\(\) gave 1.5"):
        pg.run(one_species(agent=Immortal, scenario=INDIVIDUALS), seed=1)


def test_removing_and_moving_agents_by_hand_is_respected():
    keys = {"landscape": pg.Patches(count=2), **INDIVIDUALS}
    model = pg.CommunityModel(flowing(initial=3, death=1e-9, scenario=keys), seed=1)
    model.step()
    first, second, _ = model.patch(0).individuals
    first.remove()
    second.move_to(model.patch(1).cell)
    model.step()
    assert [patch.abundance["N"] for patch in model.patches] == [1, 4]
