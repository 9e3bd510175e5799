"""Many normal draws at once: the same numbers as `continuous.normal`, eight to an instruction."""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from propagule.arrays import Floats, Integers
from propagule.compiled.functions import inlined, subroutine
from propagule.streams.continuous import LAYERS, NORMAL_WIDTHS, normal_from
from propagule.streams.keys import bits, step_key

# The draws in a vector, and those whose rejections fit in the bits of one integer.
VECTOR, _BLOCK = 8, 64


@inlined
def fill_normals(out: Floats, replicate: Integers, process: int, step: int) -> None:
    """Give `out[patch, lane]` a process's draws in one step of each lane's `replicate[0, lane]`."""
    patches, lanes = out.shape
    if lanes == 1:
        key = step_key(replicate[0, 0], process, step)
        for patch in range(patches):
            out[patch, 0] = held_as_float(bits(key, patch))
    else:
        # The first patch holds the lanes' keys until it is its own turn.
        for lane in range(lanes):
            out[0, lane] = held_as_float(step_key(replicate[0, lane], process, step))
        for patch in range(1, patches):
            for lane in range(lanes):
                out[patch, lane] = held_as_float(bits(_held_word(out[0, lane]), patch))
        for lane in range(lanes):
            out[0, lane] = held_as_float(bits(_held_word(out[0, lane]), 0))
    to_normals(out)


@subroutine
def to_normals(values: Floats) -> None:
    """Turn each random word, which is `held_as_float`, into the normal draw that it stands for."""
    whole_vectors = values.size - values.size % VECTOR
    start, widths = np.int64(values.ctypes.data), np.int64(NORMAL_WIDTHS.ctypes.data)
    for first in range(0, whole_vectors, _BLOCK):
        rejected = 0
        for offset in range(0, min(_BLOCK, whole_vectors - first), VECTOR):
            rejected |= _first_tries(start + values.itemsize * (first + offset), widths) << offset
        while rejected:
            index = first + _lowest_bit(rejected)
            values.flat[index] = normal_from(_held_word(values.flat[index]))
            rejected &= rejected - 1
    for index in range(whole_vectors, values.size):
        values.flat[index] = normal_from(_held_word(values.flat[index]))


@inlined
def held_as_float(word: int) -> Any:
    """The same 64 bits, to keep in an array of numbers."""
    return np.int64(word).view(np.float64)


@inlined
def _held_word(value: float) -> Any:
    return np.float64(value).view(np.int64)


def _write_first_tries(_context: Any, builder: Any, _signature: Any, addresses: Any) -> Any:
    """The ziggurat's first try for a vector of words; those rejected stay, and are flagged.

    Left to itself the compiler looks the widths up with gather instructions, which take three
    times as long as loading each layer's width together with the next's.
    """
    word, number = ir.IntType(64), ir.DoubleType()
    words, numbers = ir.VectorType(word, VECTOR), ir.VectorType(number, VECTOR)
    start, table = builder.inttoptr(addresses[0], word.as_pointer()), addresses[1]

    def picked(first: Any, second: Any, places: range) -> Any:
        order = ir.VectorType(ir.IntType(32), len(places))(list(places))
        return builder.shuffle_vector(first, second, order)

    pairs = []
    for index in range(VECTOR):
        # An atomic load is a plain one that the optimiser leaves alone.
        drawn = builder.load_atomic(builder.gep(start, [word(index)]), "monotonic", 8)
        place = builder.add(table, builder.mul(builder.and_(drawn, word(LAYERS - 1)), word(8)))
        pair = builder.inttoptr(place, ir.VectorType(number, 2).as_pointer())
        pairs.append(builder.load(pair, align=8))
    while len(pairs) > 2:
        both = range(2 * pairs[0].type.count)
        pairs = [picked(pairs[i], pairs[i + 1], both) for i in range(0, len(pairs), 2)]
    width, next_width = (picked(pairs[0], pairs[1], range(i, 2 * VECTOR, 2)) for i in (0, 1))

    vector = builder.bitcast(start, words.as_pointer())
    drawn = builder.load(vector, align=8)
    whole = builder.sitofp(builder.ashr(drawn, words([11] * VECTOR)), numbers)
    tried = builder.fmul(builder.fmul(whole, numbers([2.0**-52] * VECTOR)), width)
    tried = builder.bitcast(tried, words)
    size = builder.bitcast(builder.and_(tried, words([2**63 - 1] * VECTOR)), numbers)
    accepted = builder.fcmp_ordered("<", size, next_width)
    builder.store(builder.select(accepted, tried, drawn), vector, align=8)
    return builder.zext(builder.not_(builder.bitcast(accepted, ir.IntType(VECTOR))), word)


def _write_lowest_bit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
    return builder.cttz(arguments[0], ir.IntType(1)(1))


_first_tries = intrinsic(
    lambda _, words, widths: (numba.int64(numba.int64, numba.int64), _write_first_tries)
)
_lowest_bit = intrinsic(lambda _, flags: (numba.int64(numba.int64), _write_lowest_bit))
