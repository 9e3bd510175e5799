"""What discrete and continuous time share in asking how fast each species would have grown."""

import math
from collections.abc import Generator, Iterator, Sequence
from functools import cached_property

import numpy as np

from propagule.analysis.partition.invasions import Group, Invasion, Trial, in_bursts, work_of
from propagule.analysis.partition.pairings import PatchPairs, TimePairs
from propagule.analysis.partition.recording import COMPETITION, ENVIRONMENT, Recording, Side
from propagule.arrays import Floats, Integers
from propagule.community.timing import Timing
from propagule.compiled.calls import Call, Program
from propagule.compiled.lanes import Lanes

# What a recording may take, unless its fewest frames need more.
_RECORDING_BYTES, _FEWEST_FRAMES = 2**27, 64
_RESULT_BYTES = 2**29
# So few patches leave the processor's vectors half empty, so this many pairs share them.
_FEW_PATCHES, _LANES = 8, 32
# A stretch of work that yields the share done and returns a rate for each species.
Growth = Generator[float, None, Floats]


class Replay:
    """Records a community, and replays it to species that are spread evenly and affect nothing.

    Attributes:
        environment: The names of the factors that are E unless the user says otherwise.
        competition: The names of the others.
        paths: Those of the rates and drivers that growth reads, which may be named as E too.
        recorded: The length of the last recording.
        staged: Whether any species has stages, so that the order of frames matters.
        spacing: The time between frames that is usually enough.
    """

    trial: Trial
    timing: Timing
    recording: Recording
    environment: list[str]
    competition: list[str]
    paths: list[str]
    recorded: float = 0.0
    staged: bool = False
    spacing: float = 1.0

    # The calls that turn a loaded pair of frames into a row of `_results`, given `_patch_weights`.
    _evaluation: list[Call]
    _results: Floats
    _patch_weights: Floats
    _room: int = 0
    # Whether the evaluation can take several pairs side by side.
    _takes_lanes: bool = True

    @property
    def most_frames(self) -> int:
        """How many frames it is reasonable to record at once."""
        size = self.recording.frame_bytes + self.trial.state.nbytes
        return max(_FEWEST_FRAMES, min(_RECORDING_BYTES // size, self.most_pairs))

    @property
    def most_pairs(self) -> int:
        """How many pairs of frames it is reasonable to keep the results of."""
        return _RESULT_BYTES // int(self._results[0].nbytes)

    @cached_property
    def work(self) -> float:
        """Roughly the nanoseconds that replaying a pair of frames takes."""
        return work_of(self._evaluation[:-1]) + 50 + self.recording.frame_bytes / 8

    def begin(self, invasion: Invasion, residents: Group, replicate: int) -> None:
        """Go to time 0 of a replicate."""
        invasion.start(self.trial, residents, replicate)

    def wait(self, time: float) -> Iterator[float]:
        """Let the community run on unrecorded."""
        yield from self.trial.grow(time, 1)

    def record_sample(self, length: float, rng: np.random.Generator) -> Growth:
        """Record the next stretch of time, and return the growth that there actually was."""
        raise NotImplementedError

    def record_cycle(self, length: float, fineness: int) -> Iterator[float]:
        """Record the next stretch, more exactly the greater the `fineness`."""
        raise NotImplementedError

    def record_evenly(self, spacing: float, weights: Floats) -> Iterator[float]:
        """Record a frame for each weight. In discrete time every step is one."""
        raise NotImplementedError

    def growth(self, label: str, times: TimePairs, patches: Sequence[PatchPairs]) -> Growth:
        """Each species' mean growth rate in these pairs, in the populations known as `label`."""
        raise NotImplementedError

    def _make_room(self, frames: int) -> None:
        if frames > self._room:
            stores, loads = self.recording.allocate(frames)
            self._link_recorder(stores, frames)
            calls = [*loads, *self._evaluation, self.recording.advance]
            few = len(self.recording.shares) <= _FEW_PATCHES
            self.recording.lanes = lanes = Lanes(_LANES if few and self._takes_lanes else 1, calls)
            self._replayer = Program(lanes.widened(calls, forgiving=True), forgiving=True)
            self._room = frames
        self.recording.position[0] = 0

    def _link_recorder(self, stores: list[Call], frames: int) -> None:
        """Make the program that records a frame with these calls."""
        raise NotImplementedError

    def _evaluate(self, times: TimePairs, patches: Sequence[PatchPairs]) -> Growth:
        """For each pair of times, the `_results` summed over the pairs of patches."""
        recording, work = self.recording, self.work
        results = np.zeros((len(times.weights), self._results.shape[1]))
        most, lanes = len(self._results), recording.lanes.count
        sides: dict[Side, Integers] = {
            ENVIRONMENT: times.environment,
            COMPETITION: times.competition,
        }
        for others, offsets, weights in patches:
            recording.other_patches[:], self._patch_weights[:] = np.tile(others, 2), weights
            recording.offsets[: len(recording.weights)] = offsets
            for start in range(0, len(results), most):
                batch, count = slice(start, start + most), min(most, len(results) - start)
                for side, paired in recording.paired.items():
                    paired[:count] = sides[side][batch]
                    # Lanes that are left over repeat the first pair.
                    paired[count : count + lanes] = sides[side][0]
                recording.position[0] = 0
                yield from in_bursts(self._replayer, math.ceil(count / lanes), work * lanes)
                results[batch] += self._results[:count]
        return results
