"""A scenario made ready to run: every rate as a current array, every stage as a row."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from propagule.arrays import Floats, Integers
from propagule.community.held import Held
from propagule.community.predation import with_predation
from propagule.community.rule_rates import RuleRates
from propagule.community.species_rates import SpeciesRates, species_rates
from propagule.compiled.calls import BoundToArrays
from propagule.dispersal.agreement import patch_labels
from propagule.environment.environment import Environment
from propagule.environment.rates import CurrentRate
from propagule.errors import RunError, dotted, warn
from propagule.parts.kinds import is_built_in
from propagule.scenarios import Scenario
from propagule.scenarios.initial import abundance
from propagule.scenarios.life_cycles import LifeCycle
from propagule.scenarios.neighbourhood import neighbourhood_of
from propagule.scenarios.rarity import NEGLIGIBLE, Rarity
from propagule.scenarios.rates import CHANCE, resource_rate
from propagule.scenarios.signals import environment_of
from propagule.scenarios.state_rates import StateRates

# The default population_limit: just short of overflow for densities, and for individuals where
# counts stop being exact or events would take too long.
_LIMITS = {
    ("discrete", "densities"): 1e300,
    ("discrete", "individuals"): 1e12,
    ("continuous", "densities"): 1e100,
    ("continuous", "individuals"): 1e7,
}


@dataclass(frozen=True)
class ResourceRates:
    """A resource's rates in a run. `growth` and `carrying_capacity` are None if it is abiotic."""

    name: str
    row: int
    initial: Floats
    supply: CurrentRate
    loss: CurrentRate
    growth: CurrentRate | None
    carrying_capacity: CurrentRate | None


