"""A matrix in a table, and the guess at whether its first row and column are labels."""

import re

from scipy import sparse

from propagule.errors import ScenarioError, listing
from propagule.readers.connectivity.saved_matrix import SavedMatrix
from propagule.readers.labels import Labels, as_labels, is_whole
from propagule.readers.numbers import Cells, Sentinels, is_number, is_text
from propagule.readers.tables.table import TextTable

_BOTH = "header = {0} and row_labels = {0}"


def table_matrix(
    table: TextTable, *, header: bool | None, row_labels: bool | None, sentinels: Sentinels | None
) -> SavedMatrix:
    """The matrix in a table, which may have labels above it, beside it, both or neither."""
    header, row_labels = _Margins(table).hold_labels(header, row_labels)
    body = table.headed() if header else table
    first = int(row_labels)
    if first == table.cells.shape[1]:
        raise ScenarioError(
            f"{table.name} has one column, of text such as {body.cells[0, 0][:60]!r}, and no "
            'numbers. If its cells were not told apart, name the delimiter, as in delimiter = ";".'
        )
    above = body.names[first:] if header else None
    beside = as_labels(body.cells[:, 0]) if row_labels else None
    above, beside = _undo_r_names(above, beside)
    values = body.numbers(range(first, table.cells.shape[1]), sentinels)
    return SavedMatrix(table.name, sparse.csr_array(values), beside, above, body.lines)


def _undo_r_names(
    above: Labels | None, beside: Labels | None
) -> tuple[Labels | None, Labels | None]:
    """The labels as they were before R invented or altered them."""
    if above and above == tuple(f"V{number}" for number in range(1, len(above) + 1)):
        # R invents V1, V2, ... and 1, 2, ... for a matrix without names.
        if beside is None or beside == as_labels(range(1, len(beside) + 1)):
            above = beside = None
    elif above and beside:
        # read.csv() turns a header's "Reef A" and "12" into "Reef.A" and "X12".
        restored = {re.sub(r"^(?=\d)", "X", re.sub(r"[^\w.]", ".", name)): name for name in beside}
        if len(restored) == len(beside) and set(above) == set(restored):
            above = tuple(restored[name] for name in above)
    return above, beside


class _Margins:
    """A table's first row and first column: their shared `corner`, the `top` and the `side`."""

    def __init__(self, table: TextTable) -> None:
        self.name, self.cells = table.name, table.cells
        self.height, self.width = self.cells.shape
        self.corner = self.cells[0, 0]
        self.top, self.side = as_labels(self.cells[0, 1:]), as_labels(self.cells[1:, 0])
        self.mirrored = bool(self.top) and set(self.top) == set(self.side)

    def hold_labels(self, header: bool | None, row_labels: bool | None) -> tuple[bool, bool]:
        """Whether the first row and the first column do, where the user has not said."""
        if header is None and row_labels is None and self._both_are_numbered():
            return True, True
        if header is None:
            header = self._has_header(row_labels)
        if row_labels is None:
            row_labels = self._has_row_labels(header)
        return header, row_labels

    def _both_are_numbered(self) -> bool:
        """Whether both hold patches' numbers, which may be hard to tell from values."""
        if _are_names(self.top) or _are_names(self.side):
            return False
        empty_diagonal = self.height > 1 and not any(map(is_number, self.cells.diagonal().tolist()))
        if is_text(self.corner) or (self.corner == "" and not empty_diagonal):
            if self.mirrored and len(set(self.top)) == len(self.top):
                return True
            if len(self.top) > 1 and not _could_be_ids(self.top) and self.corner == "":
                raise self._doubt("row and column", self.top, _BOTH)
        if self.mirrored and self._stand_apart(self.top, self.cells[1:, 1:]):
            raise self._doubt("row and column", self.top, _BOTH)
        could_be_values = self.height > 2 if is_number(self.corner) else empty_diagonal
        if self.mirrored and _could_be_ids(self.top) and could_be_values:
            raise self._doubt("row and column", self.top, _BOTH)
        both_ids = _could_be_ids(self.top) and _could_be_ids(self.side)
        return both_ids and not is_number(self.corner) and not empty_diagonal

    def _has_header(self, row_labels: bool | None) -> bool:
        if _are_names(self.top):
            return True
        top_is_ids, side_is_names = _could_be_ids(self.top), _are_names(self.side)
        if top_is_ids and side_is_names and row_labels is not False and not is_number(self.corner):
            labels_beside_counts = is_text(self.corner) and self.width == self.height + 1
            return not labels_beside_counts
        if self.corner == "" and (side_is_names or row_labels) and self.top:
            return True
        if top_is_ids and self.mirrored and (row_labels or side_is_names):
            return True
        first_row = as_labels(self.cells[0])
        could_be_labels = _could_be_ids(first_row) or self._stand_apart(first_row, self.cells[1:])
        if self.height == self.width + 1 and could_be_labels:
            if not is_text(self.corner):
                raise self._doubt("row", first_row, "header = {}")
            return True
        return False

    def _has_row_labels(self, header: bool) -> bool:
        if _are_names(self.side or (self.corner,)):
            return True
        if header:
            square = self.height == self.width
            return self.corner == "" or self.mirrored or (square and _could_be_ids(self.side))
        first_column = as_labels(self.cells[:, 0])
        if self.width == self.height + 1 and (
            _could_be_ids(first_column) or self._stand_apart(first_column, self.cells[:, 1:])
        ):
            raise self._doubt("column", first_column, "row_labels = {}")
        return False

    @staticmethod
    def _stand_apart(margin: Labels, body: Cells) -> bool:
        """Whether these are like 1.1, 1.2 and 2.1, beside what could all be probabilities."""
        dotted = all(re.fullmatch(r"[1-9]\d*([.,]\d+)?", cell) for cell in margin)
        shares = (re.match(r"0|[.,]|1([.,]0*)?$|\D|$|.*e-", cell, re.I) for cell in body.flat)
        return dotted and len(set(margin)) == len(margin) > 1 and all(shares)

    def _doubt(self, line: str, cells: Labels, options: str) -> ScenarioError:
        return ScenarioError(
            f"{self.name}: the first {line} ({listing(cells, 5)}) may be labels or values. "
            f"Write {options.format('true')} for labels, or {options.format('false')} for values."
        )


def _are_names(cells: Labels) -> bool:
    """Whether most are words, or some are and the rest are distinct codes such as 007 or NA."""
    words = sum(map(is_text, cells))
    codes = sum(cell == "NA" or re.fullmatch(r"0\d+", cell) is not None for cell in set(cells))
    return words > len(cells) / 2 or (words > 0 and words + codes == len(set(cells)) == len(cells))


def _could_be_ids(cells: Labels) -> bool:
    plausible = all(is_whole(cell) or is_text(cell) or cell == "NA" for cell in cells)
    return bool(cells) and plausible and len(set(cells)) == len(cells)
