"""Communities of up to seven species whose log growth is linear in their abundances."""

import math

import numpy as np

from referee.cases import NAMES, Case, Unclear
from referee.ingredients import signals
from referee.ingredients.species import annual
from referee.oracles.lotka_volterra import Assembly


def competition_matrix(dice, count):
    strongest = dice.choice([0.5, 1, 1.8]) if count < 5 else dice.choice([0.25, 0.6])
    matrix = dice.numpy().uniform(strongest / 4, strongest, (count, count))
    np.fill_diagonal(matrix, 1)
    return matrix


def species_count(dice):
    return dice.choices([2, 3, 4, 5, 6, 7], weights=[7, 7, 4, 1, 2, 3])[0]


def answered(scenario, assembly, noise, verdict=None):
    if assembly.closest() < max(0.005, noise / 40):
        raise Unclear
    rates = {NAMES[species]: assembly.invasion_rate(species) for species in assembly.everyone}
    known = {name: rate for name, rate in rates.items() if rate is not None}
    return Case(scenario, verdict or assembly.verdict(), known, assembly.closest(), noise > 0)


def ricker(growth, matrix, years):
    rule = {"kind": "ricker", "b": 0.01, "competitors": "adults", "competition": matrix.tolist()}
    scenario = {
        "recruitment": rule,
        "drivers": {name: x for signal in years for name, x in signal.drivers.items()},
        "species": [annual(NAMES[i], x.with_mean_log(growth[i])) for i, x in enumerate(years)],
    }
    assembly = Assembly(np.array(growth), matrix, steady=False)
    return answered(scenario, assembly, max(signal.noise for signal in years))


def ricker_community(dice):
    count, typical = species_count(dice), dice.uniform(0.3, 2.5)
    growth = dice.several(count, 0.6 * typical, 1.2 * typical)
    if dice.chance(0.1):
        growth[0] = -0.1
    years = [
        dice.choice([signals.lognormal, signals.good_and_bad_years, signals.niche, signals.cycle])(
            dice, f"weather {name}"
        )
        for name in NAMES[:count]
    ]
    return ricker(growth, competition_matrix(dice, count), years)


def boom_and_bust(dice):
    """After a boom, a resident of fecundity f falls by a factor of about exp(f / e)."""
    typical = math.log(dice.log_uniform(20, 2000))
    growth = dice.several(2, 0.9 * typical, typical)
    return ricker(growth, competition_matrix(dice, 2), 2 * [signals.Signal(1, 0)])


def continuous(growth, matrix):
    species = [
        {"name": name, "growth": rate, "crowding": dict(zip(NAMES, row, strict=False))}
        for name, rate, row in zip(NAMES, growth, matrix.tolist(), strict=False)
    ]
    return {"time": "continuous", "species": [table | {"initial": 0.1} for table in species]}


def continuous_community(dice):
    count = species_count(dice)
    means, matrix = dice.several(count, 0.5, 1.2), competition_matrix(dice, count)
    growth = [signals.Signal(mean, mean) for mean in means]
    varying = dice.sample(range(count), dice.choice([0, 1, 1, 2]) if count < 5 else 0)
    for species in varying:
        growth[species] = signals.growth(dice, means[species])
    scenario = continuous([signal.table for signal in growth], matrix)
    assembly = Assembly(np.array(means), matrix, steady=not varying)
    return answered(scenario, assembly, max(signal.noise for signal in growth))


def stable_interior(dice):
    """Three species have a stable equilibrium together, but cannot reach it from every start."""
    while True:
        matrix = dice.numpy().uniform(0, 2, (3, 3))
        np.fill_diagonal(matrix, 1)
        if np.linalg.solve(matrix, np.ones(3)).min() < 0.05:
            continue
        assembly = Assembly(np.ones(3), matrix, steady=True)
        ends = [x for x in assembly.uninvadable(assembly.everyone) if assembly.attracts(x)]
        if len(ends) > 1 and assembly.everyone in ends:
            return answered(continuous([1, 1, 1], matrix), assembly, noise=0)


def rock_paper_scissors(dice):
    """May and Leonard's cycle repels if each gains more when rare than it loses when beaten."""
    gain = dice.uniform(0.1, 0.8)
    loss = gain * math.exp(dice.either_sign(0.15, 1))
    matrix = np.array([np.roll([1, 1 - gain, 1 + loss], shift) for shift in range(3)])
    assembly = Assembly(np.ones(3), matrix, steady=True)
    verdict = "coexistence" if gain > loss else "exclusion"
    return answered(continuous([1, 1, 1], matrix), assembly, 0, verdict)
