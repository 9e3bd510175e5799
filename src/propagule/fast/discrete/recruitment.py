"""Settlers compete, and the rule says how many recruit."""

from typing import NoReturn

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.community import Community
from propagule.compiled.calls import Call
from propagule.compiled.elementwise import Elementwise, Input, Whole
from propagule.dispersal.transport import multiply
from propagule.fast.arithmetic import summed
from propagule.fast.rules import rule_calls
from propagule.recruitment.rule import OWN, ROUNDING
from propagule.streams.counts import binomial, poisson


class Competition:
    """What a rule reads of all species together: `competing_*` and `space`.

    Attributes:
        by_species: The arrays with a row for each species, `own` among them.
        shared: Those that are the same for all species.
        calls: What works them out from `own`, the species' settlers, adults and survivors.
    """

    def __init__(self, community: Community, own: dict[str, Floats]) -> None:
        assert community.rule is not None
        needs, matrix = community.rule.needs, community.rule.competition
        patches, capacity = community.landscape.size, community.landscape.capacities
        self.by_species, self.shared, self.calls = dict(own), dict[str, Input](), list[Call]()
        for name in [name for name in OWN if f"competing_{name}" in needs]:
            if matrix is None:
                self.shared[f"competing_{name}"] = total = np.zeros(patches)
                self.calls += summed(total, list(own[name]))
            else:
                self.by_species[f"competing_{name}"] = weighted = np.zeros_like(own[name])
                self.calls.append(Call(multiply, np.asarray(matrix), own[name], weighted))
        if capacity is not None and "capacity" in needs:
            self.shared["capacity"] = capacity
        if capacity is not None and "space" in needs:
            self.shared["space"] = space = np.zeros(patches)
            self.calls += summed(space, list(own["survivors"]))
            self.calls.append(Elementwise(_vacant, space, capacity, space))


def recruitment_calls(
    community: Community, competition: Competition, recruits: Floats, stream: Integers | None
) -> list[Call]:
    """The calls that fill `recruits`, with whole numbers if there is a `stream` to draw on."""
    calls = rule_calls(community, competition.by_species, competition.shared, recruits)
    space = competition.shared.get("space") if community.fills_space else None
    if isinstance(space, np.ndarray) and community.rule and community.rule.may_overfill:
        calls.append(_SpaceCheck(community, recruits, space))
    if stream is None:
        return calls
    if isinstance(space, np.ndarray):
        return [*calls, Call(_fill_vacancies, stream, space, recruits)]
    flat = recruits.ravel()
    return [*calls, Elementwise(poisson, flat, Whole(stream), flat)]


def _vacant(capacity: float, survivors: float) -> float:
    return max(capacity - survivors, 0.0)


class _SpaceCheck(Call):
    def __init__(self, community: Community, recruits: Floats, space: Floats) -> None:
        super().__init__(_fit, recruits, space)
        self.community = community

    def fail(self) -> NoReturn:
        recruits, space = self.arguments
        raise self.community.overfilled(int(np.argmax(recruits.sum(axis=0) > space * ROUNDING)))


def _fit(recruits: Floats, space: Floats) -> None:
    for patch in range(len(space)):
        total = 0.0
        for species in range(len(recruits)):
            total += recruits[species, patch]
        if total > space[patch] * ROUNDING:
            raise ValueError


def _fill_vacancies(stream: Integers, space: Floats, recruits: Floats) -> None:
    """A multinomial draw, as one binomial after another."""
    for patch in range(len(space)):
        vacancies = undecided = space[patch]
        for species in range(len(recruits)):
            expected = recruits[species, patch]
            if expected > 0:
                chance = expected / undecided if expected * ROUNDING < undecided else 1.0
                recruits[species, patch] = binomial(stream, vacancies, chance)
                vacancies -= recruits[species, patch]
                undecided -= expected
