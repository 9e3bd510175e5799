"""Run points that differ only in numbers on one engine, side by side in its lanes.

The engine treats those numbers as it does the draws that last a replicate, so a point changes
only arrays, and gets the very results that it would have alone.
"""

import itertools
import math
import numbers
from collections import defaultdict
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from propagule.arrays import Floats
from propagule.community import Community
from propagule.community.calendar import Calendar
from propagule.errors import ScenarioError, collecting_warnings, warn
from propagule.fast.batches import is_long, lanes_for
from propagule.runs import memory
from propagule.runs.engines import chosen_engine, fast_engine
from propagule.runs.infinite_means import infinite_means, may_have_infinite_means
from propagule.scenarios import Scenario
from propagule.sweeps.measures import labels_of, layout_of
from propagule.sweeps.outcomes import Outcome
from propagule.sweeps.plans import Plan

# Enough to make setting up an engine a small part of the work.
_MOST_POINTS = 512
# Fewer points, or a point of more replicates, gain nothing from sharing an engine.
_FEWEST_POINTS, _MOST_REPLICATES = 4, 512


class Batch(NamedTuple):
    """Points by their indices, and the paths in whose numbers alone they differ."""

    indices: Sequence[int]
    paths: Sequence[str] = ()


def batches_of(plan: Plan, indices: Sequence[int], threads: int) -> list[Batch]:
    """The points in batches, which may be of one."""
    paths, groups = _variable_paths(plan, indices), defaultdict[Any, list[int]](list)
    if not paths:
        return [Batch([index]) for index in indices]
    for index in indices:
        changes = plan.points.changes(index)
        # A rate of 0 leaves a process out, and so makes another shape of model.
        varied = tuple(path for path in changes if path in paths and _is_nonzero(changes[path]))
        fixed = tuple((path, _identity(changes[path])) for path in changes if path not in varied)
        groups[varied, fixed].append(index)
    most, batches = min(_MOST_POINTS, math.ceil(len(indices) / threads)), []
    for (varied, _), group in groups.items():
        size = math.ceil(len(group) / math.ceil(len(group) / most))
        size = size if size >= _FEWEST_POINTS else 1
        batches += (Batch(group[at : at + size], varied) for at in range(0, len(group), size))
    return batches


def measured(plan: Plan, batch: Batch, threads: int) -> Iterator[tuple[int, Outcome] | None]:
    """Each point's index and outcome as it is finished, with None now and then between."""
    left: dict[int, tuple[Scenario, Outcome]] = {}
    for index in batch.indices:
        scenario, outcome = plan.prepared(index)
        if scenario is None:
            yield index, outcome
        else:
            left[index] = scenario, outcome
    if len(left) > 1:
        yield from _together(plan, batch.paths, left)
    for index, (scenario, outcome) in left.items():
        yield index, plan.measurement.take(scenario, outcome, threads)


def _together(
    plan: Plan, paths: Sequence[str], left: dict[int, tuple[Scenario, Outcome]]
) -> Iterator[tuple[int, Outcome] | None]:
    """Take from `left` the points that succeed. Alone, the others can say just what went wrong."""
    indices, runs = list(left), None
    with suppress(Exception):
        runs = _Runs(plan, paths, left[indices[0]][0], len(indices))
    for first in range(0, len(indices), runs.points_at_once) if runs else ():
        assert runs is not None
        at_once = indices[first : first + runs.points_at_once]
        try:
            variables = yield from runs.run([plan.points.changes(index) for index in at_once])
        except Exception:
            continue
        for place, index in enumerate(at_once):
            scenario, outcome = left.pop(index)
            runs.keep(variables, place, scenario, outcome)
            yield index, outcome


