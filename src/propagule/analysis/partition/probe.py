"""A species' settlers per head and survival, found by putting one head through the model's step.

So it does not matter whether a rate was given on the species, on a stage or as a harvest.
"""

import copy
from dataclasses import replace

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.community import Community
from propagule.compiled.calls import Call, Program
from propagule.compiled.elementwise import Elementwise, same
from propagule.environment.environment import constant
from propagule.environment.rates import MOMENTS
from propagule.fast.arithmetic import product
from propagule.fast.discrete.dispersal import dispersal_calls
from propagule.fast.discrete.step import Step

_BEFORE_RULE = ("wake", "spawn", "disperse", "settle", "die")


class Probe:
    """Follows one head of each stage, spread evenly, through a step without competition.

    Args:
        parent: What the rule makes recruits from: settlers, adults or survivors.
        weights: The patches' weights in survival, which may change between calls.
        arrivals: If given, where the larvae of an even spread arrive, as `even_arrivals` has it.
            The community's own dispersal then says only whose larvae they are.
        mixed: If given, each species' head is made up of its stages in these shares, by row. Only
            that one head is followed, and it is counted under the species' first row.

    Attributes:
        settlers: By row of the state and patch, per head and relative to the patch's share.
        survival: For each row, the chance of being in each of its species' stages a step later.
        finding_room: If growth is limited by room, where the step reads the share that finds it.
        calls: What works them out, once the environment is that of the step.
        step_calls: The same, without the calls of the rates that the step derives.
    """

    def __init__(
        self,
        community: Community,
        shares: Floats,
        parent: str,
        weights: Floats,
        arrivals: Floats | None = None,
        mixed: Floats | None = None,
    ) -> None:
        closed = copy.copy(community)
        closed.species = [
            replace(species, immigration=constant(0.0)) for species in community.species
        ]
        state, first_rows = np.zeros((community.rows, len(shares))), community.first_rows
        environment = community.environment.calls
        known = {variation: len(calls) for variation, calls in environment.items()}
        step, stages = Step(closed, state, None), int(np.diff(first_rows).max())
        # The step has asked the environment for rates that nobody else keeps up to date.
        derived = [call for key, count in known.items() for call in environment[key][count:]]
        self.settlers, self.survival = np.zeros_like(state), np.zeros((len(state) * stages, 1))
        per_share = _per_share(shares)
        struck = (community.disturbance or constant(0.0)).values
        found = (step.competition.by_species[parent], per_share, struck, self.settlers)
        self.finding_room = step.growth.finding_room if step.growth else None
        phases = _linear_phases(step)
        if arrivals is not None:
            usual, calls = even_arrivals(closed, shares)
            Program(calls, forgiving=True).run()
            redirect = Call(_redirect, step.larvae, usual, arrivals, shares, step.settlers)
            phases["disperse"] = [*phases["disperse"], redirect]
        survivors = (state, weights, per_share, self.survival.reshape(-1, stages))
        self.step_calls: list[Call] = []
        stage_of_row = np.arange(len(state)) - np.repeat(first_rows[:-1], np.diff(first_rows))
        for stage in range(stages if mixed is None else 1):
            heads = (stage_of_row == stage).astype(float) if mixed is None else mixed
            self.step_calls += [
                Call(_release, heads, shares, state),
                *(call for phase in _BEFORE_RULE for call in phases[phase]),
                Call(_count_settlers, stage, first_rows, *found),
                *phases["disturb"],
                Call(_count_survivors, stage, first_rows, *survivors),
            ]
        self.calls = [*derived, *self.step_calls]


def _linear_phases(step: Step) -> dict[str, list[Call]]:
    """The phases, without what reads the state or follows from it. A replay supplies that."""
    following = (call for moment in MOMENTS for call in step.community.environment.calls[moment])
    left_out = {*step.reading_calls, *following}
    if step.growth is not None:
        left_out |= {*step.growth.room_calls}
    return {
        phase: [call for call in calls if call not in left_out]
        for phase, calls in step.phases.items()
    }


def even_arrivals(community: Community, shares: Floats) -> tuple[Floats, list[Call]]:
    """Arrivals from an even spread of larvae, relative to each patch's share; and their calls."""
    larvae, arrivals = np.zeros((2, len(community.species), len(shares)))
    calls: list[Call] = [Elementwise(same, row, shares) for row in larvae]
    calls += dispersal_calls(community, larvae, arrivals)
    calls += [Elementwise(product, row, row, _per_share(shares)) for row in arrivals]
    return arrivals, calls


def _per_share(shares: Floats) -> Floats:
    return np.divide(1, shares, out=np.zeros_like(shares), where=shares > 0)


def _redirect(
    larvae: Floats, usual: Floats, arrivals: Floats, shares: Floats, settlers: Floats
) -> None:
    for species in range(len(settlers)):
        pool = larvae[species].sum()
        for patch in range(len(shares)):
            reached = usual[species, patch]
            from_sources = settlers[species, patch] / reached if reached else pool * shares[patch]
            settlers[species, patch] = arrivals[species, patch] * from_sources


def _release(heads: Floats, shares: Floats, state: Floats) -> None:
    for row in range(len(heads)):
        for patch in range(len(shares)):
            state[row, patch] = shares[patch] * heads[row]


def _count_settlers(
    stage: int, first_rows: Integers, found: Floats, per_share: Floats, struck: Floats, out: Floats
) -> None:
    for species in range(len(found)):
        row = first_rows[species] + stage
        for patch in range(len(per_share) if row < first_rows[species + 1] else 0):
            spared = 1 - struck[min(patch, len(struck) - 1)]
            out[row, patch] = found[species, patch] * per_share[patch] * spared


def _count_survivors(
    stage: int, first_rows: Integers, state: Floats, weights: Floats, per_share: Floats, out: Floats
) -> None:
    for species in range(len(first_rows) - 1):
        first, end = first_rows[species], first_rows[species + 1]
        for row in range(first, end if first + stage < end else first):
            alive = 0.0
            for patch in range(len(weights)):
                alive += state[row, patch] * (weights[patch] * per_share[patch])
            out[first + stage, row - first] = alive
