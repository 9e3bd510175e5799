"""Age classes, with an age at maturity."""

from typing import Any

from pydantic import Field, StrictBool

from propagule.environment.rates import NonNegativeRate, Probability
from propagule.errors import ScenarioError
from propagule.life_histories.life_history import LifeHistory, Stage
from propagule.limits import MOST_STAGES
from propagule.parts.values import Whole


class AgeStructured(LifeHistory, kind="ages"):
    """One class for each age in steps, from 0 for new recruits. Stages are named "age 0" and so on.

    Attributes:
        maturity: The first age that breeds.
        harvest_age: The first age that is harvested; by default the age at maturity.
        fecundity: By age from 0, multiplying the species'; 1 at every mature age by default.
        survival: By age from 0, multiplying 1 − the species' mortality; 1 by default.
        plus_group: Whether the oldest class stands for all later ages too, or dies after its step.
    """

    maturity: Whole = Field(0, lt=MOST_STAGES)
    harvest_age: Whole | None = Field(None, lt=MOST_STAGES)
    fecundity: tuple[NonNegativeRate, ...] = ()
    survival: tuple[Probability, ...] = ()
    plus_group: StrictBool = True

    def model_post_init(self, _: Any) -> None:
        for key in ("fecundity", "survival"):
            if 0 < (given := len(getattr(self, key))) < self._classes():
                about = f"has {given} values, but ages run from 0 to {self._classes() - 1}."
                raise ScenarioError(about, path=key)

    def _classes(self) -> int:
        oldest_named = max(self.maturity, self.harvest_age or 0)
        return max(oldest_named + 1, len(self.fecundity), len(self.survival))

    def _required_(self) -> tuple[str, ...]:
        by_age = {"fecundity": self.fecundity, "mortality": self.survival}
        return tuple(rate for rate, given in by_age.items() if not given)

    def life_cycle(self) -> dict[str, Stage]:
        ages = self._classes()
        fecundity, survival = self.fecundity or (1.0,) * ages, self.survival or (1.0,) * ages
        caught_from = self.maturity if self.harvest_age is None else self.harvest_age
        return {
            f"age {age}": Stage(
                fecundity=fecundity[age] if age >= self.maturity else 0,
                survival=survival[age] if age < ages - 1 or self.plus_group else 0,
                becomes={f"age {age + 1}": 1} if age < ages - 1 else {},
                vulnerability=float(age >= caught_from),
            )
            for age in range(ages)
        }
