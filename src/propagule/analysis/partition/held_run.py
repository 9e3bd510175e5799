"""A scenario's long run with some rates and densities held at their means."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from propagule.analysis.partition.invasions import Group, LongRun
from propagule.analysis.partition.named_factors import lies_within, outermost
from propagule.arrays import Floats
from propagule.community import Community
from propagule.community.held import Held
from propagule.environment import ByPatch
from propagule.environment.environment import constant
from propagule.errors import ScenarioError, listing
from propagule.scenarios import Scenario

# With this many immigrants a held species counts as always present, though they do nothing.
_TOKEN_IMMIGRATION = 1e-200


def with_rates_held(scenario: Scenario, means: Mapping[str, float]) -> Scenario:
    """A copy in which the rates at these paths are numbers."""
    if not means:
        return scenario
    changes: dict[str, Any] = {path: means[path] for path in outermost(means)}
    if "disturbance" in changes:
        changes["disturbance"] = ByPatch(values=[means["disturbance"]] * scenario.landscape.size)
    correlations = []
    for correlation in scenario.correlations:
        left = [
            path for path in correlation.between if not (path in means or lies_within(path, means))
        ]
        if len(left) > 1:
            correlations.append(correlation.model_copy(update={"between": tuple(left)}))
    try:
        return scenario.with_values(changes | {"correlations": correlations})
    except ScenarioError as error:
        raise ScenarioError(
            f"{listing(changes)} cannot be held, since {error}", path="by"
        ) from None


class HeldLongRun(LongRun):
    """A long run in which some rows of the state stay where they are `held`."""

    def __init__(self, scenario: Scenario, held: Mapping[int, Floats], speed: float) -> None:
        super().__init__(scenario)
        self._held = Held(held, speed)
        self._held_species = Group(
            species.index for species in self.model.species if species.rows.start in held
        )
        self.immigrants |= self._held_species

    def community(self, closed: Collection[int] = (), to_vary: Collection[str] = ()) -> Community:
        community = super().community(closed, to_vary)
        community.held = self._held
        for index in self._held_species:
            species = community.species[index]
            if species.immigration.is_always(0):
                token = constant(_TOKEN_IMMIGRATION)
                community.species[index] = replace(species, immigration=token)
        return community
