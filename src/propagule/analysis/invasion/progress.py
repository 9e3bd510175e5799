"""Progress through an analysis, whose length is not known beforehand."""

import math

from propagule.runs.progress import Progress


class AnalysisProgress(Progress):
    """Progress through a number of pieces of work, each of unknown length."""

    def __init__(self, label: str, pieces: int, *, shown: bool) -> None:
        super().__init__(label, shown=shown)
        self.pieces, self.done, self._furthest = pieces, 0.0, 0.0

    def update(self, share: float) -> None:
        # Each round of a piece takes it half of the way that is left.
        here = self.done + share * (math.floor(self.done) + 1 - self.done) / 2
        self._furthest = max(self._furthest, min(here / self.pieces, 0.99))
        super().update(self._furthest)

    def next_round(self) -> None:
        """More work on the same piece."""
        self.done += (math.floor(self.done) + 1 - self.done) / 2

    def next_piece(self) -> None:
        """This piece is finished."""
        self.done = math.floor(self.done) + 1
