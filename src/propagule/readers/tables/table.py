"""The one table reader under matrices, edge lists, sites and series.

Cells stay text until a reader asks for numbers, so that ids such as 007 survive and every
message can quote the cell and its line.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.errors import ScenarioError, suggestion
from propagule.readers.files import (
    File,
    check_choice,
    check_unused,
    existing,
    file_format,
)
from propagule.readers.formats import FORMAT_NAMES
from propagule.readers.labels import Labels, as_labels, folded, label, locate
from propagule.readers.numbers import Cells, Sentinels, decimal_mark, is_text, parse_numbers
from propagule.readers.tables.csv_text import Rows, split_text
from propagule.readers.tables.excel import split_sheet
from propagule.readers.tables.r_tables import r_cells
from propagule.readers.tables.rectangle import UNIT, gathered, square_up, title_rows, without_units
from propagule.readers.text import read_text

Column = str | int
Where = Mapping[str, str | float | Sequence[str | float]]

_ERDDAP_UNIT = re.compile(r" ?\((utc|degrees_north|degrees_east)\)$")


class Tidied(NamedTuple):
    """The rows of a file, once any layout that a reader knows has been `recognised`."""

    rows: Rows
    recognised: bool = False
    markers: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class TextTable:
    """A rectangle of text cells, with the line that each row came from.

    Its `markers` are those that the file itself states for missing values.
    """

    name: str
    cells: Cells
    lines: Integers
    names: Labels = ()
    decimal: str | None = None
    semicolons: bool = False
    row_word: str = "line"
    markers: tuple[str, ...] = ()

    def headed(self, header: bool = True) -> Self:
        """The table with columns named by its first row, or else "1", "2" and so on."""
        if not header:
            return replace(self, names=as_labels(range(1, self.cells.shape[1] + 1)))
        if len(self.cells) < 2:
            raise ScenarioError(f"{self.name} has a header but no rows below it.")
        return replace(self.take(slice(1, None)), names=as_labels(self.cells[0]))

    def take(self, rows: slice | Integers) -> Self:
        """Some of the rows."""
        return replace(self, cells=self.cells[rows], lines=self.lines[rows])

    def place(self, row: int, column: int) -> str:
        """Where a cell is, for messages."""
        title = repr(self.names[column]) if self.names and self.names[column] else column + 1
        return f"{self.name}, {self.row_word} {self.lines[row]}, column {title}"

    def find(self, *names: str) -> list[int]:
        """The columns with any of these lower-case names. ERDDAP may add a unit: "time (UTC)"."""
        own = (_ERDDAP_UNIT.sub("", folded(name)) for name in self.names)
        return [index for index, name in enumerate(own) if name in names]

    def column(self, name: Column, option: str) -> int:
        """The index of the column that an option names, or counts from 1."""
        if isinstance(name, int) and 1 <= name <= len(self.names):
            return name - 1
        exact = [index for index, other in enumerate(self.names) if other == label(name)]
        own = [folded(other) for other in self.names]
        found = (
            exact
            or [index for index, other in enumerate(own) if other == folded(name)]
            or [index for index, other in enumerate(own) if without_unit(other) == folded(name)]
        )
        if not found:
            raise ScenarioError(
                f"{option}: {self.name} has no column {name!r}. {suggestion(name, self.names)}"
            )
        if len(found) > 1:
            raise ScenarioError(
                f"{option}: {self.name} has {len(found)} columns called {name!r}. Rename one, "
                f"or count from 1, as in {option} = {found[0] + 1}."
            )
        return found[0]

    def numbers(self, columns: Sequence[int], sentinels: Sentinels | None = None) -> Floats:
        """Some columns as a rows × columns array, with NaN where a value is missing."""
        cells = self.cells[:, columns[0], None] if len(columns) == 1 else self.cells[:, columns]
        if sentinels is None or len(sentinels):
            sentinels = [*(sentinels or ()), *self.markers]
        decimal = self.decimal
        # With semicolons, the other columns can settle what 1,234 or 1.234 means in these.
        if decimal is None and self.semicolons and decimal_mark(cells[:1000]) is None:
            decimal = decimal_mark(self.cells[:1000])
        return parse_numbers(
            cells,
            lambda index: self.place(index // len(columns), columns[index % len(columns)]),
            decimal=decimal,
            sentinels=sentinels,
            semicolons=self.semicolons,
        )

    def categories(self, column: int) -> tuple[Integers, Labels]:
        """A column's distinct labels in order of appearance, and each row's index into them."""
        spellings: dict[str, int] = {}
        cells = self.cells[:, column]
        codes = np.fromiter(
            (spellings.setdefault(cell, len(spellings)) for cell in cells), np.int64
        )
        distinct: dict[str, int] = {}
        merged = [distinct.setdefault(label(cell), len(distinct)) for cell in spellings]
        return np.array(merged, np.int64)[codes], tuple(distinct)

    def telling_apart(self, first: int, second: int, values: Sequence[int]) -> int | None:
        """A column that may say which group each of two rows is in; one of names if any is."""
        differing = [
            column
            for column in np.flatnonzero(self.cells[first] != self.cells[second]).tolist()
            if column not in values
            and (is_text(self.cells[first, column]) or self.repeats_itself(column))
        ]
        return min(differing, key=lambda each: not is_text(self.cells[first, each]), default=None)

    def where_option(self, row: int, column: int) -> str:
        """The `where` that keeps the rows which have this cell, for messages."""
        return f'where = {{ "{self.names[column]}" = "{self.cells[row, column]}" }}'

    def repeats_itself(self, column: int) -> bool:
        """Whether a column's cells come twice or more on average, as those of groups do."""
        return len(set(self.cells[:, column])) <= (len(self.cells) + 1) / 2

    def where(self, conditions: Where | None) -> Self:
        """The rows in which each named column has the given value, or one of those listed."""
        table = self
        for name, value in (conditions or {}).items():
            codes, present = table.categories(table.column(name, "where"))
            wanted = as_labels([value] if isinstance(value, str | int | float) else value) or ("",)
            found = locate(wanted, present)
            if -1 in found:
                absent = wanted[found.index(-1)]
                raise ScenarioError(
                    f"where: no row of {self.name} has {name} = {absent!r}. "
                    f"{suggestion(absent, present, 30)}"
                )
            table = table.take(np.flatnonzero(np.isin(codes, found)))
        return table


