"""A scenario's rates as arrays, with the calls that keep them up to date.

Both engines run these calls, one as Python and one compiled, and so see the same environment.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, cast

import numpy as np

from propagule.arrays import Floats, Integers, zeros
from propagule.compiled.calls import Call
from propagule.compiled.elementwise import Elementwise, Guard, Whole, width
from propagule.compiled.functions import Function, machine_code
from propagule.environment import rates
from propagule.environment.correlations import Correlation, correlated_groups
from propagule.environment.noise import NoiseGroup
from propagule.environment.noise_source import NoiseSource
from propagule.environment.random_signal import COMPONENTS, RandomSignal
from propagule.environment.ranges import check_bounds, guard_for
from propagule.environment.rates import (
    CLOCK,
    CONSTANT,
    JUMPING,
    MOMENTS,
    PER_REPLICATE,
    SMOOTH,
    Bounds,
    CurrentRate,
    Derivation,
    Ticks,
    Unknown,
)
from propagule.environment.time_course.breaks import OFF_ROUND
from propagule.environment.time_course.declarations import check_fixed, declaration_of
from propagule.errors import ScenarioError, dotted, suggestion, within
from propagule.parts.formulas import argument_names
from propagule.parts.values import Range
from propagule.streams.clock import Clock
from propagule.streams.continuous import uniform
from propagule.streams.keys import key_of, step_key

YEARS = key_of("years")
# Standard Gaussian noise seldom goes further.
_ANY_NOISE = Unknown(-3.0, 0.0, 3.0)
# A few times the relative error with which a window's ends are placed on jumps.
_NUDGE = 4e-12
# How many moments of a run give a parameter's typical value.
_TYPICAL_SAMPLES = 64


class Environment:
    """Every rate comes through `rate`. Its array is current once its variation's calls have run.

    Attributes:
        calls: What to run once a replicate, whenever a rate may have jumped, and at every moment;
            and for rates that follow the state, once it has been counted at each of the `MOMENTS`.
        from_state: The rates that rules give, by path. `StateRates` makes them.
        now: The time at which rates that jump are read.
        by_path: Each rate that is more than one fixed number, by its path in the scenario.
        derivations: The formula and inputs of each signal, by path.
        ticks: The counts of intervals at whose ends rates jump.
        span: The patches that smooth rates are worked out for. An event narrows it to its own
            patch, so that it costs the same on any landscape.
        functions_of_time: The signals that change between jumps.
        varied: Those of the numbers `to_vary` that only the calls read, by path. Their arrays may
            be set anew before each replicate.
        record_lengths: The times after which signals that go through given values start over.
    """

    def __init__(
        self,
        setting: rates.Setting,
        drivers: Mapping[str, rates.RateValue],
        random_signals: Mapping[str, RandomSignal],
        correlations: Sequence[Correlation],
        to_vary: Collection[str] = (),
    ) -> None:
        self.setting, self.clock = setting, Clock()
        held = self.clock.held if setting.continuous else self.clock.time
        self.now = CurrentRate(held, None, JUMPING, CLOCK)
        self.functions_of_time: list[Derivation] = []
        self.record_lengths: set[float] = set()
        self.calls: dict[int, list[Call]] = {PER_REPLICATE: [], JUMPING: [], SMOOTH: []}
        self.calls |= {moment: [] for moment in MOMENTS}
        self.from_state: dict[str, CurrentRate] = {}
        self.by_path: dict[str, CurrentRate] = {}
        self.derivations: dict[str, Derivation] = {}
        self.ticks: dict[Ticks, CurrentRate] = {}
        self.span = np.array([0, setting.landscape.size])
        self._drivers, self._pending = drivers, set[str]()
        self._to_vary, self.varied = set(to_vary), dict[str, Floats]()
        self._noise: dict[str, CurrentRate] = {}
        self._groups: list[NoiseGroup] = []
        sources = {
            path: NoiseSource(
                path, signal, signal._thresholds_(partial(self._typical, path, signal))
            )
            for path, signal in random_signals.items()
        }
        for component, members, matrices in correlated_groups(sources, correlations):
            self._add_noise(NoiseGroup(component, members, matrices, setting))
        for name in drivers:
            self._driver(name, "")

    def rate(self, path: str, value: Any, allowed: Range) -> CurrentRate:
        """The rate at `path` as a run reads it. One that can leave its range is refused."""
        if isinstance(value, float) and allowed.holds(value):
            if path in self._to_vary:
                values = self.varied.setdefault(path, np.array([value]))
                return CurrentRate(values, None, PER_REPLICATE)
            return constant(value)
        if path in self.from_state:
            return self.from_state[path]
        if path not in self.by_path:
            is_signal = isinstance(value, rates.Signal)
            current = self._signal(path, value, allowed) if is_signal else self._fixed(path, value)
            check_bounds(path, current, allowed)
            self.by_path[path] = current
        return self.by_path[path]

    def varies_within(self, path: str) -> bool:
        """Whether any of the numbers `to_vary` lies below this path."""
        return any(other.startswith(f"{path}.") for other in self._to_vary)

    def derived(
        self, formula: Function, *inputs: CurrentRate | Whole, guard: Guard | None = None
    ) -> CurrentRate:
        """A function of other rates, worked out as often as the fastest of them changes."""
        variation = max(
            (given.variation for given in inputs if isinstance(given, CurrentRate)),
            default=CONSTANT,
        )
        arrays = [given.values if isinstance(given, CurrentRate) else given for given in inputs]
        out = zeros(width(*arrays))
        span = self.span if variation >= SMOOTH and self.setting.continuous else None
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
            group.restart()

    def update(self, *variations: int) -> None:
        """Run the calls of these variations, as Python."""
        for variation in variations:
            for call in self.calls[variation]:
                call()

    def state(self) -> dict[str, Any]:
        """What the noise remembers, by names that survive a change of parameters."""
        return {name: saved for group in self._groups for name, saved in group.state().items()}

    def changing_arrays(self) -> list[Any]:
        """Every live array that a run writes to, in an order that the scenario fixes."""
        clock, calls = self.clock, [call for calls in self.calls.values() for call in calls]
        noise = [array for group in self._groups for array in (group.values, group.drawn)]
        derived = [call.out for call in calls if isinstance(call, Elementwise)]
        return [clock.time, clock.held, clock.replicate, self.span, *noise, *derived]

    def remembered(self) -> dict[str, Floats]:
        """The live arrays of noise whose values a `state` ends with, by the same names."""
        return {name: row for group in self._groups for name, row in group.remembered.items()}

    def resume(self, state: Mapping[str, Any]) -> None:
        """Take up a saved state. Noise that it lacks catches up from time 0 by itself."""
        for group in self._groups:
            group.resume(state)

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
        """A signal is its formula applied to its arguments, which are rates in their turn."""
        formula = type(signal).formula
        with within(path):
            special = signal._arguments_(self.setting)
        inputs = {
            name: self._argument(path, signal, name, special.get(name))
            for name in argument_names(formula)
        }
        for name in declaration_of(formula).parameters:
            check_fixed(dotted(path, name), cast(CurrentRate, inputs[name]))
        self.derivations[path] = Derivation(formula, tuple(inputs.values()))
        guard = guard_for(path, allowed, self.clock)
        current = self.derived(formula, *inputs.values(), guard=guard)
        if current.variation == CONSTANT:
            return current
        if current.variation == SMOOTH:
            self.functions_of_time.append(self.derivations[path])
        if length := signal._record_length_in_(self.setting):
            self.record_lengths.add(length)
        bounds = _bounds_of(signal, inputs)
        if bounds is not None and any(
            isinstance(given, Ticks) and given.among for given in special.values()
        ):
            # Three years of a resampled record need not include its best and worst.
            least, most = float(np.min(bounds[0])), float(np.max(bounds[1]))
            current = replace(current, origin=Unknown(least, (least + most) / 2, most))
        return replace(current, bounds=bounds)

    def _argument(
        self, path: str, signal: rates.Signal, name: str, special: Any
    ) -> CurrentRate | Whole:
        match special:
            case Whole():
                return special
            case Ticks():
                return self.tick(special)
            case rates.Driver(driver):
                return self._driver(driver, dotted(path, name))
            case None if name == "time":
                return self.time_for(type(signal).formula)
            case None if name == "noise" and isinstance(signal, RandomSignal):
                return self._summed_noise(path, signal._variances_())
            case None:
                allowed = rates.declared_range(signal, name)
                return self.rate(dotted(path, name), getattr(signal, name), allowed)
        return self._fixed(path, special)

    def _typical(self, path: str, signal: RandomSignal, name: str) -> Floats:
        """A parameter's value without its noise, averaged over the run."""
        # The noise is about to be shaped for these very numbers, or for those of any driver.
        fixed = (dotted(path, name), "drivers.")
        self._to_vary = {other for other in self._to_vary if not other.startswith(fixed)}
        parameter = getattr(signal, name)
        if isinstance(parameter, float):
            return np.array([parameter])
        calm = Environment(self.setting, self._drivers, {}, ())
        rate = calm.rate(dotted(path, name), parameter, rates.declared_range(signal, name))
        total = np.zeros_like(rate.values)
        for share in np.arange(_TYPICAL_SAMPLES) * OFF_ROUND % 1:
            time = share * self.setting.duration
            calm.clock.time[0] = calm.clock.held[0] = time if self.setting.continuous else time // 1
            calm.update(JUMPING, SMOOTH)
            total += rate.values
        return rate.values if rate.variation == CONSTANT else total / _TYPICAL_SAMPLES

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


def _bounds_of(signal: rates.Signal, inputs: Mapping[str, CurrentRate | Whole]) -> Bounds | None:
    """A signal's least and greatest value, if those of its arguments are known."""
    known: dict[str, Bounds] = {}
    for name, given in inputs.items():
        if isinstance(given, Whole):
            table = given.array  # with a column for each patch, if it has columns
            known[name] = table.min(axis=0, initial=np.inf), table.max(axis=0, initial=-np.inf)
        elif given.bounds is not None:
            known[name] = given.bounds
        elif name != "tick":
            return None
    return signal._bounds_(known)


def _weighted(
    temporal: float,
    spatial: float,
    spatiotemporal: float,
    temporal_sd: float,
    spatial_sd: float,
    spatiotemporal_sd: float,
) -> float:
    return temporal_sd * temporal + spatial_sd * spatial + spatiotemporal_sd * spatiotemporal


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
