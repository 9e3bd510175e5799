"""An exponential function that the compiler can apply to several patches at once."""

import math
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from propagule.compiled.functions import compiled_as

_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
# Adding this rounds a number to a whole one, which it leaves in the low bits as an exponent.
_ROUNDER = 1.5 * 2.0**52 + 1023
_TAYLOR = tuple(1 / math.factorial(power) for power in range(14))


def _low_bits_as_exponent(_: Any, rounded: Any) -> Any:
    def build(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(arguments[0], ir.IntType(64))
        return builder.bitcast(builder.shl(bits, bits.type(52)), ir.DoubleType())

    return numba.float64(numba.float64), build


_power_of_two = intrinsic(_low_bits_as_exponent)


def _without_branches(x: float) -> float:
    x = -746.0 if x < -746 else 710.0 if x > 710 else x
    doublings = (x * (1 / math.log(2)) + _ROUNDER) - _ROUNDER
    rest = (x - doublings * _LN2_HIGH) - doublings * _LN2_LOW
    # The series in pairs of terms (Estrin's scheme), so that few products wait on each other.
    c, square = _TAYLOR, rest * rest
    fourth = square * square
    low = (c[2] + c[3] * rest) + square * (c[4] + c[5] * rest)
    middle = (c[6] + c[7] * rest) + square * (c[8] + c[9] * rest)
    high = (c[10] + c[11] * rest) + square * (c[12] + c[13] * rest)
    series = 1 + (rest + square * (low + fourth * (middle + fourth * high)))
    # In two halves, either of which is an ordinary number even where the result is not.
    half = doublings * 0.5 + _ROUNDER
    other_half = doublings - (half - _ROUNDER) + _ROUNDER
    return series * _power_of_two(half) * _power_of_two(other_half)  # type: ignore[no-any-return]


_without_branches.__dict__["fastmath"] = {"contract"}


@compiled_as(_without_branches)
def exp(x: Any) -> Any:
    """e to the power x, within a rounding error or two."""
    return np.exp(x)
