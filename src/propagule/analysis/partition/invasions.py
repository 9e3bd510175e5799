"""All that a partition takes from the analysis of invasion."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from propagule.analysis.invasion.growth_rates.measuring import Measurement
from propagule.analysis.invasion.growth_rates.rates import Rates
from propagule.analysis.invasion.invasibility import noted, precision_asked
from propagule.analysis.invasion.landscapes import Landscapes
from propagule.analysis.invasion.long_run import Group, LongRun
from propagule.analysis.invasion.progress import AnalysisProgress
from propagule.analysis.invasion.study import Study
from propagule.analysis.invasion.trials.continuous import ContinuousTrial
from propagule.analysis.invasion.trials.discrete import DiscreteTrial
from propagule.analysis.invasion.trials.trial import Start, Trial, finished, in_bursts, work_of
from propagule.arrays import Floats
from propagule.community import Community
from propagule.compiled.calls import Program
from propagule.environment.rates import PER_REPLICATE
from propagule.errors import ScenarioError

Worker = TypeVar("Worker")
Result = TypeVar("Result")
# The standard error to reach unless the user gives one.
_PRECISION = 5e-4

__all__ = [
    "ContinuousTrial",
    "DiscreteTrial",
    "Group",
    "Invasion",
    "Invasions",
    "LongRun",
    "Rerun",
    "Trial",
    "Trials",
    "finished",
    "in_bursts",
    "work_of",
]


class Trials:
    """Makes runs of a scenario's long run, in which the `closed` species have no immigrants."""

    def __init__(self, long_run: LongRun, closed: Group = Group()) -> None:  # noqa: B008
        self.long_run, self.closed = long_run, closed

    @property
    def kind(self) -> Hashable:
        """Equal for those of one scenario that make the same runs."""
        return self.closed, frozenset(self.long_run.levels.items())

    def community(self) -> Community:
        return self.long_run.community(self.closed)

    def discrete(self) -> DiscreteTrial:
        return DiscreteTrial(self.long_run, self.closed)

    def continuous(self) -> ContinuousTrial:
        return ContinuousTrial(self.long_run, self.closed)


class Invasion:
    """One species' invasion, as it was measured.

    Attributes:
        residents: Those that it invades. If they `may_dwindle`, some are on their way out.
        lasting: The residents that were not seen to be.
        rate, error: Its growth rate, and the standard error of that.
        hidden_by_transient: Whether a plain run would show some other rate, as in a current.
        length, burn_in: How long its `replicates` were, and how much of that was left out.
        budget: The work that may be spent on it, roughly in nanoseconds.
    """

    def __init__(self, landscapes: Landscapes, invader: int) -> None:
        self._study = study = landscapes.study
        assembly = landscapes.assembly(invader)
        self.long_run, self.invader = study.long_run, invader
        self.name = self.long_run.names[invader]
        self.rates = landscapes.invaded_by(invader).rates
        self.residents, self.may_dwindle = self.rates.residents, not assembly.exhaustive
        self.lasting = self.residents - self.rates.lost
        self.rate, self.error = float(self.rates.rate[invader]), float(self.rates.error[invader])
        self.hidden_by_transient = invader in self.rates.structured
        self.length, self.burn_in = self.rates.length, self.rates.burn_in
        self.replicates = self.rates.replicates
        self.seed, self.precision, self.workers = study.seed, study.precision, study.workers
        # Among many species, each gets less.
        self.budget = study.budget * (2 if assembly.exhaustive else 0.5)
        as_measured = self.long_run.at_levels(self.rates.levels)
        self.trials = Trials(as_measured, self.long_run.immigrants - self.residents)

    def start(self, trial: Trial, residents: Group, replicate: int) -> None:
        """Take a trial to time 0 of a replicate, on its way to the attractor that was invaded."""
        starts = self.rates.starts or self._study.starts.spread_out(
            residents, 1, self.seed, replicate
        )
        trial.begin(
            residents, Start(starts[replicate % len(starts)], self.seed, replicate, replicate)
        )

    def start_environment(self, community: Community, replicate: int) -> None:
        """Give another community the draws that a trial meets in that replicate."""
        community.environment.start(self.seed, replicate)
        Program(community.environment.calls[PER_REPLICATE], forgiving=True).run()

    def share_out(
        self,
        task: Callable[[Worker, int], Iterator[float]],
        replicates: range,
        workers: Sequence[Worker],
    ) -> None:
        """Do a task for each replicate, on threads and with a progress bar."""
        self._study.share(
            lambda worker, index: task(worker, replicates[index]), len(replicates), workers
        )


