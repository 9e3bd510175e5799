"""What discrete and continuous time share in asking how fast each species would have grown."""

from collections.abc import Generator, Iterator, Mapping

import numpy as np

from propagule.analysis.invasion.growth_rates import power_of_two
from propagule.analysis.invasion.long_run import Group
from propagule.analysis.invasion.trials import Trial
from propagule.analysis.partition.factors import Recording, Source
from propagule.arrays import Floats
from propagule.runs import memory

_RECORDING_BYTES, _FEWEST_FRAMES = 2**27, 64
# A stretch of work that yields the share done and returns a rate for each species.
Growth = Generator[float, None, Floats]


class Replay:
    """Records a community, and replays it to species that are spread evenly and affect nothing.

    Attributes:
        environment: The names of the factors that are E unless the user says otherwise.
        competition: The names of the others.
        spacing: The mean time between frames.
        frames: How many are recorded at a time.
        work: Roughly the nanoseconds that replaying one takes.
    """

    trial: Trial
    recording: Recording
    environment: list[str]
    competition: list[str]
    spacing: float = 1.0
    frames: int
    work: float

    def prepare(self, most: float) -> None:
        """Make room for as many frames as is reasonable, up to `most`."""
        size = self.recording.frame_bytes + self.trial.state.nbytes
        self.frames = int(max(_FEWEST_FRAMES, power_of_two(min(most, _RECORDING_BYTES / size))))
        memory.require(self.frames * size, "the partition", "Use fewer patches or stages.")
        self._link()

    def begin(self, residents: Group, seed: int, replicate: int, burn_in: float) -> Iterator[float]:
        """Start a replicate and run its burn-in."""
        self.trial.start(residents, seed, replicate)
        yield from self.trial.grow(burn_in, 1)

    def record(self, rng: np.random.Generator) -> Growth:
        """Record the next frames, and return the growth that there actually was."""
        raise NotImplementedError

    def replay(self, label: object, sources: Mapping[str, Source], crowded: float = 1.0) -> Growth:
        """The growth of the populations known as `label`, given the factors from these sources."""
        raise NotImplementedError

    def _link(self) -> None:
        """Make the programs."""
        raise NotImplementedError
