"""Adults move along edges, or to anywhere."""

from collections.abc import Iterator

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.community import Community
from propagule.compiled.calls import ByLane, Call
from propagule.compiled.elementwise import Elementwise
from propagule.fast.arithmetic import minus
from propagule.fast.discrete.demography import Demography
from propagule.fast.discrete.life_cycle import LifeCycle
from propagule.fast.routes import routes_of
from propagule.streams.counts import binomial


def movement_calls(
    community: Community, cycles: list[LifeCycle], demography: Demography
) -> Iterator[Call]:
    """A discrete step's moves."""
    mobile = [cycle for cycle in cycles if not cycle.species.movement.is_always(0)]
    if not mobile:
        return
    movers, routes = np.zeros(community.landscape.size), routes_of(community)
    for cycle in mobile:
        anywhere = cycle.species.given.moves_to == "anywhere"
        own = (routes.starts[routes.first[cycle.species.index] :], *routes[2:])
        for row in cycle.active:
            yield demography.share(movers, row, cycle.species.movement)
            yield Elementwise(minus, row, row, movers)
            if demography.stream is None:
                yield Call(_share_out, ByLane(row), ByLane(movers), anywhere, *own)
            else:
                yield Call(_draw_arrivals, row, movers, anywhere, *own, demography.stream)


def _share_out(
    row: Floats,
    movers: Floats,
    anywhere: int,
    starts: Integers,
    destinations: Integers,
    chances: Floats,
) -> None:
    patches, lanes = row.shape
    # Those that may go anywhere gather in the first patch.
    for patch in range(1, patches if anywhere else 0):
        for lane in range(lanes):
            movers[0, lane] += movers[patch, lane]
    for origin in range(1 if anywhere else patches):
        for route in range(starts[origin], starts[origin + 1]):
            destination, chance = destinations[route], chances[route]
            for lane in range(lanes):
                row[destination, lane] += movers[origin, lane] * chance


def _draw_arrivals(
    row: Floats,
    movers: Floats,
    anywhere: int,
    starts: Integers,
    destinations: Integers,
    chances: Floats,
    stream: Integers,
) -> None:
    """A multinomial draw for each origin, as one binomial after another."""
    for origin in range(1 if anywhere else len(row)):
        moving = movers.sum() if anywhere else movers[origin]
        undecided, last = 1.0, starts[origin + 1] - 1
        for route in range(starts[origin], last + 1):
            arrivals = binomial(stream, moving, chances[route] / undecided if route < last else 1.0)
            moving, undecided = moving - arrivals, undecided - chances[route]
            row[destinations[route]] += arrivals
