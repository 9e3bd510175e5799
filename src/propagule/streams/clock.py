"""Where a run stands, in arrays that compiled calls read as it goes."""

import numpy as np

from propagule.streams.keys import key_of


class Clock:
    """The time and the replicate. The step that leads from time t to t + 1 is step t."""

    def __init__(self) -> None:
        self.time = np.zeros(1)
        # A moment safely between two jumps, at which signals that hold their value are read.
        self.held = np.zeros(1)
        self.replicate = np.zeros(1, dtype=np.int64)

    def start(self, seed: int, replicate: int) -> None:
        """Go to time 0 of a replicate."""
        self.time[0] = self.held[0] = 0.0
        self.replicate[0] = key_of(seed, replicate)
