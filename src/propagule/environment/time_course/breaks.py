"""Where a curve jumps or turns. Between two such breaks it is continuous and runs one way.

An integrator that stops at each therefore meets every pulse, and a rate's ceiling lies at an end.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.environment.time_course.curves import Curve

# Samples in one scan: more than two in any pulse that lasts 1e-5 of the time scanned.
SAMPLES = 2**18
# Changes below this share of a curve's range are taken for rounding.
_ROUNDING = 1e-9
# A jump bends the sampled curve this many times as much as it bends nearby.
_SHARPNESS = 4
# Enough to narrow any interval to two neighbouring floating-point numbers, except beside 0.
HALVINGS = 60
# The golden section. Samples that are placed by it do not fall on round times, where jumps do.
OFF_ROUND = (3 - 5**0.5) / 2


class Breaks(NamedTuple):
    """The times of jumps and of turns, and the length of the shortest pulse, rise or fall."""

    jumps: Floats
    turns: Floats
    narrowest: float

    @property
    def times(self) -> Floats:
        return np.union1d(self.jumps, self.turns)


@lru_cache(maxsize=4096)
def breaks_of(curve: Curve, start: float, end: float) -> Breaks:
    """The breaks from one time to another, and perhaps some just outside."""
    # Jumps are told by the samples on either side, so the scan reaches a little beyond its ends.
    spacing = (end - start) / (SAMPLES + OFF_ROUND)
    times = np.maximum(start + spacing * (np.arange(-4, SAMPLES + 5) + OFF_ROUND), 0.0)
    values = curve(times)
    finite = values[np.isfinite(values)]
    if not finite.size or finite.min() == finite.max():
        return Breaks(np.zeros(0), np.zeros(0), np.inf)
    rounding = max(_ROUNDING * np.ptp(finite), 8 * np.spacing(np.abs(finite).max()))
    with np.errstate(all="ignore"):
        changes = np.nan_to_num(np.diff(values), posinf=0.0, neginf=0.0)
        cells, jumps = _jumps(curve, times, values, changes, rounding)
    changes[cells] = 0.0
    starts, ends = _rises_and_falls(times, changes, rounding)
    # The first and last may be cut short by the scan, so their lengths mean nothing.
    whole = (starts > start) & (ends < end)
    narrowest = np.r_[np.diff(jumps), (ends - starts)[whole]].min(initial=np.inf)
    turns = np.union1d(starts, ends)
    return Breaks(jumps, turns[(turns > start) & (turns < end)], max(float(narrowest), spacing))


def _jumps(
    curve: Curve, times: Floats, values: Floats, changes: Floats, rounding: float
) -> tuple[Integers, Floats]:
    """Which cells between samples hold a jump, and its time to the last bit."""
    bends = np.abs(np.diff(changes))
    here = np.minimum(bends[1:-2], bends[2:-1])
    nearby = np.minimum(bends[:-3], bends[3:])
    cells = 2 + np.flatnonzero((here > rounding) & (here > _SHARPNESS * nearby))
    if not cells.size:
        return cells, np.zeros(0)
    before, after = changes[cells - 1], changes[cells + 1]
    slope = np.where(abs(before) < abs(after), before, after) / (times[-1] - times[-2])
    early, late = times[cells], times[cells + 1]
    first, last = values[cells], values[cells + 1]
    for _ in range(HALVINGS):
        middle = (early + late) / 2
        if ((middle == early) | (middle == late)).all():
            break
        value = curve(middle)
        # The jump is in the half whose change the slope explains less.
        unexplained_before = abs(value - first - slope * (middle - early))
        unexplained_after = abs(last - value - slope * (late - middle))
        in_first = unexplained_before > unexplained_after
        late, last = np.where(in_first, middle, late), np.where(in_first, value, last)
        early, first = np.where(in_first, early, middle), np.where(in_first, first, value)
    # A steep but continuous change has dwindled by now.
    real = abs(last - first) > here[cells - 2] / 2
    return cells[real], late[real]


def _rises_and_falls(times: Floats, changes: Floats, rounding: float) -> tuple[Floats, Floats]:
    """The start and end of each stretch in which the curve moves one way."""
    moving = np.flatnonzero(np.abs(changes) > rounding)
    if not moving.size:
        return np.zeros(0), np.zeros(0)
    rising = changes[moving] > 0
    reverses = np.flatnonzero(rising[1:] != rising[:-1])
    return times[moving[np.r_[0, reverses + 1]]], times[moving[np.r_[reverses, -1]] + 1]
