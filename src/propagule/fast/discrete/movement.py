"""Adults move along edges, or to anywhere."""

from collections.abc import Iterator

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.community import Community
from propagule.compiled.calls import Call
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
    stream = np.zeros(0, dtype=np.int64) if demography.stream is None else demography.stream
    for cycle in mobile:
        anywhere = cycle.species.given.moves_to == "anywhere"
        own = (routes.starts[routes.first[cycle.species.index] :], *routes[2:])
        for row in cycle.active:
            yield demography.share(movers, row, cycle.species.movement)
            yield Elementwise(minus, row, row, movers)
            yield Call(_arrive, row, movers, anywhere, *own, stream)


def _arrive(
    row: Floats,
    movers: Floats,
    anywhere: int,
    starts: Integers,
    destinations: Integers,
    chances: Floats,
    stream: Integers,
) -> None:
    for origin in range(1 if anywhere else len(row)):
        moving = movers.sum() if anywhere else movers[origin]
        undecided, last = 1.0, starts[origin + 1] - 1
        for route in range(starts[origin], last + 1):
            arrivals = moving * chances[route]
            if len(stream):
                arrivals = binomial(
                    stream, moving, chances[route] / undecided if route < last else 1.0
                )
                moving, undecided = moving - arrivals, undecided - chances[route]
            row[destinations[route]] += arrivals
