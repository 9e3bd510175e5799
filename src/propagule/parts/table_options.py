"""The options of the one table reader, for the parts that take a `file`."""

from typing import Any, Literal

from pydantic import StrictFloat, StrictInt

from propagule.errors import ScenarioError, listing
from propagule.parts.part import Part
from propagule.parts.values import Whole

# By name, or counted from 1.
Column = str | StrictInt
Cell = str | StrictInt | StrictFloat


class TableOptions(Part):
    """How a table was saved and which of its rows count, as `propagule.readers` describes."""

    where: dict[str, Cell | tuple[Cell, ...]] | None = None
    sentinels: tuple[Cell, ...] | None = None
    sheet: Column | None = None
    skip: Whole | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None

    def _options(self, *own: str) -> dict[str, Any]:
        """What was given for the reader: all but the file and the part's `own` parameters."""
        others = ("kind", "file", *own)
        return {key: value for key, value in self._given_().items() if key not in others}


def check_no_file_options(options: set[str]) -> None:
    """Refuse options that would be ignored, because the values were given directly."""
    if options:
        raise ScenarioError(f"only a file takes {listing(sorted(options))}.")
