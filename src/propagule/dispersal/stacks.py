"""The fast path's way with a few matrices that take turns."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from propagule.arrays import Floats, Integers
from propagule.compiled.calls import Call
from propagule.dispersal.transport import gather


def stack_call(matrices: Sequence[Any], year: Floats, larvae: Floats, settlers: Floats) -> Call:
    """Disperse by the matrix of the current `year`, starting over after the last."""
    stack = sparse.hstack(matrices, format="csc")
    links = (stack.indptr.astype(np.int64), stack.indices.astype(np.int64), stack.data)
    return Call(gather_year, larvae, year, *links, settlers)


def gather_year(
    larvae: Floats,
    year: Floats,
    starts: Integers,
    sources: Integers,
    shares: Floats,
    settlers: Floats,
) -> None:
    first = int(year[0]) * larvae.shape[1] % (len(starts) - 1)
    gather(larvae, starts[first:], sources, shares, settlers)
