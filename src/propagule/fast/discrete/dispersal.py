"""Larvae disperse."""

import itertools
from collections.abc import Iterator

from propagule.arrays import Floats
from propagule.community import Community
from propagule.compiled.calls import Call
from propagule.fast.across_patches import carrying_calls


def dispersal_calls(community: Community, larvae: Floats, settlers: Floats) -> Iterator[Call]:
    """The calls that fill `settlers`. Neighbours in the list that travel alike do so together."""
    alike = itertools.groupby(
        community.species, lambda species: (id(species.dispersal.mode), species.given.spawning)
    )
    for _, group in alike:
        first, *others = group
        rows = slice(first.index, first.index + 1 + len(others))
        yield from carrying_calls(community, first.dispersal, larvae[rows], settlers[rows])
