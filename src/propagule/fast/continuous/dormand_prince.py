"""One step, of its own length in each lane, of the Runge–Kutta pair of Dormand and Prince (1980).

Error is held relative to each density, so that a species is followed as closely at 1e-30 as at 1.
"""

from typing import NamedTuple, Self

import numpy as np

from propagule.arrays import Floats, zeros
from propagule.compiled.calls import run_linked
from propagule.compiled.functions import inlined, optimised_apart, subroutine
from propagule.fast.continuous.engine import STAYS, TO_ANYWHERE, ModelArrays
from propagule.fast.continuous.flows import add_flows, clear_flows

TOLERANCE = 1e-10
# Where a species moves, patches this far below its fullest are held to absolute error instead.
_FLOOR = 1e-6
_NODES = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
STAGES = len(_NODES)
_WEIGHTS = np.array(
    [
        [0, 0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84, 0],
    ]
)
_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
# Errors are relative to a density of at least this, which is near the least that a number holds.
LEAST = 1e-295


class Attempt(NamedTuple):
    """A step that is tried. The first three are by lane, the rest by row, patch and lane."""

    time: Floats
    length: Floats
    # Its error over the tolerance.
    error: Floats
    # The state at its end, which the rate calls read, and the state integrated over it.
    state: Floats
    integral: Floats
    lengths: Floats
    change: Floats
    slopes: Floats
    # The relative error allowed in a step, for all lanes.
    tolerance: Floats
    # Its recruits and deaths. There are no rows unless they are observed.
    flows: Floats
    # 1 if the last of the slopes is that of `state` in the present window, or else 0.
    has_last_slope: Floats

    @classmethod
    def ending_in(cls, state: Floats, flow_rows: int = 0) -> Self:
        """Room for a step."""
        spare = zeros(3 + len(_NODES), *state.shape)
        time, length, error = np.zeros((3, state.shape[-1]))
        return cls(
            time,
            length,
            error,
            state,
            spare[0],
            spare[1],
            spare[2],
            spare[3:],
            np.array([TOLERANCE]),
            np.zeros((flow_rows, *state.shape[1:])),
            np.zeros(1),
        )


@subroutine
@optimised_apart
def try_step(model: ModelArrays, start: Floats, attempt: Attempt) -> int:
    """Leave the state a step on from `start` in `attempt.state`; the call that failed, or -1."""
    state, lengths, change, integral = (
        attempt.state,
        attempt.lengths,
        attempt.change,
        attempt.integral,
    )
    rows, patches, lanes = start.shape
    for row in range(rows):
        for patch in range(patches):
            for lane in range(lanes):
                lengths[row, patch, lane] = attempt.length[lane]
    clear_flows(attempt.flows)
    carries_on, attempt.has_last_slope[0] = _carries_on(model, start, attempt), 0
    for stage in range(len(_NODES)):
        _combine(_WEIGHTS[stage], attempt.slopes, stage, change)
        share = _WEIGHTS[-1, stage]
        for place in range(start.size):
            # A value below 0 by more than the tolerance also fails the test of error.
            density = max(start.flat[place] + lengths.flat[place] * change.flat[place], 0.0)
            so_far = integral.flat[place] if stage else 0.0
            integral.flat[place] = so_far + lengths.flat[place] * share * density
            state.flat[place] = density
        if stage == 0 and carries_on:
            for place in range(start.size):
                attempt.slopes.flat[place] = attempt.slopes.flat[(STAGES - 1) * start.size + place]
            continue
        for lane in range(lanes):
            model.time[lane] = attempt.time[lane] + _NODES[stage] * attempt.length[lane]
        failed = run_linked(model.rate_calls)
        if failed >= 0:
            return failed
        local_slope(model, attempt.slopes[stage])
        add_arrivals(model, attempt.slopes[stage])
        add_flows(model, share, attempt.length, attempt.flows)
    _measure_error(model, start, attempt)
    attempt.has_last_slope[0] = 1
    return -1


