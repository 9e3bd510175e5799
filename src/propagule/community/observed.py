"""What a run is asked to observe beside abundance, and the rows in which engines write it."""

import dataclasses
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple, Self

from propagule.community.community import Community
from propagule.environment.rates import CurrentRate
from propagule.errors import ScenarioError, dotted, listing, suggestion
from propagule.parts.values import Range, shown
from propagule.scenarios import Scenario

Names = str | Iterable[str] | None

FLOWS = {
    "germinated": "those that left dormancy",
    "larvae": "larvae released",
    "settlers": "larvae and immigrants that settled",
    "recruits": "recruits",
    "deaths": "deaths, apart from the catch",
    "catch": "catch",
}
CONTINUOUS_FLOWS = ("recruits", "deaths")
DRIVERS, OF_PATCH = "drivers", "patch."
STATISTICS = {
    "mean": "mean of {}",
    "sd": "standard deviation of {}",
    "count": "number of agents with a value of {}",
}
# Every individual has these, so they need no class of the user's.
_BUILT_IN_TRAITS = ("age", "born")


class Variable(NamedTuple):
    """One variable of a result: its last dimension, if any, and an engine's rows along that."""

    name: str
    meaning: str
    along: tuple[str, ...]
    rows: slice


@dataclasses.dataclass(frozen=True)
class Observed:
    """The flows, drivers and traits that are asked for. It is false if there are none.

    Attributes:
        awake: How many last rows hold the state as it stood once dormant stages had woken.
    """

    names: tuple[str, ...] = ()
    species: tuple[str, ...] = ()
    drivers: tuple[str, ...] = ()
    awake: int = 0

    @classmethod
    def of(cls, scenario: Scenario, observe: Names) -> Self:
        """What these names mean in a scenario. Any that it cannot give is refused."""
        names = names_in(observe)
        for name in names:
            if cause := _why_not(name, scenario):
                raise ScenarioError(cause, path="observe")
        drivers = tuple(scenario.drivers) if DRIVERS in names else ()
        return cls(names, tuple(species.name for species in scenario.species), drivers)

    def with_awake(self, community: Community) -> Self:
        """Also the stages after waking, if any wake: annual plants are never there at a record."""
        wakes = any(stage.wakes for species in community.species for stage in species.stages)
        return dataclasses.replace(self, awake=community.rows * wakes)

    def __bool__(self) -> bool:
        return bool(self.names or self.awake)

    @cached_property
    def flows(self) -> list[str]:
        """The names of the flows."""
        return [name for name in self.names if name in FLOWS]

    @cached_property
    def traits(self) -> list[str]:
        """The names of the traits, which only the agents have."""
        return [name for name in self.names if name not in (*FLOWS, DRIVERS)]

    @cached_property
    def variables(self) -> dict[str, Variable]:
        """The variables by name, in the order of their rows."""
        lengths = {("species",): len(self.species), ("driver",): len(self.drivers), (): 1}
        variables, first = {}, 0
        for name, meaning, along in self._meanings():
            variables[name] = Variable(name, meaning, along, slice(first, first + lengths[along]))
            first += lengths[along]
        return variables

    @cached_property
    def rows(self) -> int:
        """How many rows they take, after those of the state."""
        return int(self.awake_rows.stop)

    @cached_property
    def awake_rows(self) -> slice:
        """The rows that follow those of the `variables`."""
        first = max((variable.rows.stop for variable in self.variables.values()), default=0)
        return slice(first, first + self.awake)

    def rows_of(self, name: str) -> slice:
        """A variable's rows; none if it is not observed."""
        return self.variables[name].rows if name in self.variables else slice(0, 0)

    def _meanings(self) -> Iterator[tuple[str, str, tuple[str, ...]]]:
        for name in self.names:
            if name in FLOWS:
                yield name, f"{FLOWS[name]} since the record before", ("species",)
            elif name == DRIVERS:
                yield name, "value of each driver", ("driver",)
            else:
                along = () if name.startswith(OF_PATCH) else ("species",)
                for statistic, meaning in STATISTICS.items():
                    yield trait_variable(name, statistic), meaning.format(name), along


NOTHING = Observed()


def driver(community: Community, name: str) -> CurrentRate:
    """A driver, as the rates that respond to it read it."""
    given = community.scenario.drivers[name]
    return community.environment.rate(dotted(DRIVERS, name), given, Range())


def trait_variable(trait: str, statistic: str) -> str:
    """Such as `length_mean`."""
    return f"{trait.replace('.', '_')}_{statistic}"


def names_in(observe: Names) -> tuple[str, ...]:
    """The names in a list or between commas, each once."""
    if observe is None:
        return ()
    is_several = isinstance(observe, Iterable) and not isinstance(observe, str)
    given: list[Any] = list(observe) if is_several else [observe]
    if not all(isinstance(item, str) for item in given):
        raise ScenarioError(f"{shown(observe)} is not a name or a list of names.", path="observe")
    return tuple(dict.fromkeys(name.strip() for item in given for name in item.split(",")))


def _why_not(name: str, scenario: Scenario) -> str:
    """Why a scenario cannot give this; empty if it can."""
    if name in FLOWS:
        if scenario.time == "discrete" or name in CONTINUOUS_FLOWS:
            return ""
        return f"{name!r} exists only in discrete time. Here try {listing(CONTINUOUS_FLOWS)}."
    if name == DRIVERS:
        return "" if scenario.drivers else "the scenario has no drivers."
    if name in scenario.drivers and not _has_agent_class(scenario):
        return f"{name!r} is a driver. Observe {DRIVERS!r}, which gives them all."
    if name.startswith(OF_PATCH) and name.removeprefix(OF_PATCH).isidentifier():
        return "" if scenario.patch_agent else f"{name!r} needs a `patch_agent` of your own."
    if name in _BUILT_IN_TRAITS and scenario.population != "individuals":
        return f'{name!r} needs population = "individuals".'
    if name in _BUILT_IN_TRAITS or (name.isidentifier() and _has_agent_class(scenario)):
        return ""
    return (
        f"there is no {name!r}. {suggestion(name, [*FLOWS, DRIVERS])} "
        "Any other name is a trait of a species' `agent` class, or patch.NAME."
    )


def _has_agent_class(scenario: Scenario) -> bool:
    return any(species.agent for species in scenario.species)
