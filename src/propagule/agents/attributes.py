"""Agents' attributes as what JSON can hold, and back.

Several agents may hold the same list, dict or array, as a family does its nest. Each is written out
in full wherever it occurs. They are also counted, so that a repeat can be restored as a repeat.
"""

from collections.abc import Iterable, Sequence
from itertools import count
from typing import Any

import numpy as np


class Packer:
    """Packs values one after another.

    Attributes:
        repeats: For each list, dict or array that was met again, its number and its first number.
    """

    def __init__(self) -> None:
        self.repeats: list[tuple[int, int]] = []
        self._numbers = count()
        # The value is kept too, or its id could be given to another.
        self._first_met: dict[int, tuple[int, Any]] = {}

    def packed(self, value: Any) -> Any:
        """Its plain form, or a TypeError that names what has none."""
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, bool | int | float | str | None):
            return value
        if type(value) is tuple:
            return {"tuple": self._each(value)}
        self._count(value)
        if type(value) is list:
            return self._each(value)
        if type(value) is dict:
            return {"dict": [self._each(pair) for pair in value.items()]}
        if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
            return {"array": value.tolist(), "dtype": value.dtype.name}
        raise TypeError(f"a {type(value).__name__}")

    def _each(self, items: Iterable[Any]) -> list[Any]:
        return [self.packed(item) for item in items]

    def _count(self, value: Any) -> None:
        number = next(self._numbers)
        first, _ = self._first_met.setdefault(id(value), (number, value))
        if first != number:
            self.repeats.append((number, first))


class Unpacker:
    """Unpacks all that a `Packer` with these `repeats` packed, in the same order."""

    def __init__(self, repeats: Iterable[Sequence[int]] = ()) -> None:
        self._first_of = {number: first for number, first in repeats}  # noqa: C416
        self._numbers = count()
        self._made: dict[int, Any] = {}

    def unpacked(self, plain: Any) -> Any:
        """The value that has this plain form."""
        if not isinstance(plain, list | dict):
            return plain
        if isinstance(plain, dict) and "tuple" in plain:
            return tuple(self._each(plain["tuple"]))
        number = next(self._numbers)
        self._made[number] = self._mutable(plain)
        return self._made[self._first_of.get(number, number)]

    def _mutable(self, plain: Any) -> Any:
        if isinstance(plain, list):
            return self._each(plain)
        if "dict" in plain:
            return dict(map(self._each, plain["dict"]))
        return np.array(plain["array"], dtype=plain["dtype"])

    def _each(self, items: Iterable[Any]) -> list[Any]:
        return [self.unpacked(item) for item in items]
