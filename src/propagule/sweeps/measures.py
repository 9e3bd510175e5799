"""What a sweep measures at each point."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from propagule.analysis.invasion.invasibility import invasion
from propagule.analysis.invasion.verdicts import NOT_ASSESSED
from propagule.analysis.niches.differences import niche_differences
from propagule.analysis.partition.partitioning import partition
from propagule.arrays import Floats
from propagule.community import Community
from propagule.community.observed import Observed
from propagule.errors import warn
from propagule.runs import memory, run
from propagule.runs.engines import chosen_engine, make_engines
from propagule.runs.infinite_means import infinite_means
from propagule.runs.progress import Progress
from propagule.runs.replicates import fill_replicates
from propagule.runs.results import Layout
from propagule.scenarios import Scenario
from propagule.sweeps.outcomes import Array, Outcome

Measure = Literal["run", "invasion", "partition", "niche_differences"] | Callable[[xr.Dataset], Any]
SweepRecord = Literal["final", "total", "patches"]
ANALYSES: dict[str, Callable[..., xr.Dataset]] = {
    "invasion": invasion,
    "partition": partition,
    "niche_differences": niche_differences,
}
# The variable in which a point carries its analysis's attributes, until they become the sweep's.
CHOICES = "choices of the analysis"
# What results call their own variables and dimensions, which a user's column must give way to.
RESERVED_NAMES = frozenset(
    """point replicate time patch stage species resource resident mechanism error warning note
    final total abundance time_average value growth_rate growth_rate_error standard_error verdict
    left end_state run_length runs burn_in duration replicates contribution scaling reason method
    niche_difference fitness_difference intrinsic_rate no_niche_rate niche_error fitness_error
    intrinsic_rate_error no_niche_rate_error no_niche_run_length
    larvae settlers recruits deaths births catch
    germinated driver drivers""".split()  # noqa: SIM905
)
_PROVENANCE = {"content", "format_version", "propagule_version", "seed", "scenario"}
_PROVENANCE |= {"input_checksums"}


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
    options: Mapping[str, Any] = field(default_factory=dict)
    observe: tuple[str, ...] = ()

    @property
    def is_analysis(self) -> bool:
        """Whether it is of the long run, and not of replicates."""
        return isinstance(self.measure, str) and self.measure in ANALYSES

    def take(self, scenario: Scenario, outcome: Outcome, threads: int = 1) -> Outcome:
        """Measure one point's scenario into its outcome."""
        with outcome.recording():
            if self.measure == "run":
                self._run(scenario, outcome, threads)
            elif isinstance(self.measure, str):
                self._analyse(scenario, outcome, threads)
            else:
                options: dict[str, Any] = {"engine": self.engine, "record": self.record}
                options |= {"seed": self.seed, "replicates": self.replicates, "workers": threads}
                outcome.keep(
                    self.measure(run(scenario, observe=self.observe, progress=False, **options))
                )
        return outcome

    def _analyse(self, scenario: Scenario, outcome: Outcome, threads: int) -> None:
        found = ANALYSES[str(self.measure)](
            scenario,
            seed=self.seed,
            species=self.species,
            precision=self.precision,
            workers=threads,
            progress=False,
            **self.options,
        )
        about = found.attrs
        if self.measure == "invasion":
            has_all = found.sizes["species"] == len(scenario.species)
            keep_invasion(
                outcome,
                invaders=found["species"].to_numpy().tolist(),
                rates=found["growth_rate"].to_numpy(),
                errors=found["standard_error"].to_numpy(),
                run_lengths=found["burn_in"].to_numpy() + found["duration"].to_numpy(),
                runs=found["replicates"].to_numpy(),
                verdict=about["verdict"] if has_all else NOT_ASSESSED,
                left=json.loads(about["left"]),
                everyone=[species.name for species in scenario.species],
            )
            return
        choices = {key: about[key] for key in about if key not in (*_PROVENANCE, "note")}
        outcome.keep({**found, "note": about.get("note", ""), CHOICES: json.dumps(choices)})

    def _run(self, scenario: Scenario, outcome: Outcome, threads: int) -> None:
        """`run` without its Dataset and attributes, which cost as much as a short replicate."""
        observed = Observed.of(scenario, self.observe)
        name = chosen_engine(scenario, self.engine, observed)
        count = min(threads, self.replicates) if name == "fast" else 1
        memory.require_engines(community := Community(scenario), name, count)
        engines = make_engines(community, name, count, self.replicates, observed)
        layout = layout_of(community, self.record, self.replicates, observed)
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
            elif key in layout.observed.variables:
                outcome.variables[key] = (
                    ("replicate", *dimensions[2:]),
                    variables[key][:, -1].copy(),
                )


def keep_invasion(
    outcome: Outcome,
    *,
    invaders: Sequence[str],
    rates: ArrayLike,
    errors: ArrayLike,
    run_lengths: ArrayLike,
    runs: ArrayLike,
    verdict: str,
    left: Sequence[str] | None,
    everyone: Sequence[str],
) -> None:
    """Put an invasion analysis in its outcome. Who is `left` is None unless that is known."""
    outcome.labels["species"] = np.array(invaders)
    columns = {"growth_rate": rates, "standard_error": errors}
    columns |= {"run_length": run_lengths, "runs": runs}
    for name, values in columns.items():
        outcome.variables[name] = (("species",), np.array(values, float))
    named = " + ".join(name for name in everyone if name in (left or ()))
    outcome.variables["verdict"] = ((), np.array(verdict))
    outcome.variables["end_state"] = ((), np.array("" if left is None else named or "none"))
    is_left = [name in (left or ()) for name in outcome.labels["species"]]
    outcome.variables["left"] = (("species",), np.array(is_left))


def labels_of(layout: Layout, outcome: Outcome) -> dict[str, Array]:
    """The labels along the dimensions that an outcome uses."""
    used = {name for dimensions, _ in outcome.variables.values() for name in dimensions}
    coordinates = layout.coordinates().items()
    return {name: np.asarray(labels) for name, labels in coordinates if name in used}


def layout_of(
    community: Community, record: str | None, replicates: int, observed: Observed
) -> Layout:
    """What a point's runs record."""
    end = community.scenario.end
    if record == "final":
        # A record at the end of the burn-in keeps its flows out of the last one.
        once = community.scenario.burn_in if observed else 0
        return Layout(
            community, "total", range(replicates), 0, end, every=end, once=once, observed=observed
        )
    return Layout(community, record or "total", range(replicates), 0, end, observed=observed)
