"""What a user's recruitment or growth rule is given for an invader; see `scenarios.rarity`."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.community import Community
from propagule.compiled.calls import Call
from propagule.compiled.elementwise import Elementwise
from propagule.environment.competition import Weights, own_weight
from propagule.environment.rates import SMOOTH
from propagule.parts.formulas import BY_SPECIES, argument_names
from propagule.rate_rules.arguments import COMPETING, STATE_ARGUMENTS
from propagule.scenarios.rarity import Rarity, competitors_seen


def competitor_calls(
    rarity: Rarity,
    weights: Weights | None,
    everyone: Sequence[Floats],
    own: Floats,
    out: Floats,
    span: Integers | None = None,
) -> Iterator[Call]:
    """The calls that give each species its competitors, without any other invaders."""
    for species, row in enumerate(out):
        numbers = (everyone[species], own[species], own_weight(weights, species).values)
        yield Elementwise(competitors_seen, row, *numbers, rarity.is_resident(species), span=span)


class InvadersViews:
    """Hides other invaders in the arrays over all species, and magnifies those with a level."""

    def __init__(self, community: Community, rarity: Rarity, span: Integers | None) -> None:
        assert community.rule is not None
        self._rarity, self._span = rarity, span
        self._gives_recruits = community.scenario.time == "discrete"
        arguments = argument_names(community.rule.function)
        self._counts = [name for name in arguments if _is_count(name, community)]
        # Each species uses these in turn.
        self._copies: dict[str, Floats] = {}

    def adjust(
        self, inputs: dict[str, Any], species: int, out: Floats
    ) -> tuple[list[Call], list[Call]]:
        """Change one species' inputs; the calls that go before its rule, and after it."""
        rarity, before, counts = self._rarity, list[Call](), self._counts
        for name in counts:
            if name.endswith(BY_SPECIES):
                copy = self._copies.setdefault(name, np.zeros_like(inputs[name]))
                before.append(rarity.view(species, inputs[name], copy))
                inputs[name] = copy
        if not (counts and rarity.magnifies(species)):
            return before, []
        own = [place for place, name in enumerate(counts) if COMPETING not in name]
        read = [inputs[name] for name in counts]
        numbers, factor, calls = rarity.magnified(species, read, own, self._span)
        inputs.update(zip(counts, numbers, strict=True))
        shrinking = Elementwise(_quotient, out, out, factor, span=self._span)
        return before + calls, [shrinking] if self._gives_recruits else []


def _is_count(argument: str, community: Community) -> bool:
    """Whether it is a number of individuals, and not a parameter that has such a name."""
    name = argument.removesuffix(BY_SPECIES)
    if name not in STATE_ARGUMENTS or STATE_ARGUMENTS[name].of == "space":
        return False
    rates = community.parameters.get(name)
    return rates is None or rates[0].variation > SMOOTH


def _quotient(first: float, second: float) -> float:
    return first / second
