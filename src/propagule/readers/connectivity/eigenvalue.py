"""The dominant eigenvalue of a sparse matrix with no negative entries.

General eigensolvers stall on periodic matrices, and lose most of their digits on the very
lopsided ones that a steady current gives. This keeps the value between proven bounds instead.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

_TOLERANCE = 1e-12
# Power iteration is cheap but may crawl; bisection then finishes, at a factorisation a step.
_MOST_ITERATIONS, _MOST_BISECTIONS = 1000, 200
# Below this, the iterated vector's entries are about to underflow.
_LEAST_ENTRY = 1e-200


def dominant_eigenvalue(matrix: Any) -> float:
    """The spectral radius: the largest over the groups of patches that all reach one another."""
    matrix = sparse.csr_array(matrix, copy=True)
    matrix.eliminate_zeros()
    count, groups = connected_components(matrix, connection="strong")
    entries = matrix.tocoo()
    inside = groups[entries.row] == groups[entries.col]
    ceilings = np.zeros(count)
    np.maximum.at(ceilings, groups, np.bincount(entries.row, entries.data * inside, len(groups)))
    order = np.argsort(groups, kind="stable")
    bounds = np.concatenate([[0], np.cumsum(np.bincount(groups))])
    matrix = matrix[order][:, order]
    best = float(matrix.diagonal().max())
    for group in np.argsort(-ceilings):
        if ceilings[group] <= best * (1 + _TOLERANCE):
            break
        members = slice(bounds[group], bounds[group + 1])
        best = max(best, float(ceilings[group] * _root(matrix[members, members] / ceilings[group])))
    return best


def _root(block: Any) -> float:
    """The root of an irreducible block whose rows sum to at most 1."""
    vector = np.ones(block.shape[0])
    for _ in range(_MOST_ITERATIONS):
        # For any positive vector these ratios bracket the root (Collatz–Wielandt).
        image = block @ vector
        low, high = float((image / vector).min()), float((image / vector).max())
        if high - low <= _TOLERANCE * high or vector.min() < _LEAST_ENTRY:
            break
        vector = image + high / 4 * vector  # The shift damps cycles.
        vector /= vector.max()
    for _ in range(_MOST_BISECTIONS):
        if high - low <= _TOLERANCE * high:
            break
        middle = (low + high) / 2
        low, high = (low, middle) if _exceeds_root(middle, block) else (middle, high)
    return (low + high) / 2


def _exceeds_root(value: float, block: Any) -> bool:
    """Whether value·I − block is an M-matrix, which is when all its pivots are positive."""
    shifted = sparse.csc_array(value * sparse.eye_array(block.shape[0]) - block)
    try:
        factors = splu(
            shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
    except RuntimeError:  # singular
        return False
    return bool((factors.U.diagonal() > 0).all() and (factors.perm_r == factors.perm_c).all())
