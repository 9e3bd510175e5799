"""`propagule invade`."""

import json
import math
import textwrap
from typing import Annotated, Any

import typer

from propagule.cli import options
from propagule.cli.tables import print_table


def invade(
    scenario: options.Source,
    partition: Annotated[
        bool, typer.Option("--partition", help="Also split each rate among mechanisms.")
    ] = False,
    species: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="An invader to measure; by default all."),
    ] = None,
    precision: Annotated[
        float | None, typer.Option(metavar="ERROR", help="The standard error to reach.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON instead of tables.")] = False,
    seed: options.Seed = None,
    settings: options.Settings = None,
    workers: options.Workers = None,
    plugins: options.Plugins = None,
    quiet: options.Quiet = False,
) -> None:
    """Measure invasion growth rates: do the species coexist, and why?"""
    from propagule import analysis
    from propagule.streams.keys import chosen_seed

    model = options.scenario_from(scenario, settings, plugins)
    choices: dict[str, Any] = {
        "seed": chosen_seed(seed),
        "species": species or None,
        "precision": precision,
        "workers": workers,
        "progress": not quiet,
    }
    rates = analysis.invasion(model, **choices)
    if not as_json:
        unit = "step" if model.time == "discrete" else "unit time"
        print(f"{scenario}: growth rates when rare, per {unit}, seed {choices['seed']}\n")
        _print_rates(rates)
    split = analysis.partition(model, **choices) if partition else None
    if as_json:
        print(json.dumps(_as_table(rates, split), indent=2, allow_nan=False))
    elif split is not None:
        _print_partition(split)


def _estimate(value: Any, error: Any) -> str:
    """To the second digit of the error, or to seven decimals."""
    value, error = float(value), float(error)
    if not math.isfinite(value):
        return f"{value:+}"
    if not math.isfinite(error):
        return f"{value:+.3g}, unsure"
    if error < 1e-7:
        return f"{value:+z.7f}" if abs(value) > 1e-12 else "0"
    places = min(max(1 - math.floor(math.log10(error)), 0), 7)
    return f"{value:+z.{places}f} ± {error:.{places}f}"


def _residents(row: Any) -> list[str]:
    return [str(name) for name in row["resident"].values[row["residents"].values]]


def _print_rates(rates: Any) -> None:
    rows = []
    for name in rates["species"].values:
        row = rates.sel(species=name)
        met = _residents(row)
        rows.append(
            [
                str(name),
                _estimate(row["growth_rate"], row["standard_error"]),
                ", ".join(met) or "none" if len(met) <= 4 else f"{len(met)} species",
                f"{float(row['burn_in']):,.10g}",
            ]
        )
    print_table(["invader", "rate ± standard error", "residents", "burn-in"], rows)
    if rates.attrs["landscapes"] > 1:
        spreads = zip(rates["species"].values, rates["landscape_spread"].values, strict=True)
        listed = ", ".join(f"{spread:.2g} for {name}" for name, spread in list(spreads)[:6])
        print()
        _say(
            "Each replicate draws its own landscape, and these rates are means over landscapes. "
            f"From one to another they have a standard deviation of {listed}."
        )
    print()
    _say(f"Verdict: {rates.attrs['verdict']}. {rates.attrs['explanation']}")
    if "note" in rates.attrs:
        _say(rates.attrs["note"])


def _print_partition(split: Any) -> None:
    # A few invaders to a table, so that many still fit a terminal.
    for first in range(0, split.sizes["species"], 3):
        some = split.isel(species=slice(first, first + 3))
        terms = (
            some[x].transpose("mechanism", ...).values for x in ("contribution", "standard_error")
        )
        rows = [
            [str(name), *map(_estimate, values, errors)]
            for name, values, errors in zip(some["mechanism"].values, *terms, strict=True)
        ]
        rows.append(["sum", *map(_estimate, some["growth_rate"], some["growth_rate_error"])])
        print()
        print_table(["mechanism", *map(str, some["species"].values)], rows)
    print()
    _say(
        "Each term is the invader's less the residents' mean. "
        f"Environment: {split.attrs['environment']}. Competition: {split.attrs['competition']}."
    )


def _say(text: str) -> None:
    print(textwrap.fill(text, 88))


def _for_json(value: Any) -> Any:
    """JSON has no infinity, so an infinite number is the text "Infinity" or "-Infinity"."""
    return value if math.isfinite(value) else json.dumps(value)


def _as_table(rates: Any, split: Any) -> dict[str, Any]:
    species: dict[str, Any] = {}
    for name in map(str, rates["species"].values):
        row = rates.sel(species=name)
        species[name] = {key: _for_json(row[key].item()) for key in row if row[key].ndim == 0}
        species[name]["residents"] = _residents(row)
        if split is not None:
            terms = split[["contribution", "standard_error"]].sel(species=name, drop=True)
            species[name]["partition"] = terms.to_dataframe().to_dict("index")
    about = dict(rates.attrs) | {"input_checksums": json.loads(rates.attrs["input_checksums"])}
    about["verdict_share"] = rates["verdict_share"].to_series().to_dict()
    if split is not None:
        about |= {key: split.attrs[key] for key in ("environment", "competition", "scaling")}
    return {"verdict": about["verdict"], "species": species} | about
