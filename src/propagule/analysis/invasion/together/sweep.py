"""The invasion analyses of scenarios that differ only in numbers."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, NoReturn

from propagule.analysis.invasion.assembly import FEW_SPECIES, Assembly
from propagule.analysis.invasion.growth_rates.rates import Rates
from propagule.analysis.invasion.long_run import LongRun
from propagule.analysis.invasion.progress import AnalysisProgress
from propagule.analysis.invasion.structure.guilds import guilds_of
from propagule.analysis.invasion.structure.rare_states import rare_states
from propagule.analysis.invasion.study import Study
from propagule.analysis.invasion.together.points import Points, can_share
from propagule.analysis.invasion.together.questions import SharingAssembly, ask_together
from propagule.analysis.invasion.together.starts import starts_at
from propagule.analysis.invasion.trials.continuous import ContinuousTrial
from propagule.analysis.invasion.trials.starts import Starts
from propagule.analysis.invasion.verdicts import Verdict, verdict_on
from propagule.arrays import Floats
from propagule.community.timing import functions_of_time
from propagule.environment.environment import Environment
from propagule.environment.rates import PER_REPLICATE
from propagule.environment.time_course.declarations import declaration_of
from propagule.errors import ScenarioError
from propagule.parts.formulas import argument_names

# The points that are finished together. Under chance each takes longer, and has more runs to fill
# the lanes with.
_AT_ONCE, _AT_ONCE_UNDER_CHANCE = 1024, 64
# A rate with one of these values leaves a process out, and so makes another shape of model.
SHAPING_VALUES = (0, 1)


class Findings(NamedTuple):
    """Each invader's rates, and the verdict if all were asked for."""

    rates: dict[int, Rates]
    verdict: Verdict | None


class _NotPlainError(Exception):
    """A point needs runs that it cannot share."""


class _PointsStudy(Study):
    """A study as one point sees it. Runs of its own would be those of another point's numbers."""

    def __init__(self, study: Study, starts: Starts) -> None:
        vars(self).update(vars(study), starts=starts)

    def runs(self, *_: Any, **__: Any) -> NoReturn:
        raise _NotPlainError


def can_be_shared(long_run: LongRun) -> bool:
    """Whether scenarios like this one can be analysed together."""
    few = len(long_run.everyone - long_run.immigrants) <= FEW_SPECIES
    whole = few and not long_run.lasting and can_share(long_run)
    return whole and len(guilds_of(long_run.model)) == 1


def variable_paths(long_run: LongRun, paths: Collection[str]) -> set[str]:
    """Those of some paths in whose numbers they may differ."""
    try:
        environment = long_run.community(to_vary=paths).environment
    except ScenarioError:
        # Something declared rests on one of them.
        return {path for path in paths if len(paths) > 1 and variable_paths(long_run, [path])}
    if long_run.scenario.time == "continuous":
        # The calendar is found from the numbers of the functions of time.
        is_fixed = any(True for _ in functions_of_time(long_run.model))
    else:
        # So are periods that are not declared; and who needs prey, from the ranges of signals.
        formulas = [each.formula for each in environment.functions_of_time]
        timed = (formula for formula in formulas if "time" in argument_names(formula))
        periods = (declaration_of(formula).period for formula in timed)
        is_fixed = bool(long_run.needs) or any(period is None for period in periods)
    return environment.varied.keys() - (_of_signals(long_run, paths) if is_fixed else [])


def paces_of(long_runs: Sequence[LongRun], numbers: Mapping[str, Floats]) -> list[Hashable]:
    """In continuous time, what else points must share: their time scale, and who needs prey."""
    trial, paces = ContinuousTrial(long_runs[0], to_vary=numbers), list[Hashable]()
    for point, long_run in enumerate(long_runs):
        trial.long_run = long_run
        for path, values in numbers.items():
            trial.community.environment.varied[path][0] = values[point]
        try:
            paces.append((trial.find_time_scale(), *long_run.needs.items()))
        except Exception:
            # Alone, it will say why.
            paces.append(point)
    return paces