@inlined
def _carries_on(model: ModelArrays, start: Floats, attempt: Attempt) -> bool:
    """Whether the last step's final slope is this one's first. Flows need the rates themselves."""
    same = attempt.has_last_slope[0] == 1 and len(attempt.flows) == 0
    for lane in range(len(attempt.time)):
        same &= model.time[lane] == attempt.time[lane]
    for place in range(start.size if same else 0):
        same &= attempt.state.flat[place] == start.flat[place]
    return bool(same)


@subroutine
def _combine(weights: Floats, slopes: Floats, count: int, out: Floats) -> None:
    """The first `count` slopes, weighted. The other weights are 0."""
    size, last = out.size, max(count - 1, 0)
    for place in range(size):
        total = 0.0
        # A fixed number of terms is unrolled, so that one pass does it.
        for stage in range(len(_NODES)):
            total += weights[stage] * slopes.flat[np.uint64(min(stage, last) * size + place)]
        out.flat[place] = total if count else 0.0


@subroutine
def local_slope(model: ModelArrays, out: Floats) -> None:
    """How the state changes at the present rates, but for the movers that arrive."""
    state, leaving = model.state, model.leaving
    for place in range(out.size):
        net = model.gain.flat[place] - model.loss.flat[place] - leaving.flat[place]
        out.flat[place] = net * state.flat[place] + model.inflow.flat[place]


@subroutine
def add_arrivals(model: ModelArrays, out: Floats) -> None:
    """Add those movers."""
    state, leaving = model.state, model.leaving
    _, patches, lanes = out.shape
    destinations, chances = model.destinations, model.chances
    for row in range(len(model.mobility)):
        pooled = model.mobility[row] == TO_ANYWHERE
        starts, arrivals = model.starts[model.first_route[row] :], out[row]
        for lane in range(0 if model.mobility[row] == STAYS else lanes):
            moving = 0.0
            for origin in range(patches):
                column = np.uint64(origin * lanes + lane)
                moving += leaving[row, column] * state[row, column]
                if pooled and origin < patches - 1:
                    continue
                source = 0 if pooled else origin
                for route in range(np.uint64(starts[source]), np.uint64(starts[source + 1])):
                    arrivals[np.uint64(destinations[route]), lane] += moving * chances[route]
                moving = 0.0


@subroutine
def stiffness_of(attempt: Attempt, lane: int) -> float:
    """A step's length times the fastest rate, from its last two slopes (Hairer and Wanner 1996).

    The method is stable up to about 3.3.
    """
    rows, patches, _ = attempt.state.shape
    in_slope = in_state = 0.0
    for row in range(rows):
        for patch in range(patches):
            slopes, scale = attempt.slopes[:, row, patch, lane], attempt.state[row, patch, lane]
            apart = 0.0
            for stage in range(STAGES):
                apart += (_WEIGHTS[-1, stage] - _WEIGHTS[-2, stage]) * slopes[stage]
            in_slope = max(in_slope, abs(slopes[-1] - slopes[-2]) / max(scale, LEAST))
            in_state = max(in_state, abs(apart) / max(scale, LEAST))
    return in_slope / in_state if in_state else 0.0


@inlined
def error_floor(model: ModelArrays, state: Floats, row: int, lane: int) -> float:
    """The least density that a row's errors are relative to."""
    floor = LEAST
    for patch in range(state.shape[1] if row < len(model.mobility) and model.mobility[row] else 0):
        floor = max(floor, _FLOOR * state[row, patch, lane])
    return floor


@subroutine
def _measure_error(model: ModelArrays, start: Floats, attempt: Attempt) -> None:
    state, errors = attempt.state, attempt.change
    rows, patches, lanes = start.shape
    _combine(_ERROR, attempt.slopes, len(_NODES), errors)
    for lane in range(lanes):
        worst = 0.0
        for row in range(rows):
            floor = error_floor(model, state, row, lane)
            for patch in range(patches):
                density = max(start[row, patch, lane], state[row, patch, lane], floor)
                error = abs(attempt.length[lane] * errors[row, patch, lane]) / density
                worst = max(worst, error) if error < np.inf else np.inf
        attempt.error[lane] = worst / attempt.tolerance[0]
