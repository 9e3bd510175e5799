"""`pg.partition`: measure each invasion, split it, and label the result."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from propagule.analysis.partition.averages import ARITHMETIC, Average, ChosenAverages
from propagule.analysis.partition.exact import may_be_exact, split_exactly
from propagule.analysis.partition.invasions import Invasion, Invasions, LongRun
from propagule.analysis.partition.mechanisms import Scaling, Scheme
from propagule.analysis.partition.named_factors import By, named_factors
from propagule.analysis.partition.recording import SIDE_NAMES
from propagule.analysis.partition.reruns import Reruns
from propagule.analysis.partition.sampled import split_by_sampling
from propagule.analysis.partition.scaling import Split, checked_scaling
from propagule.analysis.partition.sides import Sides
from propagule.errors import ScenarioError
from propagule.files import PathLike
from propagule.interrupts import interruptible
from propagule.parts.values import shown
from propagule.runs.results import provenance
from propagule.scenarios import Scenario, load
from propagule.streams.keys import chosen_seed


@interruptible()
def partition(
    scenario: Scenario | PathLike,
    *,
    seed: int | None = None,
    species: str | Sequence[str] | None = None,
    environment: str | Sequence[str] | None = None,
    scaling: Scaling = "equal",
    average: Average | Mapping[str, Average] = ARITHMETIC,
    space_time: bool = False,
    by: By | None = None,
    precision: float | None = None,
    workers: int | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Split each species' invasion growth rate among the mechanisms of coexistence.

    A contribution is the invader's term less the residents', which are weighted by `scaling`.
    With `by` it is the invader's alone. The arguments not described here are those of `invasion`.

    Args:
        environment: What makes up E; all else that varies counts as competition, C. Name drivers
            and rates by path, with `*` for any key, or by a key alone, such as "germination". By
            default E is all but the densities and resources: in discrete time, "settlers" (per
            head), "survival" and the rule's parameters, which may be named too.
        scaling: The residents' weights. "equal" ones sum to 1. "sensitivity" multiplies these by
            the invader's response to more competitors over the resident's. Or a table by name.
        average: Where things are held: at their "arithmetic", "geometric" or "harmonic" mean. Or a
            table of such means, or of values, for "environment", "competition", a name in `by`, or
            anything that is held by its own name. "competition" may also be at its "equilibrium",
            where each species' growth is 0 (Chesson's baseline).
        space_time: Whether to split the nonlinearities and the storage effect into "space", "time"
            and "space × time" (Johnson and Hastings 2023).
        by: Factors of your own instead of E and C: a table from names to one or more paths of
            rates, drivers, species or resources. The residents are run again with each held or
            let vary (Shoemaker et al. 2020).
        precision: The standard error to reach in every term, per step or unit time; with `by`, in
            each rate that the terms rest on. By default 0.0005, or as near as a few seconds allow.

    Returns:
        `contribution(species, mechanism)` and its `standard_error`, in log units per step or unit
        time; their sum, `growth_rate(species)`, and its `growth_rate_error`; and, without `by`, the
        weights, `scaling(species, resident)`. Each species' `replicates` were followed for a
        `duration` after a `burn_in`. The attributes record the choices, and name E and C.
    """
    long_run, seed = LongRun(load(scenario)), chosen_seed(seed)
    chosen, scaling = long_run.chosen(species), checked_scaling(scaling, long_run.names)
    if not isinstance(space_time, bool | np.bool_):
        raise ScenarioError(f"{shown(space_time)} is not True or False.", path="space_time")
    invasions = Invasions(long_run, chosen, seed, precision, workers, progress)
    if by is None:
        return _by_replays(invasions, environment, scaling, average, bool(space_time))
    of_replays = {
        "environment": environment is not None,
        "scaling": scaling != "equal",
        "space_time": space_time,
    }
    for name, is_given in of_replays.items():
        if is_given:
            about = "concerns E and C, which `by` replaces with factors of your own. Leave one out."
            raise ScenarioError(about, path=name)
    return _by_reruns(invasions, by, average)


