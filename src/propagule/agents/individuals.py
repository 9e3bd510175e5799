"""A population of agents."""

import operator
from collections import defaultdict
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

from propagule.agents.individual import Individual
from propagule.agents.population import Population
from propagule.community.species_rates import SpeciesRates
from propagule.dispersal.dispersal import Window
from propagule.errors import RunError
from propagule.parts.values import Range

if TYPE_CHECKING:
    from propagule.agents.patch import Patch

# Each agent takes about a kilobyte.
MOST_AGENTS = 5_000_000


class Individuals(Population):
    """The individuals of one species in one patch."""

    def __init__(self, patch: "Patch", species: SpeciesRates) -> None:
        super().__init__(patch, species)
        # A dict, for its order and its quick removal.
        self.members: dict[Individual, None] = {}
        self._kind: Any = species.given.agent or Individual
        self._spawners: dict[Window | None, tuple[list[Individual], list[float]]] = {}

    @property
    def abundance(self) -> float:
        return len(self.members)

    def by_stage(self) -> list[float]:
        if len(self.stages) == 1:
            return [len(self.members)]
        numbers = [0.0] * len(self.stages)
        for individual in self.members:
            numbers[individual._stage] += 1
        return numbers

    def _create(
        self, born: float, natal_patch: Hashable | None, parent: Individual | None, stage: int = 0
    ) -> None:
        self._kind(self, stage, born, natal_patch).inherit(parent)

    def _asked(self, method: str, allowed: Range) -> list[float]:
        """Every member's answer to one of its methods, checked if a user wrote that."""
        answers = list(map(getattr(self._kind, method), list(self.members)))
        if self._overrides(method):
            for answer in answers:
                if answer is None or not allowed.holds(answer):
                    raise RunError(
                        f"{self._kind.__name__}.{method}() gave {answer!r} at time "
                        f"{self.model.now:g} in patch {self.patch.id!r}; it must give {allowed}."
                    )
        return answers

    def _overrides(self, method: str) -> bool:
        return getattr(self._kind, method) is not getattr(Individual, method)

    def _make_room(self, number: float) -> None:
        if len(self.model.agents) + number > MOST_AGENTS:
            raise RunError(
                f"{self.name!r} overflowed at time {self.model.now:g}: the agent engine holds at "
                f"most {MOST_AGENTS:,} individuals. Use the fast path, or densities."
            )

    def _add(self, stage: int, number: float) -> None:
        self._make_room(number)
        for _ in range(int(number)):
            self._create(self.model.now, self.patch.id, None, stage)

    def _wake(self) -> None:
        for individual in self.members if any(self.wakes) else ():
            individual._pass_on(self.wakes[individual._stage])

    def _spawn(self) -> dict[Window | None, float]:
        if self._kind is Individual:
            return {self.spawning: sum(map(operator.mul, self.fecundity, self.by_stage()))}
        members, clutches = list(self.members), self._asked("larvae", _NOT_NEGATIVE)
        self._spawners = defaultdict(lambda: ([], []))
        for individual, clutch in zip(members, clutches, strict=True):
            window: Any = individual.spawning and tuple(individual.spawning)
            self._spawners[window][0].append(individual)
            self._spawners[window][1].append(clutch)
        return {window: sum(clutches) for window, (_, clutches) in self._spawners.items()}

    def _die(self) -> None:
        luck, members = self.model.random.random, list(self.members)
        grows = self._overrides("grow") or any(self.becomes)
        for individual, survival in zip(members, self._asked("survival", _CHANCE), strict=True):
            if luck() >= survival:
                individual.remove()
            elif grows:
                individual.grow()
        self.deaths += len(members) - len(self.members)

    def _recruit(self, number: float) -> None:
        self._make_room(number)
        model, born = self.model, self.model.now + 1
        immigrants = self._species.immigration.at(self.patch.index) / (self.settlers or 1)
        for origin in model._voyages[self.name].origins(
            self.patch.index, int(number), model.random
        ):
            if origin is None or (immigrants and model.random.random() < immigrants):
                self._create(born, None, None)
                continue
            natal, parent = model.patches[origin[1]], None
            if self._kind is not Individual:
                parent = model.random.choices(*natal.populations[self.name]._spawners[origin[0]])[0]
            self._create(born, natal.id, parent)

    def _suffer(self, severity: float) -> None:
        for individual in list(self.members):
            if self.model.random.random() < severity:
                individual.remove()
                self.deaths += 1

    def _send_away(self, individual: Individual) -> None:
        ways = self.model._ways[self._species.given.moves_to]
        individual.move_to(self.model.patches[ways.draw(self.patch.index, self.model.random)].cell)

    @staticmethod
    def _move(everywhere: list[Any]) -> None:
        species, luck = everywhere[0]._species, everywhere[0].model.random.random
        leavers = [
            (population, individual)
            for population in everywhere
            for individual in population.members
            if not species.stages[individual._stage].dormant
            and luck() < species.movement.at(population.patch.index)
        ]
        for population, individual in leavers:
            population._send_away(individual)


_NOT_NEGATIVE, _CHANCE = Range(0), Range(0, 1)
