"""What is known of the invaders' long-run growth against one set of residents."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from propagule.analysis.invasion.growth_rates.averages import BURN_IN
from propagule.analysis.invasion.long_run import Group
from propagule.arrays import Floats

# A rate this close to 0, in a step or its like, is rounding.
ROUNDING = 1e-9
# A sign is told with a 99.5% interval, whose upper end is this quantile.
CONFIDENCE = 0.9975
# A rate has shown once it has changed a log total by this much, and by this many standard errors.
_CLEAR_CHANGE, _CLEAR_ERRORS = 50, 6


class Doubt(NamedTuple):
    """By how much a rate may be too high or too low, beyond its standard error, and why."""

    too_high: float
    too_low: float
    sentences: str


@dataclass(frozen=True)
class Rates:
    """Arrays have an entry for every species, of which only the invaders' mean anything.

    Attributes:
        lost: The residents that were dying out.
        drift: How much faster each grew late in the runs than early.
        lower, upper: Bounds on each rate, which decide its sign.
        length: How long each replicate ran, burn-in included.
        starts: Those of the runs, which lead the residents to the state that was invaded.
        attractors: If the residents can settle in ways that matter to an invader, the rates
            against each. The arrays here are then each invader's worst.
        structured: The invaders whose long run had to be found from the landscape's structure.
        doomed: Those that chance wipes out sooner or later, however long that may take.
        doubts: Sentences on what could not be measured, and why.
        levels: Those at which the rules had to read some invaders, to give their limits.
    """

    residents: Group
    lost: Group
    rate: Floats
    error: Floats
    drift: Floats
    lower: Floats
    upper: Floats
    length: float
    replicates: int
    settled: bool
    starts: tuple[Floats, ...] = ()
    attractors: tuple[Self, ...] = ()
    structured: Group = Group()  # noqa: RUF009
    doomed: Group = Group()  # noqa: RUF009
    doubts: tuple[str, ...] = ()
    levels: Mapping[int, float] = field(default_factory=dict)

    @property
    def burn_in(self) -> float:
        """The time discarded from each replicate."""
        return self.length * BURN_IN

    @property
    def states(self) -> tuple[Self, ...]:
        """The rates against each attractor, even if there is only one."""
        return self.attractors or (self,)

    def sign(self, species: int) -> int:
        """1 or -1, or 0 if the rate cannot be told from 0."""
        return int(self.lower[species] > 0) - int(self.upper[species] < 0)

    def with_limit(self, species: int, limit: float) -> Self:
        """The same, where one invader's rate is known to be infinite."""
        own = np.arange(len(self.rate)) == species
        rate, lower, upper = (
            np.where(own, limit, each) for each in (self.rate, self.lower, self.upper)
        )
        attractors = tuple(each.with_limit(species, limit) for each in self.attractors)
        error = np.where(own, 0.0, self.error)
        return replace(
            self, rate=rate, error=error, lower=lower, upper=upper, attractors=attractors
        )

    def with_doubts(self, doubts: Mapping[int, Doubt]) -> Self:
        """The same, with wider bounds on the rates of some invaders."""
        below, above = np.zeros((2, len(self.rate)))
        for species, doubt in doubts.items():
            below[species], above[species] = doubt.too_high, doubt.too_low
        sentences = filter(None, (doubt.sentences for doubt in doubts.values()))
        return replace(
            self,
            error=self.error + np.maximum(below, above),
            lower=np.where(np.isinf(below), 0, self.lower) - below,
            upper=np.where(np.isinf(above), 0, self.upper) + above,
            attractors=tuple(each.with_doubts(doubts) for each in self.attractors),
            doubts=(*self.doubts, *sentences),
        )

    def time_to_show(self, species: int) -> float:
        """How long one run must be for this rate to show: in its size, and above its noise."""
        rate, error = abs(float(self.rate[species])), float(self.error[species])
        if rate == 0 or species in self.doomed:
            return np.inf
        if rate == np.inf:
            return self.length
        variance = error**2 * self.replicates * (self.length - self.burn_in)
        return max(_CLEAR_CHANGE / rate, _CLEAR_ERRORS**2 * variance / rate**2)


def highest_levels(found: Iterable[Rates]) -> dict[int, float]:
    """For each species, the highest level at which any of these had to read it."""
    return dict(sorted(item for rates in found for item in rates.levels.items()))
