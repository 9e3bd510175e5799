"""Scenarios from TOML files, from bundled names, and from the results that they produced."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from propagule.errors import ScenarioError, listing, suggestion
from propagule.files import PathLike
from propagule.parts.part import input_checksums
from propagule.parts.values import relative_to
from propagule.readers.arrays.hdf_files import open_afresh
from propagule.readers.arrays.hdf_heaps import check_heaps
from propagule.readers.files import reading
from propagule.readers.relocation import relocated
from propagule.readers.text import parse_toml, read_toml
from propagule.scenarios.scenario import FORMAT_VERSION, Scenario

_BUNDLED = Path(__file__).with_name("bundled")
# The table of a scenario file that only sweeps read: its draws of uncertain parameters.
DRAWS = "draws"


def bundled() -> dict[str, Path]:
    """The bundled scenarios' files, by name."""
    return dict(sorted((file.stem, file) for file in _BUNDLED.glob("*.toml")))


def load(source: PathLike | Scenario | Any) -> Scenario:
    """The scenario in a TOML file, of a bundled name, or behind a result (Dataset or .nc).

    Args:
        source: The file, name or result. A `Scenario` is returned as it is.
    """
    if isinstance(source, Scenario):
        return source
    if hasattr(source, "attrs"):
        opened_from = getattr(source, "encoding", {}).get("source")
        folder = Path(opened_from).parent if isinstance(opened_from, str) else Path()
        return from_attributes(source.attrs, "the result", folder)
    path = locate(source)
    if path.suffix.lower() == ".nc":
        return from_attributes(_stored_attributes(path), str(path), path.parent)
    return from_table(read_toml(path), str(source), path.parent)


def _stored_attributes(path: Path) -> dict[str, Any]:
    try:
        check_heaps(path)
        with open_afresh(path) as stored:
            return dict(stored.attrs)
    except Exception as error:  # HDF5 reports damage by errors of every type.
        about = "is not a result that Propagule wrote, or it is damaged."
        raise ScenarioError(f"{path} {about}") from error


def locate(source: PathLike) -> Path:
    """The file that a path or a bundled name stands for."""
    try:
        path = Path(source).expanduser()
    except TypeError:
        raise ScenarioError(f"{source!r} is not a scenario, a bundled name or a path.") from None
    if path.is_file():
        return path
    names = bundled()
    if str(source) in names:
        return names[str(source)]
    beside = [str(file) for file in path.parent.glob("*.toml")]
    hint = suggestion(source, [*names, *beside], 30)
    raise ScenarioError(f"there is no file or bundled scenario {str(source)!r}. {hint}")


def from_table(
    table: dict[str, Any], name: str, folder: Path, moves: Mapping[str, Path] | None = None
) -> Scenario:
    """A scenario from parsed TOML, whose file names are relative to `folder`."""
    table.pop(DRAWS, None)
    version = table.pop("format_version", FORMAT_VERSION)
    try:
        if version != FORMAT_VERSION:
            about = (
                f"this release reads version {FORMAT_VERSION}, not {version!r}; upgrade Propagule."
            )
            raise ScenarioError(about, path="format_version")
        with relative_to(folder, moves):
            return Scenario._parse_(table)
    except ScenarioError as error:
        raise ScenarioError(f"{name}: {error}") from None


def from_attributes(attributes: Any, name: str, folder: Path) -> Scenario:
    """The scenario that a result in `folder` records, provided its input files are unchanged."""
    if not isinstance(attributes.get("scenario"), str):
        raise ScenarioError(f"{name} records no scenario.")
    with reading(name, "a result that lists its input files"):
        then = json.loads(attributes.get("input_checksums", "{}"))
        moves = relocated(then, folder.resolve())
    if missing := [file for file in then if file not in moves]:
        raise ScenarioError(
            f"{name} was made from {listing(missing)}, which is neither there nor in "
            f"{folder.resolve()}. Put it beside the result to run that again."
        )
    scenario = from_table(parse_toml(attributes["scenario"], name), name, Path(), moves)
    now = input_checksums(scenario)
    places = {file: path.resolve().as_posix() for file, path in moves.items()}
    if changed := [place for file, place in places.items() if now.get(place) != then[file]]:
        raise ScenarioError(
            f"{name} was made from other contents of {listing(changed)}. "
            "Put the earlier contents back, or beside it, to run it again."
        )
    if then and (added := sorted(now.keys() - places.values())):  # by a pattern of names
        raise ScenarioError(f"{name} was made without {listing(added)}, which would now be read.")
    return scenario
