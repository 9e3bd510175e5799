"""`propagule inspect`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from propagule.cli import options
from propagule.errors import ScenarioError, listing
from propagule.limits import MOST_STREAMED_BYTES
from propagule.settings import parsed, split

_KINDS = ("matrix", "sites", "series", "field", "tracks", "raster")


def inspect(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="A file of data, a scenario or a result."),
    ],
    kind: Annotated[
        str | None, typer.Option(metavar="|".join(_KINDS), help="If the guess is wrong.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="OPTION=VALUE", help="An option, as in sources=rows."),
    ] = None,
    plugins: options.Plugins = None,
) -> None:
    """Show how a file is understood, and the TOML that reads it."""
    from propagule.readers.files import check_unused, existing

    file = file.expanduser()
    if not file.is_dir():  # as a zarr store is
        existing(file, MOST_STREAMED_BYTES)
    if file.suffix.lower() == ".toml":
        check_unused(file, "a scenario", **{"--kind": kind})
        print(_scenario(options.scenario_from(str(file), settings, plugins), file))
    elif _is_result(file):
        check_unused(file, "a result", **{"--kind": kind, "--set": settings or None})
        print(_result(file))
    else:
        given = _options(settings or [])
        print(_data(file, given.pop("kind", kind), given))


def _data(file: Path, kind: str | None, given: dict[str, Any]) -> str:
    from propagule.cli.inspect_maps import describe_raster, describe_tracks, tracks_or_raster
    from propagule.readers.description import describe
    from propagule.readers.files import check_choice

    check_choice("kind", kind, *_KINDS)
    kind = kind or tracks_or_raster(file, given)
    if kind == "tracks":
        return describe_tracks(file, given)
    return describe_raster(file, given) if kind == "raster" else describe(file, kind, given)


def _options(settings: list[str]) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for path, text in map(split, settings):
        option, _, key = path.partition(".")
        if option == "sites" and not key and isinstance(parsed(text), str):
            key = "file"  # so that the sites' own options may come before or after
        if not key:
            given[option] = parsed(text)
        elif isinstance(table := given.setdefault(option, {}), dict):
            table[key] = parsed(text)
        else:
            raise ScenarioError(f"{option} is not a table, so it has no {key!r}.")
    return given


def _is_result(file: Path) -> bool:
    from propagule.readers.arrays.hdf_files import open_afresh
    from propagule.readers.files import file_format, reading

    if file.is_dir() or file_format(file, MOST_STREAMED_BYTES) != "hdf":
        return False
    with reading(file, "NetCDF"), open_afresh(file) as stored:
        return "propagule_version" in stored.attrs


def _result(file: Path) -> str:
    from propagule.reports.analyses import verdict_in_words
    from propagule.runs import load_result

    with load_result(file) as result:
        about = dict(result.attrs)
        if "verdict" in about:
            about["verdict"] = verdict_in_words(result)
        lines = [
            f"{file}: Propagule {about['content']}",
            f"Version: {about['propagule_version']} (format {about['format_version']})",
            *(
                f"{key.capitalize()}: {about[key]}"
                for key in ("seed", "engine", "verdict")
                if key in about
            ),
        ]
        # A saved simulation's arrays are the engine's own state, under numbered names.
        if about["content"] == "simulation":
            lines.append(f"State: {len(result.data_vars)} arrays, for pg.Simulation.restore")
        else:
            lines.append("Dimensions:")
            for name, size in result.sizes.items():
                lines.append(f"  {name}: {size} ({_ends(result[name].to_numpy().tolist())})")
            lines.append("Variables:")
            for name, variable in result.data_vars.items():
                meaning = f": {variable.long_name}" if "long_name" in variable.attrs else ""
                lines.append(f"  {name}({', '.join(map(str, variable.dims))}){meaning}")
    return "\n".join([*lines, "", "# Its scenario:", str(about.get("scenario", "")).rstrip()])


def _ends(labels: list[Any]) -> str:
    return listing(labels) if len(labels) <= 4 else f"{labels[0]!r} to {labels[-1]!r}"


def _scenario(scenario: Any, file: Path) -> str:
    from propagule.cli.inspect_maps import accounts
    from propagule.parts.part import input_checksums

    landscape = scenario.landscape
    length = f"{scenario.end:,} steps" if scenario.time == "discrete" else f"{scenario.end:g} long"
    lines = [
        f"{file}: a valid scenario",
        *filter(None, [scenario.description]),
        f"Time: {scenario.time}, {length}",
        f"Population: {scenario.population}",
        f"Species: {listing(species.name for species in scenario.species)}",
        f"Patches: {landscape.size:,} ({landscape.kind})",
    ]
    if landscape.labels:
        lines.append(f"Labels: {listing(landscape.labels, 8)}")
    lines += [f"Reads: {name}" for name in input_checksums(scenario)]
    return "\n".join([*lines, *accounts(scenario)])
