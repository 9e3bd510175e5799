"""One matrix as it was saved, before it is cut to a square and turned to [source, destination]."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from propagule.errors import ScenarioError, listing, suggestion
from propagule.readers.labels import Labels, as_labels, check_distinct, is_whole, join, locate
from propagule.readers.numbers import Sentinels, is_number, is_text
from propagule.readers.tables.table import Integers, Table

Choice = str | Sequence[int] | Sequence[str]


@dataclass(frozen=True, eq=False)
class SavedMatrix:
    """A sparse matrix with whatever labels its file gave it."""

    name: str
    values: Any
    row_labels: Labels | None = None
    column_labels: Labels | None = None
    lines: Integers | None = None
    year: str | None = None


def table_matrix(
    table: Table, *, header: bool | None, row_labels: bool | None, sentinels: Sentinels | None
) -> SavedMatrix:
    """The matrix in a table, which may have labels above it, beside it, both or neither."""
    header, row_labels = _margins(table, header, row_labels)
    body = table.headed() if header else table
    first = int(row_labels)
    if first == table.cells.shape[1]:
        raise ScenarioError(
            f"{table.name} has one column, of text such as {body.cells[0, 0][:60]!r}, and no "
            'numbers. If its cells were not told apart, name the delimiter, as in delimiter = ";".'
        )
    above = body.names[first:] if header else None
    beside = as_labels(body.cells[:, 0]) if row_labels else None
    if above and above == tuple(f"V{n}" for n in range(1, len(above) + 1)):
        # R invents V1, V2, ... and 1, 2, ... for a matrix without names.
        if beside is None or beside == as_labels(range(1, len(beside) + 1)):
            above = beside = None
    elif above and beside:
        # read.csv() turns a header's "Reef A" and "12" into "Reef.A" and "X12".
        restored = {re.sub(r"^(?=\d)", "X", re.sub(r"[^\w.]", ".", name)): name for name in beside}
        if len(restored) == len(beside) and set(above) == set(restored):
            above = tuple(restored[name] for name in above)
    values = body.numbers(range(first, table.cells.shape[1]), sentinels)
    return SavedMatrix(table.name, sparse.csr_array(values), beside, above, body.lines)


def _margins(table: Table, header: bool | None, row_labels: bool | None) -> tuple[bool, bool]:
    """Whether the first row, and the first column, hold labels."""
    cells = table.cells
    height, width = cells.shape
    corner, top, side = cells[0, 0], as_labels(cells[0, 1:]), as_labels(cells[1:, 0])

    def named(names: Labels) -> bool:
        return sum(map(is_text, names)) > len(names) / 2

    def ids(names: Labels) -> bool:
        plausible = all(is_whole(name) or is_text(name) for name in names)
        return bool(names) and plausible and len(set(names)) == len(names)

    def ask(line: str, names: Labels, options: str) -> ScenarioError:
        return ScenarioError(
            f"{table.name}: the first {line} ({listing(names, 5)}) may be labels or values. "
            f"Write {options.format('true')} for labels, or {options.format('false')} for values."
        )

    if header is None and row_labels is None and not named(top) and not named(side):
        both = "header = {0} and row_labels = {0}"
        mirrored = ids(top) and set(top) == set(side)
        empty_diagonal = height > 1 and not any(map(is_number, cells.diagonal().tolist()))
        if mirrored and (empty_diagonal if not is_number(corner) else height > 2):
            raise ask("row and column", top, both)
        if ids(top) and ids(side) and not is_number(corner) and not empty_diagonal:
            return True, True
    if header is None:
        header = named(top) or (
            not is_number(corner) and ids(top) and row_labels is not False and named(side)
        )
        if header and not named(top) and is_text(corner) and width == height + 1:
            header = False  # Labels beside a square of counts.
        elif not header and ids(top) and (row_labels or named(side)) and set(top) == set(side):
            header = True
        elif not header and height == width + 1 and ids(whole := as_labels(cells[0])):
            if not is_text(corner):
                raise ask("row", whole, "header = {}")
            header = True
    if row_labels is None:
        mirrored = bool(top) and set(top) == set(side)
        row_labels = named(side or (corner,)) or (header and (corner == "" or mirrored))
        row_labels = row_labels or (header and height == width and ids(side))
        if not row_labels and not header and width == height + 1 and ids(as_labels(cells[:, 0])):
            raise ask("column", as_labels(cells[:, 0]), "row_labels = {}")
    return header, row_labels


def chosen_square(saved: SavedMatrix, rows: Choice | None, columns: Choice | None) -> SavedMatrix:
    """The chosen rows and columns, as a square with both in the same order."""
    height, width = saved.values.shape
    beside, above = saved.row_labels, saved.column_labels
    if height == width:
        beside, above = beside or above, above or beside
    values, lines = saved.values, saved.lines
    if rows is not None:
        kept = _indices(rows, "rows", beside, height, saved.name)
        values, beside = values[kept], beside and tuple(beside[index] for index in kept)
        lines = None if lines is None else lines[kept]
    if columns is not None:
        kept = _indices(columns, "columns", above, width, saved.name)
        values, above = values[:, kept], above and tuple(above[index] for index in kept)
    height, width = values.shape
    if height != width or not height:
        option = "rows" if height > width else "columns"
        raise ScenarioError(
            f"{saved.name} has {height} rows for {width} columns, and a matrix must be square. "
            f'Choose {option}, counting from 1 without the labels: {option} = "1:'
            f'{min(height, width)}", or a list of numbers or labels. If this is an edge list, '
            "set sources to the name of its column of sources."
        )
    ours, theirs = f"the rows of {saved.name}", "its columns"
    if beside and above and beside != above:
        remedy = "If these are not labels, write header = false or row_labels = false."
        values = values[:, np.array(join(beside, above, ours, theirs, remedy=remedy))]
    labels = beside or above
    if labels:
        check_distinct(labels, saved.name)
    return replace(saved, values=values, row_labels=labels, column_labels=labels, lines=lines)


def _indices(choice: Choice, option: str, labels: Labels | None, count: int, name: str) -> Integers:
    items: Sequence[object] = [choice] if isinstance(choice, str | int) else choice
    if isinstance(choice, str) and (span := re.fullmatch(r"(\d{1,9}) *[-:] *(\d{1,9})", choice)):
        items = range(int(span[1]), min(int(span[2]), count + 1) + 1)
    if len(items) and all(isinstance(item, str) for item in items) and labels:
        wanted = as_labels(items)
        found = locate(wanted, labels)
        if -1 in found:
            absent = wanted[found.index(-1)]
            raise ScenarioError(f"{option}: {name} has no {absent!r}. {suggestion(absent, labels)}")
        taken = {labels[index] for index in found}
        check_distinct([label for label in labels if label in taken], name)
    else:
        found = [int(item) - 1 if isinstance(item, int | np.integer) else -1 for item in items]
    if not found or min(found) < 0 or max(found) >= count or len(set(found)) < len(found):
        raise ScenarioError(
            f"{option} = {choice!r} does not fit {name}, which has {count} {option}"
            f'{"" if labels else " without labels"}. Write a range such as "1:{count}", or list '
            "each once, counting from 1."
        )
    return np.array(found)
