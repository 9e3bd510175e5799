"""The features of a map, or the nodes of a graph, as a table."""

from typing import Any

import numpy as np

from propagule.errors import ScenarioError
from propagule.readers.files import File, check_shape
from propagule.readers.numbers import TEXT
from propagule.readers.tables.table import TextTable


def records_table(file: File, records: list[dict[str, Any]], row_word: str) -> TextTable:
    """A row for each record, and a column for each key that any of them has."""
    if not records:
        raise ScenarioError(f"{file} has no {row_word}s.")
    names = tuple(dict.fromkeys(name for record in records for name in record))
    check_shape(file, (len(records), len(names)), TEXT.itemsize)
    rows = [
        ["" if (value := record.get(name)) is None else str(value).strip() for name in names]
        for record in records
    ]
    lines = np.arange(1, len(rows) + 1)
    return TextTable(str(file), np.array(rows, TEXT), lines, names, row_word=row_word)
