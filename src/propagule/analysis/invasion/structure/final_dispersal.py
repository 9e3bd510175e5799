"""A user's dispersal that changes for good at some step, as when a dam is built."""

from typing import Any

from propagule.dispersal import Dispersal, Season
from propagule.dispersal.species_dispersal import SpeciesDispersal
from propagule.dispersal.transport import Transport
from propagule.landscapes import Landscape

# Far beyond any run: a stretch of steps in a row, and then some that are scattered further out.
_LATE_STEP = 10**7
_LATE_STEPS = [*range(_LATE_STEP, _LATE_STEP + 64), *(_LATE_STEP + 7 * n**3 for n in range(4, 68))]


def final_dispersal(dispersal: SpeciesDispersal) -> SpeciesDispersal | None:
    """The steady dispersal that a mode which reads the step ends in, if it does."""
    if not dispersal.unexplained:
        return None
    transports = (dispersal.transport_without_chance(step) for step in _LATE_STEPS)
    try:
        final = next(transports)
        if final is None or not all(_same(final, other) for other in transports):
            return None
    except (LookupError, ArithmeticError, ValueError):
        # A mode need not hold for steps that no run reaches.
        return None
    # One that looks the same at the start too varies in rare steps, which only runs can find.
    if any(_same(final, dispersal.transport_without_chance(step)) for step in (0, 1)):
        return None
    return SpeciesDispersal(_Steady(transport=final), dispersal.landscape, dispersal.spawning)


class _Steady(Dispersal):
    transport: Any

    def connectivity(self, landscape: Landscape, season: Season) -> Any:
        return self.transport


def _same(one: Transport, other: Transport | None) -> bool:
    return other is not None and one.same_as(other)
