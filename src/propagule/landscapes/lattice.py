"""Evenly spaced patches, in one dimension or two."""

import math
from functools import cached_property
from typing import Literal

import numpy as np
from pydantic import Field
from scipy import sparse

from propagule.arrays import Floats, Integers
from propagule.landscapes.geometry import Geometry
from propagule.landscapes.landscape import ArrayLandscape
from propagule.parts.values import Positive


class Lattice(ArrayLandscape):
    """Patches numbered along x first, each joined to its nearest neighbours."""

    spacing: Positive = 1
    boundary: Literal["periodic", "absorbing"] = Field(
        description='"periodic" joins the ends; "absorbing" loses the larvae that pass them.'
    )

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of patches along x, and along y if there is one."""
        raise NotImplementedError

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def positions(self) -> Floats:
        y, x = np.divmod(np.arange(self.size), self.shape[0])
        positions: Floats = np.multiply(np.column_stack([x, y]), self.spacing, dtype=np.float64)
        return positions

    @cached_property
    def adjacency(self) -> sparse.csr_array:
        total = sparse.csr_array((self.size, self.size))
        for axis in range(len(self.shape)):
            total += shifts(self, axis, np.array([-1, 1]), np.ones(2))
        return total

    def _edge_matrix_(self, attribute: str) -> sparse.csr_array:
        return self.adjacency.sign() * self.spacing if attribute == "length" else self.adjacency

    @property
    def _exits_(self) -> Floats:
        return np.full(self.size, 2.0 * len(self.shape))

    @cached_property
    def _geometry_(self) -> Geometry:
        period = np.array(self.shape) * self.spacing if self.boundary == "periodic" else None
        return Geometry(self.positions[:, : len(self.shape)], period)


def shifts(lattice: Lattice, axis: int, offsets: Integers, weights: Floats) -> sparse.csr_array:
    """The matrix that sends each weight so many patches along an axis."""
    count, stride = lattice.shape[axis], math.prod(lattice.shape[:axis])
    source = np.arange(lattice.size)[:, None]
    start = source // stride % count
    end = (start + offsets) % count if lattice.boundary == "periodic" else start + offsets
    inside = (end >= 0) & (end < count)
    arrays = np.broadcast_arrays(weights, source, source + (end - start) * stride)
    share, rows, columns = (array[inside] for array in arrays)
    return sparse.csr_array((share, (rows, columns)), shape=(lattice.size, lattice.size))
