"""One species' larvae at sea in one step."""

import random
from functools import cached_property

import numpy as np

from propagule.arrays import Floats
from propagule.community.species_rates import SpeciesRates
from propagule.dispersal import Season
from propagule.dispersal.dispersal import Window
from propagule.environment.environment import Environment
from propagule.errors import ScenarioError

Origin = tuple[Window | None, int]
_POOL = -1


class Voyage:
    """The larvae released in each spawning window, carried by that window's connectivity."""

    def __init__(
        self, species: SpeciesRates, released: dict[Window | None, Floats], environment: Environment
    ) -> None:
        landscape, clock = environment.setting.landscape, environment.clock
        self.released, self.arrivals = released, np.zeros(landscape.size)
        self.seasons = {x: Season(x, int(clock.time[0]), int(clock.replicate[0])) for x in released}
        try:
            self.transports = {
                window: species.dispersal.transport(season)
                for window, season in self.seasons.items()
            }
        except ScenarioError as error:
            raise ScenarioError(
                f"{species.name!r}, step {clock.time[0] + 1:.0f}: {error}"
            ) from None
        for window, larvae in released.items():
            self.arrivals += self.transports[window].carry(larvae)

    def origins(self, patch: int, count: int, luck: random.Random) -> list[Origin | None]:
        """The (window, source) of some of a patch's arrivals, at random; None if none came."""
        if not (count and self.arrivals[patch]):
            return [None] * count
        windows: list[Window | None] = []
        places: list[int] = []
        weights: list[float] = []
        for window, (starts, sources, flows, from_pool) in self._flows.items():
            links = slice(starts[patch], starts[patch + 1])
            places += (*sources[links], _POOL)
            windows += [window] * (len(places) - len(windows))
            weights += (*flows[links], from_pool[patch])
        origins: list[Origin | None] = []
        for chosen in luck.choices(range(len(places)), weights, k=count):
            window, place = windows[chosen], places[chosen]
            if place == _POOL:
                place = luck.choices(range(len(self.arrivals)), cum_weights=self._pools[window])[0]
            origins.append((window, place))
        return origins

    @cached_property
    def _flows(self) -> dict[Window | None, tuple[list[int], list[int], list[float], list[float]]]:
        """The larvae on each link, by destination, and those that came through a common pool."""
        flows = {}
        for window, larvae in self.released.items():
            direct, pooled = self.transports[window].direct, self.transports[window].pooled
            from_pool = np.zeros(len(larvae)) if pooled is None else pooled * larvae.sum()
            carried = direct.data * larvae[direct.indices]
            links = direct.indptr.tolist(), direct.indices.tolist(), carried.tolist()
            flows[window] = (*links, from_pool.tolist())
        return flows

    @cached_property
    def _pools(self) -> dict[Window | None, list[float]]:
        return {window: np.cumsum(larvae).tolist() for window, larvae in self.released.items()}
