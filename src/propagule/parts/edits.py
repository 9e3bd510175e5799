"""Change values deep inside a part, by dotted path."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from propagule.errors import ScenarioError, dotted, suggestion
from propagule.limits import MOST_NESTING
from propagule.parts.part import Part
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
    if not keys:
        return value
    if isinstance(holder, list | tuple | np.ndarray):
        items = holder.tolist() if isinstance(holder, np.ndarray) else list(holder)
        if not (keys[0].isdecimal() and int(keys[0]) < len(items)):
            raise ScenarioError(
                f"is a list, so {keys[0]!r} must be an index from 0 to {len(items) - 1}.", path=path
            )
        index = int(keys[0])
        items[index] = _put(items[index], keys[1:], value, dotted(path, index), named)
        return items
    if not isinstance(holder, Part | Mapping):
        raise ScenarioError(
            f"is {shown(holder)}, which has no {keys[0]!r}. Replace it with a whole table instead.",
            path=path,
        )
    table = holder._given_() if isinstance(holder, Part) else dict(holder)
    # A user's name may itself contain dots.
    taken = next((n for n in range(len(keys), 1, -1) if dotted(*keys[:n]) in table), 1)
    first, rest = dotted(*keys[:taken]), keys[taken:]
    every = first == "*" and first not in table
    for key in [key for key in table if key != "kind"] if every else [first]:
        if key not in table and rest and path in named:
            raise ScenarioError(f"has no {key!r}. {suggestion(key, table)}", path=path)
        default = getattr(holder, "__dict__", {}).get(key) or {} if key not in table else {}
        table[key] = _put(table.get(key, default), rest, value, dotted(path, key), named)
        if table[key] is None:
            del table[key]
    return table
