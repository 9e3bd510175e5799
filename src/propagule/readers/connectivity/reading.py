"""Connectivity from a file or from memory, checked and turned to [source, destination]."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from scipy import sparse

from propagule.errors import ScenarioError
from propagule.readers.arrays.opening import open_arrays
from propagule.readers.arrays.variables import axis_labels, pick
from propagule.readers.connectivity.connectivity import Connectivity, check_stack, moved
from propagule.readers.connectivity.edge_lists import edge_list_matrices, refusal
from propagule.readers.connectivity.probabilities import Released, as_probabilities
from propagule.readers.connectivity.saved_matrix import Choice, SavedMatrix, chosen_square
from propagule.readers.connectivity.square_tables import table_matrix
from propagule.readers.connectivity.yearly_arrays import array_matrices, in_memory
from propagule.readers.files import ARRAY_FORMATS, File, check_choice, check_unused, file_format
from propagule.readers.labels import as_labels, check_distinct, in_order, join
from propagule.readers.numbers import Sentinels, masked
from propagule.readers.r_objects import is_data_frame
from propagule.readers.tables.table import Column, TextTable, Where, read_table
from propagule.readers.yearly_files import name_of_all, year_names, yearly_files


@dataclass(frozen=True)
class _Options:
    """What `read_connectivity` was told about each of its files."""

    sources: Column
    variable: str | None
    labels: Sequence[str] | str | None
    header: bool | None
    row_labels: bool | None
    rows: Choice | None
    columns: Choice | None
    time: Column | None
    first_id: int | None
    missing: Literal["zero"] | None
    sentinels: Sentinels | None
    edges: dict[str, Any]
    layout: dict[str, Any]

    def named(self, *names: str) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names}


def read_connectivity(
    file: File | Sequence[File],
    *,
    sources: Column,
    variable: str | None = None,
    labels: Sequence[str] | str | None = None,
    header: bool | None = None,
    row_labels: bool | None = None,
    rows: Choice | None = None,
    columns: Choice | None = None,
    destinations: Column | None = None,
    weights: Column | None = None,
    time: Column | None = None,
    where: Where | None = None,
    first_id: Literal[0, 1] | None = None,
    released: Released | None = None,
    normalize: bool = False,
    missing: Literal["zero"] | None = None,
    sentinels: Sentinels | None = None,
    sheet: str | int | None = None,
    skip: int | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
) -> Connectivity:
    """Read a square table, an edge list, or an array in a NumPy, MATLAB, NetCDF or R file.

    Columns are named, or counted from 1.

    Args:
        file: A path, or a list of paths that stack as years.
        sources: "rows" or "columns" of a matrix, a NetCDF dimension, or the column of sources
            in an edge list. No file says which, so it is never guessed.
        variable: The array to read, such as "model.bass.matrix", if the file has several.
        labels: Names for the patches in the order read, or the variable that holds them.
        header: Whether a table's first row holds labels, where that is in doubt.
        row_labels: Likewise for its first column.
        rows: The rows to keep: "1:18", or a list of numbers from 1 or of labels.
        columns: Likewise for columns.
        destinations: An edge list's column of destinations, unless its name makes that plain.
        weights: An edge list's column of values, unless only one is left.
        time: An edge list's column of years, or the axis of years in a stack.
        where: The rows of an edge list to keep, such as ``{"species": "bass"}``.
        first_id: Whether an edge list counts unlabelled patches from 0 or 1.
        released: The particles released, to divide counts by: one number, one for each source,
            or a mapping from labels.
        normalize: Scale each source to sum to 1, so that no propagule is lost.
        missing: "zero" reads NaN and empty cells as no connection. Otherwise they are refused.
        sentinels: Further markers of a missing value, such as ``[-999]``; ``[]`` says that
            numbers such as 999.99 are real.
        sheet: The sheet of a workbook that has several.
        skip: The number of lines above a table, if its title is not recognised.
        delimiter: The character between cells; " " means any white space.
        decimal: The decimal mark, where a number such as 1,234 leaves it in doubt.
        encoding: The code page of text that is not Unicode or Windows-1252.
    """
    check_choice("missing", missing, "zero")
    if first_id not in (None, 0, 1):
        raise ScenarioError(f"first_id = {first_id!r} must be 0 or 1.")
    files = yearly_files(file)
    options = _Options(
        sources=sources,
        variable=variable,
        labels=labels,
        header=header,
        row_labels=row_labels,
        rows=rows,
        columns=columns,
        time=time,
        first_id=first_id,
        missing=missing,
        sentinels=sentinels,
        edges={"destinations": destinations, "weights": weights, "where": where},
        layout={
            "sheet": sheet,
            "skip": skip,
            "delimiter": delimiter,
            "decimal": decimal,
            "encoding": encoding,
        },
    )
    stack: list[SavedMatrix] = []
    readers = [_reader_of(path, options) for path in files]
    for path, reader, year in zip(files, readers, year_names(files), strict=True):
        matrices = reader(path, options)
        if sentinels is None or len(sentinels):
            for saved in matrices:
                _check_no_fill_value(saved)
        stack += matrices if len(files) == 1 else _dated(matrices, year)
    # An edge list need not name every patch.
    partial = _read_edge_list in readers
    connectivity = replace(_stacked(stack, name_of_all(files), partial=partial), first_id=first_id)
    return as_probabilities(connectivity, released, normalize)


def as_connectivity(
    values: Any,
    *,
    sources: str,
    labels: Sequence[str] | None = None,
    rows: Choice | None = None,
    columns: Choice | None = None,
    time: Column | None = None,
    released: Released | None = None,
    normalize: bool = False,
    missing: Literal["zero"] | None = None,
) -> Connectivity:
    """Connectivity from nested lists, an array, a sparse matrix, a DataFrame or a DataArray.

    A list of matrices is a stack of years. The options are those of `read_connectivity`.

    Args:
        values: The matrix, or matrices.
    """
    check_choice("missing", missing, "zero")
    name = "the matrix"
    listed = isinstance(values, list | tuple)
    if listed and len(values) and all(getattr(item, "ndim", 0) == 2 for item in values):
        check_unused("A list of matrices", "one for each year", time=time)
        layers = [(item, str(year)) for year, item in enumerate(values, 1)]
    else:
        layers = [(values, "")]
    stack = []
    for layer, year in layers:
        title = f"{name} of year {year}" if year else name
        array = in_memory(layer, title)
        axis = 1 if listed and time is None and array.values.ndim == 3 else time
        saved_years, side = array_matrices(array, title, sources=sources, time=axis)
        for saved in saved_years:
            dated = replace(saved, year=year or saved.year)
            stack.append(_oriented(dated, side, rows, columns, labels, missing))
    return as_probabilities(_stacked(stack, name, partial=False), released, normalize)


def _reader_of(path: File, options: _Options) -> Callable[[File, _Options], list[SavedMatrix]]:
    """What gives a matrix for each year in this file, with a row for each source."""
    kind, name = file_format(path), options.variable or options.layout["sheet"]
    if kind in ARRAY_FORMATS or (kind == "r" and not is_data_frame(path, name)):
        return _read_array
    return _read_square_table if options.sources in ("rows", "columns") else _read_edge_list


def _table(path: File, options: _Options, kind: str, unused: dict[str, Any]) -> TextTable:
    """The table in a file. In an R file, `variable` names it."""
    layout = options.layout
    if file_format(path) == "r":
        layout = layout | {"sheet": options.variable or layout["sheet"]}
    else:
        unused = options.named("variable") | unused
    check_unused(path, kind, **unused)
    return read_table(path, **layout)


def _read_array(path: File, options: _Options) -> list[SavedMatrix]:
    unused = options.named("header", "row_labels", "first_id") | options.edges | options.layout
    check_unused(path, "an array", **unused)
    labels = options.labels
    with open_arrays(path) as variables:
        array = pick(variables, options.variable, "variable", path)
        if isinstance(labels, str):
            labels = axis_labels(pick(variables, labels, "labels", path).values)
    name = f"{path}" if options.variable is None else f"{path}, {options.variable}"
    matrices, side = array_matrices(array, name, **options.named("sources", "time", "sentinels"))
    return [
        _oriented(saved, side, options.rows, options.columns, labels, options.missing)
        for saved in matrices
    ]


def _read_square_table(path: File, options: _Options) -> list[SavedMatrix]:
    unused = options.named("time", "first_id") | options.edges
    table = _table(path, options, "a square table", unused)
    saved = table_matrix(table, **options.named("header", "row_labels", "sentinels"))
    side = str(options.sources)
    return [_oriented(saved, side, options.rows, options.columns, options.labels, options.missing)]


def _read_edge_list(path: File, options: _Options) -> list[SavedMatrix]:
    unused = options.named("labels", "row_labels", "rows", "columns")
    table = _table(path, options, "an edge list", unused)
    numbered = isinstance(options.sources, int) and options.header is None
    if numbered and table.cells[0, -1][:1].isdigit():
        raise ScenarioError(
            f"{path}: the first row may be a header or an edge. Write header = true or "
            "header = false."
        )
    used = options.named("sources", "time", "sentinels", "missing") | options.edges
    return edge_list_matrices(table.headed(options.header is not False), **used)


def _dated(matrices: list[SavedMatrix], year: str) -> list[SavedMatrix]:
    """The matrices of one file among several, named for that file's year."""
    if len(matrices) == 1:
        return [replace(matrices[0], year=year)]
    return [replace(saved, year=f"{year} {saved.year}") for saved in matrices]


