"""The readers that `propagule inspect` can try, and the options that each takes."""

import re
from collections.abc import Callable
from typing import Any, get_type_hints

from pydantic import TypeAdapter, ValidationError

from propagule.errors import ScenarioError, suggestion
from propagule.readers.connectivity.reading import read_connectivity
from propagule.readers.description.toml_lines import toml_value
from propagule.readers.fields.reading import read_field
from propagule.readers.series.time_series import read_series
from propagule.readers.sites.reading import read_sites

Options = dict[str, Any]

READERS: dict[str, Callable[..., object]] = {
    "matrix": read_connectivity,
    "sites": read_sites,
    "series": read_series,
    "field": read_field,
}


def options_of(reader: Callable[..., object]) -> dict[str, Any]:
    """A reader's options, and their types."""
    return {
        name: hint
        for name, hint in get_type_hints(reader).items()
        if name not in ("file", "return")
    }


def check_options(options: Options, readers: list[Callable[..., object]]) -> None:
    """Refuse an option that none of these readers would take."""
    known = [options_of(reader) for reader in readers]
    for option, value in options.items():
        types = [hints[option] for hints in known if option in hints]
        if not types:
            names = sorted({name for hints in known for name in hints})
            raise ScenarioError(f"{option} is not an option here. {suggestion(option, names, 40)}")
        if not any(_fits(value, hint) for hint in types):
            accepted = re.sub(r"\w+\.| \| None|Optional", "", str(types[0]))
            raise ScenarioError(f"{option} = {toml_value(value)} is not of the type {accepted}.")


def _fits(value: object, hint: Any) -> bool:
    try:
        TypeAdapter(hint).validate_python(value, strict=True)
    except ValidationError:
        return False
    return True
