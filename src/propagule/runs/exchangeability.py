"""Does one outcome of each step look like the others that were drawn from the same state?

If it does, any statistic that treats all outcomes alike is as likely to fall on it as on another.
Chernoff's bound on the sum over steps then needs no assumption of normality, which rare events
would break.
"""

import numpy as np

from propagule.arrays import Floats

STATISTICS = ("mean", "mean by patch", "variance", "variance by patch")


class Evidence:
    """Gathers steps, each with the outcome in question first."""

    def __init__(self) -> None:
        self._scores: list[Floats] = []

    def add(self, changes: Floats, size: float) -> None:
        """One step's changes, a row for each outcome and a column for each stage and patch."""
        expected = changes.mean(axis=0)
        # Differences that are only rounding must not be scaled up into evidence.
        residuals = changes - expected
        residuals[:, np.abs(residuals).max(axis=0) <= 1e-9 * (1 + size)] = 0
        standard, total = _standardized(residuals), residuals.sum(axis=1)
        spread = np.maximum(residuals.std(axis=0), 1e-300)
        weights = np.where(standard.any(axis=0), expected / spread, 0)
        total = _standardized(total * (np.abs(total).max() > 1e-9 * (1 + size)))
        scores = [total, standard @ weights, total**2, (standard**2).sum(axis=1)]
        scores = [score - score.mean() for score in scores]
        # Steps that are expected to change most say most about the mean by patch.
        scale = np.array([1, 1 / np.sqrt(len(expected)), 1, 1 / np.sqrt(len(expected))])
        self._scores.append(np.round(np.array(scores) * scale[:, None], 9))

    def strongest(self) -> tuple[float, str]:
        """The most surprising statistic, as the normal deviate with the same bound."""
        found = (0.0, "")
        for name, scores in zip(STATISTICS, np.moveaxis(np.array(self._scores), 1, 0), strict=True):
            observed, variance = scores[:, 0].sum(), scores.var(axis=1).sum()
            if variance < 1e-12 or observed == 0:
                continue
            surprise = 0.0
            for tilt in observed / variance * 2.0 ** np.arange(-6, 4, 0.25):
                tilted = tilt * scores
                top = tilted.max(axis=1, keepdims=True)
                cumulant = (top[:, 0] + np.log(np.exp(tilted - top).mean(axis=1))).sum()
                surprise = max(surprise, tilt * observed - cumulant)
            found = max(found, (float(np.sqrt(2 * surprise)), f"in the {name}"))
        return found


def _standardized(residuals: Floats) -> Floats:
    standard: Floats = residuals / np.maximum(residuals.std(axis=0), 1e-300)
    return standard
