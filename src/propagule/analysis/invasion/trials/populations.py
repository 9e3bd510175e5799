"""How a trial keeps every number within the range of the arithmetic.

A population is a species, or a resource, in a set of patches that is rescaled as one. While it is
too scarce to affect anything its growth is linear, so the state can hold a multiple of it, and the
log of the multiplier is kept aside. Invaders are always that scarce. Residents sometimes are.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from propagule.arrays import Floats, Integers

# An invader's total in the state. Its square is still a number, and its effect is none.
RARE = 1e-100
# A scarce resident's. It too has no effect, and still dwarfs an invader.
SCARCE = 1e-60
# Totals are rescaled once they are this many times from where they are kept.
SLACK = 1e10
# A stage in a patch below this is dropped, since subnormal numbers are a hundred times slower.
FLOOR = 1e-250
# A total below this has lost digits, or all of them.
UNDERFLOW = 1e-290
# A resident's total above this has no stationary state.
UNBOUNDED = 1e100

# A population's role. One that is fed by immigrants or a supply cannot be rescaled.
INVADER, RESIDENT, FED = range(3)
# What may have befallen it, as bits: part of it met the FLOOR; its total could not be held;
# it has truly left no descendants.
FLOORED, OUT_OF_RANGE, DIED = 1, 2, 4


@dataclass(frozen=True)
class Populations:
    """The populations of each species and then each resource, their "owners", numbered in order.

    Attributes:
        labels: By owner and patch, the number of the population.
        first: The number of each owner's first population, and last their count.
        first_rows: The row of the state at which each owner begins, and last their count.
    """

    labels: Integers
    first: Integers
    first_rows: Integers

    @classmethod
    def of(cls, parts: Sequence[Integers], first_rows: Integers) -> Self:
        """From each owner's parts of the landscape, numbered from 0."""
        first = np.cumsum([0, *(part.max() + 1 for part in parts)])
        return cls(np.array(parts) + first[:-1, None], first, first_rows)

    @property
    def count(self) -> int:
        """How many there are."""
        return int(self.first[-1])

    @property
    def split(self) -> bool:
        """Whether any owner has several."""
        return self.count > len(self.labels)

    def of_owner(self, owner: int) -> slice:
        """The numbers of one owner's populations."""
        return slice(self.first[owner], self.first[owner + 1])

    def by_patch(self, state: Floats) -> Floats:
        """A state, or a stack of them, summed over each owner's stages."""
        if state.shape[-2] == len(self.labels):
            return state
        return np.add.reduceat(state, self.first_rows[:-1], axis=-2)

    def totals(self, state: Floats) -> Floats:
        """Each population's total in a state, or in each of a stack of them."""
        if state.ndim == 2:
            return self.totals(state[None])[0]  # type: ignore[no-any-return]
        labels = self.labels.ravel() + self.count * np.arange(len(state))[:, None]
        found = np.bincount(labels.ravel(), self.by_patch(state).ravel(), self.count * len(state))
        return found.reshape(len(state), -1).astype(np.float64, copy=False)

    def over_state(self, values: NDArray[Any]) -> NDArray[Any]:
        """A value for each population, repeated over the rows and patches that it holds."""
        return np.repeat(values[self.labels], np.diff(self.first_rows), axis=0)

    def log_sums(self, logs: Floats) -> Floats:
        """From populations' log totals, along the last axis, to their owners'."""
        if not self.split:
            return logs
        summed: Floats = np.logaddexp.reduceat(logs, self.first[:-1], axis=-1)
        return summed
