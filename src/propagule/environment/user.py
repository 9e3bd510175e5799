"""A signal from a user's plain function."""

from collections.abc import Callable

from propagule.compiled.functions import Function
from propagule.environment.rates import Rate, Signal
from propagule.environment.responses import Response
from propagule.environment.time_course.declarations import Time, Times, declares
from propagule.parts.formulas import argument_names, check_name, kind_from

SUPPLIED = ("time", "driver")


def signal(
    kind: str, *, period: Time | None = None, jumps: Times = (), smooth: bool = False
) -> Callable[[Function], type[Signal]]:
    """Make a function of plain numbers a kind of signal, known to TOML as `kind`.

    An argument called `time` receives the time, and one called `driver` the value of the driver
    that the parameter `driver` names. The others become parameters, each of which may be any rate:
    randomness enters through a parameter that is given a random signal.

    Its period, jumps and pulses are found by sampling it. What sampling would miss can be declared,
    each time as a number, a parameter's name, or a function whose arguments are parameters.

    Args:
        kind: Its name in scenario files.
        period: The time after which it repeats, if its parameters stay as they are.
        jumps: Times at which it jumps or peaks, which recur each `period` if there is one.
        smooth: That it changes no more sharply than its parameters or a sine of its period do,
            so that it need not be searched for pulses.
    """
    check_name(kind, "signal")
    declare = declares(period=period, jumps=jumps, smooth=smooth, supplied=SUPPLIED)

    def decorate(function: Function) -> type[Signal]:
        base = Response if "driver" in argument_names(function) else Signal
        return kind_from(declare(function), base, kind, SUPPLIED, Rate)

    return decorate
