"""Run points that differ only in numbers on one engine, side by side in its lanes.

The engine treats those numbers as it does the draws that last a replicate, so a point changes
only arrays, and gets the very results that it would have alone.
"""

from collections.abc import Generator, Mapping, Sequence
from typing import Any

import numpy as np

from propagule.arrays import Floats
from propagule.community import Community
from propagule.community.calendar import Calendar
from propagule.community.observed import Observed
from propagule.errors import ScenarioError, collecting_warnings, warn
from propagule.fast.batches import lanes_for
from propagule.runs import memory
from propagule.runs.engines import chosen_engine, fast_engine
from propagule.runs.infinite_means import infinite_means, may_have_infinite_means
from propagule.scenarios import Scenario
from propagule.sweeps.measures import labels_of, layout_of
from propagule.sweeps.outcomes import Outcome
from propagule.sweeps.plans import Plan


class SharedEngine:
    """One engine for the points of a batch, of which `scenario` is any."""

    def __init__(self, plan: Plan, paths: Sequence[str], scenario: Scenario, points: int) -> None:
        self.measurement, self.warnings = plan.measurement, list[str]()
        self._plan = plan
        self.rates = {path: expanded(path, scenario) for path in paths}
        total = points * self.measurement.replicates
        self._observed = observed = Observed.of(scenario, self.measurement.observe)
        with collecting_warnings(self.warnings):
            self.community = varying(scenario, paths, self.measurement.engine)
            lanes = lanes_for(self.community, total)
            memory.require_engines(self.community, "fast")
            self.engine = fast_engine(self.community, runs=total, lanes=lanes, observed=observed)
        self._may_diverge = may_have_infinite_means(self.community)
        self.points_at_once = max(1, lanes // self.measurement.replicates)
        self.layout = layout_of(
            self.community, self.measurement.record, self.measurement.replicates, observed
        )
        self.labels: dict[str, Any] = {}

    def run(self, changes: Sequence[Mapping[str, Any]]) -> Generator[None, None, dict[str, Floats]]:
        """The variables of these points' replicates, point after point."""
        lanes, each = self.engine.lanes, self.measurement.replicates
        count, varied = len(changes) * each, self.community.environment.varied
        layout = layout_of(self.community, self.measurement.record, count, self._observed)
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
        self,
        variables: Mapping[str, Floats],
        place: int,
        point: Mapping[str, Any],
        outcome: Outcome,
    ) -> None:
        """Put the point at this place among the variables in its outcome."""
        each = self.measurement.replicates
        own = {
            name: values[place * each : (place + 1) * each] for name, values in variables.items()
        }
        self.measurement.keep_runs(self.layout, own, outcome)
        outcome.labels = self.labels = self.labels or labels_of(self.layout, outcome)
        outcome.warnings += [text for text in self.warnings if text not in outcome.warnings]
        if self._may_diverge:
            with outcome.recording():
                for sentence in infinite_means(Community(self._plan.scenario.with_values(point))):
                    warn(sentence)


def varying(scenario: Scenario, paths: Sequence[str], engine: str) -> Community:
    """A community in which these paths' numbers can be set, or else a ScenarioError."""
    if scenario.population != "densities" or chosen_engine(scenario, engine) != "fast":
        raise ScenarioError("only densities on the fast path share an engine.")
    rates = {rate for path in paths for rate in expanded(path, scenario)}
    community = Community(scenario, rates)
    environment, fixed = community.environment, rates - community.environment.varied.keys()
    if scenario.time == "continuous" and Calendar(community).smooth:
        # The calendar is found from the numbers of the functions of time.
        timed = (*(f"{path}." for path in environment.by_path), "drivers.", "growth_rule.")
        fixed |= {rate for rate in rates if rate.startswith(timed)}
    if fixed:
        raise ScenarioError("shapes the model.", path=min(fixed))
    return community


def expanded(path: str, scenario: Scenario) -> list[str]:
    """The paths of the rates that a path of a sweep sets."""
    if not path.startswith("species.*."):
        return [path]
    return [path.replace("*", species.name, 1) for species in scenario.species]
