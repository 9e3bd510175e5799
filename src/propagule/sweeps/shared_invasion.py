"""Analyse the invasions of points that differ only in numbers together."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from propagule.analysis.invasion.invasibility import noted
from propagule.analysis.invasion.long_run import LongRun
from propagule.analysis.invasion.together.sweep import (
    SHAPING_VALUES,
    Findings,
    SharedInvasion,
    can_be_shared,
    paces_of,
    variable_paths,
)
from propagule.analysis.invasion.verdicts import NOT_ASSESSED
from propagule.arrays import Floats
from propagule.errors import collecting_warnings
from propagule.scenarios import Scenario
from propagule.sweeps.measures import Measurement, keep_invasion
from propagule.sweeps.outcomes import Outcome
from propagule.sweeps.shapes import Shape

# Fewer points gain nothing from being analysed together.
_FEWEST_POINTS = 4


class Alike(NamedTuple):
    """By index, points' values of the numbers that differ, and their scenarios.

    In discrete time any one's scenario is enough.
    """

    numbers: Mapping[int, Mapping[str, float]]
    scenarios: Mapping[int, Scenario]

    def columns(self, indices: Sequence[int]) -> dict[str, Floats]:
        """Some points' values, by path."""
        paths = self.numbers[indices[0]]
        return {path: np.array([self.numbers[i][path] for i in indices], float) for path in paths}


def invasions(
    taken: Measurement, points: Alike, outcomes: Mapping[int, Outcome], threads: int
) -> Iterator[tuple[int, Outcome]]:
    """The index and finished outcome of each point that could be analysed with the others."""
    groups = []
    # Whatever goes wrong in setting up, each point will say so alone.
    with suppress(Exception), collecting_warnings([]):
        groups = _with_long_runs(points)
    for indices, long_runs in groups:
        warnings, options = list[str](), (taken.seed, taken.species, taken.precision, threads)
        try:
            with collecting_warnings(warnings):
                shared = SharedInvasion(long_runs, points.columns(indices), *options)
        except Exception:
            continue
        yield from _finished(shared, indices, outcomes, warnings)


def _with_long_runs(points: Alike) -> list[tuple[list[int], list[LongRun]]]:
    """The groups of points that can share a study, and what that needs to know of them."""
    scenario = next(iter(points.scenarios.values()))
    if scenario.time == "discrete":
        return [(list(points.numbers), [LongRun(scenario)])]
    long_runs = {index: LongRun(each) for index, each in points.scenarios.items()}
    paces = paces_of(list(long_runs.values()), points.columns(list(long_runs)))
    groups = _groups(dict(zip(long_runs, paces, strict=True)))
    return [(group, [long_runs[index] for index in group]) for group in groups]


def _finished(
    shared: SharedInvasion,
    indices: Sequence[int],
    outcomes: Mapping[int, Outcome],
    warnings: Sequence[str],
) -> Iterator[tuple[int, Outcome]]:
    for first in range(0, len(indices), shared.points_at_once):
        at_once = range(first, min(first + shared.points_at_once, len(indices)))
        found = {}
        # If some point's rule fails even in finding starts, all go alone, where it harms no other.
        with suppress(Exception), collecting_warnings([]):
            found = shared.findings(at_once)
        for place, findings in found.items():
            outcome = outcomes[indices[place]]
            outcome.warnings += [text for text in warnings if text not in outcome.warnings]
            _keep(shared, findings, outcome)
            yield indices[place], outcome


def alike_among(
    scenarios: Mapping[int, Scenario], outcomes: Mapping[int, Outcome]
) -> Iterator[Alike]:
    """The groups of scenarios that differ only in numbers that can vary between lanes."""
    shapes = {index: Shape(scenario) for index, scenario in scenarios.items()}
    keys = {i: (shape.key, *outcomes[i].inputs.items()) for i, shape in shapes.items()}
    for indices in _groups(keys):
        numbers = {index: shapes[index].numbers for index in indices}
        differing = _differing(numbers.values())
        variable = paths_to_share(scenarios[indices[0]], differing)
        fixed = {
            index: tuple(
                None if path in variable and own[path] not in SHAPING_VALUES else own[path]
                for path in differing
            )
            for index, own in numbers.items()
        }
        for group in _groups(fixed):
            paths = _differing(numbers[index] for index in group)
            values = {index: {path: numbers[index][path] for path in paths} for index in group}
            yield Alike(values, {index: scenarios[index] for index in group})


def may_share(scenario: Scenario) -> bool:
    """Whether scenarios like this one can go together. One that is refused will say so alone."""
    with suppress(Exception), collecting_warnings([]):
        return can_be_shared(LongRun(scenario))
    return False


def paths_to_share(scenario: Scenario, paths: Sequence[str]) -> set[str]:
    """Those of some paths in whose numbers they may differ."""
    with suppress(Exception), collecting_warnings([]):
        return variable_paths(LongRun(scenario), paths)
    return set()


def _groups(keys: Mapping[int, Hashable]) -> list[list[int]]:
    groups = defaultdict(list)
    for index, key in keys.items():
        groups[key].append(index)
    return [group for group in groups.values() if len(group) >= _FEWEST_POINTS]


def _differing(points: Iterable[Mapping[str, float]]) -> list[str]:
    first, *others = points
    return [path for path in first if any(other[path] != first[path] for other in others)]


def _keep(shared: SharedInvasion, findings: Findings, outcome: Outcome) -> None:
    long_run, (rates, verdict) = shared.long_run, findings
    errors = {invader: float(each.error[invader]) for invader, each in rates.items()}
    with outcome.recording():
        noted(shared.study, rates, errors)
        keep_invasion(
            outcome,
            invaders=[long_run.names[invader] for invader in rates],
            rates=[each.rate[invader] for invader, each in rates.items()],
            errors=list(errors.values()),
            run_lengths=[each.length for each in rates.values()],
            runs=[each.replicates for each in rates.values()],
            verdict=verdict.verdict if verdict else NOT_ASSESSED,
            left=long_run.named(verdict.left) if verdict and verdict.left is not None else None,
            everyone=long_run.names,
        )
