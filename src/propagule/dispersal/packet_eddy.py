"""Turbulent dispersal as a few packets of larvae a year (Berkley et al. 2010, eqs. 4 and 5)."""

import math
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse

from propagule.arrays import Floats, Integers
from propagule.compiled.calls import Call
from propagule.compiled.functions import Function, reorders_sums
from propagule.dispersal.dispersal import Dispersal, Passage, Season, Window
from propagule.environment.rates import Setting
from propagule.errors import ScenarioError
from propagule.landscapes import Coastline, Landscape
from propagule.landscapes.coastline import sites_in
from propagule.limits import MOST_LINKS
from propagule.parts.values import NonNegative, Number, Positive
from propagule.streams.continuous import normal, uniform
from propagule.streams.keys import key_of, step_key

_EDDIES = key_of("eddies")


class PacketEddy(Dispersal, kind="packet-eddy"):
    """Each eddy sweeps the larvae off one stretch of coast and lands them on another.

    Species share one calendar of packets, drawn anew each year, and ride those that fall within
    their `spawning` days.

    Attributes:
        eddy_size: Length of coast that an eddy covers (km), a whole number of site spacings.
        eddy_lifetime: How long an eddy lasts (days).
        drift: Mean distance from a packet's source to its destination (km).
        spread: Standard deviation of that distance (km).
    """

    eddy_size: Positive
    eddy_lifetime: Positive
    drift: Number = 0
    spread: NonNegative

    def _check_(self, setting: Setting, spawning: Window | None) -> None:
        coast = setting.landscape
        if not isinstance(coast, Coastline):
            raise ScenarioError(f"packet-eddy dispersal needs a coastline, not {coast.kind!r}.")
        if sites_in(coast, self.eddy_size, "eddy_size") > coast.size:
            about = f"{self.eddy_size:g} is longer than the coast, {coast.length:g}."
            raise ScenarioError(about, path="eddy_size")
        if abs(self.drift) + self.spread > 1e12 * coast.spacing:
            raise ScenarioError("drift or spread is over 1e12 site spacings; check their units.")
        self._slots(coast, spawning)

    def _random_(self) -> bool:
        return True

    def _slots(self, coast: Coastline, spawning: Window | None) -> range:
        """The places in the year's calendar of the packets that a species rides."""
        if spawning is None:
            raise ScenarioError("needs each species' spawning days, such as spawning = [0, 30].")
        days = self.eddy_lifetime * self.eddy_size / coast.length
        packets = (spawning[1] - spawning[0]) / days
        if not 0.5 <= packets <= MOST_LINKS:
            raise ScenarioError(
                f"a packet leaves every {days:.3g} days, so spawning = {list(spawning)} catches "
                f"{'none' if packets < 1 else 'too many'}. Change the window or the eddies."
            )
        first = math.floor(spawning[0] / days + 0.5)
        return range(first, first + math.floor(packets + 0.5))

    def packets(self, coast: Coastline, season: Season) -> tuple[Integers, Integers]:
        """The central sites of each packet's source, which may lie past an end, and destination."""
        key = step_key(season._replicate_, _EDDIES, season.step)
        slots = self._slots(coast, season.spawning)
        destination = np.array([int(uniform(key, 2 * slot) * coast.size) for slot in slots])
        deviates = np.array([normal(key, 2 * slot + 1) for slot in slots])
        travelled = self.drift / coast.spacing + self.spread / coast.spacing * deviates
        return destination - np.rint(travelled).astype(np.int64), destination

    def connectivity(self, landscape: Landscape, season: Season) -> Any:
        assert isinstance(landscape, Coastline)
        sites, width = landscape.size, sites_in(landscape, self.eddy_size, "eddy_size")
        source, destination = self.packets(landscape, season)
        box = np.arange(width) - width // 2
        rows, columns = np.broadcast_arrays(
            source[:, None, None] + box[:, None], destination[:, None, None] + box
        )
        if landscape.boundary == "periodic":
            rows, columns = rows % sites, columns % sites
        ashore = (rows >= 0) & (rows < sites) & (columns >= 0) & (columns < sites)
        shares = np.full(ashore.sum(), sites / (width**2 * len(source)))
        return sparse.coo_array((shares, (rows[ashore], columns[ashore])), (sites, sites))

    def _calls_(self, passage: Passage) -> list[Call]:
        coast, clock = passage.environment.setting.landscape, passage.environment.clock
        assert isinstance(coast, Coastline)
        width, slots = (
            sites_in(coast, self.eddy_size, "eddy_size"),
            self._slots(coast, passage.spawning),
        )
        periodic = coast.boundary == "periodic"
        routes = np.zeros((len(slots), 2), dtype=np.int64)
        travel = (self.drift / coast.spacing, self.spread / coast.spacing)
        calendar = (clock.replicate, clock.time, slots.start)
        padded = np.zeros((2, coast.size + 2 * width))
        return [
            Call(draw_routes, *calendar, *travel, coast.size, width, periodic, routes),
            Call(ride(width), passage.larvae, routes, periodic, padded, passage.settlers),
        ]


def draw_routes(
    replicate: Integers,
    time: Floats,
    first_slot: int,
    drift: float,
    spread: float,
    sites: int,
    width: int,
    periodic: int,
    routes: Integers,
) -> None:
    """Where each packet's two stretches begin, on a coast padded by `width` at either end."""
    key = step_key(replicate[0], _EDDIES, int(time[0]))
    padding, lap = width - width // 2, 1 / sites
    for packet in range(len(routes)):
        slot = first_slot + packet
        destination = np.floor(uniform(key, 2 * slot) * sites)
        source = destination - np.rint(drift + spread * normal(key, 2 * slot + 1))
        if periodic:
            source -= sites * np.floor((source + 0.5) * lap)
        routes[packet, 0] = min(max(int(source) + padding, 0), sites + width)
        routes[packet, 1] = int(destination) + padding


@cache
def ride(width: int) -> Function:
    """The kernel for eddies of one width, which the compiler unrolls."""

    @reorders_sums
    def ride_packets(
        larvae: Floats, routes: Integers, periodic: int, padded: Floats, settlers: Floats
    ) -> None:
        sites = larvae.shape[1]
        share = sites / (width * width * len(routes))
        released, landed = padded[0], padded[1]
        for species in range(len(larvae)):
            landed[:] = 0.0
            for site in range(sites):
                released[width + site] = larvae[species, site]
            if periodic:
                for site in range(width):
                    released[site] = released[np.uint64(sites + site)]
                    released[np.uint64(width + sites + site)] = released[width + site]
            for packet in range(len(routes)):
                source, destination = np.uint64(routes[packet, 0]), np.uint64(routes[packet, 1])
                load = 0.0
                for site in range(width):
                    load += released[source + np.uint64(site)]
                for site in range(width):
                    landed[destination + np.uint64(site)] += load
            if periodic:
                for site in range(width):
                    landed[np.uint64(sites + site)] += landed[site]
                    landed[width + site] += landed[np.uint64(width + sites + site)]
            for site in range(sites):
                settlers[species, site] = share * landed[width + site]

    return ride_packets
