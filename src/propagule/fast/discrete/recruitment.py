"""Settlers compete, and the rule says how many recruit."""

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.community import Community
from propagule.compiled.calls import ByLane, Call
from propagule.compiled.elementwise import Elementwise, Guard, Input, Whole
from propagule.compiled.lanes import LaneByLane
from propagule.dispersal.transport import multiply
from propagule.fast.arithmetic import product, summed, vacant, weighted_sum
from propagule.fast.invaders_views import competitor_calls
from propagule.fast.rules import rule_calls, varying_weight_calls
from propagule.recruitment.rule import OWN, ROUNDING, whole_places
from propagule.streams.counts import binomial, poisson

# With more products than this in a step, the library's matrix product is quicker for a single run.
_FEW_PRODUCTS = 512


class Competition:
    """What a rule reads of all species together: `competing_*` and `space`.

    Attributes:
        by_species: The arrays with a row for each species, `own` among them.
        shared: Those that are the same for all species.
        calls: What works them out from `own`, the species' settlers, adults and survivors. Where
            stages have sizes, `own` also holds the "room_of_adults" and "room_of_survivors".
        overfilled: For each patch, whether the rule has ever handed out more than its space.
    """

    def __init__(self, community: Community, own: dict[str, Floats]) -> None:
        assert community.rule is not None
        needs, weights = community.rule.needs, community.rule.competition
        patches, capacity = community.landscape.size, community.landscape.capacities
        self.by_species, self.shared, self.calls = dict(own), dict[str, Input](), list[Call]()
        self.overfilled = np.zeros(patches)
        room = {name: own.get(f"room_of_{name}", own.get(name)) for name in OWN}
        if community.limits_growth and "competing_settlers" in needs:
            room["settlers"] = self._room_of_settlers(community, own["settlers"])
        for name, competitors in room.items():
            if competitors is None or f"competing_{name}" not in needs:
                continue
            if weights is None:
                self.shared[f"competing_{name}"] = total = np.zeros(patches)
                self.calls += summed(total, list(competitors))
            else:
                self.by_species[f"competing_{name}"] = weighted = np.zeros_like(competitors)
                self.calls.append(_weighted(weights.matrix, competitors, weighted))
                self.calls += varying_weight_calls(weights, competitors, weighted)
            if rarity := community.rarity_for_rule:
                key, seen = f"competing_{name}", np.zeros_like(competitors)
                everyone = [total] * len(seen) if weights is None else list(weighted)
                self.calls += competitor_calls(rarity, weights, everyone, competitors, seen)
                self.by_species[key] = seen
                self.shared.pop(key, None)
        if capacity is not None and "capacity" in needs:
            self.shared["capacity"] = capacity
        if capacity is not None and "space" in needs and room["survivors"] is not None:
            self.shared["space"] = space = np.zeros(patches)
            self.calls += summed(space, list(room["survivors"]))
            self.calls.append(Elementwise(vacant, space, capacity, space))

    def _room_of_settlers(self, community: Community, settlers: Floats) -> Floats:
        room = np.zeros_like(settlers)
        for out, number, size in zip(room, settlers, community.recruit_sizes, strict=True):
            self.calls.append(Elementwise(product, out, number, np.array([size])))
        return room


def recruitment_calls(
    community: Community, competition: Competition, recruits: Floats, stream: Integers | None
) -> list[Call]:
    """The calls that fill `recruits`, with whole numbers if there is a `stream` to draw on."""
    calls = rule_calls(community, competition.by_species, competition.shared, recruits)
    space, sizes = competition.shared.get("space"), community.recruit_sizes
    if isinstance(space, np.ndarray) and community.rule and community.rule.may_overfill:
        calls += _space_check(community, recruits, space, competition.overfilled)
    if stream is None:
        return calls
    if isinstance(space, np.ndarray):
        largest_first = np.argsort(-sizes, kind="stable")
        return [*calls, Call(_fill_vacancies, stream, space, sizes, largest_first, recruits)]
    flat = recruits.ravel()
    return [*calls, Elementwise(poisson, flat, Whole(stream), flat)]


def _weighted(matrix: Floats, own: Floats, out: Floats) -> Call:
    if len(matrix) * own.size > _FEW_PRODUCTS:
        return LaneByLane([Call(multiply, matrix, own, out)], [own], [out])
    return Call(_weigh, matrix, ByLane(own), ByLane(out))


def _weigh(matrix: Floats, own: Floats, out: Floats) -> None:
    for species in range(len(matrix)):
        total = out[species]
        for other in range(len(matrix)):
            weight, competitors = matrix[species, other], own[other]
            for place in range(total.size):
                so_far = total.flat[place] if other else 0.0
                total.flat[place] = so_far + weight * competitors.flat[place]


def _space_check(
    community: Community, recruits: Floats, space: Floats, overfilled: Floats
) -> list[Call]:
    taken, left = np.zeros((2, len(space)))
    calls, counted = list[Call](), recruits
    if rarity := community.rarity_for_rule:
        # Each invader is blind to the others, and so may take the same empty space.
        counted = np.zeros_like(recruits)
        for species, (out, row) in enumerate(zip(counted, recruits, strict=True)):
            calls.append(Elementwise(product, out, row, rarity.is_resident(species)))
    calls += weighted_sum(taken, list(counted), community.recruit_sizes.tolist())
    if not community.fills_space:
        return [*calls, Elementwise(_ever_overfilled, overfilled, overfilled, space, taken)]
    guard = Guard(0, np.inf, lambda _, patch: community.overfilled(patch))
    return [*calls, Elementwise(_left, left, space, taken, guard=guard)]


def _left(space: float, taken: float) -> float:
    return space * ROUNDING - taken


def _ever_overfilled(before: float, space: float, taken: float) -> float:
    return 1.0 if taken > space * ROUNDING else before


def _fill_vacancies(
    stream: Integers, space: Floats, sizes: Floats, order: Integers, recruits: Floats
) -> None:
    """A multinomial draw, as one binomial after another. Recruits that cannot fit are Poisson."""
    for patch in range(len(space)):
        unfilled = undecided = space[patch]
        all_wanted = 0.0
        for species in order:
            all_wanted += recruits[species, patch] * sizes[species]
        for species in order:
            wanted = recruits[species, patch] * sizes[species]
            if all_wanted > space[patch] * ROUNDING:
                recruits[species, patch] = poisson(stream, recruits[species, patch])
            elif wanted > 0:
                chance = wanted / undecided if wanted * ROUNDING < undecided else 1.0
                places = float(whole_places(unfilled, sizes[species]))
                recruits[species, patch] = binomial(stream, places, chance)
                unfilled -= recruits[species, patch] * sizes[species]
                undecided -= wanted
