"""Turbulent dispersal as a few packets of larvae a year (Berkley et al. 2010, eqs. 4 and 5)."""

import math
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from propagule.arrays import Integers
from propagule.compiled.calls import Call
from propagule.dispersal.dispersal import Dispersal, Passage, Season, Window
from propagule.dispersal.packets import (
    EDDIES,
    LONGEST_UNSORTED,
    STRETCH_BITS,
    draw_routes,
    ride,
    ride_in_order,
    sort_routes,
)
from propagule.environment.rates import Setting
from propagule.errors import ScenarioError
from propagule.landscapes import Coastline, Landscape
from propagule.landscapes.coastline import sites_in
from propagule.limits import MOST_LINKS
from propagule.parts.values import NonNegative, Number, Positive
from propagule.streams.continuous import normal, uniform
from propagule.streams.keys import step_key
from propagule.streams.normals import VECTOR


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

    _sums_by_chance_: ClassVar[bool] = True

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
        count = (spawning[1] - spawning[0]) / days
        if not 0.5 <= count <= MOST_LINKS:
            raise ScenarioError(
                f"a packet leaves every {days:.3g} days, so spawning = {list(spawning)} catches "
                f"{'none' if count < 1 else 'too many'}. Change the window or the eddies."
            )
        first = math.floor(spawning[0] / days + 0.5)
        return range(first, first + math.floor(count + 0.5))

    def packets(self, coast: Coastline, season: Season) -> tuple[Integers, Integers]:
        """The central sites of each packet's source, which may lie past an end, and destination.

        Args:
            coast: The scenario's `Coastline`.
            season: The `Season` whose packets to draw.
        """
        key = step_key(season._replicate_, EDDIES, season.step)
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
        width = sites_in(coast, self.eddy_size, "eddy_size")
        slots, periodic = self._slots(coast, passage.spawning), coast.boundary == "periodic"
        # A few more packets are drawn than ride, since whole vectors of them are quicker.
        draws = np.zeros(VECTOR * math.ceil(len(slots) / VECTOR))
        drawn = np.zeros((2, len(draws)), dtype=np.int64)
        travel = (self.drift / coast.spacing, self.spread / coast.spacing)
        calendar = (clock.replicate, clock.time, slots.start)
        draw = Call(draw_routes, *calendar, *travel, coast.size, width, periodic, draws, *drawn)
        larvae, settlers, routes = passage.larvae, passage.settlers, drawn[:, : len(slots)]
        if coast.size <= LONGEST_UNSORTED:
            share = coast.size / (width**2 * len(slots))
            padded = np.zeros((2, coast.size + 2 * width))
            return [draw, Call(ride(width), larvae, *routes, share, periodic, padded, settlers)]
        stretches = ((coast.size + width) >> STRETCH_BITS) + 1
        places, in_order = (
            np.zeros(stretches + 1, dtype=np.int64),
            np.zeros((len(slots), 2), np.int32),
        )
        return [
            draw,
            Call(sort_routes, *routes, places, in_order),
            Call(ride_in_order(width), larvae, in_order, periodic, settlers),
        ]
