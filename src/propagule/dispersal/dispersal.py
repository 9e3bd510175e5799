"""What every dispersal mode offers. A new kind need only give its connectivity."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from propagule.arrays import Floats
from propagule.compiled.calls import Call
from propagule.dispersal.convolution.stencil import Stencil
from propagule.dispersal.transport import Transport
from propagule.environment.environment import Environment
from propagule.environment.rates import Setting
from propagule.errors import ScenarioError
from propagule.landscapes import Landscape
from propagule.landscapes.lattice import Lattice
from propagule.parts.part import Kind
from propagule.streams.keys import generator, key_of, step_key

Window = tuple[float, float]
_DISPERSAL = key_of("dispersal")


class Season:
    """One species' spawning season in one step. Connectivity that ignores it is worked out once.

    Args:
        step: The step, counted from 0.
        replicate: The key of the replicate's random streams, from which `rng` is made.

    Attributes:
        spawning: The species' first and last spawning day, or None.
    """

    def __init__(self, spawning: Window | None = None, step: int = 0, replicate: int = 0) -> None:
        self.spawning = spawning
        # For the framework, which reads these without counting as having consulted the season.
        self._step_, self._replicate_ = step, replicate
        self._consulted_ = self._drawn_ = False

    @property
    def step(self) -> int:
        """The step, counted from 0."""
        self._consulted_ = True
        return self._step_

    @cached_property
    def rng(self) -> np.random.Generator:
        """Random numbers for this step: the same for every species, and on both engines."""
        self._drawn_ = True
        return generator(step_key(self._replicate_, _DISPERSAL, int(self.step)))


class Passage(NamedTuple):
    """The arrays, one row a species, between which the fast path moves larvae."""

    larvae: Floats
    settlers: Floats
    spawning: Window | None
    environment: Environment


class Kept(NamedTuple):
    """Transports that recur, by spawning window: at a step of a period, or as a found cycle."""

    at_step: dict[tuple[Window | None, int], Transport]
    cycles: dict[Window | None, list[Transport] | None]

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy of the mode works them out again."""
        return Kept, ({}, {})


class Dispersal(Kind, family="dispersal"):
    """Where larvae settle. Those that reach no patch are lost."""

    # That a step's rows may sum above 1 without fault, since they are right on average.
    _sums_by_chance_: ClassVar[bool] = False

    def connectivity(self, landscape: Landscape, season: Season) -> Any:
        """An array or sparse matrix: the share of each row's larvae that settles in each column.

        Args:
            landscape: The scenario's `Landscape`.
            season: The `Season`, for a mode that differs between steps or species.
        """
        raise ScenarioError(f"{type(self).__name__} must define connectivity(landscape, season).")

    def _check_(self, setting: Setting, spawning: Window | None) -> None:
        """Refuse a scenario that this mode cannot serve."""

    def _check_shares_(self) -> None:
        """Warn of what is amiss only where it carries larvae, and not in a neighbourhood."""

    # What a mode may declare of its connectivity; None is "not said". A subclass that redefines
    # `connectivity` inherits none of it. Engines and analyses ask through SpeciesDispersal.

    def _period_(self) -> int | None:
        """The steps after which it repeats, in every replicate alike; 1 if it never changes."""
        return None

    def _random_(self) -> bool | None:
        """For one without a period, whether it differs between replicates."""
        return None

    def _matrices_(self, landscape: Landscape) -> Sequence[Any] | None:
        """For one without a period, the few matrices among which it chooses."""
        return None

    def _links_(self, landscape: Landscape) -> int | None:
        """At most how many entries of one step's matrix are not 0."""
        return None

    def _stencil_(self, lattice: Lattice) -> Stencil | None:
        """For one that never changes, the moves that larvae make from any patch of a lattice."""
        return None

    def _calls_(self, passage: Passage) -> list[Call] | None:
        """A way to the same settlers that is cheaper for the fast path than the matrix."""
        return None

    def _kept_(self, landscape: Landscape) -> Kept:
        """What has been worked out on this landscape, for all scenarios that share the mode."""
        kept = self.__dict__.get("_kept")
        if kept is None or kept[0] is not landscape:
            kept = self.__dict__["_kept"] = (landscape, Kept({}, {}))
        return kept[1]
