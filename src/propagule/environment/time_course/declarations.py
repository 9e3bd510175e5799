"""What a formula may say of its own course in time, so that it need not be found by sampling."""

import copy
import types
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, cast

import numpy as np

from propagule.compiled.functions import Function
from propagule.environment.rates import CONSTANT, CurrentRate, Derivation
from propagule.errors import ScenarioError, suggestion, within
from propagule.parts.formulas import BY_SPECIES, argument_names
from propagule.parts.values import Range, is_list

# A number, a parameter's name, or a function whose arguments are parameters.
Time = float | str | Function
Times = Time | Sequence[Time]


class Declaration(NamedTuple):
    """The keywords of `pg.signal` and `pg.growth_rule`, which explain them."""

    period: Time | None = None
    jumps: tuple[Time, ...] = ()
    smooth: bool = False

    @property
    def parameters(self) -> list[str]:
        """The parameters from which the period and the jumps are worked out."""
        return [name for time in (self.period, *self.jumps) for name in _names_in(time)]

    def values_in(self, derivation: Derivation) -> list[dict[str, float]]:
        """Each set of values that those parameters take in some patch."""
        inputs = dict(zip(argument_names(derivation.formula), derivation.inputs, strict=True))
        names = self.parameters
        if not names:
            return [{}]
        columns = np.broadcast_arrays(*(cast(CurrentRate, inputs[name]).values for name in names))
        rows = dict.fromkeys(zip(*(column.tolist() for column in columns), strict=True))
        return [dict(zip(names, row, strict=True)) for row in rows]

    def period_given(self, parameters: Mapping[str, float]) -> float | None:
        """The period at these values of the parameters."""
        if self.period is None:
            return None
        with within("period"):
            return Range(0, open_below=True).number(_worked_out(self.period, parameters))

    def jumps_given(self, parameters: Mapping[str, float]) -> list[float]:
        """The times of the jumps at these values of the parameters."""
        times = [time for jump in self.jumps for time in np.ravel(_worked_out(jump, parameters))]
        with within("jumps"):
            return [Range().number(time) for time in times]


def declares(
    *,
    period: Time | None = None,
    jumps: Times = (),
    smooth: bool = False,
    supplied: Sequence[str] = ("time",),
) -> Callable[[Function], Function]:
    """Attach a declaration to a formula, whose arguments are parameters unless `supplied`."""
    several = cast(Sequence[Time], jumps) if is_list(jumps) else [cast(Time, jumps)]
    declaration = Declaration(period, tuple(several), smooth)

    def decorate(formula: Function) -> Function:
        if declaration == Declaration():
            return formula
        _check(declaration, formula, supplied)
        # The same function may serve two kinds that declare different things.
        declared = _copy_of(formula)
        declared.__dict__["declaration"] = declaration
        return declared

    return decorate


def declaration_of(formula: Function) -> Declaration:
    """What a formula declares; by default nothing."""
    declaration = getattr(formula, "declaration", None)
    return declaration if isinstance(declaration, Declaration) else Declaration()


def declared_periods(derivation: Derivation) -> set[float]:
    """The period that a formula declares, in each patch; empty if it declares none."""
    declaration = declaration_of(derivation.formula)
    periods = map(declaration.period_given, declaration.values_in(derivation))
    return {period for period in periods if period is not None}


def check_fixed(path: str, parameter: CurrentRate) -> None:
    """Refuse a varying rate for a parameter on which a declaration rests."""
    if parameter.variation != CONSTANT:
        raise ScenarioError(
            "sets a declared period or jump, so it cannot vary in time or at random. "
            "Give a fixed value, or leave the declaration out.",
            path=path,
        )


def _check(declaration: Declaration, formula: Function, supplied: Sequence[str]) -> None:
    arguments, name = argument_names(formula), f"{formula.__name__}()"
    if (declaration.period is not None or declaration.jumps) and "time" not in arguments:
        raise ScenarioError(f"{name} has no argument `time`, so it has no period or jumps.")
    if declaration.smooth and declaration.jumps:
        raise ScenarioError(f"{name} cannot both be smooth and have jumps.")
    parameters = [
        argument
        for argument in arguments
        if argument not in supplied and not argument.endswith(BY_SPECIES)
    ]
    for parameter in declaration.parameters:
        if parameter not in parameters:
            hint = suggestion(parameter, parameters)
            raise ScenarioError(f"{name} has no parameter {parameter!r}. {hint}")
    fixed_jumps = tuple(jump for jump in declaration.jumps if not _names_in(jump))
    Declaration(jumps=fixed_jumps).jumps_given({})
    if not _names_in(declaration.period):
        declaration.period_given({})


def _names_in(time: Time | None) -> tuple[str, ...]:
    if isinstance(time, str):
        return (time,)
    return argument_names(time) if callable(time) else ()


def _worked_out(time: Time, parameters: Mapping[str, float]) -> float:
    if isinstance(time, str):
        return parameters[time]
    if not callable(time):
        return time
    return cast(float, time(*(parameters[name] for name in argument_names(time))))


def _copy_of(formula: Function) -> Function:
    if not isinstance(formula, types.FunctionType):
        return copy.copy(formula)
    made = types.FunctionType(
        formula.__code__,
        formula.__globals__,
        formula.__name__,
        formula.__defaults__,
        formula.__closure__,
    )
    made.__dict__.update(formula.__dict__)
    made.__doc__, made.__module__ = formula.__doc__, formula.__module__
    made.__qualname__ = formula.__qualname__
    return made