class Community(BoundToArrays):
    """The state is an array with a column for each patch and a row for each stage or resource.

    Attributes:
        readings: What engines must count of the state, for the rates that follow it.
        links: Each pair of a species and one whose numbers it reads in that way.
        neighbourhood: What weighs the readings of what is nearby.
        users_rate_rules: The rate rules that are not built in.
        rarity: In an analysis of invasion, how users' rules read the invaders.
        negligible: Rate rules read a number below this as 0.
        held: The rows that an analysis keeps constant.
    """

    def __init__(
        self,
        scenario: Scenario,
        to_vary: Collection[str] = (),
        environment: Environment | None = None,
        rarity: Rarity | None = None,
    ) -> None:
        self.scenario, self.landscape = scenario, scenario.landscape
        self.individuals = scenario.population == "individuals"
        self.limit = scenario.population_limit or _LIMITS[scenario.time, scenario.population]
        cycles = [LifeCycle.of(species) for species in scenario.species]
        self.environment = environment = environment or environment_of(scenario, cycles, to_vary)
        self.held = Held({})
        state_rates = StateRates(scenario, cycles, environment, rarity)
        self.readings, self.links = state_rates.readings, state_rates.links
        self.users_rate_rules = state_rates.users_rules
        self.rarity, self.negligible = rarity, NEGLIGIBLE if rarity else 0.0
        self.neighbourhood = neighbourhood_of(scenario)
        self.species: list[SpeciesRates] = []
        self.rows = 0
        for index, cycle in enumerate(cycles):
            self.species.append(species_rates(scenario, index, cycle, self.rows, environment))
            self.rows += len(cycle.stages)
        if scenario.time == "discrete":
            self.species = with_predation(self.species, self.readings, environment)
        self.resources: list[ResourceRates] = []
        for name in scenario.resources:
            self.resources.append(self._resource(name, self.rows))
            self.rows += 1
        self.disturbance = None
        if scenario.disturbance is not None:
            self.disturbance = environment.rate("disturbance", scenario.disturbance, CHANCE)
        self.rule = RuleRates.of(scenario, environment, state_rates)
        self.fills_space = self.rule is not None and self.rule.fills_space
        self.parameters = self.rule.parameters if self.rule else {}

    @cached_property
    def labels(self) -> tuple[str, ...] | None:
        """The patches' names, from the landscape or the matrices; None if only numbered."""
        modes = {species.name: species.dispersal.mode for species in self.species}
        return patch_labels(modes, self.landscape)

    @cached_property
    def first_rows(self) -> Integers:
        """The row at which each species begins, and last the one at which resources do."""
        return np.array([0, *(species.rows.stop for species in self.species)])

    @cached_property
    def rooms(self) -> Floats:
        """The room that one of each stage takes, by row."""
        return np.array([room for species in self.species for room in species.rooms])

    @cached_property
    def recruit_sizes(self) -> Floats:
        """The size of each species' first stage."""
        return np.array([species.stages[0].size for species in self.species])

    @cached_property
    def has_sizes(self) -> bool:
        """Whether any stage has a size other than 1."""
        return any(stage.size != 1 for species in self.species for stage in species.stages)

    @property
    def limits_growth(self) -> bool:
        """Whether survivors can lack the room to grow."""
        return self.has_sizes and self.rule is not None and self.rule.shares_space

    @property
    def has_users_rule(self) -> bool:
        """Whether the recruitment or growth rule is not built in."""
        rule = self.scenario.recruitment or self.scenario.growth_rule
        return rule is not None and not is_built_in(type(rule))

    @property
    def rarity_for_rule(self) -> Rarity | None:
        """The `rarity`, if that rule needs it. Under those built in, no invader affects another."""
        return self.rarity if self.has_users_rule else None

    @cached_property
    def row_names(self) -> list[tuple[str, str]]:
        """Each row's (species, stage), or ("", resource)."""
        stages = [
            (species.name, stage.name) for species in self.species for stage in species.stages
        ]
        return stages + [("", resource.name) for resource in self.resources]

    def initial(self) -> Floats:
        """The state at time 0."""
        state = np.zeros((self.rows, self.landscape.size))
        for species in self.species:
            for stage, initial in zip(species.stages, species.initial, strict=True):
                state[stage.row] = 0 if species.introduced else initial
        for resource in self.resources:
            state[resource.row] = resource.initial
        return state

    def by_species(self, rows: Floats, axis: int = 0) -> Floats:
        """Rows of the state summed over each species' stages."""
        stages = rows[(slice(None),) * axis + (slice(self.first_rows[-1]),)]
        if stages.shape[axis] == len(self.species):
            return stages
        return np.add.reduceat(stages, self.first_rows[:-1], axis=axis)

    def neighbours(self) -> sparse.csr_array:
        """Where an adult that moves along an edge ends up. Without an edge it stays."""
        edges = self.landscape.adjacency
        weight = edges.sum(axis=1)
        moving = sparse.diags_array(1 / np.where(weight, weight, 1)) @ edges
        stranded = sparse.diags_array((weight == 0).astype(float))
        chances = sparse.csr_array(moving + stranded)
        chances.eliminate_zeros()
        return chances

    def overflow(self, name: str, total: float, time: float) -> RunError:
        """The error for a population that has passed the limit."""
        when = f"step {time:.0f}" if self.scenario.time == "discrete" else f"time {time:g}"
        return RunError(
            f"{name!r} overflowed at {when}: its total is {total:.3g}, and population_limit is "
            f"{self.limit:g}. Add density dependence, shorten the run or raise the limit."
        )

    def bad_rule(self, name: str, value: float, patch: int) -> RunError:
        """The error for a rule that gave a number it must not."""
        assert self.rule is not None
        time, discrete = self.environment.clock.time[0], self.scenario.time == "discrete"
        when = f"step {time + 1:.0f}" if discrete else f"time {time:g}"
        cause = "The population may have overflowed." if not abs(value) < np.inf else ""
        return RunError(
            f"the rule {self.rule.kind!r} gave {value:g} for {name!r} at {when} in patch "
            f"{self.landscape.ids[patch]!r}; it must give a finite number"
            f"{', 0 or more' * discrete}. {cause}".strip()
        )

    def overfilled(self, patch: int) -> RunError:
        """The error for a rule that claims to fill space and gave more recruits than vacancies."""
        assert self.rule is not None
        return RunError(
            f"the rule {self.rule.kind!r} has fills_space, but gave more recruits than there is "
            f"space at step {self.environment.clock.time[0] + 1:.0f} "
            f"in patch {self.landscape.ids[patch]!r}."
        )

    def warn_of_overfilling(self) -> None:
        """For a rule that did so without that claim."""
        assert self.rule is not None
        warn(
            f"the rule {self.rule.kind!r} gave more recruits than there is `space`, so a patch "
            "holds more than its capacity. Limit the recruits of all species together to `space`; "
            "fills_space=True then makes any excess an error. "
            "If capacity is no limit, read `capacity` and `competing_survivors` instead."
        )

    def stalled(self, time: float) -> RunError:
        """The error for an integration whose steps have become too short to get anywhere."""
        return RunError(
            f"the integration stalled at time {time:g}: a population is exploding, or some rate "
            "is over a billion times faster than the run is long. Check the rates' units, and "
            "that something limits growth."
        )

    def too_coarse(self, time: float, resolution: float) -> RunError:
        """The error for a rate or resource that changed too much within one `resolution`."""
        return RunError(
            f"at time {time:g} a rate or a resource changed too quickly for a resolution of "
            f"{resolution:g}. Give a finer one, such as resolution = {resolution / 10:g}."
        )

    def _resource(self, name: str, row: int) -> ResourceRates:
        resource = self.scenario.resources[name]

        def rate(key: str) -> CurrentRate:
            return self.environment.rate(*resource_rate(name, resource, key))

        logistic = resource.growth is not None
        return ResourceRates(
            name,
            row,
            abundance(dotted("resources", name, "initial"), resource.initial, self.environment),
            supply=rate("supply"),
            loss=rate("loss"),
            growth=rate("growth") if logistic else None,
            carrying_capacity=rate("carrying_capacity") if logistic else None,
        )
