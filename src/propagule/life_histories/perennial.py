"""Long-lived adults."""

from typing import ClassVar

from propagule.life_histories.life_history import LifeHistory, Stage


class Perennial(LifeHistory, kind="perennial"):
    """Recruits breed from the next step on, and die at the species' `mortality` at any age."""

    needs: ClassVar[tuple[str, ...]] = ("fecundity", "mortality")

    def life_cycle(self) -> dict[str, Stage]:
        return {"adult": Stage(fecundity=1)}