def without_unit(name: str) -> str:
    """A column's name without a unit in brackets, as in "time (UTC)"."""
    return UNIT.sub("", name)


def read_table(
    file: File,
    *,
    sheet: str | int | None = None,
    skip: int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    tidy: Callable[[Rows, str, str | int | None, bool], Tidied] = lambda rows, *_: Tidied(rows),
) -> TextTable:
    """Delimited text or an Excel sheet, without its title, comments, units and empty margins.

    ``tidy`` is given the rows, the file's name, the sheet, and whether the file is a workbook.
    """
    check_choice("decimal", decimal, ".", ",")
    if skip is not None and skip < 0:
        raise ScenarioError(f"skip = {skip} must be a number of lines, 0 or more.")
    name, kind, quoted = str(file), file_format(file), False
    if kind == "xlsx":
        check_unused(name, "an Excel workbook", delimiter=delimiter, encoding=encoding)
        rows = (row for row in split_sheet(existing(file), sheet) if row[0] > (skip or 0))
        name += "" if sheet is None else f", sheet {sheet!r}"
        tidied = tidy(rows, name, sheet, True)
    elif kind == "text":
        text = _with_lines_blanked(read_text(file, encoding=encoding), skip or 0)
        quoted = len(re.findall(r'^ *"', text[:100_000], re.MULTILINE)) > 1
        split, delimiter = split_text(text, name, delimiter=delimiter, decimal=decimal)
        del text
        tidied = tidy(split, name, sheet, False)
        if not tidied.recognised:
            check_unused(name, "text", sheet=sheet)
    elif kind == "r":
        check_unused(name, "R data", skip=skip, delimiter=delimiter, encoding=encoding)
        cells = r_cells(file, sheet)
        return TextTable(name, cells, np.arange(len(cells)), decimal=decimal or ".", row_word="row")
    else:
        raise ScenarioError(
            f"{name} is {FORMAT_NAMES[kind]}, not a table. Save it as delimited text or .xlsx."
        )

    cells, lines, sizes = gathered(without_units(tidied.rows), name)
    untitled = skip is not None or tidied.recognised
    first = 0 if untitled else title_rows(cells, sizes, spaced=delimiter == " ")
    cells, lines, sizes = cells[first:], lines[first:], sizes[first:]
    filled = np.flatnonzero((cells != "").any(axis=0))
    cells = cells[:, : filled[-1] + 1]
    if delimiter is not None:
        square_up(cells, lines, sizes, name, r_style=quoted or delimiter in "\t;")
    return TextTable(
        name,
        cells[:, filled[0] :],
        lines,
        decimal=decimal,
        semicolons=delimiter == ";",
        row_word="row" if kind == "xlsx" else "line",
        markers=tidied.markers,
    )


def _with_lines_blanked(text: str, count: int) -> str:
    """The first lines are emptied, not removed, so that the rest keep their numbers."""
    if not count:
        return text
    *skipped, rest = (text + "\n").split("\n", min(count, len(text) + 1))
    return "\n" * len(skipped) + rest
