"""Names for the two kinds of array that the package passes around."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

_CACHE_LINE = 64


def zeros(*shape: int, dtype: Any = np.float64) -> NDArray[Any]:
    """Zeros that begin on a cache line, if there are many, so that no vector lies across two."""
    size = math.prod(shape)
    if size < _CACHE_LINE:
        return np.zeros(shape, dtype)
    spare = np.zeros(size + _CACHE_LINE // np.dtype(dtype).itemsize, dtype)
    first = -spare.ctypes.data % _CACHE_LINE // spare.itemsize
    return spare[first : first + size].reshape(shape)
