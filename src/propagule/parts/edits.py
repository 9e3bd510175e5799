"""Change values deep inside a part, by dotted path."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from propagule.errors import ScenarioError, dotted, suggestion
from propagule.limits import MOST_NESTING
from propagule.parts.part import Part, given_values
from propagule.parts.values import shown


def edited(table: dict[str, Any], changes: Mapping[str, Any], named: set[str]) -> dict[str, Any]:
    """A copy of a table with the changes made. `*` stands for every key, and None removes one.

    Only the parts on a changed path are opened, so the others keep the files they have read.
    `named` lists the tables whose keys are users' names, where a new key is most likely a typo.
    """
    for path, value in changes.items():
        keys = path.split(".") if isinstance(path, str) else []
        if not 0 < len(keys) <= MOST_NESTING or "" in keys:
            raise ScenarioError(f"{shown(path)} is not a path such as 'species.A.mortality'.")
        table = _put(table, keys, value, "", named)
    return table


def _put(holder: Any, keys: list[str], value: Any, path: str, named: set[str]) -> Any:
    """A copy of `holder`, which stands at `path`, with the value put under these keys."""
    if not keys:
        return value
    if isinstance(holder, list | tuple | np.ndarray):
        return _put_in_list(holder, keys, value, path, named)
    if isinstance(holder, Part | Mapping):
        return _put_in_table(holder, keys, value, path, named)
    raise ScenarioError(
        f"is {shown(holder)}, which has no {keys[0]!r}. Replace it with a whole table instead.",
        path=path,
    )


def _put_in_list(holder: Any, keys: list[str], value: Any, path: str, named: set[str]) -> list[Any]:
    items = holder.tolist() if isinstance(holder, np.ndarray) else list(holder)
    if not (keys[0].isdecimal() and int(keys[0]) < len(items)):
        about = f"is a list, so {keys[0]!r} must be an index from 0 to {len(items) - 1}."
        raise ScenarioError(about, path=path)
    index = int(keys[0])
    items[index] = _put(items[index], keys[1:], value, dotted(path, index), named)
    return items


def _put_in_table(
    holder: Part | Mapping[str, Any], keys: list[str], value: Any, path: str, named: set[str]
) -> dict[str, Any]:
    table = given_values(holder) if isinstance(holder, Part) else dict(holder)
    defaults = vars(holder) if isinstance(holder, Part) else {}
    first, rest = _first_key(keys, table)
    every_key = first == "*" and first not in table
    for key in [key for key in table if key != "kind"] if every_key else [first]:
        if key not in table and rest and path in named:
            raise ScenarioError(f"has no {key!r}. {suggestion(key, table)}", path=path)
        current = table[key] if key in table else defaults.get(key) or {}
        table[key] = _put(current, rest, value, dotted(path, key), named)
        if table[key] is None:
            del table[key]
    return table


def _first_key(keys: list[str], table: Mapping[str, Any]) -> tuple[str, list[str]]:
    """The key to follow, and those after it. A user's name may itself contain dots."""
    for count in range(len(keys), 1, -1):
        if (name := dotted(*keys[:count])) in table:
            return name, keys[count:]
    return keys[0], keys[1:]
