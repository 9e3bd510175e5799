"""What a sweep measures at each point."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import xarray as xr

from propagule.analysis.invasion.invasibility import invasion
from propagule.arrays import Floats
from propagule.community import Community
from propagule.errors import warn
from propagule.runs import memory, run
from propagule.runs.engines import chosen_engine, make_engines
from propagule.runs.infinite_means import infinite_means
from propagule.runs.progress import Progress
from propagule.runs.replicates import fill_replicates
from propagule.runs.results import Layout
from propagule.scenarios import Scenario
from propagule.sweeps.outcomes import Array, Outcome

Measure = Literal["run", "invasion"] | Callable[[xr.Dataset], Any]
Record = Literal["final", "total", "patches"]


@dataclass(frozen=True)
class Measurement:
    """Everything that is the same at all points."""

    measure: Measure
    seed: int
    replicates: int
    engine: str
    record: str | None
    precision: float | None
    species: str | Sequence[str] | None

    def take(self, scenario: Scenario, outcome: Outcome, threads: int = 1) -> Outcome:
        """Measure one point's scenario into its outcome."""
        with outcome.recording():
            if self.measure == "run":
                self._run(scenario, outcome, threads)
            elif self.measure == "invasion":
                found = invasion(
                    scenario,
                    seed=self.seed,
                    species=self.species,
                    precision=self.precision,
                    workers=threads,
                    progress=False,
                )
                rates = {name: found[name] for name in ("growth_rate", "standard_error")}
                outcome.keep(rates | {"verdict": found.attrs["verdict"]})
            else:
                options: dict[str, Any] = {"engine": self.engine, "record": self.record}
                options |= {"seed": self.seed, "replicates": self.replicates, "workers": threads}
                outcome.keep(self.measure(run(scenario, progress=False, **options)))
        return outcome

    def _run(self, scenario: Scenario, outcome: Outcome, threads: int) -> None:
        """`run` without its Dataset and attributes, which cost as much as a short replicate."""
        name = chosen_engine(scenario, self.engine)
        count = min(threads, self.replicates) if name == "fast" else 1
        memory.require_engines(community := Community(scenario), name, count)
        engines = make_engines(community, name, count, self.replicates)
        layout = layout_of(community, self.record, self.replicates)
        memory.require(layout.bytes, "the result", 'Use record = "final".')
        for sentence in infinite_means(community):
            warn(sentence)
        variables = layout.allocate()
        fill_replicates(layout, variables, engines, self.seed, Progress("", shown=False))
        self.keep_runs(layout, variables, outcome)
        outcome.labels = labels_of(layout, outcome)

    def keep_runs(self, layout: Layout, variables: Mapping[str, Floats], outcome: Outcome) -> None:
        """Put what `record` keeps of a point's replicates in its outcome."""
        outcome.variables["final"] = (("replicate", "species"), variables["total"][:, -1].copy())
        for key, dimensions in layout.dimensions.items():
            if self.record != "final" or "time" not in dimensions:
                outcome.variables[key] = (dimensions, variables[key])


def labels_of(layout: Layout, outcome: Outcome) -> dict[str, Array]:
    """The labels along the dimensions that an outcome uses."""
    used = {name for dimensions, _ in outcome.variables.values() for name in dimensions}
    coordinates = layout.coordinates().items()
    return {name: np.asarray(labels) for name, labels in coordinates if name in used}


def layout_of(community: Community, record: str | None, replicates: int) -> Layout:
    """What a point's runs record."""
    end = community.scenario.end
    if record == "final":
        return Layout(community, "total", range(replicates), 0, end, every=end)
    return Layout(community, record or "total", range(replicates), 0, end)
