"""A population too large for chance to matter."""

import operator

from propagule.agents.discrete.own_dispersal import Brood
from propagule.agents.populations.population import Place, Population
from propagule.community.species_rates import SpeciesRates


class DensityBased(Population):
    """A number for each stage."""

    def __init__(self, patch: Place, species: SpeciesRates) -> None:
        super().__init__(patch, species)
        self.numbers = [0.0] * len(species.stages)

    def by_stage(self) -> list[float]:
        return self.numbers

    def kill(self, share: float) -> None:
        self._thin([1 - self._checked_share(share)] * len(self.numbers))

    def add_founders(self, stage: int, number: float) -> None:
        self.numbers[stage] += number

    def prepare_adults(self) -> None:
        self._change_stages(self.wakes)
        self.adults = self.active()

    def die(self) -> None:
        self.catch = sum(map(operator.mul, self.harvest, self.numbers))
        self._thin(self.survival)
        self._change_stages(self.becomes)
        self.survivors = self.active()

    def recruit(self, number: float) -> None:
        self.numbers[0] += number

    def _larvae_by_brood(self) -> dict[Brood, float]:
        return {self.spawning: sum(map(operator.mul, self.fecundity, self.numbers))}

    def _thin(self, survival: list[float]) -> None:
        before = sum(self.numbers)
        self.numbers = list(map(operator.mul, self.numbers, survival))
        self.deaths += before - sum(self.numbers)

    def _change_stages(self, transitions: list[dict[int, float]]) -> None:
        """`transitions[stage]` holds the share of that stage which enters each other one."""
        if not any(transitions):
            return
        origins = list(zip(self.numbers, transitions, strict=True))
        self.numbers = [number * max(1 - sum(shares.values()), 0) for number, shares in origins]
        for origin, (number, shares) in enumerate(origins):
            for target, share in shares.items():
                self.numbers[target] += number * share
                if self.rates.germinates(origin, target):
                    self.germinated += number * share
