"""How long a run must last to have met everything that a community's environment does."""

from collections.abc import Iterator
from typing import NamedTuple

from propagule.community.community import Community
from propagule.community.rule_rates import RuleRates
from propagule.environment.environment import constant
from propagule.environment.rates import SMOOTH, Derivation, Input, Unknown
from propagule.environment.time_course.curves import curves_in, distinct_patches
from propagule.environment.time_course.declarations import declaration_of, declared_periods
from propagule.environment.time_course.periods import (
    Recurrence,
    checked_period,
    common_period,
    recurrence_of,
)
from propagule.parts.formulas import BY_SPECIES, argument_names

# Rare, middling and crowded: the densities and amounts at which a growth rule is sampled.
_ANY_DENSITY = Unknown(1.3e-3, 0.73, 1.7e4)


class Timing(NamedTuple):
    """The time scales of signals, rules and stacks of matrices, whatever the run's own length.

    Attributes:
        period: The common period of all that varies without chance; whole steps in discrete time.
            It is 0 if nothing does, and None if there is none of reasonable length.
        longest_cycle: The longest single cycle, wait between irregular events, or time until a
            one-off event.
        memory: The longest interval or correlation time of anything drawn anew through time.
        last_event: The time of the last one-off change: 0 if none, infinite if a rate drifts.
    """

    period: float | None
    longest_cycle: float
    memory: float
    last_event: float


def timing_of(community: Community) -> Timing:
    """A community's timing. What has to be found by sampling is cached."""
    environment = community.environment
    duration = community.scenario.duration
    found = [Recurrence(length, length) for length in environment.record_lengths]
    for dispersal in (species.dispersal for species in community.species):
        if dispersal.varies and not dispersal.random:
            found.append(Recurrence(dispersal.period, dispersal.period or 0.0))
    for derivation in functions_of_time(community):
        if "time" in argument_names(derivation.formula):
            found += _recurrences(derivation, duration)
    redrawn = float(any(species.dispersal.random for species in community.species))
    return Timing(
        period=common_period([each.period for each in found], whole_steps=duration is None),
        longest_cycle=max((each.longest_cycle for each in found), default=0.0),
        memory=max(environment.memory, redrawn),
        last_event=max((each.last_event for each in found), default=0.0),
    )


def functions_of_time(community: Community) -> Iterator[Derivation]:
    """Each signal that follows time, and for each species a growth rule that does."""
    yield from community.environment.functions_of_time
    rule = community.rule
    if rule is None or community.scenario.time == "discrete":
        return
    if any(rate.variation == SMOOTH for rates in rule.parameters.values() for rate in rates):
        for species in range(len(community.species)):
            names = argument_names(rule.function)
            inputs = tuple(_rule_input(community, rule, name, species) for name in names)
            yield Derivation(rule.function, inputs)


def _recurrences(derivation: Derivation, duration: float | None) -> set[Recurrence]:
    def in_patches(patches: list[int]) -> set[Recurrence]:
        curves = [curve for patch in patches for curve in curves_in(derivation, patch)]
        return {recurrence_of(curve, duration) for curve in curves}

    if periods := declared_periods(derivation):
        if not declaration_of(derivation.formula).smooth:
            checked_period(curves_in(derivation, 0)[-1])
        return {Recurrence(period, period) for period in periods}
    few, rest = distinct_patches(derivation)
    found = in_patches(few)
    # Patches mostly differ in how much a rate varies, not in when.
    alike = len({each for each in found if each.period != 0}) <= 1
    return found if alike else found | in_patches(rest)


def _rule_input(community: Community, rule: RuleRates, argument: str, species: int) -> Input:
    name = argument.removesuffix(BY_SPECIES)
    if name in rule.parameters:
        rates = rule.parameters[name]
        return rates[species] if name == argument else list(rates)
    if name == "species":
        return species
    if name == "capacity":
        return constant(community.landscape.capacities)
    if name == "resources":
        return [_ANY_DENSITY] * len(community.resources)
    return _ANY_DENSITY if name == argument else [_ANY_DENSITY] * len(community.species)
