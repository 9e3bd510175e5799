"""Settlers crowded both by each other and by the adults already there."""

from typing import ClassVar

from propagule.environment.by_species import NonNegativeSpeciesRate
from propagule.recruitment.rule import Recruitment


class SettlersAndAdults(Recruitment, kind="settlers-and-adults"):
    """a × settlers / (1 + b × all settlers + c × all surviving adults).

    Attributes:
        a: Recruits per settler when there is no crowding.
        b: Strength of crowding, per settler.
        c: Strength of crowding, per surviving adult.
    """

    _strengths_: ClassVar[tuple[str, ...]] = ("b", "c")

    a: NonNegativeSpeciesRate = 1
    b: NonNegativeSpeciesRate
    c: NonNegativeSpeciesRate

    @staticmethod
    def formula(
        settlers: float,
        competing_settlers: float,
        competing_survivors: float,
        a: float,
        b: float,
        c: float,
    ) -> float:
        return a * settlers / (1 + b * competing_settlers + c * competing_survivors)
