"""The standard Gaussian noise behind random signals, drawn a correlated group at a time."""

import math
from collections.abc import Mapping

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.compiled.calls import Call
from propagule.compiled.functions import machine_code, subroutine
from propagule.environment import spatial
from propagule.environment.correlations import square_root
from propagule.environment.random_signal import RandomSignal
from propagule.environment.rates import Setting
from propagule.errors import ScenarioError, listing, within
from propagule.streams.clock import Clock
from propagule.streams.continuous import normal
from propagule.streams.keys import key_of, step_key


class NoiseGroup:
    """One component of the noise of signals that are correlated with each other."""

    def __init__(
        self,
        component: str,
        signals: Mapping[str, RandomSignal],
        correlation: Floats,
        setting: Setting,
    ) -> None:
        self.names = [f"{path}:{component}" for path in signals]
        self.in_time, in_space = component != "spatial", component != "temporal"
        self.values = np.zeros((len(signals), setting.landscape.size if in_space else 1))
        self.drawn = np.full(1, -1, dtype=np.int64)
        intervals = {x._interval(setting) if self.in_time else np.inf for x in signals.values()}
        reaches = {x.correlation_range if in_space else None for x in signals.values()}
        if len(intervals) > 1 or len(reaches) > 1:
            key = "interval" if len(intervals) > 1 else "correlation_range"
            about = f"{listing(signals)} are correlated, so they must be given the same {key}."
            raise ScenarioError(about, path="correlations")
        self.interval, reach = intervals.pop(), reaches.pop()
        self._field = spatial.INDEPENDENT
        if reach is not None and setting.landscape.size > 1:
            with within(next(iter(signals)), "correlation_range"):
                self._field = spatial.regressions(setting.landscape, reach)
        self._memory = np.zeros(len(signals))
        for index, (path, signal) in enumerate(signals.items()):
            with within(path, "autocorrelation"):
                self._memory[index] = signal._memory(setting) * self.in_time
        impossible = f"no random rates can have the correlations given among {listing(signals)}"
        self._first = square_root(correlation, f"{impossible} (pairs not listed count as 0).")
        # Innovations with this covariance keep the stationary correlations as they were asked for.
        innovations = correlation * (1 - np.outer(self._memory, self._memory))
        self._later = square_root(
            innovations, f"{impossible} with such different autocorrelations."
        )

    @property
    def memory(self) -> float:
        """The time for which the noise stays much as it is; 0 if it is drawn only once."""
        if not self.in_time:
            return 0.0
        strongest = float(np.abs(self._memory).max())
        draws = math.inf if strongest == 1 else -1 / math.log(strongest) if strongest else 0.0
        return self.interval * max(draws, 1.0)

    def call(self, clock: Clock, tick: Floats) -> Call:
        """What brings `values` up to draw number `tick`."""
        keys = np.array([key_of(name) for name in self.names])
        stream = (clock.replicate, keys, tick, self.drawn)
        if len(keys) == 1 and not self._memory.any() and self._field is spatial.INDEPENDENT:
            return Call(draw_white, self.values[0], *stream)
        mixing = (self._first, self._later, self._memory)
        return Call(draw, self.values, *stream, *mixing, *self._field, np.zeros_like(self.values))


@subroutine
def _fill(out: Floats, key: int) -> None:
    for index in range(len(out)):
        out[index] = normal(key, index)


@machine_code
def draw_white(
    values: Floats, replicate: Integers, keys: Integers, tick: Floats, drawn: Integers
) -> None:
    if drawn[0] != tick[0]:
        drawn[0] = tick[0]
        _fill(values, step_key(replicate[0], keys[0], drawn[0]))


@machine_code
def draw(
    values: Floats,
    replicate: Integers,
    keys: Integers,
    tick: Floats,
    drawn: Integers,
    first: Floats,
    later: Floats,
    memory: Floats,
    order: Integers,
    scale: Floats,
    earlier: Integers,
    weights: Floats,
    fresh: Floats,
) -> None:
    while drawn[0] < tick[0]:
        drawn[0] += 1
        for rate in range(len(keys)):
            field = fresh[rate]
            _fill(field, step_key(replicate[0], keys[rate], drawn[0]))
            for visit in range(len(order)):
                value = scale[visit] * field[order[visit]]
                for neighbour in range(min(visit, earlier.shape[1])):
                    value += weights[visit, neighbour] * field[earlier[visit, neighbour]]
                field[order[visit]] = value
        mixing = later if drawn[0] else first
        for rate in range(len(keys)):
            kept = memory[rate] if drawn[0] else 0.0
            for patch in range(values.shape[1]):
                values[rate, patch] *= kept
            for other in range(len(keys)):
                share = mixing[rate, other]
                for patch in range(values.shape[1]):
                    values[rate, patch] += share * fresh[other, patch]
