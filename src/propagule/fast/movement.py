"""Adults move along edges, or to anywhere."""

from collections.abc import Iterator

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.compiled.calls import Call
from propagule.compiled.elementwise import Elementwise
from propagule.dispersal.well_mixed import pool_shares
from propagule.fast.fates import Fates, minus
from propagule.fast.life_cycle import LifeCycle
from propagule.scenarios.community import Community
from propagule.streams.counts import binomial

Ways = tuple[Integers, Integers, Floats]


def ways(community: Community) -> Ways:
    """The (starts, destinations, chances) of a sparse matrix of where movers go.

    It has a row for each patch's neighbours, and then one for "anywhere".
    """
    edges, anywhere = community.neighbours(), pool_shares(community.landscape)
    reachable = np.flatnonzero(anywhere)
    starts = np.append(edges.indptr, edges.nnz + len(reachable)).astype(np.int64)
    return starts, np.r_[edges.indices, reachable], np.r_[edges.data, anywhere[reachable]]


def movement_calls(community: Community, cycles: list[LifeCycle], fates: Fates) -> Iterator[Call]:
    """A discrete step's moves."""
    mobile = [cycle for cycle in cycles if not cycle.species.movement.is_always(0)]
    if not mobile:
        return
    movers, routes = np.zeros(community.landscape.size), ways(community)
    stream = np.zeros(0, dtype=np.int64) if fates.stream is None else fates.stream
    for cycle in mobile:
        for row in cycle.active:
            yield fates.share(movers, row, cycle.species.movement)
            yield Elementwise(minus, row, row, movers)
            anywhere = cycle.species.given.moves_to == "anywhere"
            yield Call(_arrive, row, movers, anywhere, *routes, stream)


def _arrive(
    row: Floats,
    movers: Floats,
    anywhere: int,
    starts: Integers,
    destinations: Integers,
    chances: Floats,
    stream: Integers,
) -> None:
    patches = len(row)
    for origin in range(patches if anywhere else 0, patches + anywhere):
        moving = movers.sum() if anywhere else movers[origin]
        undecided, last = 1.0, starts[origin + 1] - 1
        for way in range(starts[origin], last + 1):
            arrivals = moving * chances[way]
            if len(stream):
                arrivals = binomial(stream, moving, chances[way] / undecided if way < last else 1.0)
                moving, undecided = moving - arrivals, undecided - chances[way]
            row[destinations[way]] += arrivals
