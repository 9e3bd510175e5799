"""Recruitment that saturates (Berkley et al. 2010, eq. 2)."""

from typing import ClassVar

from propagule.environment.by_species import NonNegativeSpeciesRate
from propagule.recruitment.crowding import Crowded


class BevertonHolt(Crowded, kind="beverton-holt"):
    """a × settlers / (1 + b × competitors).

    Attributes:
        a: Recruits per settler when there is no crowding.
        b: Strength of crowding, per competitor.
    """

    _strengths_: ClassVar[tuple[str, ...]] = ("b",)

    a: NonNegativeSpeciesRate = 1
    b: NonNegativeSpeciesRate

    @staticmethod
    def formula(settlers: float, competing_settlers: float, a: float, b: float) -> float:
        return a * settlers / (1 + b * competing_settlers)
