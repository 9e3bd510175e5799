"""A species' settlers per head and survival, found by putting one head through the model's step.

So it does not matter whether a rate was given on the species, on a stage or as a harvest.
"""

import copy
from dataclasses import replace

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.community import Community
from propagule.compiled.calls import Call
from propagule.environment.environment import constant
from propagule.fast.discrete.step import Step

_BEFORE_RULE = ("wake", "spawn", "disperse", "settle", "die")


class Probe:
    """Follows one head of each stage, spread evenly, through a step without competition.

    `parent` is what the rule makes recruits from: settlers, adults or survivors.

    Attributes:
        settlers: By row of the state and patch, per head and relative to the patch's share.
        survival: For each row, the chance of being in each of its species' stages a step later.
        calls: What works them out, once the environment is that of the step.
    """

    def __init__(self, community: Community, shares: Floats, parent: str) -> None:
        closed = copy.copy(community)
        closed.species = [replace(x, immigration=constant(0.0)) for x in community.species]
        state, first_rows = np.zeros((community.rows, len(shares))), community.first_rows
        environment = community.environment.calls
        known = {variation: len(calls) for variation, calls in environment.items()}
        step, stages = Step(closed, state, None), int(np.diff(first_rows).max())
        # The step has asked the environment for rates that nobody else keeps up to date.
        self.calls = [call for key, count in known.items() for call in environment[key][count:]]
        self.settlers, self.survival = np.zeros_like(state), np.zeros((len(state) * stages, 1))
        per_share = np.divide(1, shares, out=np.zeros_like(shares), where=shares > 0)
        struck = (community.disturbance or constant(0.0)).values
        found = (step.competition.by_species[parent], per_share, struck, self.settlers)
        for stage in range(stages):
            self.calls += [
                Call(_release, stage, first_rows, shares, state),
                *(call for phase in _BEFORE_RULE for call in step.phases[phase]),
                Call(_count_settlers, stage, first_rows, *found),
                *step.phases["disturb"],
                Call(_count_survivors, stage, first_rows, state, self.survival.reshape(-1, stages)),
            ]


def _release(stage: int, first_rows: Integers, shares: Floats, state: Floats) -> None:
    for species in range(len(first_rows) - 1):
        for row in range(first_rows[species], first_rows[species + 1]):
            for patch in range(len(shares)):
                state[row, patch] = shares[patch] * (row == first_rows[species] + stage)


def _count_settlers(
    stage: int, first_rows: Integers, found: Floats, per_share: Floats, struck: Floats, out: Floats
) -> None:
    for species in range(len(found)):
        row = first_rows[species] + stage
        for patch in range(len(per_share) if row < first_rows[species + 1] else 0):
            spared = 1 - struck[min(patch, len(struck) - 1)]
            out[row, patch] = found[species, patch] * per_share[patch] * spared


def _count_survivors(stage: int, first_rows: Integers, state: Floats, out: Floats) -> None:
    for species in range(len(first_rows) - 1):
        first, end = first_rows[species], first_rows[species + 1]
        for row in range(first, end if first + stage < end else first):
            out[first + stage, row - first] = state[row].sum()
