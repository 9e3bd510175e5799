"""Survival of settlers that holds up until crowding passes a threshold."""

from typing import Any, ClassVar

from propagule.environment.by_species import NonNegativeSpeciesRate
from propagule.recruitment.crowding import Crowded


class Sigmoid(Crowded, kind="sigmoid"):
    """a × settlers / (1 + (b × competitors) ** exponent).

    Recruits per settler are concave at low crowding, where variable settlement then harms a rare
    species instead of helping it (Berkley et al. 2010, Discussion).

    Attributes:
        a: Recruits per settler when there is no crowding.
        b: One over the number of competitors that halves that.
        exponent: How abruptly it falls; 1 is Beverton–Holt.
    """

    _strengths_: ClassVar[tuple[str, ...]] = ("b",)

    a: NonNegativeSpeciesRate = 1
    b: NonNegativeSpeciesRate
    exponent: NonNegativeSpeciesRate = 2

    @staticmethod
    def formula(
        settlers: float, competing_settlers: float, a: float, b: float, exponent: float
    ) -> Any:
        return a * settlers / (1 + (b * competing_settlers) ** exponent)
