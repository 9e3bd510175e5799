"""One species' larvae in one step, from the patches that release them to where they settle."""

import random
from collections import defaultdict
from functools import cached_property

import numpy as np

from propagule.agents.populations.population import Origin, Population
from propagule.arrays import Floats
from propagule.dispersal import Season
from propagule.dispersal.dispersal import Window
from propagule.environment.environment import Environment
from propagule.errors import RunError, ScenarioError

# In place of a source: the common pool, which all patches feed.
_POOL = -1


class LarvalDispersal:
    """The larvae released in each spawning window, carried by that window's connectivity."""

    def __init__(self, everywhere: list[Population], environment: Environment) -> None:
        species = everywhere[0].rates
        landscape, clock = environment.setting.landscape, environment.clock
        step, replicate = int(clock.time[0]), int(clock.replicate[0])
        self._released = _released(everywhere)
        try:
            self._transports = {
                window: species.dispersal.transport(Season(window, step, replicate))
                for window in self._released
            }
        except ScenarioError as error:
            raise ScenarioError(f"{species.name!r}, step {step + 1}: {error}") from None
        self._arrivals = np.zeros(landscape.size)
        for window, larvae in self._released.items():
            self._arrivals += self._transports[window].carry(larvae)

    def at(self, patch: int) -> float:
        """The number that reached a patch."""
        return self._arrivals.item(patch)

    def origins(self, patch: int, count: int, rng: random.Random) -> list[Origin | None]:
        """Where some of a patch's arrivals came from, at random; None if none came."""
        if not (count and self.at(patch)):
            return [None] * count
        windows: list[Window | None] = []
        sources: list[int] = []
        larvae: list[float] = []
        for window, released in self._released.items():
            transport = self._transports[window]
            linked, shares = transport.sources_of(patch)
            pooled = 0.0 if transport.pooled is None else transport.pooled[patch]
            windows += [window] * (len(linked) + 1)
            sources += (*linked.tolist(), _POOL)
            larvae += (*(shares * released[linked]).tolist(), pooled * self._totals[window])
        origins: list[Origin | None] = []
        for route in rng.choices(range(len(sources)), larvae, k=count):
            window, source = windows[route], sources[route]
            origins.append(
                (window, self._draw_from_pool(window, rng) if source == _POOL else source)
            )
        return origins

    def _draw_from_pool(self, window: Window | None, rng: random.Random) -> int:
        return rng.choices(range(len(self._arrivals)), cum_weights=self._pools[window])[0]

    @cached_property
    def _totals(self) -> dict[Window | None, float]:
        return {window: float(larvae.sum()) for window, larvae in self._released.items()}

    @cached_property
    def _pools(self) -> dict[Window | None, list[float]]:
        return {window: np.cumsum(larvae).tolist() for window, larvae in self._released.items()}


def _released(everywhere: list[Population]) -> dict[Window | None, Floats]:
    """For each spawning window, the larvae from every patch."""
    released: dict[Window | None, Floats] = defaultdict(lambda: np.zeros(len(everywhere)))
    for patch, population in enumerate(everywhere):
        for window, larvae in _by_window(population).items():
            released[window][patch] = larvae
    return dict(released)


def _by_window(population: Population) -> dict[Window | None, float]:
    """If the patch has changed a population's `larvae`, its windows change in proportion."""
    spawned, larvae = sum(population.released.values(), 0.0), population.larvae
    if larvae == spawned or not np.isfinite(spawned):
        return population.released
    if not 0 <= larvae < np.inf:
        raise RunError(
            f"{population.name!r} has {larvae!r} larvae in patch {population.patch.id!r}; "
            "they must be a finite number, 0 or more."
        )
    if not spawned:
        return {population.spawning: larvae}
    return {window: number * larvae / spawned for window, number in population.released.items()}
