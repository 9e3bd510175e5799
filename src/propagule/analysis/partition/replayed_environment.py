"""An environment that reads its rates from a recording of another."""

from collections.abc import Container
from functools import cached_property
from typing import Any

import numpy as np

from propagule.analysis.partition.names import Names
from propagule.analysis.partition.recording import COMPETITION, Recording
from propagule.community import Community
from propagule.compiled.calls import Call
from propagule.compiled.elementwise import Guard, Whole
from propagule.compiled.functions import Function
from propagule.environment.environment import Environment, constant
from propagule.environment.ranges import guard_for
from propagule.environment.rates import CONSTANT, RECRUITED, SMOOTH, CurrentRate
from propagule.environment.time_course.declarations import declaration_of
from propagule.parts.values import Range

# These change who is where, or how much there is to eat, and so act on growth only through C.
_NOT_GROWTH = ("species.*.initial", "species.*.immigration", "species.*.movement", "resources.*.*")


class ReplayedEnvironment(Environment):
    """Whatever is built on it takes each rate that varies from a factor of the recording.

    A rate that responds to one of those `named` is worked out anew from it instead, so that a
    driver can be held at its mean.

    Attributes:
        paths: Those of all rates met that are more than a number, whether or not they vary.
    """

    def __init__(
        self, source: Community, recording: Recording, named: Container[str], *, timeless: bool
    ) -> None:
        super().__init__(source.environment.setting, {}, {}, ())
        self._source, self._recording, self._named = source.environment, recording, named
        self._timeless = timeless
        declared = declaration_of(source.rule.function).parameters if source.rule else ()
        fixed = (f"{rule}.{name}" for rule in ("growth_rule", "recruitment") for name in declared)
        self._left_out = Names([*_NOT_GROWTH, *fixed], source.scenario)
        self._replayed: dict[int, CurrentRate] = {}
        self._path_of = {id(rate.values): path for path, rate in self._source.by_path.items()}
        self.paths: list[str] = []

    @property
    def all_calls(self) -> list[Call]:
        """What brings every rate that growth reads up to date with the factors."""
        variations = sorted(self.calls.keys() - {RECRUITED})
        return [call for variation in variations for call in self.calls[variation]]

    def rate(self, path: str, value: Any, allowed: Range) -> CurrentRate:
        original = self._source.by_path.get(path)
        if original is None:
            return super().rate(path, value, allowed)
        if path in self._left_out:
            return original if original.variation == CONSTANT else constant(1.0)
        self.paths += self._paths_in(path)
        return self._rate_at(path, allowed, guard_for(path, allowed, self.clock))

    def derived(
        self, formula: Function, *inputs: CurrentRate | Whole, guard: Guard | None = None
    ) -> CurrentRate:
        if any(isinstance(given, CurrentRate) and given.variation > SMOOTH for given in inputs):
            inputs = tuple(
                self._capacity if self._is_capacity(given) else given for given in inputs
            )
        return super().derived(formula, *inputs, guard=guard)

    def time_for(self, formula: Function) -> CurrentRate:
        if self._timeless:
            return constant(0.0)
        return self._unnamed(self._source.time_for(formula), "")

    @cached_property
    def _capacity(self) -> CurrentRate:
        """A rule weighs densities against it, so it is averaged and shuffled with them."""
        capacities = constant(self.setting.landscape.capacities)
        capacity = self._recording.add_rate("densities", capacities)
        factor = self._recording.factors[-1]
        factor.side, factor.alias = COMPETITION, "capacity"
        return capacity

    def _is_capacity(self, given: Any) -> bool:
        if not (isinstance(given, CurrentRate) and given.variation == CONSTANT):
            return False
        capacities = self.setting.landscape.capacities
        return bool(np.ptp(given.values)) and np.array_equal(given.values, np.asarray(capacities))

    def _rate_at(self, path: str, allowed: Range, guard: Guard | None = None) -> CurrentRate:
        original = self._source.by_path[path]
        if id(original.values) not in self._replayed:
            inner = self._paths_in(path)[1:]
            if path in self._named or not any(each in self._named for each in inner):
                replayed = self._recording.add_rate(path, original, allowed=allowed)
            else:
                formula, inputs = self._source.derivations[path]
                given = (self._input(each, path) for each in inputs)
                replayed = self.derived(formula, *given, guard=guard)
            self._replayed[id(original.values)] = replayed
        return self._replayed[id(original.values)]

    def _input(self, given: Any, owner: str) -> Any:
        if not isinstance(given, CurrentRate):
            return given
        if (path := self._path_of.get(id(given.values))) is not None:
            return self._rate_at(path, Range())
        return given if given.variation == CONSTANT else self._unnamed(given, owner)

    def _unnamed(self, original: CurrentRate, owner: str) -> CurrentRate:
        """A signal's own noise, or else the time in some form."""
        if id(original.values) not in self._replayed:
            is_noise = original.bounds is not None and np.isinf(original.bounds).all()
            name = f"the noise of {owner}" if is_noise else "time"
            self._replayed[id(original.values)] = self._recording.add_rate(name, original)
            factor = self._recording.factors[-1]
            factor.is_clock, factor.is_noise = not is_noise, bool(is_noise)
        return self._replayed[id(original.values)]

    def _paths_in(self, path: str) -> list[str]:
        """A rate's own path, and those of all the rates and drivers that it rests on."""
        derivation = self._source.derivations.get(path)
        inputs = derivation.inputs if derivation else ()
        rates = [given for given in inputs if isinstance(given, CurrentRate)]
        inner = filter(None, (self._path_of.get(id(rate.values)) for rate in rates))
        return [path, *(each for below in inner for each in self._paths_in(below))]
