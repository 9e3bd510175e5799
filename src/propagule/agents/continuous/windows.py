"""Continuous time, as windows inside which no rate jumps."""

from collections.abc import Iterator

import numpy as np

from propagule.agents.dynamics import Dynamics, RunningModel
from propagule.arrays import Floats
from propagule.community import Community
from propagule.community.calendar import SAME_MOMENT, Calendar, window_end
from propagule.environment.rates import JUMPING


class Windows(Dynamics):
    """What integration and events share."""

    def __init__(self, model: RunningModel, community: Community) -> None:
        super().__init__(model, community)
        self.calendar = Calendar(community)

    def begin(self, integral: Floats) -> None:
        super().begin(integral)
        self._last_census: Floats | None = None

    def advance(self, until: float) -> Iterator[None]:
        self.require_whole()
        if self._last_census is not None and not np.array_equal(self._last_census, self.census()):
            # The user has added or removed some, so the step or events in progress are void.
            self.begin(self.integral)
        self._last_census, self.under_way = None, True
        yield from self._advance(until)
        self._last_census, self.under_way = self.census(), False

    def next_record(self) -> float:
        """The next multiple of `record_every`, or else the end."""
        scenario = self.community.scenario
        records = self.model.now * SAME_MOMENT // scenario.record_every
        return min((records + 1) * scenario.record_every, scenario.end)

    def _advance(self, until: float) -> Iterator[None]:
        raise NotImplementedError

    def _hold_environment(self, start: float) -> float:
        """Set the rates that hold from `start`, and return when they end."""
        end = window_end(start, self.calendar.cycles, self.calendar.stops_until(start))
        self.clock.time[0], self.clock.held[0] = start, (start + end) / 2
        self.environment.update(JUMPING)
        return end
