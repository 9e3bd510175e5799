"""A species' rates, checked against its scenario and made live."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import sparse

from propagule.arrays import Floats
from propagule.community.life_cycles import StageRates
from propagule.dispersal import NoDispersal
from propagule.dispersal.species_dispersal import SpeciesDispersal
from propagule.environment.environment import Environment, constant
from propagule.environment.rates import CONSTANT, CurrentRate
from propagule.errors import ScenarioError, dotted, suggestion, within
from propagule.parts.values import Range
from propagule.scenarios.species import Species

if TYPE_CHECKING:
    from propagule.scenarios.scenario import Scenario

_AT_HOME = NoDispersal()


class Feeding(NamedTuple):
    """How a species feeds on one resource."""

    attack: CurrentRate
    handling_time: CurrentRate
    conversion: CurrentRate


@dataclass(frozen=True)
class SpeciesRates:
    """A species in a run. `crowding` is by the index of a species, `feeding` of a resource.

    `destinations`, if given, is the share of each row's movers that arrives in each column. It
    replaces the landscape's edges, for densities on the fast path, and need not sum to 1.
    """

    given: Species
    index: int
    stages: list[StageRates]
    initial: list[Floats]
    dispersal: SpeciesDispersal
    fecundity: CurrentRate
    mortality: CurrentRate
    settlement: CurrentRate
    harvest: CurrentRate
    immigration: CurrentRate
    movement: CurrentRate
    birth: CurrentRate
    death: CurrentRate
    growth: CurrentRate
    crowding: dict[int, CurrentRate]
    feeding: dict[int, Feeding]
    destinations: sparse.csr_array | None = None

    @property
    def name(self) -> str:
        return self.given.name

    @property
    def introduced(self) -> float:
        return self.given.introduced

    @property
    def rows(self) -> slice:
        return slice(self.stages[0].row, self.stages[-1].row + 1)

    @cached_property
    def stage_names(self) -> tuple[str, ...]:
        return tuple(stage.name for stage in self.stages)

    @cached_property
    def has_dormancy(self) -> bool:
        return any(stage.dormant for stage in self.stages)

    @cached_property
    def stage_variation(self) -> int:
        """The fastest pace among the rates that decide a stage's fecundity and fate."""
        rates = [self.fecundity, self.mortality, self.harvest]
        for x in self.stages:
            rates += (
                x.fecundity,
                x.survival,
                x.vulnerability,
                *x.becomes.values(),
                *x.wakes.values(),
            )
        return max(rate.variation for rate in rates)


def species_rates(
    scenario: "Scenario", index: int, stages: list[StageRates], environment: Environment
) -> SpeciesRates:
    """The scenario's species number `index`."""
    given, discrete = scenario.species[index], scenario.time == "discrete"
    path = dotted("species", given.name)

    def rate(key: str, allowed: Range, entry: str = "") -> CurrentRate:
        value = getattr(given, key)
        if not isinstance(value, Mapping):
            return environment.rate(dotted(path, key), value, allowed)
        value = value.get(entry, Species.model_fields[key].default)
        return environment.rate(dotted(path, key, entry), value, allowed)

    mode = given.dispersal or scenario.dispersal or _AT_HOME
    dispersal = SpeciesDispersal(mode, scenario.landscape, given.spawning)
    with within(dotted(path, "dispersal") if given.dispersal else "dispersal"):
        mode._check_(environment.setting, given.spawning)
        _ = dispersal.period  # A mode that does not declare one is tried out.
    names, resources = [species.name for species in scenario.species], list(scenario.resources)
    _check_names(dotted(path, "crowding"), given.crowding, names, "species")
    for key in ("attack", "handling_time", "conversion"):
        _check_names(dotted(path, key), getattr(given, key), resources, "resource")
    crowders = given.crowding if isinstance(given.crowding, Mapping) else [given.name]
    immigration = rate("immigration", Range(0))
    if given.introduced and not immigration.is_always(0):
        immigration = environment.derived(
            _from_then, environment.now, constant(given.introduced), immigration
        )
    species = SpeciesRates(
        given,
        index,
        stages,
        _initial(dotted(path, "initial"), given.initial, stages, environment),
        dispersal,
        fecundity=rate("fecundity", Range(0)),
        mortality=rate("mortality", Range(0, 1)),
        settlement=rate("settlement", Range(0)),
        harvest=rate("harvest", Range(0, 1)),
        immigration=immigration,
        movement=rate("movement", Range(0, 1) if discrete else Range(0)),
        birth=rate("birth", Range(0)),
        death=rate("death", Range(0)),
        growth=rate("growth", Range()),
        crowding={names.index(name): rate("crowding", Range(), name) for name in crowders},
        feeding={
            resources.index(name): Feeding(*(rate(key, Range(0), name) for key in Feeding._fields))
            for name in given.attack
        },
    )
    with within(path):
        _check_fits(species, scenario)
    return species


def fixed(path: str, value: Any, environment: Environment) -> Floats:
    """An initial abundance, which may differ between patches but is not drawn or varied."""
    current = environment.rate(path, value, Range(0))
    if current.variation != CONSTANT:
        raise ScenarioError(
            'give a number, a list, or an "attribute" or "by-patch" table.', path=path
        )
    return current.values


def _from_then(now: float, then: float, rate: float) -> float:
    return rate if now >= then else 0.0


def _check_names(path: str, table: Any, known: Collection[str], what: str) -> None:
    for name in table if isinstance(table, Mapping) else ():
        if name not in known:
            raise ScenarioError(
                f"there is no {what} {name!r}. {suggestion(name, known)}", path=path
            )


def _initial(
    path: str, given: Any, stages: list[StageRates], environment: Environment
) -> list[Floats]:
    if isinstance(given, Mapping):
        _check_names(path, given, [stage.name for stage in stages], "stage")
        return [fixed(dotted(path, x.name), given.get(x.name, 0), environment) for x in stages]
    founders = next((x for x in stages if x.dormant or not x.fecundity.is_always(0)), stages[0])
    return [fixed(path, given, environment) if x is founders else np.zeros(1) for x in stages]


def _check_fits(species: SpeciesRates, scenario: "Scenario") -> None:
    along_edges = species.given.moves_to == "neighbours" and not species.movement.is_always(0)
    if along_edges and not scenario.landscape.adjacency.nnz:
        about = 'needs edges to move along; use a network, or moves_to = "anywhere".'
        raise ScenarioError(about, path="movement")
    if scenario.population == "individuals":
        for value in (x for initial in species.initial for x in initial[initial % 1 != 0]):
            raise ScenarioError(f"{value:g} is not a whole number of individuals.", path="initial")
        if not species.growth.is_always(0):
            about = "does not say how often individuals are born and die; give birth and death."
            raise ScenarioError(about, path="growth")
