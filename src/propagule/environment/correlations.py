"""Correlations between random rates, and the groups of noise that they tie together."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal

import numpy as np
from pydantic import Field

from propagule.arrays import Floats
from propagule.environment.noise_source import NoiseSource
from propagule.environment.random_signal import COMPONENTS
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


# For one component, the correlation of each pair of paths: for all patches, or for each.
_Links = dict[tuple[str, str], Floats]


def correlated_groups(
    sources: Mapping[str, NoiseSource], correlations: Sequence[Correlation]
) -> Iterator[tuple[str, list[NoiseSource], Floats]]:
    """Each independent group's component, members and the correlation matrices of their noise.

    There is one matrix for all patches, or one for each.
    """
    links: dict[str, _Links] = {component: {} for component in COMPONENTS}
    for index, correlation in enumerate(correlations):
        with within("correlations", index):
            _add_links(links, sources, correlation)
    for component, linked in links.items():
        paths = [path for path, source in sources.items() if component in source.components]
        for group in _connected(paths, linked):
            yield component, [sources[path] for path in group], _matrices(group, linked)


def _connected(paths: Sequence[str], linked: _Links) -> list[list[str]]:
    group_of = {path: {path} for path in paths}
    for first, second in linked:
        if group_of[first] is not group_of[second]:
            merged = group_of[first] | group_of[second]
            group_of |= dict.fromkeys(merged, merged)
    return [sorted(group) for path, group in group_of.items() if path == min(group)]


def _matrices(paths: Sequence[str], linked: _Links) -> Floats:
    entries = {
        (row, column): linked[paths[row], paths[column]]
        for row, column in itertools.combinations(range(len(paths)), 2)
        if (paths[row], paths[column]) in linked
    }
    matrices = np.tile(np.eye(len(paths)), (max(map(len, entries.values()), default=1), 1, 1))
    for (row, column), value in entries.items():
        matrices[:, row, column] = matrices[:, column, row] = value
    return matrices


def _add_links(
    links: dict[str, _Links], sources: Mapping[str, NoiseSource], correlation: Correlation
) -> None:
    for path in correlation.between:
        if path not in sources:
            hint = suggestion(path, sources)
            raise ScenarioError(f"{path!r} is not a random rate. {hint}", path="between")
        if correlation.between.count(path) > 1:
            raise ScenarioError(f"lists {path!r} twice.", path="between")
    for first, second in itertools.combinations(sorted(correlation.between), 2):
        one, other = sources[first], sources[second]
        shared = one.components.keys() & other.components.keys()
        if correlation.component:
            shared &= {correlation.component}
        # A variance swept down to 0 leaves nothing to correlate, which is no mistake.
        if not shared and one.components and other.components:
            raise ScenarioError(
                f"{first} varies as {listing(one.components)} and {second} as "
                f"{listing(other.components)}, so they have no "
                f"{correlation.component or 'common'} component to correlate."
            )
        for component in shared:
            if (first, second) in links[component]:
                raise ScenarioError(f"{first} and {second} already have a correlation.")
            links[component][first, second] = one.correlation_with(
                other, correlation.value, by_patch=component != "temporal"
            )


def square_root(covariances: Floats, complaint: str) -> Floats:
    """For each covariance, singular or not, the matrix that gives it to independent draws."""
    if covariances.shape[-1] == 1:
        return np.sqrt(covariances)
    variances, axes = np.linalg.eigh(covariances)
    if variances.min() < -1e-10:
        raise ScenarioError(complaint, path="correlations")
    variances[variances < 1e-12] = 0
    return np.ascontiguousarray(axes * np.sqrt(variances)[:, None] @ axes.swapaxes(1, 2))
