"""A place where the species meet."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from mesa.discrete_space import FixedAgent

from propagule.agents.density import Density
from propagule.agents.individual import Individual
from propagule.agents.individuals import MOST_AGENTS, Individuals
from propagule.agents.population import Population
from propagule.agents.rules import apply_rule
from propagule.errors import RunError
from propagule.parts import kinds
from propagule.parts.values import Range
from propagule.recruitment.rule import ROUNDING

if TYPE_CHECKING:
    from propagule.agents.model import CommunityModel


class Patch(FixedAgent):
    """A Mesa agent. Subclass it for what arrays cannot hold, and give it as `patch_agent`.

    Attributes:
        id: Its node in the landscape's graph.
        index: Its place in every per-patch array.
        capacity: The adults that it has room for, or None.
        populations: Each species' `Population` here, by name.
        resources: The amount of each resource here, by name.
    """

    family: ClassVar[str] = "Patch"

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        kinds.register(Patch.family, cls.__name__, cls)

    def __init__(self, model: "CommunityModel", index: int) -> None:
        super().__init__(model)
        self._community = community = model._community
        self.index, capacities = index, community.landscape.capacities
        self.id: Hashable = community.landscape.ids[index]
        self.capacity = None if capacities is None else capacities.item(index)
        self.cell = model.space[self.id]
        kind = Individuals if community.individuals else Density
        self.populations: dict[str, Population] = {x.name: kind(self, x) for x in community.species}
        self.resources = {resource.name: 0.0 for resource in community.resources}

    @property
    def attributes(self) -> dict[str, Any]:
        """Its attributes in the landscape, such as depth."""
        return dict(self._community.landscape.graph.nodes[self.id])

    @property
    def abundance(self) -> dict[str, float]:
        """Each species' number here."""
        return {name: population.abundance for name, population in self.populations.items()}

    @property
    def individuals(self) -> list[Individual]:
        """Every individual here."""
        return [
            x
            for population in self.populations.values()
            for x in getattr(population, "members", ())
        ]

    def setup(self) -> None:
        """Called once, before any founders arrive. Set your own attributes here."""

    def update(self) -> None:
        """Called at the start of each discrete step, once the weather is known."""

    def expected_recruits(self) -> dict[str, float]:
        """Each species' recruits in this step, by the scenario's rule."""
        here = self.populations.values()
        own = {
            "settlers": [population.settlers for population in here],
            "adults": [population.adults for population in here],
            "survivors": [population.survivors for population in here],
        }
        shared = {"capacity": self.capacity, "space": self._space()}
        return dict(
            zip(self.populations, apply_rule(self._community, self.index, own, shared), strict=True)
        )

    def _space(self) -> float:
        if self.capacity is None:
            return 0.0
        return max(self.capacity - sum(x.survivors for x in self.populations.values()), 0.0)

    def _recruit(self) -> None:
        by_name = self.expected_recruits()
        recruits = [by_name.get(name, 0.0) for name in self.populations]
        if type(self) is not Patch and not all(map(Range(0).holds, recruits)):
            about = f"{type(self).__name__}.expected_recruits() gave {by_name} in patch {self.id!r}"
            raise RunError(f"{about}; each must be a finite number, 0 or more.")
        if self._community.fills_space and sum(recruits) > self._space() * ROUNDING:
            raise self._community.overfilled(self.index)
        if self._community.individuals:
            recruits = self._draw(recruits)
        for population, number in zip(self.populations.values(), recruits, strict=True):
            population.recruits = number
            if number:
                population._recruit(number)

    def _draw(self, expected: list[float]) -> list[float]:
        """Whole numbers of recruits."""
        if not self._community.fills_space:
            return [self.rng.poisson(x) if x < 2 * MOST_AGENTS else x for x in expected]
        vacancies, filled = self._space(), sum(expected)
        if not filled:
            return expected
        chances = np.array([*expected, 0]) / (
            filled if filled * ROUNDING >= vacancies else vacancies
        )
        drawn: list[float] = self.rng.multinomial(int(vacancies), chances).tolist()
        return drawn[:-1]
