"""Discrete time: the order of updates within a step."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from propagule.agents.dynamics import Dynamics
from propagule.agents.population import Population
from propagule.agents.voyage import Voyage
from propagule.arrays import Floats
from propagule.dispersal.dispersal import Window
from propagule.environment.rates import JUMPING, SMOOTH

PHASES = ("environment", "spawn", "disperse", "die", "recruit", "move")


class Steps(Dynamics):
    """Each phase is done in every patch before the next begins."""

    def advance(self, until: float) -> Iterator[str]:
        while self.model.now < until:
            for phase in PHASES:
                with np.errstate(all="ignore"):
                    getattr(self, f"_{phase}")()
                yield phase

    def _everywhere(self, name: str) -> list[Population]:
        return [patch.populations[name] for patch in self.model.patches]

    def _populations(self) -> list[Population]:
        return [x for patch in self.model.patches for x in patch.populations.values()]

    def _environment(self) -> None:
        self.clock.time[0] = self.model.now
        self.environment.update(JUMPING, SMOOTH)
        self.model._voyages = {}
        for population in self._populations():
            population._feel_weather()
        for patch in self.model.patches:
            patch.update()

    def _spawn(self) -> None:
        self._released: dict[str, dict[Window | None, Floats]] = {}
        for species in self.community.species:
            released = self._released[species.name] = defaultdict(
                lambda: np.zeros(len(self.model.patches))
            )
            for index, population in enumerate(self._everywhere(species.name)):
                population._wake()
                population.adults = population._active()
                for window, larvae in population._spawn().items():
                    released[window][index] = larvae
                    population.larvae += larvae

    def _disperse(self) -> None:
        for species in self.community.species:
            voyage = Voyage(species, dict(self._released[species.name]), self.environment)
            self.model._voyages[species.name] = voyage
            for population, arrivals in zip(
                self._everywhere(species.name), voyage.arrivals.tolist(), strict=True
            ):
                population._settle(arrivals)

    def _die(self) -> None:
        for population in self._populations():
            population._die()
            population.survivors = population._active()

    def _recruit(self) -> None:
        for patch in self.model.patches:
            patch._recruit()

    def _move(self) -> None:
        """Adults move; then disturbance strikes, founders arrive, and the step is counted."""
        for species in self.community.species:
            if not species.movement.is_always(0):
                everywhere = self._everywhere(species.name)
                everywhere[0]._move(everywhere)
        if (disturbance := self.community.disturbance) is not None:
            for population in self._populations():
                if severity := disturbance.at(population.patch.index):
                    population._suffer(severity)
        self.model.now += 1
        self._admit_founders()
        totals = self.model.total
        self._check_limit(totals)
        if self.model.now > self.community.scenario.burn_in:
            self.integral += list(totals.values())
