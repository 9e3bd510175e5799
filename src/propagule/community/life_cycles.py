"""A species' stages, checked and with their rates made live."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from propagule.environment import Signal
from propagule.environment.environment import Environment
from propagule.environment.rates import CurrentRate
from propagule.errors import ScenarioError, dotted, suggestion, within
from propagule.life_histories import Stage
from propagule.limits import MOST_STAGES
from propagule.parts.part import parts_of
from propagule.parts.values import Range
from propagule.scenarios.species import Species


@dataclass(frozen=True)
class StageRates:
    """A stage's rates in a run. Passages lead to a stage's index within its species."""

    name: str
    row: int
    dormant: bool
    fecundity: CurrentRate
    survival: CurrentRate
    vulnerability: CurrentRate
    becomes: dict[int, CurrentRate]
    wakes: dict[int, CurrentRate]


@dataclass(frozen=True)
class Cycle:
    """A life history's stages, and the paths at which the user gave its signals."""

    path: str
    stages: Mapping[str, Stage]
    signals: list[tuple[str, Any]]

    def rate(self, stage: str, key: str, target: str = "") -> tuple[str, Any]:
        """The path and value of one of a stage's rates."""
        value = getattr(self.stages[stage], key)
        value = value[target] if target else value
        own = dotted(self.path, "stages", stage, key, target)
        given = [path for path, signal in self.signals if signal is value]
        return (own if own in given or not given else given[0]), value

    def rates(self) -> Iterator[tuple[str, Any]]:
        """Every stage's rates."""
        for name, stage in self.stages.items():
            yield from (self.rate(name, key) for key in ("fecundity", "survival", "vulnerability"))
            for key in ("becomes", "wakes"):
                yield from (self.rate(name, key, target) for target in getattr(stage, key))


def with_paths(species: Species) -> Cycle:
    """A species' life cycle."""
    path = dotted("species", species.name, "life_history")
    with within(path):
        stages = species.life_history.life_cycle()
        if not (isinstance(stages, Mapping) and all(isinstance(x, Stage) for x in stages.values())):
            raise ScenarioError("life_cycle() must return a dict from names to pg.Stage.")
        if not 1 <= len(stages) <= MOST_STAGES:
            raise ScenarioError(f"has {len(stages)} stages; give 1 to {MOST_STAGES}.")
    parts = parts_of(species.life_history, path)
    return Cycle(path, stages, [(at, part) for at, part in parts if isinstance(part, Signal)])


def stage_rates(cycle: Cycle, first_row: int, environment: Environment) -> list[StageRates]:
    """The stages of a cycle, in rows from `first_row` on."""
    names = list(cycle.stages)

    def passages(name: str, key: str) -> dict[int, CurrentRate]:
        path, found = dotted(cycle.path, "stages", name, key), {}
        for target in getattr(cycle.stages[name], key):
            if target not in names or target == name:
                others = [other for other in names if other != name]
                about = f"{target!r} is not another stage. {suggestion(target, others)}"
                raise ScenarioError(about, path=path)
            found[names.index(target)] = environment.rate(
                *cycle.rate(name, key, target), Range(0, 1)
            )
        most = np.max(sum(1.0 if x.bounds is None else x.bounds[1] for x in found.values()))
        if most > 1 + 1e-12:
            raise ScenarioError(f"the chances can sum to {most:g}; the most is 1.", path=path)
        return found

    return [
        StageRates(
            name,
            first_row + index,
            stage.dormant,
            environment.rate(*cycle.rate(name, "fecundity"), Range(0)),
            environment.rate(*cycle.rate(name, "survival"), Range(0, 1)),
            environment.rate(*cycle.rate(name, "vulnerability"), Range(0, 1)),
            passages(name, "becomes"),
            passages(name, "wakes"),
        )
        for index, (name, stage) in enumerate(cycle.stages.items())
    ]