def _by_replays(
    invasions: Invasions,
    environment: Sequence[str] | None,
    scaling: Scaling,
    average: Average | Mapping[str, Average],
    space_time: bool,
) -> xr.Dataset:
    long_run = invasions.long_run
    averages = ChosenAverages(average, list(SIDE_NAMES.values()), long_run.scenario)
    if space_time and averages.has_values:
        raise ScenarioError(
            "a given value is no mean over space or time, so with `space_time` name a mean.",
            path="average",
        )
    sides = Sides(long_run, environment, averages)
    scheme = Scheme(scaling, averages.equilibrium, space_time)

    def split(invasion: Invasion) -> Split:
        if may_be_exact(long_run):
            (replay,) = sides.replays(invasion.trials, 1, sampled=False)
            if (exact := split_exactly(invasion, replay, scheme)) is not None:
                return exact
        replays = sides.replays(invasion.trials, invasion.workers, sampled=True)
        return split_by_sampling(invasion, replays, scheme)

    splits = invasions.each(split)
    choices = {
        "environment": ", ".join(sides.environment),
        "competition": ", ".join(sides.competition),
        "scaling": scaling if isinstance(scaling, str) else "given",
        "average": str(averages),
        "space_time": "yes" if space_time else "no",
    }
    result = _labelled(invasions, splits, list(scheme.mechanisms), choices)
    result["scaling"] = ("species", "resident"), np.array([split.weights for split in splits])
    return result.assign_coords(resident=long_run.names)


def _by_reruns(
    invasions: Invasions, by: By, average: Average | Mapping[str, Average]
) -> xr.Dataset:
    long_run = invasions.long_run
    factors = named_factors(by, long_run)
    averages = ChosenAverages(average, [factor.name for factor in factors], long_run.scenario)
    if averages.equilibrium:
        raise ScenarioError('with `by`, factors have no "equilibrium".', path="average")
    reruns = Reruns(long_run, factors, averages, len(invasions.invaders))
    splits = invasions.each(lambda invasion: reruns.split(invasions, invasion), reruns.count)
    named = "; ".join(f"{factor.name}: {', '.join(factor.given)}" for factor in factors)
    remarks = [*reruns.left_varying(), *reruns.remarks]
    choices = {"by": named, "average": str(averages)}
    return _labelled(invasions, splits, reruns.mechanisms, choices, remarks)


def _labelled(
    invasions: Invasions,
    splits: Sequence[Split],
    mechanisms: list[str],
    choices: Mapping[str, str],
    remarks: Sequence[str] = (),
) -> xr.Dataset:
    long_run, runs = invasions.long_run, [split.runs for split in splits if split.runs]
    errors = np.array([split.errors for split in splits])
    data: dict[str, Any] = {
        "contribution": (("species", "mechanism"), np.array([split.terms for split in splits])),
        "standard_error": (("species", "mechanism"), errors),
        "growth_rate": ("species", [split.rate for split in splits]),
        "growth_rate_error": ("species", [split.rate_error for split in splits]),
        "burn_in": ("species", [float(each.burn_in) for each in runs]),
        "duration": ("species", [float(each.duration) for each in runs]),
        "replicates": ("species", [each.replicates for each in runs]),
    }
    names = [long_run.names[index] for index in invasions.invaders]
    about = provenance(long_run.given, invasions.seed, "partition") | dict(choices)
    about["method"] = ", ".join(dict.fromkeys(each.method for each in runs))
    # With `by`, the precision is that of the rates that the terms rest on.
    judged = data["growth_rate_error"][1] if "by" in choices else errors.max(axis=1)
    about |= invasions.attributes(judged, remarks)
    return xr.Dataset(data, {"species": names, "mechanism": mechanisms}, about)
