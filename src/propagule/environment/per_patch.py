"""Rates that are fixed for each patch."""

import re
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from propagule.environment.rates import Setting, Signal
from propagule.errors import ScenarioError, listing, suggestion, within
from propagule.parts.values import Number, Numbers, Range

# What stands between the ends of a range of patches.
_TO = re.compile(r"\.\.|[-–]")


class PerPatch(Signal):
    """A signal that works out an array, `value`, once."""

    @staticmethod
    def formula(value: float) -> float:
        return value


class Attribute(PerPatch, kind="attribute"):
    """offset + scale × an attribute of the patches.

    Attributes:
        name: The attribute: any of the landscape's, "capacity", "x" or "y".
        values: For an attribute that is text, the number that each of its values stands for.
        scale: What the attribute is multiplied by.
        offset: What is then added.
    """

    name: str
    values: dict[str, Number] | None = None
    scale: Number = 1
    offset: Number = 0

    def _arguments_(self, setting: Setting) -> dict[str, Any]:
        column = setting.landscape.attribute(self.name)
        if self.values is not None or column.dtype.kind not in "iufb":
            known = self.values or {}
            words = [_as_key(item, known) for item in column.tolist()]
            if missing := sorted(set(words) - set(known)):
                about = f"give a number for each value of {self.name!r}: {listing(missing)}."
                raise ScenarioError(about, path="values")
            column = np.array([known[word] for word in words])
        with within(self.name):
            return {"value": self.offset + self.scale * Range().numbers(column)}


def _as_key(item: str | float, known: Mapping[str, float]) -> str:
    """An attribute's value as a key. A whole number is written in full, unless `known` is not."""
    if isinstance(item, str):
        return item
    rounded = f"{item:g}"
    full = f"{item:.0f}" if float(item).is_integer() else rounded
    return rounded if rounded in known and full not in known else full


def _with_ranges_as_text(values: Any) -> Any:
    """A table whose keys may be Python's ranges, as TOML can hold it."""
    if not isinstance(values, Mapping):
        return values
    table = {}
    for key, value in values.items():
        if not isinstance(key, range):
            table[key] = value
        elif key.step == 1 and key:
            table[f"{key[0]}-{key[-1]}"] = value
        else:
            table |= dict.fromkeys(key, value)
    return table


class ByPatch(PerPatch, kind="by-patch"):
    """A value for each patch by name, such as no harvest in a few reserves.

    Attributes:
        values: A table from patch names (or numbers, from 0) to values, or a list in order. A key
            may be a range with both its ends, such as "10-19". A patch named alone overrides it.
        default: The value of the patches that the table leaves out.
    """

    values: Annotated[dict[str | int, Number] | Numbers, BeforeValidator(_with_ranges_as_text)]
    default: Number | None = None

    def _arguments_(self, setting: Setting) -> dict[str, Any]:
        if not isinstance(self.values, dict):
            return {"value": self.values}
        index = {str(node): patch for patch, node in enumerate(setting.landscape.ids)}
        given = {str(key): value for key, value in self.values.items()}
        column = np.full(len(index), np.nan)
        with within("values"):
            for key in [key for key in given if key not in index]:
                patches = _in_range(key, index)
                if not np.isnan(column[patches]).all():
                    raise ScenarioError(f"the range {key!r} overlaps another; both ends count.")
                column[patches] = given[key]
        for name in given.keys() & index.keys():
            column[index[name]] = given[name]
        left_out = np.isnan(column)
        if self.default is None and left_out.any():
            missing = [name for name, patch in index.items() if left_out[patch]]
            raise ScenarioError(f"give a default, or values for {listing(missing)}.")
        return {"value": np.where(left_out, self.default or 0.0, column)}


def _in_range(key: str, index: dict[str, int]) -> list[int]:
    """The patches from one end to the other: by number, or else in the landscape's order."""
    splits = [(key[: at.start()].strip(), key[at.end() :].strip()) for at in _TO.finditer(key)]
    readings = [ends for ends in splits if ends[0] in index and ends[1] in index]
    if len(readings) > 1:
        raise ScenarioError(f"{key!r} could be more than one range; write it as 'first..last'.")
    if not readings:
        half_known = [ends for ends in splits if ends[0] in index or ends[1] in index]
        unknown = next((end for ends in half_known for end in ends if end not in index), key)
        raise ScenarioError(f"there is no patch {unknown!r}. {suggestion(unknown, index)}")
    first, last = readings[0]
    if first.isdecimal() and last.isdecimal():
        numbers = range(int(first), int(last) + 1)
        patches = [
            patch for name, patch in index.items() if name.isdecimal() and int(name) in numbers
        ]
    else:
        patches = list(range(index[first], index[last] + 1))
    if not patches:
        raise ScenarioError(f"the range {key!r} runs backwards.")
    return patches
