"""BLAKE2b (RFC 7693) of many numbered names at once, in the lanes of the processor's vectors.

It gives what `hashlib` does, which takes as long for one name as a short run of one patch.
"""

import math

import numpy as np
from numpy.typing import NDArray

from propagule.arrays import Integers
from propagule.compiled.functions import inlined, machine_code, subroutine

Words = NDArray[np.uint64]

# The fractional parts of the square roots of the first primes.
_START = np.array([math.isqrt(x << 128) % 2**64 for x in (2, 3, 5, 7, 11, 13, 17, 19)], np.uint64)
# A digest of 8 bytes, with no key and no tree.
_PARAMETERS = np.uint64(0x01010008)
# The order in which each round takes the words of the name, as hexadecimal digits.
_ORDERS = (
    "0123456789abcdef", "ea489fd61c02b753", "b8c052fdae367194", "7931dcbe265a40f8",
    "905724afe1bc683d", "2c6a0b834d75fe19", "c51fed4a0763928b", "db7ec13950f4862a",
    "6fe9b308c2d714a5", "a2847615fb9e3cd0", "0123456789abcdef", "ea489fd61c02b753",
)  # fmt: skip
# The words of the state that are mixed in each round: four columns, and then four diagonals.
_QUARTETS = ("048c", "159d", "26ae", "37bf", "05af", "16bc", "278d", "349e")
_MIXES = np.array(
    [
        [int(digit, 16) for digit in quartet + order[2 * turn : 2 * turn + 2]]
        for order in _ORDERS
        for turn, quartet in enumerate(_QUARTETS)
    ]
)
_WORDS, _LANES = 16, 128
_ZERO, _POWERS_OF_TEN = np.uint64(ord("0")), 10 ** np.arange(19, dtype=np.int64)


def numbered_digests(prefix: bytes, numbers: Integers) -> Integers:
    """The 8-byte digest of a prefix of up to 100 bytes followed by each whole number's digits."""
    digests = np.empty(len(numbers), np.int64)
    begun = np.frombuffer(prefix.ljust(8 * _WORDS, b"\0"), "<u8").astype(np.uint64)
    names, state = np.empty((2, _WORDS, _LANES), np.uint64)
    _digest_all(begun, len(prefix), numbers, names, state, digests)
    return digests


@machine_code
def _digest_all(
    prefix: Words, length: int, numbers: Integers, names: Words, state: Words, digests: Integers
) -> None:
    for first in range(0, len(numbers), _LANES):
        lanes = min(_LANES, len(numbers) - first)
        for word in range(_WORDS):
            for lane in range(lanes):
                names[word, lane], state[word, lane] = prefix[word], _START[word % len(_START)]
        for lane in range(lanes):
            state[0, lane] ^= _PARAMETERS
            # The name's length, and the mark of a last block.
            state[12, lane] ^= np.uint64(_add_digits(names, lane, length, numbers[first + lane]))
            state[14, lane] = ~state[14, lane]
        for turn in range(len(_MIXES)):
            _mix(state, names, _MIXES[turn], lanes)
        for lane in range(lanes):
            digests[first + lane] = _START[0] ^ _PARAMETERS ^ state[0, lane] ^ state[8, lane]


@subroutine
def _add_digits(names: Words, lane: int, start: int, number: int) -> int:
    """Write a number from this byte of a lane's name; the length that the name then has."""
    # Division is several times as quick without a sign.
    rest, ten, end = np.uint64(number), np.uint64(10), start + 1
    while end - start < len(_POWERS_OF_TEN) and number >= _POWERS_OF_TEN[end - start]:
        end += 1
    for place in range(end - 1, start - 1, -1):
        digit, rest = _ZERO + rest % ten, rest // ten
        names[place // 8, lane] |= digit << np.uint64(8 * (place % 8))
    return end


@subroutine
def _mix(state: Words, names: Words, rows: Integers, lanes: int) -> None:
    """The RFC's function G."""
    first, second, third, fourth = state[rows[0]], state[rows[1]], state[rows[2]], state[rows[3]]
    x, y = names[rows[4]], names[rows[5]]
    for lane in range(lanes):
        a = first[lane] + second[lane] + x[lane]
        d = _rotated(fourth[lane] ^ a, 32)
        c = third[lane] + d
        b = _rotated(second[lane] ^ c, 24)
        a += b + y[lane]
        d = _rotated(d ^ a, 16)
        c += d
        first[lane], second[lane], third[lane], fourth[lane] = a, _rotated(b ^ c, 63), c, d


@inlined
def _rotated(word: np.uint64, places: int) -> np.uint64:
    return (word >> np.uint64(places)) | (word << np.uint64(64 - places))
