"""Which column labels the sites of a table, and which sites are kept."""

import json
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from propagule.errors import ScenarioError, listing
from propagule.readers.labels import Labels, as_labels, check_distinct, is_total, join
from propagule.readers.numbers import is_number, is_text
from propagule.readers.sites.columns import ID, NAME
from propagule.readers.tables.table import Column, TextTable

# A total may be the sum of numbers that were rounded afterwards.
_ROUNDED = 0.95


def kept_sites(table: TextTable, key: int, select: Sequence[str | int] | None) -> TextTable:
    """The rows that `select` names, or else all. Column `key` must tell them apart."""
    labels = as_labels(table.cells[:, key])
    if select is None:
        _check_no_totals(table, key, labels)
    elif isinstance(select, str) or not len(select):
        raise ScenarioError(f'select = {select!r} must list labels, as in ["{labels[0]}"].')
    _check_key(table, key, labels)
    if select is None:
        return table
    rows = join(as_labels(select), labels, "select", table.name, complete=False)
    return table.take(np.array(rows))


def _check_no_totals(table: TextTable, key: int, labels: Labels) -> None:
    if len(labels) > 2 and is_total(labels[-1]) and _may_be_totals(table, key):
        remedy = f", or write select = {json.dumps(labels[:-1], ensure_ascii=False)}"
        raise ScenarioError(
            f"{table.place(-1, key)}: {labels[-1]!r} seems to be a row of totals. Remove it"
            f"{remedy * (len(remedy) < 200)}. If it is a site, list it in select with the rest."
        )


def _may_be_totals(table: TextTable, key: int) -> bool:
    """Whether the last row has a gap, or a number that is as large as the sum of those above."""
    columns = [column for column in range(len(table.names)) if column != key]
    if not columns or any(table.cells[-1, each] == "" != table.cells[0, each] for each in columns):
        return True
    numeric = [column for column in columns if all(map(is_number, table.cells[:, column]))]
    if not numeric:
        return False
    values = table.numbers(numeric)
    sums = abs(values[:-1].sum(axis=0))
    return bool(((abs(values[-1]) >= _ROUNDED * sums) & (sums > 0)).any())


def possible_keys(table: TextTable) -> list[str]:
    """The names of the columns that could label the sites, the likeliest first."""
    likely = [column for name in (*ID, *NAME) for column in table.find(name)]
    return [
        table.names[column]
        for column in dict.fromkeys([*likely, *range(len(table.names))])
        if table.names[column]
        and len({*as_labels(table.cells[:, column])} - {""}) == len(table.cells)
        and not any("." in cell and is_number(cell) for cell in as_labels(table.cells[:9, column]))
    ]


def could_label(table: TextTable, asked: Sequence[Column | None]) -> bool:
    """Whether any column holds names or distinct whole numbers, and is not otherwise used."""
    used = {given - 1 for given in asked if isinstance(given, int)}
    keys = {table.names.index(name) for name in possible_keys(table)}
    return bool(keys - used) or any(map(is_text, table.cells[0]))


def numbered(table: TextTable, asked: Sequence[Column | None]) -> TextTable:
    """A table of nothing but measurements, with a last column that counts its sites from 1."""
    if table.names[0] == "1" and len(table.names) > 1 and not any(asked):
        raise ScenarioError(
            f"{table.name} has no header. Count its columns of coordinates from 1, as in lon = 1 "
            "and lat = 2, or lat = 1 and lon = 2, or x = 1 and y = 2."
        )
    for given in filter(None, asked):  # before there is a further column to mistake for it
        table.column(given, "sites")
    numbers = np.arange(1, len(table.cells) + 1).astype(table.cells.dtype)
    return replace(table, cells=np.column_stack([table.cells, numbers]), names=(*table.names, "id"))


def id_column(table: TextTable) -> int:
    """The column of labels, where the user has named none."""
    # R and pandas put row names in a first column that has no name.
    found = table.find(*ID) or table.find(*NAME) or ([0] if table.names[0] == "" else [])
    if len(found) == 1:
        return found[0]
    if not (distinct := possible_keys(table)):
        raise ScenarioError(f"{table.name} needs a column with a distinct label for each site.")
    raise ScenarioError(
        f'{table.name}: name the column that labels the sites, as in id = "{distinct[0]}". '
        f"These have distinct values: {listing(distinct)}."
    )


def _check_key(table: TextTable, column: int, labels: Labels) -> None:
    if "" in labels:
        raise ScenarioError(f"{table.place(labels.index(''), column)}: the site has no label.")
    if len(set(labels)) < len(labels):
        others = possible_keys(table)
        remedy = f"Set id to a column of distinct values: {listing(others)}." if others else ""
        check_distinct(labels, f"Column {table.names[column]!r} of {table.name}", remedy)
