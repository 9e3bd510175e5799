"""Each mechanism is the difference that some variation in E or C, or some link between them, makes.

A replay gives the recorded E and C to a species that is spread evenly and affects nothing.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from propagule.analysis.partition.pairings import Pairings
from propagule.analysis.partition.recording import COMPETITION, ENVIRONMENT, Side
from propagule.analysis.partition.replay import Replay
from propagule.arrays import Floats
from propagule.errors import RunError


class Treatment(NamedTuple):
    """What a replay does to the recording.

    Attributes:
        held: The sides that stay at their means.
        times_apart, patches_apart: Whether E meets the C of other times, or of other patches.
        crowding: What the mean competitors are multiplied by, and the mean resources divided by.
    """

    held: tuple[Side, ...] = ()
    times_apart: bool = False
    patches_apart: bool = False
    crowding: float = 1.0


TREATMENTS = {
    "steady": Treatment(held=(ENVIRONMENT, COMPETITION)),
    "only E": Treatment(held=(COMPETITION,), times_apart=True),
    "only C": Treatment(held=(ENVIRONMENT,), times_apart=True),
    "independent": Treatment(times_apart=True, patches_apart=True),
    "same time": Treatment(patches_apart=True),
    "same place": Treatment(),
    # For scaling by sensitivity: a step small enough to stand for a derivative.
    "crowded": Treatment(held=(ENVIRONMENT, COMPETITION), crowding=1.001),
}
# The rows of an array of growth rates: each treatment, and then what actually happened.
ROWS = [*TREATMENTS, "actual"]
STEADY, SAME_PLACE, CROWDED, ACTUAL = map(ROWS.index, ("steady", "same place", "crowded", "actual"))

MECHANISMS = {
    "fluctuation-free": {"steady": 1},
    "nonlinearity in environment": {"only E": 1, "steady": -1},
    "nonlinearity in competition": {"only C": 1, "steady": -1},
    "joint nonlinearity": {"independent": 1, "only E": -1, "only C": -1, "steady": 1},
    "temporal storage effect": {"same time": 1, "independent": -1},
    "spatial storage effect": {"same place": 1, "same time": -1},
    "growth-density covariance": {"actual": 1, "same place": -1},
}
# By mechanism and row, the coefficients of those differences.
CONTRASTS = np.array([[signs.get(row, 0) for row in ROWS] for signs in MECHANISMS.values()])


def replay_all(
    replay: Replay, pairings: Pairings, *, crowded: bool
) -> Generator[float, None, Floats]:
    """Growth rates by row and species from the present recording. The actual ones are left 0."""
    growth = np.zeros((len(ROWS), len(replay.trial.community.species)))
    for row, (name, treatment) in enumerate(TREATMENTS.items()):
        if row == CROWDED and not crowded:
            continue
        times = pairings.times(treatment.held, apart=treatment.times_apart)
        patches = pairings.patches(apart=treatment.patches_apart)
        replay.recording.hold(treatment.held, treatment.crowding)
        try:
            growth[row] = yield from replay.growth(name, times, patches)
        except RunError as error:
            raise RunError(f"with E and C averaged or shuffled, {error}") from None
    return growth
