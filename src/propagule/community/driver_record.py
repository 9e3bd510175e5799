"""The drivers at any moments of a run in continuous time."""

from collections.abc import Mapping
from typing import Any

from propagule.arrays import Floats, zeros
from propagule.community.community import Community
from propagule.compiled.calls import Program
from propagule.compiled.elementwise import Elementwise, same
from propagule.compiled.lanes import Lanes
from propagule.environment.rates import JUMPING, PER_REPLICATE, SMOOTH
from propagule.errors import dotted
from propagule.parts.values import Range
from propagule.scenarios.life_cycles import LifeCycle
from propagule.scenarios.signals import environment_of

# The end is read this much earlier, since a record of given values may stop there.
_JUST_BEFORE = 1 - 1e-11


class DriverRecord:
    """A second environment with the same draws: the run's own is seldom at a recorded time."""

    def __init__(self, community: Community, lanes: Lanes) -> None:
        scenario, self._run, self._run_lanes = community.scenario, community.environment, lanes
        cycles = [LifeCycle.of(species) for species in scenario.species]
        self._own = own = environment_of(scenario, cycles, self._run.varied)
        self._end = scenario.end
        self._values = zeros(len(scenario.drivers), scenario.landscape.size)
        copies = [
            Elementwise(same, row, own.rate(dotted("drivers", name), given, Range()).values)
            for (name, given), row in zip(scenario.drivers.items(), self._values, strict=True)
        ]
        opening = own.calls[PER_REPLICATE]
        reading = [*own.calls[JUMPING], *own.calls[SMOOTH], *copies]
        differing = (self._values, own.clock.replicate, *own.varied.values())
        self._lanes = Lanes(lanes.count, [*opening, *reading], differing)
        self._opening, self._reading = (
            Program(self._lanes.widened(calls, forgiving=True), forgiving=True)
            for calls in (opening, reading)
        )

    def start(self) -> None:
        """Go to time 0 of the replicates that the run has begun."""
        self._own.start(0, 0)
        shared: list[tuple[Any, Any]] = [(self._own.clock.replicate, self._run.clock.replicate)]
        shared += ((values, self._run.varied[path]) for path, values in self._own.varied.items())
        for own, of_run in shared:
            self._lanes.of(own)[:] = self._run_lanes.of(of_run)
        self._opening.run()

    def resume(self, state: Mapping[str, Any]) -> None:
        """Take up the noise of a saved run."""
        self._own.resume(state)

    def at(self, time: float) -> Floats:
        """Values by driver, patch and lane. Time must not go back."""
        self._own.clock.time[0], self._own.clock.held[0] = time, min(time, self._end * _JUST_BEFORE)
        self._reading.run()
        return self._lanes.of(self._values)
