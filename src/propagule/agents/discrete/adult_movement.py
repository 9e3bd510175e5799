"""One species' adults move between patches, all at once."""

from typing import cast

import numpy as np

from propagule.agents.populations.individual_based import IndividualBased, is_alive
from propagule.agents.populations.population import Population
from propagule.errors import RunError


def move_adults(everywhere: list[Population]) -> None:
    """Each population's `emigration` leaves for its species' destinations."""
    any_leave = any(population.emigration for population in everywhere)
    if everywhere[0].rates.movement.is_always(0) and not any_leave:
        return
    for population in everywhere:
        if not 0 <= population.emigration <= 1:
            raise RunError(
                f"the emigration of {population.name!r} is {population.emigration!r} in patch "
                f"{population.patch.id!r}; it must be a share from 0 to 1."
            )
    if isinstance(everywhere[0], IndividualBased):
        _move_individuals(cast("list[IndividualBased]", everywhere))
    else:
        _move_densities(everywhere)


def _move_individuals(everywhere: list[IndividualBased]) -> None:
    # All are chosen first, so that none moves twice.
    emigrants = [population.draw_emigrants() for population in everywhere]
    for population, leaving in zip(everywhere, emigrants, strict=True):
        for individual in leaving:
            if is_alive(individual):
                population.let_move(individual)


def _move_densities(everywhere: list[Population]) -> None:
    stages, destinations = everywhere[0].rates.stages, everywhere[0].destinations
    emigration = np.array([population.emigration for population in everywhere])
    for index, stage in enumerate(stages):
        if stage.dormant:
            continue
        before = np.array([population.by_stage()[index] for population in everywhere])
        movers = before * emigration
        after = before - movers + destinations.carry(movers)
        for population, number in zip(everywhere, after.tolist(), strict=True):
            population.by_stage()[index] = number
