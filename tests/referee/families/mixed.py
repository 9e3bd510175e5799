"""Two species with any life histories, dispersal and rule, judged by the plain loop."""

import numpy as np

from referee.cases import Case, Unclear
from referee.families.lone import PERIOD, with_rate
from referee.families.lotteries import VERDICTS_BY_INVADERS
from referee.ingredients import signals
from referee.ingredients.places import dispersal, place
from referee.ingredients.species import any_species, crowding_rule
from referee.oracles.loop import log_totals

BURN_IN, STEPS = 25 * PERIOD, 75 * PERIOD
# The totals of A and B: each invades the other, and then they meet on three footings.
STARTS = [(0, 100), (100, 0), (100, 100), (100, 5), (5, 100)]


def any_pair(dice):
    random = dice.chance(0.6)
    scenario = pair(dice)
    if random:
        add_chance(dice, scenario)
    runs = [32, 32, 2, 2, 2] if random else [3, 3, 1, 1, 1]
    with np.errstate(all="ignore"):
        logs = log_totals(scenario, np.repeat(STARTS, runs, axis=0).T, STEPS, dice.numpy())
        trends = (logs[-1] - logs[BURN_IN - 1]) / (STEPS - BURN_IN)
    if not np.isfinite(logs).all():
        raise Unclear
    first, second, together = np.split(trends, np.cumsum(runs[:2]), axis=1)
    invading, resident = np.array([first[0], second[1]]), np.array([first[1], second[0]])
    rates, errors = invading.mean(axis=1), invading.std(axis=1, ddof=1) / np.sqrt(runs[0])

    # Without chance, runs from different starts differ only if they have not settled alike.
    unsettled = not random and max(errors.max(), np.abs(resident).max()) > 1e-7
    if unsettled or (np.abs(rates) < np.maximum(8 * errors, 0.005)).any():
        raise Unclear
    # A species that cannot invade might still hold on once it is common.
    if (rates > 0).sum() == 1 and together[rates.argmin()].max() > rates.min() / 3:
        raise Unclear
    return Case(
        scenario,
        VERDICTS_BY_INVADERS[(rates > 0).sum()],
        rates=dict(zip("AB", rates, strict=True)),
        closest=np.abs(rates).min(),
        random=random,
        errors=dict(zip("AB", errors, strict=True)),
    )


def pair(dice):
    """Each can live alone, with more to spare than any disturbance that is added will take."""
    scenario, is_lottery = place(dice), dice.chance(0.2)
    land, rule = scenario["landscape"], {"kind": "lottery"}
    if not is_lottery:
        first, second = dice.several(2, 0.2, 1.4)
        rule = crowding_rule(dice, len(land["capacity"])) | {
            "competition": [[1, first], [second, 1]]
        }
    scenario |= {"recruitment": rule, "species": []}
    for name in "AB":
        species = any_species(dice, name, land, seed_bank=not is_lottery)
        species["fecundity"] = signals.cycle(dice).table if dice.chance(0.3) else 1
        species["settlement"] = dice.several(len(land["capacity"]), 0.2, 1)
        if dice.chance(0.3):
            species["dispersal"] = dispersal(dice, land)
        scenario["species"].append(with_rate(scenario, species, dice.uniform(0.25, 0.6)))
    return scenario


def add_chance(dice, scenario):
    """Noise about the same geometric mean cannot lower a lone species' rate: that is convex."""
    for species in scenario["species"]:
        component = dice.choice(["temporal_variance", "spatiotemporal_variance"])
        noise = {component: dice.uniform(0.05, 0.6), "autocorrelation": dice.choice([0, 0.6])}
        if not isinstance(species["fecundity"], dict):
            species["fecundity"] = {"kind": "lognormal", "median": species["fecundity"], **noise}
        if "mortality" in species and dice.chance(0.3):
            deaths = {"kind": "logit-normal", "median": species["mortality"], component: 0.2}
            species["mortality"] = deaths
    varies = dice.choice(["temporal", "spatiotemporal"])
    scenario["disturbance"] = {"probability": 0.05, "severity": dice.uniform(0.2, 0.7)}
    scenario["disturbance"]["varies"] = varies
