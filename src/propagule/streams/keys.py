"""Keys that name a stream, and the random bits found at any position in one."""

import hashlib
import numbers
import reprlib
import secrets
from collections.abc import Iterable

import numpy as np

from propagule.arrays import Integers
from propagule.compiled.functions import machine_code
from propagule.errors import ScenarioError

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


def chosen_seed(seed: int | None) -> int:
    """The user's seed, checked, or a fresh one short enough to type again."""
    if seed is None:
        return secrets.randbelow(10**9)
    if isinstance(seed, bool) or not isinstance(seed, numbers.Integral) or not 0 <= seed < 2**63:
        about = f"{reprlib.repr(seed)} is not a whole number from 0 to 2**63 - 1."
        raise ScenarioError(about, path="seed")
    return int(seed)


def key_of(*names: str | int) -> int:
    """A 64-bit key for a name, such as a process or a (seed, replicate) pair."""
    digest = hashlib.blake2b("\0".join(map(str, names)).encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little", signed=True)


def replicate_keys(seed: int, replicates: Iterable[int]) -> Integers:
    """`key_of(seed, replicate)` for many replicates, at a third of the cost."""
    prefix, digests = hashlib.blake2b(b"%d\0" % seed, digest_size=8), []
    for replicate in replicates:
        name = prefix.copy()
        name.update(b"%d" % replicate)
        digests.append(name.digest())
    return np.frombuffer(b"".join(digests), "<i8").astype(np.int64)


def generator(key: int) -> np.random.Generator:
    """A NumPy generator for Python code that draws on a stream."""
    return np.random.default_rng(key % 2**64)


@machine_code
def bits(key: int, index: int) -> int:
    """Output `index` of SplitMix64 (Steele, Lea and Flood 2014); also the key of a substream."""
    z = np.uint64(key) + (np.uint64(index) + np.uint64(1)) * _GOLDEN
    z = (z ^ (z >> np.uint64(30))) * _FIRST
    z = (z ^ (z >> np.uint64(27))) * _SECOND
    return np.int64(z ^ (z >> np.uint64(31)))  # type: ignore[return-value]


@machine_code
def step_key(replicate: int, process: int, step: int) -> int:
    """The key of one process's draws in one step of a replicate."""
    return bits(bits(replicate, process), step)
