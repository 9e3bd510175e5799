"""A rate must stay in its range: refused beforehand if it can leave it, or else stopped then."""

import math
from functools import partial

import numpy as np

from propagule.compiled.elementwise import Guard
from propagule.environment.rates import CONSTANT, CurrentRate
from propagule.errors import RunError, ScenarioError
from propagule.parts.values import LARGEST, Range
from propagule.streams.clock import Clock


def guard_for(path: str, allowed: Range, clock: Clock) -> Guard:
    """What stops a run in which the rate at `path` leaves its range."""
    low = math.nextafter(allowed.low, 1) if allowed.open_below else max(allowed.low, -LARGEST)
    return Guard(low, min(allowed.high, LARGEST), partial(_left_range, path, allowed, clock))


def _left_range(path: str, allowed: Range, clock: Clock, value: float, patch: int) -> RunError:
    return RunError(
        f"{path} became {value:g} at time {clock.time[0]:g} (patch index {patch}), "
        f"but it must be {allowed}."
    )


def check_bounds(path: str, current: CurrentRate, allowed: Range) -> None:
    """Refuse a rate that is known to be able to leave its range."""
    if current.bounds is None:
        return
    low, high = float(np.min(current.bounds[0])), float(np.max(current.bounds[1]))
    if current.variation == CONSTANT:
        for value in (low, high):
            if not allowed.holds(value):
                raise ScenarioError(f"{value:g} is out of range; give {allowed}.", path=path)
    elif low < allowed.low or high > allowed.high:
        if math.isfinite(low) and math.isfinite(high):
            instead = "Change its values, or its swing, to fit."
        elif allowed.high < math.inf:
            instead = 'Use kind = "logit-normal" or "choice", or a "gaussian-niche" response.'
        else:
            instead = 'Use kind = "lognormal", or a "log-linear" response to a driver.'
        reach = f"this signal can reach {low if low < allowed.low else high:g}"
        raise ScenarioError(f"{reach}, but the rate must be {allowed}. {instead}", path=path)
