"""Gaussian fields whose correlation falls exponentially with distance.

Patches are visited in order, and each is regressed on earlier ones. Using all earlier patches is
exact; using the nearest few (Vecchia 1988) is close, and costs no more than the patches do.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.errors import ScenarioError, warn
from propagule.landscapes import Landscape
from propagule.landscapes.distances import pairs_within
from propagule.landscapes.geometry import Geometry

EXACT_UP_TO, NEIGHBOURS, MOST_WITHOUT_POSITIONS = 300, 30, 3000
# Lets two patches share a position without making the regression singular.
_NUGGET = 1e-10
# An error in a correlation that is worth a warning.
_NOTICEABLE = 0.02
# No possible field leans this heavily on one neighbour.
_HEAVIEST_WEIGHT = 2


class Regressions(NamedTuple):
    """Visit k sets field[order[k]] to scale[k] × its own draw + weights[k] · field[earlier[k]]."""

    order: Integers
    scale: Floats
    earlier: Integers
    weights: Floats


INDEPENDENT = Regressions(
    np.zeros(0, np.int64), np.zeros(0), np.zeros((0, 0), np.int64), np.zeros((0, 0))
)


@lru_cache(maxsize=4)
def regressions(landscape: Landscape, distance: float, correlation: float) -> Regressions:
    """The regressions for correlations that fall exponentially, to this one at this distance."""
    fading = -math.log(correlation)
    size, geometry = landscape.size, landscape._geometry_
    if geometry is None and size > MOST_WITHOUT_POSITIONS:
        raise ScenarioError(f"needs positions on more than {MOST_WITHOUT_POSITIONS} patches.")
    try:
        if geometry is not None and size > EXACT_UP_TO:
            return _on_neighbours(geometry, distance / fading)
        return _on_all(_correlations(landscape, distance / fading))
    except np.linalg.LinAlgError:
        if geometry is not None and geometry.period is not None:
            return _round_a_torus(geometry.points, geometry.period, distance, fading)
    if geometry is None and fading < 1:
        # Only the noise behind a disturbance or choice has too long a range, if this is accepted.
        regressions(landscape, distance, math.exp(-1))
        return _on_all(_nearest_possible(_correlations(landscape, distance / fading)))
    raise ScenarioError(
        f"no random field has a range of {distance:g} along these edges. "
        "Give a shorter range, or give the patches positions."
    )


def _correlations(landscape: Landscape, reach: float) -> Floats:
    source, destination, distance = pairs_within(landscape, np.inf)
    correlations = np.zeros((landscape.size, landscape.size))
    correlations[source, destination] = np.exp(-distance / reach)
    return np.maximum(correlations, correlations.T)


def _nearest_possible(correlations: Floats) -> Floats:
    variances, axes = np.linalg.eigh(correlations)
    possible: Floats = axes * variances.clip(min=_NUGGET) @ axes.T
    deviations = np.sqrt(np.diag(possible))
    possible /= np.outer(deviations, deviations)
    if (error := np.abs(possible - correlations).max()) > _NOTICEABLE:
        warn(f"Along these edges, correlations miss their correlation_range by up to {error:.2g}.")
    return possible


def _round_a_torus(points: Floats, period: Floats, distance: float, fading: float) -> Regressions:
    """A long range is impossible along a torus, but always possible along chords through it."""
    angles, radii = 2 * np.pi * points / period, period / (2 * np.pi)
    chords = Geometry(np.hstack([radii * np.cos(angles), radii * np.sin(angles)]))
    arcs = np.minimum(distance, period / 2)
    reach = distance * np.mean(2 * radii * np.sin(arcs / radii / 2) / arcs) / fading
    patches = np.arange(len(points))
    return _on_all(np.exp(-chords.distance(patches[:, None], patches) / reach))


def _on_all(correlations: Floats) -> Regressions:
    size = len(correlations)
    whitening = np.linalg.inv(np.linalg.cholesky(correlations + _NUGGET * np.eye(size)))
    scale = 1 / np.diag(whitening)
    order = np.arange(size)
    weights = np.ascontiguousarray(np.tril(-whitening * scale[:, None], -1))
    return Regressions(order, scale, np.tile(order, (size, 1)), weights)


def _on_neighbours(geometry: Geometry, reach: float) -> Regressions:
    size = len(geometry.points)
    # A scattered order puts far patches among the early neighbours, which keeps long ranges right.
    order = np.argsort(np.arange(size) ** 2 * np.sqrt(2) % 1, kind="stable")
    earlier, weights = np.zeros((size, NEIGHBOURS), np.int64), np.zeros((size, NEIGHBOURS))
    scale = np.ones(size)
    start = 1
    while start < size:
        stop = min(size, start + 1 + start // 4)
        tree = geometry.tree(order[:stop])
        for visits in np.array_split(np.arange(start, stop), 1 + (stop - start) // 4096):
            near = tree.query(geometry.points[order[visits]], k=range(1, 2 * NEIGHBOURS + 1))[1]
            first = np.argsort(near >= visits[:, None], axis=1, kind="stable")[:, :NEIGHBOURS]
            near = np.take_along_axis(near, first, axis=1)
            used = near < visits[:, None]
            patches = order[np.where(used, near, 0)]
            among = np.exp(-geometry.distance(patches[:, :, None], patches[:, None]) / reach)
            among = among * used[:, :, None] * used[:, None]
            among[:, range(NEIGHBOURS), range(NEIGHBOURS)] = 1 + _NUGGET
            shared = np.exp(-geometry.distance(patches, order[visits, None]) / reach) * used
            earlier[visits] = patches
            weights[visits] = np.linalg.solve(among, shared[..., None])[..., 0]
            unexplained = 1 + _NUGGET - (weights[visits] * shared).sum(axis=1)
            if unexplained.min() < 0 or np.abs(weights[visits]).max() > _HEAVIEST_WEIGHT:
                raise np.linalg.LinAlgError("these correlations are impossible")
            scale[visits] = np.sqrt(unexplained)
        start = stop
    return Regressions(order, scale, earlier, weights)