def _of_signals(long_run: LongRun, paths: Collection[str]) -> list[str]:
    """The paths that are a parameter of a signal, or might be."""
    signals = (*(f"{path}." for path in long_run.model.environment.by_path), "drivers.")
    timed = ("growth_rule.",) * (long_run.scenario.time == "continuous")
    return [path for path in paths if path.startswith((*signals, *timed))]


class SharedInvasion:
    """Points that share a study. The options are those of `invasion`.

    Args:
        long_runs: Each point's, with the same pace; or in discrete time any one's.
        numbers: By path, each point's value. A ScenarioError says if they cannot go together.
    """

    def __init__(
        self,
        long_runs: Sequence[LongRun],
        numbers: Mapping[str, Floats],
        seed: int,
        species: str | Sequence[str] | None,
        precision: float | None,
        workers: int,
    ) -> None:
        self.long_run = long_run = long_runs[0]
        self._long_runs = long_runs if len(long_runs) > 1 else ()
        if not (can_be_shared(long_run) and variable_paths(long_run, numbers) == numbers.keys()):
            raise ScenarioError("these points differ in the shape of their model.")
        silent = AnalysisProgress("", 1, shown=False)
        study = Study(long_run, seed, precision, workers, silent, seeks_signs=True)
        self.study, self._numbers = study.varying(numbers), numbers
        self._invaders = long_run.chosen(species)
        self._signal_paths = _of_signals(long_run, numbers)
        self._alike: dict[tuple[float, ...], bool] = {(): True}
        self.points_at_once = _AT_ONCE_UNDER_CHANCE if long_run.random else _AT_ONCE

    def findings(self, chosen: Sequence[int]) -> dict[int, Findings]:
        """Those of each chosen point that is plain."""
        numbers = {path: values[chosen] for path, values in self._numbers.items()}
        long_runs = [self._long_runs[point] for point in chosen if self._long_runs]
        points, assemblies = Points(self.study, [0] * len(chosen), numbers, long_runs), {}
        for point, starts in starts_at(points):
            if self._is_like_the_study(points, point):
                points.starts[point] = starts
                own = _PointsStudy(self.study, starts)
                assemblies[point] = SharingAssembly(own, self.long_run.everyone)
        found = ask_together(points, assemblies, self._analyse)
        return {chosen[point]: each for point, each in sorted(found.items()) if each is not None}

    def _analyse(self, assembly: Assembly) -> Findings | None:
        with suppress(_NotPlainError):
            rates = {invader: assembly.invaded_by(invader) for invader in self._invaders}
            return Findings(
                rates, verdict_on([assembly]) if len(rates) == len(assembly.pool) else None
            )
        return None

    def _is_like_the_study(self, points: Points, point: int) -> bool:
        """Whether the signals that a point's numbers feed have the form that the study found."""
        kind = tuple(points.numbers[path][point] for path in self._signal_paths)
        if kind not in self._alike:
            environment = points.trials(self.long_run.everyone)[0].community.environment
            points.load(point)
            self._alike[kind] = False
            with suppress(Exception):
                same = self._has_same_processes(environment)
                self._alike[kind] = same and rare_states(environment) == self.study.rare_states
        return self._alike[kind]

    def _has_same_processes(self, environment: Environment) -> bool:
        """A steady signal leaves a process out if it comes to 0 or 1, or a link if 0 in a patch."""
        environment.update(PER_REPLICATE)
        for path, own in environment.by_path.items():
            if own.variation == PER_REPLICATE:
                both = own.values, self.long_run.model.environment.by_path[path].values
                shaping = any((each == value).all() for each in both for value in SHAPING_VALUES)
                if shaping or ((both[0] == 0) != (both[1] == 0)).any():
                    return False
        return True
