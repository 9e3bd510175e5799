"""One replicate that can be paused, saved, restored and branched."""

import copy
import json
from collections import deque
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import xarray as xr

from propagule.arrays import Floats
from propagule.community import Community
from propagule.community.observed import Names, Observed
from propagule.errors import ScenarioError, warn, within
from propagule.files import PathLike, writable
from propagule.interrupts import interruptible
from propagule.parts.values import Range, whole_number
from propagule.readers.files import reading
from propagule.runs import memory, state_files
from propagule.runs.engines import (
    Engine,
    EngineName,
    advance,
    chosen_engine,
    fast_engine,
    make_engine,
)
from propagule.runs.observations import observed_coordinates, split_observed
from propagule.runs.results import Layout, Record, patch_coordinates, provenance
from propagule.runs.storage import load_result, save_result
from propagule.scenarios import Scenario, load
from propagule.streams.keys import chosen_seed

if TYPE_CHECKING:
    from propagule.agents import CommunityModel

_FIXED_KEYS = ("time", "population", "burn_in")
_SAVED = "a saved Simulation"
_OBSERVATIONS = "observations"


class Simulation:
    """A running model. With one seed it follows the path of `pg.run`, however it is paused.

    Args:
        scenario: A scenario, a bundled name or a TOML file.
        engine: "auto", "fast" or "agents".
        seed: Makes the run repeatable; without it one is drawn.
        replicate: Which of that seed's replicates this is.
        observe: What to record beside abundance, as for `pg.run`.
    """

    def __init__(
        self,
        scenario: Scenario | PathLike,
        *,
        engine: EngineName = "auto",
        seed: int | None = None,
        replicate: int = 0,
        observe: Names = None,
    ) -> None:
        self.scenario, self.seed = load(scenario), chosen_seed(seed)
        observed = Observed.of(self.scenario, observe)
        self.engine = chosen_engine(self.scenario, engine, observed)
        self.replicate = whole_number(replicate, "replicate", 0)
        memory.require_engines(community := Community(self.scenario), self.engine)
        self._engine = make_engine(community, self.engine, observed.with_awake(community))
        self._engine.start(self.seed, self.replicate)
        # Each earlier stretch under other parameters: its scenario, and when it ended.
        self._history: list[dict[str, Any]] = []

    @property
    def now(self) -> float:
        """The time that it has reached."""
        return int(self._engine.now) if self.scenario.time == "discrete" else self._engine.now

    @property
    def abundance(self) -> xr.DataArray:
        """The abundance now, by patch and species."""
        self._warn_in_mid_step()
        community = self._engine.community
        values = community.by_species(self._engine.abundances).T.copy()
        coordinates = {
            "species": [species.name for species in community.species],
            **patch_coordinates(community),
        }
        return xr.DataArray(values, coordinates, ("patch", "species"), "abundance")

    @property
    def observed(self) -> xr.Dataset:
        """What it observes, by patch. Flows are those of the last `advance`, or last record."""
        self._warn_in_mid_step()
        engine, community = self._engine, self._engine.community
        observed, patches = engine.observed, community.landscape.size
        data = {}
        for name, values in split_observed(observed, engine.observations, patches, by_patch=True):
            variable = observed.variables[name]
            data[name] = (
                ("patch", *variable.along),
                values.copy(),
                {"long_name": variable.meaning},
            )
        labels = {"species": list(observed.species), **observed_coordinates(observed)}
        return xr.Dataset(data, labels | patch_coordinates(community))

    @property
    def model(self) -> "CommunityModel":
        """The Mesa model, on the agent engine."""
        if self.engine != "agents":
            raise ScenarioError('the fast path has no Mesa model; use engine="agents".')
        return self._engine.model  # type: ignore[attr-defined, no-any-return]

    @interruptible()
    def advance(self, until: float) -> None:
        """Go on to a time without recording.

        Args:
            until: The time to reach, counted from the start of the run.
        """
        advance(self._engine, self._checked(until))

    @interruptible()
    def run(self, until: float | None = None, *, record: Record = "patches") -> xr.Dataset:
        """Go on to a time, by default the end, and return that stretch as `pg.run` would.

        Its `time_average` is over this stretch, and is left out if all of it is burn-in.

        Args:
            until: The time to reach, counted from the start of the run.
            record: "patches", or "total" to keep only sums over patches.
        """
        end = self._checked(self.scenario.end if until is None else until)
        replicates = range(self.replicate, self.replicate + 1)
        community, observed = self._engine.community, self._engine.observed
        layout = Layout(community, record, replicates, self.now, end, observed=observed)
        memory.require(layout.bytes, "the result", 'Use record = "total", or shorter stretches.')
        variables = layout.allocate()
        if end <= max(self.now, self.scenario.burn_in):
            del variables["time_average"]
        deque(layout.fill(self._engine, variables, range(1)), 0)
        return layout.dataset(variables, self._attributes("result"))

    def branch(self, values: Mapping[str, Any] | None = None) -> Self:
        """An independent copy from here on, with changes as for `Scenario.with_values`.

        It meets the same weather. A species that is added enters now, unless `introduced` later.

        Args:
            values: The new values, by path; by default none.
        """
        scenario = self.scenario.with_values(values or {})
        for key in _FIXED_KEYS:
            if getattr(scenario, key) != getattr(self.scenario, key):
                raise ScenarioError("cannot change in a running model.", path=key)
        if list(scenario.landscape.ids) != list(self.scenario.landscape.ids):
            raise ScenarioError("must keep its patches in a running model.", path="landscape")
        if scenario.end < self.now:
            raise ScenarioError(f"the model is at {self.now:g}, past the end, {scenario.end:g}.")
        changed, state = scenario != self.scenario, self._state()
        chosen: dict[str, Any] = {
            "engine": self.engine,
            "seed": self.seed,
            "replicate": self.replicate,
            "observe": self._engine.observed.names,
        }
        branch: Self = type(self)(scenario, **chosen)
        branch._history, engine = [*self._history], branch._engine
        if changed:
            branch._history.append({"until": self.now, "scenario": self.scenario.to_toml()})
            state["abundances"], state["integral"] = _carried_over(self._engine, engine.community)
        if engine.observed != self._engine.observed:
            state.pop(_OBSERVATIONS, None)
        _take_up(engine, state, changed=changed)
        return branch

    def save(self, path: PathLike) -> None:
        """Write everything that the run's future depends on to a .nc file.

        Args:
            path: The file, which is replaced whole or not at all.
        """
        writable(path, (".nc",))
        about = self._attributes("simulation") | {"replicate": self.replicate}
        if self._engine.observed.names:
            about["observe"] = json.dumps(self._engine.observed.names)
        save_result(state_files.as_dataset(self._state(), about), path)

    @classmethod
    def restore(cls, path: PathLike) -> Self:
        """The model that `save` wrote. Define or load any kinds and classes of yours first.

        Args:
            path: The .nc file.
        """
        saved = load_result(path)
        about = getattr(saved, "attrs", None) or saved.graph
        if about["content"] != "simulation":
            raise ScenarioError(f"{path} holds a {about['content']}, not a saved Simulation.")
        with saved, reading(path, _SAVED):
            state = state_files.as_state(saved)
            chosen: dict[str, Any] = {key: int(about[key]) for key in ("seed", "replicate")}
            chosen |= {"engine": about["engine"], "observe": json.loads(about.get("observe", "[]"))}
            history = list(json.loads(about.get("branched_from", "[]")))
        restored = cls(load(saved), **chosen)
        restored._history = history
        with reading(path, _SAVED):
            _take_up(restored._engine, state, changed=False)
        return restored

    @property
    def _engine_(self) -> Engine:
        """For the viewer, which reads every stage, and steps the agents by phase."""
        return self._engine

    def _continued_(self, engine: Any, observe: Names) -> Self:
        """A copy that observes other things. Densities may go on on the other engine."""
        chosen: dict[str, Any] = {"seed": self.seed, "replicate": self.replicate}
        continued: Self = type(self)(self.scenario, engine=engine, observe=observe, **chosen)
        continued._history, state = [*self._history], self._state()
        state.pop(_OBSERVATIONS, None)
        if engine == self.engine:
            _take_up(continued._engine, state, changed=False)
        else:
            continued._engine.place(state["now"], state["abundances"], state["integral"])
            continued._engine.community.environment.resume(state)
        return continued

    @classmethod
    def _copy_of_(cls, model: "CommunityModel") -> Self:
        """A simulation that goes on from where a Mesa model stands, and leaves that alone."""
        scenario = model._community.scenario  # noqa: SLF001
        around = cls(scenario, engine="agents", seed=model.seed, replicate=model.replicate)
        around._engine.drive(model)  # type: ignore[attr-defined]
        return around.branch()

    def __copy__(self) -> Self:
        """As `copy.deepcopy`: two simulations cannot share an engine."""
        return copy.deepcopy(self)

    def __getstate__(self) -> dict[str, Any]:
        if self.engine == "agents":
            return vars(self)
        # Compiled calls hold the addresses of their arrays, so a copy builds its own engine.
        engine = self._engine
        return vars(self) | {"_engine": (engine.observed, self._state())}

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes)
        if self.engine != "agents":
            observed, state = attributes["_engine"]
            self._engine = engine = fast_engine(self.scenario, runs=1, observed=observed)
            engine.start(self.seed, self.replicate)
            _take_up(engine, state, changed=False)

    def _attributes(self, content: str) -> dict[str, Any]:
        history = {"branched_from": json.dumps(self._history)} if self._history else {}
        return provenance(self.scenario, self.seed, content) | {"engine": self.engine} | history

    def _warn_in_mid_step(self) -> None:
        if self._engine.in_mid_step:
            warn(
                f"the model is in the middle of the step after time {self.now:g}, so only some "
                "of these numbers have been brought up to date."
            )

    def _checked(self, until: float) -> float:
        with within("until"):
            until = Range().number(until)
            if until > self.scenario.end:
                key = "steps" if self.scenario.time == "discrete" else "duration"
                about = (
                    f'is past the end, {self.scenario.end:g}; first branch({{"{key}": {until:g}}}).'
                )
                raise ScenarioError(f"{until:g} {about}")
            if until < self.now * (1 - 1e-12) or (self.scenario.time == "discrete" and until % 1):
                raise ScenarioError(f"{until:g} is not a step or time from {self.now:g} on.")
        return until

    def _state(self) -> dict[str, Any]:
        engine = self._engine
        place = {
            "now": float(engine.now),
            "abundances": engine.abundances,
            "integral": engine.integral,
        }
        state = place | engine.community.environment.state() | engine.state()
        return state | ({_OBSERVATIONS: engine.observations} if engine.observed.names else {})


