"""Connectivity in the form that the engines apply: direct links, plus an optional common pool."""

from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from propagule.arrays import Floats, Integers
from propagule.compiled.calls import Call
from propagule.compiled.functions import reorders_sums
from propagule.errors import ScenarioError


class Transport:
    """connectivity[source, destination] = direct[source, destination] + pooled[destination]."""

    def __init__(self, direct: sparse.csc_array, pooled: Floats | None = None) -> None:
        self.direct, self.pooled = direct, pooled

    @classmethod
    def of(cls, connectivity: Any, size: int) -> Self:
        """From any matrix with sources in rows."""
        if isinstance(connectivity, cls):
            return connectivity
        try:
            direct = sparse.csc_array(connectivity, dtype=np.float64, copy=True)
        except (TypeError, ValueError):
            raise ScenarioError(f"gave {type(connectivity).__name__}, not a matrix.") from None
        if direct.shape != (size, size):
            raise ScenarioError(f"gave the shape {direct.shape} for {size} patches.")
        if not (np.isfinite(direct.data).all() and (direct.data >= 0).all()):
            raise ScenarioError("gave shares that are negative, infinite or NaN.")
        return cls(direct)

    def carry(self, larvae: Floats) -> Floats:
        """The arrivals at each patch."""
        arrivals: Floats = (self._by_destination @ larvae.T).T
        if self.pooled is None:
            return arrivals
        return arrivals + larvae.sum(axis=-1, keepdims=True) * self.pooled  # type: ignore[no-any-return]

    @cached_property
    def _by_destination(self) -> sparse.csr_array:
        """Kept, since transposing takes SciPy longer than multiplying by a small matrix does."""
        return self.direct.T

    def sources_of(self, patch: int) -> tuple[Integers, Floats]:
        """The patches with a direct link to this one, and the share that each sends along it."""
        links = slice(*self.direct.indptr[patch : patch + 2])
        return self.direct.indices[links], self.direct.data[links]

    def same_as(self, other: "Transport") -> bool:
        """Whether the two have the same links and the same pool."""
        if self.pooled is None or other.pooled is None:
            same_pool = self.pooled is other.pooled
        else:
            same_pool = np.array_equal(self.pooled, other.pooled)
        return same_pool and not (self.direct != other.direct).nnz

    def toarray(self) -> Floats:
        """The whole matrix."""
        dense: Floats = self.direct.toarray()
        return dense if self.pooled is None else dense + self.pooled

    def calls(self, larvae: Floats, settlers: Floats) -> list[Call]:
        """The direct links, for the fast path."""
        direct, size = self.direct, self.direct.shape[0]
        if direct.nnz > size * size / 5 and size > 5:
            return [Call(multiply, larvae, direct.toarray(order="C"), settlers)]
        links = (direct.indptr.astype(np.int64), direct.indices.astype(np.int64), direct.data)
        return [Call(gather, larvae, *links, settlers)]


def multiply(left: Floats, right: Floats, out: Floats) -> None:
    np.dot(left, right, out)


@reorders_sums
def gather(
    larvae: Floats, starts: Integers, sources: Integers, shares: Floats, settlers: Floats
) -> None:
    for species in range(len(larvae)):
        for patch in range(larvae.shape[1]):
            arrivals = 0.0
            for link in range(np.uint64(starts[patch]), np.uint64(starts[patch + 1])):
                arrivals += shares[link] * larvae[species, np.uint64(sources[link])]
            settlers[species, patch] = arrivals
