"""How a user's rules read the numbers of invaders, which an analysis keeps at about 10⁻¹⁰⁰.

Several invaders share a run, so each must be blind to the others, or a rule of frequencies would
count them. A rate rule reads an invader's own numbers as 0 too, unless its species has a *level*.
At the level `AS_THEY_ARE` it is given them unchanged, which keeps their ratios. At any other, fewer
than that are multiplied so that the largest is the level, where 1 − exp(−x) does not round to 0.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from propagule.arrays import Floats, Integers, zeros
from propagule.compiled.calls import ByLane, Call
from propagule.compiled.elementwise import Elementwise, width

# More than an invader ever numbers in a run, and less than the scarcest resident.
NEGLIGIBLE = 1e-75
AS_THEY_ARE = 0.0
_TRACE = 1e-100
# Any level can be divided by this without overflowing.
_LEAST_DIVISOR = 1e-270


class Magnified(NamedTuple):
    """What a rule is to read in place of some numbers, and by how much those were multiplied."""

    numbers: list[Floats]
    factor: Floats
    calls: list[Call]


class Rarity:
    """Who is rare in a community, and at what levels their rules read them.

    Attributes:
        resident: By species, 1 for a resident and 0 for an invader.
        levels: For each species that has one, an array that holds its level.
    """

    def __init__(self, species: int, levels: Mapping[int, float]) -> None:
        self.resident = np.ones(species)
        self.levels = {index: np.array([level]) for index, level in levels.items()}

    def magnifies(self, species: int) -> bool:
        """Whether a species' rules read more of it than there is."""
        return species in self.levels and bool(self.levels[species] != AS_THEY_ARE)

    def is_resident(self, species: int) -> Floats:
        """As the input of a formula."""
        return self.resident[species : species + 1]

    def view(self, species: int, everyone: Floats, out: Floats) -> Call:
        """The call that copies a row for each species, less those that this one is blind to."""
        return Call(_without_other_invaders, ByLane(everyone), self.resident, species, ByLane(out))

    def magnified(
        self,
        species: int,
        numbers: Sequence[Floats],
        own: Collection[int],
        span: Integers | None = None,
    ) -> Magnified:
        """All that one rule reads of the state, of which those at the places `own` count no other.

        An array with a row for each species must be a copy, since it is changed in place.
        """
        rows = [each[species] if each.ndim > 1 else each for each in numbers]
        is_own = [place in own or each.ndim > 1 for place, each in enumerate(numbers)]
        largest, factor, level = zeros(width(*rows)), zeros(width(*rows)), self.levels[species]
        calls: list[Call] = []
        for place, row in enumerate(rows):
            formula = _larger if is_own[place] else _larger_if_negligible
            so_far = largest if place else np.zeros(1)
            calls.append(Elementwise(formula, largest, so_far, row, span=span))
        calls.append(Elementwise(_factor, factor, largest, level, span=span))
        found = [each if each.ndim > 1 else zeros(len(factor)) for each in numbers]
        for place, row in enumerate(rows):
            out = row if numbers[place].ndim > 1 else found[place]
            if is_own[place]:
                calls.append(Elementwise(_times, out, row, factor, span=span))
            else:
                calls.append(Elementwise(_with_others, out, row, factor, level, span=span))
        return Magnified(found, factor, calls)


def competitors_seen(everyone: float, own: float, own_weight: float, resident: float) -> float:
    """An invader that has no resident among its competitors has only itself."""
    return everyone if resident or abs(everyone) >= NEGLIGIBLE else own_weight * own


def own_if_none(everyone: float, own: float, present: float) -> float:
    """A reading in which invaders were read as 0, with the reader's own part put back.

    Where none of the species is `present` its rate acts on nobody, and need only be no 0/0.
    """
    return everyone if everyone else own if present or own else _TRACE


def _without_other_invaders(everyone: Floats, resident: Floats, reader: int, out: Floats) -> None:
    for species in range(len(resident)):
        is_there = species == reader or resident[species] > 0
        numbers, seen, own = everyone[species], out[species], everyone[reader]
        for place in range(numbers.size):
            number = numbers.flat[place]
            # An analysis of niches raises some invaders to numbers that are meant to count. And
            # in a patch that a resident has left, the invaders keep it from dividing 0 by 0.
            counts = number >= NEGLIGIBLE or (resident[reader] > 0 and own.flat[place] == 0)
            seen.flat[place] = number if is_there or counts else 0.0


def _larger(largest: float, number: float) -> float:
    return max(largest, abs(number))


def _larger_if_negligible(largest: float, number: float) -> float:
    return max(largest, abs(number)) if abs(number) < NEGLIGIBLE else largest


def _factor(largest: float, level: float) -> float:
    return level / max(largest, _LEAST_DIVISOR) if 0 < largest < level else 1.0


def _times(number: float, factor: float) -> float:
    return number * factor


def _with_others(number: float, factor: float, level: float) -> float:
    """A sum that counts others too is not multiplied, but must not be less than its own part."""
    if abs(number) < NEGLIGIBLE:
        return number * factor
    return level if factor > 1 and 0 < number < level else number
