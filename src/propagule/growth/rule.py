"""A user's own per-capita growth rate, as a plain function for one species in one patch."""

from collections.abc import Callable
from typing import ClassVar

from propagule.compiled.functions import Function
from propagule.environment.by_species import SpeciesFormula, SpeciesRate
from propagule.environment.time_course.declarations import Time, Times, declares
from propagule.parts.formulas import check_name, kind_from

_NEARBY = ("nearby_density", "nearby_competing_density")


class GrowthRule(SpeciesFormula, family="growth rule"):
    """A rate added to each species' growth. Each parameter is a rate, or a table by species.

    Attributes:
        competition: A species × species matrix that weights `competing_density`.
    """

    supplied: ClassVar[tuple[str, ...]] = (
        "density",
        "competing_density",
        "resources",
        "capacity",
        "time",
        "species",
    )
    _weighed_: ClassVar[tuple[str, ...]] = _NEARBY


def growth_rule(
    kind: str, *, period: Time | None = None, jumps: Times = (), smooth: bool = False
) -> Callable[[Function], type[GrowthRule]]:
    """Make a function a kind of growth rule for continuous time, known to TOML as `kind`.

    The function returns a per-capita rate, per unit time, for one species in one patch. It is
    added to the species' other rates: to births where positive, and to deaths where negative.
    It names what it needs:

    - `density`, this species', and `competing_density`, summed over all species and weighted by
      the `competition` matrix if there is one;
    - either of these after `nearby_`, weighted by the scenario's `neighbourhood`;
    - `resources`, an array in the scenario's order; `capacity`; `time`;
    - `species`, this species' index, and `density` or a parameter with `_by_species` added, for
      an array over all species.

    Its other arguments become parameters. The decorator's arguments are those of `signal`: a rule
    that reads `time` may declare its `period`, its `jumps` or that it is `smooth`.
    """
    check_name(kind, "growth_rule")
    declare = declares(period=period, jumps=jumps, smooth=smooth, supplied=GrowthRule.supplied)

    def decorate(function: Function) -> type[GrowthRule]:
        return kind_from(
            declare(function), GrowthRule, kind, GrowthRule.supplied, SpeciesRate, _NEARBY
        )

    return decorate