def _take_up(engine: Engine, state: Mapping[str, Any], *, changed: bool) -> None:
    engine.place(float(state["now"]), state["abundances"], state["integral"])
    engine.community.environment.resume(state)
    engine.resume(state, changed=changed)
    if _OBSERVATIONS in state:
        engine.recall(state[_OBSERVATIONS])


def _carried_over(engine: Engine, community: Community) -> tuple[Floats, Floats]:
    """An engine's state and the integrals, in the rows of a changed community."""
    old, present = engine.community, engine.abundances
    state, integral = community.initial(), np.zeros(len(community.species))
    entered = {species.name: species for species in old.species if species.introduced <= engine.now}
    for species in community.species:
        before = entered.get(species.name)
        if before is None:
            for row, initial in zip(state[species.rows], species.initial, strict=True):
                row[:] = initial if species.introduced <= engine.now else 0
        elif before.stage_names != species.stage_names:
            about = "must keep its stages in a running model."
            raise ScenarioError(about, path=f"species.{species.name}.life_history")
        else:
            state[species.rows] = present[before.rows]
            integral[species.index] = engine.integral[before.index]
    rows = {resource.name: resource.row for resource in old.resources}
    for resource in community.resources:
        if resource.name in rows:
            state[resource.row] = present[rows[resource.name]]
    return state, integral
