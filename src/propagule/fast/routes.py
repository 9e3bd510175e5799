"""Where adults that move end up: along edges, or anywhere."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from propagule.arrays import Floats, Integers
from propagule.community import Community
from propagule.dispersal.well_mixed import pool_shares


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
