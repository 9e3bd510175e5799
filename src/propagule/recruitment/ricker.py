"""Recruitment that overcompensates."""

from typing import Any, ClassVar

from propagule.compiled.exponential import exp
from propagule.environment.by_species import NonNegativeSpeciesRate
from propagule.recruitment.crowding import Crowded


class Ricker(Crowded, kind="ricker"):
    """a × settlers × exp(−b × competitors).

    Attributes:
        a: Recruits per settler when there is no crowding.
        b: Strength of crowding, per competitor.
    """

    _strengths_: ClassVar[tuple[str, ...]] = ("b",)

    a: NonNegativeSpeciesRate = 1
    b: NonNegativeSpeciesRate

    @staticmethod
    def formula(settlers: float, competing_settlers: float, a: float, b: float) -> Any:
        return a * settlers * exp(-b * competing_settlers)
