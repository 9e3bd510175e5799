"""Species that eat species in discrete time, as Nicholson and Bailey (1935) had it.

Predators search at random, so each prey escapes with chance exp(−risk). A predator adds to that
risk what its functional response would take of one prey in a step. Those that do not escape
neither spawn nor survive, and are shared among the predators by the risk that each brought.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from propagule.community.feeding import Feeding, Term, steeper
from propagule.community.species_rates import SpeciesRates
from propagule.community.stage_rates import StageRates
from propagule.compiled.exponential import exp
from propagule.environment.environment import Environment, constant
from propagule.environment.rates import ADULTS, CurrentRate
from propagule.scenarios.readings import Readings

# Stages that are counted together, as rows of the state.
_Rows = frozenset[int]


class _Meal(NamedTuple):
    """One entry of a predator's attack."""

    prey: _Rows
    link: Feeding


def with_predation(
    everyone: list[SpeciesRates], readings: Readings, environment: Environment
) -> list[SpeciesRates]:
    """The species, with the fecundity that predators gain and the chances that their prey lose."""

    def number(rows: _Rows) -> CurrentRate:
        return readings.of(ADULTS, [tuple((row, 1.0) for row in sorted(rows))]).as_rate()

    derived, changed = environment.derived, list(everyone)
    diets = {each.index: diet for each in everyone if (diet := _diet(each, everyone))}
    groups = _hunted_alike([meal.prey for diet in diets.values() for meal in diet])
    # For each predator: a group of prey, the link to it, and its risk from one of those predators.
    hunts = {
        predator: [
            (group, meal.link, risk)
            for meal, risk in zip(diet, _risks_from_one(diet, number, environment), strict=True)
            for group in groups
            if group <= meal.prey
        ]
        for predator, diet in diets.items()
    }
    risks = defaultdict[_Rows, CurrentRate](lambda: constant(0.0))
    for predator, hunt in hunts.items():
        hunters = number(_active(everyone[predator]))
        for group, _, risk in hunt:
            risks[group] = derived(_plus_product, risks[group], risk, hunters)
    eaten = {group: derived(_eaten_per_risk, number(group), risk) for group, risk in risks.items()}
    for predator, hunt in hunts.items():
        species = everyone[predator]
        breeds_unfed = "fecundity" in species.given.model_fields_set
        fecundity = species.fecundity if breeds_unfed else constant(0.0)
        for group, link, risk in hunt:
            conversion = _rate_of(link.conversion, environment)
            fecundity = derived(_with_meal, fecundity, conversion, risk, eaten[group])
        changed[predator] = replace(species, fecundity=fecundity)
    escapes: dict[int, CurrentRate] = {}
    for group, risk in risks.items():
        escapes |= dict.fromkeys(group, derived(_escape, risk))
    for species in changed:
        if any(stage.row in escapes for stage in species.stages):
            stages = [_hunted(each, escapes.get(each.row), environment) for each in species.stages]
            changed[species.index] = replace(species, stages=stages)
    return changed


def _active(species: SpeciesRates) -> _Rows:
    return frozenset(stage.row for stage in species.stages if not stage.dormant)


def _diet(predator: SpeciesRates, everyone: list[SpeciesRates]) -> list[_Meal]:
    diet = [_Meal(_active(everyone[prey]), link) for prey, link in predator.feeding.items()]
    for (prey, name), link in predator.stage_feeding.items():
        rows = frozenset(stage.row for stage in everyone[prey].stages if stage.name == name)
        diet.append(_Meal(rows, link))
    return diet


def _hunted_alike(prey: list[_Rows]) -> list[_Rows]:
    """The stages that are eaten, in groups that are in the same meals and so run the same risk."""
    groups = defaultdict[tuple[bool, ...], set[int]](set)
    for row in sorted(frozenset[int]().union(*prey)):
        groups[tuple(row in rows for rows in prey)].add(row)
    return [frozenset(rows) for rows in groups.values()]


def _risks_from_one(
    diet: list[_Meal], number: Callable[[_Rows], CurrentRate], environment: Environment
) -> list[CurrentRate]:
    """The risk to the prey of each meal from one predator."""
    derived, busy, attacks = environment.derived, constant(1.0), []

    def at_density(term: Term, meal: _Meal) -> CurrentRate:
        rate, exponent = _rate_of(term, environment), meal.link.hill_exponent
        return rate if exponent is None else derived(steeper, rate, number(meal.prey), exponent)

    for meal in diet:
        attacks.append(at_density(meal.link.attack, meal))
        if meal.link.saturates:
            saturation = at_density(meal.link.saturation, meal)
            busy = derived(_plus_product, busy, saturation, number(meal.prey))
    return attacks if busy.is_always(1) else [derived(_quotient, each, busy) for each in attacks]


def _hunted(stage: StageRates, escape: CurrentRate | None, environment: Environment) -> StageRates:
    if escape is None:
        return stage

    def of_escapers(rate: CurrentRate) -> CurrentRate:
        if rate.is_always(0):
            return rate
        return escape if rate.is_always(1) else environment.derived(_product, rate, escape)

    fecundity, survival = of_escapers(stage.fecundity), of_escapers(stage.survival)
    return replace(stage, fecundity=fecundity, survival=survival, escape=escape)


def _rate_of(term: Term, environment: Environment) -> CurrentRate:
    if term.formula is None:
        return term.inputs[0]
    return environment.derived(term.formula, *term.inputs)


def _escape(risk: float) -> Any:
    return exp(-risk)


def _eaten_per_risk(prey: float, risk: float) -> float:
    """The prey that are eaten, divided by their risk; it has a limit where there is no risk."""
    return prey * (-math.expm1(-risk) / risk) if risk > 0 else prey


def _with_meal(fecundity: float, conversion: float, risk: float, eaten_per_risk: float) -> float:
    return fecundity + conversion * risk * eaten_per_risk


def _plus_product(start: float, first: float, second: float) -> float:
    return start + first * second


def _product(first: float, second: float) -> float:
    return first * second


def _quotient(first: float, second: float) -> float:
    return first / second
