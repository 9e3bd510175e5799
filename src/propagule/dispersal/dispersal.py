"""What every dispersal mode offers. A new kind need only give its connectivity."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from propagule.arrays import Floats
from propagule.compiled.calls import Call, PythonCall
from propagule.dispersal.transport import Transport
from propagule.environment.environment import Environment
from propagule.errors import ScenarioError, within
from propagule.landscapes import Landscape
from propagule.parts.part import Kind
from propagule.streams.keys import generator, key_of, step_key

Window = tuple[float, float]
_DISPERSAL = key_of("dispersal")


class Season:
    """One species' spawning season in one step. Connectivity that ignores it is worked out once.

    Attributes:
        spawning: The species' first and last spawning day, or None.
    """

    def __init__(self, spawning: Window | None = None, step: int = 0, replicate: int = 0) -> None:
        self.spawning = spawning
        self._step, self._replicate, self._consulted = step, replicate, False

    @property
    def step(self) -> int:
        """The step, counted from 0."""
        self._consulted = True
        return self._step

    @cached_property
    def rng(self) -> np.random.Generator:
        """Random numbers for this step: the same for every species, and on both engines."""
        return generator(step_key(self._replicate, _DISPERSAL, self.step))


class Passage(NamedTuple):
    """The arrays, one row a species, between which the fast path moves larvae."""

    larvae: Floats
    settlers: Floats
    spawning: Window | None
    environment: Environment


class Dispersal(Kind, family="dispersal"):
    """Where larvae settle. Those that reach no patch are lost."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # An inherited shortcut would go on computing the parent's connectivity.
        if "connectivity" in vars(cls) and "_calls" not in vars(cls):
            cls._calls = Dispersal._calls  # type: ignore[method-assign]

    def connectivity(self, landscape: Landscape, season: Season) -> Any:
        """An array or sparse matrix: the share of each row's larvae that settles in each column."""
        raise ScenarioError(f"{type(self).__name__} must define connectivity(landscape, season).")

    def _check(self, environment: Environment, spawning: Window | None) -> None:
        """Refuse a scenario that this mode cannot serve."""
        if not type(self).__module__.startswith("propagule."):
            self._transport(environment.setting.landscape, Season(spawning))

    def _transport(self, landscape: Landscape, season: Season) -> Transport:
        """The connectivity, checked, and remembered if it is the same in every step."""
        kept = self._steady.get(season.spawning)
        if kept is not None and kept[0] is landscape:
            return kept[1]
        connectivity = self.connectivity(landscape, season)
        with within(f"{type(self).__name__}.connectivity()"):
            transport = Transport.of(connectivity, landscape.size)
        if not season._consulted:
            self._steady[season.spawning] = (landscape, transport)
        return transport

    @cached_property
    def _steady(self) -> dict[Window | None, tuple[Landscape, Transport]]:
        return {}

    def _calls(self, passage: Passage) -> list[Call]:
        """The fast path's way to the same settlers; a kind may know a cheaper one."""
        larvae, settlers, spawning, environment = passage
        landscape, clock, first = environment.setting.landscape, environment.clock, Season(spawning)
        transport = self._transport(landscape, first)
        if not first._consulted:
            return transport.calls(larvae, settlers)

        def disperse() -> None:
            season = Season(spawning, int(clock.time[0]), int(clock.replicate[0]))
            settlers[:] = self._transport(landscape, season).carry(larvae)

        return [PythonCall(disperse)]
