"""Residents that may settle in more than one way."""

import math

import numpy as np

from referee.cases import Case, Unclear
from referee.ingredients.species import annual

ABUNDANCES = np.r_[0, np.geomspace(1e-4, 1e6, 4000)]


def allee_effect(dice):
    """Alone and in a constant world, a species can persist if it grows at any abundance."""
    scenario, growth = dice.choice([finding_mates, herding])(dice)
    rare, best = growth[0], growth.max()
    if min(abs(rare), abs(best)) < 0.01:
        raise Unclear
    verdict = "persistence" if rare > 0 else "priority effect" if best > 0 else "extinction"
    return Case(scenario, verdict, {"A": rare}, abs(rare), random=False)


def finding_mates(dice):
    b, selfing, death = dice.log_uniform(1e-3, 0.1), dice.uniform(0, 0.4), dice.uniform(0.1, 0.9)
    c, fecundity = b * dice.log_uniform(1, 100), death * dice.log_uniform(1, 6)
    mated = (selfing + c * ABUNDANCES) / (1 + c * ABUNDANCES)
    scenario = {
        "recruitment": {"kind": "referee-mates", "b": b, "c": c, "selfing": selfing},
        "species": [{"name": "A", "fecundity": fecundity, "mortality": death, "initial": 10}],
    }
    return scenario, np.log(1 - death + fecundity * mated / (1 + b * ABUNDANCES))


def herding(dice):
    crowding, alone, peak = (
        dice.log_uniform(1e-3, 0.1),
        dice.uniform(-0.7, 0.2),
        dice.uniform(0.3, 2),
    )
    c = crowding * dice.log_uniform(1, 100)
    scenario = {
        "time": "continuous",
        "growth_rule": {"kind": "referee-herding", "peak": peak, "c": c},
        "species": [{"name": "A", "growth": alone, "crowding": crowding, "initial": 10}],
    }
    return scenario, alone + peak * c * ABUNDANCES / (1 + c * ABUNDANCES) - crowding * ABUNDANCES


def locked_phases(dice):
    """A's two-year cycle locks to a two-year climate in either phase. B breeds in even years.

    B has no effect on A, so each of A's attractors is an end state, with B or without.
    """
    climate = [typical := dice.uniform(9, 11.5), typical * dice.uniform(1.01, 1.08)]
    births, death, b = dice.log_uniform(2, 100), dice.uniform(0.2, 0.6), 0.01
    crowding, history = np.geomspace(0.01, 8, 200), []
    for step in range(2000):
        history.append(crowding)
        crowding = climate[step % 2] * crowding * np.exp(-crowding)
    # Eight steps hold a whole number of cycles, also after their period has doubled twice.
    if not np.allclose(crowding, history[-8], rtol=1e-8):
        raise Unclear
    even_years = np.log(1 - death + births * np.exp(-np.array(history[-8::2])))
    rates = (even_years.mean(axis=0) + math.log(1 - death)) / 2
    closest = np.abs(rates).min()
    if closest < 0.01:
        raise Unclear

    def alternating(values):
        return {"kind": "square-wave", "values": values, "half_period": 1}

    rule = {"kind": "ricker", "b": b, "competitors": "adults", "competition": [[1, 0], [1, 1]]}
    breeder = {"name": "B", "fecundity": alternating([births, 0]), "mortality": death, "initial": 1}
    scenario = {"recruitment": rule, "species": [annual("A", alternating(climate)), breeder]}
    always, ever = rates.min() > 0, rates.max() > 0
    verdict = "coexistence" if always else "priority effect" if ever else "exclusion"
    known = {"A": np.log(climate).mean(), "B": rates.min()}
    return Case(scenario, verdict, known, closest, random=False)
