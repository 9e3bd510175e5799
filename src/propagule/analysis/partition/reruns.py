"""A partition `by` named factors, in which the residents are run again (Shoemaker et al. 2020).

The invader's rate is measured with each set of factors left to vary and the others held. A set's
term is what its rate adds to the terms of its subsets, so the terms sum to the rate.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from propagule.analysis.partition.averages import Average, ChosenAverages
from propagule.analysis.partition.held_run import HeldLongRun, with_rates_held
from propagule.analysis.partition.invasions import Invasion, Invasions, LongRun, Rerun
from propagule.analysis.partition.means import BATCHES, Residents, pooled, rate_means
from propagule.analysis.partition.mechanisms import FLUCTUATION_FREE
from propagule.analysis.partition.named_factors import JOINED, NamedFactor, varying_paths
from propagule.analysis.partition.names import owners_of
from propagule.analysis.partition.scaling import RunsUsed, Split
from propagule.arrays import Floats
from propagule.errors import RunError, ScenarioError, listing

# Each factor doubles the work, and beyond this many the interactions are too many to read.
MOST_FACTORS = 6


class _Held(NamedTuple):
    """The paths of the rates that are held, and the species and resources."""

    paths: frozenset[str]
    owners: frozenset[int]


class Reruns:
    """Splits invasion rates by these factors.

    Attributes:
        mechanisms: The names of the terms.
        remarks: Sentences on what a reader of the terms should know.
    """

    def __init__(
        self,
        long_run: LongRun,
        factors: Sequence[NamedFactor],
        averages: ChosenAverages,
        invaders: int,
    ) -> None:
        if (count := len(factors)) > MOST_FACTORS:
            raise ScenarioError(
                f"{count} factors have {2**count:,} combinations, so the residents would be run "
                f"{invaders * 2**count:,} times, for up to a few seconds each. Name at most "
                f"{MOST_FACTORS}; one name may stand for a list of paths.",
                path="by",
            )
        self._long_run, self._factors, owners = long_run, factors, owners_of(long_run.scenario)
        self._rate_averages: dict[str, Average] = {}
        self._owner_averages: dict[int, Average] = {}
        for factor in factors:
            self._rate_averages |= {path: averages.of(factor.name, [path]) for path in factor.rates}
            for owner in factor.owners:
                self._owner_averages[owner] = averages.of(factor.name, [owners[owner]])
        held_owners = [owners[owner] for owner in self._owner_averages]
        averages.check_names([*self._rate_averages, *held_owners])
        for owner, average in self._owner_averages.items():
            if not isinstance(average, str) and average <= 0:
                raise ScenarioError(f"{owners[owner]} must be held above 0.", path="average")
        by_size = (itertools.combinations(range(count), size) for size in range(count + 1))
        self._sets = list(itertools.chain.from_iterable(by_size))
        self.mechanisms = [
            JOINED.join(factors[place].name for place in chosen) or FLUCTUATION_FREE
            for chosen in self._sets
        ]
        self.remarks: list[str] = []
        self._rate_means: dict[str, Floats] | None = None

    @property
    def count(self) -> int:
        """About how many measurements one invader takes."""
        return len(self._sets) + BATCHES * (self._long_run.random or self._long_run.lasting)

    def split(self, invasions: Invasions, invasion: Invasion) -> Split:
        """One invader's terms."""
        if self._rate_means is None:
            self._rate_means = rate_means(self._long_run, self._rate_averages, invasion.seed)
        # The invader, and whoever is absent, has no density to hold.
        absent = self._long_run.everyone - invasion.lasting
        present = {
            owner: average for owner, average in self._owner_averages.items() if owner not in absent
        }
        residents = Residents(invasion, present)
        held_by_set = [self._held_unless(varying, absent) for varying in self._sets]
        distinct = list(dict.fromkeys(held_by_set))
        measured = [self._measure(invasions, invasion, residents, held) for held in distinct]
        for held, rerun in zip(distinct, measured, strict=True):
            self._remark_on(invasion, held, rerun)
        rates, errors = np.array([(rerun.rate, rerun.error) for rerun in measured]).T
        holds_any = np.array([any(held) for held in distinct])
        errors = np.hypot(errors, holds_any * self._error_of_means(invasions, invasion, residents))
        # Sets that hold the same are one measurement, whose error cancels between them.
        contrasts = self._contrasts() @ np.equal.outer(
            [distinct.index(held) for held in held_by_set], range(len(distinct))
        )
        runs = RunsUsed(
            "rerun", invasion.burn_in, invasion.length - invasion.burn_in, invasion.replicates
        )
        term_errors = np.sqrt(contrasts**2 @ errors**2)
        return Split(
            contrasts @ rates, term_errors, invasion.rate, invasion.error, np.zeros(0), runs
        )

    def left_varying(self) -> list[str]:
        """A sentence on what still varies when all the factors are held, if anything does."""
        scenario = with_rates_held(self._long_run.scenario, self._means(list(self._rate_averages)))
        long_run = LongRun(scenario)
        left = [path for path in varying_paths(long_run) if not path.startswith("drivers.")]
        if any(species.dispersal.varies for species in long_run.model.species):
            left.append("dispersal")
        about = f"No factor holds {listing(left, 4)}, whose variation is part of every term."
        return [about] if left else []

    def _contrasts(self) -> Floats:
        """By term and set of varying factors, the sign with which that set's rate counts."""

        def sign(term: Sequence[int], varying: Sequence[int]) -> float:
            return (-1.0) ** (len(term) - len(varying)) * (set(varying) <= set(term))

        return np.array([[sign(term, varying) for varying in self._sets] for term in self._sets])

    def _held_unless(self, varying: Sequence[int], absent: frozenset[int]) -> _Held:
        held = [factor for place, factor in enumerate(self._factors) if place not in varying]
        rates = frozenset(path for factor in held for path in factor.rates)
        owners = frozenset(owner for factor in held for owner in factor.owners)
        return _Held(rates, owners - absent)

    def _means(self, paths: Sequence[str], batch: slice = slice(None)) -> dict[str, float]:
        assert self._rate_means is not None
        return {
            path: float(pooled(self._rate_means[path][batch], self._rate_averages[path]))
            for path in paths
        }

    def _measure(
        self,
        invasions: Invasions,
        invasion: Invasion,
        residents: Residents,
        held: _Held,
        batch: slice = slice(None),
    ) -> Rerun:
        """The invader's rate with these held at their means, which may be those of one batch."""
        if not any(held):
            return Rerun(invasion.rate, invasion.error, invasion.lasting)
        paths, owners = held
        rows = {
            row: pooled(residents.means[row][batch], self._owner_averages[owner])
            for owner in owners
            for row in residents.rows_of(owner)
        }
        starts = [end.copy() for end in residents.ends]
        for start, (row, values) in itertools.product(starts, rows.items()):
            start[row] = values
        scenario = with_rates_held(self._long_run.scenario, self._means(sorted(paths), batch))
        try:
            rerun = invasions.again(invasion, HeldLongRun(scenario, rows, residents.speed), starts)
        except RunError as error:
            raise RunError(f"with {self._in_words(held)} held, {error}") from None
        if not math.isfinite(rerun.rate):
            raise RunError(
                f"with {self._in_words(held)} held, {invasion.name!r} invades at a rate of "
                f"{rerun.rate}, so its rate cannot be split by these factors."
            )
        return rerun

    def _error_of_means(
        self, invasions: Invasions, invasion: Invasion, residents: Residents
    ) -> float:
        """How far the rate with everything held could be off, since the means are estimates."""
        held = self._held_unless((), self._long_run.everyone - invasion.lasting)
        averages = [self._rate_averages[path] for path in held.paths]
        averages += [self._owner_averages[owner] for owner in held.owners]
        estimated = any(isinstance(average, str) for average in averages)
        if not (estimated and (self._long_run.random or self._long_run.lasting)):
            return 0.0
        rates = [
            self._measure(invasions, invasion, residents, held, slice(batch, batch + 1)).rate
            for batch in range(BATCHES)
        ]
        return float(np.std(rates, ddof=1) / math.sqrt(BATCHES))

    def _remark_on(self, invasion: Invasion, held: _Held, rerun: Rerun) -> None:
        if lost := invasion.lasting - rerun.residents:
            self.remarks.append(
                f"With {self._in_words(held)} held, {self._long_run.listed(lost)} dies out of the "
                f"community that {invasion.name} invades."
            )

    def _in_words(self, held: _Held) -> str:
        paths, owners = held
        return " and ".join(
            factor.name
            for factor in self._factors
            if paths & {*factor.rates} or owners & {*factor.owners}
        )
