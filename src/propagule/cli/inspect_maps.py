"""`propagule inspect` for particle tracks and rasters."""

from pathlib import Path
from typing import Any

from propagule import limits
from propagule.dispersal import Tracks
from propagule.errors import ScenarioError, collecting_warnings, within
from propagule.landscapes import Landscape, Raster, Sites
from propagule.parts.part import parts_of
from propagule.readers.description.toml_lines import toml_keys
from propagule.readers.files import NETCDF_FORMATS, RASTER_FORMATS, file_format
from propagule.readers.maps.description import raster_lines
from propagule.readers.maps.raster_files import open_raster
from propagule.readers.tracks.description import account, layout_lines
from propagule.readers.tracks.settlement_sites import settlement_sites
from propagule.readers.tracks.track_files import holds_tracks


def tracks_or_raster(file: Path, options: dict[str, Any]) -> str | None:
    """Whether a file is "tracks" or a "raster"; None for anything else."""
    if "competency" in options or file.is_dir():
        return "tracks"
    form = file_format(file, limits.MOST_STREAMED_BYTES)
    if form in RASTER_FORMATS and options.keys() <= Raster.model_fields.keys():
        with open_raster(file) as raster:  # Several bands are more likely a field's times.
            return "raster" if raster.count == 1 or "band" in options else None
    if form == "parquet" or (form in NETCDF_FORMATS and holds_tracks(file)):
        return "tracks"
    return None


def describe_raster(file: Path, options: dict[str, Any]) -> str:
    """Its cells, and which of them are habitat."""
    doubts: list[str] = []
    with collecting_warnings(doubts):
        try:
            outcome = f"Habitat: {Raster(file=file, **options).size:,} patches"
        except ScenarioError as error:
            if not error.path.startswith("habitat"):
                raise
            outcome = f"Warning: {error}"
    about = raster_lines(file, band=options.get("band"), crs=options.get("crs"))
    warnings = [f"Warning: {doubt}" for doubt in doubts]
    toml = ["", "[landscape]", *toml_keys("raster", file, options)]
    return "\n".join([str(file), *about, outcome, *warnings, *toml])


def describe_tracks(file: Path, options: dict[str, Any]) -> str:
    """Their layout and, given sites, what became of every particle."""
    lines, sites = [str(file), *layout_lines(file)], options.pop("sites", None)
    if sites is None or "competency" not in options:
        examples = {"sites": "--set sites=reefs.csv"} if sites is None else {}
        examples |= {"radius": "--set radius=5", "competency": '--set "competency=[20, 40]"'}
        lacking = " ".join(text for option, text in examples.items() if option not in options)
        return "\n".join([*lines, f"To count them, add: {lacking}"])
    with within("sites"):
        landscape = Sites(**(sites if isinstance(sites, dict) else {"file": sites}))
    lines += _account(Tracks(file=file, **options), landscape)
    return "\n".join([*lines, "", "[dispersal]", *toml_keys("tracks", file, options)])


def accounts(scenario: Any) -> list[str]:
    """Of the particles of each dispersal mode that has tracks."""
    lines = []
    for path, part in parts_of(scenario):
        if isinstance(part, Tracks):
            lines += ["", f"{path}:", *_account(part, scenario.landscape)]
    return lines


def _account(mode: Tracks, landscape: Landscape) -> list[str]:
    return account(mode.counts(landscape), settlement_sites(landscape, mode.radius))
