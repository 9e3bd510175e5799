"""The events of up to eight species in a single patch, the commonest model of all.

It makes the same draws as `loop.py`, to the same effect. But every number has a fixed place, the
loops over species have a fixed `width` and are unrolled, and no branch depends on a draw.
"""

import math
from typing import Any

import numpy as np

from propagule.arrays import Floats
from propagule.compiled.functions import inlined, subroutine
from propagule.fast.continuous import engine
from propagule.fast.continuous.engine import ModelArrays
from propagule.fast.continuous.events.rates import NEXT_EVENT, WINDOW_END, Work, waiting_time
from propagule.streams.continuous import uniform

MOST_SPECIES = 8
# A species that the model lacks is all zeros. `ends` is the rate of all events up to and including
# a species' own: its `gains` and then its deaths. `harm` and `help` are [crowded, crowder],
# and `helped` and `harmed` are `birth` and `death` with them.
_BY_SPECIES = ("numbers", "exposure", "birth", "death", "immigration", "gains", "ends")
_CROWDED = ("helped", "harmed")
PATCH = np.dtype(
    [(name, float, MOST_SPECIES) for name in (*_BY_SPECIES, *_CROWDED)]
    + [(name, float, (MOST_SPECIES, MOST_SPECIES)) for name in ("harm", "help")],
    align=True,
)


@subroutine
def run_events_of_few(
    model: ModelArrays, work: Work, until: float, budget: int
) -> tuple[int, int, int]:
    """The events up to a time in this window: the budget left, the outcome and the culprit."""
    return _run(model, work, until, budget, False)


@subroutine
def run_counted_events_of_few(
    model: ModelArrays, work: Work, until: float, budget: int
) -> tuple[int, int, int]:
    """The same, with each birth, arrival and death added to `flows`."""
    return _run(model, work, until, budget, True)


@inlined
def _run(
    model: ModelArrays, work: Work, until: float, budget: int, counted: bool
) -> tuple[int, int, int]:
    patch, count = work.only_patch[0], len(work.totals)
    any_help = _read(model, work, patch)
    if count <= 2:
        budget = _events(work, patch, until, budget, model.limit, any_help, counted, 2)
    elif count <= 4:
        budget = _events(work, patch, until, budget, model.limit, any_help, counted, 4)
    elif count <= 6:
        budget = _events(work, patch, until, budget, model.limit, any_help, counted, 6)
    else:
        budget = _events(work, patch, until, budget, model.limit, any_help, counted, MOST_SPECIES)
    outcome, culprit = engine.FINE, -1
    for species in range(count):
        model.state[species, 0] = patch.numbers[species]
        work.exposure[species, 0] = patch.exposure[species]
        if patch.numbers[species] > model.limit:
            outcome, culprit = engine.OVERFLOWED, species
    return budget, outcome, culprit


@inlined
def _read(model: ModelArrays, work: Work, patch: Any) -> bool:
    """Take up the numbers and the rates; whether any crowding is negative, and so helps."""
    crowding, any_help = work.crowding, False
    for species in range(len(work.totals)):
        patch.numbers[species] = model.state[species, 0]
        patch.exposure[species] = work.exposure[species, 0]
        patch.birth[species], patch.death[species] = model.gain[species, 0], model.loss[species, 0]
        patch.helped[species] = patch.birth[species]
        patch.immigration[species] = model.inflow[species, 0]
        for entry in range(crowding.first_entry[species], crowding.first_entry[species + 1]):
            crowded, value = crowding.crowded[entry], crowding.values[entry]
            patch.harm[crowded, species] = max(value, 0.0)
            patch.help[crowded, species] = max(-value, 0.0)
            any_help |= value < 0
    return any_help


@inlined
def _events(
    work: Work,
    patch: Any,
    until: float,
    budget: int,
    limit: float,
    any_help: bool,
    counted: bool,
    width: int,
) -> int:
    key, position = work.stream[0], work.stream[1]
    time, window_end = work.progress[NEXT_EVENT], work.progress[WINDOW_END]
    total = _sum_rates(patch, any_help, width)
    while time <= until and budget > 0:
        budget, position = budget - 1, position + 3
        wait, pick = waiting_time(key, position), uniform(key, position - 1) * total
        start, overflowed = 0.0, False
        for species in range(width):
            change = _change(pick, start, patch.gains[species], patch.ends[species])
            patch.numbers[species] += change
            if counted and change:
                work.flows[species + len(work.totals) * (change < 0), 0] += 1
            patch.exposure[species] += change * (window_end - time)
            overflowed |= patch.numbers[species] > limit
            start = patch.ends[species]
        if overflowed:
            break
        total = _sum_rates(patch, any_help, width)
        time += wait / total
    work.progress[NEXT_EVENT], work.stream[1] = time, position
    return budget


@inlined
def _sum_rates(patch: Any, any_help: bool, width: int) -> float:
    """Bring `gains` and `ends` up to date, and return the rate of all events."""
    # Three loops, since the compiler would not unroll one that long.
    if any_help:
        _crowd(patch.birth, patch.help, patch.numbers, patch.helped, width)
    _crowd(patch.death, patch.harm, patch.numbers, patch.harmed, width)
    total = -0.0
    for species in range(width):
        birth, death = patch.helped[species], patch.harmed[species]
        number, immigration = patch.numbers[species], patch.immigration[species]
        total += (birth + death) * number + immigration
        patch.gains[species], patch.ends[species] = birth * number + immigration, total
    return total


@inlined
def _crowd(rates: Floats, effects: Floats, numbers: Floats, out: Floats, width: int) -> None:
    for species in range(width):
        rate = rates[species]
        for crowder in range(width):
            rate += effects[species, crowder] * numbers[crowder]
        out[species] = rate


@inlined
def _change(pick: float, start: float, gains: float, end: float) -> float:
    """+1 if the pick is among a species' gains, −1 if among the deaths that follow, else 0."""
    at_either_end = math.copysign(0.5, pick - start) + math.copysign(0.5, pick - end)
    return at_either_end - math.copysign(1.0, pick - (start + gains))
