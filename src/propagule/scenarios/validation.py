"""Check a scenario's parts against each other. Each has already checked itself.

A plain number was checked by its field. Only lists and signals need an environment, which knows
their lengths and how far they can swing.
"""

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from propagule.arrays import Floats
from propagule.dispersal.agreement import check_same_years, patch_labels
from propagule.dispersal.species_dispersal import SpeciesDispersal
from propagule.errors import ScenarioError, dotted, suggestion, warn, within
from propagule.growth import Monod
from propagule.rate_rules import RateRule
from propagule.recruitment.rule import ROUNDING
from propagule.scenarios import rates
from propagule.scenarios.agent_parameters import agent_rates
from propagule.scenarios.field_checks import check_fields
from propagule.scenarios.initial import abundance, initial_by_stage
from propagule.scenarios.life_cycles import PASSAGES, LifeCycle
from propagule.scenarios.neighbourhood import check_neighbourhood
from propagule.scenarios.predators import completed, warn_of_competing_predators
from propagule.scenarios.signals import environment_of
from propagule.scenarios.species import (
    CONTINUOUS_ONLY,
    DISCRETE_ONLY,
    FEEDING_RATES,
    Species,
    dispersal_of,
)
from propagule.scenarios.state_rates import CHANCE_ROUNDING, StateRates

if TYPE_CHECKING:
    from propagule.scenarios.scenario import Scenario

# A species' rates that nothing here looks at while they are plain numbers. A sweep over these
# skips these checks.
FREE_NUMBERS = ("fecundity", "mortality", "settlement", "harvest", "immigration", "birth", "death")


def validate(scenario: "Scenario") -> None:
    """Raise a ScenarioError for the first thing that would keep a scenario from running."""
    _check_no_keys_of_other_time(scenario)
    _check_required_keys(scenario)
    _check_times(scenario)
    _check_agent_classes(scenario)
    _Rates(scenario).check()


def _check_no_keys_of_other_time(scenario: "Scenario") -> None:
    discrete = scenario.time == "discrete"
    if discrete:
        foreign = ("duration", "resources", "growth_rule", "resolution")
    else:
        foreign = ("steps", "dispersal", "recruitment", "disturbance")
    misplaced = [key for key in foreign if _is_given(scenario, key)]
    for species in scenario.species:
        keys = species.model_fields_set.intersection(CONTINUOUS_ONLY if discrete else DISCRETE_ONLY)
        given = [key for key in sorted(keys) if _is_given(species, key)]
        misplaced += [dotted("species", species.name, key) for key in given]
    if misplaced:
        other = "continuous" if discrete else "discrete"
        ours = "steps, fecundity and mortality" if discrete else "duration, birth and death"
        about = f'belongs to time = "{other}". In {scenario.time} time, give {ours}.'
        raise ScenarioError(about, path=misplaced[0])


def _check_required_keys(scenario: "Scenario") -> None:
    discrete = scenario.time == "discrete"
    required = ("steps", "recruitment") if discrete else ("duration",)
    missing = [key for key in required if getattr(scenario, key) is None]
    for species in scenario.species if discrete else ():
        keys = set(species.life_history._required_()) - species.model_fields_set
        if species.attack:
            keys.discard("fecundity")
        missing += [dotted("species", species.name, key) for key in sorted(keys)]
        if scenario.landscape.size > 1 and (species.dispersal or scenario.dispersal) is None:
            about = 'is required where there are several patches; "none" keeps larvae at home.'
            raise ScenarioError(about, path="dispersal")
    if missing:
        raise ScenarioError(f"is required in {scenario.time} time.", path=missing[0])


def _check_times(scenario: "Scenario") -> None:
    times = {"burn_in": scenario.burn_in, "record_every": scenario.record_every}
    for species in scenario.species:
        times[f"species.{species.name}.introduced"] = species.introduced
    for path, time in times.items():
        if scenario.time == "discrete" and time % 1:
            raise ScenarioError(f"{time:g} is not a whole number of steps.", path=path)
    if scenario.burn_in >= scenario.end:
        about = f"{scenario.burn_in:g} leaves nothing to average; give less than {scenario.end:g}."
        raise ScenarioError(about, path="burn_in")


def _check_agent_classes(scenario: "Scenario") -> None:
    for species in scenario.species:
        if species.agent is not None and scenario.population != "individuals":
            path = dotted("species", species.name, "agent")
            raise ScenarioError('needs population = "individuals".', path=path)


