"""One matrix as it was saved, before it is cut to a square and turned to [source, destination]."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from propagule.arrays import Integers
from propagule.errors import ScenarioError, suggestion
from propagule.readers.connectivity.totals import check_no_totals
from propagule.readers.labels import Labels, as_labels, check_distinct, join, locate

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


def chosen_square(saved: SavedMatrix, rows: Choice | None, columns: Choice | None) -> SavedMatrix:
    """The chosen rows and columns, as a square with both in the same order."""
    height, width = saved.values.shape
    beside, above = saved.row_labels, saved.column_labels
    if height == width:
        beside, above = beside or above, above or beside
    values, lines = saved.values, saved.lines
    # A bare array, or labels that the user gave, are taken as meant.
    if rows is None and columns is None and (lines is not None or saved.column_labels):
        check_no_totals(saved.name, values, beside, above, by_sums=lines is not None)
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
        unlabelled = ""
        if lines is not None and not (above if height > width else beside):
            setting = "header" if height > width else "row_labels"
            unlabelled = (
                f" If the first {option[:-1]} holds labels, write {setting} = true instead."
            )
        raise ScenarioError(
            f"{saved.name} has {height} rows for {width} columns, and a matrix must be square. "
            f'Choose {option}, counting from 1 without the labels: {option} = "1:'
            f'{min(height, width)}", or a list of numbers or labels. If this is an edge list, '
            f"set sources to the name of its column of sources.{unlabelled}"
        )
    ours, theirs = f"the rows of {saved.name}", "its columns"
    if beside and above and beside != above:
        remedy = "If these are not labels, write header = false and row_labels = false."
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
