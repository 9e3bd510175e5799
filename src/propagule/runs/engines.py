"""What both engines offer, and the choice between them."""

import logging
import math
from collections import deque
from collections.abc import Iterator, Mapping
from typing import Any, Literal, Protocol, get_args

import numpy as np

from propagule.arrays import Floats
from propagule.community import Community
from propagule.community.observed import NOTHING, Observed
from propagule.compiled.lanes import Lanes
from propagule.errors import ScenarioError, listing
from propagule.fast.batches import lanes_for
from propagule.fast.engine import FastEngine
from propagule.parts.values import one_of
from propagule.scenarios import Scenario
from propagule.scenarios.scenario import agent_classes

EngineName = Literal["auto", "fast", "agents"]


class Engine(Protocol):
    """One replicate at a time. A state has a row for each stage and resource, a column a patch."""

    observed: Observed

    @property
    def community(self) -> Community:
        """What it runs."""

    @property
    def now(self) -> float:
        """The time that the run has reached."""

    @property
    def abundances(self) -> Floats:
        """The state now."""

    @property
    def integral(self) -> Floats:
        """Each species' total, summed or integrated over the time since `burn_in`."""

    @property
    def observations(self) -> Floats:
        """The observed rows as they were last recorded: the total, and then each patch."""

    @property
    def in_mid_step(self) -> bool:
        """Whether it failed or was stopped with only part of the state brought up to date."""

    def start(self, seed: int, replicate: int) -> None:
        """Go to time 0 of a replicate."""

    def place(self, now: float, abundances: Floats, integral: Floats | float) -> None:
        """Carry on afresh from this state. Time must not go back past a draw of the weather."""

    def follow(self, times: Floats, out: Floats) -> Iterator[None]:
        """Pass through `times`, yielding now and then.

        `out[time, row]` receives that row's total, followed by its patches if there is room.
        The observed rows follow the state's, with the flows since the time before.
        """

    def state(self) -> dict[str, Any]:
        """What else, beside `place`'s arguments and the weather, the run's future depends on."""

    def resume(self, state: Mapping[str, Any], *, changed: bool) -> None:
        """Take up a `state` after `place`. If the scenario has `changed`, drop work in hand."""

    def recall(self, observations: Floats) -> None:
        """Take up another engine's `observations`, after `resume`."""


def chosen_engine(scenario: Scenario, engine: str, observed: Observed = NOTHING) -> str:
    """ "fast" or "agents"."""
    one_of(engine, "engine", get_args(EngineName))
    hooks = agent_classes(scenario)
    if hooks:
        reason = f"the agent class {listing(hooks)} is Python that only the agent engine can run"
    elif observed.traits:
        reason = f"only the agents have the trait {listing(observed.traits)} to observe"
    else:
        return "fast" if engine == "auto" else engine
    if engine == "fast":
        raise ScenarioError(f'{reason}. Use "agents" or "auto".', path="engine")
    if engine == "auto":
        logging.getLogger("propagule").warning("Using the agents: %s.", reason)
    return "agents"


def make_engines(
    community: Community, engine: str, count: int, replicates: int, observed: Observed = NOTHING
) -> list[Engine]:
    """An engine for each thread. The first takes this community, and the rest get their own."""
    communities = [community, *(Community(community.scenario) for _ in range(count - 1))]
    if engine != "fast":
        return [make_engine(own, engine, observed) for own in communities]
    lanes = lanes_for(community, math.ceil(replicates / count))
    return [
        fast_engine(own, runs=replicates, lanes=lanes, observed=observed) for own in communities
    ]


def make_engine(community: Community, engine: str, observed: Observed = NOTHING) -> Engine:
    """The engine that `chosen_engine` named, ready to `start`."""
    if engine == "fast":
        return fast_engine(community, runs=1, observed=observed)
    from propagule.agents.engine import AgentEngine

    return AgentEngine(community, observed)


def fast_engine(model: Scenario | Community, **options: Any) -> FastEngine:
    """The compiled engine for this kind of model, with the options of `FastEngine`."""
    community = model if isinstance(model, Community) else Community(model)
    if community.scenario.time == "discrete":
        from propagule.fast.discrete.engine import DiscreteEngine

        return DiscreteEngine(community, **options)
    if options.get("observed"):
        from propagule.fast.continuous.observing import ObservedEvents, ObservedIntegration

        kind = ObservedEvents if community.individuals else ObservedIntegration
        return kind(community, **options)
    if not community.individuals:
        from propagule.fast.continuous.integration import IntegrationEngine

        return IntegrationEngine(community, **options)
    from propagule.fast.continuous.events import EventEngine

    return EventEngine(community, **options)


def lanes_of(engine: Engine) -> Lanes:
    """An engine's lanes, of which the agents have one."""
    return engine.lanes if isinstance(engine, FastEngine) else Lanes(1, [])


def advance(engine: Engine, until: float) -> None:
    """Run to a time without recording."""
    unread = np.empty((1, engine.community.rows + engine.observed.rows, 1))
    deque(engine.follow(np.array([until], float), unread), 0)
