"""What growth depends on, recorded frame by frame so that it can be replayed in other pairings."""

from collections.abc import Collection, Container, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Final, Literal

import numpy as np

from propagule.analysis.partition.averages import (
    ARITHMETIC,
    RARE,
    Average,
    ChosenAverages,
    mean_of_frames,
)
from propagule.analysis.partition.names import owners_of
from propagule.analysis.partition.own_numbers import OwnNumbers
from propagule.arrays import Floats, Integers
from propagule.community import Community
from propagule.compiled.calls import ByLane, Call
from propagule.compiled.lanes import Lanes
from propagule.environment.rates import CONSTANT, PER_REPLICATE, RECRUITED, CurrentRate
from propagule.errors import ScenarioError, dotted, listing, within
from propagule.parts.values import Range
from propagule.runs import memory

Side = Literal["E", "C"]
ENVIRONMENT: Final = "E"
COMPETITION: Final = "C"
# What users call the sides.
SIDE_NAMES: dict[Side, str] = {ENVIRONMENT: "environment", COMPETITION: "competition"}
# How many pairs of frames are replayed at a time.
BATCH = 2**14
# Values that differ by less than this share are the same but for rounding.
_ROUNDING = 1e-11
# Differences do not count among values this far below a factor's largest, nor among values as
# small as an invader's density.
_FAR_BELOW, _INVADERS = 1e-9, 1e-72
# Frames looked at before all are, which is mostly enough to see that a factor varies.
_GLANCE = 4
# Frames that are all alike are replayed this often, so that patches meet in several random ways.
_ALIKE_FRAMES = 16
_ANY, _AMOUNT = Range(), Range(0)


@dataclass
class Factor:
    """An array of the model, with a column for each patch or one for all, and its recording.

    Attributes:
        name: What users call it. Factors may share a name.
        alias: A name of its own, if it shares the first.
        current, replayed: Where its values are recorded from, and where a replay puts them.
        crowding: 1 if more of it means more competition, -1 if less, and otherwise 0.
        fixed: Whether it is known never to change, so that one frame is enough.
        is_clock: Whether it is the time. That has no mean, so growth is averaged over it instead.
        is_noise: Whether it is a signal's own noise, which is always held at its plain mean.
        allowed: The values at which it may be held.
        average, mean: Where it is to be held, and the value of that for each row.
        held: A flag that keeps replays from overwriting its mean.
    """

    name: str
    current: Floats
    replayed: Floats
    crowding: int = 0
    fixed: bool = False
    is_clock: bool = False
    is_noise: bool = False
    alias: str = ""
    allowed: Range = _AMOUNT
    average: Average = ARITHMETIC
    side: Side = COMPETITION
    held: Integers = field(default_factory=lambda: np.zeros(1, np.int64))
    frames: Floats = field(default_factory=lambda: np.zeros(0))
    mean: Floats = field(default_factory=lambda: np.zeros(0))

    @property
    def labels(self) -> list[str]:
        """The names that pick it out."""
        return [self.name, self.alias] if self.alias else [self.name]


