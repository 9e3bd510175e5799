"""One species, whose rate is an eigenvalue plus the mean log of whatever multiplies all of it."""

import math

import numpy as np
from scipy.optimize import brentq

from referee.cases import lone_case
from referee.ingredients import signals
from referee.ingredients.places import place
from referee.ingredients.species import annual, any_species, lone_rule
from referee.oracles.loop import rate_when_alone

# Every cycle of fecundity or connectivity that is drawn repeats within this many steps.
PERIOD = 12


def telling_rate(dice, noise):
    """A rate near 0, but one whose sign a run of modest length can show."""
    least = max(3e-4, noise / 40)
    return dice.either_sign(least, max(0.2, 2 * least))


def with_rate(scenario, species, wanted):
    """The species with its fecundity scaled to give about that rate, or as near as it can."""

    def scaled(log_factor):
        return species | {"fecundity": signals.times(species["fecundity"], math.exp(log_factor))}

    def excess(log_factor):
        return rate_when_alone(scenario, scaled(log_factor), PERIOD) - wanted

    return scaled(-4 if excess(-4) > 0 else brentq(excess, -4, 14, xtol=1e-6))


def any_life_history(dice):
    scenario = place(dice) | {"recruitment": lone_rule(dice)}
    patches = len(scenario["landscape"]["capacity"])
    species = any_species(dice, "A", scenario["landscape"])
    species["fecundity"] = dice.choice([signals.cycle(dice).table, dice.several(patches, 0.2, 2)])
    species["settlement"] = dice.choice([1, dice.several(patches, 0.2, 1)])
    strikes = signals.Signal(None, 0)
    if dice.chance(0.5):
        strikes = signals.catastrophe(dice)
        scenario["disturbance"] = strikes.table
    species = with_rate(scenario, species, telling_rate(dice, strikes.noise) - strikes.average)
    rate = rate_when_alone(scenario, species, PERIOD) + strikes.average
    case = lone_case(scenario | {"species": [species]}, rate, random=strikes.noise > 0)
    if dice.chance(0.1):
        species["immigration"], case.verdict = 1, "persistence"
    return case


def log_retained(scenario, **more):
    """The rate of an annual that has one larva."""
    species = annual("A", 1, **more) | {"life_history": {"kind": "annual"}}
    return rate_when_alone(scenario, species, PERIOD)


def fluctuating_annual(dice):
    scenario = place(dice) | {"recruitment": lone_rule(dice)}
    habitat = dice.several(len(scenario["landscape"]["capacity"]), 0.2, 1)
    years = signals.factor(dice, "weather")
    rate = telling_rate(dice, years.noise)
    fecundity = years.with_mean_log(rate - log_retained(scenario, settlement=habitat))
    if scenario["landscape"]["kind"] != "sites" and dice.chance(0.3):
        scenario["landscape"]["attributes"] = {"shelter": habitat}
        habitat = {"kind": "attribute", "name": "shelter"}
    scenario |= {"species": [annual("A", fecundity, settlement=habitat)], "drivers": years.drivers}
    return lone_case(scenario, rate, random=years.noise > 0)


def rare_events(dice):
    """Ordinary years point one way, and the rare ones mostly turn the rate the other."""
    scenario = {"recruitment": lone_rule(dice)}
    if dice.chance(0.3):
        event = signals.catastrophe(dice)
        scenario["disturbance"] = event.table
        rate = event.average * dice.choice([0.7, 0.4, -0.5])
        fecundity = float(np.exp(rate - event.average))
    else:
        event = dice.choice(signals.RARE)(dice, "weather")
        rate = event.average * dice.choice([0.7, 0.4, -0.5])
        fecundity = event.with_mean_log(rate)
    scenario |= {"species": [annual("A", fecundity)], "drivers": event.drivers}
    return lone_case(scenario, rate, random=event.noise > 0)
