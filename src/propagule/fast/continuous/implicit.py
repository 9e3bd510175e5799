"""One step for stiff equations: the linearly implicit Euler method, extrapolated (Deuflhard 1985).

The step is taken in 2, 3, ... 8 parts, each of which solves (I − hJ) Δ = h f + h² ∂f/∂t. A weighted
sum of the results has order 7 whatever the matrix J, so a rough Jacobian costs only stability. That
is why each patch of a large landscape can have one of its own, which leaves movement out.

Extrapolation is blind to a jump or kink within the shortest part of either end. So the slope at
each end is extrapolated too, and its distance from the true slope there counts as error.
"""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.community import Community
from propagule.compiled.calls import Call, run_linked
from propagule.compiled.functions import makes_no_arrays, subroutine
from propagule.fast.continuous.dormand_prince import (
    LEAST,
    STAGES,
    Attempt,
    add_arrivals,
    error_floor,
    local_slope,
)
from propagule.fast.continuous.engine import ModelArrays
from propagule.fast.continuous.flows import add_flows, clear_flows

_PARTS = np.arange(2, 9)
ORDER = len(_PARTS)
# The most densities that are solved for together, and the most entries in all their matrices.
_MOST_TOGETHER, _MOST_ENTRIES = 32, 2**24
# Derivatives are found over these shares of a density and of the step.
_DENSITY_NUDGE, _TIME_NUDGE = 1e-7, 1e-4


def _weights_at_zero(parts: Integers) -> Floats:
    """Those that carry results for these numbers of parts to the limit of infinitely many."""
    return np.array(
        [math.prod(own / (own - other) for other in parts if other != own) for own in parts]
    )


_WEIGHTS = _weights_at_zero(_PARTS)
_ERROR = _WEIGHTS - np.r_[0, _weights_at_zero(_PARTS[1:])]


def block_size(community: Community) -> int:
    """How many densities are solved for together: all, one patch's, or 0 if those are too many."""
    rows, patches = community.rows, community.landscape.size
    moves = any(not species.movement.is_always(0) for species in community.species)
    if (moves or community.readings.cross_patches) and rows * patches <= _MOST_TOGETHER:
        return rows * patches
    return rows if rows <= _MOST_TOGETHER and rows**2 * patches <= _MOST_ENTRIES else 0


def cost_in_explicit_steps(size: int) -> float:
    """Its evaluations of the rates, and about half of one for each solution of a small block."""
    solutions = int(_PARTS.sum())
    evaluations = solutions - ORDER + size + 3
    return (evaluations + solutions * (1 + size / 8) / 2) / STAGES


class Room(NamedTuple):
    """Where a step is worked out. The state is read as [member of a block, block].

    Attributes:
        jacobian: By block, in relative changes, so that a rare invader is lost in no rounding.
        factors, pivots: The LU factors of I − hJ.
        scale: The densities that those changes are relative to.
        first_slope, in_time: The slope at the start, and its derivative in time.
        so_far: The change over the parts that have been taken.
        early, late: The slopes at the two ends as the parts imply them, times the step's length.
    """

    jacobian: Floats
    factors: Floats
    pivots: Integers
    solution: Floats
    scale: Floats
    first_slope: Floats
    in_time: Floats
    slope: Floats
    so_far: Floats
    early: Floats
    late: Floats
    errors: Floats

    @classmethod
    def for_blocks(cls, size: int, state: Floats) -> Self:
        """Room for a state, with its lanes."""
        blocks = state.size // size
        matrices, pivots = np.zeros((2, blocks, size, size)), np.zeros((blocks, size), np.int64)
        return cls(matrices[0], matrices[1], pivots, np.zeros(size), *np.zeros((8, *state.shape)))


def implicit_step(
    model: ModelArrays,
    start: Floats,
    attempt: Attempt,
    size: int,
    fastest: Floats,
    failed: Integers,
) -> Call:
    """A call that does what `try_step` does, and leaves in `failed` what that returns.

    It is compiled only for a model that turns out to be stiff. It also gives each lane's `fastest`
    rate at which any density returns to its course.
    """
    room = Room.for_blocks(size, start)
    return Call(_try_step, tuple(model), start, tuple(attempt), tuple(room), fastest, failed)


