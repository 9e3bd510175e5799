"""Rates that are fixed for each patch."""

from typing import Any

import numpy as np

from propagule.environment.rates import Setting, Signal
from propagule.errors import ScenarioError, listing, suggestion, within
from propagule.parts.values import Number, Numbers, Range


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
            words = [item if isinstance(item, str) else f"{item:g}" for item in column.tolist()]
            known = self.values or {}
            if missing := sorted(set(words) - set(known)):
                about = f"give a number for each value of {self.name!r}: {listing(missing)}."
                raise ScenarioError(about, path="values")
            column = np.array([known[word] for word in words])
        with within(self.name):
            return {"value": self.offset + self.scale * Range().numbers(column)}


class ByPatch(PerPatch, kind="by-patch"):
    """A value for each patch by name, such as no harvest in a few reserves.

    Attributes:
        values: A table from patch names (or numbers, from 0) to values, or a list in order.
        default: The value of the patches that the table leaves out.
    """

    values: dict[str | int, Number] | Numbers
    default: Number | None = None

    def _arguments_(self, setting: Setting) -> dict[str, Any]:
        if not isinstance(self.values, dict):
            return {"value": self.values}
        index = {str(node): i for i, node in enumerate(setting.landscape.ids)}
        column = np.full(len(index), np.nan if self.default is None else self.default)
        for name, value in self.values.items():
            if str(name) not in index:
                hint = suggestion(name, index)
                raise ScenarioError(f"there is no patch {name!r}. {hint}", path="values")
            column[index[str(name)]] = value
        if missing := [name for name, i in index.items() if np.isnan(column[i])]:
            raise ScenarioError(f"give a default, or values for {listing(missing)}.")
        return {"value": column}
