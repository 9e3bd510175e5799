"""One annual, whose total does one thing for a long time and another in the end."""

import math

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal, solve_banded
from scipy.optimize import minimize_scalar

from referee.cases import lone_case
from referee.ingredients.species import annual, lone_rule
from referee.oracles.connectivity import gaussian_steps


def noisy(median, **variances):
    return {"kind": "lognormal", "median": median, **variances}


def long_coast(dice):
    sites, spread = round(dice.log_uniform(30, 2000)), dice.uniform(0.7, 3)
    drift, variance = spread * dice.either_sign(0.2, 2), dice.choice([0, 0.05])
    rate = dice.either_sign(0.02, 0.3)
    median = math.exp(rate) / share_retained(sites, *gaussian_steps(drift, spread))
    scenario = {
        "landscape": {"kind": "coastline", "length": sites, "boundary": "absorbing"},
        "dispersal": {"kind": "diffusive", "drift": drift, "spread": spread},
        "recruitment": lone_rule(dice),
        "species": [annual("A", noisy(median, temporal_variance=variance) if variance else median)],
    }
    return lone_case(scenario, rate, random=variance > 0)


def share_retained(sites, offsets, shares):
    """The dominant eigenvalue of a kernel on a coast with absorbing ends.

    Weighting site x by exp(s x) keeps the eigenvalues, and the right s takes the drift out, which
    would ruin the arithmetic. Inverse iteration then narrows the Collatz–Wielandt bounds.
    """
    tilt = minimize_scalar(lambda s: shares @ np.exp(s * offsets), bounds=(-4, 4)).x
    shares = shares * np.exp(tilt * offsets)
    reach, ceiling = offsets.max(), shares.sum()
    bands = np.tile((ceiling * (offsets == 0) - shares)[:, None], sites)
    vector = np.sin(np.pi * np.arange(1, sites + 1) / (sites + 1))
    for _ in range(100):
        solved = solve_banded((reach, reach), bands, vector)
        bounds, vector = ceiling - vector / solved, solved / solved.max()
        if np.ptp(bounds) < 1e-8 * ceiling:
            return float(bounds.mean())
    raise ArithmeticError("The bounds on the eigenvalue did not meet.")


def one_way_river(dice):
    """Nothing comes back upstream, so the rate is that of the best reach on its own larvae."""
    reaches, retention = round(dice.log_uniform(3, 200)), dice.uniform(0.1, 0.8)
    edges = [[reach, min(reach + dice.randint(1, 2), reaches - 1)] for reach in range(reaches - 1)]
    river = {"kind": "network", "nodes": list(range(reaches)), "edges": edges, "directed": True}
    scenario = {"landscape": river, "dispersal": {"kind": "stepping-stone", "retention": retention}}
    return best_patch_decides(dice, scenario, reaches, retention)


def isolated_patches(dice):
    count = round(dice.log_uniform(2, 200))
    scenario = {"landscape": {"kind": "patches", "count": count}, "dispersal": {"kind": "none"}}
    return best_patch_decides(dice, scenario, count, retention=1)


def best_patch_decides(dice, scenario, count, retention):
    variance = dice.choice([0, dice.log_uniform(0.05, 1)])
    rate = dice.either_sign(0.02 if variance else 1e-3, 0.2)
    habitat = [1.0] * count if dice.chance(0.5) else dice.several(count, 0.5, 1)
    median = math.exp(rate) / retention / max(habitat)
    fecundity = noisy(median, spatiotemporal_variance=variance) if variance else median
    species = annual("A", fecundity, settlement=habitat)
    scenario = scenario | {"recruitment": lone_rule(dice), "species": [species]}
    return lone_case(scenario, rate, random=variance > 0)


def source_among_sinks(dice):
    """Stepping stones on a coast make a matrix that is similar to a symmetric tridiagonal one."""
    sites, retention = round(dice.log_uniform(100, 4000)), dice.uniform(0.3, 0.95)
    fecundity = np.full(sites, dice.uniform(0.7, 0.99))
    fecundity[dice.randrange(sites)] = dice.uniform(1.1, 2)
    between = (1 - retention) / 2 * np.sqrt(fecundity[1:] * fecundity[:-1])
    last = (sites - 1, sites - 1)
    (root,) = eigvalsh_tridiagonal(retention * fecundity, between, "i", last)
    rate = dice.either_sign(2e-4, 1e-2)
    scenario = {
        "landscape": {"kind": "coastline", "length": sites, "boundary": "absorbing"},
        "dispersal": {"kind": "stepping-stone", "retention": retention},
        "recruitment": lone_rule(dice),
        "species": [annual("A", (fecundity * math.exp(rate) / root).tolist())],
    }
    return lone_case(scenario, rate, random=False)
