"""What happens as a window of time opens and closes."""

import math

import numpy as np

from propagule.community.calendar import MOST_TURNOVER
from propagule.compiled.calls import run_linked
from propagule.compiled.functions import inlined, subroutine
from propagule.fast.continuous import engine
from propagule.fast.continuous.engine import (
    ModelArrays,
    admit_founders,
    copy,
    hold_environment,
    overflowed,
)
from propagule.fast.continuous.events.crowding import (
    sum_afresh,
)
from propagule.fast.continuous.events.rates import (
    NEXT_EVENT,
    WINDOW_END,
    WINDOW_START,
    Work,
    evaluate,
    renew_tree,
    waiting_time,
)
from propagule.fast.engine import total_of


@subroutine
def open_window(model: ModelArrays, work: Work) -> tuple[int, int]:
    """Work out every rate, and draw the first event unless a restored run already has it."""
    progress, state = work.progress, model.state
    start = progress[WINDOW_START]
    end, failed = hold_environment(model, start)
    progress[WINDOW_END] = end
    if failed >= 0:
        return engine.ENVIRONMENT_FAILED, failed
    if work.crowded:
        run_linked(work.crowding_calls)
        sum_afresh(work.crowding, state)
    failed = renew_tree(model, work)
    if failed >= 0:
        return engine.RATE_FAILED, failed
    for species in range(len(work.totals)):
        work.totals[species] = total_of(state[species])
    if np.isnan(progress[NEXT_EVENT]):
        for species in range(len(work.totals)):
            for patch in range(state.shape[1]):
                work.exposure[species, patch] = state[species, patch] * (end - start)
        work.stream[1] += 1
        progress[NEXT_EVENT] = start + waiting_time(work.stream[0], work.stream[1]) / work.tree[1]
    return engine.FINE, -1


@subroutine
def close_window(model: ModelArrays, work: Work) -> tuple[int, int]:
    """Count the window, renew the resources and admit any founders."""
    progress, state, count = work.progress, model.state, len(work.totals)
    start, end = progress[WINDOW_START], progress[WINDOW_END]
    if start >= model.burn_in:
        for species in range(count):
            work.closed_integral[species] += total_of(work.exposure[species])
    if len(state) > count:
        outcome, culprit = _renew_resources(model, work, start, end)
        if outcome != engine.FINE:
            return outcome, culprit
    admit_founders(model, end, state)
    progress[WINDOW_START], progress[NEXT_EVENT] = end, np.nan
    row = overflowed(state[:count], model.limit)
    return (engine.FINE if row < 0 else engine.OVERFLOWED), row


@inlined
def _renew_resources(model: ModelArrays, work: Work, start: float, end: float) -> tuple[int, int]:
    """Resources meet the consumers' mean numbers over the window."""
    state, count, length = model.state, len(work.totals), end - start
    copy(state, work.spare)
    for species in range(count):
        for patch in range(state.shape[1]):
            state[species, patch] = max(work.exposure[species, patch], 0.0) / length
    failed = evaluate(model, 0, state.shape[1], (start + end) / 2)
    if failed >= 0:
        return engine.RATE_FAILED, failed
    copy(work.spare, state)
    for row in range(count, len(state)):
        for patch in range(state.shape[1]):
            turnover = (model.gain[row, patch] - model.loss[row, patch]) * length
            if abs(turnover) > MOST_TURNOVER:
                return engine.TOO_COARSE, -1
            supplied = model.inflow[row, patch] * length
            supplied *= math.expm1(turnover) / turnover if turnover else 1.0
            state[row, patch] = state[row, patch] * math.exp(turnover) + supplied
    return engine.FINE, -1
