"""A population of agents."""

import operator
from collections import defaultdict
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, NamedTuple

from propagule.agents.discrete.own_dispersal import Brood, broods_of
from propagule.agents.individual import Individual
from propagule.agents.overriding import phase_method
from propagule.agents.populations.population import Population
from propagule.community.species_rates import SpeciesRates
from propagule.environment.rates import ADULTS
from propagule.errors import RunError
from propagule.parts.values import Range

if TYPE_CHECKING:
    from propagule.agents.patch import Patch

# Each agent takes about a kilobyte.
MOST_AGENTS = 5_000_000
NOT_NEGATIVE, CHANCE = Range(0), Range(0, 1)


class Spawners(NamedTuple):
    """Those that spawn in one brood, and the larvae of each."""

    parents: list[Individual]
    larvae: list[float]


class IndividualBased(Population):
    """The individuals of one species in one patch.

    Attributes:
        members: Each individual's stage, in order of arrival. A plain dict, since an AgentSet in
            every patch would add its weak references to the cost of each birth and death.
        agent_class: `Individual`, or the species' subclass of it.
        let_die, let_move: That class's `die` and `move`, to be called with a member.
    """

    patch: "Patch"

    def __init__(self, patch: "Patch", species: SpeciesRates) -> None:
        super().__init__(patch, species)
        self.members: dict[Individual, int] = {}
        agent_class: Any = species.given.agent or Individual
        self.agent_class = agent_class
        self.let_die = phase_method(agent_class, Individual, "die")
        self.let_move = phase_method(agent_class, Individual, "move")
        self._spawners: dict[Brood, Spawners] = {}
        self._number_asked = 0

    @property
    def abundance(self) -> float:
        return len(self.members)

    def by_stage(self) -> list[float]:
        if len(self.stages) == 1:
            return [len(self.members)]
        numbers = [0.0] * len(self.stages)
        for stage in self.members.values():
            numbers[stage] += 1
        return numbers

    def kill(self, share: float) -> None:
        chance, before = self._checked_share(share), len(self.members)
        for individual in list(self.members):
            if self.model.random.random() < chance and is_alive(individual):
                self.let_die(individual)
        self.deaths += before - len(self.members)

    def add_founders(self, stage: int, number: float) -> None:
        self.require_room(number)
        for _ in range(int(number)):
            self.create(self.model.now, self.patch.id, None, stage)

    def prepare_adults(self) -> None:
        if any(self.wakes):
            dormant = self._dormant()
            for individual, stage in self.members.items():
                self.change_stage(individual, self.wakes[stage])
            self._count_germinated(dormant)
        self.adults = self.active()
        if self.rates.stage_variation >= ADULTS:
            # Their fecundity may depend on this count, so they are asked only as they spawn.
            self._number_asked = -1
        elif self.agent_class is not Individual:
            self._ask_spawners()

    def die(self) -> None:
        uniform, members = self.model.random.random, list(self.members)
        grows = self.overrides("grow") or any(self.becomes)
        dormant = self._dormant() if grows else {}
        for individual, survival in zip(members, self._survival_chances(), strict=True):
            if (fate := uniform()) >= survival:
                if is_alive(individual):
                    # The highest draws are the catch, so that it needs none of its own.
                    caught = fate >= 1 - self.harvest[self.members.get(individual, 0)]
                    self.let_die(individual)
                    self.catch += caught and not is_alive(individual)
            elif grows and is_alive(individual):
                individual.grow()
        self._count_germinated(dormant)
        self.deaths += len(members) - len(self.members)
        self.survivors = self.active()

    def recruit(self, number: float) -> None:
        self.require_room(number)
        rng, here, born = self.model.random, self.patch.index, self.model.now + 1
        immigrant_share = self.rates.immigration.at(here) / (self.settlers or 1)
        for origin in self.arrivals.origins(here, int(number), rng):
            if origin is None or (immigrant_share and rng.random() < immigrant_share):
                self.create(born, None, None)
                continue
            brood, source = origin
            natal_patch, parent = self.model.patches[source], None
            if self.agent_class is not Individual:
                parent = natal_patch.populations[self.name].draw_parent(brood)
            self.create(born, natal_patch.id, parent)

    def draw_parent(self, brood: Brood) -> Individual | None:
        """One of this step's spawners, in proportion to its larvae."""
        spawners = self._spawners.get(brood)
        if spawners is None or not any(spawners.larvae):
            return None  # The patch released larvae of its own making.
        parent: Individual = self.model.random.choices(spawners.parents, spawners.larvae)[0]
        return parent

    def draw_emigrants(self) -> list[Individual]:
        """The members that leave in this step."""
        uniform, stages = self.model.random.random, self.rates.stages
        return [
            individual
            for individual, stage in self.members.items()
            if not stages[stage].dormant and uniform() < self.emigration
        ]

    def change_stage(self, individual: Individual, chances: dict[int, float]) -> None:
        """It enters each of these stages with its chance, or else stays in its own."""
        remaining = self.model.random.random()
        for stage, chance in chances.items():
            remaining -= chance
            if remaining < 0:
                individual.stage = self.stages[stage]
                return

    def create(
        self, born: float, natal_patch: Hashable | None, parent: Individual | None, stage: int = 0
    ) -> None:
        """Add one member."""
        self.agent_class(self, stage, born, natal_patch).inherit(parent)

    def require_room(self, number: float) -> None:
        """Stop before so many more agents would exhaust the memory."""
        if len(self.model.agents) + number > MOST_AGENTS:
            raise RunError(
                f"{self.name!r} overflowed at time {self.model.now:g}: the agent engine holds at "
                f"most {MOST_AGENTS:,} individuals. Use the fast path, or densities."
            )

    def ask(self, method: str, allowed: Range) -> list[float]:
        """Every member's answer to one of its methods, checked if a user wrote that."""
        answers = list(map(getattr(self.agent_class, method), list(self.members)))
        if self.overrides(method):
            for answer in answers:
                if answer is None or not allowed.holds(answer):
                    raise RunError(
                        f"{self.agent_class.__name__}.{method}() gave {answer!r} at time "
                        f"{self.model.now:g} in patch {self.patch.id!r}; it must give {allowed}."
                    )
        return answers

    def overrides(self, method: str) -> bool:
        """Whether the members have their own version of a method of `Individual`."""
        return getattr(self.agent_class, method) is not getattr(Individual, method)

    def _dormant(self) -> dict[Individual, int]:
        """The dormant members, with their stages."""
        members, stages = self.members if self.rates.has_dormancy else {}, self.rates.stages
        return {individual: stage for individual, stage in members.items() if stages[stage].dormant}

    def _count_germinated(self, dormant_before: dict[Individual, int]) -> None:
        for individual, origin in dormant_before.items():
            self.germinated += self.rates.germinates(origin, self.members.get(individual, origin))

    def _survival_chances(self) -> list[float]:
        if self.agent_class is Individual:
            return [self.survival[stage] for stage in self.members.values()]
        return self.ask("survival", CHANCE)

    def _larvae_by_brood(self) -> dict[Brood, float]:
        if self.agent_class is Individual:
            return {self.spawning: sum(map(operator.mul, self.fecundity, self.by_stage()))}
        if len(self.members) != self._number_asked:
            self._ask_spawners()
        return {brood: sum(spawners.larvae) for brood, spawners in self._spawners.items()}

    def _ask_spawners(self) -> None:
        members = list(self.members)
        self._spawners = defaultdict(_no_spawners)
        for individual, larvae in zip(members, self.ask("larvae", NOT_NEGATIVE), strict=True):
            window: Any = individual.spawning and tuple(individual.spawning)
            for brood, share in broods_of(individual, window):
                self._spawners[brood].parents.append(individual)
                self._spawners[brood].larvae.append(larvae * share)
        self._number_asked = len(self.members)


def _no_spawners() -> Spawners:
    return Spawners([], [])


def is_alive(individual: Individual) -> bool:
    """False once it has left the model, as when another removed it earlier in the same pass."""
    return individual.cell is not None
