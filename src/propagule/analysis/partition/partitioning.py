"""`pg.partition`: measure each invasion, split it exactly or by sampling, and label the result."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from propagule.analysis.partition.continuous_replay import ContinuousReplay
from propagule.analysis.partition.discrete_replay import DiscreteReplay
from propagule.analysis.partition.exact import split_exactly
from propagule.analysis.partition.invasions import Invasion, Invasions, LongRun, Trials
from propagule.analysis.partition.mechanisms import MECHANISMS
from propagule.analysis.partition.replay import Replay
from propagule.analysis.partition.sampled import split_by_sampling
from propagule.analysis.partition.scaling import Scaling, Split, checked_scaling
from propagule.errors import ScenarioError, listing
from propagule.files import PathLike
from propagule.parts.values import is_list, one_of, shown
from propagule.runs.results import provenance
from propagule.scenarios import Scenario, load
from propagule.streams.keys import chosen_seed


def partition(
    scenario: Scenario | PathLike,
    *,
    seed: int | None = None,
    species: str | Sequence[str] | None = None,
    environment: Sequence[str] | None = None,
    scaling: Scaling = "equal",
    precision: float | None = None,
    workers: int | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Split each species' invasion growth rate among the mechanisms of coexistence.

    A contribution is the invader's term less the residents', which are weighted by `scaling`.
    The arguments not described here are those of `invasion`.

    Args:
        environment: The factors that make up E; the rest count as competition, C. By default, in
            discrete time, "settlers" (per head), "survival" and the rule's parameters, which
            leaves the "densities" that the rule reads. In continuous time, every rate by its
            name and any "time" that a rule reads, which leaves "densities" and "resources".
        scaling: The residents' weights. "equal" ones sum to 1. "sensitivity" multiplies these by
            the invader's response to more competitors over the resident's. Or a table by name.
        precision: The standard error to reach in every term, per step or unit time. By default
            0.0005, or as near as a few seconds allow.

    Returns:
        `contribution(species, mechanism)` and its `standard_error`, in log units per step or unit
        time; their sum, `growth_rate(species)`, and its `growth_rate_error`; and the weights,
        `scaling(species, resident)`. The attributes `environment` and `competition` name E and C.
    """
    long_run, seed = LongRun(load(scenario)), chosen_seed(seed)
    chosen, scaling = long_run.chosen(species), checked_scaling(scaling, long_run.names)
    e_names, c_names = _sides(_replay(Trials(long_run)), environment)
    invasions = Invasions(long_run, chosen, seed, precision, workers, progress)
    splits = invasions.each(lambda invasion: _split(invasion, e_names, scaling))
    terms, errors, rates, rate_errors, weights = map(np.array, zip(*splits, strict=True))
    data: dict[str, Any] = {
        "contribution": (("species", "mechanism"), terms),
        "standard_error": (("species", "mechanism"), errors),
        "growth_rate": ("species", rates),
        "growth_rate_error": ("species", rate_errors),
        "scaling": (("species", "resident"), weights),
    }
    coordinates = {
        "species": [long_run.names[index] for index in chosen],
        "mechanism": list(MECHANISMS),
        "resident": long_run.names,
    }
    about = provenance(long_run.given, seed, "partition") | {
        "environment": ", ".join(e_names),
        "competition": ", ".join(c_names),
        "scaling": scaling if isinstance(scaling, str) else "given",
    }
    return xr.Dataset(data, coordinates, about | invasions.notes(errors.max(axis=1)))


def _split(invasion: Invasion, e_names: Sequence[str], scaling: Scaling) -> Split:
    if not np.isfinite(invasion.rate):
        raise ScenarioError(
            f"{invasion.name!r} invades at a rate of {invasion.rate}, "
            "which cannot be split. Name the others with `species`."
        )
    replay = _replay(invasion.trials, e_names)
    if (exact := split_exactly(invasion, replay, scaling)) is not None:
        return exact
    others = [_replay(invasion.trials, e_names) for _ in range(invasion.workers - 1)]
    return split_by_sampling(invasion, [replay, *others], scaling)


def _replay(trials: Trials, e_names: Sequence[str] = ()) -> Replay:
    """The replay that suits a scenario's time."""
    discrete = trials.long_run.scenario.time == "discrete"
    replay = DiscreteReplay(trials) if discrete else ContinuousReplay(trials)
    replay.recording.choose_environment(e_names)
    return replay


def _sides(replay: Replay, environment: Sequence[str] | None) -> tuple[list[str], list[str]]:
    """The names of the factors that make up E, and C."""
    names = list(dict.fromkeys(replay.environment + replay.competition))
    chosen = replay.environment if environment is None else environment
    if not is_list(chosen):
        about = f"{shown(chosen)} is not a list of names from {listing(names)}."
        raise ScenarioError(about, path="environment")
    for name in chosen:
        one_of(name, "environment", names)
    return [name for name in names if name in chosen], [
        name for name in names if name not in chosen
    ]
