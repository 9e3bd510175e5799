"""One species' own part in a step: waking, spawning, dying and changing stage."""

from collections.abc import Iterator

import numpy as np

from propagule.arrays import Floats, zeros
from propagule.community.species_rates import SpeciesRates
from propagule.compiled.calls import Call
from propagule.compiled.elementwise import Elementwise, Whole
from propagule.environment.environment import Environment
from propagule.environment.rates import CurrentRate
from propagule.fast.arithmetic import minus, plus, plus_product, product, summed, weighted_sum
from propagule.fast.discrete.demography import Demography
from propagule.fast.discrete.passages import Passages

# A stage that can pass to more than this many others is quicker in a table than call by call.
_FEW_TARGETS = 8


class LifeCycle:
    """The calls of each phase, over the species' `rows` of the state."""

    def __init__(
        self, species: SpeciesRates, rows: Floats, environment: Environment, demography: Demography
    ) -> None:
        self.species, self.rows, self.environment, self.demography = (
            species,
            list(rows),
            environment,
            demography,
        )
        self._state = rows
        self.stages = list(zip(species.stages, self.rows, strict=True))
        self.active = [row for stage, row in self.stages if not stage.dormant]

    def wake(self) -> Iterator[Call]:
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

    def grow(self) -> Iterator[Call]:
        """Survivors change stage, where room does not limit that."""
        return self._passages([stage.becomes for stage in self.species.stages])

    def enter(self) -> Iterator[Call]:
        """The founders arrive, at the end of the step that leads to their time."""
        when = (Whole(self.environment.clock.time), np.array([self.species.introduced - 1.0]))
        for row, initial in zip(self.rows, self.species.initial, strict=True):
            if self.species.introduced and initial.any():
                yield Elementwise(_with_founders, row, row, initial, *when)

    def _passages(self, chances: list[dict[int, CurrentRate]]) -> Iterator[Call]:
        if max(map(len, chances)) > _FEW_TARGETS:
            yield from Passages(enumerate(chances), self._state, self.demography.stream).calls
            return
        # All leave before any arrive, so that nobody passes twice in a step.
        arrivals = []
        for row, targets in zip(self.rows, chances, strict=True):
            for target, chance in self._in_turn(targets):
                passing = zeros(len(row))
                yield self.demography.share(passing, row, chance)
                yield Elementwise(minus, row, row, passing)
                arrivals.append(Elementwise(plus, self.rows[target], self.rows[target], passing))
        yield from arrivals

    def _in_turn(self, targets: dict[int, CurrentRate]) -> Iterator[tuple[int, CurrentRate]]:
        """Each passage, with its chance among those who took none before it."""
        derived, decided = self.environment.derived, None
        for place, (target, chance) in enumerate(targets.items(), 1):
            yield target, chance if decided is None else derived(_of_rest, chance, decided)
            if place < len(targets):
                decided = chance if decided is None else derived(plus, decided, chance)


def _survival(stage: float, mortality: float, harvest: float, vulnerability: float) -> float:
    return stage * (1 - mortality) * (1 - harvest * vulnerability)


def _of_rest(chance: float, decided: float) -> float:
    return chance / (1 - decided) if chance + decided < 1 else 1.0 if chance else 0.0


def _with_founders(number: float, founders: float, time: Floats, then: float) -> float:
    return number + founders if time[0] == then else number
