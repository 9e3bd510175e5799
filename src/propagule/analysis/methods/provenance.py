"""What a result says of how it was made, in the forms that a sentence needs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from propagule.readers.text import parse_toml


class Provenance:
    """A result's attributes and variables. Its scenario is only read, so needs no rules or files.

    Attributes:
        scenario: The table of the scenario, or an empty one.
        unit: What a rate is per.
    """

    def __init__(self, about: Mapping[str, Any], variables: Mapping[Any, Any]) -> None:
        self.about, self._variables = about, variables
        self.scenario = parse_toml(about.get("scenario", ""), "the result")
        self._discrete = self.scenario.get("time", "discrete") == "discrete"
        self.unit = "step" if self._discrete else "unit time"

    def values(self, name: str) -> np.ndarray[Any, Any]:
        """A variable's finite values, or an attribute's; none if there is no such thing."""
        found = self._variables[name] if name in self._variables else self.about.get(name, ())
        values = np.asarray(found, float).ravel()
        return np.asarray(values[np.isfinite(values)])

    def texts(self, name: str) -> list[str]:
        """A variable as text, flattened."""
        return list(map(str, np.asarray(self._variables.get(name, ())).flat))

    def time(self, *lengths: float) -> str:
        """The range of some lengths of time."""
        if self._discrete:
            return counted("step", *lengths)
        return f"{counted('unit', *lengths)} of time"


def span(*values: float) -> str:
    """The least and greatest, as "2 to 1,024"."""
    ends = dict.fromkeys(f"{float(f'{end:.7g}'):,.12g}" for end in (min(values), max(values)))
    return " to ".join(ends)


def counted(word: str, *counts: float) -> str:
    """Such as "1 run" or "8 to 64 runs"."""
    return f"{span(*counts)} {word}{'s' * bool(max(counts) != 1)}"
