"""The Mesa model behind the interface that `propagule.runs` drives."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from propagule.agents.dynamics import Dynamics
from propagule.agents.model import LAST_PHASE, CommunityModel
from propagule.agents.observing import Observer
from propagule.agents.snapshots import rebuild, snapshot
from propagule.arrays import Floats
from propagule.community import Community
from propagule.community.observed import NOTHING, Observed
from propagule.errors import RunError


class AgentEngine:
    """Each `start` makes a new model."""

    model: CommunityModel

    def __init__(self, community: Community, observed: Observed = NOTHING) -> None:
        self.community, self.observed = community, observed

    def __getstate__(self) -> dict[str, Any]:
        """A copy takes the community of its own model."""
        return {name: value for name, value in vars(self).items() if name != "community"}

    @cached_property
    def community(self) -> Community:
        return self._dynamics.community

    @property
    def _dynamics(self) -> Dynamics:
        # Private to the model, since its public names belong to users' subclasses.
        return self.model._dynamics  # noqa: SLF001

    @property
    def _observer(self) -> Observer:
        return self.model._observer_

    @property
    def now(self) -> float:
        return self.model.now

    @property
    def in_mid_step(self) -> bool:
        return self._dynamics.under_way

    @property
    def abundances(self) -> Floats:
        return self._dynamics.census()

    @property
    def integral(self) -> Floats:
        return self._dynamics.integral

    @property
    def observations(self) -> Floats:
        if (self.model.now, self.model.phase) != (self._observed_at, LAST_PHASE):
            return self._observer.latest()  # The user has stepped the model.
        self._observer.read_state(self._observations)
        return self._observations

    def start(self, seed: int, replicate: int) -> None:
        scenario = self.community.scenario
        self.drive(CommunityModel(scenario, seed=seed, replicate=replicate, observe=self.observed))

    def drive(self, model: CommunityModel) -> None:
        """Take over a model of this scenario."""
        self.model = model
        self.community = self._dynamics.community
        self._observations, self._observed_at = self._observer.blank(), self.now

    def place(self, now: float, abundances: Floats, integral: Floats | float) -> None:
        for patch in self.model.patches:
            for individual in patch.individuals:
                individual.remove()
            for population in patch.populations.values():
                population.by_stage()[:] = [0.0] * len(population.stages)
        self._dynamics.set_time(int(now) if self.community.scenario.time == "discrete" else now)
        self._dynamics.populate(abundances)
        self._observer.count_awake()
        self._dynamics.begin(np.zeros(len(self.community.species)) + integral)
        self._observations, self._observed_at = self._observer.blank(), self.now

    def follow(self, times: Floats, out: Floats) -> Iterator[None]:
        self._dynamics.require_whole()
        if self.model.phase != LAST_PHASE:
            self.model.step()
        for time, record in zip(times.tolist(), out, strict=True):
            yield from self._observe_until(time) if self.observed else self._dynamics.advance(time)
            state, width = self.abundances, record.shape[1]
            record[: len(state), 0] = state.sum(axis=1)
            record[: len(state), 1:] = state[:, : width - 1]
            if self.observed:
                record[len(state) :] = self.observations[:, :width]

    def _observe_until(self, time: float) -> Iterator[None]:
        self._observations = self._observer.blank()
        yield from self._observer.follow(time, self._observations)
        self._observed_at = self.now

    def state(self) -> dict[str, Any]:
        self._dynamics.require_whole()
        if self.model.phase != LAST_PHASE:
            raise RunError(f"the model is in the middle of a step, after {self.model.phase!r}.")
        return {"agents": snapshot(self.model), **self._dynamics.state(), **self._observer.state()}

    def resume(self, state: Mapping[str, Any], *, changed: bool) -> None:
        rebuild(self.model, state["agents"])
        self._observer.resume(state)
        self._observations = self._observer.blank()
        if not changed:
            self._dynamics.resume(state)

    def recall(self, observations: Floats) -> None:
        self._observations[:] = observations
