"""Annuals that disperse and are crowded alike, and differ only by a factor in their fecundity.

A resident's mean log growth is 0. So an invader's rate is its mean log fecundity less that of the
best of the others, whatever the landscape, the rule and the weather that they share.
"""

from referee.cases import NAMES, Case
from referee.families.lone import log_retained
from referee.ingredients import signals
from referee.ingredients.places import place
from referee.ingredients.species import annual, crowding_rule
from referee.oracles.connectivity import patch_count


def one_niche(dice):
    if dice.chance(0.2):
        scenario, more, retained = eddies(dice), {"spawning": [0, 30]}, 0
    else:
        scenario, more = place(dice), {}
        retained = log_retained(scenario)
    patches = patch_count(scenario["landscape"])
    scenario["recruitment"] = crowding_rule(dice, patches, overcompensating=dice.chance(0.3))
    if dice.chance(0.25):
        scenario["recruitment"] = {"kind": "lottery"}
    names = NAMES[: dice.choice([2, 2, 2, 3, 3, 4])]
    years = [signals.factor(dice, f"weather {name}") for name in names]
    noise = max(signal.noise for signal in years)
    levels = ladder(dice, len(names), dice.uniform(0.7, 1.5) - retained, max(0.01, noise / 15))
    scenario["drivers"] = {name: x for signal in years for name, x in signal.drivers.items()}
    if dice.chance(0.3):
        scenario["drivers"]["swell"] = local_weather(dice, scenario["landscape"])
        more["settlement"] = {"kind": "log-linear", "driver": "swell", "baseline": 1, "slope": 1}
    scenario["species"] = [
        annual(name, signal.with_mean_log(level), **more)
        for name, signal, level in zip(names, years, levels, strict=True)
    ]
    return exclusion(scenario, levels, random=noise > 0 or bool(more))


def local_weather(dice, land):
    weather = {"kind": "normal", "mean": 0, "spatiotemporal_variance": dice.uniform(0.1, 1)}
    if land["kind"] in ("coastline", "grid", "sites"):
        weather["correlation_range"] = dice.uniform(0.5, 3)
    return weather


def eddies(dice):
    """Over 20 packets a year on a ring, where none is lost and their luck costs little."""
    ring = {"kind": "coastline", "length": 20, "boundary": "periodic", "capacity": 100}
    mode = {"kind": "packet-eddy", "eddy_size": dice.randint(2, 4), "eddy_lifetime": 7}
    return {"landscape": ring, "dispersal": mode | {"drift": dice.uniform(0, 5), "spread": 3}}


def wandering_residents(dice):
    """Long runs of bad years take the residents down by up to hundreds of orders of magnitude."""
    years = signals.response(dice, "rain", dice.uniform(2, 9), dice.uniform(0.9, 0.98))
    levels = ladder(dice, dice.choice([2, 2, 3]), dice.uniform(0.3, 0.6), 0.05)
    rule = {"kind": "beverton-holt", "b": 0.01, "competitors": dice.choice(["adults", "settlers"])}
    species = [annual(NAMES[i], years.with_mean_log(level)) for i, level in enumerate(levels)]
    scenario = {"drivers": years.drivers, "recruitment": rule, "species": species}
    return exclusion(scenario, levels, random=True)


def ladder(dice, count, lowest, gap):
    levels = [lowest]
    while len(levels) < count:
        levels.append(levels[-1] + gap * dice.log_uniform(1, 4))
    return dice.sample(levels, count)


def exclusion(scenario, levels, *, random):
    rates = {
        NAMES[index]: level - max(levels[:index] + levels[index + 1 :])
        for index, level in enumerate(levels)
    }
    return Case(scenario, "exclusion", rates, min(map(abs, rates.values())), random)
