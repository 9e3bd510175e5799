"""Compare the invader with the residents: its terms less a weighted sum of theirs."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from propagule.analysis.partition.invasions import Invasion
from propagule.analysis.partition.mechanisms import (
    ACTUAL,
    BASELINE,
    CROWDED,
    STEADY,
    Scaling,
    Scheme,
)
from propagule.arrays import Floats
from propagule.errors import RunError, ScenarioError, dotted, listing, within
from propagule.parts.values import Range, one_of

# A smaller change in growth with crowding is rounding.
_NO_RESPONSE = 1e-13


class RunsUsed(NamedTuple):
    """How a partition was found: by which method, and from how many runs of what length."""

    method: str
    burn_in: float
    duration: float
    replicates: int


class Split(NamedTuple):
    """One invader's partition."""

    terms: Floats
    errors: Floats
    rate: float
    rate_error: float
    weights: Floats
    runs: RunsUsed | None = None


class Compared(NamedTuple):
    """By run: each mechanism's term, their sum, and each species' weight."""

    terms: Floats
    rates: Floats
    weights: Floats


def checked_scaling(scaling: Scaling, names: Sequence[str]) -> Scaling:
    """What the user gave, if it makes sense for these species."""
    if not isinstance(scaling, Mapping):
        one_of(scaling, "scaling", ("equal", "sensitivity"))
        return scaling
    weights = {}
    for name, weight in scaling.items():
        one_of(name, "scaling", names)
        with within(dotted("scaling", name)):
            weights[name] = Range().number(weight)
    return weights


def compare(invasion: Invasion, runs: Floats, scheme: Scheme) -> Compared:
    """From growth rates by run, row and species. A resident on its way out of a run has NaN."""
    weights = _weights(invasion, runs, scheme.scaling)
    if scheme.equilibrium:
        _check_baselines(invasion, runs, weights)
    with np.errstate(invalid="ignore"):
        residents = np.where(weights[:, None], runs * weights[:, None], 0).sum(axis=2)
        advantage = runs[:, :, invasion.invader] - residents
    if not np.isfinite(advantage).all():
        raise RunError(
            f"the rate of {invasion.name!r} cannot be split: with E and C "
            "averaged or shuffled, it or a resident leaves no descendants in some step."
        )
    return Compared(advantage @ scheme.contrasts.T, advantage[:, ACTUAL], weights)


def _check_baselines(invasion: Invasion, runs: Floats, weights: Floats) -> None:
    compared = (weights != 0) | (np.arange(weights.shape[1]) == invasion.invader)
    if (lacking := np.flatnonzero((compared & np.isnan(runs[:, BASELINE])).any(axis=0))).size:
        species = lacking[0]
        raise ScenarioError(
            f"when {invasion.name!r} invades, {invasion.long_run.names[species]!r} has no "
            "equilibrium: with E held, no amount of the residents' competition makes its growth 0. "
            "Hold competition at a mean or a value instead.",
            path="average",
        )


def _weights(invasion: Invasion, runs: Floats, scaling: Scaling) -> Floats:
    """By run and species. Only a resident that holds steady by itself has any."""
    names = invasion.long_run.names
    self_sustaining = list(invasion.residents - invasion.long_run.immigrants)
    steady = np.isin(range(len(names)), self_sustaining) & np.isfinite(runs[:, ACTUAL])
    compared = np.flatnonzero(steady.any(axis=0))
    if not isinstance(scaling, str):
        if missing := [names[species] for species in compared if names[species] not in scaling]:
            raise ScenarioError(f"has no weight for {listing(missing)}.", path="scaling")
        return np.asarray(steady * np.array([scaling.get(name, 0.0) for name in names]))
    equal: Floats = steady / np.maximum(steady.sum(axis=1, keepdims=True), 1)
    if scaling == "equal":
        return equal
    with np.errstate(all="ignore"):
        response = runs[:, CROWDED] - runs[:, STEADY]
        response = np.where(np.isfinite(response), response, 0).mean(axis=0)
    if (unmoved := compared[np.abs(response[compared]) < _NO_RESPONSE]).size:
        about = f'{names[unmoved[0]]!r} does not respond to competition; use "equal" or a table.'
        raise ScenarioError(about, path="scaling")
    return np.asarray(equal * response[invasion.invader] / np.where(response, response, 1))
