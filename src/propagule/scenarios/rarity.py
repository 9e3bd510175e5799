"""How a user's rules read the numbers of invaders, which an analysis keeps at about 10⁻¹⁰⁰.

Several invaders share a run, so each must be blind to the others, or a rule of frequencies would
count them. A rate rule reads an invader's own numbers as 0 too, unless its species has a *level*.
At the level `AS_THEY_ARE` it is given them unchanged, which keeps their ratios. At any other they
are all multiplied so that the largest is that level, where 1 − exp(−x) does not yet round to 0.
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
        largest, factor = zeros(width(*rows)), zeros(width(*rows))
        calls: list[Call] = []
        for place, row in enumerate(rows):
            is_own = place in own or numbers[place].ndim > 1
            so_far = largest if place else np.zeros(1)
            formula = _larger if is_own else _larger_if_negligible
            calls.append(Elementwise(formula, largest, so_far, row, span=span))
        calls.append(Elementwise(_factor, factor, largest, self.levels[species], span=span))
        found = [each if each.ndim > 1 else zeros(len(factor)) for each in numbers]
        for each, row in zip(found, rows, strict=True):
            out = row if each.ndim > 1 else each
            calls.append(Elementwise(_times_if_negligible, out, row, factor, span=span))
        return Magnified(found, factor, calls)


def competitors_seen(everyone: float, own: float, own_weight: float, resident: float) -> float:
    """An invader that has no resident among its competitors has only itself."""
    return everyone if resident or abs(everyone) >= NEGLIGIBLE else own_weight * own


def own_if_none(everyone: float, own: float) -> float:
    """A reading in which invaders were read as 0, with the reader's own part put back."""
    return everyone if everyone else own


def _without_other_invaders(everyone: Floats, resident: Floats, reader: int, out: Floats) -> None:
    for species in range(len(resident)):
        is_seen = species == reader or resident[species] > 0 or resident[reader] > 0
        numbers, seen = everyone[species], out[species]
        for place in range(numbers.size):
            number = numbers.flat[place]
            # An analysis of niches raises some invaders to numbers that are meant to count.
            seen.flat[place] = number if is_seen or number >= NEGLIGIBLE else 0.0


def _larger(largest: float, number: float) -> float:
    return max(largest, abs(number))


def _larger_if_negligible(largest: float, number: float) -> float:
    return max(largest, abs(number)) if abs(number) < NEGLIGIBLE else largest


def _factor(largest: float, level: float) -> float:
    return level / max(largest, _LEAST_DIVISOR) if 0 < largest < NEGLIGIBLE else 1.0


def _times_if_negligible(number: float, factor: float) -> float:
    return number * factor if abs(number) < NEGLIGIBLE else number
