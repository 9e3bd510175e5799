"""Which times and patches of E meet which of C, when the link between them is to be broken.

Only that link is broken. Where species have stages, whose proportions remember the past, E and C
each keep their order and are shifted against each other. And where either does not vary there is
no link, so they stay as they were: a mechanism is then exactly 0.
"""

from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

import numpy as np

from propagule.analysis.partition.recording import COMPETITION, ENVIRONMENT, Recording, Side
from propagule.arrays import Floats, Integers

_SIDES: tuple[Side, ...] = (ENVIRONMENT, COMPETITION)
# Two frames' shares of the time overlap only by rounding if by less than this.
_SLIVER = 1e-13


class TimePairs(NamedTuple):
    """The frames of E and of C in each pair, and its weight.

    Attributes:
        cycles: If the pairs are so many whole cycles, one after another; otherwise 0.
    """

    environment: Integers
    competition: Integers
    weights: Floats
    cycles: int = 0


class PatchPairs(NamedTuple):
    """In frame k, patch i has its weight and the C of patch others[(i + offsets[k]) % n]."""

    others: Integers
    offsets: Integers | int
    weights: Floats


class Pairings:
    """Every pairing, so that averages are exact. The recording may be a `whole_cycle`."""

    def __init__(self, recording: Recording, *, staged: bool, whole_cycle: bool = False) -> None:
        self.recording, self.staged, self._whole_cycle = recording, staged, whole_cycle
        self._frames = np.arange(len(recording.weights))
        self._in_time = [side for side in _SIDES if recording.varies_in_time(side)]

    def anew(self, *, whole_cycle: bool = False) -> "Pairings":
        """The same kind of pairings, of a recording that has changed."""
        whole_cycle |= self._whole_cycle
        return Pairings(self.recording, staged=self.staged, whole_cycle=whole_cycle)

    @property
    def varies_in_time(self) -> bool:
        """Whether E or C does."""
        return bool(self._in_time)

    @property
    def varies_in_space(self) -> bool:
        """Whether E or C differs between patches."""
        return any(map(self.recording.varies_in_space, _SIDES))

    @property
    def steady(self) -> TimePairs:
        """The fewest pairs that give the long-run growth when both sides are held."""
        if any(map(self.recording.has_clock, _SIDES)):
            return self.times(_SIDES, apart=False)
        return TimePairs(self._frames[:1], self._frames[:1], np.ones(1), cycles=1)

    @property
    def linked_in_time(self) -> bool:
        """Whether both E and C vary in time."""
        return len(self._in_time) == len(_SIDES)

    @cached_property
    def linked_in_space(self) -> bool:
        """Whether both differ between patches."""
        return all(map(self.recording.varies_in_space, _SIDES))

    @property
    def count_in_time(self) -> int:
        """How many pairs of times a replay with both apart has."""
        times = len(self._frames)
        if self.linked_in_time:
            times *= len(self._frames) if self.staged else len(self._distinct[0])
        return times

    @property
    def count(self) -> int:
        """How many pairs of times and patches it has."""
        return self.count_in_time * (len(self.recording.shares) if self.linked_in_space else 1)

    def times(self, held: Collection[Side], *, apart: bool) -> TimePairs:
        """Each frame with itself or, if `apart` and that could matter, with others."""
        moving = [
            side for side in self._in_time if side not in held or self.recording.has_clock(side)
        ]
        if apart and len(moving) == len(_SIDES):
            return self._times_apart
        return TimePairs(self._frames, self._frames, self.recording.weights, int(self._whole_cycle))

    def patches(self, *, apart: bool) -> list[PatchPairs]:
        """Likewise for patches: sets of pairs whose weights together sum to 1."""
        shares = self.recording.shares
        if apart and self.linked_in_space:
            return self._patches_apart
        return [PatchPairs(np.arange(len(shares)), 0, shares)]

    @cached_property
    def _distinct(self) -> tuple[Integers, Floats]:
        return self.recording.distinct_frames(ENVIRONMENT)

    @cached_property
    def _times_apart(self) -> TimePairs:
        frames, weights = self._frames, self.recording.weights
        if self.staged:
            shifted = (frames[:, None] + frames).ravel() % len(frames)
            equal = np.full(len(shifted), 1 / len(shifted))
            return TimePairs(shifted, np.tile(frames, len(frames)), equal, cycles=len(frames))
        states, shares = self._distinct
        every_pair = np.repeat(states, len(frames)), np.tile(frames, len(states))
        return TimePairs(*every_pair, np.outer(shares, weights).ravel())

    @cached_property
    def _patches_apart(self) -> list[PatchPairs]:
        shares = self.recording.shares
        patches = np.arange(len(shares))
        return [
            PatchPairs(patches, shift, shares * np.roll(shares, -shift))
            for shift in range(len(shares))
        ]


class RandomPairings(Pairings):
    """Pairings drawn at random, in which each time and patch still has its proper weight.

    Without stages, each time is paired in several `draws`.
    """

    def __init__(
        self,
        recording: Recording,
        rng: np.random.Generator,
        *,
        staged: bool,
        draws: int = 1,
        whole_cycle: bool = False,
    ) -> None:
        super().__init__(recording, staged=staged, whole_cycle=whole_cycle)
        self._rng, self._draws = rng, draws

    def anew(self, *, whole_cycle: bool = False) -> Pairings:
        return RandomPairings(
            self.recording,
            self._rng,
            staged=self.staged,
            draws=self._draws,
            whole_cycle=whole_cycle,
        )

    @cached_property
    def _times_apart(self) -> TimePairs:
        frames, weights = self._frames, self.recording.weights
        if self.staged:
            return TimePairs(np.roll(frames, self._rng.integers(1, len(frames))), frames, weights)
        drawn = [self._shuffled() for _ in range(self._draws)]
        return TimePairs(
            np.concatenate([pairs.environment for pairs in drawn]),
            np.concatenate([pairs.competition for pairs in drawn]),
            np.concatenate([pairs.weights for pairs in drawn]) / self._draws,
        )

    def _shuffled(self) -> TimePairs:
        frames, weights = self._frames, self.recording.weights
        order = self._rng.permutation(frames)
        if np.ptp(weights) < _SLIVER:
            return TimePairs(order, np.roll(order, 1), weights)
        # Lay the frames end to end in two random orders, and pair those that overlap.
        other_order = self._rng.permutation(frames)
        ends, other_ends = np.cumsum(weights[order]), np.cumsum(weights[other_order])
        edges = np.union1d(np.r_[0, ends], other_ends)
        overlaps = np.diff(edges)
        middles = (edges[:-1] + overlaps / 2)[overlaps > _SLIVER]
        return TimePairs(
            order[np.searchsorted(ends, middles)],
            other_order[np.searchsorted(other_ends, middles)],
            overlaps[overlaps > _SLIVER],
        )

    @cached_property
    def _patches_apart(self) -> list[PatchPairs]:
        shares, rng = self.recording.shares, self._rng
        # Each patch stands in about as often as its share asks; with equal shares, exactly once.
        marks = (np.arange(len(shares)) + rng.uniform(0.01, 0.99)) / len(shares)
        drawn = np.searchsorted(np.cumsum(shares), marks).clip(max=len(shares) - 1)
        offsets = rng.integers(len(shares), size=len(self._frames))
        return [PatchPairs(rng.permutation(drawn), offsets, shares)]
