"""Apply a kernel by adding up what each patch gets, which is exact however little that is."""

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.compiled.functions import inlined, machine_code, reorders_sums, subroutine
from propagule.dispersal.convolution.stencil import Kernel

# Measured, in nanoseconds, for each move: a patch, and starting on a row. Only the ratios to the
# other methods' figures matter.
_TIME_PER_PATCH, _TIME_PER_ROW = 0.1, 2.0
# Padding the grid and clearing the sums take as long as this many moves.
_MOVES_OF_OVERHEAD = 12
# A stretch of a row this long stays in the processor's nearest cache through all of a kernel.
LONG_STRETCH = 1024
# Where only some patches are summed, shorter stretches waste less.
SHORT_STRETCH = 128
# Moves added in one pass over a stretch, which saves storing the sums in between.
_TOGETHER = 4


def time_for(kernel: Kernel, patches: int) -> float:
    """About how many nanoseconds the sums for so many patches take."""
    rows = patches / kernel.shape[1]
    moves = len(kernel.shares) + _MOVES_OF_OVERHEAD
    return moves * (_TIME_PER_PATCH * patches + _TIME_PER_ROW * rows)


def arguments_for(kernel: Kernel) -> tuple[Integers, Floats, bool, Floats]:
    """What `convolve` needs to know of a kernel, and its room to work in."""
    (rows, columns), (most_down, most_across) = kernel.shape, kernel.reach
    padded = np.zeros((rows + 2 * most_down, columns + 2 * most_across))
    starts = (most_down - kernel.down) * padded.shape[1] + most_across - kernel.across
    filler = (0, -len(starts) % _TOGETHER)
    return np.pad(starts, filler), np.pad(kernel.shares, filler), kernel.periodic, padded


def patches_to_redo(settlers: Floats, below: float) -> int:
    """How many patches `convolve` would sum, given one grid of settlers."""
    firsts = np.arange(0, settlers.shape[1], SHORT_STRETCH)
    doubtful = np.minimum.reduceat(settlers, firsts, axis=1) < below
    return int(doubtful.sum()) * min(SHORT_STRETCH, settlers.shape[1])


@machine_code
@reorders_sums
def convolve(
    larvae: Floats,
    starts: Integers,
    shares: Floats,
    periodic: bool,
    padded: Floats,
    below: float,
    settlers: Floats,
) -> None:
    """Fill settlers[species, row, column]; if `below` is finite, only where they are below it."""
    species_count, rows, columns = larvae.shape
    everywhere = below == np.inf
    stretch = LONG_STRETCH if everywhere else SHORT_STRETCH
    sources = padded.reshape(-1)
    for species in range(species_count):
        _pad(larvae[species], periodic, padded)
        for row in range(rows):
            for column in range(0, columns, stretch):
                sums = settlers[species, row, column : column + stretch]
                if everywhere or _any_below(sums, below):
                    _add_up(sources[row * padded.shape[1] + column :], starts, shares, sums)


@subroutine
def _pad(grid: Floats, periodic: bool, padded: Floats) -> None:
    """Copy a grid into the middle. The margins stay empty, or repeat it if it is periodic."""
    rows, columns = grid.shape
    top, left = (padded.shape[0] - rows) // 2, (padded.shape[1] - columns) // 2
    for row in range(rows):
        line = padded[top + row]
        _copy(grid[row], line[left:], columns)
        if periodic:
            _copy(line[columns:], line, left)
            _copy(line[left:], line[left + columns :], left)
    for row in range(top if periodic else 0):
        _copy(padded[rows + row], padded[row], padded.shape[1])
        _copy(padded[top + row], padded[top + rows + row], padded.shape[1])


@inlined
def _copy(source: Floats, target: Floats, count: int) -> None:
    for index in range(count):
        target[index] = source[index]


@inlined
def _any_below(values: Floats, limit: float) -> bool:
    found = False
    for index in range(len(values)):
        found |= values[index] < limit
    return found


@subroutine
@reorders_sums
def _add_up(sources: Floats, starts: Integers, shares: Floats, sums: Floats) -> None:
    for patch in range(len(sums)):
        sums[patch] = 0.0
    for move in range(0, len(shares), _TOGETHER):
        a, b = sources[starts[move] :], sources[starts[move + 1] :]
        c, d = sources[starts[move + 2] :], sources[starts[move + 3] :]
        of_a, of_b, of_c, of_d = shares[move], shares[move + 1], shares[move + 2], shares[move + 3]
        for patch in range(len(sums)):
            sums[patch] += of_a * a[patch] + of_b * b[patch] + of_c * c[patch] + of_d * d[patch]
