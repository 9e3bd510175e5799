"""Adult movement: where those that leave a patch end up."""

import itertools
import random
from functools import cached_property
from typing import Protocol

from scipy import sparse

from propagule.arrays import Floats
from propagule.community import Community
from propagule.dispersal.well_mixed import pool_shares


class Destinations(Protocol):
    """What a species' `moves_to` means. Nothing is worked out until someone moves."""

    def carry(self, movers: Floats) -> Floats:
        """The arrivals in each patch, given the movers from each."""

    def draw(self, origin: int, rng: random.Random) -> int:
        """One mover's destination."""


class Neighbours:
    """Along one edge, chosen by its weight."""

    def __init__(self, community: Community) -> None:
        self._community = community

    def carry(self, movers: Floats) -> Floats:
        arrivals: Floats = self._by_destination @ movers
        return arrivals

    def draw(self, origin: int, rng: random.Random) -> int:
        chances = self._by_origin
        edges = slice(*chances.indptr[origin : origin + 2])
        return int(rng.choices(chances.indices[edges], chances.data[edges])[0])

    @cached_property
    def _by_origin(self) -> sparse.csr_array:
        return self._community.neighbours()

    @cached_property
    def _by_destination(self) -> sparse.csr_array:
        return self._by_origin.T.tocsr()


class Anywhere:
    """To any patch, its own included, in proportion to capacity."""

    def __init__(self, community: Community) -> None:
        self._landscape = community.landscape

    def carry(self, movers: Floats) -> Floats:
        return float(movers.sum()) * self._shares

    def draw(self, origin: int, rng: random.Random) -> int:
        return rng.choices(range(len(self._shares)), cum_weights=self._cumulative)[0]

    @cached_property
    def _shares(self) -> Floats:
        return pool_shares(self._landscape)

    @cached_property
    def _cumulative(self) -> list[float]:
        return list(itertools.accumulate(self._shares.tolist()))
