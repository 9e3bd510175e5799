"""Run a sweep."""

import json
import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import xarray as xr

from propagule.community.observed import Names, names_in
from propagule.errors import ScenarioError, warn
from propagule.files import PathLike, destination
from propagule.interrupts import interruptible
from propagule.runs import storage
from propagule.runs.engines import EngineName
from propagule.runs.progress import Progress
from propagule.runs.threads import share_out, worker_count
from propagule.scenarios import Scenario, load
from propagule.streams.keys import chosen_seed
from propagule.sweeps.batches import batches_of, measured
from propagule.sweeps.building import Build
from propagule.sweeps.checkpoints import Checkpoint
from propagule.sweeps.columns import draws_for, mapped
from propagule.sweeps.gathering import gathered
from propagule.sweeps.measures import RESERVED_NAMES, Measure, Measurement, SweepRecord
from propagule.sweeps.outcomes import Outcome
from propagule.sweeps.plans import Plan
from propagule.sweeps.points import Points, Vary
from propagule.version import __version__

_log = logging.getLogger("propagule")


@interruptible()
def sweep(
    scenario: Scenario | PathLike | Build,
    vary: Vary | None = None,
    *,
    columns: Mapping[str, Any] | None = None,
    measure: Measure = "run",
    replicates: int = 1,
    seed: int | None = None,
    engine: EngineName = "auto",
    record: SweepRecord | None = None,
    observe: Names = None,
    species: str | Sequence[str] | None = None,
    precision: float | None = None,
    options: Mapping[str, Any] | None = None,
    workers: int | None = None,
    client: Any = None,
    out: PathLike | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Measure a scenario at many points. Each equals `run`, or the analysis, with the same seed.

    Args:
        scenario: A scenario, a bundled name or a TOML file. Or your function that builds a
            scenario from one point's values: it has an argument for each, or one for a mapping.
        vary: A dict of dotted paths and their values, for the grid of all combinations; or a
            DataFrame or list of dicts, with a row for each point. Values are as for `with_values`.
            For your function, the names and values may be any, such as those of `read_draws`.
            By default they are the draws that the scenario file's `[draws]` names.
        columns: For a table whose columns are not paths, the column that sets each path, as in
            `{"species.A.fecundity": "lambda.1"}`. Instead of a name, `{"column": "log_lambda",
            "transform": "exp"}` transforms it; so do "logistic" and "negative".
        measure: "run", "invasion", "partition" or "niche_differences". Or your function of a
            point's `run` result, which returns a number, text, an array, a DataFrame or an xarray
            object, or a dict of these.
        replicates: How many independent runs at each point.
        seed: Makes it repeatable. Without it the checkpoint's is taken, or else one is drawn.
        engine: "fast", "agents" or "auto".
        record: "final" keeps no trajectories, "total" those summed over patches, and "patches"
            all. By default totals are kept if they take under 256 MB and `out` is not CSV.
            Your function is given "patches" unless this is "total".
        observe: What else the runs record, as for `run`. With "final", flows are summed over
            the time after `burn_in`, and drivers and traits are those at the end.
        species: For an analysis, the invaders to measure; by default all, which a verdict needs.
        precision: For an analysis, the standard error to reach, per step or unit time.
        options: For an analysis, its other arguments, such as `{"method": "carroll"}`.
        workers: Threads; by default one for each processor.
        client: A `dask.distributed.Client`, whose workers then measure the points.
        out: A .nc or .csv file to write. Until then finished points are kept in the file
            `out` + ".checkpoint", and the same call resumes from it.
        progress: Whether a sweep that lasts over two seconds shows how far it is.

    Returns:
        A dimension for each path of a grid, or `point` for a table. Runs add `final` and
        `time_average` by replicate and species, and what `record` keeps of `total`, `abundance` and
        the other variables of `run`. Invasion adds `growth_rate` and `standard_error` by species,
        from so many `runs` of a `run_length`; the `verdict`; and where there is one known end
        state, its name, `end_state`, and whether each species is `left` in it. The other analyses
        add their own variables. What your function returns keeps its names, or is called `value`.
        `error` is empty where a point succeeded; elsewhere it says why not, and the values are NaN.
    """
    source = scenario if callable(scenario) else load(scenario)
    points = Points(_table(scenario, vary, columns), RESERVED_NAMES if callable(source) else ())
    if client is not None and workers is not None:
        raise ScenarioError("has no use on a cluster, which has its own threads.", path="workers")
    threads = worker_count(workers, 2**16)
    path = None if out is None else destination(out, storage.SUFFIXES)
    checkpoint = None if path is None else Checkpoint(path)
    if seed is None and checkpoint is not None and checkpoint.header:
        seed = checkpoint.header["sweep"].get("seed")
    seed = chosen_seed(seed)
    asked = Measurement(
        measure,
        seed,
        replicates,
        engine,
        record,
        precision,
        species,
        options or {},
        names_in(observe),
    )
    plan = Plan(source, points, asked, to_csv=path is not None and path.suffix.lower() == ".csv")
    attributes = plan.attributes()
    outcomes = _measure_points(plan, checkpoint, client, threads, progress=progress)
    if checkpoint is not None and checkpoint.header.get("propagule_version") != __version__:
        attributes["begun_with_version"] = checkpoint.header.get("propagule_version")
    if inputs := dict(pair for outcome in outcomes for pair in outcome.inputs.items()):
        attributes["varied_input_checksums"] = json.dumps(inputs)
    result = gathered(points, outcomes, attributes)
    if path is not None and checkpoint is not None:
        storage.save_result(result, path)
        if not any(outcome.worth_retrying for outcome in outcomes):
            checkpoint.discard()
    _report(points, outcomes)
    return result


def _table(scenario: Any, vary: Vary | None, columns: Mapping[str, Any] | None) -> Vary:
    """What to vary, by path or by the names that a function takes."""
    if vary is not None:
        return vary if columns is None else mapped(vary, columns)
    if (draws := draws_for(scenario, columns=columns)) is None:
        raise ScenarioError("give the values to vary, or a scenario file with a table [draws].")
    return draws


def _measure_points(
    plan: Plan, checkpoint: Checkpoint | None, client: Any, threads: int, *, progress: bool
) -> list[Outcome]:
    """Every point's outcome, from the checkpoint if it is there."""
    count = len(plan.points)
    outcomes = {} if checkpoint is None else checkpoint.resume(plan.identity())
    if checkpoint is not None and outcomes:
        _log.warning("Resuming: %s of %s points are in %s.", len(outcomes), count, checkpoint.path)
    left = [index for index in range(count) if index not in outcomes]
    with Progress("Sweeping", shown=progress) as shown:

        def finish(index: int, outcome: Outcome) -> None:
            outcomes[index] = outcome
            if checkpoint is not None:
                checkpoint.add(index, outcome)
            shown.update(len(outcomes) / count)

        if client is not None:
            from propagule.sweeps.cluster import on_cluster

            on_cluster(plan, left, finish, client)
        elif left:
            _on_threads(plan, left, finish, threads)
    return [outcomes[index] for index in range(count)]


def _on_threads(
    plan: Plan, left: Sequence[int], finish: Callable[[int, Outcome], None], threads: int
) -> None:
    batches = batches_of(plan, left, threads)
    # The agents hold the interpreter lock, so more threads would only take more memory.
    together = 1 if plan.measurement.engine == "agents" else min(threads, len(batches))

    def task(_: None, turn: int) -> Iterator[float]:
        for finished in measured(plan, batches[turn], threads // together):
            if finished is not None:
                finish(*finished)
            yield 0.0

    share_out(task, len(batches), [None] * together, Progress("", shown=False))


def _report(points: Points, outcomes: Sequence[Outcome]) -> None:
    def sentence(which: list[int], what: str, first: str) -> str:
        count = f"{len(which):,} of {len(points):,} points"
        return f"{count} {what}. At {points.described(which[0])}: {first}"

    if failed := [index for index, outcome in enumerate(outcomes) if outcome.error]:
        _log.warning("%s", sentence(failed, "failed; see `error`", outcomes[failed[0]].error))
    if warned := [index for index, outcome in enumerate(outcomes) if outcome.warnings]:
        warn(sentence(warned, "need care; see `warning`", outcomes[warned[0]].warnings[0]))
