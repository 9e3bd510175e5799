"""The points of a sweep, from `--vary` or `--points`."""

import re
from pathlib import Path
from typing import Any

from propagule.errors import ScenarioError, within
from propagule.settings import parsed, split


def values_in(text: str) -> list[Any]:
    """START:STOP:COUNT with both ends included, or values as `--set` reads them between commas."""
    if re.fullmatch(r"[-+.\d][-+.\deE_ ]*(:[^:]*)+", text):
        return _evenly_spaced(text)
    items = _between_commas(text)
    if len(items) == 1 and text.startswith("[") and text.endswith("]"):
        items = _between_commas(text[1:-1])
    if not all(items):
        raise ScenarioError(f"{text!r} has an empty value; write a list as 0.1,0.2,0.3.")
    return [parsed(item) for item in items]


def _evenly_spaced(text: str) -> list[Any]:
    from decimal import Decimal

    from propagule.sweeps.points import check_count

    try:
        first, last, length = text.split(":")
        # In decimals, so that 0.1:0.3:3 has 0.2 itself and not a neighbour of it.
        start, stop, count = Decimal(first), Decimal(last), int(length)
        if not (count >= 1 + (start != stop) and abs(start) + abs(stop) < 1e308):
            raise ValueError
    except (ValueError, ArithmeticError):
        raise ScenarioError(
            f"{text!r} is not START:STOP:COUNT, such as 0.1:0.2:11. "
            "COUNT is how many values, 2 or more, and not the step between them."
        ) from None
    check_count(count)
    values = [start + (stop - start) * index / max(count - 1, 1) for index in range(count)]
    typed_whole = not set(".eE") & set(text)
    whole = typed_whole and all(value == int(value) and abs(value) < 2**53 for value in values)
    return list(map(int if whole else float, values))


def _between_commas(text: str) -> list[str]:
    """The pieces between commas that are outside all brackets and quotes."""
    items, depth = [""], 0
    for token in re.findall(r""""(?:\\.|[^"\\])*"|'[^']*'|.""", text, re.DOTALL):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and depth == 0:
            items.append("")
        else:
            items[-1] += token
    return [item.strip() for item in items]


def grid_of(vary: list[str]) -> dict[str, list[Any]]:
    """The values of each path, from texts such as PATH=START:STOP:COUNT."""
    grid = {}
    for path, text in map(split, vary):
        with within(path):
            if path in grid:
                raise ScenarioError("is varied twice; give all its values in one --vary.")
            grid[path] = values_in(text)
    return grid


def points_in(file: Path) -> list[dict[str, Any]]:
    """A point for each row of a table whose columns are headed by paths."""
    from propagule.readers.numbers import is_number
    from propagule.readers.tables.table import read_table

    table = read_table(file).headed()
    columns: dict[str, list[Any]] = {}
    for column, path in enumerate(table.names):
        cells = [str(cell).strip() for cell in table.cells[:, column]]
        if not path or path in columns:
            raise ScenarioError(f"{file}: column {column + 1} needs a path of its own at its head.")
        if "" in cells:
            raise ScenarioError(f"{table.place(cells.index(''), column)} is empty; give a value.")
        if all(map(is_number, cells)) and not all(map(str.isdecimal, cells)):
            columns[path] = table.numbers([column])[:, 0].tolist()
        else:
            with within(f"{file}, column {path!r}"):
                columns[path] = [parsed(cell) for cell in cells]
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
