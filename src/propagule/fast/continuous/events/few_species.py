"""The events of up to four species in a single patch, the commonest model of all.

It makes the same draws as `loop.py`, to the same effect. But every number stays in a register, as
a tuple of four padded with zeros, and no branch depends on a draw.
"""

import math

from propagule.arrays import Floats
from propagule.compiled.functions import inlined, subroutine
from propagule.fast.continuous import engine
from propagule.fast.continuous.engine import ModelArrays
from propagule.fast.continuous.events.rates import NEXT_EVENT, WINDOW_END, Work, waiting_time
from propagule.streams.continuous import uniform

MOST_SPECIES = 4
Four = tuple[float, float, float, float]
Columns = tuple[Four, Four, Four, Four]


@subroutine
def run_events_of_few(
    model: ModelArrays, work: Work, until: float, budget: int
) -> tuple[int, int, int]:
    """The events up to a time in this window: the budget left, the outcome and the culprit."""
    # Told that two of the four are padding, the compiler drops half of the work.
    if len(work.totals) <= 2:
        return _events(model, work, until, budget, False)
    return _events(model, work, until, budget, True)


@inlined
def _events(
    model: ModelArrays, work: Work, until: float, budget: int, all_four: bool
) -> tuple[int, int, int]:
    count, key, position = len(work.totals), work.stream[0], work.stream[1]
    time, end = work.progress[NEXT_EVENT], work.progress[WINDOW_END]
    numbers, exposure = _read(model.state, count), _read(work.exposure, count)
    rates = _read(model.gain, count), _read(model.loss, count), _read(model.inflow, count)
    harms, helps = _crowding_columns(work, 1.0), _crowding_columns(work, -1.0)
    any_help = max(max(helps[0]), max(helps[1]), max(helps[2]), max(helps[3])) > 0
    gains, ends = _event_rates(numbers, rates, harms, helps, any_help, all_four)
    while time <= until and budget > 0:
        budget, position = budget - 1, position + 3
        changes = _changes(uniform(key, position - 1) * ends[-1], gains, ends, all_four)
        numbers = _plus(numbers, changes)
        exposure = _plus(exposure, _scaled(changes, end - time))
        if _any_above(numbers, model.limit):
            break
        gains, ends = _event_rates(numbers, rates, harms, helps, any_help, all_four)
        time += waiting_time(key, position) / ends[-1]
    work.progress[NEXT_EVENT], work.stream[1] = time, position
    outcome, culprit = engine.FINE, -1
    for species in range(count):
        model.state[species, 0], work.exposure[species, 0] = numbers[species], exposure[species]
        if numbers[species] > model.limit:
            outcome, culprit = engine.OVERFLOWED, species
    return budget, outcome, culprit


@inlined
def _event_rates(
    numbers: Four,
    rates: tuple[Four, Four, Four],
    harms: Columns,
    helps: Columns,
    any_help: bool,
    all_four: bool,
) -> tuple[Four, Four]:
    """Each species' rate of gains, and the rate of all events up to and including its own."""
    birth, death, immigration = rates
    death = _plus(death, _product(harms, numbers, all_four))
    if any_help:
        birth = _plus(birth, _product(helps, numbers, all_four))
    gains = _plus(_times(birth, numbers), immigration)
    each = _plus(_times(_plus(birth, death), numbers), immigration)
    first_two = each[0] + each[1]
    if not all_four:
        return gains, (each[0], first_two, first_two, first_two)
    return gains, (each[0], first_two, first_two + each[2], first_two + (each[2] + each[3]))


@inlined
def _changes(pick: float, gains: Four, ends: Four, all_four: bool) -> Four:
    return (
        _change(pick, 0.0, gains[0], ends[0]),
        _change(pick, ends[0], gains[1], ends[1]),
        _change(pick, ends[1], gains[2], ends[2]) if all_four else -0.0,
        _change(pick, ends[2], gains[3], ends[3]) if all_four else -0.0,
    )


@inlined
def _change(pick: float, start: float, gains: float, end: float) -> float:
    """+1 if the pick is among a species' gains, −1 if among the deaths that follow, else 0."""
    inside = math.copysign(0.5, pick - start) + math.copysign(0.5, pick - end)
    return inside - math.copysign(1.0, pick - min(start + gains, end))


@subroutine
def _crowding_columns(work: Work, sign: float) -> Columns:
    """For each species, the size of its effects of one sign on every species."""
    return (
        _column(work, 0, sign),
        _column(work, 1, sign),
        _column(work, 2, sign),
        _column(work, 3, sign),
    )


@inlined
def _column(work: Work, crowder: int, sign: float) -> Four:
    crowding, column = work.crowding, (0.0, 0.0, 0.0, 0.0)
    if crowder < len(work.totals):
        for entry in range(crowding.first_entry[crowder], crowding.first_entry[crowder + 1]):
            size, crowded = max(sign * crowding.values[entry], 0.0), crowding.crowded[entry]
            column = _plus(column, _scaled(_UNITS[crowded], size))
    return column


_UNITS = ((1.0, 0.0, 0.0, 0.0), (0.0, 1.0, 0.0, 0.0), (0.0, 0.0, 1.0, 0.0), (0.0, 0.0, 0.0, 1.0))


@inlined
def _read(rows: Floats, count: int) -> Four:
    return (
        rows[0, 0],
        rows[1, 0] if count > 1 else 0.0,
        rows[2, 0] if count > 2 else 0.0,
        rows[3, 0] if count > 3 else 0.0,
    )


@inlined
def _product(columns: Columns, numbers: Four, all_four: bool) -> Four:
    first_two = _plus(_scaled(columns[0], numbers[0]), _scaled(columns[1], numbers[1]))
    last_two = _plus(_scaled(columns[2], numbers[2]), _scaled(columns[3], numbers[3]))
    return _plus(first_two, last_two) if all_four else first_two


@inlined
def _any_above(values: Four, limit: float) -> bool:
    return (values[0] > limit) | (values[1] > limit) | (values[2] > limit) | (values[3] > limit)


@inlined
def _plus(left: Four, right: Four) -> Four:
    return left[0] + right[0], left[1] + right[1], left[2] + right[2], left[3] + right[3]


@inlined
def _times(left: Four, right: Four) -> Four:
    return left[0] * right[0], left[1] * right[1], left[2] * right[2], left[3] * right[3]


@inlined
def _scaled(values: Four, factor: float) -> Four:
    return _times(values, (factor, factor, factor, factor))
