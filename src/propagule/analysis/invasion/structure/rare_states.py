"""The states of the environment that are so rare that a run might never meet them.

Every random signal is a function of Gaussian noise. So each source of noise is turned through its
whole range while the rates are watched: where they jump, a state begins, whose chance is known.
That works for users' own signals as it does for disturbances and choices.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from propagule.arrays import Floats
from propagule.compiled.calls import Program
from propagule.environment.environment import Environment
from propagule.environment.rates import JUMPING, PER_REPLICATE, SMOOTH
from propagule.errors import RunError

# A state with a higher chance than this is met often enough by any run.
_COMMON = 0.02
# The noise is tried this many standard deviations out, where the chance is 10⁻¹², in unit steps.
_REACH = 7
# Ordinary years lie within this many. A rate that goes ten times further than it does in those
# is in a state of its own, though it got there without a jump.
_ORDINARY, _EXTRAORDINARY = 3, 10
# Across a stretch of noise, a smooth rate is within this share of its change of a straight line.
_SMOOTH = 0.3
# Jumps are placed this closely, and smaller relative changes in a rate than this are not jumps.
_FINEST, _NO_JUMP = 1e-7, 1e-4
# Bounds on the work, for rates that jump at a different place in each of many patches.
_PATCHES_WATCHED, _MOST_TRIES = 8, 2000
# In an environment's saved noise, the draw's number and interval come before its values.
_DRAWN, _INTERVAL, _VALUES = 0, 1, slice(2, None)


class RareState(NamedTuple):
    """A state in which one source of noise is at `noise`, with this chance in each `interval`.

    If it is drawn `by_patch`, that is the chance in each.
    """

    source: str
    noise: float
    chance: float
    interval: float
    by_patch: bool

    @property
    def path(self) -> str:
        """The signal's place in the scenario."""
        return self.source.removeprefix("noise ").rpartition(":")[0]

    def imposed(self, noise: Mapping[str, Any], now: float) -> dict[str, Any]:
        """An environment's saved noise, with this state in every patch from now."""
        return with_noise_at(noise, self.source, self.noise, now)


def with_noise_at(
    noise: Mapping[str, Any], source: str, value: float, now: float
) -> dict[str, Any]:
    """An environment's saved noise, with one source at this value in every patch from now."""
    changed = {name: values.copy() for name, values in noise.items()}
    for values in changed.values():
        # Marked as drawn, it is not drawn again. Sources that are drawn together must agree.
        values[_DRAWN] = math.floor(now / values[_INTERVAL] * (1 + 1e-12))
    changed[source][_VALUES] = value
    return changed


def rare_states(environment: Environment) -> list[RareState]:
    """Every rare state of an environment, which is left in need of a new start."""
    sources = environment.remembered()
    if not sources:
        return []
    environment.start(0, 0)
    Program(environment.calls[PER_REPLICATE], forgiving=True).run()
    update = Program(environment.calls[JUMPING] + environment.calls[SMOOTH], forgiving=True)
    # Now that the first draw is made, its values stay as they are set.
    update.run()
    saved = environment.state()
    rates = [rate.values for rate in environment.by_path.values() if rate.variation >= JUMPING]
    watched = [values[:: math.ceil(len(values) / _PATCHES_WATCHED)] for values in rates]
    found = []
    for source, values in sources.items():
        for other in sources.values():
            other[:] = 0

        def rates_at(noise: float, values: Floats = values) -> Floats:
            values[:] = noise
            update.run()
            return np.concatenate(watched)

        edges = [-math.inf, *_Scan(rates_at).edges(), math.inf]
        for low, high in itertools.pairwise(edges):
            chance = float(ndtr(high) - ndtr(low) if high < 0 else ndtr(-low) - ndtr(-high))
            if 0 < chance < _COMMON:
                about = float(saved[source][_INTERVAL]), len(values) > 1
                found.append(RareState(source, _typical(low, high), chance, *about))
    return found


def _typical(low: float, high: float) -> float:
    """A value of the noise between two edges. Most of a tail lies just beyond its edge."""
    if math.isinf(low) or math.isinf(high):
        edge = high if math.isinf(low) else low
        return edge + 1 / edge
    return (low + high) / 2


class _Scan:
    """The rates as a function of one source of noise."""

    def __init__(self, rates_at: Callable[[float], Floats]) -> None:
        self._rates_at, self._tries = rates_at, 0
        self._seen: dict[float, Floats] = {}
        for direction in (1, -1):
            try:
                for noise in range(_REACH + 1):
                    self._seen[direction * noise] = rates_at(direction * noise)
            except RunError:
                # A rate leaves its range out here. If a run ever does, it says so itself.
                continue
        ordinary = np.array([seen for noise, seen in self._seen.items() if abs(noise) <= _ORDINARY])
        self._in_logs = (ordinary > 0).all(axis=0)
        self._sizes = np.maximum(np.abs(list(self._seen.values())).max(axis=0), 1e-300)
        self._calm = self._scaled(self._seen[0])
        self._ordinary_reach = np.abs(self._scaled(ordinary) - self._calm).max(axis=0)

    def edges(self) -> Iterator[float]:
        """The values of the noise at which some rate jumps, in rising order."""
        points = [(noise, self._features(self._seen[noise])) for noise in sorted(self._seen)]
        for low, high in itertools.pairwise(points):
            yield from self._edges_between(*low, *high)

    def _scaled(self, rates: Floats) -> Floats:
        return np.where(self._in_logs, np.log(np.maximum(rates, 1e-300)), rates / self._sizes)

    def _features(self, rates: Floats) -> Floats:
        """Each rate, and whether it is extraordinary."""
        scaled = self._scaled(rates)
        far = np.abs(scaled - self._calm) > _EXTRAORDINARY * self._ordinary_reach + _NO_JUMP
        return np.concatenate([scaled, far])

    def _edges_between(
        self, low: float, at_low: Floats, high: float, at_high: Floats
    ) -> Iterator[float]:
        change = np.abs(at_high - at_low)
        if not (change > _NO_JUMP).any() or self._tries > _MOST_TRIES:
            return
        middle = (low + high) / 2
        if high - low < _FINEST:
            yield middle
            return
        self._tries += 1
        at_middle = self._features(self._rates_at(middle))
        bend = np.abs(at_middle - (at_low + at_high) / 2)
        # Two equal jumps look smooth from the middle, but leave a flat stretch beside it.
        beside = self._features(self._rates_at(middle + _FINEST * (high - low)))
        if ((change > _NO_JUMP) & ((bend > _SMOOTH * change) | (beside == at_middle))).any():
            yield from self._edges_between(low, at_low, middle, at_middle)
            yield from self._edges_between(middle, at_middle, high, at_high)