class Recording:
    """Factors through a number of frames.

    Attributes:
        shares: Each patch's share of a population that is spread evenly.
        weights: Each frame's share of the time.
        position: The frame being recorded, or the pairs being replayed. `advance` moves it on.
        lanes: Those in which pairs are replayed side by side.
        paired: For each side, the frame that it takes in each pair of the batch.
        other_patches, offsets: In frame k, patch i takes its C from other_patches[offsets[k] + i].
        own_numbers: What a species' own rules read of it, however rare it is.
    """

    def __init__(self, shares: Floats) -> None:
        self.factors: list[Factor] = []
        self.shares, self.weights = shares, np.zeros(0)
        self.position = np.zeros(1, np.int64)
        self.lanes = Lanes(1, [])
        self.advance = Call(_advance, self.position)
        self.paired = {side: np.zeros(BATCH, np.int64) for side in SIDE_NAMES}
        self.other_patches = np.zeros(2 * len(shares), np.int64)
        self.offsets = np.zeros(0, np.int64)
        self.own_numbers = OwnNumbers()

    def add(
        self,
        name: str,
        current: Floats,
        *,
        alias: str = "",
        crowding: int = 0,
        into: Floats | None = None,
    ) -> Floats:
        """Record an array; what a replay should read in its place."""
        replayed = np.zeros_like(current) if into is None else into
        arrays = np.atleast_2d(current), np.atleast_2d(replayed)
        self.factors.append(Factor(name, *arrays, crowding, alias=alias))
        return replayed

    def add_rate(self, name: str, rate: CurrentRate, *, allowed: Range = _ANY) -> CurrentRate:
        """Likewise for a rate, unless it is the same everywhere and always."""
        if rate.variation == CONSTANT and np.ptp(rate.values) == 0:
            return rate
        replayed, factor = self.add(name, rate.values), self.factors[-1]
        factor.fixed, factor.allowed, factor.side = rate.variation == CONSTANT, allowed, ENVIRONMENT
        return CurrentRate(replayed, None, max(rate.variation, PER_REPLICATE))

    def add_readings(self, source: Community, stand_in: Community) -> None:
        """Record what rules read of one community's state, for those of another to read."""
        owners = owners_of(source.scenario)
        with_levels = set(source.rarity.levels if source.rarity else ())
        for reading, replayed in zip(source.readings.all, stand_in.readings.all, strict=True):
            # Only movement follows the state once the recruits have joined it.
            if reading.moment != RECRUITED:
                alias = owners[min(reading.species)] if len(reading.species) == 1 else ""
                alias, crowding = ("space", -1) if reading.vacant else (alias, 1)
                values, into = reading.values, replayed.values
                self.add("densities", values, alias=alias, crowding=crowding, into=into)
                is_own = reading.exact and len(reading.species) == 1 and not reading.vacant
                if is_own and (source.has_users_rule or reading.species <= with_levels):
                    self.own_numbers.add(min(reading.species), self.factors[-1], 0)

    def choose_environment(self, names: Container[str]) -> None:
        """Count the factors of these names as E, and the rest as C."""
        for factor in self.factors:
            chosen = any(label in names for label in factor.labels)
            factor.side = ENVIRONMENT if chosen else COMPETITION

    def choose_averages(self, averages: ChosenAverages) -> None:
        """Say where each factor is to be held."""
        holdable = [factor for factor in self.factors if not (factor.is_clock or factor.is_noise)]
        averages.check_names(label for factor in holdable for label in factor.labels)
        parts = {name.rpartition(".")[2] for name in self.names_on(ENVIRONMENT)}
        if averages.has_value_for(SIDE_NAMES[ENVIRONMENT]) and len(parts) > 1:
            about = f"E is {listing(self.names_on(ENVIRONMENT))}; give each its value by name."
            raise ScenarioError(about, path="average.environment")
        for factor in holdable:
            # A value for C is one of the competitors or the resources.
            takes_value = factor.side == ENVIRONMENT or factor.crowding != 0
            group = SIDE_NAMES[factor.side]
            factor.average = averages.of(group, factor.labels, takes_value=takes_value)
            if not isinstance(factor.average, str):
                with within(dotted("average", factor.labels[-1])):
                    factor.allowed.number(factor.average)

    def names_on(self, side: Side) -> list[str]:
        """The names of a side's factors."""
        return list(dict.fromkeys(factor.name for factor in self._on(side)))

    @property
    def frame_bytes(self) -> int:
        """What a frame takes."""
        return sum(factor.current.nbytes for factor in self.factors if not factor.fixed)

    def allocate(self, frames: int) -> tuple[list[Call], list[Call]]:
        """Make room for so many frames; the calls that record one, and those that replay a pair."""
        memory.require(frames * self.frame_bytes, "the partition", "Use fewer patches or stages.")
        self.offsets, stores, loads = np.zeros(frames, np.int64), [], []
        for factor in self.factors:
            if factor.fixed:
                factor.frames = factor.current[None].copy()
            else:
                factor.frames = np.zeros((frames, *factor.current.shape))
                stores.append(Call(_store, factor.current, factor.frames, self.position))
            others = self.other_patches if factor.side == COMPETITION else np.zeros(0, np.int64)
            pairing = (self.paired[factor.side], self.position, others, self.offsets)
            loads.append(Call(_load, factor.frames, ByLane(factor.replayed), factor.held, *pairing))
        return stores, loads

    def finish(self, weights: Floats) -> None:
        """After recording frames of these weights, find each factor's mean over time and space."""
        self.weights = weights / weights.sum()
        self.own_numbers.keep_only_ratios(len(weights))
        for factor in self.factors:
            factor.mean = self._mean_of(factor, self.weights, self.shares)[0]
            if not isinstance(factor.average, str):
                # An invader stays rare, and what is absent stays so.
                factor.mean = np.where(
                    self._is_rare(factor)[:, None], factor.mean, float(factor.average)
                )

    @contextmanager
    def averaged_over_patches(self) -> Iterator[None]:
        """Inside, only variation in time is left: every patch has its frame's mean."""
        with self._replaced([self._mean_of(factor, None, self.shares) for factor in self.factors]):
            yield

    @contextmanager
    def averaged_over_time(self, frames: slice) -> Iterator[None]:
        """Inside, only variation in space is left: each patch has its mean over these frames."""
        weights, part = self.weights, np.zeros_like(self.weights)
        part[frames] = weights[frames] / weights[frames].sum()
        means = [self._mean_of(factor, part, None) for factor in self.factors]
        if not any(factor.is_clock for factor in self.factors):
            count = min(len(weights), _ALIKE_FRAMES)
            self.weights = np.full(count, 1 / count)
        try:
            with self._replaced(means):
                yield
        finally:
            self.weights = weights

    def hold(self, sides: Collection[Side], crowding: float) -> None:
        """Keep these sides at their means in the next replay."""
        for factor in self.factors:
            factor.held[0] = factor.side in sides and not factor.is_clock
            factor.replayed[:] = factor.mean * crowding**factor.crowding
            self.lanes.of(factor.replayed)[:] = factor.replayed[..., None]

    def has_clock(self, side: Side) -> bool:
        """Whether the time itself is among a side's factors."""
        return any(factor.is_clock for factor in self._on(side))

    def varies_in_time(self, side: Side) -> bool:
        """Whether any of a side's factors differs between frames."""
        return _vary([self._frames_of(factor) for factor in self._on(side)], axis=0)

    def varies_in_space(self, side: Side) -> bool:
        """Whether any of a side's factors differs between the patches that can be lived in."""
        recorded = [
            self._frames_of(factor) for factor in self._on(side) if factor.current.shape[1] > 1
        ]
        if not self.shares.all():
            recorded = [frames[:, :, self.shares > 0] for frames in recorded]
        return _vary(recorded, axis=2)

    def distinct_frames(self, side: Side) -> tuple[Integers, Floats]:
        """One frame for each state that a side is ever in, and the share of the time in it."""
        count = len(self.weights)
        columns = [
            self._frames_of(factor).reshape(count, -1)
            for factor in self._on(side)
            if not factor.fixed
        ]
        _, frames, which = np.unique(
            np.hstack(columns), axis=0, return_index=True, return_inverse=True
        )
        return frames, np.bincount(which.ravel(), self.weights).astype(float)

    def failure_to_repeat(self, cycle: int) -> float:
        """How far, relatively, any frame is from its counterpart among the first `cycle` frames."""
        counterparts = np.arange(len(self.weights)) % cycle
        recorded = [
            self._frames_of(factor)
            for factor in self.factors
            if not (factor.fixed or factor.is_clock)
        ]
        return max(_mismatch(frames, frames[counterparts]) for frames in recorded)

    def _mean_of(self, factor: Factor, times: Floats | None, patches: Floats | None) -> Floats:
        kind = factor.average if isinstance(factor.average, str) else ARITHMETIC
        frames = self._frames_of(factor)
        if patches is None and kind != ARITHMETIC and frames.shape[2] > 1:
            # Nothing need be known of a patch that cannot be lived in.
            frames = np.where(self.shares > 0, frames, frames[:, :, [self.shares.argmax()]])
        return mean_of_frames(frames, kind, factor.labels[-1], times, patches)

    def _is_rare(self, factor: Factor) -> Floats:
        """By row, whether it is an amount that is next to none."""
        is_amount = factor.allowed is _AMOUNT
        return np.asarray(is_amount & (self._frames_of(factor).max(axis=(0, 2)) < RARE))

    @contextmanager
    def _replaced(self, values: list[Floats]) -> Iterator[None]:
        pairs = zip(self.factors, values, strict=True)
        changed = [(self._frames_of(factor), new) for factor, new in pairs if not factor.is_clock]
        originals = [frames.copy() for frames, _ in changed]
        for frames, new in changed:
            frames[:] = new
        try:
            yield
        finally:
            for (frames, _), original in zip(changed, originals, strict=True):
                frames[:] = original

    def _on(self, side: Side) -> list[Factor]:
        return [factor for factor in self.factors if factor.side == side]

    def _frames_of(self, factor: Factor) -> Floats:
        return factor.frames[: len(self.weights)]


