"""Each mechanism is the difference that some variation in E or C, or some link between them, makes.

The differences are between rows of growth rates, each of which is found by one of `treatments`.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from propagule.arrays import Floats

Scaling = Literal["equal", "sensitivity"] | Mapping[str, float]

# The rows in which something varies, and which are found again for each scale on which it does.
VARYING = ("only E", "only C", "independent", "same place")
SCALES = ("space", "time")
# The "baseline" is "steady" but for C, which is where it is held while E varies alone.
ROWS = ["steady", *VARYING, "same time", "crowded", "baseline", "actual"]
STEADY, SAME_PLACE, CROWDED, BASELINE, ACTUAL = map(
    ROWS.index, ("steady", "same place", "crowded", "baseline", "actual")
)

Signs = Mapping[str, int]
FLUCTUATION_FREE = "fluctuation-free"
_NONLINEARITIES: dict[str, Signs] = {
    "nonlinearity in environment": {"only E": 1, "baseline": -1},
    "nonlinearity in competition": {"only C": 1, "steady": -1},
    "joint nonlinearity": {"independent": 1, "only E": -1, "only C": -1, "baseline": 1},
}
_STORAGE_EFFECTS: dict[str, Signs] = {
    "temporal storage effect": {"same time": 1, "independent": -1},
    "spatial storage effect": {"same place": 1, "same time": -1},
}
_STORAGE_EFFECT: Signs = {"same place": 1, "independent": -1}
_COVARIANCE: Signs = {"actual": 1, "same place": -1}


@dataclass(frozen=True)
class Scheme:
    """The mechanisms of a partition, and how the residents are weighed in them.

    Attributes:
        equilibrium: Whether the baseline is Chesson's, at which each species' growth is 0.
        space_time: Whether terms are split into space, time and their interaction.
    """

    scaling: Scaling = "equal"
    equilibrium: bool = False
    space_time: bool = False

    @cached_property
    def rows(self) -> list[str]:
        """Those of an array of growth rates."""
        scales = SCALES if self.space_time else ()
        return ROWS + [on_scale(row, scale) for scale in scales for row in VARYING]

    @cached_property
    def mechanisms(self) -> dict[str, Signs]:
        """Each as the signs with which it sums the rows."""
        between = _NONLINEARITIES | _STORAGE_EFFECTS
        if self.space_time:
            whole = _NONLINEARITIES | {"storage effect": _STORAGE_EFFECT}
            between = {
                f"{name}: {scale}": part
                for name, signs in whole.items()
                for scale, part in _by_scale(signs).items()
            }
        return {
            FLUCTUATION_FREE: {"steady": 1},
            **between,
            "growth-density covariance": _COVARIANCE,
        }

    @cached_property
    def contrasts(self) -> Floats:
        """The same, by mechanism and row."""
        table = [[signs.get(row, 0) for row in self.rows] for signs in self.mechanisms.values()]
        return np.array(table, dtype=float)

    @property
    def effort(self) -> float:
        """Roughly how many times the usual work its replays take."""
        return 1 + 0.75 * self.space_time + 0.25 * self.equilibrium


def on_scale(row: str, scale: str) -> str:
    """The row in which only space, or only time, is left to vary."""
    return f"{row} in {scale}" if row in VARYING else row


def _by_scale(signs: Signs) -> dict[str, Signs]:
    """A term with only space varying, with only time, and what both add to those two."""
    parts: dict[str, Signs] = {
        scale: {on_scale(row, scale): sign for row, sign in signs.items()} for scale in SCALES
    }
    interaction = Counter(signs)
    for part in parts.values():
        interaction.subtract(part)
    return parts | {" × ".join(SCALES): interaction}
