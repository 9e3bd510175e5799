"""Count what rate rules read of the state, and then apply the rules."""

from contextlib import suppress

import numpy as np

from propagule.arrays import Floats
from propagule.community import Community
from propagule.compiled.elementwise import Elementwise
from propagule.compiled.returns import NotANumberError
from propagule.dispersal import Season


def follow_state(community: Community, moment: int, rows: Floats) -> None:
    """Bring up to date the rates that depend on what is counted, from `rows`, at this moment."""
    for reading in community.readings.at(moment):
        numbers = np.zeros((len(reading.sums), rows.shape[1]))
        for total, terms in zip(numbers, reading.sums, strict=True):
            for row, weight in terms:
                total += weight * rows[row]
        if reading.vacant and (capacity := community.landscape.capacities) is not None:
            numbers = np.maximum(capacity - numbers, 0)
        if reading.reach == "nearby":
            numbers = nearby(community, numbers)
        elif reading.reach == "all":
            numbers = numbers.sum(axis=1, keepdims=True)
        reading.values[:] = numbers
    for call in community.environment.calls[moment]:
        try:
            call()
        except NotANumberError:
            raise
        except (ValueError, OverflowError):
            if isinstance(call, Elementwise):
                _blame_rule(call)
            raise


def _blame_rule(call: Elementwise) -> None:
    """Python's `math` raises where compiled code gives NaN. Report that in the same words."""
    call.out[:] = np.nan
    with suppress(ValueError, OverflowError):
        call()
    call.enforce_guard()


def nearby(community: Community, numbers: Floats) -> Floats:
    """Rows of numbers by patch, each weighted by the neighbourhood."""
    if community.neighbourhood is None:
        return numbers
    return community.neighbourhood.transport(Season()).carry(numbers)
