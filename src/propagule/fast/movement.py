"""Adults move along edges, or to anywhere."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from propagule.arrays import Floats, Integers
from propagule.community import Community
from propagule.compiled.calls import Call
from propagule.compiled.elementwise import Elementwise
from propagule.dispersal.well_mixed import pool_shares
from propagule.fast.fates import Fates, minus
from propagule.fast.life_cycle import LifeCycle
from propagule.streams.counts import binomial


class Routes(NamedTuple):
    """Where movers go, as the rows of one sparse matrix.

    It has a row for each patch's neighbours, one for "anywhere", and then a row a patch for each
    species that has destinations of its own. A species' rows begin at its entry in `first`.
    """

    first: Integers
    starts: Integers
    destinations: Integers
    chances: Floats


def routes_of(community: Community) -> Routes:
    """The routes of a community's adults."""
    patches = community.landscape.size
    blocks = [community.neighbours(), sparse.csr_array(pool_shares(community.landscape)[None])]
    first = np.zeros(len(community.species), dtype=np.int64)
    for species in community.species:
        if species.given.moves_to == "anywhere":
            first[species.index] = patches
        elif species.destinations is not None:
            first[species.index] = sum(block.shape[0] for block in blocks)
            blocks.append(sparse.csr_array(species.destinations))
    matrix = sparse.vstack(blocks, format="csr", dtype=np.float64)
    starts, destinations = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
    return Routes(first, starts, destinations, matrix.data)


def movement_calls(community: Community, cycles: list[LifeCycle], fates: Fates) -> Iterator[Call]:
    """A discrete step's moves."""
    mobile = [cycle for cycle in cycles if not cycle.species.movement.is_always(0)]
    if not mobile:
        return
    movers, routes = np.zeros(community.landscape.size), routes_of(community)
    stream = np.zeros(0, dtype=np.int64) if fates.stream is None else fates.stream
    for cycle in mobile:
        anywhere = cycle.species.given.moves_to == "anywhere"
        own = (routes.starts[routes.first[cycle.species.index] :], *routes[2:])
        for row in cycle.active:
            yield fates.share(movers, row, cycle.species.movement)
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
