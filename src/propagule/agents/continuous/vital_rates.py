"""A patch's per-capita rates in continuous time (Holt, Barfield and Gonzalez 2003, eq. 7)."""

from collections.abc import Sequence

import numpy as np

from propagule.agents.patch import Patch
from propagule.agents.rules import apply_rule
from propagule.community.community import Community, ResourceRates
from propagule.community.species_rates import SpeciesRates


def update_rates(community: Community, patch: Patch, numbers: Sequence[float]) -> list[float]:
    """Set each population's rates, given all `numbers`; return each resource's net rate."""
    here, amounts = patch.index, list(patch.resources.values())
    renewal = [
        _renewal(resource, here, amount)
        for resource, amount in zip(community.resources, amounts, strict=True)
    ]
    by_rule = _growth_by_rule(community, patch, numbers)
    for species, population in zip(community.species, patch.populations.values(), strict=True):
        births, deaths = species.birth.at(here) + species.growth.at(here), species.death.at(here)
        crowding = [-rate.at(here) * numbers[other] for other, rate in species.crowding.items()]
        for effect in (*crowding, by_rule[species.index]):
            births, deaths = births + max(effect, 0), deaths + max(-effect, 0)
        saturation = _saturation(species, here, amounts)
        for food, (attack, _, conversion) in species.feeding.items():
            births += conversion.at(here) * attack.at(here) * amounts[food] / saturation
            renewal[food] -= attack.at(here) * numbers[species.index] / saturation
        population.birth_rate, population.death_rate = births, deaths
    return renewal


def _renewal(resource: ResourceRates, here: int, amount: float) -> float:
    """A resource's per-capita rate where nothing eats it."""
    rate = -resource.loss.at(here)
    if resource.growth is not None and resource.carrying_capacity is not None:
        room = 1 - amount / resource.carrying_capacity.at(here)
        rate += resource.growth.at(here) * room
    return rate


def _growth_by_rule(community: Community, patch: Patch, numbers: Sequence[float]) -> list[float]:
    if community.rule is None:
        return [0.0] * len(numbers)
    shared = {
        "resources": np.array(list(patch.resources.values())),
        "capacity": patch.capacity,
    }
    return apply_rule(community, patch.index, {"density": numbers}, shared)


def _saturation(species: SpeciesRates, here: int, amounts: list[float]) -> float:
    """The denominator of Holling's type II response, over all of a species' foods."""
    saturation = 1.0
    for food, (attack, handling_time, _) in species.feeding.items():
        saturation += attack.at(here) * handling_time.at(here) * amounts[food]
    return saturation
