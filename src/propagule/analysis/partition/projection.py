"""The growth of a population with stages, under a sequence of projection matrices.

A matrix is given as `survival`, by row of the state and stage reached, and `born`, the recruits
that one head of each row adds to its species' first stage.
"""

import itertools

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.compiled.functions import machine_code


@machine_code
def project(
    survival: Floats, frames: Integers, born: Floats, first_rows: Integers, stages: Floats
) -> Floats:
    """Log growth by step and species. `stages` is carried on; step k has survival[frames[k]]."""
    growth, following = np.zeros((len(born), len(first_rows) - 1)), np.zeros_like(stages)
    for step in range(len(born)):
        for species in range(len(first_rows) - 1):
            first, end = first_rows[species], first_rows[species + 1]
            before, after = 0.0, 0.0
            for row in range(first, end):
                before, following[row] = before + stages[row], 0.0
            for row in range(first, end):
                following[first] += stages[row] * born[step, row]
                for reached in range(end - first):
                    following[first + reached] += stages[row] * survival[frames[step], row, reached]
            for row in range(first, end):
                after += following[row]
            growth[step, species] = np.log(after / before)
            for row in range(first, end):
                stages[row] = following[row] / after
    return growth


def growth_in_cycles(
    survival: Floats, frames: Integers, born: Floats, first_rows: Integers, cycles: int
) -> Floats:
    """Each species' long-run growth per step, averaged over several cycles of equal length.

    In a cycle that repeats for ever, it comes from the dominant eigenvalue of the product.
    """
    frames, born = frames.reshape(cycles, -1), born.reshape(cycles, -1, born.shape[1])
    steps, growth = frames.shape[1], []
    for first, end in itertools.pairwise(first_rows):
        product, log_scale = np.tile(np.eye(end - first), (cycles, 1, 1)), np.zeros(cycles)
        for step in range(steps):
            matrices = survival[frames[:, step], first:end, : end - first]
            matrices[:, :, 0] += born[:, step, first:end]
            product = product @ matrices
            largest = np.maximum(product.max(axis=(1, 2)), np.finfo(float).tiny)
            product, log_scale = product / largest[:, None, None], log_scale + np.log(largest)
        dominant = np.abs(np.linalg.eigvals(product)).max(axis=1)
        growth.append((log_scale + np.log(dominant)).mean() / steps)
    return np.array(growth)
