"""Where an invader ends up, from the leading eigenvectors of its mean projection matrix.

Under a current those vectors span thousands of orders of magnitude, and a simulation takes as long
to reach them as the invader does to drift the whole way. So each patch's numbers are multiplied by
a weight that makes the left and right vectors equal, and the invader starts on them. Neither
changes its long-run growth, which is still measured by running the model: a poor matrix costs
time, not truth.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from propagule.analysis.invasion.structure.connections import Connections, reweighted
from propagule.arrays import Floats, Integers

# Patches × bandwidth²: about a tenth of a second for each of some tens of factorisations.
_MOST_WORK = 5e8
_MOST_ITERATIONS = 100
# Each of the last solutions gains about twelve digits, so these reach the end of a double's range.
_LAST_SOLUTIONS = 25
# No local rate counts as less than this share of the highest, so that the weights stay smooth.
_LEAST_SHARE = 1e-9
_SMALLEST = 1e-300


class LocalRates(NamedTuple):
    """An invader's mean rates by patch, per head. In continuous time only two are not 0."""

    larvae: Floats
    recruits_per_arrival: Floats
    staying: Floats
    leaving: Floats


class Distribution(NamedTuple):
    """The log of each patch's weight, and the shares of the weighted numbers in each part."""

    log_weights: Floats
    shares: Floats


def can_solve(connections: Connections) -> bool:
    """Whether the links are known, and few or local enough for a sparse solver."""
    if connections.larvae is None:
        return False
    links = connections.larvae
    if connections.adults is not None:
        links = links + connections.adults
    position = np.argsort(reverse_cuthill_mckee(sparse.csr_array(links)))
    source, destination = links.nonzero()
    bandwidth = float(np.abs(position[source] - position[destination]).max(initial=0))
    return len(position) * bandwidth**2 <= _MOST_WORK


def stable_distribution(
    connections: Connections, rates: LocalRates, *, steps: bool
) -> Distribution:
    """For an invader that lives in discrete `steps`, or else in continuous time."""
    parts = connections.parts
    projection = reweighted(_projection(connections, rates, steps), parts)
    balancing = _balancing_weights(projection, parts)
    spread, value = _leading_vectors(reweighted(projection, parts, balancing), parts)
    return Distribution(balancing + np.log(value / spread) / 2, np.sqrt(spread) * np.sqrt(value))


def _projection(connections: Connections, rates: LocalRates, steps: bool) -> Any:
    """What one head in each row's patch leaves in each column's, with no negative entry."""

    def diagonal(values: Floats) -> Any:
        return sparse.diags_array(np.maximum(values, _LEAST_SHARE * (values.max() or 1)))

    if not steps:
        # Adding a constant to the diagonal leaves the eigenvectors as they are.
        local = diagonal(rates.staying - rates.staying.min())
        moves = connections.adults
        return local if moves is None else local + diagonal(rates.leaving) @ moves
    born = diagonal(rates.larvae) @ connections.larvae @ diagonal(rates.recruits_per_arrival)
    projection = sparse.diags_array(rates.staying) + born
    if connections.adults is None:
        return projection
    stays = sparse.diags_array(1 - rates.leaving)
    return projection @ (stays + diagonal(rates.leaving) @ connections.adults)


def _balancing_weights(projection: Any, parts: Integers) -> Floats:
    """The log weights under which as much enters each patch as leaves it (Osborne 1960).

    They minimise the sum of the links, which is convex, so Newton's method finds them.
    """
    links = sparse.csr_array(projection - sparse.diags_array(projection.diagonal()))
    log_weights = np.zeros(len(parts))
    for _ in range(_MOST_ITERATIONS):
        flows = reweighted(links, parts, log_weights)
        entering, leaving = flows.sum(axis=0), flows.sum(axis=1)
        traffic = entering + leaving
        if (np.abs(entering - leaving) <= 1e-6 * traffic).all():
            break
        # A little more on the diagonal fixes the level of the weights, which is otherwise free.
        curvature = sparse.diags_array(traffic * (1 + 1e-12) + _SMALLEST) - flows - flows.T
        step = splu(sparse.csc_array(curvature)).solve(leaving - entering)
        for _ in range(_MOST_ITERATIONS):
            with np.errstate(over="ignore"):
                if reweighted(links, parts, log_weights + step).sum() < flows.sum():
                    break
            step /= 2
        else:
            break
        log_weights += step
    return log_weights


def _leading_vectors(projection: Any, parts: Integers) -> tuple[Floats, Floats]:
    """Each part's stable distribution and reproductive values, by Noda's (1971) iteration."""

    def highest(values: Floats) -> Floats:
        found = np.full(parts.max() + 1, -np.inf)
        np.maximum.at(found, parts, values)
        return found[parts]

    def scaled(vector: Floats) -> Floats:
        return np.maximum(np.abs(vector) / highest(np.abs(vector)), _SMALLEST)

    forward, spread = sparse.csc_array(projection.T), np.ones(len(parts))
    ceiling = highest(forward @ spread) + 1e-100
    for _ in range(_MOST_ITERATIONS):
        # The ceiling stays just above each part's eigenvalue, and falls to meet it.
        factors = splu(sparse.csc_array(sparse.diags_array(ceiling * (1 + 1e-12)) - forward))
        solved = np.abs(factors.solve(spread))
        fall = -highest(-spread / np.maximum(solved, _SMALLEST))
        spread = scaled(solved)
        if (fall <= 1e-10 * ceiling).all():
            break
        ceiling = np.maximum(ceiling * (1 + 1e-12) - fall, 1e-6 * ceiling)
    value = np.ones(len(parts))
    for _ in range(_LAST_SOLUTIONS):
        spread, value = scaled(factors.solve(spread)), scaled(factors.solve(value, trans="T"))
    return spread, value
