"""Run replicates of a scenario."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from propagule.community import Community
from propagule.community.observed import Names, Observed
from propagule.errors import RunError, warn
from propagule.fast.engine import FastEngine
from propagule.files import PathLike, destination
from propagule.interrupts import interruptible
from propagule.parts.values import whole_number
from propagule.runs import memory, storage
from propagule.runs.engines import (
    Engine,
    EngineName,
    chosen_engine,
    fast_engine,
    lanes_of,
    make_engines,
)
from propagule.runs.infinite_means import infinite_means
from propagule.runs.progress import Progress
from propagule.runs.results import Layout, Record, provenance
from propagule.runs.threads import share_out, worker_count
from propagule.scenarios import Scenario, load
from propagule.streams.keys import chosen_seed

# A NetCDF result above this size goes to its file as it is made.
_STREAMED_BYTES = 2**28


@interruptible()
def run(
    scenario: Scenario | PathLike,
    *,
    engine: EngineName = "auto",
    replicates: int = 1,
    seed: int | None = None,
    record: Record = "patches",
    observe: Names = None,
    workers: int | None = None,
    out: PathLike | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Run a scenario from time 0 to its end.

    Args:
        scenario: A scenario, a bundled name or a TOML file.
        engine: "fast", "agents", or "auto" for the fast path unless agent classes need the agents.
        replicates: How many independent runs.
        seed: Makes the run repeatable. Without it one is drawn, and kept in `attrs["seed"]`.
        record: "patches", or "total" to keep only sums over patches.
        observe: What else to record: "larvae", "settlers", "recruits", "deaths", "catch" and
            "germinated", each summed since the record before; "drivers"; or agents' traits.
        workers: Threads for the fast path; by default one for each processor.
        out: A .nc or .csv file to write. A large result streams to it, and is read back lazily.
        progress: Whether a run that lasts over two seconds shows how far it is.

    Returns:
        `total(replicate, time, species)`, `abundance(replicate, time, patch, species)` and
        `time_average(replicate, species)`, the mean total after `burn_in`. Stages add `stage_total`
        and `stage_abundance`, and if any wakes `stage_awake`, the stages just after waking.
        Resources add `resource_total` and `resource_abundance`.

        What is observed has its own name: `larvae`, `settlers`, `recruits`, `deaths`, `catch`,
        `germinated` or `drivers`. A trait gives `NAME_mean`, `NAME_sd` and `NAME_count`. If
        `record` is "total", nothing is by patch.
    """
    scenario, seed = load(scenario), chosen_seed(seed)
    observed = Observed.of(scenario, observe)
    name = chosen_engine(scenario, engine, observed)
    replicates = whole_number(replicates, "replicates")
    threads = min(worker_count(workers, replicates), replicates if name == "fast" else 1)
    path = None if out is None else destination(out, storage.SUFFIXES)
    community = Community(scenario)
    observed = observed.with_awake(community)
    layout = Layout(community, record, range(replicates), 0, scenario.end, observed=observed)
    memory.require_engines(community, name, threads)
    streamed = _streams(layout, path)
    attributes = provenance(scenario, seed) | {"engine": name}
    for sentence in infinite_means(community):
        warn(sentence)
        attributes["note"] = f"{attributes.get('note', '')} {sentence}".strip()
    engines = make_engines(community, name, threads, replicates, observed)

    def fill(variables: Mapping[str, Any]) -> None:
        with Progress("Running", shown=progress) as shown:
            fill_replicates(layout, variables, engines, seed, shown)

    if path is not None and streamed:
        return storage.stream(layout, attributes, fill, path)
    variables = layout.allocate()
    fill(variables)
    result = layout.dataset(variables, attributes)
    if path is not None:
        storage.save_result(result, path)
    return result


def fill_replicates(
    layout: Layout,
    variables: Mapping[str, Any],
    engines: Sequence[Engine],
    seed: int,
    progress: Progress,
) -> None:
    """Run the layout's replicates into its variables, a thread to each engine."""
    count, size = len(layout.replicates), lanes_of(engines[0]).count
    batches = [range(first, min(first + size, count)) for first in range(0, count, size)]

    def alone(engine: Engine, index: int) -> Iterator[float]:
        try:
            engine.start(seed, index)
            yield from layout.fill(engine, variables, range(index, index + 1))
        except RunError as error:
            raise RunError(f"{error} (Seed {seed}, replicate {index}.)") from None
        except Exception as error:
            # A user's own function raised it, and its traceback leads there.
            error.add_note(f"Seed {seed}, replicate {index}.")
            raise

    def together(engine: Engine, batch: int) -> Iterator[float]:
        assert isinstance(engine, FastEngine)
        try:
            engine.start_batch(seed, batches[batch])
            yield from layout.fill(engine, variables, batches[batch])
        except (RunError, ArithmeticError, LookupError, ValueError):
            # Each has the same numbers alone, where the first to fail can say just how.
            single = fast_engine(engine.community.scenario, observed=engine.observed)
            for index in batches[batch]:
                yield from alone(single, index)

    share_out(together if size > 1 else alone, len(batches), engines, progress)


def _streams(layout: Layout, path: Path | None) -> bool:
    """Whether the result goes straight to its file; if it does not, it must fit in memory."""
    remedy = 'Use record = "total", a larger record_every, or a file (out=, --out) to stream to.'
    if path is None or layout.bytes <= _STREAMED_BYTES:
        memory.require(layout.bytes, "the result", remedy)
        return False
    memory.require(32 * layout.sizes["time"], "the list of times", "Give a larger record_every.")
    return path.suffix.lower() == ".nc" or layout.bytes > memory.available() / 2
