"""What the three ways of moving a model through time have in common."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from propagule.arrays import Floats
from propagule.community.calendar import Calendar, window_end
from propagule.environment.rates import JUMPING

if TYPE_CHECKING:
    from propagule.agents.model import CommunityModel


class Dynamics:
    """Moves a model on, and keeps `integral`, each species' total over time since burn-in."""

    def __init__(self, model: "CommunityModel") -> None:
        self.model, self.community = model, model._community
        self.environment, self.clock = self.community.environment, self.community.environment.clock

    def begin(self, integral: Floats) -> None:
        """Carry on afresh from the model as it stands."""
        self.integral = integral.copy()

    def advance(self, until: float) -> Iterator[str]:
        """Go to a time, yielding on the way; in discrete time, each phase's name as it ends."""
        raise NotImplementedError

    def state(self) -> dict[str, Any]:
        """The step or events in progress."""
        return {}

    def resume(self, state: Mapping[str, Any]) -> None:
        """Take those up again, after `begin`."""

    def _admit_founders(self) -> None:
        for species in self.community.species:
            if species.introduced == self.model.now:
                for stage, initial in enumerate(species.initial):
                    numbers = np.broadcast_to(initial, len(self.model.patches)).tolist()
                    for patch, number in zip(self.model.patches, numbers, strict=True):
                        patch.populations[species.name]._add(stage, number)

    def _check_limit(self, totals: Mapping[str, float]) -> None:
        for name, total in totals.items():
            if not total <= self.community.limit:
                raise self.community.overflow(name, total, self.model.now)


class Windows(Dynamics):
    """Continuous time, as windows inside which no rate jumps."""

    def __init__(self, model: "CommunityModel") -> None:
        super().__init__(model)
        self.calendar = Calendar.of(self.community)

    def _hold_environment(self, start: float) -> float:
        """Set the rates that hold from `start`, and return when they end."""
        end = window_end(start, self.calendar.cycles, self.calendar.stops_until(start))
        self.clock.time[0], self.clock.held[0] = start, (start + end) / 2
        self.environment.update(JUMPING)
        return end
