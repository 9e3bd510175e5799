"""An invader's own numbers in a recording, where a user's rule may read their ratios.

Its total drifts by orders of magnitude from frame to frame, so the largest frames would swamp any
mean, and numbers from different frames could not be compared. They are kept as shares of it.
"""

from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.compiled.calls import Call
from propagule.scenarios.rarity import NEGLIGIBLE

if TYPE_CHECKING:
    from propagule.analysis.partition.recording import Factor

# A number that is still negligible, but at which an invader's ratios can be seen to vary.
_LARGEST = 1e-78


class OwnNumbers:
    """The rows of factors that count each species, and its total in each frame."""

    def __init__(self) -> None:
        self._rows = defaultdict[int, list[tuple["Factor", int]]](list)
        self._totals = np.zeros((0, 0))

    def add(self, species: int, factor: "Factor", row: int) -> None:
        """Note a row that counts this species. Where it counts a resident too, it is left alone."""
        self._rows[species].append((factor, row))

    def counting(
        self, state: Floats, first_rows: Integers, position: Integers, frames: int
    ) -> list[Call]:
        """Make room for so many frames; the calls that count the totals in one."""
        if not self._rows:
            return []
        self._totals = np.zeros((frames, len(first_rows) - 1))
        return [Call(_count, state, first_rows, position, self._totals)]

    def keep_only_ratios(self, frames: int) -> None:
        """Give each invader the same total in all the frames that were just recorded."""
        for species, rows in self._rows.items():
            totals = self._totals[:frames, species, None]
            if not 0 < totals.max() < NEGLIGIBLE:
                continue
            recorded = [factor.frames[:frames, row] for factor, row in rows]
            divisors = np.where(totals > 0, totals, np.inf)
            shares = [np.where(abs(each) < NEGLIGIBLE, each, 0) / divisors for each in recorded]
            scale = _LARGEST / max(1.0, *(each.max() for each in shares))
            for numbers, share in zip(recorded, shares, strict=True):
                np.copyto(numbers, share * scale, where=abs(numbers) < NEGLIGIBLE)


def _count(state: Floats, first_rows: Integers, position: Integers, totals: Floats) -> None:
    for species in range(len(first_rows) - 1):
        totals[position[0], species] = state[first_rows[species] : first_rows[species + 1]].sum()
