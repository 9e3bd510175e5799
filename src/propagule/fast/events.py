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
from propagule.fast import continuous
from propagule.fast.continuous import World, admit_founders, copy, hold_environment, overflowed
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


class EventEngine(continuous.ContinuousEngine):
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
            np.cumsum(self._world.chances),
            self.stream,
            self.calendar.smooth,
            self.vital.by_density,
        )
        self._in_hand = dict(zip(work._fields[:3], work[:3], strict=True))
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
        world = self._world_until(times[-1])
        done, outcome, culprit = _run(world, self._work, self._now, stale, budget, times, out)
        self._raise(outcome, culprit, self.abundances)
        return done


@subroutine
def _evaluate(world: World, first: int, last: int, time: float) -> int:
    """Work out the rates in a span of patches; the call that failed, if any."""
    world.span[0], world.span[1], world.time[0] = first, last, time
    return run_linked(world.rate_calls)


@inlined
def _patch_rate(world: World, patch: int, count: int) -> float:
    rate = -0.0
    for row in range(count):
        each = world.gain[row, patch] + world.loss[row, patch] + world.leaving[row, patch]
        rate += each * world.state[row, patch] + world.inflow[row, patch]
    return rate


@subroutine
def _renew(world: World, work: _Work, first: int, last: int) -> int:
    """Put these patches' rates, or ceilings, in the tree; the call that failed, if any."""
    start, end, leaves = (
        work.progress[_WINDOW_START],
        work.progress[_WINDOW_END],
        len(work.tree) // 2,
    )
    tree, earlier = work.tree, work.spare[0]
    for moment in range(3 if work.smooth else 1):
        failed = _evaluate(world, first, last, start + (end - start) * moment / 2)
        if failed >= 0:
            return failed
        for patch in range(first, last):
            rate = _patch_rate(world, patch, len(work.totals))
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
def _open_window(world: World, work: _Work) -> tuple[int, int]:
    progress, state = work.progress, world.state
    start = progress[_WINDOW_START]
    progress[_WINDOW_END], failed = hold_environment(world, start)
    if failed >= 0:
        return continuous.ENVIRONMENT_FAILED, failed
    failed = _renew(world, work, 0, state.shape[1])
    if failed >= 0:
        return continuous.RATE_FAILED, failed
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
    return continuous.FINE, -1


@subroutine
def _close_window(world: World, work: _Work) -> tuple[int, int]:
    progress, state, spare, species = work.progress, world.state, work.spare, len(work.totals)
    start, end = progress[_WINDOW_START], progress[_WINDOW_END]
    for row in range(species if start >= world.burn_in else 0):
        work.closed_integral[row] += total_of(work.exposure[row])
    if len(state) > species:
        # Resources meet the consumers' mean numbers over the window.
        copy(state, spare)
        for row in range(species):
            for patch in range(state.shape[1]):
                state[row, patch] = max(work.exposure[row, patch], 0.0) / (end - start)
        failed = _evaluate(world, 0, state.shape[1], (start + end) / 2)
        if failed >= 0:
            return continuous.RATE_FAILED, failed
        copy(spare, state)
        for row in range(species, len(state)):
            for patch in range(state.shape[1]):
                turnover = (world.gain[row, patch] - world.loss[row, patch]) * (end - start)
                if abs(turnover) > MOST_TURNOVER:
                    return continuous.TOO_COARSE, -1
                supplied = world.inflow[row, patch] * (end - start)
                supplied *= math.expm1(turnover) / turnover if turnover else 1.0
                state[row, patch] = state[row, patch] * math.exp(turnover) + supplied
    admit_founders(world, end, state)
    progress[_WINDOW_START], progress[_NEXT_EVENT] = end, np.nan
    row = overflowed(state[:species], world.limit)
    return (continuous.FINE if row < 0 else continuous.OVERFLOWED), row


@subroutine
def _destination(world: World, work: _Work, species: int, patch: int, luck: float) -> int:
    origin = patch if world.mobility[species] == continuous.TO_NEIGHBOURS else world.state.shape[1]
    low, high = world.starts[origin], world.starts[origin + 1] - 1
    # Each origin's chances sum to 1, so the running sum over all has passed `origin` of them.
    while low < high:
        middle = (low + high) // 2
        if work.cumulative_chances[middle] > origin + luck:
            high = middle
        else:
            low = middle + 1
    return int(world.destinations[low])


