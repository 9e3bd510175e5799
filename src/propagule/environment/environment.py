"""A scenario's rates as live arrays, with the calls that keep them up to date.

Both engines run these calls, one as Python and one compiled, and so see the same weather.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, cast

import numpy as np

from propagule.arrays import Integers
from propagule.compiled.calls import Call
from propagule.compiled.elementwise import Elementwise, Guard, Whole, width
from propagule.compiled.functions import Function, machine_code
from propagule.environment import rates
from propagule.environment.correlations import Correlation, correlated_groups
from propagule.environment.noise import NoiseGroup
from propagule.environment.random_signal import COMPONENTS, RandomSignal
from propagule.environment.rates import (
    CLOCK,
    CONSTANT,
    JUMPING,
    PER_REPLICATE,
    SMOOTH,
    CurrentRate,
    Derivation,
    Ticks,
    Unknown,
)
from propagule.environment.time_course.declarations import check_fixed, declaration_of
from propagule.errors import RunError, ScenarioError, dotted, suggestion
from propagule.parts.formulas import argument_names
from propagule.parts.values import LARGEST, Range
from propagule.streams.clock import Clock
from propagule.streams.continuous import uniform
from propagule.streams.keys import key_of, step_key

YEARS = key_of("years")
# Standard Gaussian noise seldom goes further.
_ANY_NOISE = Unknown(-3.0, 0.0, 3.0)
# A few times the relative error with which a window's ends are placed on jumps.
_NUDGE = 4e-12


class Environment:
    """Ask for each rate, then read its array whenever the calls of its pace have run."""

    def __init__(
        self,
        setting: rates.Setting,
        drivers: Mapping[str, rates.RateValue],
        random_signals: Mapping[str, RandomSignal],
        correlations: Sequence[Correlation],
    ) -> None:
        self.setting, self.clock = setting, Clock()
        held = self.clock.held if setting.continuous else self.clock.time
        self.now = CurrentRate(held, None, JUMPING, CLOCK)
        self.functions_of_time: list[Derivation] = []
        self.record_lengths: set[float] = set()
        self.calls: dict[int, list[Call]] = {PER_REPLICATE: [], JUMPING: [], SMOOTH: []}
        self.by_path: dict[str, CurrentRate] = {}
        self.ticks: dict[Ticks, CurrentRate] = {}
        # An event narrows this to its patch, so that it costs the same on any landscape.
        self.span = np.array([0, setting.landscape.size])
        self._drivers, self._pending = drivers, set[str]()
        self._noise: dict[str, CurrentRate] = {}
        self._groups: list[NoiseGroup] = []
        for component, paths, matrix in correlated_groups(random_signals, correlations):
            signals = {path: random_signals[path] for path in paths}
            self._add_noise(NoiseGroup(component, signals, matrix, setting))
        for name in drivers:
            self._driver(name, "")

    def rate(self, path: str, value: Any, allowed: Range) -> CurrentRate:
        """The live form of the rate at `path`. One that can leave its range is refused."""
        if isinstance(value, float) and allowed.holds(value):
            return constant(value)
        if path not in self.by_path:
            is_signal = isinstance(value, rates.Signal)
            current = self._signal(path, value, allowed) if is_signal else self._fixed(path, value)
            _check_bounds(path, current, allowed)
            self.by_path[path] = current
        return self.by_path[path]

    def derived(
        self, formula: Function, *inputs: CurrentRate | Whole, guard: Guard | None = None
    ) -> CurrentRate:
        """A function of other rates, worked out as often as the fastest of them changes."""
        variation = max(
            (x.variation for x in inputs if isinstance(x, CurrentRate)), default=CONSTANT
        )
        arrays = [x.values if isinstance(x, CurrentRate) else x for x in inputs]
        out = np.zeros(width(*arrays))
        span = self.span if variation == SMOOTH and self.setting.continuous else None
        call = Elementwise(formula, out, *arrays, guard=guard if variation else None, span=span)
        if variation == CONSTANT:
            call()
            return CurrentRate(out, (out, out), variation)
        self.calls[variation].append(call)
        return CurrentRate(out, None, variation, Derivation(formula, inputs))

    def tick(self, ticks: Ticks) -> CurrentRate:
        """The number of intervals that have passed, or the year drawn for this one."""
        if ticks not in self.ticks:
            interval, phase = constant(ticks.interval), constant(ticks.phase)
            if ticks.among:
                drawn = (self.tick(Ticks(ticks.interval, ticks.phase)), constant(ticks.among))
                year = self.derived(drawn_year, Whole(self.clock.replicate), *drawn)
                any_year = Unknown(0, ticks.among // 2, ticks.among - 1)
                self.ticks[ticks] = replace(year, origin=any_year)
            else:
                self.ticks[ticks] = self.derived(_intervals, self.now, interval, phase)
        return self.ticks[ticks]

    def time_for(self, formula: Function) -> CurrentRate:
        """The time, as a formula is to read it."""
        may_jump = self.setting.continuous and not declaration_of(formula).smooth
        return self._time_inside_window if may_jump else self._time

    @property
    def is_random(self) -> bool:
        """Whether replicates meet different rates."""
        return bool(self._groups) or any(ticks.among for ticks in self.ticks)

    @property
    def memory(self) -> float:
        """The longest interval or correlation time of the rates that are drawn through time."""
        resampled = [ticks.interval for ticks in self.ticks if ticks.among]
        return max([0.0, *resampled, *(group.memory for group in self._groups)])

    def start(self, seed: int, replicate: int) -> None:
        """Go to time 0 of a replicate; the engine then runs the per-replicate calls."""
        self.clock.start(seed, replicate)
        for group in self._groups:
            group.drawn[0] = -1

    def update(self, *variations: int) -> None:
        """Run the calls of these paces, as Python."""
        for variation in variations:
            for call in self.calls[variation]:
                call()

    def state(self) -> dict[str, Any]:
        """What the weather remembers, by names that survive a change of parameters."""
        return {
            f"noise {name}": np.r_[group.drawn, group.interval, values]
            for group in self._groups
            if group.in_time
            for name, values in zip(group.names, group.values, strict=True)
        }

    def resume(self, state: Mapping[str, Any]) -> None:
        """Take up a saved state. Noise that it lacks catches up from time 0 by itself."""
        for group in self._groups:
            saved = np.array([state[key] for x in group.names if (key := f"noise {x}") in state])
            fits = saved.shape == (len(group.names), 2 + group.values.shape[1])
            if fits and (saved[:, :2] == (saved[0, 0], group.interval)).all():
                group.drawn[0], group.values[:] = saved[0, 0], saved[:, 2:]
            elif group.in_time:
                group.drawn[0] = -1

    @cached_property
    def _time(self) -> CurrentRate:
        last = self.setting.duration - (0 if self.setting.continuous else 1)
        return CurrentRate(self.clock.time, (0.0, last), SMOOTH, CLOCK)

    @cached_property
    def _time_inside_window(self) -> CurrentRate:
        inside = self.derived(_inside_window, self._time, self.now)
        return replace(self._time, values=inside.values)

    def _add_noise(self, group: NoiseGroup) -> None:
        tick = self.tick(Ticks(group.interval)) if group.in_time else constant(0.0)
        variation = JUMPING if group.in_time else PER_REPLICATE
        self._groups.append(group)
        self.calls[variation].append(group.call(self.clock, tick.values))
        for name, values in zip(group.names, group.values, strict=True):
            self._noise[name] = CurrentRate(values, None, variation, _ANY_NOISE)

    def _fixed(self, path: str, value: Any) -> CurrentRate:
        size = self.setting.landscape.size
        if np.ndim(value) and len(value) != size:
            raise ScenarioError(f"has {len(value)} values for {size} patches.", path=path)
        return constant(value)

    def _driver(self, name: str, asker: str) -> CurrentRate:
        if name not in self._drivers:
            hint = suggestion(name, self._drivers)
            raise ScenarioError(f"there is no driver {name!r}. {hint}", path=asker)
        if name in self._pending:
            raise ScenarioError(f"the driver {name!r} depends on itself.", path=asker)
        self._pending.add(name)
        current = self.rate(dotted("drivers", name), self._drivers[name], Range())
        self._pending.remove(name)
        return current

    def _signal(self, path: str, signal: rates.Signal, allowed: Range) -> CurrentRate:
        formula = type(signal).formula
        try:
            special = signal._arguments(self.setting)
        except ScenarioError as error:
            raise ScenarioError(error.reason, path=dotted(path, error.path)) from None
        inputs = {x: self._argument(path, signal, x, special) for x in argument_names(formula)}
        low = math.nextafter(allowed.low, 1) if allowed.open_below else max(allowed.low, -LARGEST)
        high = min(allowed.high, LARGEST)
        guard = Guard(low, high, partial(_left_range, path, allowed, self.clock))
        current = self.derived(formula, *inputs.values(), guard=guard)
        for name in declaration_of(formula).parameters:
            check_fixed(dotted(path, name), cast(CurrentRate, inputs[name]))
        if current.variation == CONSTANT:
            return current
        if current.variation == SMOOTH:
            self.functions_of_time.append(Derivation(formula, tuple(inputs.values())))
        if length := signal._record_length_():
            self.record_lengths.add(length)
        ends = {
            name: (x.array.min(initial=np.inf), x.array.max(initial=-np.inf))
            if isinstance(x, Whole)
            else x.bounds
            for name, x in inputs.items()
        }
        unknown = any(pair is None for name, pair in ends.items() if name != "tick")
        bounds = None if unknown else signal._bounds(ends)  # type: ignore[arg-type]
        if bounds is not None and any(isinstance(x, Ticks) and x.among for x in special.values()):
            # Three years of a record need not include its best and worst.
            least, most = float(np.min(bounds[0])), float(np.max(bounds[1]))
            current = replace(current, origin=Unknown(least, (least + most) / 2, most))
        return replace(current, bounds=bounds)

    def _argument(
        self, path: str, signal: rates.Signal, name: str, special: dict[str, Any]
    ) -> CurrentRate | Whole:
        match special.get(name):
            case Whole() as table:
                return table
            case Ticks() as ticks:
                return self.tick(ticks)
            case rates.Driver(driver):
                return self._driver(driver, dotted(path, name))
            case None if name == "time":
                return self.time_for(type(signal).formula)
            case None if name == "noise" and isinstance(signal, RandomSignal):
                return self._summed_noise(path, signal._variances())
            case None:
                allowed = rates.declared_range(signal, name)
                return self.rate(dotted(path, name), getattr(signal, name), allowed)
            case value:
                return self._fixed(path, value)

    def _summed_noise(self, path: str, variances: dict[str, float]) -> CurrentRate:
        zero = constant(0.0)
        if not variances:
            return zero
        draws = [self._noise.get(f"{path}:{component}", zero) for component in COMPONENTS]
        scales = np.sqrt([variances.get(component, 0.0) for component in COMPONENTS])
        total = self.derived(_weighted, *draws, *map(constant, scales))
        return replace(total, bounds=(-np.inf, np.inf))


def constant(value: Any) -> CurrentRate:
    """A number, or one for each patch, as a rate that never changes."""
    values = np.array(value, dtype=np.float64, ndmin=1)
    return CurrentRate(values, (values, values), CONSTANT)


def _weighted(x: float, y: float, z: float, a: float, b: float, c: float) -> float:
    return a * x + b * y + c * z


def _inside_window(time: float, middle: float) -> float:
    """A hair towards the window's middle, so that its ends are read on its own side of a jump."""
    return min(max(middle, time * (1 - _NUDGE)), time * (1 + _NUDGE))


def _intervals(time: float, interval: float, phase: float) -> Any:
    # The nudge keeps 3 / 0.1 from rounding down to 29.
    return np.floor((time + phase) / interval * (1 + 1e-14))


@machine_code
def drawn_year(replicate: Integers, tick: float, among: float) -> int:
    """The year that resampling picks; every record of the same length gets the same one."""
    return int(uniform(step_key(replicate[0], YEARS, int(tick)), 0) * among)


def _left_range(path: str, allowed: Range, clock: Clock, value: float, patch: int) -> RunError:
    return RunError(
        f"{path} became {value:g} at time {clock.time[0]:g} (patch index {patch}), "
        f"but it must be {allowed}."
    )


def _check_bounds(path: str, current: CurrentRate, allowed: Range) -> None:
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
