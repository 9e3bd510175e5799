"""How a data file is understood, in plain text, with the TOML that would read it."""

from pathlib import Path
from typing import Any

import numpy as np

from propagule.arrays import Floats
from propagule.errors import ScenarioError, collecting_warnings, listing
from propagule.limits import MOST_STREAMED_BYTES
from propagule.readers.arrays.opening import open_arrays
from propagule.readers.connectivity.connectivity import Connectivity
from propagule.readers.connectivity.reading import read_connectivity
from propagule.readers.description.guessing import column_if_field, edge_columns, guessed_kind
from propagule.readers.description.options import READERS, Options, check_options
from propagule.readers.description.toml_lines import toml_keys, toml_value
from propagule.readers.fields.description import (
    field_lines,
    is_field_file,
)
from propagule.readers.fields.reading import LAYOUT
from propagule.readers.files import ARRAY_FORMATS, File, check_choice, file_format
from propagule.readers.r_objects import chosen_object, read_r_objects
from propagule.readers.series.month_tables import tidied
from propagule.readers.series.time_series import read_series
from propagule.readers.sites import SiteTable
from propagule.readers.sites.mapped_sites import MAP_FORMATS
from propagule.readers.sites.reading import read_sites
from propagule.readers.tables.excel import sheet_names
from propagule.readers.tables.table import TextTable, read_table

_MOST_ARRAYS_LISTED = 20


def describe(path: File, kind: str | None, options: Options) -> str:
    """What a data file seems to hold, and the TOML to paste into a scenario.

    ``kind`` is guessed if it is None, and the options go to that kind's reader. If the file cannot
    be read as it stands, the error first says how much was understood.
    """
    check_choice("kind", kind, *READERS)
    check_options(options, [READERS[kind]] if kind else list(READERS.values()))
    form = file_format(path, MOST_STREAMED_BYTES)
    if kind is None and "sources" not in options and is_field_file(path, options.get("variable")):
        kind = "field"
    is_array = form in ARRAY_FORMATS
    if form == "r" and kind != "field":
        options, is_array = _chosen_in_r(path, kind, options)

    lines, table = [str(path)], None
    if kind == "field" and form not in ("text", "xlsx"):
        pass  # Its own messages list the variables.
    elif is_array:
        kind = kind or "matrix"
        shapes, matrices = _arrays_in(path)
        if len(shapes) > 1 and "variable" not in options:
            lines += _array_lines(shapes)
            if matrices > 1:
                return "\n".join([*lines, f"Choose one, as in --set variable={next(iter(shapes))}"])
    elif form in (*MAP_FORMATS, "graphml"):
        kind = kind or "sites"
    elif form == "xlsx" and "sheet" not in options and len(sheets := sheet_names(Path(path))) > 1:
        return f'{path}\nSheets: {listing(sheets, 40)}\nChoose one, as in --set "sheet={sheets[0]}"'
    else:
        table = _table_in(path, kind, options)
        lines.append(_table_line(table))
        if kind is None:
            kind = guessed_kind(table, options)
            if kind == "series" and (column := column_if_field(table, options)):
                kind = "field"
                lines.append(f'If its columns are not patches, choose one: --set "column={column}"')

    check_options(options, [READERS[kind]])
    try:
        lines += _contents(path, kind, options, table)
    except ScenarioError as error:
        lines.append(f'It looks like kind = "{kind}", but cannot be read as it stands:')
        lines += [str(error), "Try an option with --set OPTION=VALUE, or another --kind."]
        raise ScenarioError("\n".join(lines)) from None
    return "\n".join(lines)


def _arrays_in(path: File) -> tuple[dict[str, tuple[int, ...]], int]:
    """The shape of each array, and how many could be connectivity."""
    with open_arrays(path) as variables:
        shapes = {name: variable.shape for name, variable in variables.items()}
        matrices = {name for name, variable in variables.items() if variable.is_matrix}

    def is_square(name: str) -> bool:
        return name in matrices and len(set(shapes[name])) < len(shapes[name])

    # Squares first, since a model's output may hold hundreds of other arrays.
    names = sorted(shapes, key=is_square, reverse=True)
    return {name: shapes[name] for name in names}, len(matrices)


def _array_lines(shapes: dict[str, tuple[int, ...]]) -> list[str]:
    listed = [f"  {name}: {' × '.join(map(str, shape)) or 1}" for name, shape in shapes.items()]
    if (more := len(listed) - _MOST_ARRAYS_LISTED) > 0:
        listed[_MOST_ARRAYS_LISTED:] = [f"  and {more} more"]
    return ["Variables:", *listed]


def _table_in(path: File, kind: str | None, options: Options) -> TextTable:
    layout = {key: value for key, value in options.items() if key in LAYOUT}
    if kind in (None, "series"):
        layout["tidy"] = tidied
    return read_table(path, **layout)


def _table_line(table: TextTable) -> str:
    height, width = table.cells.shape
    first = listing([cell[:30] for cell in table.cells[0].tolist()], 24 if width <= 24 else 6)
    return f"A table of {height} rows and {width} columns. The first row: {first}"


