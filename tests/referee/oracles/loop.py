"""The model of docs/model.md as a plain loop over steps, for many runs at once.

A species' state is its spread over [run, stage, patch], which sums to 1, and the log of its total.
"""

import itertools

import numpy as np
from scipy.special import expit, logit

from referee.oracles.connectivity import neighbours, patch_count, pool, yearly_matrices
from referee.oracles.life_cycles import LifeCycle


def values_of(rate, shape, rng):
    """A rate's values, step after step, each of which broadcasts to [run, patch]."""
    if not isinstance(rate, dict):
        return itertools.repeat(np.asarray(rate, dtype=float))
    steps = itertools.count()
    match rate.get("kind", "disturbance"):
        case "series":
            return itertools.cycle(rate["values"])
        case "square-wave":
            return itertools.cycle(np.repeat(rate["values"], rate["half_period"]))
        case "sine":
            waves = (np.sin(2 * np.pi * step / rate["period"]) for step in steps)
            return (rate["mean"] * (1 + rate["relative_amplitude"] * wave) for wave in waves)
        case "lognormal":
            return (rate["median"] * np.exp(noise) for noise in gaussian(rate, shape, rng))
        case "logit-normal":
            return (expit(logit(rate["median"]) + noise) for noise in gaussian(rate, shape, rng))
        case "disturbance":
            shape = (shape[0], 1) if rate["varies"] == "temporal" else shape
            return (rate["severity"] * (rng.random(shape) < rate["probability"]) for _ in steps)
    raise NotImplementedError(rate["kind"])


def gaussian(rate, shape, rng):
    def draw():
        shared = rng.normal(0, rate.get("temporal_variance", 0) ** 0.5, (shape[0], 1))
        return shared + rng.normal(0, rate.get("spatiotemporal_variance", 0) ** 0.5, shape)

    memory, value = rate.get("autocorrelation", 0), draw()
    while True:
        yield value
        value = memory * value + (1 - memory**2) ** 0.5 * draw()


class Species:
    """The phases of a step that are linear in the species' own abundance."""

    def __init__(self, table, scenario, runs, rng):
        land = scenario["landscape"]
        self.cycle = LifeCycle(table["life_history"])
        self.shape = (runs, self.cycle.size, patch_count(land))
        mode = table.get("dispersal", scenario["dispersal"])
        self.connectivity = itertools.cycle(yearly_matrices(land, mode))
        self.movement = table.get("movement", 0)
        self.ways = neighbours(land) if table.get("moves_to") == "neighbours" else pool(land)
        defaults = {"fecundity": 1, "settlement": 1, "mortality": 0, "harvest": 0}
        self.rates = [
            values_of(table.get(key, default), self.shape[::2], rng)
            for key, default in defaults.items()
        ]

    def spawn_and_die(self, state):
        """The settlers, those who were alive to breed, and the survivors by stage."""
        fecundity, settlement, mortality, harvest = map(next, self.rates)
        state = self.cycle.waking @ state
        larvae = fecundity * (self.cycle.fecundity @ state)
        settlers = settlement * (larvae @ next(self.connectivity))
        caught = self.cycle.vulnerability[:, None] * harvest
        spared = (1 - np.atleast_2d(mortality)[:, None]) * (1 - caught)
        survivors = self.cycle.ageing @ (state * np.where(self.cycle.active[:, None], spared, 1))
        return settlers, self.cycle.active @ state, survivors

    def recruit_and_move(self, survivors, recruits):
        survivors[:, 0] += recruits
        if not self.movement:
            return survivors
        movers = self.movement * self.cycle.active[:, None] * survivors
        return survivors - movers + movers @ self.ways


def recruits_per_settler(rule, capacity, crowd):
    """`crowd` has the settlers, adults and survivors that a species competes with."""
    competitors = crowd[rule.get("competitors", "settlers")]
    match rule["kind"]:
        case "beverton-holt":
            return 1 / (1 + rule["b"] * competitors)
        case "ricker":
            return np.exp(-rule["b"] * competitors)
        case "sigmoid":
            return 1 / (1 + (rule["b"] * competitors) ** rule["exponent"])
        case "referee-hassell":
            return (1 + rule["b"] * competitors) ** -rule["power"]
        case "settlers-and-adults":
            return 1 / (1 + rule["b"] * competitors + rule["c"] * crowd["survivors"])
        case "lottery":
            return np.maximum(capacity - crowd["survivors"], 0) / competitors
    raise NotImplementedError(rule["kind"])


def log_totals(scenario, starts, steps, rng):
    """By [step, species, run], from totals by [species, run].

    A species that starts at 0 is an invader, which feels competition and exerts none.
    """
    count, runs = starts.shape
    everyone = [Species(table, scenario, runs, rng) for table in scenario["species"]]
    rule, capacity = scenario["recruitment"], np.array(scenario["landscape"]["capacity"])
    competition = np.array(rule.get("competition", np.ones((count, count))))
    losses = values_of(scenario.get("disturbance", 0), everyone[0].shape[::2], rng)

    states = [rng.uniform(0.5, 1, species.shape) for species in everyone]
    states = [state / state.sum(axis=(1, 2), keepdims=True) for state in states]
    resident = starts > 0
    logs, record = np.log(np.where(resident, starts, 1)), []
    for _ in range(steps):
        phases = map(Species.spawn_and_die, everyone, states)
        settlers, adults, survivors = zip(*phases, strict=True)
        active = [x.cycle.active @ left for x, left in zip(everyone, survivors, strict=True)]
        totals = np.exp(np.where(resident, logs, -np.inf))[..., None]
        crowd = {
            key: np.einsum("ij,jrp->irp", competition, totals * shares)
            for key, shares in (("settlers", settlers), ("adults", adults), ("survivors", active))
        }
        recruits = settlers * recruits_per_settler(rule, capacity, crowd)
        spared = 1 - np.atleast_2d(next(losses))[:, None]
        for index, species in enumerate(everyone):
            state = species.recruit_and_move(survivors[index], recruits[index]) * spared
            growth = state.sum(axis=(1, 2))
            states[index] = state / growth[:, None, None]
            logs[index] += np.log(growth)
        record.append(logs.copy())
    return np.array(record)


def rate_when_alone(scenario, table, period):
    """Exact, where nothing is random: each run follows one stage in one patch through a period."""
    species = Species(table, scenario, 1, None)
    _, stages, patches = species.shape
    state = np.eye(stages * patches).reshape(-1, stages, patches)
    for _ in range(period):
        settlers, _, survivors = species.spawn_and_die(state)
        state = species.recruit_and_move(survivors, settlers)
    return np.log(np.abs(np.linalg.eigvals(state.reshape(len(state), -1))).max()) / period
