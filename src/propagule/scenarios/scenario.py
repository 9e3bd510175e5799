"""A community and how long to follow it."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator

from propagule.environment import Correlation, Signal
from propagule.environment.field import table_at_patches
from propagule.environment.rates import Rate
from propagule.errors import ScenarioError, within
from propagule.growth import GrowthRule, Resource
from propagule.landscapes import Landscape, Patches
from propagule.limits import MOST_SPECIES
from propagule.parts.edits import edited
from propagule.parts.part import Part, given_values, parsed
from propagule.parts.values import Count, NonNegative, Positive, shown
from propagule.recruitment import Recruitment
from propagule.scenarios.agent_parameters import parameters_for
from propagule.scenarios.predators import completed
from propagule.scenarios.removal import without_mentions
from propagule.scenarios.species import (
    ParsedDispersal,
    Species,
    agent_class,
)
from propagule.scenarios.validation import FREE_NUMBERS, validate
from propagule.scenarios.writing import toml_text

FORMAT_VERSION = 1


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
        neighbourhood: How much each patch counts in the `nearby_*` numbers that rules read: by the
            share of its larvae that this dispersal would bring. By default, only the patch itself.
        disturbance: Events that kill a share of everything in a patch at the end of a step.
        drivers: Named signals, such as temperature, that rates can respond to.
        correlations: Correlations between random rates or drivers.
        resources: In continuous time, resources by name.
        growth_rule: In continuous time, a rate function of your own.
        resolution: For individuals in continuous time, how often resources and the ceilings of
            smoothly varying rates are renewed.
        population_limit: The total of one species at which a run stops with an error.
        patch_agent: A subclass of `Patch`, which needs the agent engine.
        patch_parameters: A table of values for that class's `Parameter`s.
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
    neighbourhood: ParsedDispersal | None = None
    species: Annotated[Sequence[Species], PlainValidator(_species)]
    disturbance: Annotated[Signal, PlainValidator(_disturbance)] | None = None
    drivers: dict[str, Rate] = Field(default_factory=dict)
    correlations: tuple[Annotated[Correlation, parsed(Correlation)], ...] = ()
    resources: dict[str, Annotated[Resource, parsed(Resource)]] = Field(default_factory=dict)
    growth_rule: Annotated[GrowthRule, parsed(GrowthRule)] | None = None
    resolution: Positive | None = None
    population_limit: Positive | None = None
    patch_agent: Annotated[type | str, agent_class("Patch")] | None = None
    patch_parameters: Annotated[dict[str, Any], parameters_for("patch_agent")] = Field(
        default_factory=dict
    )

    def model_post_init(self, _: Any) -> None:
        validate(self)

    def with_values(self, values: Mapping[str, Any]) -> Self:
        """A copy with changes, such as `{"species.B.fecundity": 0.16}`, validated together.

        Keys are dotted TOML paths, in which `*` stands for every species. Values are shaped as in
        TOML, or are parts; None removes a key.

        Args:
            values: The new values, by path.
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
        names = [species.name for species in self.species]
        removed = [name for name in names if values.get(f"species.{name}", name) is None]
        if removed and self.recruitment is not None:
            # A predator whose prey is gone is no longer known to be one.
            table["recruitment"] = completed(self.recruitment, self.species)
        table = edited(table, values, {"species", "resources", "drivers"})
        if removed and isinstance(table.get("species"), Mapping):
            table = without_mentions(table, removed, names)
        # A subclass may have checks of its own.
        if type(self) is Scenario and all(map(self._is_free_number, values, values.values())):
            with within("species"):
                return self._with_species(_species(table["species"]))
        return self._parse_(table)

    def to_toml(self) -> str:
        """The text of a scenario file that loads as this scenario."""
        return toml_text(self, {"format_version": FORMAT_VERSION})

    @property
    def end(self) -> float:
        """The time at which a run ends: `steps` or `duration`."""
        return self.steps or self.duration or 0

    def _is_free_number(self, path: str, value: Any) -> bool:
        """Whether a change puts one number for another that only its own species checks."""
        keys = path.split(".")
        if len(keys) != 3 or keys[0] != "species" or keys[2] not in FREE_NUMBERS:
            return False
        _, name, key = keys
        changed = [species for species in self.species if name in ("*", species.name)]
        were_numbers = [isinstance(given_values(species).get(key), float) for species in changed]
        return isinstance(value, int | float) and bool(changed) and all(were_numbers)

    def _with_species(self, species: Sequence[Species]) -> Self:
        """A copy that is not validated again."""
        copy = self.model_copy(update={"species": species})
        copy.__dict__.pop("_inner_parts_", None)
        return copy

    def _table_(self) -> dict[str, Any]:
        table: dict[str, Any] = table_at_patches(self._given_(), self.landscape)
        return table

    def _given_(self) -> dict[str, Any]:
        return super()._given_() | {"species": {species.name: species for species in self.species}}


def agent_classes(scenario: Scenario) -> list[str]:
    """The names of the user's agent classes, which only the agent engine can run."""
    given = [scenario.patch_agent, *(species.agent for species in scenario.species)]
    return list(dict.fromkeys(agent.__name__ for agent in given if isinstance(agent, type)))
