"""What the statistics read of some runs.

The runs may be those of many points: scenarios that differ only in numbers. Every array, and every
finding that is made from them, then has one more, last axis, with an entry for each point.
"""

from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from propagule.analysis.invasion.long_run import Group, LongRun
from propagule.analysis.invasion.trials.populations import Populations
from propagule.analysis.invasion.trials.trial import Trial
from propagule.arrays import Floats

# One finding, or one for each point.
Finding: TypeAlias = NDArray[np.bool_] | np.bool_
# A patch's share counts as no less than this, in logs, since the floor has emptied some.
LEAST_LOG_SHARE = -300.0


class RecordedRuns(Protocol):
    """Equally long runs of the same residents."""

    long_run: LongRun
    populations: Populations
    trial: Trial
    residents: Group
    length: float

    def __len__(self) -> int: ...

    @property
    def changes(self) -> Floats:
        """The change in log total, by run, block and population."""

    def flagged(self, flag: int) -> NDArray[np.bool_]:
        """By run and owner, whether this has befallen any of its populations."""

    def log_totals(self) -> Floats:
        """Each owner's true log total, by run and at the start and end of each block."""

    def log_shares(self, species: int, *, halfway: bool = False) -> Floats:
        """By run and patch, the log of the patch's share of its population."""

    def log_numbers(self, species: int, *, halfway: bool = False) -> Floats:
        """By run and patch, the true log of a species' number."""


def for_each_point(values: NDArray[Any], like: NDArray[Any]) -> NDArray[Any]:
    """Values by species, shaped to combine with another such array, which may have points."""
    return values.reshape(-1, *[1] * (like.ndim - 1))
