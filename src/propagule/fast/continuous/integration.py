"""Densities in continuous time, by the Runge–Kutta pair of Dormand and Prince (1980).

Error is held relative to each density, so that a species is followed as closely at 1e-30 as at 1.
Steps take no notice of the times to record, which are reached by side steps from the last `anchor`.
"""

from typing import NamedTuple

import numpy as np

from propagule.arrays import Floats
from propagule.community.calendar import SAME_MOMENT, STALLED_SHARE, STALLED_STEPS
from propagule.compiled.calls import run_linked
from propagule.compiled.functions import machine_code, subroutine
from propagule.fast.continuous import engine
from propagule.fast.continuous.engine import (
    ModelArrays,
    admit_founders,
    copy,
    hold_environment,
    overflowed,
)
from propagule.fast.continuous.vital_rates import Rates
from propagule.fast.engine import record, total_of

_TOLERANCE = 1e-10
# Where a species moves, patches this far below its fullest are held to absolute error instead.
_FLOOR = 1e-6
_NODES = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
_WEIGHTS = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    ]
)
_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
# The entries of `progress`.
_TIME, _STEP, _WINDOW_START, _SHORT_STEPS = range(4)


class _Work(NamedTuple):
    anchor: Floats
    anchored_integral: Floats
    progress: Floats
    slopes: Floats
    ahead: Floats
    gained: Floats
    longest_step: float
    short_step: float


class IntegrationEngine(engine.ContinuousEngine):
    """Densities in continuous time."""

    def _build(self) -> None:
        self._prepare(np.zeros_like(self.abundances))
        anchor, ahead = np.zeros((2, *self.abundances.shape))
        self._work = work = _Work(
            anchor,
            np.zeros_like(self._integral),
            np.array([0.0, 1e-3, 0.0, 0.0]),
            np.zeros((len(_NODES), *anchor.shape)),
            ahead,
            np.zeros((2, len(self._integral))),
            self.calendar.longest_step,
            STALLED_SHARE * self.community.scenario.end,
        )
        self._unfinished = dict(zip(work._fields[:3], work[:3], strict=True))

    @property
    def last_accepted(self) -> Floats:
        """The state after the last whole step, which is still there when a run has failed."""
        return self._work.anchor

    def rates_at(self, state: Floats) -> Rates:
        """The per-capita rates of this state in the present environment, until the next step."""
        self.arrays.state[:] = state
        self._environment.run()
        self.rate_program.run()
        return self.vital.rates

    def place(self, now: float, abundances: Floats, integral: Floats | float) -> None:
        super().place(now, abundances, integral)
        self._work.anchor[:], self._work.anchored_integral[:] = abundances, integral
        self._work.progress[:] = now, 1e-3, now, 0

    def _burst(self, times: Floats, out: Floats, budget: int) -> int:
        shown = (self._now, self.abundances, self._integral)
        model = self._arrays_until(times[-1])
        done, outcome, culprit = _run(model, self._work, *shown, budget, times, out)
        self._raise(outcome, culprit, self._work.anchor)
        return done


@subroutine
def _slope(model: ModelArrays, out: Floats) -> None:
    state, leaving, patches = model.state, model.leaving, model.state.shape[1]
    gain, loss, inflow = model.gain, model.loss, model.inflow
    for row in range(len(state)):
        for patch in range(patches):
            net = gain[row, patch] - loss[row, patch] - leaving[row, patch]
            out[row, patch] = net * state[row, patch] + inflow[row, patch]
    for row in range(len(model.mobility)):
        if model.mobility[row] == engine.STAYS:
            continue
        pool = 0.0
        for origin in range(patches + 1):
            moving = leaving[row, origin] * state[row, origin] if origin < patches else pool
            if model.mobility[row] == engine.TO_ANYWHERE and origin < patches:
                pool += moving
            elif moving:
                source = model.first_route[row] + origin % patches
                for route in range(model.starts[source], model.starts[source + 1]):
                    out[row, model.destinations[route]] += moving * model.chances[route]


