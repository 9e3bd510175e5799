"""`propagule sweep`."""

import contextlib
from pathlib import Path
from typing import Annotated, Any

import typer

from propagule.cli import options
from propagule.cli.outputs import PLOTS, check_plot, save_plot
from propagule.cli.sweep_points import grid_of, points_in
from propagule.errors import ScenarioError, collecting_warnings
from propagule.reports import report
from propagule.reports.sweeps import failures
from propagule.reports.text import paragraph
from propagule.settings import parsed, split

_WHAT_TO_VARY = (
    "give either --vary PATH=START:STOP:COUNT or --points FILE.csv, or else draws: --draws FILE, "
    "or a table [draws] in the scenario."
)


def sweep(
    scenario: options.Source,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PATH=VALUES",
            help="START:STOP:COUNT, or a list: 0.1,0.2 or [0,30],[10,40]. Several make a grid.",
        ),
    ] = None,
    points: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="Instead, a table: a column a path, a row a point."),
    ] = None,
    draws: options.Draws = None,
    columns: options.Columns = None,
    measure: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="What to find: run, invasion, partition or niche-differences."
        ),
    ] = "run",
    arguments: Annotated[
        list[str] | None,
        typer.Option(
            "--option", metavar="NAME=VALUE", help="For the analysis, such as method=carroll."
        ),
    ] = None,
    engine: options.Engine = "auto",
    replicates: options.Replicates = 1,
    seed: options.Seed = None,
    settings: options.Settings = None,
    record: Annotated[
        str | None,
        typer.Option(metavar="final|total|patches", help="By default totals for a small .nc file."),
    ] = None,
    observe: options.Observe = None,
    species: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="For an analysis, measure this one; repeatable."),
    ] = None,
    precision: Annotated[
        float | None,
        typer.Option(metavar="ERROR", help="For an analysis, the standard error to reach."),
    ] = None,
    workers: options.Workers = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use the workers of this Dask scheduler.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE.nc|.csv", help="Save the result; also resume if interrupted."),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE.png|.pdf|.svg", help="Plot the result.")
    ] = None,
    with_methods: options.Methods = False,
    plugins: options.Plugins = None,
    quiet: options.Quiet = False,
) -> None:
    """Measure a scenario over a grid, a table or draws. Exits with 1 if any point fails."""
    if bool(vary) + (points is not None) + bool(draws or columns) > 1:
        raise ScenarioError(_WHAT_TO_VARY)
    from propagule import sweeps

    model = options.scenario_from(scenario, settings, plugins)
    of_draws = not vary and points is None
    varied: Any
    if vary:
        varied = grid_of(vary)
    elif points is not None:
        varied = points_in(points)
    else:
        varied = _draws(scenario, draws, columns)
        options.warn_of_overruled(settings, varied)
    check_plot(plot)
    if measure == "run" and out is None:
        record = record or "final"
    choices: dict[str, Any] = {"measure": measure, "engine": engine, "record": record}
    choices["options"] = {name: parsed(text) for name, text in map(split, arguments or ())}
    with _client(scheduler) as client:
        result = sweeps.sweep(
            model,
            varied,
            replicates=replicates,
            seed=seed,
            observe=observe,
            species=species or None,
            precision=precision,
            workers=workers,
            client=client,
            out=out,
            progress=not quiet,
            **choices,
        )

    failed = result["error"] != ""
    print(f"{scenario}: {_summary(result, 'draw' if of_draws else 'point', replicates)}\n")
    measure = result.attrs["measure"]
    counts_verdicts = of_draws and measure == "invasion" and not failed.all() and not species
    shown = _print_report(result, counts_verdicts=counts_verdicts, with_methods=with_methods)
    if out is not None:
        print(f"Saved {out}")
    if plot is not None and not failed.all():
        analysis = "outcomes" if counts_verdicts else measure
        save_plot(PLOTS.get(analysis, "sweep") if of_draws else "sweep", shown, plot)
        print(f"Saved {plot}")
    raise typer.Exit(1 if failed.any() else 0)


def _draws(scenario: str, files: list[Path] | None, columns: list[str] | None) -> Any:
    """Those that the command line gives, or else the scenario's own."""
    from propagule.sweeps.columns import draws_for

    if files or columns:
        return options.draws_from(scenario, files, columns)
    if (table := draws_for(scenario)) is None:
        raise ScenarioError(_WHAT_TO_VARY)
    return table


def _print_report(result: Any, *, counts_verdicts: bool, with_methods: bool) -> Any:
    """Print the sweep, or else the count of its verdicts, and give whichever it was."""
    from propagule import analysis

    if counts_verdicts:
        with collecting_warnings([]):  # The note that is printed says the same.
            shown = analysis.outcomes(result)
        print(report(shown), *failures(result), sep="\n")
    else:
        shown = result
        print(report(shown))
    if with_methods:
        print()
        print(paragraph(f"Methods. {analysis.methods(shown)}"))
    return shown


def _summary(result: Any, point_word: str, replicates: int) -> str:
    """Such as "11 points, 5 replicates, seed 1"."""
    count, measure = result["error"].size, result.attrs["measure"]
    if measure == "run":
        what = f"{replicates:,} replicate{'s' * (replicates > 1)}"
    else:
        what = measure.replace("_", " ")
    return f"{count:,} {point_word}{'s' * (count > 1)}, {what}, seed {result.attrs['seed']}"


def _client(scheduler: str | None) -> Any:
    if scheduler is None:
        return contextlib.nullcontext()
    from propagule.sweeps.cluster import connect

    return connect(scheduler)