def _contents(path: File, kind: str, options: Options, table: TextTable | None) -> list[str]:
    """What the reader for this kind finds."""
    if kind == "matrix":
        return _matrix(path, options, table)
    return {"sites": _sites, "series": _series, "field": _field}[kind](path, options)


def _chosen_in_r(path: File, kind: str | None, options: Options) -> tuple[Options, bool]:
    """The options, with an R object named as its reader wants it, and whether it is an array."""
    others = {key: value for key, value in options.items() if key not in ("variable", "sheet")}
    name = options.get("variable") or options.get("sheet")
    value = chosen_object(read_r_objects(path), name, "--set variable", path)
    is_matrix = value.is_sparse or (value.get("dim") is not None and value.get("tsp") is None)
    is_array = is_matrix and kind in (None, "matrix")
    return others | ({"variable" if is_array else "sheet": name} if name else {}), is_array


def _matrix(path: File, options: Options, table: TextTable | None) -> list[str]:
    choices = ["rows", "columns"]
    if "sources" in options:
        choices = [options["sources"]]
    elif table is not None and len(ends := edge_columns(table)) == 2:
        choices = ends
    others = {key: value for key, value in options.items() if key != "sources"}
    lines: list[str] = []
    for sources in choices:
        caught: list[str] = []
        with collecting_warnings(caught):
            found = read_connectivity(path, sources=sources, **others)
        if not lines:
            lines = _shape(found)
        lines += ["", f"With sources = {toml_value(sources)}:", *_measures(found)]
        lines += [f"  Warning: {message}" for message in caught]
    lines += ["", "[dispersal]", *toml_keys("matrix", path, options)]
    if len(choices) > 1:
        lines.append("# The file does not say where propagules start. Keep one of these:")
        lines += [f"# sources = {toml_value(sources)}" for sources in choices]
    return lines


def _shape(found: Connectivity) -> list[str]:
    mean, count = found.mean(), found.patches
    lines = [
        f"Connectivity, as {'an edge list' if found.partial else 'a matrix'}: {count} × {count}, "
        f"with {mean.nnz:,} connections that sum to {mean.sum():.10g}",
        f"Labels: {listing(found.labels, 8) if found.labels else 'none'}",
    ]
    if found.years:
        lines.append(f"Years: {listing(found.years, 8)}. The measures are of their mean.")
    return lines


def _measures(found: Connectivity) -> list[str]:
    return [
        f"  Sums by source:      {_spread(found.source_sums())}",
        f"  Sums by destination: {_spread(found.destination_sums())}",
        f"  Retention:           {_spread(found.retention())}",
        f"  Self-recruitment:    {_spread(found.self_recruitment())}",
        f"  Dominant eigenvalue: {found.dominant_eigenvalue():.10g}",
        f"  Net sources: {len(found.source_patches())}; net sinks: {len(found.sink_patches())}",
    ]


def _sites(path: File, options: Options) -> list[str]:
    sites = read_sites(path, **options)
    lines = [f"Sites: {len(sites.labels)}", f"Labels: {listing(sites.labels, 8)}"]
    if sites.positions is None:
        lines.append("Positions: none. Name their columns with lon and lat, or x and y.")
    else:
        axes = ("Longitude", "Latitude") if sites.geographic else ("x", "y")
        lines += [
            f"{axis}: {_spread(values)}"
            for axis, values in zip(axes, sites.positions.T, strict=True)
        ]
    if sites.edges is not None:
        lines.append(
            f"Edges: {len(sites.edges.pairs)}, {'' if sites.edges.directed else 'un'}directed, "
            f"with {' and '.join(sites.edges.measures) or 'no weights'}"
        )
    lines.append("Attributes:" if sites.attributes else "Attributes: none")
    for name, values in sites.attributes.items():
        text = f"text, such as {str(values[0])[:30]!r}"
        lines.append(f"  {name}: {_spread(values) if values.dtype.kind == 'f' else text}")
    return [*lines, "", "[landscape]", *toml_keys("sites", path, options)]


def _series(path: File, options: Options) -> list[str]:
    series = read_series(path, **options)
    return [
        f"A series of {len(series.values)} values, from {series.times[0]} to {series.times[-1]}",
        f"Values: {_spread(series.values)}",
        "",
        "# Under [species.NAME.fecundity], or any other rate's name, it is that rate itself.",
        "[drivers.climate]",
        *toml_keys("series", path, options),
    ]


def _field(path: File, options: Options) -> list[str]:
    keys = {key: value for key, value in options.items() if key != "sites"}
    sites = _sampled_sites(options["sites"]) if "sites" in options else None
    return [
        *field_lines(path, sites, keys, _spread),
        "",
        "[drivers.climate]",
        *toml_keys("field", path, keys),
    ]


def _sampled_sites(given: Any) -> SiteTable:
    """From the name of a file, or a table of its `file` and the reader's options."""
    options = dict(given) if isinstance(given, dict) else {"file": given}
    if "file" not in options:
        raise ScenarioError("name the file of sites too, with --set sites=FILE.")
    file = str(options.pop("file"))
    check_options(options, [read_sites])
    return read_sites(file, **options)


def _spread(values: Floats) -> str:
    return f"{np.min(values):.6g} to {np.max(values):.6g}, mean {np.mean(values):.6g}"
