"""Noise whose memory or correlations differ among patches, or whose ranges differ among signals.

That is what disturbances and choices need, if their values are to have the same everywhere.
"""

from collections.abc import Sequence

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.compiled.functions import machine_code
from propagule.environment.spatial import Regressions
from propagule.streams.continuous import normal
from propagule.streams.keys import step_key


def stacked(fields: Sequence[Regressions]) -> Regressions:
    """Each signal's regressions, along a first axis."""
    return Regressions(*(np.stack(arrays) for arrays in zip(*fields, strict=True)))


@machine_code
def draw_uneven(
    values: Floats,
    replicate: Integers,
    keys: Integers,
    tick: Floats,
    drawn: Integers,
    first: Floats,
    later: Floats,
    memory: Floats,
    order: Integers,
    scale: Floats,
    earlier: Integers,
    weights: Floats,
    fresh: Floats,
) -> None:
    """As `noise.draw`, with mixing and memory by patch and regressions by signal."""
    signals, patches = values.shape
    while drawn[0] < tick[0]:
        drawn[0] += 1
        for signal in range(signals):
            field, key = fresh[signal], step_key(replicate[0], keys[signal], drawn[0])
            for patch in range(patches):
                field[patch] = normal(key, patch)
            for visit in range(order.shape[1]):
                value = scale[signal, visit] * field[order[signal, visit]]
                for near in range(min(visit, earlier.shape[2])):
                    value += weights[signal, visit, near] * field[earlier[signal, visit, near]]
                field[order[signal, visit]] = value
        mixing = later if drawn[0] else first
        for patch in range(patches):
            for signal in range(signals):
                value = memory[patch, signal] * values[signal, patch] if drawn[0] else 0.0
                for other in range(signals):
                    value += mixing[patch, signal, other] * fresh[other, patch]
                values[signal, patch] = value
