"""Correlations between random rates, and the groups of noise that they tie together."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
from pydantic import Field

from propagule.arrays import Floats
from propagule.environment.random_signal import COMPONENTS, RandomSignal
from propagule.errors import ScenarioError, listing, suggestion, within
from propagule.parts import values
from propagule.parts.part import Part


class Correlation(Part):
    """A correlation between random rates.

    Attributes:
        between: Two or more paths such as "species.A.fecundity"; every pair is correlated.
        value: The correlation, on the scale of the signals' variances (the log for lognormals).
        component: The one component that it applies to; by default all that both rates have.
    """

    between: tuple[str, ...] = Field(min_length=2)
    value: values.Correlation
    component: Literal["temporal", "spatial", "spatiotemporal"] | None = None


def correlated_groups(
    signals: Mapping[str, RandomSignal], correlations: Sequence[Correlation]
) -> list[tuple[str, list[str], Floats]]:
    """Each (component, paths, correlation matrix of their noise); groups are independent."""
    pairs: dict[str, dict[tuple[str, str], float]] = {component: {} for component in COMPONENTS}
    for index, correlation in enumerate(correlations):
        with within("correlations", index):
            _add_pairs(pairs, signals, correlation)
    groups = []
    for component, linked in pairs.items():
        group_of = {path: {path} for path, x in signals.items() if component in x._variances()}
        for first, second in linked:
            if group_of[first] is not group_of[second]:
                merged = group_of[first] | group_of[second]
                group_of |= dict.fromkeys(merged, merged)
        for paths in [sorted(group) for path, group in group_of.items() if path == min(group)]:
            matrix = np.eye(len(paths))
            for i, j in itertools.combinations(range(len(paths)), 2):
                matrix[i, j] = matrix[j, i] = linked.get((paths[i], paths[j]), 0.0)
            groups.append((component, paths, matrix))
    return groups


def _add_pairs(
    pairs: dict[str, dict[tuple[str, str], float]],
    signals: Mapping[str, RandomSignal],
    correlation: Correlation,
) -> None:
    for path in correlation.between:
        if path not in signals:
            hint = suggestion(path, signals)
            raise ScenarioError(f"{path!r} is not a random rate. {hint}", path="between")
        if correlation.between.count(path) > 1:
            raise ScenarioError(f"lists {path!r} twice.", path="between")
    for first, second in itertools.combinations(sorted(correlation.between), 2):
        one, other = signals[first], signals[second]
        shared = one._variances().keys() & other._variances().keys()
        if correlation.component:
            shared &= {correlation.component}
        # A variance swept down to 0 leaves nothing to correlate, which is no mistake.
        if not shared and one._variances() and other._variances():
            raise ScenarioError(
                f"{first} varies as {listing(one._variances())} and {second} as "
                f"{listing(other._variances())}, so they have no "
                f"{correlation.component or 'common'} component to correlate."
            )
        for component in shared:
            if (first, second) in pairs[component]:
                raise ScenarioError(f"{first} and {second} already have a correlation.")
            pairs[component][first, second] = one._noise_correlation(other, correlation.value)


def square_root(covariance: Floats, complaint: str) -> Floats:
    """The matrix that turns independent draws into ones with this covariance, singular or not."""
    if len(covariance) == 1:
        return np.sqrt(covariance)
    variances, axes = np.linalg.eigh(covariance)
    if variances[0] < -1e-10:
        raise ScenarioError(complaint, path="correlations")
    variances[variances < 1e-12] = 0
    return np.ascontiguousarray(axes * np.sqrt(variances) @ axes.T)
