"""Whether a table is a matrix, sites, a series or a field."""

import re

from propagule.errors import ScenarioError
from propagule.readers.connectivity.edge_lists import DESTINATION, SOURCE
from propagule.readers.description.options import READERS, Options, options_of
from propagule.readers.fields.description import (
    has_patches_across,
    is_field_table,
)
from propagule.readers.labels import as_labels, folded
from propagule.readers.numbers import is_number, is_text
from propagule.readers.series.long_or_wide import month_columns, with_header
from propagule.readers.series.row_times import TIME, time_columns
from propagule.readers.sites.columns import AXES, ID, NAME
from propagule.readers.tables.headers import is_date
from propagule.readers.tables.table import TextTable


def edge_columns(table: TextTable) -> list[str]:
    """The columns whose names suggest the two ends of an edge."""
    names = as_labels(table.cells[0])
    return [
        name
        for name in names
        if SOURCE.fullmatch(folded(name)) or DESTINATION.fullmatch(folded(name))
    ]


def guessed_kind(table: TextTable, options: Options) -> str:
    """From the options if only one reader takes them, and else from the surest signs first."""
    fitting = [kind for kind, read in READERS.items() if options.keys() <= options_of(read).keys()]
    if "series" in fitting:  # A field takes all that a series does.
        fitting.remove("field")
    if len(fitting) == 1 and fitting != ["series"]:
        return fitting[0]
    height, width = table.cells.shape
    try:
        headed = with_header(table, None if height > 1 else False)
    except ScenarioError:  # nothing but names
        return "sites"
    top, side = as_labels(table.cells[0, 1:]), as_labels(table.cells[1:, 0])
    if fitting == ["series"]:
        return "field" if is_field_table(headed.where(options.get("where"))) else "series"
    if len(edge_columns(table)) > 1 or (top and set(top) == set(side)):
        return "matrix"
    if "where" not in options and is_field_table(headed):
        return "field"
    longitudes = [headed.categories(column)[1] for column in headed.find(*AXES["lon"])]
    if headed.find(*TIME) and not headed.find(*ID, *NAME) and list(map(len, longitudes)) == [1]:
        return "series"
    if headed.find(*(name for names in AXES.values() for name in names)):
        return "sites"
    if width == 1 and not any(map(is_number, side)):
        return "sites"
    if headed.find(*TIME) or width == 1 or (abs(height - width) > 1 and month_columns(headed)):
        return "series"
    if headed.find(*ID, *NAME):
        return "sites"
    clock = time_columns(headed, None) or []
    if len(clock) > 1 or (width == 2 and is_date(table.cells[-1, 0])):
        return "series"
    if _may_be_positions(table) and not clock:
        return "sites"
    if width == 2 and height > 3:
        return "sites" if all(map(is_text, side)) and not side[0][:1].isdigit() else "series"
    return "matrix"


def column_if_field(table: TextTable, options: Options) -> str | None:
    """The last column's name, if what has no one series to read may well be a field."""
    headed = with_header(table, options.get("header", None if len(table.cells) > 1 else False))
    is_field = not options.keys() & {"column", "where"} and has_patches_across(headed)
    return headed.names[-1] if is_field else None


def _may_be_positions(table: TextTable) -> bool:
    """Whether a table without a header begins each row with degrees, perhaps after a name."""
    first = int(is_text(table.cells[0, 0]))
    pairs = table.cells[:, first : first + 2]
    degrees = (re.fullmatch(r"-?[1-9]\d{0,2}[.,]\d+", cell) for cell in pairs.flat)
    return pairs.shape[1] == 2 and len(set(table.cells.shape)) > 1 and all(degrees)
