"""The Mesa model behind the interface that `propagule.runs` drives."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from propagule.agents.model import CommunityModel
from propagule.agents.snapshots import rebuild, snapshot
from propagule.agents.steps import PHASES
from propagule.arrays import Floats
from propagule.community import Community
from propagule.errors import RunError


class AgentEngine:
    """Each `start` makes a new model."""

    model: CommunityModel

    def __init__(self, community: Community) -> None:
        self.community = community

    @property
    def now(self) -> float:
        return self.model.now

    @property
    def abundances(self) -> Floats:
        return self.model._census()

    @property
    def integral(self) -> Floats:
        return self.model._dynamics.integral

    def start(self, seed: int, replicate: int) -> None:
        self.model = CommunityModel(self.community.scenario, seed=seed, replicate=replicate)
        self.community = self.model._community

    def place(self, now: float, abundances: Floats, integral: Floats | float) -> None:
        model = self.model
        for patch in model.patches:
            for individual in patch.individuals:
                individual.remove()
            for population in patch.populations.values():
                population.by_stage()[:] = [0.0] * len(population.stages)
        model.now = int(now) if self.community.scenario.time == "discrete" else now
        model.running = now < self.community.scenario.end
        model._left = None
        model._populate(abundances)
        model._dynamics.begin(np.zeros(len(self.community.species)) + integral)

    def follow(self, times: Floats, out: Floats) -> Iterator[None]:
        if self.model.phase != PHASES[-1]:
            self.model.step()
        for time, record in zip(times.tolist(), out, strict=True):
            for phase in self.model._advance(time):
                if phase in ("", PHASES[-1]):
                    yield
            state = self.abundances
            record[:, 0], record[:, 1:] = state.sum(axis=1), state[:, : record.shape[1] - 1]

    def state(self) -> dict[str, Any]:
        if self.model.phase != PHASES[-1]:
            raise RunError(f"the model is in the middle of a step, after {self.model.phase!r}.")
        return {"agents": snapshot(self.model), **self.model._dynamics.state()}

    def resume(self, state: Mapping[str, Any], *, changed: bool) -> None:
        rebuild(self.model, state["agents"])
        if not changed:
            self.model._dynamics.resume(state)