def _check_no_fill_value(saved: SavedMatrix) -> None:
    """Refuse markers that no count or share could be, which normalising would otherwise hide."""
    values = saved.values.data
    markers = masked(values, [999.9, 999.99, 9999.9, 9999.99])
    if (found := values[np.isnan(markers) | (values >= 9.9e19)]).size:
        raise ScenarioError(
            f"{saved.name}: {found[0]:g} looks like a marker for a missing value ({found.size} in "
            f'all). Write sentinels = [{found[0].item()!r}] and missing = "zero" if it means no '
            "connection, or sentinels = [] if every number is real."
        )


def _oriented(
    saved: SavedMatrix,
    sources: str,
    rows: Choice | None,
    columns: Choice | None,
    labels: Sequence[str] | None,
    missing: str | None,
) -> SavedMatrix:
    """The chosen square, with sound values and a row for each source."""
    if isinstance(labels, str):
        raise ScenarioError(f"labels = {labels!r} must be a list: {saved.name} has no variables.")
    given = None if labels is None else as_labels(labels)
    # Labels for the whole matrix come first, so that rows and columns can be chosen by them.
    if given and not (saved.row_labels or saved.column_labels):
        height, width = saved.values.shape
        if len(given) == height == width:
            saved, given = replace(saved, row_labels=given), None
    saved = chosen_square(saved, rows, columns)
    matrix, names = saved.values, saved.row_labels
    if given is not None:
        if len(given) != matrix.shape[0]:
            raise ScenarioError(
                f"labels has {len(given)} names, but {saved.name} has {matrix.shape[0]} patches."
            )
        check_distinct(given, "labels")
        if names and given != names and set(given) == set(names):
            raise ScenarioError(f"{saved.name} has these labels in another order. Remove labels.")
    if missing == "zero":
        matrix.data[np.isnan(matrix.data)] = 0
    if (bad := np.flatnonzero(~(np.isfinite(matrix.data) & (matrix.data >= 0)))).size:
        row, column = np.searchsorted(matrix.indptr, bad[0], "right") - 1, matrix.indices[bad[0]]
        line = f"row {row + 1}" if saved.lines is None else f"line {saved.lines[row]}"
        place = f"{saved.name}, {line}, column {repr(names[column]) if names else column + 1}"
        raise refusal(place, matrix.data[bad[0]], len(bad))
    matrix = matrix if sources == "rows" else sparse.csr_array(matrix.T)
    return replace(saved, values=matrix, row_labels=given or names)


def _stacked(saved_years: list[SavedMatrix], name: str, *, partial: bool) -> Connectivity:
    """The years together, with their patches in one order."""
    first = saved_years[0]
    labels, count = first.row_labels, first.values.shape[0]
    if partial and any(saved.row_labels is not labels for saved in saved_years):
        labels = in_order({label for saved in saved_years for label in saved.row_labels or ()})
        count = len(labels)
    check_stack(name, len(saved_years), count)
    matrices = []
    for saved in saved_years:
        matrix = saved.values
        if (labels is None) != (saved.row_labels is None):
            raise ScenarioError(
                f"Only one of {first.name} and {saved.name} has labels. Label both."
            )
        if labels and saved.row_labels and saved.row_labels != labels:
            places = join(saved.row_labels, labels, saved.name, first.name, complete=not partial)
            matrix = moved(matrix, places, count)
        elif matrix.shape[0] != count:
            raise ScenarioError(
                f"{saved.name} has {matrix.shape[0]} patches, but {first.name} has {count}."
            )
        matrix.eliminate_zeros()
        matrix.sort_indices()
        matrices.append(matrix)
    years = tuple(saved.year or "" for saved in saved_years) if first.year else None
    return Connectivity(tuple(matrices), labels, years, name, partial)
