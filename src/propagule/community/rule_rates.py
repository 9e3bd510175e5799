"""A recruitment or growth rule in a run."""

from dataclasses import dataclass
from typing import Self

from propagule.compiled.functions import Function
from propagule.environment.competition import Weights
from propagule.environment.environment import Environment
from propagule.environment.rates import CurrentRate
from propagule.recruitment.rule import may_overfill
from propagule.scenarios import Scenario
from propagule.scenarios.predators import completed
from propagule.scenarios.state_rates import StateRates


@dataclass(frozen=True)
class RuleRates:
    """What an engine needs to apply a rule.

    Attributes:
        function: The rule for one species in one patch. Its arguments are filled in by name.
        needs: The quantities that it reads, for one species or for all.
        parameters: Each parameter's current rate, for each species; so too each `nearby_*`.
        competition: The weight of each column's species among the row's competitors, if not 1.
        fills_space: Whether it promises to hand out no more than the vacant space.
        may_overfill: Whether it reads `space`, and an engine must check what it hands out.
    """

    kind: str
    function: Function
    needs: set[str]
    parameters: dict[str, list[CurrentRate]]
    competition: Weights | None
    fills_space: bool
    may_overfill: bool

    @property
    def shares_space(self) -> bool:
        """Whether recruits take places in the vacant space, whatever the rule promises."""
        return "space" in self.needs

    @classmethod
    def of(cls, scenario: Scenario, environment: Environment, state: StateRates) -> Self | None:
        """The scenario's rule, if it has one."""
        recruitment = scenario.recruitment and completed(scenario.recruitment, scenario.species)
        rule = recruitment or scenario.growth_rule
        if rule is None:
            return None
        path = "recruitment" if recruitment else "growth_rule"
        names = [species.name for species in scenario.species]
        weights = rule._weights_(path, names, environment)
        return cls(
            rule.kind,
            rule._function_(),
            rule._needs_(),
            rule._parameters_(path, names, environment) | state.nearby(rule, weights),
            weights,
            fills_space=recruitment is not None and recruitment.fills_space,
            may_overfill=recruitment is not None and may_overfill(recruitment),
        )
