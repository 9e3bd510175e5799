"""Where adults that leave a patch end up."""

import itertools
import random

from propagule.arrays import Floats
from propagule.community import Community
from propagule.dispersal.well_mixed import pool_shares


class Neighbours:
    """Along one edge, chosen by its weight."""

    def __init__(self, community: Community) -> None:
        self.chances = community.neighbours()
        self._arriving = self.chances.T.tocsr()

    def carry(self, movers: Floats) -> Floats:
        """The arrivals in each patch."""
        arrivals: Floats = self._arriving @ movers
        return arrivals

    def draw(self, origin: int, luck: random.Random) -> int:
        """One mover's destination."""
        ways = slice(*self.chances.indptr[origin : origin + 2])
        return int(luck.choices(self.chances.indices[ways], self.chances.data[ways])[0])


class Anywhere:
    """To any patch, its own included, in proportion to capacity."""

    def __init__(self, community: Community) -> None:
        self.shares = pool_shares(community.landscape)
        self._cumulative = list(itertools.accumulate(self.shares.tolist()))

    def carry(self, movers: Floats) -> Floats:
        """The arrivals in each patch."""
        return float(movers.sum()) * self.shares

    def draw(self, origin: int, luck: random.Random) -> int:
        """One mover's destination."""
        return luck.choices(range(len(self.shares)), cum_weights=self._cumulative)[0]
