"""A common pool of larvae (Chesson 1985)."""

import numpy as np
from scipy import sparse

from propagule.arrays import Floats
from propagule.compiled.calls import Call
from propagule.compiled.functions import reorders_sums
from propagule.dispersal.dispersal import Dispersal, Passage, Season
from propagule.dispersal.transport import Transport
from propagule.landscapes import Landscape
from propagule.parts.values import Fraction


class WellMixed(Dispersal, kind="well-mixed"):
    """All patches' larvae mix, and are shared out in proportion to capacity (or else equally).

    Attributes:
        retention: Share of a patch's larvae that stays home instead of joining the pool.
    """

    retention: Fraction = 0

    def _period_(self) -> int:
        return 1

    def _links_(self, landscape: Landscape) -> int:
        return landscape.size

    def connectivity(self, landscape: Landscape, season: Season) -> Transport:
        home = self.retention * sparse.eye_array(landscape.size, format="csc")
        return Transport(home, (1 - self.retention) * pool_shares(landscape))

    def _calls_(self, passage: Passage) -> list[Call]:
        shares = (1 - self.retention) * pool_shares(passage.environment.setting.landscape)
        return [Call(mix, passage.larvae, self.retention, shares, passage.settlers)]


def pool_shares(landscape: Landscape) -> Floats:
    """Each patch's share of a common pool."""
    room = landscape.capacities
    if room is None or not room.any():
        return np.full(landscape.size, 1 / landscape.size)
    return room / float(room.sum())


@reorders_sums
def mix(larvae: Floats, retention: float, shares: Floats, settlers: Floats) -> None:
    for species in range(len(larvae)):
        pool = 0.0
        for patch in range(len(shares)):
            pool += larvae[species, patch]
        for patch in range(len(shares)):
            settlers[species, patch] = retention * larvae[species, patch] + pool * shares[patch]
