"""Why can a species invade? Its advantage over the residents, split among mechanisms."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from propagule.analysis.invasion.assembly import Assembly
from propagule.analysis.invasion.growth_rates import Steps, Study
from propagule.analysis.invasion.invasibility import noted
from propagule.analysis.invasion.long_run import Group, LongRun
from propagule.analysis.partition.comparison import MECHANISMS, Comparison, Scaling, replay_for
from propagule.analysis.partition.replay import Replay
from propagule.errors import ScenarioError, dotted, listing, within
from propagule.files import PathLike
from propagule.parts.values import Range, is_list, one_of, shown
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
            name, which leaves "densities" and "resources".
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
    chosen, scaling = long_run.chosen(species), _checked(scaling, long_run)
    e_names, c_names = _sides(replay_for(long_run, Group()), environment)
    with Steps("Partitioning", 2 * len(chosen), shown=progress) as bar:
        study = Study(long_run, seed, precision, workers, bar, default=5e-4)
        assembly = Assembly(study)
        found = {index: assembly.invaded_by(index) for index in chosen}
        bar.pieces = math.ceil(bar.done) + len(chosen)
        splits = [
            Comparison(assembly, index, rates, e_names, scaling).measure()
            for index, rates in found.items()
        ]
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
    worst = dict(zip(chosen, errors.max(axis=1), strict=True))
    return xr.Dataset(data, coordinates, about | noted(study, found, worst))


def _sides(replay: Replay, environment: Sequence[str] | None) -> tuple[list[str], list[str]]:
    """The names of the factors that make up E, and C."""
    names = list(dict.fromkeys(replay.environment + replay.competition))
    chosen = replay.environment if environment is None else environment
    if not is_list(chosen):
        about = f"{shown(chosen)} is not a list of names from {listing(names)}."
        raise ScenarioError(about, path="environment")
    for name in chosen:
        one_of(name, "environment", names)
    return [x for x in names if x in chosen], [x for x in names if x not in chosen]


def _checked(scaling: Scaling, long_run: LongRun) -> Scaling:
    if not isinstance(scaling, Mapping):
        one_of(scaling, "scaling", ("equal", "sensitivity"))
        return scaling
    weights = {}
    for name, weight in scaling.items():
        one_of(name, "scaling", long_run.names)
        with within(dotted("scaling", name)):
            weights[name] = Range().number(weight)
    return weights
