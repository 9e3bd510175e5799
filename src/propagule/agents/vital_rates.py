"""A patch's per-capita rates in continuous time (Holt, Barfield and Gonzalez 2003, eq. 7)."""

from collections.abc import Sequence

import numpy as np

from propagule.agents.patch import Patch
from propagule.agents.rules import apply_rule


def update_rates(patch: Patch, numbers: Sequence[float]) -> list[float]:
    """Set each population's rates, given all `numbers`; return each resource's net rate."""
    community, here, amounts = patch._community, patch.index, list(patch.resources.values())
    renewal = [-resource.loss.at(here) for resource in community.resources]
    for index, resource in enumerate(community.resources):
        if resource.growth is not None and resource.carrying_capacity is not None:
            room = 1 - amounts[index] / resource.carrying_capacity.at(here)
            renewal[index] += resource.growth.at(here) * room
    added = [0.0] * len(numbers)
    if community.rule is not None:
        shared = {"resources": np.array(amounts), "capacity": patch.capacity}
        added = apply_rule(community, here, {"density": numbers}, shared)
    for species, population in zip(community.species, patch.populations.values(), strict=True):
        births, deaths = species.birth.at(here) + species.growth.at(here), species.death.at(here)
        crowding = [-rate.at(here) * numbers[other] for other, rate in species.crowding.items()]
        for effect in (*crowding, added[species.index]):
            births, deaths = births + max(effect, 0), deaths + max(-effect, 0)
        feeding, busy = species.feeding.items(), 1.0
        for food, (attack, handling_time, _) in feeding:
            busy += attack.at(here) * handling_time.at(here) * amounts[food]
        for food, (attack, _, conversion) in feeding:
            births += conversion.at(here) * attack.at(here) * amounts[food] / busy
            renewal[food] -= attack.at(here) * numbers[species.index] / busy
        population.birth_rate, population.death_rate = births, deaths
    return renewal
