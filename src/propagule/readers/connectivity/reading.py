"""Connectivity from a file or from memory, checked and turned to [source, destination]."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from scipy import sparse

from propagule.errors import ScenarioError, listing, warn
from propagule.readers.arrays.opening import open_arrays
from propagule.readers.arrays.variables import axis_labels, pick
from propagule.readers.connectivity.connectivity import Connectivity, check_stack, moved
from propagule.readers.connectivity.edge_lists import edge_list_matrices, in_order, refusal
from propagule.readers.connectivity.saved_matrix import (
    Choice,
    SavedMatrix,
    chosen_square,
    table_matrix,
)
from propagule.readers.connectivity.yearly_arrays import array_matrices, in_memory
from propagule.readers.files import ARRAY_FORMATS, File, check_choice, check_unused, file_format
from propagule.readers.labels import as_labels, check_distinct, join
from propagule.readers.numbers import Floats, Sentinels, masked
from propagule.readers.tables.table import Column, Where, read_table

Released = float | Sequence[float] | Mapping[str, float]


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
    """Read a square table, an edge list, or an array in a NumPy, MATLAB or NetCDF file.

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
    files = [file] if isinstance(file, str | os.PathLike) else list(file)
    if not files:
        raise ScenarioError("file = [] names no file. List one for each year.")
    layout: dict[str, Any] = {"sheet": sheet, "skip": skip, "delimiter": delimiter}
    layout |= {"decimal": decimal, "encoding": encoding}
    edges: dict[str, Any] = {"destinations": destinations, "weights": weights, "where": where}
    stack: list[SavedMatrix] = []
    partial = False
    for path, year in zip(files, _year_names(files), strict=True):
        names, side = labels, str(sources)
        if file_format(path) in ARRAY_FORMATS:
            unused = {"header": header, "row_labels": row_labels, "first_id": first_id}
            check_unused(path, "an array", **unused, **edges, **layout)
            with open_arrays(path) as variables:
                array = pick(variables, variable, "variable", path)
                if isinstance(labels, str):
                    names = axis_labels(pick(variables, labels, "labels", path).values)
            name = f"{path}" if variable is None else f"{path}, {variable}"
            saved_years, side = array_matrices(
                array, name, sources=sources, time=time, sentinels=sentinels
            )
        elif sources in ("rows", "columns"):
            check_unused(
                path, "a square table", variable=variable, time=time, first_id=first_id, **edges
            )
            table = read_table(path, **layout)
            saved_years = [
                table_matrix(table, header=header, row_labels=row_labels, sentinels=sentinels)
            ]
        else:
            square = {"labels": labels, "row_labels": row_labels, "rows": rows, "columns": columns}
            check_unused(path, "an edge list", variable=variable, **square)
            table = read_table(path, **layout)
            numbered = isinstance(sources, int) and header is None
            if numbered and table.cells[0, -1][:1].isdigit():
                raise ScenarioError(
                    f"{path}: the first row may be a header or an edge. Write header = true or "
                    "header = false."
                )
            table = table.headed(header is not False)
            saved_years = edge_list_matrices(
                table, sources=sources, time=time, sentinels=sentinels, missing=missing, **edges
            )
            partial = True
        if not partial:
            saved_years = [
                _oriented(saved, side, rows, columns, names, missing) for saved in saved_years
            ]
        if sentinels is None or len(sentinels):
            for saved in saved_years:
                _check_no_fill_value(saved)
        if len(files) > 1:
            alone = len(saved_years) == 1
            saved_years = [
                replace(g, year=year if alone else f"{year} {g.year}") for g in saved_years
            ]
        stack += saved_years
    name = str(files[0]) + (f" and {len(files) - 1} more" if len(files) > 1 else "")
    connectivity = replace(_stacked(stack, name, partial=partial), first_id=first_id)
    return _as_probabilities(connectivity, released, normalize)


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
    return _as_probabilities(_stacked(stack, name, partial=False), released, normalize)


def _year_names(files: Sequence[File]) -> list[str]:
    """What tells the files apart: the one number in which their paths differ, if there is one."""
    pieces = [re.split(r"(\d+)", str(file)) for file in files]
    if len(set(map(len, pieces))) == 1:
        differing = [piece for piece in zip(*pieces, strict=True) if len(set(piece)) > 1]
        if len(differing) == 1 and all(map(str.isdigit, differing[0])):
            return list(differing[0])
    stems = [Path(file).stem for file in files]
    return stems if len(set(stems)) == len(stems) else list(map(str, files))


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


def _as_probabilities(
    found: Connectivity, released: Released | None, normalize: bool
) -> Connectivity:
    """Counts divided as asked, with a warning if a source then sends more than it has."""
    if released is not None and normalize:
        raise ScenarioError("Give released or normalize = true, not both.")
    totals = None if released is None else _release_totals(found, released)
    largest = np.zeros(found.patches)
    for matrix in found.matrices:
        with np.errstate(over="ignore"):
            if totals is not None:
                matrix.data /= np.repeat(totals, np.diff(matrix.indptr))
            sums = matrix.sum(axis=1)
        if not np.isfinite(sums).all():
            raise ScenarioError(f"{found.name} has values too large to add up. Rescale them.")
        if normalize:
            matrix.data /= np.repeat(sums, np.diff(matrix.indptr))
        else:
            largest = np.maximum(largest, sums)
    # The allowance is for probabilities that were rounded or kept in single precision.
    if (over := np.flatnonzero(largest > 1 + 1e-6)).size:
        names = [found.labels[index] if found.labels else int(index) + 1 for index in over]
        warn(
            f"{found.name}: {len(over)} of {found.patches} sources sum above 1, up to "
            f"{largest.max():.6g} ({listing(names, 8)}), so more settle than were released. Check "
            "sources, or turn counts into probabilities with released = N or normalize = true."
        )
    return found


def _release_totals(found: Connectivity, released: Released) -> Floats:
    """The particles released from each source."""
    sending = np.any([np.diff(matrix.indptr) > 0 for matrix in found.matrices], axis=0)
    names = found.labels or as_labels(range(1, found.patches + 1))
    try:
        given = np.array(
            list(released.values()) if isinstance(released, Mapping) else released, float
        )
    except (TypeError, ValueError, OverflowError):
        raise ScenarioError(f"released = {released!r} must hold numbers only.") from None
    if isinstance(released, Mapping):
        if found.labels is None:
            raise ScenarioError(f"released has labels, but {found.name} has none. Give a list.")
        # Patches that send nothing need no total, and a table may list more than were read.
        senders = [names[index] for index in np.flatnonzero(sending)]
        totals = np.ones(found.patches)
        totals[sending] = given[
            join(senders, as_labels(released), found.name, "released", complete=False)
        ]
    elif given.ndim and found.partial:
        raise ScenarioError(
            f"{found.name} is an edge list, whose patches have no order. Give released as one "
            f'number, or by label: released = {{ "{names[0]}" = 1000, ... }}.'
        )
    elif given.shape not in ((), (found.patches,)):
        raise ScenarioError(
            f"released has {given.size} numbers, but {found.name} has {found.patches} sources."
        )
    else:
        totals = np.broadcast_to(given, found.patches)
    if (
        bad := np.flatnonzero(~np.isfinite(totals) | (totals < 0) | (sending & (totals == 0)))
    ).size:
        raise ScenarioError(
            f"released is {totals[bad[0]]:g} for source {names[bad[0]]!r}. It must be above 0."
        )
    return totals
