"""Growth rates from blocks of time.

A run's first quarter is burn-in. The rest is averaged under a window that tapers to 0, so that a
cycle cut off part-way leaves no bias.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from propagule.arrays import Floats
from propagule.compiled.functions import machine_code

BURN_IN = 1 / 4
# What is left is cut into this many segments, whose spread shows the error of a single run.
SEGMENTS = 4
# The power of the sine that tapers. A higher one gives more digits of a cycle, but wastes more of
# the run, which matters under chance.
_TAPER_UNDER_CHANCE, _TAPER = 2, 4


class RunAverages(NamedTuple):
    """By run and species, in log units per step or unit time.

    Attributes:
        rate: The growth after burn-in.
        drift: That in the later half less that in the earlier.
        error: The standard error of `rate`, from that run alone.
        one_way: Whether every segment went in the same direction.
    """

    rate: Floats
    drift: Floats
    error: Floats
    one_way: Floats

    def of(self, runs: np.typing.NDArray[np.bool_]) -> "RunAverages":
        """Those of some runs."""
        return RunAverages(*(values[runs] for values in self))


def after_burn_in(changes: Floats) -> Floats:
    """The blocks that count, along the second axis."""
    return changes[:, int(changes.shape[1] * BURN_IN) :]


def averages_of(changes: Floats, length: float, *, random: bool) -> RunAverages:
    """From finite changes in log total, by run, block and species, over runs of this length."""
    counted = np.moveaxis(after_burn_in(changes), 1, 0)
    weights = _windows(len(counted), _TAPER_UNDER_CHANCE if random else _TAPER)
    sums = np.zeros((len(weights), *counted.shape[1:]))
    by_block = np.ascontiguousarray(counted).reshape(len(counted), -1)
    _weigh(by_block, weights, sums.reshape(len(weights), -1))
    rate, early, late, *segments = sums * (changes.shape[1] / length)
    error = np.std(segments, axis=0, ddof=1) / math.sqrt(SEGMENTS)
    one_way = np.abs(np.sign(segments).sum(axis=0)) == SEGMENTS
    return RunAverages(rate, late - early, error, one_way)


def mean_of(values: Floats) -> Floats:
    """Over the first axis. It adds in order, so that no other axis can change a digit."""
    return np.asarray(np.add.accumulate(values)[-1] / len(values))


@machine_code
def _weigh(values: Floats, weights: Floats, sums: Floats) -> None:
    """Add `weights @ values` to the sums, also in order."""
    for block in range(len(values)):
        for window in range(len(weights)):
            weight = weights[window, block]
            for column in range(values.shape[1] if weight else 0):
                sums[window, column] += weight * values[block, column]


def mean_and_error(values: Floats) -> tuple[Floats, Floats]:
    """Over replicates, which are the first axis."""
    return values.mean(axis=0), values.std(axis=0, ddof=1) / math.sqrt(len(values))


@lru_cache(maxsize=32)
def _windows(blocks: int, power: int) -> Floats:
    """The weights of the blocks in the whole, in each half and in each segment."""
    windows = []
    for pieces in (1, 2, SEGMENTS):
        size = blocks // pieces
        taper = np.sin(np.pi * (np.arange(size) + 0.5) / size) ** power
        windows.append(np.kron(np.eye(pieces), taper / taper.sum()))
    return np.concatenate(windows)
