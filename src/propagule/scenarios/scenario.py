"""A community and how long to follow it."""

from collections.abc import Mapping, Sequence
from contextvars import ContextVar
from typing import Annotated, Any, Literal, Self

import tomli_w
from pydantic import Field, PlainValidator

from propagule.environment import Correlation, Signal
from propagule.environment.rates import Rate
from propagule.errors import ScenarioError, within
from propagule.growth import GrowthRule, Resource
from propagule.landscapes import Landscape, Patches
from propagule.limits import MOST_SPECIES
from propagule.parts.edits import edited
from propagule.parts.part import Part, as_table, parsed
from propagule.parts.values import Count, NonNegative, Positive, shown
from propagule.recruitment import Recruitment
from propagule.scenarios.species import (
    CONTINUOUS_ONLY,
    DISCRETE_ONLY,
    ParsedDispersal,
    Species,
    agent_class,
)

FORMAT_VERSION = 1
_drafting = ContextVar("drafting", default=False)


def _species(given: Any) -> tuple[Species, ...]:
    if isinstance(given, list | tuple) and all(isinstance(item, Species) for item in given):
        named = [(item.name, item) for item in given]
    elif isinstance(given, Mapping):
        named = list(given.items())
    else:
        raise ScenarioError("give a table for each, as [species.NAME], or a list of pg.Species.")
    if not 1 <= len(named) <= MOST_SPECIES:
        raise ScenarioError(f"there are {len(named)}; give 1 to {MOST_SPECIES}.")
    species: dict[str, Species] = {}
    for name, item in named:
        with within(name):
            if name in species:
                raise ScenarioError("two species have this name.")
            species[name] = Species._parse_(
                {"name": name, **item} if isinstance(item, Mapping) else item
            )
            if species[name].name != name:
                raise ScenarioError(f"differs from its table's name, {name!r}.", path="name")
    return tuple(species.values())


def _disturbance(given: Any) -> Signal:
    if not isinstance(given, Mapping | Signal):
        raise ScenarioError(f"{shown(given)} is not a table such as {{ probability = 0.05 }}.")
    return Signal._parse_({"kind": "disturbance", **given} if isinstance(given, Mapping) else given)


