"""Formulas that apply to each species in turn, with parameters that may differ between species."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, ClassVar

from propagule.compiled.functions import Function
from propagule.environment.competition import Competition, Weights, weights_of
from propagule.environment.environment import Environment
from propagule.environment.rates import CurrentRate, RateIn, RateValue, declared_range
from propagule.environment.time_course.declarations import check_fixed, declaration_of
from propagule.errors import ScenarioError, dotted, listing, suggestion, within
from propagule.parts.formulas import BY_SPECIES, argument_names
from propagule.parts.part import Kind
from propagule.parts.values import is_list

_NOT_BY_SPECIES = ("competing_", "space_by", "capacity_by", "species_by", "time_by", "resources_by")


class SpeciesRateIn(RateIn):
    """As an annotation: a rate for all species, or a table of rates by species name."""

    def validate(self, value: Any) -> Any:
        if not isinstance(value, Mapping) or isinstance(value.get("kind"), str | type):
            return super().validate(value)
        table = {}
        for name, rate in value.items():
            with within(name):
                table[str(name)] = super().validate(rate)
        return table


SpeciesValue = RateValue | Mapping[str, RateValue]
SpeciesRate = Annotated[SpeciesValue, SpeciesRateIn()]
NonNegativeSpeciesRate = Annotated[SpeciesValue, SpeciesRateIn(0)]


class SpeciesFormula(Kind, family="formula"):
    """A `formula` whose arguments are either `supplied` by the engine or are parameters."""

    formula: ClassVar[Function]
    supplied: ClassVar[tuple[str, ...]]
    # What the neighbourhood weighs. These are supplied unless they are given as parameters.
    _weighed_: ClassVar[tuple[str, ...]] = ()

    competition: Competition | None = None

    def model_post_init(self, _: Any) -> None:
        if not hasattr(type(self), "formula"):
            raise ScenarioError(f"{type(self).__name__} must define formula().")
        if lacking := self._needs_() - {*self.supplied, *self._weighed_, *type(self).model_fields}:
            name = min(lacking)
            hint = suggestion(name, [*self.supplied, *type(self).model_fields])
            raise ScenarioError(f"nothing provides the formula's argument {name!r}. {hint}")
        for name in argument_names(self._function_()):
            if name.endswith(BY_SPECIES) and not offered_by_species(name.removesuffix(BY_SPECIES)):
                raise ScenarioError(f"{name!r} is not offered; leave out {BY_SPECIES!r}.")
        reads_competitors = any("competing_" in name for name in self._needs_())
        if self.competition is not None and not reads_competitors:
            raise ScenarioError("is given, but this rule ignores competitors.", path="competition")

    def _function_(self) -> Function:
        """The formula, which a kind may choose by its options."""
        return type(self).formula

    def _needs_(self) -> set[str]:
        """The quantities that the formula reads, for one species or for all."""
        return {name.removesuffix(BY_SPECIES) for name in argument_names(self._function_())}

    def _weights_(
        self, path: str, species: Sequence[str], environment: Environment
    ) -> Weights | None:
        """The `competition`, if one is given."""
        if self.competition is None:
            return None
        return weights_of(self.competition, dotted(path, "competition"), species, environment)

    def _nearby_(self) -> list[str]:
        """Those of its needs that the neighbourhood weighs."""
        needed = sorted(self._needs_().intersection(self._weighed_))
        return [name for name in needed if getattr(self, name, None) is None]

    def _parameters_(
        self, path: str, species: Sequence[str], environment: Environment
    ) -> dict[str, list[CurrentRate]]:
        """Each parameter's rate for each species. The time, too, reaches a rule as a rate."""
        parameters = {}
        for name in sorted(self._needs_() - {*self.supplied, *self._nearby_()}):
            place, allowed = dotted(path, name), declared_range(self, name)
            with within(place):
                table = _by_name(getattr(self, name), species, environment.setting.landscape.size)
            parameters[name] = [
                environment.rate(dotted(place, key), value, allowed) for key, value in table
            ]
        if "time" in self._needs_() and "time" in self.supplied:
            parameters["time"] = [environment.time_for(self._function_())] * len(species)
        for name in declaration_of(self._function_()).parameters:
            for rate in parameters[name]:
                check_fixed(dotted(path, name), rate)
        return parameters


def offered_by_species(name: str) -> bool:
    """Whether a formula may ask for this argument as an array over all species."""
    return not (name + BY_SPECIES).startswith(_NOT_BY_SPECIES)


def _by_name(value: Any, species: Sequence[str], patches: int) -> list[tuple[str, Any]]:
    """For each species, the key below the parameter ("" if it is shared) and the rate."""
    if is_list(value) and len(value) == len(species):
        if len(value) == patches > 1:
            raise ScenarioError(
                f"these {patches} values could be for species or for patches. Give a table by "
                'species name, or { kind = "by-patch", values = [...] }.'
            )
        value = dict(zip(species, value, strict=True))
    if not isinstance(value, Mapping):
        return [("", value)] * len(species)
    if unknown := [name for name in value if name not in species]:
        name = unknown[0]
        raise ScenarioError(
            f'there is no species {name!r}, and a signal would need its "kind". '
            + suggestion(name, species)
        )
    if missing := [name for name in species if name not in value]:
        raise ScenarioError(f"has no value for {listing(missing)}.")
    return [(name, value[name]) for name in species]
