"""Dispersal to neighbouring patches only."""

from typing import Any

import numpy as np
from scipy import sparse

from propagule.dispersal.dispersal import Dispersal, Season, Window
from propagule.environment.environment import Environment
from propagule.errors import ScenarioError
from propagule.landscapes import Landscape
from propagule.parts.values import Fraction


class SteppingStone(Dispersal, kind="stepping-stone"):
    """Larvae that leave cross one edge, chosen in proportion to its weight.

    They are lost from a patch that has no edge, and over an absorbing boundary.

    Attributes:
        retention: Share of a patch's larvae that stays home.
    """

    retention: Fraction = 0

    def _check(self, environment: Environment, spawning: Window | None) -> None:
        if not environment.setting.landscape._exits.any():
            raise ScenarioError("needs edges, so use a coastline, a grid or a network.")

    def connectivity(self, landscape: Landscape, season: Season) -> Any:
        exits = landscape._exits
        leaving = sparse.diags_array((1 - self.retention) / np.where(exits > 0, exits, 1))
        return self.retention * sparse.eye_array(landscape.size) + leaving @ landscape.adjacency
