"""A signal from a user's plain function."""

from collections.abc import Callable

from propagule.compiled.functions import Function
from propagule.environment.rates import Rate, Signal
from propagule.environment.responses import Response
from propagule.parts.formulas import argument_names, kind_from


def signal(kind: str) -> Callable[[Function], type[Signal]]:
    """Make a function of plain numbers a kind of signal, known to TOML as `kind`.

    An argument called `time` receives the time, and one called `driver` the value of the driver
    that the parameter `driver` names. The others become parameters, each of which may be any rate:
    randomness enters through a parameter that is given a random signal.
    """

    def decorate(function: Function) -> type[Signal]:
        base = Response if "driver" in argument_names(function) else Signal
        return kind_from(function, base, kind, ("time", "driver"), Rate)

    return decorate