def _vary(recorded: list[Floats], axis: int) -> bool:
    for count in (_GLANCE, None):
        for frames in recorded:
            seen = frames[:count]
            if _mismatch(seen.max(axis, keepdims=True), seen.min(axis, keepdims=True)) > _ROUNDING:
                return True
    return False


def _mismatch(values: Floats, others: Floats) -> float:
    sizes = np.abs(values)
    floor = _FAR_BELOW * sizes.max(axis=(0, 2), keepdims=True) + _INVADERS
    return float((np.abs(values - others) / (sizes + np.abs(others) + floor)).max())


def go_to(times: Floats, position: Integers, time: Floats, held: Floats) -> None:
    """Set a clock to the time of a frame."""
    time[0] = held[0] = times[position[0]]


def _advance(position: Integers) -> None:
    position[0] += 1


def _store(current: Floats, frames: Floats, position: Integers) -> None:
    for row in range(current.shape[0]):
        for patch in range(current.shape[1]):
            frames[position[0], row, patch] = current[row, patch]


def _load(
    frames: Floats,
    out: Floats,
    held: Integers,
    paired: Integers,
    position: Integers,
    other_patches: Integers,
    offsets: Integers,
) -> None:
    if held[0]:
        return
    rows, patches, lanes = out.shape
    for lane in range(lanes):
        frame = paired[position[0] * lanes + lane]
        kept = min(frame, len(frames) - 1)
        for row in range(rows):
            if len(other_patches) == 0 or patches == 1:
                for patch in range(patches):
                    out[row, patch, lane] = frames[kept, row, patch]
            else:
                others = other_patches[offsets[frame] :]
                for patch in range(patches):
                    out[row, patch, lane] = frames[kept, row, np.uint64(others[patch])]
