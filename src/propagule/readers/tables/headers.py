"""Whether the first row of a list of records names its columns, or is a record itself."""

import re
from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise

from propagule.errors import ScenarioError, listing
from propagule.readers.labels import as_labels, folded, is_whole, label
from propagule.readers.numbers import is_number, is_text
from propagule.readers.tables.table import TextTable, without_unit

_SAMPLED_ROWS = 200
_YEAR = re.compile(r"(1[789]|2[012])\d\d", re.ASCII)
# 1990-01, 31/1/1990, Jan 1990 and 1990 DJF, but not a column called sst_1990.
_DATE = re.compile(
    r"\d+[-/.]\w+.*|\d{4} [a-z]{3,9}"
    r"|(\d\d? )?(jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec|[djfmason]{3})[a-z]*"
    r"[-/., ]+(\d\d?,? )?\d{4}.*",
    re.IGNORECASE,
)


def has_header(table: TextTable, usual: Collection[str], asked: Iterable[object] = ()) -> bool:
    """Judge by whether the first row is like those below it.

    Args:
        table: The cells.
        usual: Names, in lower case, that a header often has.
        asked: The columns that the user's options name.
    """
    first, *rest = table.cells[:_SAMPLED_ROWS].tolist()
    if first[0] == "" and len(first) > 1:  # above R's and pandas' row names
        if all(map(is_number, first[1:])) and not any(map(is_whole, first[1:])):
            raise _doubt(table)
        return True
    columns = [[row[column] for row in rest] for column in range(len(first))]
    words = [column for column, cell in enumerate(first) if _is_word(cell)]
    if not words:
        return False
    # A word that recurs below is a value, such as a station or a flag.
    unique = [column for column in words if first[column] not in columns[column]]
    if not rest or any(without_unit(folded(first[column])) in usual for column in unique):
        return True
    numeric = [column for column, cells in enumerate(columns) if _are_values(cells)]
    above_numbers = [first[column] for column in numeric]
    if any(map(_is_word, above_numbers)):
        # Beside a time like those below, a word stands for a missing value.
        if 0 in numeric and _is_time(first[0]):
            return False
        if any(is_number(cell) and not is_whole(cell) for cell in above_numbers):
            raise _doubt(table)
        return True
    is_asked = not {folded(name) for name in asked if isinstance(name, str)}.isdisjoint(
        folded(first[column]) for column in unique
    )
    if _count_columns(above_numbers) or (is_asked and all(map(_YEAR.fullmatch, above_numbers))):
        return True
    if numeric or len(unique) < len(words):
        return False
    raise _doubt(table)


def _doubt(table: TextTable) -> ScenarioError:
    return ScenarioError(
        f"{table.name}: the first row ({listing(table.cells[0].tolist(), 5)}) may name the columns "
        "or be data. Write header = true if it names them, or header = false if it is data."
    )


def is_date(cell: str) -> bool:
    """Whether a cell looks like a date, rather than a name or a number."""
    return is_text(cell) and bool(_DATE.fullmatch(label(cell)) and re.search(r"\d{4}|/", cell))


def _is_word(cell: str) -> bool:
    return is_text(cell) and not is_date(cell)


def _is_time(cell: str) -> bool:
    return is_date(cell) or is_whole(re.sub(r"^(\d{4})[.,]", r"\1", cell))


def _are_values(cells: list[str]) -> bool:
    """Whether a column holds numbers or dates, rather than names."""
    values = sum(is_number(cell) or is_date(cell) for cell in cells)
    return values > 0 and values >= sum(map(_is_word, cells))


def _count_columns(cells: list[str]) -> bool:
    """Whether these are years, dates or 1, 2, 3, as a wide table has above its values."""
    if len(cells) < 2:
        return False
    if all(re.fullmatch(r"\d{4}(-\d\d)+", cell) for cell in cells):
        return True
    if len(cells) > 2 and all(map(_YEAR.fullmatch, cells)) and cells == sorted(set(cells)):
        return True
    return are_years(cells) or (
        len(cells) > 2 and tuple(cells) == as_labels(range(1, len(cells) + 1))
    )


def are_years(cells: Sequence[str]) -> bool:
    """Whether these are years, in order and close together, as values would hardly be."""
    if len(cells) < 2 or not all(map(_YEAR.fullmatch, cells)):
        return False
    gaps = {int(later) - int(earlier) for earlier, later in pairwise(cells)}
    return gaps <= {1, 2} or gaps in ({5}, {10})
