"""Gaussian fields whose correlation falls exponentially with distance.

Patches are visited in order, and each is regressed on earlier ones. Using all earlier patches is
exact; using the nearest few (Vecchia 1988) is close, and costs no more than the patches do.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.errors import ScenarioError
from propagule.landscapes import Landscape
from propagule.landscapes.distances import pairs_within
from propagule.landscapes.geometry import Geometry

EXACT_UP_TO, NEIGHBOURS, MOST_WITHOUT_POSITIONS = 300, 30, 3000
# Lets two patches share a position without making the regression singular.
_NUGGET = 1e-10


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
def regressions(landscape: Landscape, reach: float) -> Regressions:
    """The regressions for a correlation of exp(−distance / reach)."""
    size, geometry = landscape.size, landscape._geometry_
    if geometry is not None and size > EXACT_UP_TO:
        return _on_neighbours(geometry, reach)
    if size > MOST_WITHOUT_POSITIONS:
        raise ScenarioError(f"needs positions on more than {MOST_WITHOUT_POSITIONS} patches.")
    source, destination, distance = pairs_within(landscape, np.inf)
    covariance = np.zeros((size, size))
    covariance[source, destination] = np.exp(-distance / reach)
    covariance = np.maximum(covariance, covariance.T) + _NUGGET * np.eye(size)
    try:
        whitening = np.linalg.inv(np.linalg.cholesky(covariance))
    except np.linalg.LinAlgError:
        raise ScenarioError(
            f"no random field has a range of {reach:g} along these edges. "
            "Give a shorter range, or give the patches positions."
        ) from None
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
            scale[visits] = np.sqrt(1 + _NUGGET - (weights[visits] * shared).sum(axis=1))
        start = stop
    return Regressions(order, scale, earlier, weights)