class Scenario(Part):
    """A community, described once for both engines and for every analysis. It is immutable.

    Attributes:
        description: A sentence about it.
        time: "discrete" or "continuous".
        population: "densities", or whole "individuals" with demographic chance.
        steps: In discrete time, how many steps to run.
        duration: In continuous time, for how long.
        burn_in: Time left out of `time_average`.
        record_every: Time between records. The start and the end are always recorded.
        landscape: The patches; by default one.
        species: The species: a list, or in TOML a table for each.
        dispersal: How larvae travel, for species without a mode of their own.
        recruitment: How settlers become recruits.
        disturbance: Events that kill a share of everything in a patch at the end of a step.
        drivers: Named signals, such as temperature, that rates can respond to.
        correlations: Correlations between random rates or drivers.
        resources: In continuous time, resources by name.
        growth_rule: In continuous time, a rate function of your own.
        resolution: For individuals in continuous time, how often resources and the ceilings of
            smoothly varying rates are renewed.
        population_limit: The total of one species at which a run stops with an error.
        patch_agent: A subclass of `Patch`, which needs the agent engine.
    """

    description: str = ""
    time: Literal["discrete", "continuous"] = "discrete"
    population: Literal["densities", "individuals"] = "densities"
    steps: Count | None = None
    duration: Positive | None = None
    burn_in: NonNegative = 0
    record_every: Positive = 1
    landscape: Annotated[Landscape, parsed(Landscape)] = Field(default_factory=Patches)
    dispersal: ParsedDispersal | None = None
    recruitment: Annotated[Recruitment, parsed(Recruitment)] | None = None
    species: Annotated[Sequence[Species], PlainValidator(_species)]
    disturbance: Annotated[Signal, PlainValidator(_disturbance)] | None = None
    drivers: dict[str, Rate] = Field(default_factory=dict)
    correlations: tuple[Annotated[Correlation, parsed(Correlation)], ...] = ()
    resources: dict[str, Annotated[Resource, parsed(Resource)]] = Field(default_factory=dict)
    growth_rule: Annotated[GrowthRule, parsed(GrowthRule)] | None = None
    resolution: Positive | None = None
    population_limit: Positive | None = None
    patch_agent: Annotated[type | str, agent_class("Patch")] | None = None

    def model_post_init(self, _: Any) -> None:
        self._check_keys_suit_time()
        self._check_times()
        for species in self.species:
            if species.agent is not None and self.population != "individuals":
                raise ScenarioError(
                    'needs population = "individuals".', path=f"species.{species.name}.agent"
                )
        if not _drafting.get():
            from propagule.community import Community

            Community(self)

    def with_values(self, values: Mapping[str, Any]) -> Self:
        """A copy with changes, such as `{"species.B.fecundity": 0.16}`, validated together.

        Keys are dotted TOML paths, in which `*` stands for every species. Values are shaped as in
        TOML, or are parts; None removes a key.
        """
        if not isinstance(values, Mapping):
            raise ScenarioError(f'{shown(values)} is not a table such as {{"steps": 100}}.')
        table = self._given_()
        for path in map(str, values):
            first = path.partition(".")[0]
            if first in table["species"] and first not in type(self).model_fields:
                raise ScenarioError(f"unknown key. Did you mean 'species.{path}'?", path=path)
        if any(str(path).startswith("landscape.") for path in values):
            table["landscape"] = self.landscape  # It may be the default, which was not given.
        return self._parse_(edited(table, values, {"species", "resources", "drivers"}))

    def to_toml(self) -> str:
        """The text of a scenario file that loads as this scenario."""
        return tomli_w.dumps({"format_version": FORMAT_VERSION, **as_table(self)})

    @property
    def end(self) -> float:
        """The time at which a run ends: `steps` or `duration`."""
        return self.steps or self.duration or 0

    def _draft(self, values: Mapping[str, Any]) -> Self:
        """`with_values` for a caller about to build the Community, which completes the checks."""
        token = _drafting.set(True)
        try:
            return self.with_values(values)
        finally:
            _drafting.reset(token)

    def _given_(self) -> dict[str, Any]:
        return super()._given_() | {"species": {species.name: species for species in self.species}}

    def _check_keys_suit_time(self) -> None:
        discrete = self.time == "discrete"
        if discrete:
            foreign = ("duration", "resources", "growth_rule", "resolution")
            required: tuple[str, ...] = ("steps", "recruitment")
        else:
            foreign, required = ("steps", "dispersal", "recruitment", "disturbance"), ("duration",)
        misplaced = [key for key in foreign if key in self._given_()]
        for species in self.species:
            keys = species._given_().keys() & (CONTINUOUS_ONLY if discrete else DISCRETE_ONLY)
            misplaced += [f"species.{species.name}.{key}" for key in sorted(keys)]
        if misplaced:
            other = "continuous" if discrete else "discrete"
            ours = "steps, fecundity and mortality" if discrete else "duration, birth and death"
            about = f'belongs to time = "{other}". In {self.time} time, give {ours}.'
            raise ScenarioError(about, path=misplaced[0])
        missing = [key for key in required if getattr(self, key) is None]
        for species in self.species if discrete else ():
            keys = set(species.life_history._required_()) - species.model_fields_set
            missing += [f"species.{species.name}.{key}" for key in sorted(keys)]
            if self.landscape.size > 1 and (species.dispersal or self.dispersal) is None:
                about = 'is required where there are several patches; "none" keeps larvae at home.'
                raise ScenarioError(about, path="dispersal")
        if missing:
            raise ScenarioError(f"is required in {self.time} time.", path=missing[0])

    def _check_times(self) -> None:
        times = {"burn_in": self.burn_in, "record_every": self.record_every}
        times |= {f"species.{x.name}.introduced": x.introduced for x in self.species}
        for path, time in times.items():
            if self.time == "discrete" and time % 1:
                raise ScenarioError(f"{time:g} is not a whole number of steps.", path=path)
        if self.burn_in >= self.end:
            about = f"{self.burn_in:g} leaves nothing to average; give less than {self.end:g}."
            raise ScenarioError(about, path="burn_in")


def agent_classes(scenario: Scenario) -> list[str]:
    """The names of the user's agent classes, which only the agent engine can run."""
    given = [scenario.patch_agent, *(species.agent for species in scenario.species)]
    return list(dict.fromkeys(agent.__name__ for agent in given if isinstance(agent, type)))
