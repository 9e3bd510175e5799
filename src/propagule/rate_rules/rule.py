"""A rate rule is a plain function of the state for one patch, plus its parameters."""

from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any

from propagule.compiled.functions import Function
from propagule.environment.rates import RateIn, RateValue, Setting, Signal
from propagule.environment.time_course.declarations import Time, Times, declares
from propagule.errors import ScenarioError, suggestion, within
from propagule.parts.formulas import BY_SPECIES, argument_names, check_name, kind_from
from propagule.parts.kinds import is_built_in
from propagule.parts.values import Range, is_list
from propagule.rate_rules.arguments import (
    APPLIES_AFTER,
    CONTINUOUS_RATES,
    OTHER_ARGUMENTS,
    STATE_ARGUMENTS,
)

SUPPLIED = (*STATE_ARGUMENTS, *OTHER_ARGUMENTS)


class RateOrNamesIn(RateIn):
    """As an annotation: a rate, or the species to count: a name, a list, or a table of weights."""

    def validate(self, value: Any) -> Any:
        if isinstance(value, str):
            return value
        if is_list(value) and len(value) and all(isinstance(item, str) for item in value):
            return tuple(map(str, value))
        if isinstance(value, Mapping) and value and not isinstance(value.get("kind"), str | type):
            weights = {}
            for name, weight in value.items():
                with within(name):
                    weights[str(name)] = Range().number(weight)
            return weights
        return super().validate(value)


RateOrNames = Annotated[RateValue | str | Sequence[str] | Mapping[str, float], RateOrNamesIn()]


def weights_by_name(parameter: Any) -> Mapping[str, float] | None:
    """The species and stages that a parameter names, with their weights; None if it is a rate."""
    if isinstance(parameter, str):
        return {parameter: 1.0}
    if isinstance(parameter, tuple):
        return dict.fromkeys(parameter, 1.0)
    return parameter if isinstance(parameter, Mapping) else None


class RateRule(Signal):
    """A rate that depends on the state. It is given where a signal may be, and named as one is."""

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ScenarioError as error:
            if error.reason != "is required.":
                raise
            about = f"is required by the rule {self.kind!r}."
            if not is_built_in(type(self)):
                about += " It is a parameter, since it is nothing that a rate rule can read. "
                about += suggestion(error.path, SUPPLIED, len(SUPPLIED))
            raise ScenarioError(about, path=error.path) from None

    def model_post_init(self, _: Any) -> None:
        if not hasattr(type(self), "formula"):
            raise ScenarioError(f"{type(self).__name__} must define formula().")
        known = [*SUPPLIED, *type(self).model_fields]
        for name in argument_names(type(self).formula):
            if name not in known:
                hint = suggestion(name, known)
                raise ScenarioError(f"nothing provides {self.kind!r} with {name!r}. {hint}")

    def _arguments_(self, setting: Setting) -> dict[str, Any]:
        # Only a rule that stands where none may is taken for a signal.
        rates = CONTINUOUS_RATES if setting.continuous else APPLIES_AFTER
        raise ScenarioError(
            f"the rule {self.kind!r} reads the state, so it can only be given for a species' or "
            f"stage's {', '.join(rates)}, or as a parameter of another such rule."
        )


def rate_rule(
    kind: str, *, period: Time | None = None, jumps: Times = (), smooth: bool = False
) -> Callable[[Function], type[RateRule]]:
    """Make a function a kind of rate that depends on the state, known to TOML as `kind`.

    The function returns one rate of one species or stage in one patch. It names what it needs:

    - `density`, the species' number outside dormant stages as the rate comes to apply, and those
      of `adults`, `settlers`, `survivors` and `space` that have been counted by then;
    - `competing_density` and so on, summed over all species, and `density_by_species` and so on;
    - any of these after `nearby_`, weighted by the scenario's `neighbourhood`;
    - `total`, the species' density summed over all patches; `capacity`; `time`; `species`.

    Its other arguments become parameters. Each may be any rate, or name the species whose density
    it is to receive: "B", "B.seed", ["B", "C"] or {"B": 1, "C": 0.5}.

    The decorator's arguments are those of `signal`: a rule that reads `time` may declare its
    `period`, its `jumps` or that it is `smooth`.
    """
    check_name(kind, "rate_rule")
    declare = declares(period=period, jumps=jumps, smooth=smooth, supplied=SUPPLIED)

    def decorate(function: Function) -> type[RateRule]:
        for name in argument_names(function):
            if name.endswith(BY_SPECIES) and name not in SUPPLIED:
                about = f"{function.__name__}() takes {name!r}, which a rate rule is not offered"
                raise ScenarioError(f"{about}. {suggestion(name, SUPPLIED)}")
        return kind_from(declare(function), RateRule, kind, SUPPLIED, RateOrNames)

    return decorate
