"""A scenario made ready to run: every rate as a live array, every stage as a row of the state.

Building one is also the last of validation, where the parts are checked against each other.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from propagule.arrays import Floats, Integers
from propagule.community import life_cycles
from propagule.community.rule_rates import RuleRates
from propagule.community.species_rates import SpeciesRates, fixed, species_rates
from propagule.dispersal.agreement import check_same_years, patch_labels
from propagule.environment.environment import Environment
from propagule.environment.random_signal import RandomSignal
from propagule.environment.rates import CurrentRate, Setting
from propagule.errors import RunError, ScenarioError, dotted, within
from propagule.parts.part import parts_of
from propagule.parts.values import Range

if TYPE_CHECKING:
    from propagule.scenarios.scenario import Scenario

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


class Community:
    """The state is an array with a column for each patch and a row for each stage or resource."""

    def __init__(self, scenario: "Scenario") -> None:
        self.scenario, self.landscape = scenario, scenario.landscape
        self.individuals = scenario.population == "individuals"
        self.limit = scenario.population_limit or _LIMITS[scenario.time, scenario.population]
        cycles = [life_cycles.with_paths(species) for species in scenario.species]
        self.environment = _environment_of(scenario, cycles)
        self.species: list[SpeciesRates] = []
        self.rows = 0
        for index, cycle in enumerate(cycles):
            stages = life_cycles.stage_rates(cycle, self.rows, self.environment)
            self.species.append(species_rates(scenario, index, stages, self.environment))
            self.rows += len(stages)
        modes = {species.name: species.dispersal.mode for species in self.species}
        check_same_years(modes)
        self.labels = patch_labels(modes, self.landscape)
        self.resources = [
            self._resource(name, self.rows + i) for i, name in enumerate(scenario.resources)
        ]
        self.rows += len(self.resources)
        self.disturbance = None
        if scenario.disturbance is not None:
            self.disturbance = self.environment.rate(
                "disturbance", scenario.disturbance, Range(0, 1)
            )
        self.rule = RuleRates.of(scenario, self.environment)
        self.fills_space = self.rule is not None and self.rule.fills_space
        self.parameters = self.rule.parameters if self.rule else {}
        if self.rule is not None and self.rule.needs & {"space", "capacity"}:
            self._check_capacity(self.rule.kind)

    @cached_property
    def first_rows(self) -> Integers:
        """The row at which each species begins, and last the one at which resources do."""
        return np.array([0, *(species.rows.stop for species in self.species)])

    @cached_property
    def row_names(self) -> list[tuple[str, str]]:
        """Each row's (species, stage), or ("", resource)."""
        stages = [(x.name, stage.name) for x in self.species for stage in x.stages]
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
        ways = edges.sum(axis=1)
        stranded = sparse.diags_array((ways == 0).astype(float))
        chances = sparse.csr_array(
            sparse.diags_array(1 / np.where(ways, ways, 1)) @ edges + stranded
        )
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
        resource, path = self.scenario.resources[name], dotted("resources", name)

        def rate(key: str, allowed: Range = Range(0)) -> CurrentRate:  # noqa: B008
            return self.environment.rate(dotted(path, key), getattr(resource, key), allowed)

        logistic = resource.growth is not None
        return ResourceRates(
            name,
            row,
            fixed(dotted(path, "initial"), resource.initial, self.environment),
            rate("supply"),
            rate("loss"),
            rate("growth") if logistic else None,
            rate("carrying_capacity", Range(0, open_below=True)) if logistic else None,
        )

    def _check_capacity(self, rule: str) -> None:
        with within("landscape"):
            capacity = self.landscape.capacities
        if capacity is None:
            raise ScenarioError(f"is required by the rule {rule!r}.", path="landscape.capacity")
        if not self.fills_space:
            return
        if self.individuals and (capacity % 1).any():
            about = f"{capacity[(capacity % 1).argmax()]:g} is not a whole number of individuals."
            raise ScenarioError(about, path="landscape.capacity")
        held = np.zeros_like(capacity)
        for species in self.species:
            for stage, initial in zip(species.stages, species.initial, strict=True):
                held += initial * (species.introduced == 0 and not stage.dormant)
        for patch in np.flatnonzero(held > capacity * (1 + 1e-9))[:1]:
            raise ScenarioError(
                f"the species' initial abundances sum to {held[patch]:g} in patch "
                f"{self.landscape.ids[patch]!r}, whose capacity is {capacity[patch]:g}. "
                "`initial` is per patch, and may be a list or an attribute."
            )


def _environment_of(scenario: "Scenario", cycles: list[life_cycles.Cycle]) -> Environment:
    parts = dict(parts_of(scenario))
    for path, value in (rate for cycle in cycles for rate in cycle.rates()):
        parts.update(parts_of(value, path))
    random = {path: part for path, part in parts.items() if isinstance(part, RandomSignal)}
    setting = Setting(scenario.landscape, scenario.end, scenario.time == "continuous")
    return Environment(setting, scenario.drivers, random, scenario.correlations)
