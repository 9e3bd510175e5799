"""What the viewer keeps of one moment of the agent model."""

from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from propagule.agents import CommunityModel
from propagule.arrays import Floats, Integers

# The number that each phase produces.
FLOWS = {"spawn": "larvae", "disperse": "settlers", "die": "deaths", "recruit": "recruits"}
_COUNTS = attrgetter("abundance", *FLOWS.values())
_LIFE = attrgetter("unique_id", "species", "stage", "born", "natal_patch")
_FIELDS = [("id", "i8"), ("species", "O"), ("stage", "O"), ("born", "f8"), ("natal_patch", "O")]
# Python's own share of a frame.
_OVERHEAD = 1000


class Roster(NamedTuple):
    """Every individual, patch by patch, and where each patch's begin."""

    individuals: np.ndarray[Any, Any]
    starts: Integers

    def of(self, patch: int) -> np.ndarray[Any, Any]:
        return self.individuals[self.starts[patch] : self.starts[patch + 1]]


@dataclass(frozen=True)
class Frame:
    """The model at the end of a step, or of a phase within it.

    Attributes:
        step: The step that it belongs to; in continuous time, the number of records so far.
        time: The model's time.
        phase: The phase that has just ended; "" at the start, and in continuous time.
        complete: Whether the step is over.
        counts: [patch, species, abundance and then the step's `FLOWS` so far].
        resources: [patch, resource].
    """

    step: int
    time: float
    phase: str
    complete: bool
    counts: Floats
    resources: Floats
    roster: Roster | None

    @property
    def abundance(self) -> Floats:
        return self.counts[..., 0]

    @property
    def bytes(self) -> int:
        own_roster = self.roster is not None and self.phase != "disperse"
        held = sum(array.nbytes for array in self.roster or ()) * own_roster
        return self.counts.nbytes + self.resources.nbytes + held + _OVERHEAD


def frame_of(
    model: CommunityModel, phase: str, complete: bool, before: Frame | None, *, individuals: bool
) -> Frame:
    """The model as it stands, with a roster if it has `individuals`."""
    patches = model.patches
    counts = np.array([list(map(_COUNTS, patch.populations.values())) for patch in patches], float)
    resources = np.array([list(patch.resources.values()) for patch in patches], np.float64)
    step = 0 if before is None else before.step + before.complete
    frame = Frame(step, model.now, phase, complete, counts, resources, None)
    if before is not None and phase == "disperse":
        return replace(frame, roster=before.roster)
    if not individuals:
        return frame
    members = [patch.individuals for patch in patches]
    lives = np.array([_LIFE(individual) for here in members for individual in here], _FIELDS)
    return replace(frame, roster=Roster(lives, np.cumsum([0, *map(len, members)])))
