"""Competition for space (Chesson and Warner 1981)."""

from typing import ClassVar

from propagule.recruitment.rule import Recruitment


class Lottery(Recruitment, kind="lottery"):
    """Every vacancy goes to a settler drawn at random, whenever any settler arrives."""

    fills_space: ClassVar[bool] = True

    def _within_space_(self) -> bool:
        return True

    @staticmethod
    def formula(settlers: float, competing_settlers: float, space: float) -> float:
        return space * (settlers / competing_settlers) if competing_settlers > 0 else 0.0