@makes_no_arrays
def _try_step(
    model: Any, start: Floats, attempt: Any, room: Any, fastest: Floats, failed: Integers
) -> None:
    failed[0] = _step(ModelArrays(*model), start, Attempt(*attempt), Room(*room), fastest)


@subroutine
def _step(model: ModelArrays, start: Floats, attempt: Attempt, room: Room, fastest: Floats) -> int:
    failed, lanes = _differentiate(model, start, attempt, room, fastest), len(attempt.length)
    clear_flows(attempt.flows)
    for place in range(start.size):
        attempt.lengths.flat[place] = attempt.length[place % lanes]
        attempt.change.flat[place] = attempt.integral.flat[place] = room.errors.flat[place] = 0.0
        room.early.flat[place] = room.late.flat[place] = 0.0
    if failed >= 0:
        return failed
    for column in range(ORDER):
        failed = _take_in_parts(model, start, attempt, room, _PARTS[column], _WEIGHTS[column])
        if failed >= 0:
            return failed
        for place in range(start.size):
            attempt.change.flat[place] += _WEIGHTS[column] * room.so_far.flat[place]
            room.errors.flat[place] += _ERROR[column] * room.so_far.flat[place]
    for place in range(start.size):
        attempt.state.flat[place] = max(start.flat[place] + attempt.change.flat[place], 0.0)
    failed = _evaluate(model, attempt, 1.0, True, room.slope)
    _count_mismatch(attempt, room, room.first_slope, room.early, _PARTS[-1])
    _count_mismatch(attempt, room, room.slope, room.late, 1)
    _measure_error(model, attempt, room.errors)
    return failed


@subroutine
def _count_mismatch(
    attempt: Attempt, room: Room, slope: Floats, implied: Floats, parts: int
) -> None:
    """Raise the errors to what a wrong slope in one part would leave after this many parts.

    They are the shortest parts, whose factors still hold.
    """
    blocks, size = room.pivots.shape
    for block in range(blocks):
        for member in range(size):
            place = member * blocks + block
            mismatch = attempt.lengths.flat[place] * slope.flat[place] - implied.flat[place]
            room.solution[member] = mismatch / _PARTS[-1] / room.scale.flat[place]
        for _ in range(parts):
            _solve(room, block)
        for member in range(size):
            place = member * blocks + block
            error = abs(room.solution[member]) * room.scale.flat[place]
            room.errors.flat[place] = max(abs(room.errors.flat[place]), error)


@subroutine
def _take_in_parts(
    model: ModelArrays, start: Floats, attempt: Attempt, room: Room, parts: int, weight: float
) -> int:
    """Leave the change in `room.so_far`, and add this weight of the integral and the flows."""
    state, share = attempt.state, 1 / parts
    blocks, size = room.pivots.shape
    for block in range(blocks):
        _factorise(room, block, share * attempt.lengths.flat[block])
    for place in range(start.size):
        state.flat[place], room.so_far.flat[place] = start.flat[place], 0.0
        room.slope.flat[place] = room.first_slope.flat[place]
    for part in range(parts):
        if part:
            failed = _evaluate(model, attempt, part * share, True, room.slope)
            if failed >= 0:
                return failed
            # The flows at the start itself would have weights that sum to 0.
            add_flows(model, weight * share, attempt.length, attempt.flows)
        for block in range(blocks):
            length = share * attempt.lengths.flat[block]
            for member in range(size):
                place = member * blocks + block
                attempt.integral.flat[place] += weight * length * state.flat[place]
                slope = room.slope.flat[place] + length * room.in_time.flat[place]
                room.solution[member] = length * slope / room.scale.flat[place]
            _solve(room, block)
            for member in range(size):
                place = member * blocks + block
                change = room.solution[member] * room.scale.flat[place]
                room.so_far.flat[place] += change
                room.early.flat[place] += weight * parts * change * (part == 1)
                room.late.flat[place] += weight * parts * change * (part == parts - 1)
                state.flat[place] = max(start.flat[place] + room.so_far.flat[place], 0.0)
    return -1


@subroutine
def _evaluate(model: ModelArrays, attempt: Attempt, share: float, moving: bool, out: Floats) -> int:
    """The slope of `attempt.state` at this share of the step; the call that failed, or -1."""
    for lane in range(len(attempt.length)):
        model.time[lane] = attempt.time[lane] + share * attempt.length[lane]
    failed = run_linked(model.rate_calls)
    local_slope(model, out)
    if moving:
        add_arrivals(model, out)
    return failed


