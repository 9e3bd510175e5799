"""Individuals in continuous time, event by event (Gillespie 1977).

A binary tree of the patches' summed rates finds the next event's patch in logarithmic time. Rates
that vary smoothly are thinned from a ceiling (Lewis and Shedler 1979). An event that is drawn past
the end of a window is discarded.
"""

import math
from typing import NamedTuple

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.community.calendar import MOST_TURNOVER, SAME_MOMENT, ceiling
from propagule.compiled.calls import run_linked
from propagule.compiled.functions import inlined, machine_code, subroutine
from propagule.fast.continuous import engine
from propagule.fast.continuous.engine import (
    ModelArrays,
    admit_founders,
    copy,
    hold_environment,
    overflowed,
)
from propagule.fast.engine import record, total_of
from propagule.streams.continuous import exponential, uniform

# The entries of `progress`. The next event is NaN until its window has opened.
_WINDOW_START, _WINDOW_END, _NEXT_EVENT = range(3)
# Added to a wait, so that dividing it by a rate of 0 always gives infinity.
_NEVER_ZERO = 1e-300


class _Work(NamedTuple):
    progress: Floats
    # What each patch's numbers will integrate to over this window, should nothing more happen.
    exposure: Floats
    closed_integral: Floats
    tree: Floats
    totals: Floats
    spare: Floats
    cumulative_chances: Floats
    stream: Integers
    smooth: bool
    by_density: bool


class EventEngine(engine.ContinuousEngine):
    """Individuals in continuous time."""

    def _build(self) -> None:
        self._prepare(self.abundances)
        species, patches = len(self._integral), self.abundances.shape[1]
        self._work = work = _Work(
            np.zeros(3),
            np.zeros((species, patches)),
            np.zeros(species),
            np.zeros(2 << (patches - 1).bit_length()),
            np.zeros(species),
            np.zeros_like(self.abundances),
            np.cumsum(self.arrays.chances),
            self.stream,
            self.calendar.smooth,
            self.vital.by_density,
        )
        self._unfinished = dict(zip(work._fields[:3], work[:3], strict=True))
        self._stale = True

    @property
    def integral(self) -> Floats:
        start, end, next_event = self._work.progress
        if math.isnan(next_event) or start < self.community.scenario.burn_in:
            return self._work.closed_integral
        to_come = self.abundances[: len(self._integral)] * (end - self.now)
        return self._work.closed_integral + (self._work.exposure - to_come).sum(axis=1)  # type: ignore[no-any-return]

    def place(self, now: float, abundances: Floats, integral: Floats | float) -> None:
        super().place(now, abundances, integral)
        self._work.progress[:], self._work.closed_integral[:] = (now, now, np.nan), integral
        self._stale = True

    def _burst(self, times: Floats, out: Floats, budget: int) -> int:
        stale, self._stale = self._stale, False
        model = self._arrays_until(times[-1])
        done, outcome, culprit = _run(model, self._work, self._now, stale, budget, times, out)
        self._raise(outcome, culprit, self.abundances)
        return done


@subroutine
def _evaluate(model: ModelArrays, first: int, last: int, time: float) -> int:
    """Work out the rates in a span of patches; the call that failed, if any."""
    model.span[0], model.span[1], model.time[0] = first, last, time
    return run_linked(model.rate_calls)


@inlined
def _patch_rate(model: ModelArrays, patch: int, count: int) -> float:
    rate = -0.0
    for row in range(count):
        each = model.gain[row, patch] + model.loss[row, patch] + model.leaving[row, patch]
        rate += each * model.state[row, patch] + model.inflow[row, patch]
    return rate


@subroutine
def _renew(model: ModelArrays, work: _Work, first: int, last: int) -> int:
    """Put these patches' rates, or ceilings, in the tree; the call that failed, if any."""
    start, end, leaves = (
        work.progress[_WINDOW_START],
        work.progress[_WINDOW_END],
        len(work.tree) // 2,
    )
    tree, earlier = work.tree, work.spare[0]
    for moment in range(3 if work.smooth else 1):
        failed = _evaluate(model, first, last, start + (end - start) * moment / 2)
        if failed >= 0:
            return failed
        for patch in range(first, last):
            rate = _patch_rate(model, patch, len(work.totals))
            if moment == 1:
                earlier[patch] = rate
            else:
                tree[leaves + patch] = (
                    ceiling(tree[leaves + patch], earlier[patch], rate) if moment else rate
                )
    low, high = leaves + first, leaves + last - 1
    while low > 1:
        low, high = low // 2, high // 2
        for node in range(low, high + 1):
            tree[node] = tree[2 * node] + tree[2 * node + 1]
    return -1


