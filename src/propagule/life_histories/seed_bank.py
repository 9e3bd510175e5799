"""Plants whose seeds wait in the soil."""

from typing import ClassVar

from propagule.environment.rates import Probability
from propagule.life_histories.life_history import LifeHistory, Stage


class SeedBank(LifeHistory, kind="seed-bank"):
    """Each step some seeds germinate, and the plants compete and set seed in that same step.

    Attributes:
        germination: Chance that a seed germinates in a step.
        seed_survival: Chance that one that does not is still alive a step later.
        plant_survival: Chance that a plant lives on after setting seed; 0 for annuals.
    """

    needs: ClassVar[tuple[str, ...]] = ("fecundity",)

    germination: Probability
    seed_survival: Probability
    plant_survival: Probability = 0

    def life_cycle(self) -> dict[str, Stage]:
        return {
            "seed": Stage(
                survival=self.seed_survival, wakes={"plant": self.germination}, dormant=True
            ),
            "plant": Stage(fecundity=1, survival=self.plant_survival),
        }