@subroutine
def _try_step(model: ModelArrays, work: _Work, step: float, gained: Floats) -> tuple[float, int]:
    """Leave the state a step on in `model.state`: its error over the tolerance, and any failure."""
    anchor, slopes, state = work.anchor, work.slopes, model.state
    rows, patches = anchor.shape
    gained[:] = 0.0
    for stage in range(len(_NODES)):
        for row in range(rows):
            for patch in range(patches):
                change = 0.0
                for earlier in range(stage):
                    change += _WEIGHTS[stage, earlier] * slopes[earlier, row, patch]
                # A value below 0 by more than the tolerance also fails the test of error.
                state[row, patch] = max(anchor[row, patch] + step * change, 0.0)
        for species in range(len(gained) if stage < 6 else 0):
            gained[species] += step * _WEIGHTS[6, stage] * total_of(state[species])
        model.time[0] = work.progress[_TIME] + _NODES[stage] * step
        failed = run_linked(model.rate_calls)
        if failed >= 0:
            return np.inf, failed
        _slope(model, slopes[stage])
    worst = 0.0
    for row in range(rows):
        floor = 1e-295
        for patch in range(patches if row < len(gained) and model.mobility[row] else 0):
            floor = max(floor, _FLOOR * state[row, patch])
        for patch in range(patches):
            error = 0.0
            for stage in range(len(_NODES)):
                error += _ERROR[stage] * slopes[stage, row, patch]
            error = abs(step * error) / max(anchor[row, patch], state[row, patch], floor)
            worst = max(worst, error) if error < np.inf else np.inf
    return worst / _TOLERANCE, -1


@machine_code
def _run(
    model: ModelArrays,
    work: _Work,
    now: Floats,
    shown: Floats,
    integral: Floats,
    budget: int,
    times: Floats,
    out: Floats,
) -> tuple[int, int, int]:
    """How many times were recorded, how the burst ended, and who was at fault."""
    progress, anchor, ahead, gained = work.progress, work.anchor, work.ahead, work.gained
    done, end = 0, -np.inf
    while True:
        time = now[0] = progress[_TIME]
        counted = time >= model.burn_in
        while done < len(times) and times[done] <= time * SAME_MOMENT:
            record(anchor, out[done])
            done += 1
        if done == len(times) or budget == 0:
            break
        budget -= 1
        if time >= end:
            end, failed = hold_environment(model, progress[_WINDOW_START])
            if failed >= 0:
                return done, engine.ENVIRONMENT_FAILED, failed
        step = min(progress[_STEP], work.longest_step)
        closes = time + 1.01 * step >= end
        step = end - time if closes else step
        error, failed = _try_step(model, work, step, gained[0])
        progress[_SHORT_STEPS] = progress[_SHORT_STEPS] + 1 if step < work.short_step else 0
        if not error <= 1:
            progress[_STEP] = step * max(0.2, 0.9 * error**-0.2)
            if progress[_STEP] > max(1e-14 * time, 1e-100):
                continue
            return done, engine.STALLED if failed < 0 else engine.RATE_FAILED, failed
        if progress[_SHORT_STEPS] > STALLED_STEPS:
            return done, engine.STALLED, -1
        copy(model.state, ahead)
        reached = end if closes else time + step
        while times[done] * SAME_MOMENT < reached:
            failed = _try_step(model, work, times[done] - time, gained[1])[1]
            if failed >= 0:
                return done, engine.RATE_FAILED, failed
            record(model.state, out[done])
            done += 1
            if done == len(times):
                now[0] = times[-1]
                copy(model.state, shown)
                for species in range(len(integral)):
                    integral[species] = (
                        work.anchored_integral[species] + counted * gained[1, species]
                    )
                return done, engine.FINE, -1
        copy(ahead, anchor)
        for species in range(len(integral)):
            work.anchored_integral[species] += counted * gained[0, species]
        progress[_TIME] = now[0] = reached
        longer = step * min(5.0, 0.9 * error**-0.2)
        progress[_STEP] = max(longer, progress[_STEP]) if closes else longer
        if closes:
            progress[_WINDOW_START] = end
            admit_founders(model, end, anchor)
        row = overflowed(anchor, model.limit)
        if row >= 0:
            return done, engine.OVERFLOWED, row
    copy(anchor, shown)
    for species in range(len(integral)):
        integral[species] = work.anchored_integral[species]
    return done, engine.FINE, -1
