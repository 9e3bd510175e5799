"""Edge lists: one row for each pair of patches that exchange propagules."""

import re

import numpy as np
from scipy import sparse

from propagule.arrays import Floats, Integers
from propagule.errors import ScenarioError, listing
from propagule.readers.connectivity.connectivity import check_stack
from propagule.readers.connectivity.saved_matrix import SavedMatrix
from propagule.readers.labels import Labels, folded, in_order, is_total
from propagule.readers.numbers import Sentinels
from propagule.readers.tables.table import Column, TextTable, Where

SOURCE = re.compile(r"(from|source|src|origin|release|start)([ _.]?(id|site|patch|reef))?|id1|i")
DESTINATION = re.compile(
    r"(to|dest|destination|dst|target|sink|settle|settlement|end)([ _.]?(id|site|patch|reef))?"
    r"|id2|j"
)
YEAR = ("year", "yr", "time", "date")
_GROUPS = (*YEAR, "species", "month", "season", "replicate", "scenario")
# Totals come to as much as all the rest, but for rounding.
_MOST_OF = 0.99


def edge_list_matrices(
    table: TextTable,
    *,
    sources: Column,
    destinations: Column | None,
    weights: Column | None,
    time: Column | None,
    where: Where | None,
    sentinels: Sentinels | None,
    missing: str | None,
) -> list[SavedMatrix]:
    """One [source, destination] matrix for each year of an edge list, over the patches it names."""
    table = table.where(where)
    source, destination, weight, year = _columns(table, sources, destinations, weights, time, where)
    # With sentinels = [], the user says that patches called NA or Total are real.
    vouched = sentinels is not None and not len(sentinels)
    (starts, ends), labels = _coded(table, source, destination, vouched=vouched)
    (periods,), years = _coded(table, year) if year is not None else ([np.zeros_like(starts)], ())
    check_stack(table.name, len(years), len(labels))

    values = table.numbers([weight], sentinels)[:, 0]
    if missing == "zero":
        values[np.isnan(values)] = 0
    if (bad := np.flatnonzero(~(np.isfinite(values) & (values >= 0)))).size:
        raise refusal(table.place(bad[0], weight), values[bad[0]], len(bad))

    if not vouched:
        _check_no_totals(table, labels, starts, ends, values)

    order = np.argsort(periods, kind="stable")
    saved_years = []
    for index, rows in enumerate(np.split(order, np.cumsum(np.bincount(periods))[:-1])):
        shape = len(labels), len(labels)
        matrix = sparse.csr_array((values[rows], (starts[rows], ends[rows])), shape=shape)
        if matrix.nnz < len(rows):
            pairs = starts[rows] * len(labels) + ends[rows]
            distinct, counts = np.unique(pairs, return_counts=True)
            first, second = rows[pairs == distinct[counts > 1][0]][:2]
            raise ScenarioError(
                f"{table.name}, {table.row_word}s {table.lines[first]} and {table.lines[second]}: "
                f"{labels[starts[first]]!r} → {labels[ends[first]]!r} is listed twice. "
                + _for_repeats(table, first, second, [source, destination, weight])
            )
        saved_years.append(
            SavedMatrix(table.name, matrix, labels, labels, year=years[index] if years else None)
        )
    return saved_years


def _check_no_totals(
    table: TextTable, labels: Labels, starts: Integers, ends: Integers, values: Floats
) -> None:
    for index, label in enumerate(labels):
        if not is_total(label):
            continue
        sums = (starts == index) | (ends == index)
        if values[sums].sum() >= _MOST_OF * values[~sums].sum():
            raise ScenarioError(
                f"{table.name}, {table.row_word} {table.lines[sums][0]}: {label!r} seems "
                "to hold totals. Remove its rows or, if it is a patch, write sentinels = []."
            )


