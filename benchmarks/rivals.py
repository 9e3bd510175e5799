"""Two more programs that a modeller would write instead of using the framework."""

import mesa
import networkx as nx
import numpy as np
from baselines import FECUNDITY, PACKETS, SITES, SPACING, WIDTH
from mesa.discrete_space import CellAgent, Network

import propagule as pg


def metacommunity_numpy(scenario: pg.Scenario, seed: int) -> float:
    """The bundled metacommunity as a vectorised NumPy script: the final number of plants."""
    rng = np.random.default_rng(seed)
    gaps = np.abs(scenario.landscape.positions[:, None] - scenario.landscape.positions)
    distance = np.hypot(*np.minimum(gaps, 10 - gaps).T)
    kernel = np.exp(-distance)
    connectivity = 0.9 * np.eye(100) + 0.1 * kernel / kernel.sum(axis=1, keepdims=True)
    sites = 15 + 6**0.5 * np.linalg.cholesky(np.exp(-distance / 2)) @ rng.normal(size=100)
    optima = np.array([species.fecundity.optimum for species in scenario.species])[:, None]
    competition = 0.05 * scenario.recruitment.competition
    plants, year = np.full((50, 100), 2.0), rng.normal(0, 0.5**0.5)
    totals = np.empty((scenario.steps, 50))
    for step in range(scenario.steps):
        seeds = 5 * np.exp(-0.5 * (sites + year - optima) ** 2) * plants
        plants = seeds @ connectivity / (1 + competition @ plants)
        totals[step] = plants.sum(axis=1)
        year = 0.7 * year + rng.normal(0, (0.5 * (1 - 0.7**2)) ** 0.5)
    return float(totals[-1].sum())


class Fish(CellAgent):
    def __init__(self, model, cell, species):
        super().__init__(model)
        self.cell, self.species, self.age = cell, species, 0
        model.adults[species][cell.coordinate] += 1

    def step(self):
        if self.random.random() < 0.1:
            self.model.adults[self.species][self.cell.coordinate] -= 1
            self.remove()
        else:
            self.age += 1


class BareEddies(mesa.Model):
    """The eddies scenario with individuals in plain Mesa: the same births and deaths, no more."""

    def __init__(self, seed):
        super().__init__(rng=seed)
        self.space = Network(nx.cycle_graph(SITES), random=self.random)
        self.adults = [[0] * SITES for _ in FECUNDITY]
        self.add(np.full((2, SITES), 50))

    def add(self, numbers):
        for (species, site), number in np.ndenumerate(numbers):
            for _ in range(number):
                Fish(self, self.space[site], species)

    def step(self):
        adults, box, settlers = np.array(self.adults), np.arange(WIDTH), np.empty((2, SITES))
        for species, fecundity in enumerate(FECUNDITY):
            destination = self.rng.integers(SITES, size=PACKETS)
            source = destination - np.rint(self.rng.normal(135, 81, PACKETS) / SPACING).astype(int)
            load = adults[species, (source[:, None] + box) % SITES].sum(axis=1) * fecundity
            reached = ((destination[:, None] + box) % SITES).ravel()
            settlers[species] = np.bincount(reached, np.repeat(load, WIDTH), SITES)
        settlers *= SITES / (WIDTH * WIDTH * PACKETS)
        self.agents.do("step")
        self.add(self.rng.poisson(settlers / (1 + 0.045 * settlers.sum(axis=0))))


def eddies_bare_mesa(seed: int, years: int) -> np.ndarray:
    """Final mean density per species."""
    model = BareEddies(seed)
    for _ in range(years):
        model.step()
    return np.mean(model.adults, axis=1)
