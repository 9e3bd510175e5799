"""A scenario as the long run sees it: densities, no end, and nobody who arrives late."""

import math
from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from propagule.analysis.invasion.connections import Connections
from propagule.arrays import Floats
from propagule.community import Community
from propagule.community.timing import timing_of
from propagule.dispersal.well_mixed import pool_shares
from propagule.environment import Signal, Trend
from propagule.environment.environment import constant
from propagule.environment.rates import CONSTANT, PER_REPLICATE
from propagule.errors import ScenarioError, listing, suggestion
from propagule.parts.part import parts_of
from propagule.parts.values import is_list, shown
from propagule.scenarios import Scenario
from propagule.scenarios.scenario import agent_classes

# Some of a scenario's species, by index.
Group = frozenset[int]
# The moments at which an environment that varies is sampled, for a first idea of its rates.
_SAMPLES = 5
_MOST_LISTED = 6


class LongRun:
    """What every analysis of invasion starts from.

    Attributes:
        immigrants: The species that arrive from outside, and so are never absent.
        random: Whether runs meet different years, or eddies.
        lasting: Whether replicates draw different landscapes, which then last.
        varies: Whether anything in the environment changes through time.
        timing: Its periods and its memory.
        shares: Each patch's share of a population that is spread evenly.
        notes: Sentences on how the scenario was read.
        model: A community to read the structure from, which nobody runs.
    """

    def __init__(self, scenario: Scenario) -> None:
        _check_stationary(scenario)
        self.given, self.names = scenario, [species.name for species in scenario.species]
        ageless = {"population": "densities", "population_limit": None, "burn_in": 0}
        self.scenario = scenario.with_values(
            ageless | {"species.*.introduced": 0, "species.*.initial": 0}
        )
        self.model = model = Community(self.scenario)
        environment, self.timing = model.environment, timing_of(model)
        self.everyone = Group(range(len(self.names)))
        self.immigrants = Group(
            species.index for species in model.species if not species.immigration.is_always(0)
        )
        self.random = self.timing.memory > 0
        self.lasting = bool(environment.calls[PER_REPLICATE]) or self.timing.memory == math.inf
        self.varies = self.random or self.timing.period != 0
        self.shares = pool_shares(scenario.landscape)
        self.notes = list(self._notes())
        self._connections: dict[int, Connections] = {}

    def community(self, closed: Collection[int] = ()) -> Community:
        """A new community, in which the `closed` species have no immigrants."""
        community = Community(self.scenario)
        for index in closed:
            community.species[index] = replace(community.species[index], immigration=constant(0.0))
        return community

    def connections(self, species: int) -> Connections:
        """Which patches a species can get between."""
        if species not in self._connections:
            self._connections[species] = Connections(self.model, self.model.species[species])
        return self._connections[species]

    def empty_state(self) -> Floats:
        """No species, and the resources near where they would then settle.

        Only a resource that nothing renews starts at its `initial`, which is then a parameter.
        """
        state = self.model.initial()
        for resource in self.model.resources:
            if resource.carrying_capacity is not None:
                constant_capacity = resource.carrying_capacity.variation == CONSTANT
                state[resource.row] = resource.carrying_capacity.values if constant_capacity else 1
            elif not resource.supply.is_always(0):
                steady = resource.supply.variation == resource.loss.variation == CONSTANT
                steady = steady and bool(resource.loss.values.all())
                state[resource.row] = resource.supply.values / resource.loss.values if steady else 1
        return state

    def sample_times(self, time_scale: float) -> Floats:
        """A few moments from time 0 on, spread over the longest cycle."""
        samples = _SAMPLES if self.varies else 1
        span = max(self.timing.longest_cycle, 0 if not self.random else samples * time_scale)
        return np.arange(samples) * span / samples

    def chosen(self, species: str | Iterable[str] | None) -> list[int]:
        """The indices of the species that a user named; by default all."""
        if species is None:
            return sorted(self.everyone)
        names = [species] if isinstance(species, str) else species
        if not (is_list(names) and len(names := list(names))):
            about = f"{shown(species)} is not a name or a list of names."
            raise ScenarioError(about, path="species")
        for name in names:
            if name not in self.names:
                about = f"there is no species {name!r}. {suggestion(name, self.names)}"
                raise ScenarioError(about, path="species")
        return [self.names.index(name) for name in dict.fromkeys(names)]

    def named(self, group: Iterable[int]) -> tuple[str, ...]:
        """A group's names, in the scenario's order."""
        return tuple(self.names[index] for index in sorted(group))

    def listed(self, group: Iterable[int], last: str = "and") -> str:
        """A group as a sentence names it: "A, B and C"."""
        names = self.named(group)
        if len(names) > _MOST_LISTED:
            return f"{len(names)} species"
        return f" {last} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))

    def duration(self, time: float) -> str:
        """A time as a sentence gives it, to two digits."""
        unit = "steps" if self.scenario.time == "discrete" else "units of time"
        return f"{float(f'{time:.2g}'):,.12g} {unit}"

    def _notes(self) -> Iterable[str]:
        if self.given.population == "individuals":
            yield "Individuals are treated as densities, so demographic chance is left out."
        if self.immigrants:
            yield (
                f"Immigration keeps {listing(self.named(self.immigrants))} present at all times; "
                "a species' own rate is measured without its own immigrants."
            )
        if any(species.introduced for species in self.given.species):
            yield "Times of introduction play no part in the long run."
        orders = {getattr(part, "order", "") for _, part in parts_of(self.given)}
        if "replay" in orders and self.timing.period != 0:
            yield "Records that are replayed start over when they end."


def _check_stationary(scenario: Scenario) -> None:
    if hooks := agent_classes(scenario):
        raise ScenarioError(
            f"invasion is measured on densities, which cannot do what the agent class "
            f"{listing(hooks)} does. Remove `agent` and `patch_agent` to analyse the rest, or run "
            "the agents with one species rare and use pg.extinction."
        )
    for path, part in parts_of(scenario):
        if isinstance(part, Trend) and (isinstance(part.slope, Signal) or np.any(part.slope)):
            raise ScenarioError(
                "a trend has no long run. Replace it with the value at the time of interest, or "
                "sweep over such values.",
                path=path,
            )
