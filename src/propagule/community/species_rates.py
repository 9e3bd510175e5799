"""A species' current rates."""

from dataclasses import dataclass
from functools import cached_property

from scipy import sparse

from propagule.arrays import Floats
from propagule.community.feeding import Feeding
from propagule.community.stage_rates import StageRates, stage_rates
from propagule.dispersal.species_dispersal import SpeciesDispersal
from propagule.environment.environment import Environment, constant
from propagule.environment.rates import CurrentRate
from propagule.scenarios import Scenario
from propagule.scenarios.initial import initial_by_stage
from propagule.scenarios.life_cycles import LifeCycle
from propagule.scenarios.rates import crowders_of, feeding_rates, species_rate
from propagule.scenarios.species import Species, dispersal_of


@dataclass(frozen=True)
class SpeciesRates:
    """A species in a run. `crowding` is by the index of a species.

    `feeding` is by the index of a food, among the species and then the resources.
    `stage_feeding`, in discrete time, is by the index of a species and the name of its stage.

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
    stage_feeding: dict[tuple[int, str], Feeding]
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

    @property
    def foods(self) -> frozenset[int]:
        """The species and resources that it really eats, whole or in some stage."""
        of_stages = [(prey, link) for (prey, _), link in self.stage_feeding.items()]
        return frozenset(
            food for food, link in (*self.feeding.items(), *of_stages) if link.has_effect
        )

    @cached_property
    def stage_names(self) -> tuple[str, ...]:
        return tuple(stage.name for stage in self.stages)

    @cached_property
    def rooms(self) -> list[float]:
        """The room that one of each stage takes; none if it is dormant."""
        return [0.0 if stage.dormant else stage.size for stage in self.stages]

    @cached_property
    def has_dormancy(self) -> bool:
        return any(stage.dormant for stage in self.stages)

    def germinates(self, origin: int, target: int) -> bool:
        """Whether one that passes between these stages leaves dormancy."""
        return self.stages[origin].dormant and not self.stages[target].dormant

    @cached_property
    def stage_variation(self) -> int:
        """How often the quickest of the rates that decide a stage's fecundity and fate changes."""
        rates = [self.fecundity, self.mortality, self.harvest]
        for stage in self.stages:
            rates += (stage.fecundity, stage.survival, stage.vulnerability)
            rates += (*stage.becomes.values(), *stage.wakes.values())
        return max(rate.variation for rate in rates)


def species_rates(
    scenario: Scenario, index: int, cycle: LifeCycle, first_row: int, environment: Environment
) -> SpeciesRates:
    """The scenario's species number `index`, with its stages in rows from `first_row` on."""
    given, discrete = scenario.species[index], scenario.time == "discrete"
    names = [species.name for species in scenario.species]
    # A resource may share its name with a species, and is then the one that is eaten.
    foods = {name: place for place, name in enumerate([*names, *scenario.resources])}

    def rate(key: str, entry: str = "") -> CurrentRate:
        return environment.rate(*species_rate(given, key, discrete, entry))

    def feeding(food: str) -> Feeding:
        rates = feeding_rates(given, food)
        return Feeding({key: environment.rate(*rate) for key, rate in rates.items()})

    stages = stage_rates(cycle, first_row, environment)
    immigration = rate("immigration")
    if given.introduced and not immigration.is_always(0):
        entry_time = constant(given.introduced)
        immigration = environment.derived(_from_then, environment.now, entry_time, immigration)
    mode = dispersal_of(given, scenario.dispersal)
    return SpeciesRates(
        given,
        index,
        stages,
        initial=initial_by_stage(given, cycle, environment),
        dispersal=SpeciesDispersal(mode, scenario.landscape, given.spawning),
        fecundity=rate("fecundity"),
        mortality=rate("mortality"),
        settlement=rate("settlement"),
        harvest=rate("harvest"),
        immigration=immigration,
        movement=rate("movement"),
        birth=rate("birth"),
        death=rate("death"),
        growth=rate("growth"),
        crowding={names.index(name): rate("crowding", name) for name in crowders_of(given)},
        feeding={foods[food]: feeding(food) for food in given.attack if food in foods},
        stage_feeding={
            _stage_named(food, scenario): feeding(food)
            for food in given.attack
            if food not in foods
        },
    )


def _stage_named(food: str, scenario: Scenario) -> tuple[int, str]:
    return next(
        (index, stage)
        for index, species in enumerate(scenario.species)
        for stage in LifeCycle.of(species).stages
        if food == f"{species.name}.{stage}"
    )


def _from_then(now: float, then: float, rate: float) -> float:
    return rate if now >= then else 0.0
