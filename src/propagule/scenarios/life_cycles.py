"""A species' stages, and the path by which each of their rates is known."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

from propagule.environment import Signal
from propagule.environment.rates import declared_range
from propagule.errors import dotted, within
from propagule.life_histories import Stage
from propagule.parts.part import parts_of
from propagule.scenarios.rates import GivenRate
from propagule.scenarios.species import Species

STAGE_RATES = ("fecundity", "survival", "vulnerability")
# Tables of the chances of passing to other stages.
PASSAGES = ("becomes", "wakes")


@dataclass(frozen=True)
class LifeCycle:
    """A life history's stages, and the paths at which the user gave its signals."""

    path: str
    stages: Mapping[str, Stage]
    signals: list[tuple[str, Any]]

    @classmethod
    def of(cls, species: Species) -> Self:
        """A species' life cycle."""
        path = dotted("species", species.name, "life_history")
        with within(path):
            stages = species.life_history._stages_
        parts = parts_of(species.life_history, path)
        return cls(path, stages, [(at, part) for at, part in parts if isinstance(part, Signal)])

    def rate(self, stage: str, key: str, target: str = "") -> GivenRate:
        """One of a stage's rates. A signal keeps the path under which the user gave it."""
        value = getattr(self.stages[stage], key)
        value = value[target] if target else value
        path = dotted(self.path, "stages", stage, key, target)
        given_at = [at for at, signal in self.signals if signal is value]
        if given_at and path not in given_at:
            path = given_at[0]
        return GivenRate(path, value, declared_range(self.stages[stage], key))

    def rates(self) -> Iterator[GivenRate]:
        """The stages' rates that are more than a number."""
        for name, stage in self.stages.items():
            for key in STAGE_RATES:
                if not isinstance(getattr(stage, key), float):
                    yield self.rate(name, key)
            for key in PASSAGES:
                for target, chance in getattr(stage, key).items():
                    if not isinstance(chance, float):
                        yield self.rate(name, key, target)
