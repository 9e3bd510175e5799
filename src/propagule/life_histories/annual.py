"""Generations that do not overlap."""

from typing import ClassVar

from propagule.life_histories.life_history import LifeHistory, Stage


class Annual(LifeHistory, kind="annual"):
    """Adults breed once and die."""

    needs: ClassVar[tuple[str, ...]] = ("fecundity",)

    def life_cycle(self) -> dict[str, Stage]:
        return {"adult": Stage(fecundity=1, survival=0)}