class _Runs:
    """One engine for the points of a batch, of which `scenario` is any."""

    def __init__(self, plan: Plan, paths: Sequence[str], scenario: Scenario, points: int) -> None:
        self.measurement, self.warnings = plan.measurement, list[str]()
        self.rates = {path: _expanded(path, scenario) for path in paths}
        total = points * self.measurement.replicates
        with collecting_warnings(self.warnings):
            self.community = _varying(scenario, paths, self.measurement.engine)
            lanes = lanes_for(self.community, total)
            memory.require_engines(self.community, "fast")
            self.engine = fast_engine(self.community, runs=total, lanes=lanes)
        self.points_at_once = max(1, lanes // self.measurement.replicates)
        self.layout = layout_of(
            self.community, self.measurement.record, self.measurement.replicates
        )
        self.labels: dict[str, Any] = {}

    def run(self, changes: Sequence[Mapping[str, Any]]) -> Generator[None, None, dict[str, Floats]]:
        """The variables of these points' replicates, point after point."""
        lanes, each = self.engine.lanes, self.measurement.replicates
        count, varied = len(changes) * each, self.community.environment.varied
        layout = layout_of(self.community, self.measurement.record, count)
        memory.require(layout.bytes, "the result", 'Use record = "final".')
        variables = layout.allocate()
        for first in range(0, count, lanes.count):
            places = range(first, min(first + lanes.count, count))
            # Lanes left over repeat the last.
            points, replicates = np.divmod(
                np.arange(first, first + lanes.count).clip(max=count - 1), each
            )
            for path, rates in self.rates.items():
                values = np.array([point[path] for point in changes], float)[points]
                for rate in rates:
                    lanes.of(varied[rate])[0] = values
            self.engine.start_batch(self.measurement.seed, replicates.tolist())
            for _ in layout.fill(self.engine, variables, places):
                yield None
        return variables

    def keep(
        self, variables: Mapping[str, Floats], place: int, scenario: Scenario, outcome: Outcome
    ) -> None:
        """Put the point at this place among the variables in its outcome."""
        each = self.measurement.replicates
        own = {
            name: values[place * each : (place + 1) * each] for name, values in variables.items()
        }
        self.measurement.keep_runs(self.layout, own, outcome)
        outcome.labels = self.labels = self.labels or labels_of(self.layout, outcome)
        outcome.warnings += [text for text in self.warnings if text not in outcome.warnings]
        if may_have_infinite_means(self.community):
            with outcome.recording():
                for sentence in infinite_means(Community(scenario)):
                    warn(sentence)


def _variable_paths(plan: Plan, indices: Sequence[int]) -> set[str]:
    """The paths whose numbers an engine can vary, if the sweep is worth that."""
    taken, paths = plan.measurement, set[str]()
    if taken.measure != "run" or taken.replicates > _MOST_REPLICATES:
        return paths
    scenario = plan.prepared(indices[len(indices) // 2])[0] or plan.scenario
    with collecting_warnings([]):
        if not is_long(Community(scenario), len(indices) * taken.replicates):
            return paths
        for path in plan.points.paths:
            others = [other for other in plan.points.paths if other != path]
            if not any(_overlap(path, other, scenario) for other in others):
                with suppress(ScenarioError):
                    _varying(scenario, [path], taken.engine)
                    paths.add(path)
    return paths


def _varying(scenario: Scenario, paths: Sequence[str], engine: str) -> Community:
    """A community in which these paths' numbers can be set, or else a ScenarioError."""
    if scenario.population != "densities" or chosen_engine(scenario, engine) != "fast":
        raise ScenarioError("only densities on the fast path share an engine.")
    rates = {rate for path in paths for rate in _expanded(path, scenario)}
    community = Community(scenario, rates)
    environment, fixed = community.environment, rates - community.environment.varied.keys()
    if scenario.time == "continuous" and Calendar.of(community).smooth:
        # The calendar is found from the numbers of the functions of time.
        timed = (*(f"{path}." for path in environment.by_path), "drivers.", "growth_rule.")
        fixed |= {rate for rate in rates if rate.startswith(timed)}
    if fixed:
        raise ScenarioError("shapes the model.", path=min(fixed))
    return community


def _expanded(path: str, scenario: Scenario) -> list[str]:
    if not path.startswith("species.*."):
        return [path]
    return [path.replace("*", species.name, 1) for species in scenario.species]


def _overlap(path: str, other: str, scenario: Scenario) -> bool:
    """Whether one may set what the other does."""
    return any(
        all(
            key == across or "*" in (key, across)
            for key, across in zip(first.split("."), second.split("."), strict=False)
        )
        for first, second in itertools.product(
            _expanded(path, scenario), _expanded(other, scenario)
        )
    )


def _is_nonzero(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and value != 0


def _identity(value: Any) -> Any:
    """The same for values that are surely the same."""
    return (type(value), value) if isinstance(value, numbers.Real | str) else id(value)
