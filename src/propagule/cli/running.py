"""`propagule run` and `propagule check`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from propagule.cli import options
from propagule.cli.outputs import check_plot
from propagule.reports.runs import of_run


def run(
    scenario: options.Source,
    engine: options.Engine = "auto",
    replicates: options.Replicates = 1,
    seed: options.Seed = None,
    settings: options.Settings = None,
    record: Annotated[
        str | None,
        typer.Option(metavar="patches|total", help="By default patches with --out, else totals."),
    ] = None,
    observe: options.Observe = None,
    workers: options.Workers = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.nc|.csv", help="Save the result.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE.png|.pdf|.svg", help="Plot the run through time.")
    ] = None,
    plugins: options.Plugins = None,
    quiet: options.Quiet = False,
) -> None:
    """Run a scenario and print a summary."""
    from propagule import runs

    model = options.scenario_from(scenario, settings, plugins)
    check_plot(plot)
    choices: dict[str, Any] = {
        "engine": engine,
        "record": record or ("patches" if out else "total"),
    }
    result = runs.run(
        model,
        replicates=replicates,
        seed=seed,
        observe=observe,
        workers=workers,
        out=out,
        progress=not quiet,
        **choices,
    )
    about, patches = result.attrs, model.landscape.size
    length = f"{model.end:,} steps" if model.time == "discrete" else f"time {model.end:g}"
    print(
        f"{scenario}: {length}, {patches:,} patch{'es' * (patches > 1)}, {model.population}, "
        f"{replicates:,} replicate{'s' * (replicates > 1)}, "
        f"{about['engine']} engine, seed {about['seed']}\n"
    )
    print("\n".join(of_run(result, patches)))
    if plot is not None:
        _plot_through_time(result, plot, with_resources=bool(model.resources))
    for file in filter(None, (out, plot)):
        print(f"Saved {file}")


def _plot_through_time(result: Any, file: Path, *, with_resources: bool) -> None:
    """Abundance, and below it any resources and whatever was observed."""
    from propagule.runs.observations import through_time
    from propagule.viz import plot, saving

    below = [partial(plot.resources)] if with_resources else []
    below += [partial(plot.observed, variable=name) for name in through_time(result)]
    saving.save_plot(plot.abundance, result, file, below)


def check(
    scenario: options.Source,
    seed: options.Seed = None,
    settings: options.Settings = None,
    until: Annotated[
        float | None, typer.Option(metavar="TIME", help="By default, a few seconds' worth.")
    ] = None,
    observe: Annotated[
        list[str] | None, typer.Option(metavar="NAME,...", help="Also compare these flows.")
    ] = None,
    plugins: options.Plugins = None,
    quiet: options.Quiet = False,
) -> None:
    """Check the fast path against the agents."""
    from propagule import runs

    model = options.scenario_from(scenario, settings, plugins)
    outcome = runs.check(model, seed=seed, until=until, observe=observe, progress=not quiet)
    print(outcome.report)
    raise typer.Exit(0 if outcome.passed else 1)
