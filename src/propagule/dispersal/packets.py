"""The fast path's kernels for packet-eddy dispersal."""

from functools import cache

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.compiled.functions import Function, inlined, reorders_sums, subroutine
from propagule.compiled.prefetch import prefetch
from propagule.streams.continuous import uniform
from propagule.streams.keys import bits, key_of, step_key
from propagule.streams.normals import VECTOR, held_as_float, to_normals

EDDIES = key_of("eddies")
# A longer coast does not fit the processor's cache, so its packets are carried in order.
LONGEST_UNSORTED = 50_000
# They are sorted into stretches of 2**8 sites, which is as fine as pays.
STRETCH_BITS = 8
# Memory takes about as long to answer as this many packets take to carry.
_PACKETS_AHEAD = 64


def draw_routes(
    replicate: Integers,
    time: Floats,
    first_slot: int,
    drift: float,
    spread: float,
    sites: int,
    width: int,
    periodic: int,
    draws: Floats,
    sources: Integers,
    destinations: Integers,
) -> None:
    """Where each packet's two stretches begin, on a coast padded by `width` at either end."""
    key = step_key(replicate[0], EDDIES, int(time[0]))
    for packet in range(len(draws)):
        draws[packet] = held_as_float(bits(key, 2 * (first_slot + packet) + 1))
    to_normals(draws)
    padding, lap = width - width // 2, 1 / sites
    for packet in range(len(sources)):
        destination = np.floor(uniform(key, 2 * (first_slot + packet)) * sites)
        source = destination - np.rint(drift + spread * draws[packet])
        if periodic:
            source -= sites * np.floor((source + 0.5) * lap)
        sources[packet] = min(max(int(source) + padding, 0), sites + width)
        destinations[packet] = int(destination) + padding


@cache
def ride(width: int) -> Function:
    """The kernel for eddies of one width, which the compiler unrolls."""
    # A narrow packet is put down in one site, and all are spread afterwards in whole vectors.
    put_down, spread_later = (1, width) if width <= 2 * VECTOR else (width, 1)

    @reorders_sums
    def ride_packets(
        larvae: Floats,
        sources: Integers,
        destinations: Integers,
        share: float,
        periodic: int,
        padded: Floats,
        settlers: Floats,
    ) -> None:
        sites = larvae.shape[1]
        released, landed = padded[0], padded[1]
        for species in range(len(larvae)):
            landed[:] = 0.0
            for site in range(sites):
                released[width + site] = larvae[species, site]
            if periodic:
                for site in range(width):
                    released[site] = released[np.uint64(sites + site)]
                    released[np.uint64(width + sites + site)] = released[width + site]
            for packet in range(len(sources)):
                source, destination = np.uint64(sources[packet]), np.uint64(destinations[packet])
                load = 0.0
                for site in range(width):
                    load += released[source + np.uint64(site)]
                for site in range(put_down):
                    landed[destination + np.uint64(site)] += load
            if periodic:
                for site in range(width):
                    landed[np.uint64(sites + site)] += landed[site]
                    landed[width + site] += landed[np.uint64(width + sites + site)]
                for site in range(width):
                    landed[site] = landed[np.uint64(sites + site)]
            for site in range(sites):
                arrivals = 0.0
                for before in range(spread_later):
                    arrivals += landed[np.uint64(width + site - before)]
                settlers[species, site] = share * arrivals

    return ride_packets


def sort_routes(
    sources: Integers, destinations: Integers, places: Integers, in_order: Integers
) -> None:
    """Sort by the stretch of coast on which they land, by counting."""
    places[:] = 0
    # Clearing brings it into the cache in one sweep, rather than a line at a time at random.
    in_order[:] = 0
    for packet in range(len(sources)):
        places[np.uint64((destinations[packet] >> STRETCH_BITS) + 1)] += 1
    for later in range(1, len(places)):
        places[later] += places[later - 1]
    for packet in range(len(sources)):
        stretch = np.uint64(destinations[packet] >> STRETCH_BITS)
        place = np.uint64(places[stretch])
        in_order[place, 0], in_order[place, 1] = sources[packet], destinations[packet]
        places[stretch] += 1


@cache
def ride_in_order(width: int) -> Function:
    """As `ride`, for sorted routes: one pass along the coast, with no padded copies of it."""

    @reorders_sums
    def ride_sorted_packets(
        larvae: Floats, routes: Integers, periodic: int, settlers: Floats
    ) -> None:
        sites = larvae.shape[1]
        share = sites / (width * width * len(routes))
        for species in range(len(larvae)):
            released, landed = larvae[species], settlers[species]
            landed[:] = 0.0
            for packet in range(len(routes)):
                later = np.uint64(min(packet + _PACKETS_AHEAD, len(routes) - 1))
                _fetch_stretch(released, routes[later, 0], width)
                _fetch_stretch(landed, routes[later, 1], width)
                source, destination = routes[packet, 0] - width, routes[packet, 1] - width
                if min(source, destination) < 0 or max(source, destination) > sites - width:
                    _ride_past_an_end(released, source, destination, width, share, periodic, landed)
                    continue
                load = 0.0
                for site in range(width):
                    load += released[np.uint64(source + site)]
                for site in range(width):
                    landed[np.uint64(destination + site)] += share * load

    return ride_sorted_packets


@inlined
def _fetch_stretch(coast: Floats, end: int, width: int) -> None:
    """Its first and last sites. The processor itself follows a wide one."""
    start = np.int64(coast.ctypes.data)
    prefetch(start + coast.itemsize * (end - width))
    prefetch(start + coast.itemsize * (end - 1))


@subroutine
def _ride_past_an_end(
    released: Floats,
    source: int,
    destination: int,
    width: int,
    share: float,
    periodic: int,
    landed: Floats,
) -> None:
    sites, load = len(released), 0.0
    for site in range(source, source + width):
        if periodic or 0 <= site < sites:
            load += released[site % sites]
    for site in range(destination, destination + width):
        if periodic or 0 <= site < sites:
            landed[site % sites] += share * load
