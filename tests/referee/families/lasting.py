"""Patches that differ for good. Each landscape's rates have a closed form, and many are drawn."""

import math

import numpy as np

from referee.cases import Case, Unclear
from referee.families.lotteries import VERDICTS_BY_INVADERS, lottery
from referee.ingredients.species import annual, lone_rule

LANDSCAPES = 40_000
# A second verdict that is rarer than this, but not absent, could fairly be seen or missed.
PLAIN_MINORITY = 0.15


def drawn_landscapes(dice):
    scenario, rates, verdicts = dice.choice([lone_annual, lottery_pair])(dice)
    words, counts = np.unique(verdicts, return_counts=True)
    shares = {str(word): count / LANDSCAPES for word, count in zip(words, counts, strict=True)}
    if 1 - PLAIN_MINORITY < max(shares.values()) < 1:
        raise Unclear
    spreads = {name: rate.std() for name, rate in rates.items()}
    return Case(
        scenario,
        verdict="depends on the landscape" if len(shares) > 1 else str(words[0]),
        rates={name: rate.mean() for name, rate in rates.items()},
        closest=min(spreads.values()),
        random=True,
        errors={name: spread / math.sqrt(LANDSCAPES) for name, spread in spreads.items()},
        shares=shares,
        spreads=spreads,
    )


def lasting(dice, median, patches):
    """A signal, and draws of it by [landscape, patch]."""
    variance, shape = dice.log_uniform(0.1, 1.5), (LANDSCAPES, patches)
    if dice.chance(0.3):
        values = [median * math.exp(x * math.sqrt(variance)) for x in dice.several(5, -1.7, 1.7)]
        table = {"kind": "choice", "values": values, "varies": "spatial"}
        return table, dice.numpy().choice(values, shape)
    table = {"kind": "lognormal", "median": median, "spatial_variance": variance}
    return table, dice.numpy().lognormal(math.log(median), math.sqrt(variance), shape)


def lone_annual(dice):
    """A pool grows by its patches' mean fecundity, and isolated patches by the best one."""
    patches, pooled = dice.randint(2, 12), dice.chance(0.6)
    median = dice.choice([0.02, 0.5, 0.7, 0.9, 8]) * (1 if pooled else 0.6)
    fecundity, draws = lasting(dice, median, patches)
    rate = np.log(draws.mean(axis=1) if pooled else draws.max(axis=1))
    scenario = {
        "landscape": {"kind": "patches", "count": patches},
        "dispersal": {"kind": "well-mixed" if pooled else "none"},
        "recruitment": lone_rule(dice),
        "species": [annual("A", fecundity)],
    }
    return scenario, {"A": rate}, np.where(rate > 0, "persistence", "extinction")


def lottery_pair(dice):
    """A pool averages fecundity before the species meet, and settlement after."""
    patches, death = dice.randint(2, 12), dice.uniform(0.2, 0.9)
    key = dice.choice(["fecundity", "settlement", "settlement"])
    first, first_draws = lasting(dice, dice.uniform(0.7, 1.4), patches)
    second, second_draws = lasting(dice, 1, patches)
    if key == "fecundity":
        first_draws, second_draws = (x.mean(axis=1)[:, None] for x in (first_draws, second_draws))
    ratios = {"A": first_draws / second_draws, "B": second_draws / first_draws}
    rates = {name: np.log(1 - death + death * ratio.mean(axis=1)) for name, ratio in ratios.items()}
    verdicts = np.array(VERDICTS_BY_INVADERS)[sum(rate > 0 for rate in rates.values())]
    species = [{"fecundity": 1, "mortality": death, key: signal} for signal in (first, second)]
    return lottery(species, patches), rates, verdicts