@subroutine
def _differentiate(
    model: ModelArrays, start: Floats, attempt: Attempt, room: Room, fastest: Floats
) -> int:
    """Find the slope at the start, and its derivatives."""
    state, lanes = attempt.state, len(fastest)
    blocks, size = room.pivots.shape
    # Where a block is one patch, all are nudged at once and must not see each other's movers.
    whole = blocks == lanes
    for place in range(start.size):
        state.flat[place], room.scale.flat[place] = start.flat[place], max(start.flat[place], LEAST)
    failed = _evaluate(model, attempt, _TIME_NUDGE, True, room.in_time)
    for nudged in range(size):
        for place in range(nudged * blocks, (nudged + 1) * blocks):
            state.flat[place] += _DENSITY_NUDGE * room.scale.flat[place]
        failed = max(failed, _evaluate(model, attempt, 0.0, whole, room.slope))
        for block in range(blocks):
            state.flat[nudged * blocks + block] = start.flat[nudged * blocks + block]
            for member in range(size):
                room.jacobian[block, member, nudged] = room.slope.flat[member * blocks + block]
    failed = max(failed, _evaluate(model, attempt, 0.0, True, room.first_slope))
    local_slope(model, room.slope)
    unnudged = room.first_slope if whole else room.slope
    for lane in range(lanes):
        fastest[lane] = 0.0
    for block in range(blocks):
        lane = block % lanes
        moment = _TIME_NUDGE * attempt.length[lane]
        for member in range(size):
            place = member * blocks + block
            drift = room.in_time.flat[place] - room.first_slope.flat[place]
            room.in_time.flat[place] = drift / moment if moment else 0.0
            for nudged in range(size):
                response = room.jacobian[block, member, nudged] - unnudged.flat[place]
                relative = response / (_DENSITY_NUDGE * room.scale.flat[place])
                room.jacobian[block, member, nudged] = relative
            fastest[lane] = max(fastest[lane], -room.jacobian[block, member, member])
    return failed


@subroutine
def _factorise(room: Room, block: int, length: float) -> None:
    """Gaussian elimination with partial pivoting."""
    factors, size = room.factors[block], len(room.solution)
    for row in range(size):
        for column in range(size):
            factors[row, column] = (row == column) - length * room.jacobian[block, row, column]
    for lead in range(size):
        pivot = lead
        for row in range(lead + 1, size):
            if abs(factors[row, lead]) > abs(factors[pivot, lead]):
                pivot = row
        room.pivots[block, lead] = pivot
        for column in range(lead, size):
            swapped = factors[pivot, column]
            factors[pivot, column], factors[lead, column] = factors[lead, column], swapped
        # The diagonal is kept as its reciprocal, since every solution divides by it.
        factors[lead, lead] = 1 / factors[lead, lead]
        for row in range(lead + 1, size):
            factors[row, lead] *= factors[lead, lead]
            for column in range(lead + 1, size):
                factors[row, column] -= factors[row, lead] * factors[lead, column]


@subroutine
def _solve(room: Room, block: int) -> None:
    """Turn `room.solution` from the right-hand side into the answer."""
    factors, values, size = room.factors[block], room.solution, len(room.solution)
    for lead in range(size):
        pivot = room.pivots[block, lead]
        values[lead], values[pivot] = values[pivot], values[lead]
        for row in range(lead + 1, size):
            values[row] -= factors[row, lead] * values[lead]
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            values[row] -= factors[row, column] * values[column]
        values[row] *= factors[row, row]


@subroutine
def _measure_error(model: ModelArrays, attempt: Attempt, errors: Floats) -> None:
    """Relative to the end of the step alone, so that a steep decline is followed and not cut."""
    rows, patches, lanes = errors.shape
    for lane in range(lanes):
        worst = 0.0
        for row in range(rows):
            floor = error_floor(model, attempt.state, row, lane)
            for patch in range(patches):
                error = abs(errors[row, patch, lane]) / max(attempt.state[row, patch, lane], floor)
                worst = max(worst, error) if error < np.inf else np.inf
        attempt.error[lane] = worst / attempt.tolerance[0]
