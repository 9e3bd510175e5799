"""A rate that takes one of a few values at random."""

import math
from collections.abc import Callable, Sequence
from statistics import NormalDist
from typing import Annotated, Any, Literal

import numpy as np

from propagule.arrays import Floats
from propagule.compiled.elementwise import Whole
from propagule.environment.random_signal import RandomSignal
from propagule.environment.rates import Bounds, Setting
from propagule.environment.thresholds import Thresholds
from propagule.errors import ScenarioError
from propagule.parts.values import Numbers, Several


class Choice(RandomSignal, kind="choice"):
    """One of `values`, such as a good or a bad year.

    Attributes:
        values: The possible values, in the rate's units.
        probabilities: The chance of each; equal by default.
        varies: "temporal" (one draw for all patches), "spatial" (one draw a patch, kept) or
            "spatiotemporal" (a draw for each patch and time).
    """

    values: Numbers
    probabilities: Annotated[Floats | Sequence[float], Several(0, 1)] | None = None
    varies: Literal["temporal", "spatial", "spatiotemporal"] = "temporal"

    def model_post_init(self, context: Any) -> None:
        super().model_post_init(context)
        given = self.probabilities
        if given is not None and (len(given) != len(self.values) or abs(sum(given) - 1) > 1e-6):
            raise ScenarioError(
                f"has {len(given)} values that sum to {sum(given):.7g}; "
                f"give {len(self.values)} that sum to 1.",
                path="probabilities",
            )

    def _variances_(self) -> dict[str, float]:
        return {self.varies: 1.0}

    def _levels_and_edges(self) -> tuple[Floats, Floats]:
        """The values in rising order, and the noise at which each gives way to the next."""
        values = np.asarray(self.values)
        chances = np.ones(len(values)) if self.probabilities is None else self.probabilities
        order = [index for index in np.argsort(values) if chances[index] > 0]
        below = np.cumsum(np.asarray(chances)[order])
        edges = [
            NormalDist().inv_cdf(share) if share < 1 else math.inf
            for share in below[:-1] / below[-1]
        ]
        return values[order], np.array(edges, dtype=np.float64)

    def _thresholds_(self, typical: Callable[[str], Floats]) -> list[Thresholds]:
        levels, edges = self._levels_and_edges()
        return [tuple(zip(edges.tolist(), np.diff(levels).tolist(), strict=True))]

    def _arguments_(self, setting: Setting) -> dict[str, Any]:
        levels, edges = self._levels_and_edges()
        return {"levels": Whole(levels), "edges": Whole(edges)}

    def _bounds_(self, arguments: dict[str, Bounds]) -> Bounds:
        return arguments["levels"]

    @staticmethod
    def formula(levels: Floats, edges: Floats, noise: float) -> Any:
        passed = 0
        for edge in edges:
            passed += noise > edge
        return levels[passed]
