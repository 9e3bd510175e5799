"""Where a rule shares out `space`, survivors grow only as far as their patch has room."""

from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from random import Random
from typing import Any

from propagule.agents.discrete.recruitment import Habitat
from propagule.agents.populations.density_based import DensityBased
from propagule.community import Community


def growth_within_capacity(patch: Habitat, community: Community) -> AbstractContextManager[None]:
    """Inside, a patch's populations die and grow. Growth that does not fit is then undone."""
    if not community.limits_growth or patch.capacity is None:
        return nullcontext()
    return _growth_within(patch.capacity, patch.populations.values(), patch.model.random)


@contextmanager
def _growth_within(capacity: float, populations: Collection[Any], rng: Random) -> Iterator[None]:
    individuals = not any(isinstance(population, DensityBased) for population in populations)
    before = {
        population: (population.members if individuals else population.numbers).copy()
        for population in populations
    }
    yield
    excess = sum(population.room() for population in populations) - capacity
    if excess > 0 and individuals:
        _hold_back_individuals(before, excess, rng)
    elif excess > 0:
        _hold_back_densities(before, excess)
    for population in populations:
        population.survivors = population.active()


def _hold_back_individuals(
    stages_before: dict[Any, dict[Any, int]], excess: float, rng: Random
) -> None:
    grown = []
    for population, members in stages_before.items():
        rooms = population.rates.rooms
        for individual, origin in members.items():
            if individual in population.members:
                target = population.members[individual]
                if rooms[target] > rooms[origin]:
                    grown.append((population, origin, target, individual))
    rng.shuffle(grown)
    while excess > 0 and grown:
        population, origin, target, individual = grown.pop()
        individual.stage = population.stages[origin]
        population.germinated -= population.rates.germinates(origin, target)
        excess -= population.rates.rooms[target] - population.rates.rooms[origin]


def _hold_back_densities(numbers_before: dict[DensityBased, list[float]], excess: float) -> None:
    grown, room_taken = [], 0.0
    for population, numbers in numbers_before.items():
        rooms = population.rates.rooms
        for origin, shares in enumerate(population.becomes):
            for target, share in shares.items():
                if rooms[target] > rooms[origin]:
                    number = numbers[origin] * population.survival[origin] * share
                    grown.append((population, origin, target, number))
                    room_taken += number * (rooms[target] - rooms[origin])
    held_back = excess / room_taken if excess < room_taken else 1.0
    for population, origin, target, number in grown:
        staying = held_back * number
        population.numbers[target] = max(population.numbers[target] - staying, 0.0)
        population.numbers[origin] += staying
        if population.rates.germinates(origin, target):
            population.germinated = max(population.germinated - staying, 0.0)
