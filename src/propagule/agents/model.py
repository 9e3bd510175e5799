"""A scenario as a Mesa model."""

from collections.abc import Hashable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from propagule.agents.dynamics import Dynamics
from propagule.agents.events import Events
from propagule.agents.integration import Integration
from propagule.agents.mesa_versions import Model, network_space
from propagule.agents.patch import Patch
from propagule.agents.steps import PHASES, Steps
from propagule.agents.voyage import Voyage
from propagule.agents.ways import Anywhere, Neighbours
from propagule.arrays import Floats
from propagule.community import Community
from propagule.community.calendar import SAME_MOMENT
from propagule.environment.rates import PER_REPLICATE
from propagule.errors import RunError, ScenarioError, suggestion
from propagule.files import PathLike
from propagule.parts.values import whole_number
from propagule.scenarios import Scenario, load
from propagule.streams.keys import chosen_seed, key_of


class CommunityModel(Model):
    """One replicate of a scenario, as a `mesa.Model` of `Patch` and `Individual` agents.

    Args:
        scenario: A scenario, a bundled name or a TOML file.
        seed: With the same one, `pg.run(..., engine="agents")` gives the same numbers.
        replicate: Which of that seed's replicates this is.

    Attributes:
        now: The time that the model has reached.
        phase: The phase of a discrete step that ended last.
        patches: The patches, in the landscape's order.
        space: Mesa's network space, with a cell for each patch.
        running: False once the scenario has reached its end.
    """

    def __init__(
        self, scenario: Scenario | PathLike, *, seed: int | None = None, replicate: int = 0
    ) -> None:
        self.seed, self.replicate = chosen_seed(seed), whole_number(replicate, "replicate", 0)
        super().__init__(key_of(self.seed, self.replicate, "agents"))
        self._community = community = Community(load(scenario))
        community.environment.start(self.seed, self.replicate)
        community.environment.update(PER_REPLICATE)
        discrete = community.scenario.time == "discrete"
        self.now: float = 0
        self.phase = PHASES[-1]
        self.space = network_space(community.landscape, self.random)
        kind: Any = community.scenario.patch_agent or Patch
        self.patches: list[Patch] = [kind(self, index) for index in range(community.landscape.size)]
        self._by_id = {patch.id: patch for patch in self.patches}
        self._voyages: dict[str, Voyage] = {}
        self._left: Floats | None = None
        self._phases: Iterator[str] = iter(())
        self._dynamics: Dynamics = (
            Steps if discrete else Events if community.individuals else Integration
        )(self)
        for patch in self.patches:
            patch.setup()
        self._populate(community.initial())
        self._dynamics.begin(np.zeros(len(community.species)))

    @property
    def total(self) -> dict[str, float]:
        """Each species' number over all patches."""
        names = (species.name for species in self._community.species)
        return {x: sum(patch.populations[x].abundance for patch in self.patches) for x in names}

    def patch(self, id: Hashable) -> Patch:
        """The patch with this id in the landscape's graph."""
        if id not in self._by_id:
            raise ScenarioError(f"there is no patch {id!r}. {suggestion(id, self._by_id)}")
        return self._by_id[id]

    def step(self) -> None:
        """Do one step, or the rest of it; in continuous time, go on by `record_every`."""
        while self.step_phase() != PHASES[-1]:
            pass

    def step_phase(self) -> str:
        """Do the next phase of a discrete step, and return its name.

        The phases are environment, spawn, disperse, die, recruit and move. Continuous time has
        none, so there this does a whole step.
        """
        scenario = self._community.scenario
        if self.phase == PHASES[-1] and self.now * SAME_MOMENT >= scenario.end:
            key = "steps" if scenario.time == "discrete" else "duration"
            raise RunError(f"the scenario ends at {scenario.end:g}; give it more {key} to go on.")
        if scenario.time == "continuous":
            following = (
                self.now * SAME_MOMENT // scenario.record_every + 1
            ) * scenario.record_every
            for _ in self._advance(min(following, scenario.end)):
                pass
            return self.phase
        if self.phase == PHASES[-1]:
            self._phases = self._advance(self.now + 1)
        return next(self._phases)

    def _advance(self, until: float) -> Iterator[str]:
        if self._left is not None and not np.array_equal(self._left, self._census()):
            # The user has added or removed some, so the step or events in progress are void.
            self._dynamics.begin(self._dynamics.integral)
        self._left = None
        for phase in self._dynamics.advance(until):
            self.phase = phase or self.phase
            self.running = self.now * SAME_MOMENT < self._community.scenario.end
            yield phase
        if self._community.scenario.time == "continuous":
            self._left = self._census()

    def _census(self) -> Floats:
        """The state, with a row for each stage and resource."""
        columns = [
            [n for x in patch.populations.values() for n in x.by_stage()]
            + [*patch.resources.values()]
            for patch in self.patches
        ]
        return np.array(columns, dtype=np.float64).T

    def _populate(self, state: Floats) -> None:
        """Add the numbers in a state to the patches."""
        for patch, column in zip(self.patches, state.T.tolist(), strict=True):
            for species in self._community.species:
                for stage, number in enumerate(column[species.rows]):
                    patch.populations[species.name]._add(stage, number)
            patch.resources = {x.name: column[x.row] for x in self._community.resources}

    @cached_property
    def _ways(self) -> dict[str, Neighbours | Anywhere]:
        return {"neighbours": Neighbours(self._community), "anywhere": Anywhere(self._community)}