@subroutine
def _happen(world: World, work: _Work, until: float, budget: int) -> tuple[int, int, int]:
    """The events up to a time in this window: the budget left, the outcome and the culprit."""
    # Given constants, the compiler makes tighter loops: with no calls, and none over species.
    if work.smooth or work.by_density:
        return _events(world, work, until, budget, True, len(work.totals))
    if len(work.totals) == 1:
        return _events(world, work, until, budget, False, 1)
    return _events(world, work, until, budget, False, len(work.totals))


@inlined
def _events(
    world: World, work: _Work, until: float, budget: int, by_calls: bool, count: int
) -> tuple[int, int, int]:
    state, gain, loss, leaving = world.state, world.gain, world.loss, world.leaving
    tree, totals, key, position = work.tree, work.totals, work.stream[0], work.stream[1]
    time, leaves, total = work.progress[_NEXT_EVENT], len(tree) // 2, tree[1]
    outcome, culprit = continuous.FINE, -1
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
            culprit = _evaluate(world, patch, patch + 1, time)
            if culprit >= 0 or _patch_rate(world, patch, count) > tree[node]:
                outcome = continuous.RATE_FAILED if culprit >= 0 else continuous.TOO_COARSE
                break
        for index in range(count):
            species = _unsigned(index)
            number = state[species, patch]
            births, immigrants = gain[species, patch] * number, world.inflow[species, patch]
            either = births + immigrants + loss[species, patch] * number
            if pick < either:
                # +1 if the pick is among the gains, else -1; a branch would be guessed wrong.
                change = math.copysign(1.0, births - (pick - immigrants))
                totals[species] += change
                total, culprit = _change(world, work, species, patch, change, time, by_calls, count)
                if totals[species] > world.limit:
                    outcome, culprit = continuous.OVERFLOWED, species
                break
            pick -= either + leaving[species, patch] * number
            if pick < 0:
                arrival = _destination(world, work, species, patch, uniform(key, position - 2))
                total, culprit = _change(world, work, species, patch, -1.0, time, by_calls, count)
                if culprit < 0:
                    total, culprit = _change(
                        world, work, species, arrival, 1.0, time, by_calls, count
                    )
                break
        if culprit >= 0:
            outcome = outcome or continuous.RATE_FAILED
            break
        time += wait / total
    work.progress[_NEXT_EVENT], work.stream[1] = time, position
    return budget, outcome, culprit


@inlined
def _change(
    world: World,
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
    world.state[species, patch] += change
    if by_calls:
        failed = _renew(world, work, patch, patch + 1)
        return tree[1], failed
    total, node = _patch_rate(world, patch, count), _unsigned(len(tree) // 2 + patch)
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
    world: World, work: _Work, now: Floats, stale: bool, budget: int, times: Floats, out: Floats
) -> tuple[int, int, int]:
    """How many times were recorded, how the burst ended, and who was at fault."""
    progress, done, outcome, culprit = work.progress, 0, continuous.FINE, -1
    if stale and not np.isnan(progress[_NEXT_EVENT]):
        outcome, culprit = _open_window(world, work)
    while outcome == continuous.FINE and done < len(times) and budget > 0:
        if times[done] <= now[0] * SAME_MOMENT:
            record(world.state, out[done])
            done += 1
        elif np.isnan(progress[_NEXT_EVENT]):
            outcome, culprit = _open_window(world, work)
        else:
            closes = progress[_WINDOW_END] <= times[done] * SAME_MOMENT
            until = progress[_WINDOW_END] if closes else times[done]
            budget, outcome, culprit = _happen(world, work, until, budget)
            now[0] = min(until, progress[_NEXT_EVENT])
            if closes and outcome == continuous.FINE and progress[_NEXT_EVENT] > until:
                outcome, culprit = _close_window(world, work)
                budget -= 1
    return done, outcome, culprit