@subroutine
def _open_window(model: ModelArrays, work: _Work) -> tuple[int, int]:
    progress, state = work.progress, model.state
    start = progress[_WINDOW_START]
    progress[_WINDOW_END], failed = hold_environment(model, start)
    if failed >= 0:
        return engine.ENVIRONMENT_FAILED, failed
    failed = _renew(model, work, 0, state.shape[1])
    if failed >= 0:
        return engine.RATE_FAILED, failed
    for species in range(len(work.totals)):
        work.totals[species] = total_of(state[species])
    if np.isnan(progress[_NEXT_EVENT]):
        for species in range(len(work.totals)):
            for patch in range(state.shape[1]):
                work.exposure[species, patch] = state[species, patch] * (
                    progress[_WINDOW_END] - start
                )
        work.stream[1] += 1
        progress[_NEXT_EVENT] = (
            start + (exponential(work.stream[0], work.stream[1]) + _NEVER_ZERO) / work.tree[1]
        )
    return engine.FINE, -1


@subroutine
def _close_window(model: ModelArrays, work: _Work) -> tuple[int, int]:
    progress, state, spare, species = work.progress, model.state, work.spare, len(work.totals)
    start, end = progress[_WINDOW_START], progress[_WINDOW_END]
    for row in range(species if start >= model.burn_in else 0):
        work.closed_integral[row] += total_of(work.exposure[row])
    if len(state) > species:
        # Resources meet the consumers' mean numbers over the window.
        copy(state, spare)
        for row in range(species):
            for patch in range(state.shape[1]):
                state[row, patch] = max(work.exposure[row, patch], 0.0) / (end - start)
        failed = _evaluate(model, 0, state.shape[1], (start + end) / 2)
        if failed >= 0:
            return engine.RATE_FAILED, failed
        copy(spare, state)
        for row in range(species, len(state)):
            for patch in range(state.shape[1]):
                turnover = (model.gain[row, patch] - model.loss[row, patch]) * (end - start)
                if abs(turnover) > MOST_TURNOVER:
                    return engine.TOO_COARSE, -1
                supplied = model.inflow[row, patch] * (end - start)
                supplied *= math.expm1(turnover) / turnover if turnover else 1.0
                state[row, patch] = state[row, patch] * math.exp(turnover) + supplied
    admit_founders(model, end, state)
    progress[_WINDOW_START], progress[_NEXT_EVENT] = end, np.nan
    row = overflowed(state[:species], model.limit)
    return (engine.FINE if row < 0 else engine.OVERFLOWED), row


@subroutine
def _destination(model: ModelArrays, work: _Work, species: int, patch: int, draw: float) -> int:
    origin = patch if model.mobility[species] == engine.TO_NEIGHBOURS else model.state.shape[1]
    low, high = model.starts[origin], model.starts[origin + 1] - 1
    # Each origin's chances sum to 1, so the running sum over all has passed `origin` of them.
    while low < high:
        middle = (low + high) // 2
        if work.cumulative_chances[middle] > origin + draw:
            high = middle
        else:
            low = middle + 1
    return int(model.destinations[low])


@subroutine
def _happen(model: ModelArrays, work: _Work, until: float, budget: int) -> tuple[int, int, int]:
    """The events up to a time in this window: the budget left, the outcome and the culprit."""
    # Given constants, the compiler makes tighter loops: with no calls, and none over species.
    if work.smooth or work.by_density:
        return _events(model, work, until, budget, True, len(work.totals))
    if len(work.totals) == 1:
        return _events(model, work, until, budget, False, 1)
    return _events(model, work, until, budget, False, len(work.totals))


