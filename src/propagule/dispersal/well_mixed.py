"""A common pool of larvae (Chesson 1985)."""

import numpy as np
from scipy import sparse

from propagule.arrays import Floats
from propagule.compiled.calls import Call
from propagule.compiled.elementwise import Elementwise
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
        shares = shares[:1] if (shares == shares[0]).all() else shares
        pools, retention = np.zeros((len(passage.larvae), 1)), np.array([self.retention], float)
        rows = zip(passage.settlers, passage.larvae, pools, strict=True)
        return [Call(add_up, passage.larvae, pools)] + [
            Elementwise(_mixed, settlers, larvae, retention, pool, shares)
            if self.retention
            else Elementwise(_shared_out, settlers, pool, shares)
            for settlers, larvae, pool in rows
        ]


def pool_shares(landscape: Landscape) -> Floats:
    """Each patch's share of a common pool."""
    room = landscape.capacities
    if room is None or not room.any():
        return np.full(landscape.size, 1 / landscape.size)
    return room / float(room.sum())


@reorders_sums
def add_up(rows: Floats, totals: Floats) -> None:
    """Each row's total."""
    for row in range(len(rows)):
        total = 0.0
        for patch in range(rows.shape[1]):
            total += rows[row, patch]
        totals[row, 0] = total


def _shared_out(pool: float, share: float) -> float:
    return pool * share


def _mixed(larvae: float, retention: float, pool: float, share: float) -> float:
    return retention * larvae + pool * share