def _for_repeats(table: TextTable, first: int, second: int, used: list[int]) -> str:
    """What to do about two rows for one pair."""
    if (column := table.telling_apart(first, second, used)) is None:
        return "Keep one row for each pair, or name a column of years with time."
    choice = table.where_option(first, column)
    return f'Choose rows, as in {choice}, or stack them with time = "{table.names[column]}".'


def refusal(place: str, value: float, count: int) -> ScenarioError:
    """The error for a connection that is missing, negative or infinite."""
    if np.isnan(value):
        return ScenarioError(
            f"{place}: the value is missing or NaN ({count} unusable in all). If that means no "
            'connection, write missing = "zero".'
        )
    return ScenarioError(
        f"{place}: {value:g} is not a connection, which is finite and at least 0 ({count} unusable "
        f'in all). If it marks none, write sentinels = [{value:.15g}] and missing = "zero".'
    )


def _columns(
    table: TextTable,
    sources: Column,
    destinations: Column | None,
    weights: Column | None,
    time: Column | None,
    where: Where | None,
) -> tuple[int, int, int, int | None]:
    """The columns of sources, destinations, weights and years."""
    try:
        source = table.column(sources, "sources")
    except ScenarioError as error:
        raise ScenarioError(
            f'{error} For a square matrix, write sources = "rows" or sources = "columns".'
        ) from None
    year = None if time is None else table.column(time, "time")
    destination = None if destinations is None else table.column(destinations, "destinations")
    weight = None if weights is None else table.column(weights, "weights")
    used = {source, destination, weight, year, *(table.column(key, "where") for key in where or {})}
    for index in set(table.find(*_GROUPS)) - used:
        if len(groups := table.categories(index)[1]) > 1:
            name = table.names[index]
            raise ScenarioError(
                f"{table.name} has several values of {name!r}: {listing(groups, 6)}. Choose one "
                f'with where = {{ "{name}" = "{groups[0]}" }}, or stack them with time = "{name}".'
            )
        used.add(index)
    free = [index for index, name in enumerate(table.names) if name and index not in used]

    def only(candidates: list[int], option: str) -> int:
        if len(candidates) != 1:
            example = (candidates or free or [source])[0]
            raise ScenarioError(
                f"{table.name}: name the column of {option}, as in {option} = "
                f'"{table.names[example]}". Its columns are '
                f"{listing(table.names)}."
            )
        return candidates[0]

    if destination is None:
        ends = [
            index
            for index in free
            if any(end.fullmatch(folded(table.names[index])) for end in (SOURCE, DESTINATION))
        ]
        # The rows may have been chosen by their destinations.
        chosen_by = [
            index
            for index in (table.column(key, "where") for key in where or {})
            if index != source and DESTINATION.fullmatch(folded(table.names[index]))
        ]
        unnamed = free if weight is not None else []
        destination = only(ends or unnamed or chosen_by, "destinations")
        free = [index for index in free if index != destination]
    if weight is None:
        weight = only(free, "weights")
    if len({source, destination, weight, year}) < 4:
        raise ScenarioError(
            f"{table.name}: sources, destinations, weights and time must be different columns."
        )
    return source, destination, weight, year


def _coded(table: TextTable, *columns: int, vouched: bool = False) -> tuple[list[Integers], Labels]:
    """The sorted labels that some columns share, and each column as indices into them."""
    found = [table.categories(column) for column in columns]
    blanks = {""} if vouched else {"", "NA", "NaN", "nan", "#N/A"}
    for column, (codes, names) in zip(columns, found, strict=True):
        if blank_labels := blanks.intersection(names):
            blank = min(blank_labels)
            row = int(np.argmax(codes == names.index(blank)))
            about = f"the label is missing ({blank!r})."
            if blank == "NA" and len(columns) > 1:
                about += " If that is a patch's name, write sentinels = []."
            raise ScenarioError(f"{table.place(row, column)}: {about}")
    labels = in_order({name for _, names in found for name in names})
    index = {name: position for position, name in enumerate(labels)}
    return [np.array([index[name] for name in names])[codes] for codes, names in found], labels
