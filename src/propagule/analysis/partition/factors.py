"""What growth depends on, recorded through a stretch of time and replayed in other pairings."""

from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.compiled.calls import Call
from propagule.environment.rates import CONSTANT, CurrentRate


class Source(IntEnum):
    """Where a replayed frame takes a factor's values from."""

    MEAN = 0
    AS_IT_WAS = 1
    OTHER_PATCH = 2
    OTHER_TIME_AND_PATCH = 3


class Factor(NamedTuple):
    """An array of the model with a column for each patch, or one for all, and its recording.

    Attributes:
        name: What users call it. Factors may share a name.
        live, replayed: Where its values are recorded from, and where a replay puts them.
        crowding: 1 if more of it means more competition, -1 if less, and otherwise 0.
    """

    name: str
    current: Floats
    replayed: Floats
    crowding: int
    steady: bool
    source: Integers


class Recording:
    """Factors through a number of frames.

    Attributes:
        frame: The frame being recorded or replayed; the call `advance` moves it on.
    """

    def __init__(self, shares: Floats) -> None:
        self.factors: list[Factor] = []
        self.shares, self.frame = shares, np.zeros(1, dtype=np.int64)
        self.advance = Call(_advance, self.frame)

    def add(
        self,
        name: str,
        current: Floats,
        *,
        crowding: int = 0,
        steady: bool = False,
        into: Floats | None = None,
    ) -> Floats:
        """Record an array; what a replay should read in its place."""
        replayed, source = np.zeros_like(current) if into is None else into, np.zeros(1, np.int64)
        ends = (np.atleast_2d(current), np.atleast_2d(replayed))
        self.factors.append(Factor(name, *ends, crowding, steady, source))
        return replayed

    def add_rate(self, name: str, rate: CurrentRate) -> CurrentRate:
        """Likewise for a rate, unless it is the same everywhere and always."""
        if rate.variation == CONSTANT and np.ptp(rate.values) == 0:
            return rate
        replayed = self.add(name, rate.values, steady=rate.variation == CONSTANT)
        return CurrentRate(replayed, None, max(rate.variation, CONSTANT + 1))

    @property
    def frame_bytes(self) -> int:
        """What a frame takes."""
        return sum(x.current.nbytes for x in self.factors if not x.steady)

    def allocate(self, frames: int) -> tuple[list[Call], list[Call]]:
        """Make room; the calls that record a frame, and those that replay one."""
        self._times, self._offsets = np.zeros((2, frames), dtype=np.int64)
        self._patches = np.zeros(2 * len(self.shares), dtype=np.int64)
        self._frames = [
            x.current[None].copy() if x.steady else np.zeros((frames, *x.current.shape))
            for x in self.factors
        ]
        pairing = (self.frame, self._times, self._offsets, self._patches)
        pairs = list(zip(self.factors, self._frames, strict=True))
        return (
            [Call(_store, x.current, kept, self.frame) for x, kept in pairs if not x.steady],
            [Call(_load, kept, x.replayed, x.source, *pairing) for x, kept in pairs],
        )

    def shuffle(self, rng: np.random.Generator) -> None:
        """After recording: find the means, and draw each frame's other time and other patches."""
        order, patches = rng.permutation(len(self._times)), len(self.shares)
        self._times[order] = np.roll(order, 1)
        self._offsets[:] = rng.integers(patches, size=len(order))
        # Each patch stands in about as often as its share asks; with equal shares, exactly once.
        marks = (np.arange(patches) + rng.uniform(0.01, 0.99)) / patches
        drawn = np.searchsorted(np.cumsum(self.shares), marks).clip(max=patches - 1)
        self._patches[:] = np.tile(rng.permutation(drawn), 2)
        means = (kept.mean(axis=0) for kept in self._frames)
        self._means = [x if x.shape[1] == 1 else (x * self.shares).sum(1)[:, None] for x in means]

    def cue(self, sources: Mapping[str, Source], crowded: float = 1.0) -> None:
        """Go back to the first frame, to replay each name from its source.

        Means of competitors are multiplied by `crowded`, and those of resources divided.
        """
        self.frame[0] = 0
        for factor, mean in zip(self.factors, self._means, strict=True):
            factor.source[0] = sources[factor.name]
            factor.replayed[:] = mean * crowded**factor.crowding


def _advance(frame: Integers) -> None:
    frame[0] += 1


def _store(current: Floats, frames: Floats, frame: Integers) -> None:
    for row in range(current.shape[0]):
        for patch in range(current.shape[1]):
            frames[frame[0], row, patch] = current[row, patch]


def _load(
    frames: Floats,
    out: Floats,
    source: Integers,
    frame: Integers,
    times: Integers,
    offsets: Integers,
    patches: Integers,
) -> None:
    if source[0] == Source.MEAN.value:
        return
    time = times[frame[0]] if source[0] == Source.OTHER_TIME_AND_PATCH.value else frame[0]
    values, others = frames[min(time, len(frames) - 1)], patches[offsets[frame[0]] :]
    for row in range(out.shape[0]):
        if source[0] == Source.AS_IT_WAS.value or out.shape[1] == 1:
            for patch in range(out.shape[1]):
                out[row, patch] = values[row, patch]
        else:
            for patch in range(out.shape[1]):
                out[row, patch] = values[row, np.uint64(others[patch])]
