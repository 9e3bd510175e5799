"""The points' outcomes as one Dataset."""

import json
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from propagule.errors import ScenarioError, listing
from propagule.runs import memory
from propagule.runs.results import MEANINGS
from propagule.sweeps.measures import CHOICES
from propagule.sweeps.outcomes import Array, Outcome
from propagule.sweeps.points import Points

_MEANINGS = MEANINGS | {
    "final": "abundance at the end, summed over patches",
    "growth_rate": "long-run growth rate when rare",
    "end_state": "the species that are left in the long run, if there is one known end state",
    "left": "whether a species is in that end state",
    "run_length": "length of each run, burn-in included",
}


def gathered(
    points: Points, outcomes: Sequence[Outcome], attributes: Mapping[str, Any]
) -> xr.Dataset:
    """A dimension has every label that some point gave it, and what a point lacks is NaN."""
    forms = _common_forms(outcomes, taken={*points.coordinates, "error", "warning"})
    found = defaultdict(list)
    for outcome in outcomes:
        for name, values in outcome.labels.items():
            found[name].append(values)
    labels = {name: _union(name, each) for name, each in found.items()}
    data = {}
    for name, (dimensions, _) in forms.items():
        values = _stacked(name, {axis: labels[axis] for axis in dimensions}, outcomes)
        values = values.reshape(*points.sizes.values(), *values.shape[1:])
        about = {"long_name": _MEANINGS[name]} if name in _MEANINGS else {}
        data[name] = ((*points.sizes, *dimensions), values, about)
    remarks = {"error": [outcome.error for outcome in outcomes]}
    if any(outcome.warnings for outcome in outcomes):
        remarks["warning"] = [" ".join(outcome.warnings) for outcome in outcomes]
    for name, texts in remarks.items():
        values = np.array(texts, dtype=object).reshape(*points.sizes.values())
        data[name] = (tuple(points.sizes), values, {})
    choices = _shared_choices(data.pop(CHOICES)[1]) if CHOICES in data else {}
    return xr.Dataset(data, points.coordinates | labels, choices | dict(attributes))


def _shared_choices(texts: Array) -> dict[str, Any]:
    """The attributes that an analysis gave alike at every point."""
    first, *others = (json.loads(text) for text in dict.fromkeys(texts.flat) if text)
    return {
        key: value
        for key, value in first.items()
        if all(other.get(key) == value for other in others)
    }


def _common_forms(
    outcomes: Sequence[Outcome], taken: set[str]
) -> dict[str, tuple[tuple[str, ...], bool]]:
    """Each variable's dimensions and whether it is text. A point that does not fit has failed."""
    forms: dict[str, tuple[tuple[str, ...], bool]] = {}
    axes: set[str] = set()
    for outcome in outcomes:
        own = {
            name: (along, values.dtype.kind == "U")
            for name, (along, values) in outcome.variables.items()
        }
        clashing_variables = own.keys() & (taken | axes)
        clashing_axes = outcome.labels.keys() & (taken | forms.keys())
        if clash := clashing_variables | clashing_axes:
            about = f"the measure gave the name {listing(sorted(clash))}, which is taken."
            outcome.fail(ScenarioError(f"{about} Choose another."))
        elif unlike := [name for name, form in own.items() if forms.get(name, form) != form]:
            about = f"the measure gave {listing(unlike)} another type or other dimensions here"
            outcome.fail(ScenarioError(f"{about} than at earlier points."))
        else:
            forms |= own
            axes |= outcome.labels.keys()
    return forms


def _union(name: str, each: list[Array]) -> Array:
    if all(np.array_equal(labels, each[0]) for labels in each):
        return each[0]
    joined = np.concatenate(each)
    return np.unique(joined) if name == "time" else np.array(pd.unique(joined), joined.dtype)


def _stacked(name: str, labels: dict[str, Array], outcomes: Sequence[Outcome]) -> Array:
    present = {
        index: outcome.variables[name][1]
        for index, outcome in enumerate(outcomes)
        if name in outcome.variables
    }
    shape = (len(outcomes), *map(len, labels.values()))
    memory.require(8 * math.prod(shape), f"the sweep's {name!r}", 'Use record = "final".')
    kind = np.result_type(*{values.dtype for values in present.values()})
    if kind.kind == "U":
        stack = np.full(shape, "", dtype=object)
    elif sum(values.size for values in present.values()) == math.prod(shape):
        stack = np.empty(shape, kind)
    else:
        stack = np.full(shape, np.nan)
    for index, values in present.items():
        own = outcomes[index].labels
        if all(np.array_equal(own[axis], every) for axis, every in labels.items()):
            stack[index, ...] = values
        else:
            places = [
                pd.Index(every).get_indexer(own[axis].astype(every.dtype))
                for axis, every in labels.items()
            ]
            stack[index][np.ix_(*places)] = values
    return stack