@inlined
def _events(
    model: ModelArrays, work: _Work, until: float, budget: int, by_calls: bool, count: int
) -> tuple[int, int, int]:
    state, gain, loss, leaving = model.state, model.gain, model.loss, model.leaving
    tree, totals, key, position = work.tree, work.totals, work.stream[0], work.stream[1]
    time, leaves, total = work.progress[_NEXT_EVENT], len(tree) // 2, tree[1]
    outcome, culprit = engine.FINE, -1
    while time <= until and budget > 0:
        budget, position = budget - 1, position + 3
        pick, node = uniform(key, position - 1) * total, 1
        wait = exponential(key, position) + _NEVER_ZERO
        while node < leaves:
            left = tree[_unsigned(2 * node)]
            right = (pick >= left) & (tree[_unsigned(2 * node + 1)] > 0)
            pick, node = pick - left * right, 2 * node + right
        patch = _unsigned(node - leaves)
        if by_calls and work.smooth:
            culprit = _evaluate(model, patch, patch + 1, time)
            if culprit >= 0 or _patch_rate(model, patch, count) > tree[node]:
                outcome = engine.RATE_FAILED if culprit >= 0 else engine.TOO_COARSE
                break
        for index in range(count):
            species = _unsigned(index)
            number = state[species, patch]
            births, immigrants = gain[species, patch] * number, model.inflow[species, patch]
            either = births + immigrants + loss[species, patch] * number
            if pick < either:
                # +1 if the pick is among the gains, else -1; a branch would be guessed wrong.
                change = math.copysign(1.0, births - (pick - immigrants))
                totals[species] += change
                total, culprit = _change(model, work, species, patch, change, time, by_calls, count)
                if totals[species] > model.limit:
                    outcome, culprit = engine.OVERFLOWED, species
                break
            pick -= either + leaving[species, patch] * number
            if pick < 0:
                arrival = _destination(model, work, species, patch, uniform(key, position - 2))
                total, culprit = _change(model, work, species, patch, -1.0, time, by_calls, count)
                if culprit < 0:
                    total, culprit = _change(
                        model, work, species, arrival, 1.0, time, by_calls, count
                    )
                break
        if culprit >= 0:
            outcome = outcome or engine.RATE_FAILED
            break
        time += wait / total
    work.progress[_NEXT_EVENT], work.stream[1] = time, position
    return budget, outcome, culprit


@inlined
def _change(
    model: ModelArrays,
    work: _Work,
    species: int,
    patch: int,
    change: float,
    time: float,
    by_calls: bool,
    count: int,
) -> tuple[float, int]:
    """One more or fewer: the new rate of all events, and the call that failed, if any."""
    tree, patch = work.tree, _unsigned(patch)
    # In this order the new number stays in a register, for the next event waits on it.
    work.exposure[species, patch] += change * (work.progress[_WINDOW_END] - time)
    model.state[species, patch] += change
    if by_calls:
        failed = _renew(model, work, patch, patch + 1)
        return tree[1], failed
    total, node = _patch_rate(model, patch, count), _unsigned(len(tree) // 2 + patch)
    tree[node] = total
    while node > 1:
        total, node = total + tree[node ^ 1], node >> 1
        tree[node] = total
    return total, -1


@inlined
def _unsigned(index: int) -> int:
    """The same index, which the compiler now knows need not wrap around from the end."""
    return index & (2**62 - 1)


@machine_code
def _run(
    model: ModelArrays,
    work: _Work,
    now: Floats,
    stale: bool,
    budget: int,
    times: Floats,
    out: Floats,
) -> tuple[int, int, int]:
    """How many times were recorded, how the burst ended, and who was at fault."""
    progress, done, outcome, culprit = work.progress, 0, engine.FINE, -1
    if stale and not np.isnan(progress[_NEXT_EVENT]):
        outcome, culprit = _open_window(model, work)
    while outcome == engine.FINE and done < len(times) and budget > 0:
        if times[done] <= now[0] * SAME_MOMENT:
            record(model.state, out[done])
            done += 1
        elif np.isnan(progress[_NEXT_EVENT]):
            outcome, culprit = _open_window(model, work)
        else:
            closes = progress[_WINDOW_END] <= times[done] * SAME_MOMENT
            until = progress[_WINDOW_END] if closes else times[done]
            budget, outcome, culprit = _happen(model, work, until, budget)
            now[0] = min(until, progress[_NEXT_EVENT])
            if closes and outcome == engine.FINE and progress[_NEXT_EVENT] > until:
                outcome, culprit = _close_window(model, work)
                budget -= 1
    return done, outcome, culprit
