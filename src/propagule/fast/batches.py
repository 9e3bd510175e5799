"""When runs go side by side in lanes, and when their calls are fused. Neither changes a number."""

import math

from propagule.community import Community

# On a landscape this small a run leaves the processor's vectors half empty, so runs share them.
# Sums over its patches are taken in order, which comes to the same in any number of lanes.
FEW_PATCHES = 32
# The numbers that a pass takes at a time, and those in a row of a batch that stays in the cache.
_STRIDE, _ROW = 16, 512
# Discrete lanes never wait for each other, so a state of few rows has longer ones, up to this many
# numbers in all and in each.
_SMALL_STATE, _LONGEST_ROW = 8192, 2048
# A shorter job, in patch-steps, takes a few milliseconds as it is, and compiling takes hundreds.
_LONG_JOB = 200_000
# With more calls, a model has so many species that each phase is a pass of its own anyway.
MOST_FUSED = 160
# What a step costs whatever its size, in patches.
_STEP_COST = 10
# About how often rates are worked out in a unit of continuous time, at the least.
_STEPS_A_UNIT = 10


def is_long(community: Community, runs: int) -> bool:
    """Whether this many runs repay the machine code that only their shape of scenario can use."""
    scenario = community.scenario
    steps = scenario.end * (1 if scenario.time == "discrete" else _STEPS_A_UNIT)
    return runs * steps * (community.landscape.size + _STEP_COST) >= _LONG_JOB


def lanes_for(community: Community, runs: int) -> int:
    """The lanes in which one thread does this many runs quickest."""
    patches = community.landscape.size
    if community.individuals or patches > FEW_PATCHES:
        return 1
    if runs < _STRIDE / 2 or not is_long(community, runs):
        return 1
    row = _ROW
    if community.scenario.time == "discrete":
        row = min(max(_SMALL_STATE // community.rows, _ROW), _LONGEST_ROW)
    batches = math.ceil(runs / max(row // patches, 2 * _STRIDE))
    return _STRIDE * math.ceil(runs / batches / _STRIDE)
