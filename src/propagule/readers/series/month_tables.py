"""Years down and months across, as NOAA and others print them for people to read.

Such a file may have a line of years above the table and notes below it, no name over its years, a
short last line, numbers that run into each other, and several tables one under the other.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import chain, islice, pairwise

from propagule.errors import ScenarioError
from propagule.readers.numbers import is_number, is_text
from propagule.readers.series.dates import MONTHS_AND_SEASONS
from propagule.readers.tables.csv_text import Rows
from propagule.readers.tables.delimiter import COMMENT, YEAR_AND_MONTHS
from propagule.readers.tables.rectangle import MOST_TITLE_LINES
from propagule.readers.tables.table import Tidied

Row = tuple[int, list[str]]

_YEAR = re.compile(r"[12]\d{3}", re.ASCII)
# Fixed columns leave no room for a space before -999.9.
_FUSED = re.compile(r"-?\d+(?:[.,]\d+)?(?:-(?:\d+[.,]\d+|9{3,}))+")
_SUMMARIES = ("mean", "average", "avg", "total", "sum", "min", "max", "sd", "std")


@dataclass
class _Printed:
    """One table in the file: the lines above it, its years, and those below if it is the last."""

    above: list[Row]
    years: list[Row] = field(default_factory=list)
    below: list[Row] = field(default_factory=list)

    @property
    def header(self) -> Row | None:
        return next((row for row in reversed(self.above) if _names_months(row[1])), None)


def tidied(rows: Rows, name: str, sheet: str | int | None, in_workbook: bool) -> Tidied:
    """A table of months as a plain rectangle. Any other table is left as it is."""
    top = list(islice(rows, MOST_TITLE_LINES))
    if not _begins_table_of_months(_lines_of_cells(top)):
        return Tidied(chain(top, rows))
    tables = _tables(_lines_of_cells(chain(top, rows)))
    if in_workbook and len(tables) > 1:
        raise ScenarioError(f"{name} holds {len(tables)} tables. Put each on a sheet of its own.")
    table = _chosen(tables, name, None if in_workbook else sheet)
    width, header = YEAR_AND_MONTHS, []
    if table.header is not None:
        line, names = table.header
        names = _trimmed(names)
        if names[0].casefold() in MONTHS_AND_SEASONS:
            names = ["year", *names]
        width, header = len(names), [(line, names)]
    # Where an annual mean follows the months, a short line's last number could be either.
    if width == YEAR_AND_MONTHS:
        _pad_the_end(table.years, width)
    footer = _trimmed(table.below[0][1]) if table.below else []
    is_marker = len(footer) == 1 and is_number(footer[0]) and footer[0][0] in "-9"
    markers = (footer[0].replace(",", "."),) if is_marker else ()
    return Tidied(iter(header + table.years), recognised=True, markers=markers)


def _lines_of_cells(rows: Iterable[Row]) -> list[Row]:
    """The lines that hold anything, less the one that gives the first and last year."""
    lines = [
        (line, [part for cell in cells for part in _unfused(cell.strip())])
        for line, cells in rows
        if "".join(cells).strip() and not COMMENT.match(cells[0])
    ]
    for index, ((_, cells), (_, following)) in enumerate(pairwise(lines)):
        if _holds_values(cells):
            if len(_trimmed(cells)) == 2 and cells[0] == following[0] and _YEAR.fullmatch(cells[1]):
                del lines[index]
            break
    return lines


def _unfused(cell: str) -> list[str]:
    return re.findall(r"-?[^-]+", cell) if _FUSED.fullmatch(cell) else [cell]


def _trimmed(cells: list[str]) -> list[str]:
    """Without the empty cells with which a spreadsheet pads a line."""
    return cells[: max(index for index, cell in enumerate(cells) if cell) + 1]


def _names_months(cells: list[str]) -> bool:
    return sum(cell.casefold() in MONTHS_AND_SEASONS for cell in cells) >= 12


def _holds_values(cells: list[str]) -> bool:
    """Whether a line is a year's, even a damaged one, rather than a title, a note or a summary."""
    if _YEAR.fullmatch(cells[0]):
        is_prose = sum(map(is_text, cells)) > sum(map(is_number, cells[1:]))
        return not is_prose or len(_trimmed(cells)) >= YEAR_AND_MONTHS
    is_summary = cells[0].casefold() in _SUMMARIES
    return not is_summary and sum(map(is_number, cells)) > YEAR_AND_MONTHS / 2


def _begins_table_of_months(top: list[Row]) -> bool:
    lines = [cells for _, cells in top]
    first = next((index for index, cells in enumerate(lines) if _holds_values(cells)), None)
    if first is None or not _YEAR.fullmatch(lines[first][0]):
        return False
    if any(map(_names_months, lines[:first])):
        return True
    other_header = any(len(_trimmed(cells)) in (12, 13) for cells in lines[:first][-1:])
    return len(lines[first]) == YEAR_AND_MONTHS and not other_header


def _tables(rows: list[Row]) -> list[_Printed]:
    """A new table begins where the years start over after some text. A header may just recur."""
    tables: list[_Printed] = []
    between: list[Row] = []
    for row in rows:
        if not _holds_values(row[1]):
            between.append(row)
            continue
        if not tables or (between and row[1][0] == tables[-1].years[0][1][0]):
            tables.append(_Printed(between))
        tables[-1].years.append(row)
        between = []
    tables[-1].below = between
    return tables


def _chosen(tables: list[_Printed], name: str, chosen: str | int | None) -> _Printed:
    if chosen is None and len(tables) == 1:
        return tables[0]
    if isinstance(chosen, int) and 1 <= chosen <= len(tables):
        return tables[chosen - 1]
    choices = []
    for number, table in enumerate(tables[:12], 1):
        titles = [" ".join(_trimmed(cells)) for _, cells in table.above if not _names_months(cells)]
        title = f" ({titles[-1][:60]})" if titles else ""
        choices.append(f"sheet = {number} for that from line {table.years[0][0]}{title}")
    raise ScenarioError(
        f"{name} holds {len(tables)} table{'s' * (len(tables) > 1)}. Write {', or '.join(choices)}."
    )


def _pad_the_end(years: list[Row], width: int) -> None:
    """Only the months yet to come may be left out; a gap further up could be any month."""
    for _, cells in reversed(years):
        begun = len(cells) > 1
        cells += [""] * (width - len(cells))
        if begun:
            return
