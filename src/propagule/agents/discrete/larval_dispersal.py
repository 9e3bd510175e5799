"""One species' larvae in one step, from the patches that release them to where they settle."""

import random
from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

import numpy as np

from propagule.agents.populations.population import Origin, Population
from propagule.arrays import Floats
from propagule.dispersal import Season
from propagule.dispersal.dispersal import Window
from propagule.environment.environment import Environment
from propagule.errors import RunError, ScenarioError

# In place of a source: the common pool, which all patches feed.
_POOL = -1


class _Flows(NamedTuple):
    """The larvae on each link, grouped by destination, and those that came through the pool."""

    first_links: list[int]
    sources: list[int]
    larvae: list[float]
    from_pool: list[float]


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
        routes: list[Origin] = []
        larvae: list[float] = []
        for window, flows in self._flows.items():
            links = slice(flows.first_links[patch], flows.first_links[patch + 1])
            routes += [(window, source) for source in (*flows.sources[links], _POOL)]
            larvae += (*flows.larvae[links], flows.from_pool[patch])
        return [
            (window, self._draw_from_pool(window, rng) if source == _POOL else source)
            for window, source in rng.choices(routes, larvae, k=count)
        ]

    def _draw_from_pool(self, window: Window | None, rng: random.Random) -> int:
        return rng.choices(range(len(self._arrivals)), cum_weights=self._pools[window])[0]

    @cached_property
    def _flows(self) -> dict[Window | None, _Flows]:
        flows = {}
        for window, larvae in self._released.items():
            direct, pooled = self._transports[window].direct, self._transports[window].pooled
            carried = direct.data * larvae[direct.indices]
            from_pool = np.zeros(len(larvae)) if pooled is None else pooled * larvae.sum()
            flows[window] = _Flows(
                direct.indptr.tolist(),
                direct.indices.tolist(),
                carried.tolist(),
                from_pool.tolist(),
            )
        return flows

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
