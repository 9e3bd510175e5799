"""A scenario as the long run sees it: densities, no end, and nobody who arrives late."""

import copy
import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Self

import numpy as np

from propagule.analysis.invasion.structure.connections import Connections
from propagule.analysis.invasion.structure.final_dispersal import final_dispersal
from propagule.analysis.invasion.structure.food_chains import needs_of
from propagule.arrays import Floats
from propagule.community import Community
from propagule.community.timing import timing_of
from propagule.compiled.calls import Program
from propagule.dispersal.well_mixed import pool_shares
from propagule.dispersal.yearly import YearlyMatrices
from propagule.environment import Field, Series, Signal, Trend
from propagule.environment.environment import constant
from propagule.environment.rates import PER_REPLICATE, CurrentRate
from propagule.errors import RunError, ScenarioError, listing, suggestion
from propagule.parts.part import Part, parts_of
from propagule.parts.values import is_list, shown
from propagule.scenarios import Scenario
from propagule.scenarios.rarity import AS_THEY_ARE, Rarity
from propagule.scenarios.scenario import agent_classes

# Some of a scenario's species, by index.
Group = frozenset[int]
# The moments at which an environment that varies is sampled, for a first idea of its rates.
_SAMPLES = 5
_MOST_LISTED = 6
# The share of its carrying capacity at which a resource starts if it loses more than it grows.
_FAILING_RESOURCE = 1e-9


class LongRun:
    """What every analysis of invasion starts from.

    Attributes:
        immigrants: The species that arrive from outside, and so are never absent.
        needs: For each predator that cannot live without prey, those that it eats.
        random: Whether runs meet different years, or eddies.
        lasting: Whether replicates draw different landscapes, which then last.
        varies: Whether anything in the environment changes through time.
        timing: Its periods and its memory.
        shares: Each patch's share of a population that is spread evenly.
        notes: Sentences on how the scenario was read.
        has_users_rules: Whether any rule is not built in, and so may do anything near 0.
        levels: By species, the level at which its rules read it when rare; see `rarity`.
        model: A community to read the structure from, which nobody runs.
    """

    def __init__(self, scenario: Scenario) -> None:
        _check_stationary(scenario)
        self.given, self.names = scenario, [species.name for species in scenario.species]
        ageless = {"population": "densities", "population_limit": None, "burn_in": 0}
        ageless |= {"species.*.introduced": 0, "species.*.initial": 0}
        as_given = scenario.population == "densities" and scenario.population_limit is None
        as_given &= not (scenario.burn_in or any(each.introduced for each in scenario.species))
        self.scenario = scenario if as_given else scenario.with_values(ageless)
        self.model = model = Community(self.scenario)
        finals = {species.index: final_dispersal(species.dispersal) for species in model.species}
        self._final_dispersal = {index: final for index, final in finals.items() if final}
        self._with_final_dispersal(model)
        environment, self.timing = model.environment, timing_of(model)
        self.everyone = Group(range(len(self.names)))
        self.immigrants = Group(
            species.index for species in model.species if not species.immigration.is_always(0)
        )
        self.needs = needs_of(model)
        self.random = self.timing.memory > 0
        self.lasting = bool(environment.calls[PER_REPLICATE]) or self.timing.memory == math.inf
        self.varies = self.random or self.timing.period != 0
        self.shares = pool_shares(scenario.landscape)
        self.notes = list(self._notes())
        self._connections: dict[int, Connections] = {}
        self.has_users_rules = bool(model.users_rate_rules) or model.has_users_rule
        self.levels: Mapping[int, float] = {}
        if model.users_rate_rules and _fails_at_zero(Community(self.scenario)):
            self.levels = {rule.species: AS_THEY_ARE for rule in model.users_rate_rules}

    def at_levels(self, levels: Mapping[int, float]) -> Self:
        """The same, but with these levels for some species."""
        other = copy.copy(self)
        other.levels = {**self.levels, **levels}
        return other

    def community(self, closed: Collection[int] = (), to_vary: Collection[str] = ()) -> Community:
        """A new community, in which the `closed` species have no immigrants."""
        rarity = Rarity(len(self.names), self.levels)
        community = self._with_final_dispersal(Community(self.scenario, to_vary, rarity=rarity))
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
        state[: self.model.first_rows[-1]] = 0
        for resource in self.model.resources:
            supply, loss = _typical(resource.supply), _typical(resource.loss)
            if resource.growth is not None and resource.carrying_capacity is not None:
                growth = np.maximum(_typical(resource.growth), 1e-300)
                surplus = np.maximum(1 - loss / growth, _FAILING_RESOURCE)
                state[resource.row] = _typical(resource.carrying_capacity) * surplus
            elif not resource.supply.is_always(0):
                state[resource.row] = supply / np.where(loss > 0, loss, 1)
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

    def _with_final_dispersal(self, community: Community) -> Community:
        for index, dispersal in self._final_dispersal.items():
            community.species[index] = replace(community.species[index], dispersal=dispersal)
        return community

    def _notes(self) -> Iterable[str]:
        if self.given.population == "individuals":
            yield "Individuals are treated as densities, so demographic chance is left out."
        if self.immigrants:
            yield (
                f"Immigration keeps {listing(self.named(self.immigrants))} present at all times; "
                "a species' own rate is measured without its own immigrants."
            )
        if self.needs:
            yield (
                f"{self.listed(self.needs)} cannot live without prey, so a prey invades without "
                "the predators that it alone supports."
            )
        if any(species.introduced for species in self.given.species):
            yield "Times of introduction play no part in the long run."
        if self._final_dispersal:
            yield (
                f"The dispersal of {self.listed(self._final_dispersal)} changes for good at some "
                "step, and the long run is that after the change."
            )
        if any(_is_replayed(part) for _, part in parts_of(self.given)):
            yield "Records that are replayed start over when they end."


def _fails_at_zero(community: Community) -> bool:
    """Whether some rate rule has no value in the empty landscape, as under 0/0."""
    for reading in community.readings.all:
        reading.values[:] = community.landscape.capacities if reading.vacant else 0
    environment = community.environment
    environment.start(0, 0)
    calls = [call for _, calls in sorted(environment.calls.items()) for call in calls]
    try:
        Program(calls, forgiving=True).run()
    except (RunError, ArithmeticError, ValueError):
        return True
    return False


def _typical(rate: CurrentRate) -> Floats:
    """A rate's value if it is constant, the middle of its range if it has one, or else 1."""
    if rate.bounds is None or not np.isfinite(rate.bounds[1]).all():
        return np.ones(1)
    return np.atleast_1d((rate.bounds[0] + rate.bounds[1]) / 2)


def _is_replayed(part: Part) -> bool:
    is_record = isinstance(part, Series | Field) or (
        isinstance(part, YearlyMatrices) and part._years_() > 1
    )
    return is_record and getattr(part, "order", "") == "replay"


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
