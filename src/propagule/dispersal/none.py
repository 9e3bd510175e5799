"""Larvae that stay home."""

from typing import Any

from scipy import sparse

from propagule.compiled.calls import Call
from propagule.compiled.elementwise import Elementwise, same
from propagule.dispersal.dispersal import Dispersal, Passage, Season
from propagule.landscapes import Landscape


class NoDispersal(Dispersal, kind="none"):
    """Every larva settles in the patch that made it."""

    def _period_(self) -> int:
        return 1

    def _links_(self, landscape: Landscape) -> int:
        return landscape.size

    def connectivity(self, landscape: Landscape, season: Season) -> Any:
        return sparse.eye_array(landscape.size)

    def _calls_(self, passage: Passage) -> list[Call]:
        rows = zip(passage.settlers, passage.larvae, strict=True)
        return [Elementwise(same, settlers, larvae) for settlers, larvae in rows]
