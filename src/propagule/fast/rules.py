"""Apply a recruitment or growth rule to every species, giving it what its arguments name."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.community import Community
from propagule.compiled.calls import Call
from propagule.compiled.elementwise import Elementwise, Guard, Input, same
from propagule.environment.competition import Weights
from propagule.environment.rates import CONSTANT
from propagule.fast.arithmetic import plus_product
from propagule.fast.invaders_views import InvadersViews
from propagule.parts.formulas import BY_SPECIES, argument_names
from propagule.parts.values import LARGEST


def rule_calls(
    community: Community,
    by_species: Mapping[str, Floats],
    shared: Mapping[str, Input],
    out: Floats,
    span: Integers | None = None,
) -> list[Call]:
    """The calls that fill `out`. It and the arrays of `by_species` have a row for each species."""
    assert community.rule is not None
    formula, calls = community.rule.function, list[Call]()
    everyone: dict[str, Input] = dict(shared)
    for argument in argument_names(formula):
        name = argument.removesuffix(BY_SPECIES)
        if name in by_species and name != argument:
            everyone[argument] = by_species[name]
        elif name in community.parameters and name != argument:
            everyone[argument] = stacked = np.zeros_like(out)
            for row, rate in zip(stacked, community.parameters[name], strict=True):
                row[:] = rate.values
                if rate.variation != CONSTANT:
                    calls.append(Elementwise(same, row, rate.values, span=span))
    least = -LARGEST if community.scenario.time == "continuous" else 0.0
    rarity = community.rarity_for_rule
    views = rarity and InvadersViews(community, rarity, span)
    for index, species in enumerate(community.species):
        inputs = {**everyone, "species": index}
        inputs |= {name: rows[index] for name, rows in by_species.items()}
        inputs |= {name: rates[index].values for name, rates in community.parameters.items()}
        guard = Guard(least, LARGEST, partial(community.bad_rule, species.name))
        before, after = views.adjust(inputs, index, out[index]) if views else ([], [])
        given = (inputs[argument] for argument in argument_names(formula))
        calls += [*before, Elementwise(formula, out[index], *given, guard=guard, span=span), *after]
    return calls


def varying_weight_calls(
    weights: Weights, own: Floats, out: Floats, span: Integers | None = None
) -> Iterator[Call]:
    """The calls that redo those rows of `out = weights.matrix @ own` in which a weight varies."""
    for row in sorted({row for row, _ in weights.varying}):
        for other, competitors in enumerate(own):
            varying = weights.varying.get((row, other))
            weight = weights.matrix[row, other : other + 1] if varying is None else varying.values
            so_far = out[row] if other else np.zeros(1)
            yield Elementwise(plus_product, out[row], so_far, weight, competitors, span=span)
