"""A population too large for chance to matter."""

from typing import TYPE_CHECKING

import numpy as np

from propagule.agents.population import Population
from propagule.community.species_rates import SpeciesRates
from propagule.dispersal.dispersal import Window

if TYPE_CHECKING:
    from propagule.agents.patch import Patch


class Density(Population):
    """A number for each stage."""

    def __init__(self, patch: "Patch", species: SpeciesRates) -> None:
        super().__init__(patch, species)
        self.numbers = [0.0] * len(species.stages)

    def by_stage(self) -> list[float]:
        return self.numbers

    def _add(self, stage: int, number: float) -> None:
        self.numbers[stage] += number

    def _wake(self) -> None:
        self._pass_on(self.wakes)

    def _spawn(self) -> dict[Window | None, float]:
        return {
            self.spawning: sum(f * n for f, n in zip(self.fecundity, self.numbers, strict=True))
        }

    def _die(self) -> None:
        self._thin(self.survival)
        self._pass_on(self.becomes)

    def _recruit(self, number: float) -> None:
        self.numbers[0] += number

    def _suffer(self, severity: float) -> None:
        self._thin([1 - severity] * len(self.numbers))

    def _thin(self, survival: list[float]) -> None:
        before = sum(self.numbers)
        self.numbers = [n * chance for n, chance in zip(self.numbers, survival, strict=True)]
        self.deaths += before - sum(self.numbers)

    def _pass_on(self, passages: list[dict[int, float]]) -> None:
        if not any(passages):
            return
        origins = list(zip(self.numbers, passages, strict=True))
        self.numbers = [n * max(1 - sum(chances.values()), 0) for n, chances in origins]
        for number, chances in origins:
            for stage, chance in chances.items():
                self.numbers[stage] += number * chance

    @staticmethod
    def _move(everywhere: list[Population]) -> None:
        species, model = everywhere[0]._species, everywhere[0].model
        for index in [i for i, stage in enumerate(species.stages) if not stage.dormant]:
            before = np.array([population.by_stage()[index] for population in everywhere])
            movers = before * species.movement.values
            after = before - movers + model._ways[species.given.moves_to].carry(movers)
            for population, number in zip(everywhere, after.tolist(), strict=True):
                population.by_stage()[index] = number