class _Rates:
    """The checks that need to know what values the rates take."""

    def __init__(self, scenario: "Scenario") -> None:
        self.scenario, self.landscape = scenario, scenario.landscape
        self.names = [species.name for species in scenario.species]
        self.cycles = [LifeCycle.of(species) for species in scenario.species]
        self.environment = environment_of(scenario, self.cycles)
        check_neighbourhood(scenario, self.environment.setting)
        self.state_rates = StateRates(scenario, self.cycles, self.environment)
        # The abundances that take up room at time 0.
        self.occupants: list[Floats] = []

    def check(self) -> None:
        scenario = self.scenario
        for species, cycle in zip(scenario.species, self.cycles, strict=True):
            self._check_stages(cycle)
            self._check_dispersal(species)
            self._check_rates(species)
            self._check_feeding(species)
            self._check_initial(species, cycle)
            self._check_movement_and_growth(species)
        modes = {one.name: dispersal_of(one, scenario.dispersal) for one in scenario.species}
        check_same_years(modes, self.landscape)
        labels = patch_labels(modes, self.landscape)
        self._check_resources()
        for rate in agent_rates(scenario):
            self.environment.rate(*rate)
        if scenario.disturbance is not None:
            self.environment.rate("disturbance", scenario.disturbance, rates.CHANCE)
        self._check_rule()
        read_nearby = any(reading.reach == "nearby" for reading in self.state_rates.readings.all)
        if scenario.neighbourhood is not None and not read_nearby:
            warn("The neighbourhood has no effect, since no rule takes a `nearby_*` argument.")
        check_fields(scenario, self.landscape, modes.values(), labels)

    def _check_stages(self, cycle: LifeCycle) -> None:
        for rate in cycle.rates():
            self.environment.rate(*rate)
        for name, stage in cycle.stages.items():
            for key in PASSAGES:
                if getattr(stage, key):
                    self._check_passages(cycle, name, key)

    def _check_passages(self, cycle: LifeCycle, stage: str, key: str) -> None:
        path, total = dotted(cycle.path, "stages", stage, key), np.zeros(1)
        for target, given in getattr(cycle.stages[stage], key).items():
            if target not in cycle.stages or target == stage:
                others = [other for other in cycle.stages if other != stage]
                about = f"{target!r} is not another stage. {suggestion(target, others)}"
                raise ScenarioError(about, path=path)
            if isinstance(given, float):
                total = total + given
            # What a rule adds is checked during the run.
            elif not isinstance(given, RateRule):
                bounds = self.environment.rate(*cycle.rate(stage, key, target)).bounds
                total = total + (1.0 if bounds is None else bounds[1])
        if (most := total.max()) > 1 + CHANCE_ROUNDING:
            raise ScenarioError(f"the chances can sum to {most:g}; the most is 1.", path=path)

    def _check_dispersal(self, species: Species) -> None:
        mode = dispersal_of(species, self.scenario.dispersal)
        owner = dotted("species", species.name) if species.dispersal else ""
        with within(owner, "dispersal"):
            SpeciesDispersal(mode, self.landscape, species.spawning).check(self.environment.setting)

    def _check_rates(self, species: Species) -> None:
        path = dotted("species", species.name)
        _check_names(path, "crowding", species.crowding, self.names, "species")
        entries = [(key, "") for key in rates.SPECIES_RATES]
        entries += [("crowding", name) for name in rates.crowders_of(species)]
        for key, entry in entries:
            value = getattr(species, key)
            if not isinstance(value.get(entry) if isinstance(value, dict) else value, float):
                self.environment.rate(*self._given(species, key, entry))

    def _check_feeding(self, species: Species) -> None:
        path, foods = dotted("species", species.name), [*self.scenario.resources, *self.names]
        if species.attack and self.scenario.time == "discrete":
            foods += [
                dotted(name, stage)
                for name, cycle in zip(self.names, self.cycles, strict=True)
                for stage in cycle.stages
            ]
        _check_names(path, "attack", species.attack, foods, "resource or species")
        # Where stages are eaten, a table by species would silently not apply to them.
        if not set(species.attack) <= {*self.scenario.resources, *self.names}:
            foods, what = list(species.attack), "food in its attack called"
        else:
            what = "resource or species"
        for key in FEEDING_RATES[1:]:
            _check_names(path, key, getattr(species, key), foods, what)
        by_monod = {food for food, form in species.attack.items() if isinstance(form, Monod)}
        for key in species.model_fields_set.intersection(FEEDING_RATES[1:]) if by_monod else ():
            value = getattr(species, key)
            meant = set(value) if isinstance(value, Mapping) else set(species.attack) - by_monod
            if meant & by_monod or not meant:
                about = "does not apply to a food that has Monod's V, K and Q."
                raise ScenarioError(about, path=dotted(path, key))
        for food in species.attack:
            for rate in rates.feeding_rates(species, food).values():
                self.environment.rate(*rate)

    def _check_initial(self, species: Species, cycle: LifeCycle) -> None:
        path = dotted("species", species.name)
        _check_names(path, "initial", species.initial, cycle.stages, "stage")
        by_stage = initial_by_stage(species, cycle, self.environment)
        for stage, initial in zip(cycle.stages.values(), by_stage, strict=True):
            if self.scenario.population == "individuals":
                _check_whole(initial, dotted(path, "initial"))
            if not (species.introduced or stage.dormant):
                self.occupants.append(initial * stage.size)

    def _check_movement_and_growth(self, species: Species) -> None:
        path = dotted("species", species.name)
        along_edges = self._is_used(species, "movement") and species.moves_to == "neighbours"
        if along_edges and not self.landscape.adjacency.nnz:
            about = 'needs edges to move along; use a network, or moves_to = "anywhere".'
            raise ScenarioError(about, path=dotted(path, "movement"))
        if self.scenario.population == "individuals" and self._is_used(species, "growth"):
            about = "does not say how often individuals are born and die; give birth and death."
            raise ScenarioError(about, path=dotted(path, "growth"))

    def _check_resources(self) -> None:
        for name, resource in self.scenario.resources.items():
            abundance(dotted("resources", name, "initial"), resource.initial, self.environment)
            for key in rates.RESOURCE_RATES:
                if getattr(resource, key) is not None:
                    self.environment.rate(*rates.resource_rate(name, resource, key))

    def _check_rule(self) -> None:
        species, given = self.scenario.species, self.scenario.recruitment
        recruitment = given and completed(given, species)
        rule = recruitment or self.scenario.growth_rule
        if rule is None:
            return
        path = "recruitment" if recruitment else "growth_rule"
        rule._parameters_(path, self.names, self.environment)
        self.state_rates.nearby(rule, rule._weights_(path, self.names, self.environment))
        if recruitment is not None:
            warn_of_competing_predators(recruitment, species)
        if not rule._needs_() & {"space", "capacity"}:
            return
        with within("landscape"):
            capacity = self.landscape.capacities
        if capacity is None:
            about = f"is required by the rule {rule.kind!r}."
            raise ScenarioError(about, path="landscape.capacity")
        if recruitment is not None and recruitment.fills_space:
            self._check_room(capacity)

    def _check_room(self, capacity: Floats) -> None:
        if self.scenario.population == "individuals":
            _check_whole(capacity, "landscape.capacity")
        occupied = sum(self.occupants, np.zeros_like(capacity))
        overfull = occupied > capacity * ROUNDING
        if overfull.any():
            patch = int(overfull.argmax())
            raise ScenarioError(
                f"the species' initial abundances sum to {occupied[patch]:g} in patch "
                f"{self.landscape.ids[patch]!r}, whose capacity is {capacity[patch]:g}. "
                "`initial` is per patch, counts by size, and may be a list or an attribute."
            )

    def _given(self, species: Species, key: str, entry: str = "") -> rates.GivenRate:
        return rates.species_rate(species, key, self.scenario.time == "discrete", entry)

    def _is_used(self, species: Species, key: str) -> bool:
        """Whether a rate is ever other than 0."""
        if key not in species.model_fields_set:
            return False
        return not self.environment.rate(*self._given(species, key)).is_always(0)


def _is_given(part: "Scenario | Species", key: str) -> bool:
    return key in part.model_fields_set and getattr(part, key) is not None


def _check_names(path: str, key: str, table: Any, known: Collection[str], what: str) -> None:
    for name in table if isinstance(table, Mapping) else ():
        if name not in known:
            about = f"there is no {what} {name!r}. {suggestion(name, known)}"
            raise ScenarioError(about, path=dotted(path, key))


def _check_whole(counts: Floats, path: str) -> None:
    fractional = counts[counts % 1 != 0]
    if fractional.size:
        raise ScenarioError(f"{fractional[0]:g} is not a whole number of individuals.", path=path)
