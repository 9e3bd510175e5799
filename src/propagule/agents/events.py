"""Individuals in continuous time: each patch waits for its next event, and the earliest goes first.

Rates that vary smoothly are thinned from a ceiling (Lewis and Shedler 1979). An event that is drawn
past the end of a window is discarded.
"""

import heapq
import math
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

import numpy as np

from propagule.agents.dynamics import Windows
from propagule.agents.individual import Individual
from propagule.agents.individuals import Individuals
from propagule.agents.patch import Patch
from propagule.agents.vital_rates import update_rates
from propagule.arrays import Floats
from propagule.community.calendar import MOST_TURNOVER, SAME_MOMENT, ceiling
from propagule.environment.rates import SMOOTH
from propagule.parts.values import Range

_KINDS = ("birth_rate", "death_rate", "immigration", "movement")


class Events(Windows):
    """Births, deaths, arrivals and moves, one at a time."""

    def begin(self, integral: Floats) -> None:
        patches = len(self.model.patches)
        self.integral, self._closed_integral = integral.copy(), integral.copy()
        self._start, self._end = self.model.now, math.nan
        self._due, self._ceilings = [math.inf] * patches, [0.0] * patches
        self._queue: list[tuple[float, int]] = []
        # What each patch's numbers will integrate to over this window, should nothing more happen.
        self._exposure = np.zeros((len(integral), patches))

    def state(self) -> dict[str, Any]:
        return {
            "window": np.array([self._start, self._end]),
            "waits": np.array([self._due, self._ceilings]),
            "exposure": self._exposure.copy(),
            "closed_integral": self._closed_integral.copy(),
        }

    def resume(self, state: Mapping[str, Any]) -> None:
        self._start, self._end = state["window"].tolist()
        self._due, self._ceilings = state["waits"].tolist()
        self._exposure[:], self._closed_integral[:] = state["exposure"], state["closed_integral"]
        self._queue = sorted((due, index) for index, due in enumerate(self._due))
        if not math.isnan(self._end):
            self._hold_environment(self._start)
            self._totals = self.model.total

    def advance(self, until: float) -> Iterator[str]:
        model = self.model
        for patch in model.patches:
            for population in patch.populations.values():
                population.deaths = population.recruits = 0
        while model.now * SAME_MOMENT < until:
            if math.isnan(self._end):
                self._open_window()
            closes = self._end <= until * SAME_MOMENT
            stop = self._end if closes else until
            while self._queue and self._queue[0][0] <= stop:
                due, index = heapq.heappop(self._queue)
                if due == self._due[index]:
                    model.now = due
                    self._happen(model.patches[index])
                    yield ""
            model.now = stop
            if closes:
                self._close_window()
            yield ""
        self.integral = self._closed_integral.copy()
        if self._end > self._start >= self.community.scenario.burn_in:
            to_come = np.array(list(model.total.values())) * (self._end - model.now)
            self.integral += self._exposure.sum(axis=1) - to_come

    def _open_window(self) -> None:
        self._end, self._queue = self._hold_environment(self._start), []
        self._exposure = self.model._census()[: len(self._exposure)] * (self._end - self._start)
        self._totals = self.model.total
        for patch in self.model.patches:
            self._wait(patch)

    def _close_window(self) -> None:
        if self._start >= self.community.scenario.burn_in:
            self._closed_integral += self._exposure.sum(axis=1)
        for patch in self.model.patches if self.community.resources else ():
            self._renew_resources(patch)
        self._admit_founders()
        self._start, self._end = self._end, math.nan

    def _renew_resources(self, patch: Patch) -> None:
        """Resources meet the consumers' mean numbers over the window."""
        length = self._end - self._start
        self._look(patch, (self._start + self._end) / 2)
        renewal = update_rates(patch, (self._exposure[:, patch.index].clip(0) / length).tolist())
        for resource, rate in zip(self.community.resources, renewal, strict=True):
            if abs(rate * length) > MOST_TURNOVER:
                raise self.community.too_coarse(self._end, self.calendar.resolution)
            supplied = resource.supply.at(patch.index) * (
                math.expm1(rate * length) / rate if rate else length
            )
            patch.resources[resource.name] = (
                patch.resources[resource.name] * math.exp(rate * length) + supplied
            )

    def _look(self, patch: Patch, time: float) -> None:
        self.environment.span[:], self.clock.time[0] = (patch.index, patch.index + 1), time
        self.environment.update(SMOOTH)

    def _rates(self, patch: Patch, time: float) -> list[float]:
        """The rate of each of the `_KINDS` of event, for each species in turn."""
        if self.calendar.smooth:
            self._look(patch, time)
        populations: list[Any] = list(patch.populations.values())
        update_rates(patch, [population.abundance for population in populations])
        rates = []
        for species, population in zip(self.community.species, populations, strict=True):
            for kind in _KINDS[:2]:
                alike = getattr(population, kind) * population.abundance
                rates.append(
                    sum(population._asked(kind, Range(0))) if population._overrides(kind) else alike
                )
            rates.append(species.immigration.at(patch.index))
            rates.append(species.movement.at(patch.index) * population.abundance)
        return rates

    def _wait(self, patch: Patch) -> None:
        """Draw the time of a patch's next event."""
        if self.calendar.smooth:
            moments = (self._start, (self._start + self._end) / 2, self._end)
            rate = ceiling(*(float(sum(self._rates(patch, moment))) for moment in moments))
        else:
            rate = sum(self._rates(patch, self.model.now))
        due = self.model.now + self.model.random.expovariate(rate) if rate else math.inf
        self._due[patch.index], self._ceilings[patch.index] = due, rate
        if due <= self._end:
            heapq.heappush(self._queue, (due, patch.index))

    def _happen(self, patch: Patch) -> None:
        rates, most = self._rates(patch, self.model.now), self._ceilings[patch.index]
        if not self.calendar.smooth:
            most = sum(rates)
        elif sum(rates) > most:
            raise self.community.too_coarse(self.model.now, self.calendar.resolution)
        pick = self.model.random.random() * most
        for index, rate in enumerate(rates):
            if (pick := pick - rate) < 0:
                population: Any = patch.populations[self.community.species[index // 4].name]
                self._carry_out(population, _KINDS[index % 4])
                break
        self._wait(patch)

    def _carry_out(self, population: Individuals, kind: str) -> None:
        if kind in ("birth_rate", "immigration"):
            parent = self._whom(population, kind) if kind == "birth_rate" else None
            population._make_room(1)
            population._create(self.model.now, population.patch.id if parent else None, parent)
            population.recruits += 1
            self._count(population, 1)
            return
        individual = self._whom(population, kind)
        self._count(population, -1)
        if kind == "death_rate":
            individual.remove()
            population.deaths += 1
        else:
            population._send_away(individual)
            self._count(individual._population, 1)
            self._wait(individual.patch)

    def _whom(self, population: Individuals, kind: str) -> Individual:
        members, luck = population.members, self.model.random
        if kind != "movement" and population._overrides(kind):
            return luck.choices(list(members), population._asked(kind, Range(0)))[0]  # type: ignore[no-any-return]
        return next(islice(members, luck.randrange(len(members)), None))

    def _count(self, population: Individuals, change: int) -> None:
        place = population._species.index, population.patch.index
        self._exposure[place] += change * (self._end - self.model.now)
        self._totals[population.name] += change
        self._check_limit({population.name: self._totals[population.name]})
