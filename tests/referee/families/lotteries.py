"""Two perennials in a lottery, by quadrature.

A resident j always fills the space, so i invades at the mean of ln(1 − δᵢ + δⱼ βᵢ / βⱼ).
"""

import math

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from referee.cases import Case, Unclear

NODES, WEIGHTS = hermegauss(60)
WEIGHTS = WEIGHTS / WEIGHTS.sum()
VERDICTS_BY_INVADERS = ["priority effect", "exclusion", "coexistence"]


def lottery(species, patches=1):
    return {
        "landscape": {"kind": "patches", "count": patches, "capacity": 100},
        "dispersal": {"kind": "well-mixed"},
        "recruitment": {"kind": "lottery"},
        "species": [table | {"name": "AB"[i], "initial": 40} for i, table in enumerate(species)],
    }


def storage_effect(dice):
    kind = dice.choice([varying_births, varying_births, patchy_births, rare_booms, varying_deaths])
    scenario, growth, chances = kind(dice)
    rates = {name: float(np.sum(chances * np.log(growth[name]))) for name in "AB"}
    noise = max(np.sum(chances * (np.log(growth[x]) - rates[x]) ** 2) for x in "AB") ** 0.5
    closest = min(map(abs, rates.values()))
    if closest < noise / 50:
        raise Unclear
    verdict = VERDICTS_BY_INVADERS[sum(rate > 0 for rate in rates.values())]
    return Case(scenario, verdict, rates, closest, random=True)


def lognormal_births(dice):
    """Both fecundities, their correlation, and the ratio of A's to B's at the nodes."""
    variances, gap = dice.several(2, 0.05, 1.5), dice.uniform(-0.5, 0.5)
    correlation, memory = dice.uniform(-0.8, 0.8), dice.choice([0, 0, 0.7])
    births = [
        {"kind": "lognormal", "median": m, "temporal_variance": v, "autocorrelation": memory}
        for m, v in zip([math.exp(gap), 1], variances, strict=True)
    ]
    link = {"between": ["species.A.fecundity", "species.B.fecundity"], "value": correlation}
    spread = math.sqrt(sum(variances) - 2 * correlation * math.sqrt(math.prod(variances)))
    return births, {"correlations": [link]}, np.exp(gap + spread * NODES)


def varying_births(dice):
    births, links, ratio = lognormal_births(dice)
    deaths = [dice.log_uniform(0.03, 0.9)] * 2
    deaths[1] *= dice.uniform(0.8, 1.1)
    species = [{"fecundity": births[i], "mortality": deaths[i]} for i in range(2)]
    growth = {"A": 1 - deaths[0] + deaths[1] * ratio, "B": 1 - deaths[1] + deaths[0] / ratio}
    return lottery(species) | links, growth, WEIGHTS


def patchy_births(dice):
    births, links, ratio = lognormal_births(dice)
    patches, death = dice.randint(2, 20), dice.uniform(0.1, 1)
    habitat = dice.numpy().uniform(0.3, 1, (2, patches))
    species = [
        {"fecundity": births[i], "settlement": habitat[i].tolist(), "mortality": death}
        for i in range(2)
    ]
    growth = {
        "A": 1 - death + death * ratio * np.mean(habitat[0] / habitat[1]),
        "B": 1 - death + death / ratio * np.mean(habitat[1] / habitat[0]),
    }
    return lottery(species, patches) | links, growth, WEIGHTS


def rare_booms(dice):
    """A is the worse, except in rare years."""
    chance, death = dice.log_uniform(1e-3, 0.1), dice.uniform(0.05, 0.5)
    ratio = np.array([1 - min(0.8, chance * dice.log_uniform(2, 30)), dice.log_uniform(10, 300)])
    births = {"kind": "choice", "values": ratio.tolist(), "probabilities": [1 - chance, chance]}
    species = [{"fecundity": births, "mortality": death}, {"fecundity": 1, "mortality": death}]
    growth = {"A": 1 - death + death * ratio, "B": 1 - death + death / ratio}
    return lottery(species), growth, np.array([1 - chance, chance])


def varying_deaths(dice):
    """Deaths that vary independently favour whoever is common."""
    median, variance, ratio = dice.uniform(0.2, 0.5), dice.uniform(0.3, 2), dice.uniform(0.8, 1.2)
    deaths = {"kind": "logit-normal", "median": median, "temporal_variance": variance}
    species = [{"fecundity": births, "mortality": deaths} for births in (ratio, 1)]
    own = 1 / (1 + (1 / median - 1) * np.exp(math.sqrt(variance) * NODES))
    other = own[:, None]
    growth = {"A": 1 - own + other * ratio, "B": 1 - own + other / ratio}
    return lottery(species), growth, np.outer(WEIGHTS, WEIGHTS)
