"""What the two compiled engines for continuous time share."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.community.calendar import Calendar, window_end
from propagule.compiled.calls import run_linked
from propagule.compiled.functions import subroutine
from propagule.environment.rates import JUMPING
from propagule.fast.continuous.vital_rates import VitalRates
from propagule.fast.engine import FastEngine, total_of
from propagule.fast.routes import routes_of

# How a burst ends. Each failure comes with the index of the call or species at fault.
FINE, ENVIRONMENT_FAILED, RATE_FAILED, OVERFLOWED, STALLED, TOO_COARSE = range(6)
# Or it pauses, for a part that has not been compiled yet.
NEEDS_IMPLICIT = 6
STAYS, TO_NEIGHBOURS, TO_ANYWHERE = range(3)


class ModelArrays(NamedTuple):
    """A community as the kernels read it. The rate calls read `state` and `time`.

    In a batch there is a time for each lane, and a column for each lane of each patch.
    """

    environment_calls: Integers
    rate_calls: Integers
    state: Floats
    time: Floats
    held: Floats
    span: Integers
    gain: Floats
    loss: Floats
    leaving: Floats
    inflow: Floats
    mobility: Integers
    first_route: Integers
    starts: Integers
    destinations: Integers
    chances: Floats
    cycles: Floats
    stops: Floats
    introduced: Floats
    founders: Floats
    burn_in: float
    limit: float


class ContinuousEngine(FastEngine):
    """A kernel, and the arrays `_unfinished` that hold its step or event in progress."""

    _unfinished: dict[str, Floats]

    def _prepare(
        self, state: Floats, *, crowding: bool = True, differing: Sequence[Floats] = ()
    ) -> None:
        community, environment = self.community, self.community.environment
        self.calendar = Calendar(community)
        self.vital = VitalRates(community, state, crowding=crowding)
        jumping, by_lane = environment.calls[JUMPING], (state, *self.vital.rates)
        self._open_lanes([*jumping, *self.vital.calls], [*by_lane, self.clock.time, *differing])
        self._environment, self.rate_program = (
            self._program(jumping),
            self._program(self.vital.calls),
        )
        state, gain, loss, leaving, inflow = (
            self.lanes.of(array).reshape(len(array), -1) for array in by_lane
        )
        modes = {"neighbours": TO_NEIGHBOURS, "anywhere": TO_ANYWHERE}
        mobility = [
            STAYS if species.movement.is_always(0) else modes[species.given.moves_to]
            for species in community.species
        ]
        founders = [
            np.broadcast_to(species.initial[0], community.landscape.size)
            for species in community.species
        ]
        self.arrays = ModelArrays(
            self._environment.linked,
            self.rate_program.linked,
            state,
            self.lanes.of(self.clock.time)[0],
            self.clock.held,
            environment.span,
            gain,
            loss,
            leaving,
            inflow,
            np.array(mobility),
            *routes_of(community),
            self.calendar.cycles,
            self.calendar.stops_until(0.0),
            np.array([float(species.introduced) for species in community.species]),
            np.array(founders),
            float(community.scenario.burn_in),
            float(community.limit),
        )

    def _arrays_until(self, time: float) -> ModelArrays:
        """The model, with every stop that the calendar finds on the way to this time."""
        if (stops := self.calendar.stops_until(time)) is not self.arrays.stops:
            self.arrays = self.arrays._replace(stops=stops)
        return self.arrays

    def state(self) -> dict[str, Any]:
        return super().state() | {name: array.copy() for name, array in self._unfinished.items()}

    def resume(self, state: Mapping[str, Any], *, changed: bool) -> None:
        super().resume(state, changed=changed)
        for name, array in {} if changed else self._unfinished.items():
            array[:] = state[name]

    def _raise(self, outcome: int, culprit: int, state: Floats) -> None:
        community = self.community
        if outcome in (ENVIRONMENT_FAILED, RATE_FAILED):
            program = self._environment if outcome == ENVIRONMENT_FAILED else self.rate_program
            self._fail(program.calls[culprit])
        if outcome == OVERFLOWED:
            name = community.row_names[culprit]
            raise community.overflow(name[0] or name[1], state[culprit].sum(), self.now)
        if outcome == STALLED:
            raise community.stalled(self.now)
        if outcome == TOO_COARSE:
            raise community.too_coarse(self.now, self.calendar.resolution)


@subroutine
def hold_environment(model: ModelArrays, start: float) -> tuple[float, int]:
    """Set the rates that hold from `start`: until when they do, and any call that failed."""
    end = window_end(start, model.cycles, model.stops)
    model.held[0] = (start + end) / 2
    for lane in range(len(model.time)):
        model.time[lane] = start
    return end, run_linked(model.environment_calls)


@subroutine
def admit_founders(model: ModelArrays, time: float, state: Floats) -> None:
    """Add the species that enter at this time."""
    for species in range(len(model.introduced)):
        if model.introduced[species] == time:
            for patch in range(state.shape[1]):
                state[species, patch] += model.founders[species, patch]


@subroutine
def overflowed(state: Floats, limit: float) -> int:
    """The first row whose total is past the limit, or -1."""
    for row in range(len(state)):
        if not total_of(state[row]) <= limit:
            return row
    return -1


@subroutine
def copy(source: Floats, target: Floats) -> None:
    """Quicker to compile, and to run on small arrays, than `target[:] = source`."""
    for row in range(source.shape[0]):
        for patch in range(source.shape[1]):
            target[row, patch] = source[row, patch]
