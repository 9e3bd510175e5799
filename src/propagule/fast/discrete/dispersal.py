"""Larvae disperse: by their mode's own calls or, among few patches, in all lanes at once."""

import itertools
from collections.abc import Iterator

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.community import Community
from propagule.compiled.calls import ByLane, Call
from propagule.compiled.elementwise import Elementwise
from propagule.compiled.lanes import LaneByLane
from propagule.dispersal.dispersal import Passage, Season
from propagule.dispersal.transport import Transport
from propagule.fast.arithmetic import product
from propagule.fast.batches import FEW_PATCHES

# With more, a mode's own calls are quicker for a single run.
_FEW_LINKS = 256


def dispersal_calls(community: Community, larvae: Floats, settlers: Floats) -> Iterator[Call]:
    """The calls that fill `settlers`. Neighbours in the list that travel alike do so together."""
    environment, few = community.environment, community.landscape.size <= FEW_PATCHES
    alike = itertools.groupby(community.species, lambda x: (id(x.dispersal.mode), x.given.spawning))
    for _, group in alike:
        first, *others = group
        rows, dispersal = slice(first.index, first.index + 1 + len(others)), first.dispersal
        if few and not dispersal.varies:
            transport = dispersal.transport(Season(dispersal.spawning))
            if transport.direct.nnz <= _FEW_LINKS:
                yield from among_few_patches(transport, larvae[rows], settlers[rows])
                continue
        calls = dispersal.calls(
            Passage(larvae[rows], settlers[rows], dispersal.spawning, environment)
        )
        if all(isinstance(call, Elementwise) for call in calls):
            yield from calls
        else:
            years = (tick.values for tick in environment.ticks.values())
            reads = [larvae[rows], environment.clock.replicate, *years]
            yield LaneByLane(calls, reads, [settlers[rows]])


def among_few_patches(transport: Transport, larvae: Floats, settlers: Floats) -> list[Call]:
    """Steady connectivity, applied to all lanes."""
    matrix = transport.toarray()
    staying = matrix.diagonal().copy()
    if np.count_nonzero(matrix) == np.count_nonzero(staying):
        return [Elementwise(product, *ends, staying) for ends in zip(settlers, larvae, strict=True)]
    direct, pooled = transport.direct, np.zeros(0) if transport.pooled is None else transport.pooled
    links = (direct.indptr.astype(np.int64), direct.indices.astype(np.int64), direct.data)
    return [Call(_carry, ByLane(larvae), *links, pooled, ByLane(np.zeros(1)), ByLane(settlers))]


def _carry(
    larvae: Floats,
    starts: Integers,
    sources: Integers,
    shares: Floats,
    pooled: Floats,
    pool: Floats,
    settlers: Floats,
) -> None:
    count, patches, lanes = larvae.shape
    for species in range(count):
        for lane in range(lanes):
            pool[0, lane] = 0.0
        for patch in range(len(pooled)):
            for lane in range(lanes):
                pool[0, lane] += larvae[species, patch, lane]
        for patch in range(patches):
            from_pool = pooled[patch] if len(pooled) else 0.0
            for lane in range(lanes):
                settlers[species, patch, lane] = from_pool * pool[0, lane]
            for link in range(np.uint64(starts[patch]), np.uint64(starts[patch + 1])):
                share, source = shares[link], np.uint64(sources[link])
                for lane in range(lanes):
                    settlers[species, patch, lane] += share * larvae[species, source, lane]
