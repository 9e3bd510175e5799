"""Recruitment without competition."""

from propagule.environment.by_species import NonNegativeSpeciesRate
from propagule.recruitment.rule import Recruitment


class DensityIndependent(Recruitment, kind="density-independent"):
    """a × settlers.

    Attributes:
        a: Recruits per settler.
    """

    a: NonNegativeSpeciesRate = 1

    @staticmethod
    def formula(settlers: float, a: float) -> float:
        return a * settlers
