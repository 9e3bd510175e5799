"""Excel sheets to rows of cells."""

import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from propagule.errors import ScenarioError, listing, suggestion
from propagule.readers.files import check_shape, reading
from propagule.readers.labels import folded
from propagule.readers.tables.csv_text import Rows

_EXCEL_ROWS = 2**20


@contextmanager
def _workbook(path: Path, *, computed: bool = True) -> Iterator[Any]:
    import openpyxl

    # Given a stream, openpyxl does not judge the file by its suffix.
    with reading(path, "an Excel workbook"), path.open("rb") as stream:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            book = openpyxl.load_workbook(stream, read_only=True, data_only=computed)
        with closing(book):
            yield book


def sheet_names(path: Path) -> list[str]:
    """The visible sheets that hold anything."""
    with _workbook(path) as book:
        return _filled(book)


def _filled(book: Any) -> list[str]:
    def holds_cells(sheet: Any) -> bool:
        sheet.reset_dimensions()
        return any(any(row) for _, row in _cells(sheet))

    return [
        sheet.title
        for sheet in book.worksheets
        if sheet.sheet_state == "visible" and holds_cells(sheet)
    ]


def _cells(sheet: Any) -> Rows:
    width = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        if number > _EXCEL_ROWS:
            raise ValueError(f"a sheet has more than the limit of {_EXCEL_ROWS:,} rows")
        if row:
            width = max(width, len(row))
            check_shape(f"Sheet {sheet.title!r}", (number, width), 16)
            yield number, ["" if value is None else str(value) for value in row]


def split_sheet(path: Path, sheet: str | int | None) -> Rows:
    """Each row's number and cells, from a sheet chosen by name or counted from 1."""
    with _workbook(path) as book, _workbook(path, computed=False) as formulas:
        titles = {folded(title): title for title in book.sheetnames}
        if sheet is None:
            filled = _filled(formulas)
            if len(filled) > 1:
                raise ScenarioError(
                    f"{path} has the sheets {listing(filled)}. Choose one, as in "
                    f'sheet = "{filled[0]}".'
                )
            title = (filled or book.sheetnames)[0]
        elif isinstance(sheet, int) and 1 <= sheet <= len(titles):
            title = book.sheetnames[sheet - 1]
        elif (title := titles.get(folded(sheet))) is None:
            raise ScenarioError(
                f"{path} has no sheet {sheet!r}. {suggestion(sheet, titles.values())}"
            )
        # Some programs declare a wrong size, which would cut the table short or pad it hugely.
        book[title].reset_dimensions()
        formulas[title].reset_dimensions()
        for (number, cells), (_, typed) in zip(
            _cells(book[title]), _cells(formulas[title]), strict=True
        ):
            # A formula that was never computed must not pass for an empty cell.
            yield number, [cell or formula for cell, formula in zip(cells, typed, strict=True)]
