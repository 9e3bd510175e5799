"""Movement and resources in continuous time."""

import numpy as np

from referee.cases import NAMES, Case, Unclear, lone_case
from referee.ingredients import signals
from referee.ingredients.places import has_neighbours, landscape
from referee.oracles.connectivity import neighbours, pool


def moving_adults(dice):
    """Deaths differ between patches and growth between times, so their effects add."""
    land, movement = landscape(dice), dice.log_uniform(0.02, 2)
    deaths = dice.several(len(land["capacity"]), 0, 1)
    moves_to = "neighbours" if has_neighbours(land) else "anywhere"
    ways = neighbours(land) if has_neighbours(land) else pool(land)
    generator = movement * (ways - np.eye(len(ways))) - np.diag(deaths)
    scenario = {"time": "continuous", "landscape": land}
    rate = dice.either_sign(0.02, 0.3)
    mean = rate - float(np.linalg.eigvals(generator).real.max())
    if dice.chance(0.3):
        peak, period = dice.uniform(0.5, 3), dice.log_uniform(0.5, 300)
        scenario["growth_rule"] = {"kind": "referee-summers", "peak": peak, "period": period}
        mean -= peak / 2
    growth = signals.growth(dice, mean)
    species = {"name": "A", "growth": growth.table, "death": deaths, "crowding": 0.01}
    scenario["species"] = [species | {"movement": movement, "moves_to": moves_to, "initial": 1}]
    return lone_case(scenario, rate, random=growth.noise > 0)


def one_resource(dice):
    """In a chemostat the resource falls to the least that any species can live on."""
    count, unused, loss = dice.randint(1, 4), dice.log_uniform(1, 20), dice.uniform(0.2, 1)
    attack, handling, conversion = dice.numpy().uniform([0.3, 0, 0.5], [2, 0.5, 1], (count, 3)).T
    death = np.array(dice.several(count, 0.1, 0.6))
    least_needed = death / (attack * (conversion - handling * death))

    def growth(resource):
        return conversion * attack * resource / (1 + handling * attack * resource) - death

    left = [np.delete(least_needed, species).min(initial=unused) for species in range(count)]
    rates = {NAMES[species]: growth(left[species])[species] for species in range(count)}
    closest = min(*map(abs, rates.values()), *np.abs(growth(unused)))
    if closest < 0.005:
        raise Unclear
    columns = np.c_[attack, handling, conversion, death].tolist()
    scenario = {
        "time": "continuous",
        "resources": {"food": {"supply": loss * unused, "loss": loss, "initial": unused}},
        "species": [
            {"name": name, "attack": {"food": a}, "handling_time": h, "conversion": c, "death": d}
            | {"initial": 1}
            for name, (a, h, c, d) in zip(NAMES, columns, strict=False)
        ],
    }
    if count == 1:
        return lone_case(scenario, rates["A"], random=False)
    return Case(scenario, "exclusion", rates, closest, random=False)
