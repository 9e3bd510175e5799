"""Call a recruitment or growth rule, as Python, for the species of one patch."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from propagule.community import Community
from propagule.parts.formulas import BY_SPECIES, argument_names


def apply_rule(
    community: Community, patch: int, own: Mapping[str, Sequence[float]], shared: Mapping[str, Any]
) -> list[float]:
    """The rule's value for each species, from what each has of its `own` and what they share."""
    rule, count = community.rule, len(community.species)
    assert rule is not None
    formula = rule.function
    columns: list[Any] = []
    for argument in argument_names(formula):
        name = argument.removesuffix(BY_SPECIES)
        if name in own or name in community.parameters:
            values = own.get(name) or [rate.at(patch) for rate in community.parameters[name]]
            columns.append(values if name == argument else [np.array(values, dtype=float)] * count)
        elif name == "species":
            columns.append(range(count))
        elif name in shared:
            columns.append([shared[name]] * count)
        elif rule.competition is None:
            columns.append([sum(own[name.removeprefix("competing_")])] * count)
        else:
            columns.append(np.dot(rule.competition, own[name.removeprefix("competing_")]).tolist())
    least, results = -math.inf if community.scenario.time == "continuous" else 0, []
    for species, arguments in zip(
        community.species, zip(*columns, strict=True) if columns else [()] * count, strict=True
    ):
        try:
            result = formula(*arguments)
        except (ZeroDivisionError, OverflowError):
            # Compiled code carries on with infinity, and so do NumPy's numbers.
            result = formula(*(np.float64(x) if isinstance(x, float) else x for x in arguments))
        if result is None or not (result >= least and math.isfinite(result)):
            raise community.bad_rule(species.name, math.nan if result is None else result, patch)
        results.append(float(result))
    return results
