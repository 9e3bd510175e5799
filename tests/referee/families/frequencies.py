"""Users' rules of frequencies and ratios, which are 0/0 without the invader."""

import numpy as np

from referee.cases import NAMES, Case, Unclear, lone_case

# These rewritings know nothing of the units and names inside a user's rule.
UNCHANGED = ("bystander", "split_patch", "unit_of_abundance", "unit_of_time", "order_and_names")
CLOSEST = 0.02


def own_kind(dice):
    """Settlers do worse, or better, as their own kind becomes a larger share of them.

    With a share s a settler's chance is (1 + b s) / (1 + crowding). A lone resident has s = 1 and
    replaces its dead, which gives the crowding. An invader has s = 0, or 1 if nobody else is there.
    """
    fecundity, mortality = np.array(dice.several(2, 0.3, 4)), np.array(dice.several(2, 0.1, 1))
    bonus = dice.choice([dice.uniform(-0.7, -0.1), dice.uniform(0.2, 2)])
    crowding = fecundity * (1 + bonus) / mortality
    alone = np.log(1 - mortality + fecundity * (1 + bonus))
    invading = np.log(1 - mortality + fecundity / crowding[::-1])
    rates = np.where(alone[::-1] > 0, invading, alone)
    closest = float(np.abs([*alone, *rates]).min())
    # If one cannot live alone, it might still where its share is small.
    if closest < CLOSEST or (alone < 0).all() or ((alone < 0) & (rates > 0)).any():
        raise Unclear
    verdict = "coexistence" if (rates > 0).all() else "exclusion"
    verdict = "priority effect" if (rates < 0).all() else verdict
    species = [
        {"name": name, "fecundity": larvae, "mortality": deaths, "initial": 1}
        for name, larvae, deaths in zip(NAMES, fecundity.tolist(), mortality.tolist(), strict=False)
    ]
    b, at_zero = dice.log_uniform(1e-3, 10), dice.choice([0, 0.5, 1])
    if dice.chance(0.5):
        rule = {"kind": "referee-own-kind", "bonus": bonus, "b": b}
    else:
        # The same, as a rule for fecundity: crowding by adults who are weighted by their larvae.
        weights = [fecundity.tolist()] * 2
        rule = {"kind": "beverton-holt", "competitors": "adults", "b": b, "competition": weights}
        for each in species:
            share = {"bonus": bonus, "at_zero": at_zero, "most": each["fecundity"]}
            each["fecundity"] = {"kind": "referee-by-share", **share}
    scenario = {"species": species, "recruitment": rule}
    rates = dict(zip(NAMES, rates.tolist(), strict=False))
    return Case(scenario, verdict, rates, closest, random=False, unchanged=UNCHANGED)


def ratio_dependent_predator(dice):
    """Arditi and Ginzburg's model, with prey that outgrow any number of predators."""
    growth, death = dice.uniform(0.5, 2), dice.uniform(0.1, 0.5)
    attack, rate = growth * dice.uniform(0.3, 0.9), death * dice.either_sign(0.2, 0.9)
    eaten = {"kind": "referee-by-ratio", "part": "B", "whole": ["A", "B"], "most": attack}
    fed = {"kind": "referee-by-ratio", "part": "A", "whole": ["A", "B"], "most": death + rate}
    species = [
        {"name": "A", "growth": growth, "death": eaten, "initial": 1},
        {"name": "B", "birth": fed, "death": death, "initial": 1},
    ]
    species[0]["crowding"] = {"A": dice.log_uniform(1e-3, 1)}
    verdict, rates = "coexistence" if rate > 0 else "exclusion", {"A": growth, "B": rate}
    scenario = {"time": "continuous", "species": species}
    return Case(scenario, verdict, rates, abs(rate), random=False, unchanged=UNCHANGED)


def two_sexes(dice):
    """Births follow the harmonic mean of the sexes, so growth rests on the stable sex ratio."""
    most, sons = dice.uniform(0.3, 3), dice.uniform(0.2, 0.8)
    female, male = dice.several(2, 0.2, 0.8)
    young, females, males = np.ones(3)
    for _ in range(2000):
        births = most * females * males / (females + males)
        numbers = np.array(
            [births, (1 - sons) * young + female * females, sons * young + male * males]
        )
        young, females, males = numbers / numbers.sum()
    if abs(rate := float(np.log(numbers.sum()))) < CLOSEST:
        raise Unclear
    mated = {"kind": "referee-by-ratio", "part": "A.male", "whole": ["A.female", "A.male"]}
    stages = {
        "young": {"survival": 1, "becomes": {"female": 1 - sons, "male": sons}},
        "female": {"survival": female, "fecundity": mated | {"most": most}},
        "male": {"survival": male},
    }
    history = {"kind": "stages", "stages": stages}
    species = [{"name": "A", "life_history": history, "fecundity": 1, "mortality": 0, "initial": 1}]
    rule = {"kind": "beverton-holt", "b": dice.log_uniform(1e-3, 10)}
    case = lone_case({"species": species, "recruitment": rule}, rate, random=False)
    case.unchanged = UNCHANGED
    return case
