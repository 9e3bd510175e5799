"""Where one patch's larvae go, relative to that patch."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.landscapes.lattice import Lattice


@dataclass(frozen=True)
class Kernel:
    """The `shares` of larvae that move `down` so many rows and `across` so many columns.

    A coast is a grid of one row. No move is longer than the grid, and no share is 0.
    """

    shape: tuple[int, int]
    periodic: bool
    down: Integers
    across: Integers
    shares: Floats

    @classmethod
    def on(cls, lattice: Lattice, offsets: Sequence[Integers | int], shares: Floats) -> Self:
        """From the moves along x, and along y if given, which broadcast against the shares."""
        columns, rows = (*lattice.shape, 1)[:2]
        across, down, shares = np.broadcast_arrays(*(*offsets, 0)[:2], shares)
        periodic, arrives = lattice.boundary == "periodic", shares > 0
        if periodic:
            down = (down + rows // 2) % rows - rows // 2
            across = (across + columns // 2) % columns - columns // 2
        else:
            arrives &= (abs(down) < rows) & (abs(across) < columns)
        return cls((rows, columns), periodic, down[arrives], across[arrives], shares[arrives])

    @cached_property
    def reach(self) -> tuple[int, int]:
        """The longest move, in rows and in columns."""
        return int(abs(self.down).max(initial=0)), int(abs(self.across).max(initial=0))

    def share_ashore(self) -> Floats:
        """For each patch, the sum of the shares that it sends to some patch."""
        (rows, columns), (most_down, most_across) = self.shape, self.reach
        if self.periodic:
            return np.full(rows * columns, self.shares.sum())
        # The moves that stay on the grid are a rectangle, whose sum comes from running totals.
        totals = np.zeros((2 * most_down + 2, 2 * most_across + 2))
        np.add.at(totals, (self.down + most_down + 1, self.across + most_across + 1), self.shares)
        for axis, (count, reach) in enumerate(zip(self.shape, self.reach, strict=True)):
            source, totals = np.arange(count), totals.cumsum(axis)
            first, last = np.maximum(-source, -reach), np.minimum(count - 1 - source, reach)
            totals = totals.take(reach + last + 1, axis) - totals.take(reach + first, axis)
        return totals.ravel()

    def sources_of(self, patch: int) -> tuple[Integers, Floats]:
        """The patches from which larvae reach this one, and the share that each sends."""
        rows, columns = self.shape
        row, column = patch // columns - self.down, patch % columns - self.across
        if self.periodic:
            return row % rows * columns + column % columns, self.shares
        inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
        return (row * columns + column)[inside], self.shares[inside]


class Stencil(NamedTuple):
    """A mode's connectivity on a lattice.

    Attributes:
        kernels: One, or one for each axis; larvae make one move from each in turn.
        leaving: The share of a patch's larvae that makes them; or one such share for each patch.
        retention: The share that stays home instead.
    """

    kernels: list[Kernel]
    leaving: Floats | float = 1.0
    retention: float = 0.0
