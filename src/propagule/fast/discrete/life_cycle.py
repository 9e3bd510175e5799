"""One species' own part in a step: waking, spawning, dying and changing stage."""

from collections.abc import Iterator

import numpy as np

from propagule.arrays import Floats
from propagule.community.species_rates import SpeciesRates
from propagule.compiled.calls import Call
from propagule.compiled.elementwise import Elementwise, Whole
from propagule.environment.environment import Environment
from propagule.environment.rates import CurrentRate
from propagule.fast.arithmetic import plus_product, product, summed, weighted_sum
from propagule.fast.discrete.demography import Demography
from propagule.fast.discrete.passages import Tallies, passage_calls


class LifeCycle:
    """The calls of each phase, over the species' `rows` of the state.

    Those that leave dormancy are added to `germinated`, if that is given.
    """

    def __init__(
        self,
        species: SpeciesRates,
        rows: Floats,
        environment: Environment,
        demography: Demography,
        germinated: Floats | None,
    ) -> None:
        self.species, self.environment, self.demography = species, environment, demography
        self.rows, self._state = list(rows), rows
        self.tallies = {} if germinated is None else _out_of_dormancy(species, germinated)
        self.stages = list(zip(species.stages, self.rows, strict=True))
        self.active = [row for stage, row in self.stages if not stage.dormant]

    def wake(self) -> list[Call]:
        """Dormant stages wake."""
        return self._passages([stage.wakes for stage in self.species.stages])

    def spawn(self, larvae: Floats) -> Iterator[Call]:
        """Every fertile stage adds to `larvae`."""
        fertile = [(stage, row) for stage, row in self.stages if not stage.fecundity.is_always(0)]
        for index, (stage, row) in enumerate(fertile):
            each = self.species.fecundity
            if not stage.fecundity.is_always(1):
                each = self.environment.derived(product, each, stage.fecundity)
            if index:
                yield Elementwise(plus_product, larvae, larvae, row, each.values)
            else:
                yield Elementwise(product, larvae, row, each.values)

    def settle(self, arrivals: Floats) -> Iterator[Call]:
        """The larvae that arrived, and immigrants, become settlers in the same array."""
        settlement, immigration = self.species.settlement, self.species.immigration
        if not (settlement.is_always(1) and immigration.is_always(0)):
            yield Elementwise(
                plus_product, arrivals, immigration.values, arrivals, settlement.values
            )

    def count(self, out: Floats) -> list[Call]:
        """The active stages, summed."""
        return summed(out, self.active)

    def room(self, out: Floats) -> list[Call]:
        """The room that they take."""
        return weighted_sum(out, self.active, [room for room in self.species.rooms if room])

    def die(self) -> Iterator[Call]:
        """Some die."""
        for stage, row in self.stages:
            survival = stage.survival
            if not stage.dormant:
                threats = (self.species.mortality, self.species.harvest, stage.vulnerability)
                survival = self.environment.derived(_survival, survival, *threats)
            if not survival.is_always(1):
                yield from self.demography.thin(stage, row, survival)

    def grow(self) -> list[Call]:
        """Survivors change stage, where room does not limit that."""
        return self._passages([stage.becomes for stage in self.species.stages])

    def enter(self) -> Iterator[Call]:
        """The founders arrive, at the end of the step that leads to their time."""
        when = (Whole(self.environment.clock.time), np.array([self.species.introduced - 1.0]))
        for row, initial in zip(self.rows, self.species.initial, strict=True):
            if self.species.introduced and initial.any():
                yield Elementwise(_with_founders, row, row, initial, *when)

    def _passages(self, chances: list[dict[int, CurrentRate]]) -> list[Call]:
        return passage_calls(chances, self._state, self.environment, self.demography, self.tallies)


def _out_of_dormancy(species: SpeciesRates, germinated: Floats) -> Tallies:
    return {
        (origin, target): germinated
        for origin, stage in enumerate(species.stages)
        for target in (*stage.wakes, *stage.becomes)
        if species.germinates(origin, target)
    }


def _survival(stage: float, mortality: float, harvest: float, vulnerability: float) -> float:
    return stage * (1 - mortality) * (1 - harvest * vulnerability)


def _with_founders(number: float, founders: float, time: Floats, then: float) -> float:
    return number + founders if time[0] == then else number
