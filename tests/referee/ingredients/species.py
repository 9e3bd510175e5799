"""Life histories, and the rules by which settlers recruit."""

from referee.ingredients.places import has_neighbours


def annual(name, fecundity, **more):
    return {"name": name, "life_history": "annual", "fecundity": fecundity, "initial": 10, **more}


def any_species(dice, name, land, *, seed_bank=True):
    """A species that still needs a fecundity."""
    species = {"name": name, "initial": 10, "life_history": life_history(dice, seed_bank)}
    if species["life_history"]["kind"] != "annual":
        species["mortality"] = dice.uniform(0.1, 0.6)
        if dice.chance(0.2):
            species["harvest"] = dice.several(len(land["capacity"]), 0, 0.4)
    if dice.chance(0.2):
        ways = ["anywhere", "neighbours"] if has_neighbours(land) else ["anywhere"]
        species |= {"movement": dice.uniform(0.05, 0.6), "moves_to": dice.choice(ways)}
    return species


def life_history(dice, seed_bank):
    first, second, third = dice.several(3, 0.3, 0.9)
    stages = {
        "young": {"survival": first, "becomes": {"grown": second}, "vulnerability": 0.5},
        "grown": {"fecundity": 1, "becomes": {"young": third / 5}},
    }
    choices = [
        {"kind": "annual"},
        {"kind": "perennial"},
        {"kind": "perennial"},
        {"kind": "ages", "maturity": dice.randint(1, 2), "survival": [first, second, third]},
        {"kind": "stages", "stages": stages},
        {"kind": "leslie", "matrix": [[0, 1, 2], [first, 0, 0], [0, second, 0]]},
        {"kind": "lefkovitch", "matrix": [[first / 2, 1.5], [second / 2, third]]},
        {"kind": "referee-biennial", "bolting": first},
    ]
    if seed_bank:
        choices.append({"kind": "seed-bank", "germination": first, "seed_survival": second})
    return dice.choice(choices)


def crowding_rule(dice, patches=1, *, overcompensating=True):
    """Recruits per settler start at 1, and fall with crowding until they bound the population.

    Adults bound it only in one patch: in several, it can boom in each empty one in turn.
    """
    b = dice.log_uniform(1e-3, 0.1)
    competitors = dice.choice(["settlers", "adults"]) if patches == 1 else "settlers"
    rules = [
        {"kind": "beverton-holt", "b": b},
        {"kind": "beverton-holt", "b": b, "competitors": competitors},
        {"kind": "settlers-and-adults", "b": b, "c": b * dice.random()},
        {"kind": "referee-hassell", "b": b, "power": dice.uniform(0.7, 1.3)},
    ]
    if overcompensating:
        rules += [
            {"kind": "ricker", "b": b, "competitors": competitors},
            {"kind": "sigmoid", "b": b, "exponent": dice.uniform(1, 3)},
        ]
    return dice.choice(rules)


def lone_rule(dice):
    """One species alone may also grow without bound."""
    return {"kind": "density-independent"} if dice.chance(0.2) else crowding_rule(dice)
