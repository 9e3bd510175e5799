"""The standard Gaussian noise behind random signals, drawn a correlated group at a time."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from propagule.arrays import Floats, Integers, zeros
from propagule.compiled.calls import ByLane, Call
from propagule.compiled.functions import machine_code
from propagule.compiled.lanes import LaneByLane
from propagule.environment import circulant, spatial
from propagule.environment.correlations import square_root
from propagule.environment.noise_source import FADED, NoiseSource
from propagule.environment.random_signal import interval_of
from propagule.environment.rates import Setting
from propagule.environment.uneven_noise import draw_uneven, stacked
from propagule.errors import ScenarioError, listing, warn, within
from propagule.landscapes import Landscape
from propagule.streams.clock import Clock
from propagule.streams.keys import key_of
from propagule.streams.normals import fill_normals

T = TypeVar("T")
# The least and most of a correlation that a field with a finite range is made to keep.
_WEAKEST, _STRONGEST = 1e-3, 1 - 1e-3


class NoiseGroup:
    """One component of the noise of signals that are correlated with each other.

    Each draw keeps some of the last, and adds a mixture of fresh and independent fields.

    Attributes:
        values: The noise of each signal, in each patch or for all.
        drawn: The number of the draw that `values` holds, or -1.
        interval: The time for which a draw holds.
    """

    def __init__(
        self, component: str, sources: Sequence[NoiseSource], correlations: Floats, setting: Setting
    ) -> None:
        self._paths = [source.path for source in sources]
        self.names = [f"{path}:{component}" for path in self._paths]
        self.in_time, in_space = component != "spatial", component != "temporal"
        self.values = zeros(len(sources), setting.landscape.size if in_space else 1)
        self.drawn = np.full(1, -1, dtype=np.int64)
        self.interval, memories = np.inf, [np.zeros(1)] * len(sources)
        if self.in_time:
            intervals = {interval_of(source.signal, setting) for source in sources}
            self.interval = self._shared("interval", intervals)
            memories = [source.memory(setting, by_patch=in_space) for source in sources]
        # These three have a first axis with one entry for all patches, or one for each.
        self._memory = np.column_stack(np.broadcast_arrays(*memories))
        self._first, self._later = self._mixtures(correlations)
        self._fields = [spatial.INDEPENDENT] * len(sources)
        self._waves: list[circulant.Waves] = []
        if in_space:
            ranges = {source.signal.correlation_range for source in sources}
            distance = self._shared("correlation_range", ranges)
            if distance is not None and setting.landscape.size > 1:
                self._correlate_in_space(setting.landscape, distance, sources)

    @property
    def memory(self) -> float:
        """The time for which the noise stays much as it is; 0 if it is drawn only once."""
        if not self.in_time:
            return 0.0
        strongest = float(np.abs(self._memory).max())
        if strongest == 1:
            return math.inf
        return self.interval * (-1 / math.log(strongest) if strongest > FADED else 1.0)

    def call(self, clock: Clock, tick: Floats) -> Call:
        """What brings `values` up to draw number `tick`."""
        keys = np.array([key_of(name) for name in self.names])
        stream = (clock.replicate, keys, tick, self.drawn)
        streams = (ByLane(clock.replicate), *stream[1:])
        field, mixing = self._fields[0], (self._first, self._later, self._memory)
        if self._waves:
            return self._lane_by_lane(circulant.draw_call(self.values, stream, mixing, self._waves))
        if len(keys) == 1 and not self._memory.any() and field is spatial.INDEPENDENT:
            return Call(draw_white, ByLane(self.values[0]), *streams)
        fresh = np.zeros_like(self.values)
        if len(self._later) == 1 and all(other is field for other in self._fields):
            shared = (array[0] for array in mixing)
            return Call(draw, ByLane(self.values), *streams, *shared, *field, ByLane(fresh))
        by_patch = (np.repeat(array, fresh.shape[1] // len(array), axis=0) for array in mixing)
        uneven = Call(draw_uneven, self.values, *stream, *by_patch, *stacked(self._fields), fresh)
        return self._lane_by_lane(uneven)

    def _lane_by_lane(self, call: Call) -> Call:
        return LaneByLane([call], reads=[self.values], writes=[self.values], counters=[self.drawn])

    def restart(self) -> None:
        """Forget all draws."""
        self.drawn[0] = -1

    @property
    def remembered(self) -> dict[str, Floats]:
        """The very values of each signal that changes in time, by its name in a `state`."""
        rows = zip(self.names, self.values, strict=True) if self.in_time else ()
        return {f"noise {name}": row for name, row in rows}

    def state(self) -> dict[str, Floats]:
        """For each of those: the draw's number, the interval and the values."""
        head = (self.drawn, [self.interval])
        return {name: np.concatenate([*head, row]) for name, row in self.remembered.items()}

    def resume(self, state: Mapping[str, Any]) -> None:
        """Take up a saved `state` if it fits. Otherwise the noise catches up from time 0."""
        saved = np.array([state[key] for name in self.names if (key := f"noise {name}") in state])
        fits = saved.shape == (len(self.names), 2 + self.values.shape[1])
        if fits and (saved[:, :2] == (saved[0, 0], self.interval)).all():
            self.drawn[0], self.values[:] = saved[0, 0], saved[:, 2:]
        elif self.in_time:
            self.restart()

    def _shared(self, key: str, values: set[T]) -> T:
        if len(values) > 1:
            about = f"{listing(self._paths)} are correlated, so they must be given the same {key}."
            raise ScenarioError(about, path="correlations")
        return values.pop()

    def _mixtures(self, correlations: Floats) -> tuple[Floats, Floats]:
        """How fresh fields are mixed at the first draw, and at later ones."""
        impossible = f"no random rates can have the correlations given among {listing(self._paths)}"
        first = square_root(correlations, f"{impossible} (pairs not listed count as 0).")
        # Innovations with this covariance keep the stationary correlations as they were asked for.
        innovations = correlations * (1 - self._memory[:, :, None] * self._memory[:, None, :])
        later = square_root(innovations, f"{impossible} with such different autocorrelations.")
        return first, later

    def _correlate_in_space(
        self, landscape: Landscape, distance: float, sources: Sequence[NoiseSource]
    ) -> None:
        wanted = self._correlations_at_range(sources)
        waves = [circulant.waves(landscape, distance, there) for there in wanted]
        if all(waves):
            self._waves = list(filter(None, waves))
            return
        with within(self._paths[0], "correlation_range"):
            self._fields = [spatial.regressions(landscape, distance, there) for there in wanted]

    def _correlations_at_range(self, sources: Sequence[NoiseSource]) -> list[float]:
        """What each fresh field needs at the correlation range, for the mixtures to be right."""
        wanted = [source.correlation_at_range() for source in sources]
        if len(set(wanted)) == 1:
            return wanted
        shares = ((self._later if self._later.any(axis=2).all() else self._first) ** 2).mean(axis=0)
        shares /= shares.sum(axis=1, keepdims=True)
        fresh = np.linalg.lstsq(shares, wanted, rcond=None)[0].clip(_WEAKEST, _STRONGEST)
        if not np.allclose(shares @ fresh, wanted, atol=0.01):
            warn(
                f"{listing(self._paths)} are too closely correlated for each to have exactly its "
                "correlation_range; they have about the same."
            )
        return fresh.tolist()  # type: ignore[no-any-return]


@machine_code
def draw_white(
    values: Floats, replicate: Integers, keys: Integers, tick: Floats, drawn: Integers
) -> None:
    if drawn[0] != tick[0]:
        drawn[0] = tick[0]
        fill_normals(values, replicate, keys[0], drawn[0])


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
    """Correlate each signal's fresh field in space, and mix the fields into what is remembered."""
    while drawn[0] < tick[0]:
        drawn[0] += 1
        for signal in range(len(keys)):
            field = fresh[signal]
            fill_normals(field, replicate, keys[signal], drawn[0])
            for visit in range(len(order)):
                for lane in range(field.shape[1]):
                    value = scale[visit] * field[order[visit], lane]
                    for neighbour in range(min(visit, earlier.shape[1])):
                        value += weights[visit, neighbour] * field[earlier[visit, neighbour], lane]
                    field[order[visit], lane] = value
        mixing = later if drawn[0] else first
        for signal in range(len(keys)):
            kept, mixed = memory[signal] if drawn[0] else 0.0, values[signal]
            for other in range(len(keys)):
                share, added = mixing[signal, other], fresh[other]
                for place in range(mixed.size):
                    mixed.flat[place] = kept * mixed.flat[place] + share * added.flat[place]
                kept = 1.0