class Rerun(NamedTuple):
    """An invader's rate in a changed scenario, and the residents that lasted there."""

    rate: float
    error: float
    residents: Group


class Invasions:
    """The invasions of some species, with one progress bar for them all."""

    def __init__(
        self,
        long_run: LongRun,
        invaders: Sequence[int],
        seed: int,
        precision: float | None,
        workers: int | None,
        progress: bool,
    ) -> None:
        self.long_run, self.invaders, self.seed = long_run, invaders, seed
        self._precision, self._workers = precision, workers
        self._bar = AnalysisProgress("Partitioning", 2 * len(invaders), shown=progress)
        self._study = self._study_of(long_run)
        self._measured: list[Invasion] = []
        self._reruns: list[tuple[int, Rates]] = []

    def each(self, split: Callable[[Invasion], Result], pieces: int = 1) -> list[Result]:
        """Measure every invasion, and then split each in so many pieces of work."""
        with self._bar:
            landscapes, splits = Landscapes(self._study), []
            self._measured = [Invasion(landscapes, invader) for invader in self.invaders]
            for invasion in self._measured:
                if invasion.error == math.inf:
                    why = " ".join(invasion.rates.doubts)
                    raise ScenarioError(
                        f"the rate at which {invasion.name!r} invades is not known, so it cannot "
                        f"be split. {why} Name the others with `species`."
                    )
                if not math.isfinite(invasion.rate):
                    raise ScenarioError(
                        f"{invasion.name!r} invades at a rate of {invasion.rate}, "
                        "which cannot be split. Name the others with `species`."
                    )
            self._bar.pieces = math.ceil(self._bar.done) + pieces * len(self.invaders)
            for invasion in self._measured:
                splits.append(split(invasion))
                self._bar.next_piece()
        return splits

    def again(self, invasion: Invasion, changed: LongRun, starts: Sequence[Floats]) -> Rerun:
        """An invasion in a changed scenario, whose residents go on from these states."""
        study, invader = self._study_of(changed), invasion.invader
        if changed.lasting:
            rates = Landscapes(study).invaded_by(invader).rates
        else:
            rates = _against_those_left(study, invasion, starts)
        self._reruns.append((invader, rates))
        rate, error = float(rates.rate[invader]), float(rates.error[invader])
        return Rerun(rate, error, rates.residents - rates.lost)

    def attributes(self, errors: Iterable[float], remarks: Sequence[str]) -> dict[str, Any]:
        """Any `precision` and `note`, given each invader's largest standard error."""
        found = {invasion.invader: invasion.rates for invasion in self._measured}
        for invader, rates in self._reruns:
            settled, doubts = found[invader].settled and rates.settled, found[invader].doubts
            found[invader] = replace(found[invader], settled=settled, doubts=doubts + rates.doubts)
        largest = dict(zip(self.invaders, errors, strict=True))
        return {**precision_asked(self._study), **noted(self._study, found, largest, remarks)}

    def _study_of(self, long_run: LongRun) -> Study:
        given = (self.seed, self._precision, self._workers, self._bar)
        return Study(long_run, *given, default=_PRECISION)


def _against_those_left(study: Study, invasion: Invasion, starts: Sequence[Floats]) -> Rates:
    """The invader's rate against its residents, or if some now die out against the rest."""
    residents, alone = invasion.lasting, Group({invasion.invader})
    while True:
        rates = Measurement(
            study, residents, alone, alone, starts=starts, may_dwindle=invasion.may_dwindle
        ).rates()
        if invasion.may_dwindle or not rates.lost & residents:
            return rates
        residents -= rates.lost
