"""`propagule invade`, and `propagule methods`."""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Annotated, Any

import typer

from propagule.cli import analyses, options, partition_options
from propagule.cli.json_reports import as_json
from propagule.cli.outputs import Outputs
from propagule.errors import ScenarioError
from propagule.reports import report
from propagule.reports.text import paragraph


def invade(
    scenario: options.Source,
    partition: Annotated[
        bool, typer.Option("--partition", help="Also split each rate among mechanisms.")
    ] = False,
    environment: partition_options.Environment = None,
    average: partition_options.Average = None,
    scaling: partition_options.Scaling = None,
    space_time: partition_options.SpaceTime = False,
    by: partition_options.By = None,
    niche_differences: Annotated[
        str | None,
        typer.Option(metavar="spaak|carroll", help="Also find niche and fitness differences."),
    ] = None,
    graph: Annotated[
        bool, typer.Option("--graph", help="Also find the invasion graph and its end states.")
    ] = False,
    threshold: Annotated[
        str | None,
        typer.Option(metavar="PATH=LOW:HIGH", help="Find where the one --species can just invade."),
    ] = None,
    outcomes: Annotated[
        bool, typer.Option("--outcomes", help="Count the verdicts over the scenario's [draws].")
    ] = False,
    draws: options.Draws = None,
    columns: options.Columns = None,
    inflation: Annotated[
        bool, typer.Option("--inflation", help="Compare abundance with a constant environment's.")
    ] = False,
    extinction: Annotated[
        bool, typer.Option("--extinction", help="Find each species' chance of dying out in a run.")
    ] = False,
    variance: Annotated[
        bool, typer.Option("--variance", help="Split a run's variance between space and time.")
    ] = False,
    replicates: Annotated[
        int | None, typer.Option(metavar="N", help="How many runs for those three.")
    ] = None,
    species: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="An invader to measure; by default all."),
    ] = None,
    precision: Annotated[
        float | None, typer.Option(metavar="ERROR", help="The standard error to reach.")
    ] = None,
    with_json: Annotated[
        bool, typer.Option("--json", help="Print JSON instead of tables.")
    ] = False,
    with_methods: options.Methods = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE.nc|.csv", help="Save the analysis; several get a file each."),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE.png|.pdf|.svg", help="Plot it, likewise.")
    ] = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    workers: options.Workers = None,
    plugins: options.Plugins = None,
    quiet: options.Quiet = False,
) -> None:
    """Measure invasion growth rates: do the species coexist, and why?"""
    from propagule.streams.keys import chosen_seed

    model, seed = options.scenario_from(scenario, settings, plugins), chosen_seed(seed)
    running: dict[str, Any] = {"seed": seed, "workers": workers, "progress": not quiet}
    invading: dict[str, Any] = running | {"species": species or None, "precision": precision}

    choices = partition_options.partition_choices(environment, average, scaling, space_time, by)
    asked = analyses.of_invasions(
        model,
        invading,
        partition=choices if partition or choices else None,
        niche_differences=niche_differences,
        graph=graph,
        threshold=threshold,
    )
    asked |= analyses.of_runs(
        model, running, replicates, inflation=inflation, extinction=extinction, variance=variance
    )
    if outcomes or draws or columns:
        if asked:
            raise ScenarioError("over draws, give other analyses to `propagule sweep --measure`.")
        table = options.draws_from(scenario, draws, columns)
        options.warn_of_overruled(settings, table)
        asked = analyses.over_draws(model, table, invading)

    outputs = Outputs(list(asked) or ["invasion"], out, plot)
    work = analyses.with_rates_first(asked, model, invading)
    if with_json:
        _print_json(work, outputs, with_methods)
    else:
        unit = "step" if model.time == "discrete" else "unit time"
        what = f"growth rates when rare, per {unit}, " if "invasion" in work else ""
        print(f"{scenario}: {what}seed {seed}")
        _print_tables(work, outputs, with_methods)


def _print_tables(work: analyses.Analyses, outputs: Outputs, with_methods: bool) -> None:
    """Each analysis is shown and saved as soon as it is done."""
    results, saved = {}, list[Path]()
    for name, analyse in work.items():
        results[name] = analyse()
        print()
        print(report(results[name]))
        saved += outputs.save(name, results[name])
    if with_methods:
        for text in _methods_of(results, outputs.names).values():
            print()
            print(paragraph(f"Methods. {text}"))
    for file in saved:
        print(f"Saved {file}")


def _print_json(work: analyses.Analyses, outputs: Outputs, with_methods: bool) -> None:
    results = {}
    for name, analyse in work.items():
        results[name] = analyse()
        outputs.save(name, results[name])
    table = as_json(results)
    if with_methods:
        table["methods"] = _methods_of(results, outputs.names)
    print(json.dumps(table, indent=2, allow_nan=False))


def _methods_of(results: dict[str, Any], names: Collection[str]) -> dict[str, str]:
    from propagule import analysis

    return {name: analysis.methods(results[name]) for name in names}


def methods(
    file: Annotated[Path, typer.Argument(metavar="FILE.nc", help="A saved analysis or sweep.")],
) -> None:
    """Print a paragraph on how a saved result was made, with the papers to cite."""
    from propagule import analysis

    print(paragraph(analysis.methods(file)))
