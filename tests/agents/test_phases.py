import numpy as np
import pytest
from support import assert_mean, both_populations, flowing, one_species
from typing_extensions import override

import propagule as pg

INDIVIDUALS = {"population": "individuals"}
MOVING = pg.load("eddies").with_values(
    {"steps": 4, "landscape.length": 50, "species.*.movement": 0.3, **INDIVIDUALS}
)
NAMES = ("spawn", "settle", "die", "recruit", "move")


def run(scenario, values=None):
    return pg.run(scenario.with_values(values or {}), engine="agents", seed=1).abundance.values


def test_every_patch_does_each_phase_in_turn_and_extending_them_changes_nothing():
    calls = []

    class Logged(pg.Patch):
        def update(self):
            calls.append("update")

        def spawn(self):
            calls.append("spawn")
            super().spawn()

        def settle(self):
            calls.append("settle")
            pg.Patch.settle(self)

        def die(self):
            calls.append("die")
            super().die()

        def recruit(self):
            calls.append("recruit")
            super().recruit()

        def move(self):
            calls.append("move")
            super().move()

    assert np.array_equal(run(MOVING, {"patch_agent": Logged}), run(MOVING))
    assert calls == [name for name in ("update", *NAMES) for _ in range(10)] * 4


def test_what_a_phase_changes_reaches_the_next():
    class Lossy(pg.Patch):
        def spawn(self):
            super().spawn()
            self.populations["N"].larvae /= 2

        def settle(self):
            super().settle()
            self.populations["N"].settlers /= 4

        def die(self):
            super().die()
            self.populations["N"].kill(0.75)

    scenario = one_species(steps=1, initial=16, fecundity=3, mortality=0.5)
    assert run(scenario, {"patch_agent": Lossy})[0, -1].item() == 16 * 3 / 8 + 16 / 8


@both_populations
def test_the_space_that_a_patch_clears_is_filled(population):
    class Scoured(pg.Patch):
        def die(self):
            super().die()
            self.populations["A"].kill(1)

    scenario = pg.load("lottery").with_values({"steps": 1, "population": population})
    found = run(scenario, {"patch_agent": Scoured})
    assert found[0, 1].sum() == pytest.approx(scenario.landscape.capacities.sum())


@both_populations
def test_a_patch_decides_who_leaves(population):
    class Crowded(pg.Patch):
        @override
        def move(self):
            self.populations["N"].emigration = float(self.index == 0)

    keys = {
        "landscape": pg.Grid(columns=2, rows=1, boundary="absorbing"),
        "population": population,
        "patch_agent": Crowded,
    }
    scenario = one_species(steps=1, initial=[7, 3], fecundity=0, mortality=0, scenario=keys)
    assert list(run(scenario)[0, 1].ravel()) == [0, 10]


def test_larvae_of_a_patchs_own_making_have_no_parent():
    class Hatchery(pg.Patch):
        @override
        def spawn(self):
            self.populations["N"].larvae = 400

    class Stocked(pg.Individual):
        def inherit(self, parent):
            assert parent is None

    keys = {"patch_agent": Hatchery, **INDIVIDUALS}
    found = run(one_species(steps=20, fecundity=0, agent=Stocked, scenario=keys))
    assert_mean(found[0, 1:].ravel(), 400, wrong=440)


@pytest.mark.parametrize(
    ("number", "message"),
    [("larvae", "has -1 larvae"), ("settlers", "gave -1"), ("emigration", "is -1")],
)
def test_an_impossible_number_is_reported(number, message):
    class Careless(pg.Patch):
        def spoil(self):
            setattr(self.populations["N"], number, -1)

        def spawn(self):
            super().spawn()
            self.spoil()

        def settle(self):
            super().settle()
            self.spoil()

        def move(self):
            super().move()
            self.spoil()

    model = pg.CommunityModel(one_species(scenario={"patch_agent": Careless}), seed=1)
    with pytest.raises(pg.RunError, match=message):
        model.step()
    with pytest.raises(pg.RunError, match="cannot go on"):
        model.step_phase()


class Homing(pg.Individual):
    @override
    def move(self):
        self.move_to(self.model.patch(0).cell)

    def die(self):
        self.patch.remains = getattr(self.patch, "remains", 0) + 1
        super().die()


@pytest.mark.parametrize("continuous", [False, True])
def test_an_individual_chooses_where_to_go_and_sees_its_death(continuous):
    keys = {"landscape": pg.Patches(count=3), **INDIVIDUALS}
    fish = {"initial": 50, "moves_to": "anywhere", "agent": Homing, "scenario": keys}
    if continuous:
        scenario = flowing(duration=2, death=0.2, movement=20, **fish)
    else:
        scenario = one_species(steps=2, fecundity=0, mortality=0.2, movement=1, **fish)
    model = pg.CommunityModel(scenario, seed=1)
    while model.running:
        model.step()
    dead = sum(getattr(patch, "remains", 0) for patch in model.patches)
    assert dead > 0
    assert [patch.abundance["N"] for patch in model.patches] == [150 - dead, 0, 0]


def test_one_that_was_eaten_earlier_in_the_pass_does_nothing_more():
    class Cannibal(pg.Individual):
        def grow(self):
            assert self in self.patch.individuals
            self.patch.individuals[-1].remove()

    scenario = one_species(steps=1, fecundity=0, mortality=0, agent=Cannibal, scenario=INDIVIDUALS)
    assert run(scenario)[0, 1].item() == 5


def helper(self, reason="none"):
    raise AssertionError("the model took a helper for a phase")


@pytest.mark.parametrize("member", [helper, 0.5, property(helper)])
def test_a_subclass_may_use_a_phases_name_for_something_else(member, caplog):
    members = dict.fromkeys(NAMES, member)
    classes = {
        "patch_agent": type("OwnPatch", (pg.Patch,), members),
        "species.A.agent": type("OwnFish", (pg.Individual,), members),
    }
    plain = {"species.A.agent": type("PlainFish", (pg.Individual,), {})}
    assert np.array_equal(run(MOVING, classes), run(MOVING, plain))
    assert ("will not call OwnPatch.die()" in caplog.text) == (member is helper)


def test_so_may_an_instance_a_parent_class_or_a_mixin():
    class Nomad:
        move = "north"

    class Mortal(pg.Individual, Nomad):
        die = helper

    class Fish(Mortal):
        def die(self, reason):
            super().die(reason)

    class Reef(pg.Patch):
        def setup(self):
            vars(self).update(dict.fromkeys(NAMES, 0))

    plain = {"species.A.agent": type("PlainFish", (pg.Individual,), {})}
    own = {"species.A.agent": Fish, "patch_agent": Reef}
    assert np.array_equal(run(MOVING, own), run(MOVING, plain))
    assert Fish.move == "north"
