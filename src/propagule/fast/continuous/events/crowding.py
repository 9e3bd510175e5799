"""What crowding adds to each species' rates, kept as running sums.

A birth or death then costs one addition for each species that it crowds, and not a product of the
whole matrix. A plain running sum would drift with rounding, so that a restored run would differ
from an unbroken one. Each coefficient is therefore split into a coarse and a fine part, both with
so few digits that their sums over individuals are exact.
"""

import math
from typing import NamedTuple

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.community import Community
from propagule.compiled.calls import Call
from propagule.compiled.elementwise import Elementwise, same
from propagule.compiled.functions import inlined, subroutine
from propagule.environment.rates import CONSTANT, SMOOTH

# The two parts hold all of a float's 53 bits, and leave room for 10⁸ individuals in a patch.
_COARSE_BITS, _FINE_BITS = 26, 27
# A coefficient this small does nothing, and its fine part would underflow.
_LEAST_SCALE = 1e-250
# Where a pair of sums begins. Positive crowding adds to deaths, and negative to births.
HARM, HELP = 0, 2


class Crowding(NamedTuple):
    """The matrix as a list of entries, grouped by the species that does the crowding.

    Attributes:
        first_entry: Where each species' entries begin, and last where they all end.
        crowded: The species that each entry acts on.
        first_value, stride: An entry's value in a patch is at `first_value + stride × patch`.
        values: The coefficients that hold now.
        parts: Each value's size, as [coarse, fine].
        scales: For each species, the largest value that acts on it.
        sums: [patch, crowded species, `HARM` or `HELP` plus 0 for coarse or 1 for fine].
    """

    first_entry: Integers
    crowded: Integers
    first_value: Integers
    stride: Integers
    values: Floats
    parts: Floats
    scales: Floats
    sums: Floats


def can_be_summed(community: Community) -> bool:
    """Whether there is any crowding, and all of it holds still within a window."""
    rates = [rate for species in community.species for rate in species.crowding.values()]
    return bool(rates) and all(rate.variation != SMOOTH for rate in rates)


def crowding_of(community: Community, *, summed: bool) -> tuple[Crowding, list[Call]]:
    """The entries, or none unless `summed`, and the calls that bring their values up to date."""
    count = len(community.species)
    effects = [
        (crowder, species.index, species.crowding[crowder])
        for crowder in range(count)
        for species in community.species
        if summed and crowder in species.crowding
    ]
    widths = np.array([rate.values.size for _, _, rate in effects], np.int64)
    first_value, values = np.cumsum(widths) - widths, np.zeros(widths.sum())
    calls: list[Call] = []
    for first, (_, _, rate) in zip(first_value, effects, strict=True):
        own_values = values[first : first + rate.values.size]
        own_values[:] = rate.values
        if rate.variation != CONSTANT:
            calls.append(Elementwise(same, own_values, rate.values))
    crowding = Crowding(
        first_entry=np.searchsorted([crowder for crowder, _, _ in effects], np.arange(count + 1)),
        crowded=np.array([crowded for _, crowded, _ in effects], np.int64),
        first_value=first_value,
        stride=(widths > 1).astype(np.int64),
        values=values,
        parts=np.zeros((len(values), 2)),
        scales=np.zeros(count),
        sums=np.zeros((community.landscape.size if summed else 0, count, 4)),
    )
    return crowding, calls


@subroutine
def sum_afresh(crowding: Crowding, state: Floats) -> None:
    """Work out every sum from the state, once the values are up to date."""
    _split_values(crowding)
    for patch in range(len(crowding.sums)):
        for species in range(len(crowding.scales)):
            for place in range(4):
                crowding.sums[patch, species, place] = 0.0
        for species in range(len(crowding.scales)):
            add_crowders(crowding, species, patch, state[species, patch])


@inlined
def add_crowders(crowding: Crowding, species: int, patch: int, number: float) -> None:
    """So many more of a species are in a patch; fewer, if the number is negative."""
    sums = crowding.sums
    first, last = crowding.first_entry[species], crowding.first_entry[species + 1]
    for entry in range(unsigned(first), last):
        value = unsigned(crowding.first_value[entry] + crowding.stride[entry] * patch)
        crowded, effect = unsigned(crowding.crowded[entry]), HELP * (crowding.values[value] < 0)
        sums[patch, crowded, effect] += number * crowding.parts[value, 0]
        sums[patch, crowded, effect + 1] += number * crowding.parts[value, 1]


@inlined
def crowding_rate(crowding: Crowding, species: int, patch: int, effect: int) -> float:
    """The `HARM` to a species' death rate in a patch, or the `HELP` to its birth rate."""
    coarse, fine = crowding.sums[patch, species, effect], crowding.sums[patch, species, effect + 1]
    return float(coarse + fine)


@inlined
def unsigned(index: int) -> int:
    """The same index, which the compiler now knows need not wrap around from the end."""
    return index & (2**62 - 1)


@inlined
def _split_values(crowding: Crowding) -> None:
    """All the parts that act on one species are whole multiples of the same two units."""
    values, scales = crowding.values, crowding.scales
    for species in range(len(scales)):
        scales[species] = _LEAST_SCALE
    for entry, species in enumerate(crowding.crowded):
        for value in _values_of(crowding, entry):
            scales[species] = max(scales[species], abs(values[value]))
    for entry, species in enumerate(crowding.crowded):
        _, exponent = math.frexp(scales[species])
        coarse_unit = math.ldexp(1.0, exponent - _COARSE_BITS)
        fine_unit = coarse_unit / 2**_FINE_BITS
        for value in _values_of(crowding, entry):
            size = abs(values[value])
            coarse = np.rint(size / coarse_unit) * coarse_unit
            crowding.parts[value, 0] = coarse
            crowding.parts[value, 1] = np.rint((size - coarse) / fine_unit) * fine_unit


@inlined
def _values_of(crowding: Crowding, entry: int) -> range:
    first = crowding.first_value[entry]
    return range(first, first + (len(crowding.sums) if crowding.stride[entry] else 1))
