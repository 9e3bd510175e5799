"""Call a recruitment or growth rule, as Python, for the species of one patch."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from propagule.community import Community
from propagule.compiled.returns import as_number
from propagule.parts.formulas import BY_SPECIES, argument_names


def apply_rule(
    community: Community, patch: int, own: Mapping[str, Sequence[float]], shared: Mapping[str, Any]
) -> list[float]:
    """The rule's value for each species, from what each has of its `own` and what they share.

    Where competitors count by size, `own` also holds their room, as "room_of_adults" and so on.
    """
    assert community.rule is not None
    formula = community.rule.function
    columns = [_argument(name, community, patch, own, shared) for name in argument_names(formula)]
    least = -math.inf if community.scenario.time == "continuous" else 0
    results = []
    for species, *arguments in zip(community.species, *columns, strict=True):
        result = _call(formula, arguments)
        result = result if isinstance(result, float) else as_number(formula, result)
        if not (result >= least and math.isfinite(result)):
            raise community.bad_rule(species.name, result, patch)
        results.append(float(result))
    return results


def _argument(
    argument: str,
    community: Community,
    patch: int,
    own: Mapping[str, Sequence[float]],
    shared: Mapping[str, Any],
) -> Sequence[Any]:
    """The value of one of the rule's arguments, for each species."""
    assert community.rule is not None
    name, count = argument.removesuffix(BY_SPECIES), len(community.species)
    if name in own or name in community.parameters:
        values = own.get(name) or [rate.at(patch) for rate in community.parameters[name]]
        return values if name == argument else [np.array(values, dtype=float)] * count
    if name == "species":
        return range(count)
    if name in shared:
        return [shared[name]] * count
    who = name.removeprefix("competing_")
    competitors = own.get(f"room_of_{who}") or own[who]
    if community.rule.competition is None:
        return [sum(competitors)] * count
    weighted: list[float] = np.dot(community.rule.competition.at(patch), competitors).tolist()
    return weighted


def _call(formula: Callable[..., Any], arguments: list[Any]) -> Any:
    try:
        return formula(*arguments)
    except (ZeroDivisionError, OverflowError):
        # Compiled code carries on with infinity, and so do NumPy's numbers.
        return formula(
            *(np.float64(value) if isinstance(value, float) else value for value in arguments)
        )
