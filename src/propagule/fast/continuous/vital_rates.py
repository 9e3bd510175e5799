"""Per-capita rates in continuous time, worked out from the state and the environment."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from propagule.arrays import Floats
from propagule.community.community import Community, ResourceRates
from propagule.community.species_rates import SpeciesRates
from propagule.compiled.calls import Call
from propagule.compiled.elementwise import Elementwise, Input, Whole, same
from propagule.compiled.functions import Function
from propagule.environment.rates import AT_START, CONSTANT, SMOOTH
from propagule.fast.arithmetic import plus, plus_product
from propagule.fast.continuous.feeding import FunctionalResponse
from propagule.fast.invaders_views import competitor_calls
from propagule.fast.readings import reading_calls
from propagule.fast.rules import rule_calls, varying_weight_calls


class Rates(NamedTuple):
    """By species or resource, and patch: d state / dt = (gain − loss − leaving) state + inflow."""

    gain: Floats
    loss: Floats
    leaving: Floats
    inflow: Floats


class VitalRates:
    """The calls that bring `rates` up to date in the environment's span of patches.

    Without `crowding` they leave that out, for an engine that adds it itself.

    Attributes:
        calls: Those of the smooth environment, then `own_calls`.
        by_density: Whether a birth or death can change per-capita rates.
    """

    def __init__(self, community: Community, state: Floats, *, crowding: bool = True) -> None:
        self.community, self._rows, self._with_crowding = community, list(state), crowding
        self.rates = Rates(*np.zeros((4, *state.shape)))
        self._gain, self._loss = list(self.rates.gain), list(self.rates.loss)
        self._losses_to_consumers: list[Call] = []
        self.own_calls = list(self._rate_rules(state))
        for resource in community.resources:
            self.own_calls += self._renewal(resource)
        for species in community.species:
            self.own_calls += self._demography(species)
        # These come last, since a prey's own deaths may be worked out after its predator's meals.
        self.own_calls += self._losses_to_consumers
        if community.rule is not None:
            self.own_calls += self._rule(state)
        self.own_calls += self._held()
        self.calls = community.environment.calls[SMOOTH] + self.own_calls
        crowded = crowding and any(species.crowding for species in community.species)
        foods = [food for species in community.species for food in species.feeding]
        preyed_on = any(food < len(community.species) for food in foods)
        self.by_density = bool(community.rule or crowded or preyed_on or community.readings.all)

    def _each(self, formula: Function, out: Floats, *inputs: Input) -> Call:
        return Elementwise(formula, out, *inputs, span=self.community.environment.span)

    def _rate_rules(self, state: Floats) -> Iterator[Call]:
        """Count what the rules read, and apply them."""
        community, local = self.community, not self.community.readings.cross_patches
        for call in reading_calls(community, community.readings.at(AT_START), state):
            if local and isinstance(call, Elementwise):
                yield self._each(call.function, call.out, *call.inputs)
            else:
                yield call
        yield from community.environment.calls[AT_START]

    def _renewal(self, resource: ResourceRates) -> Iterator[Call]:
        row, gain, loss = resource.row, self._gain[resource.row], self._loss[resource.row]
        yield self._each(same, self.rates.inflow[row], resource.supply.values)
        yield self._each(same, loss, resource.loss.values)
        if resource.growth is not None and resource.carrying_capacity is not None:
            logistic = (resource.growth.values, resource.carrying_capacity.values)
            yield self._each(_logistic, gain, self._rows[row], *logistic)

    def _demography(self, species: SpeciesRates) -> Iterator[Call]:
        row, gain, loss = species.index, self._gain[species.index], self._loss[species.index]
        for out, rate in zip(self.rates[2:], (species.movement, species.immigration), strict=True):
            out[row] = rate.values
            if rate.variation != CONSTANT:
                yield self._each(same, out[row], rate.values)
        yield self._each(plus, gain, species.birth.values, species.growth.values)
        yield self._each(same, loss, species.death.values)
        for other, crowding in species.crowding.items() if self._with_crowding else ():
            yield from self._signed(row, self._rows[other], crowding.values, crowding.bounds)
        response = FunctionalResponse(self.community, species.feeding, self._rows)
        yield from response.calls
        for food, (attack, conversion) in response.meals.items():
            yield self._each(_fed, gain, gain, attack, conversion, self._rows[food], response.busy)
            eaten = self._loss[food]
            self._losses_to_consumers.append(
                self._each(_eaten, eaten, eaten, attack, self._rows[row], response.busy)
            )

    def _held(self) -> Iterator[Call]:
        """A held row only comes back to its value, whatever was worked out for it."""
        rows, speed = self.community.held
        for row, values in rows.items():
            rates = Rates(np.zeros(1), np.array([speed]), np.zeros(1), speed * values)
            for out, rate in zip(self.rates, rates, strict=True):
                yield self._each(same, out[row], rate)

    def _signed(self, row: int, amount: Floats, harm: Floats, bounds: object) -> Iterator[Call]:
        """amount × harm adds to deaths where it is positive, and to births where negative."""
        gain, loss = self._gain[row], self._loss[row]
        if isinstance(bounds, tuple) and np.min(bounds[0]) >= 0:
            yield self._each(plus_product, loss, loss, amount, harm)
        else:
            yield self._each(_plus_harm, loss, loss, amount, harm)
            yield self._each(_plus_help, gain, gain, amount, harm)

    def _rule(self, state: Floats) -> Iterator[Call]:
        community, count = self.community, len(self.community.species)
        assert community.rule is not None
        density, competing, added = state[:count], *np.zeros((2, *state[:count].shape))
        if "competing_density" in community.rule.needs:
            competition, span = community.rule.competition, community.environment.span
            matrix = np.ones((count, count)) if competition is None else competition.matrix
            for out, weights in zip(competing, matrix, strict=True):
                yield self._each(_weighted_sum, out, Whole(weights), density)
            if competition is not None:
                yield from varying_weight_calls(competition, density, competing, span)
            if rarity := community.rarity_for_rule:
                everyone = list(competing)
                yield from competitor_calls(rarity, competition, everyone, density, competing, span)
        shared: dict[str, Input] = {"resources": state[count:]}
        if community.landscape.capacities is not None:
            shared["capacity"] = community.landscape.capacities
        by_species = {"density": density, "competing_density": competing}
        yield from rule_calls(community, by_species, shared, added, community.environment.span)
        for row in range(count):
            yield from self._signed(row, added[row], np.array([-1.0]), None)


def _logistic(amount: float, growth: float, carrying_capacity: float) -> float:
    return growth * (1 - amount / carrying_capacity)


def _fed(rate: float, attack: float, conversion: float, amount: float, busy: float) -> float:
    return rate + attack * conversion * amount / busy


def _eaten(loss: float, attack: float, consumers: float, busy: float) -> float:
    return loss + attack * consumers / busy


def _plus_harm(loss: float, amount: float, harm: float) -> float:
    return loss + max(amount * harm, 0.0)


def _plus_help(gain: float, amount: float, harm: float) -> float:
    return gain + max(-amount * harm, 0.0)


def _weighted_sum(weights: Floats, values: Floats) -> float:
    total = 0.0
    for index in range(len(values)):
        total += weights[index] * values[index]
    return total
