"""Verdicts where log abundance grows at r − A N, in either kind of time.

Whatever r and N do, the mean abundances of species that persist together solve A N = mean r. So
every invasion rate is exact, and permanence follows from Hofbauer and Schreiber's invasion graph.
"""

import itertools

import networkx as nx
import numpy as np

from referee.cases import Unclear


class Assembly:
    def __init__(self, growth, competition, *, steady):
        """`steady` is for continuous time and constant rates, where the Jacobian applies."""
        self.competition, self.steady = competition, steady
        self.everyone = frozenset(range(len(growth)))
        self.abundances = {}
        for size in range(len(growth) + 1):
            for members in map(list, itertools.combinations(self.everyone, size)):
                mean = np.zeros(len(growth))
                mean[members] = np.linalg.solve(competition[members][:, members], growth[members])
                if (mean[members] > 0).all():
                    self.abundances[frozenset(members)] = mean
        self.rates = {group: growth - competition @ n for group, n in self.abundances.items()}
        self.invaders = {
            group: {species for species in self.everyone - group if rates[species] > 0}
            for group, rates in self.rates.items()
        }
        self.graph = nx.DiGraph(
            (start, end)
            for start, end in itertools.permutations(self.rates, 2)
            if end - start <= self.invaders[start] and not (start - end) & self.invaders[end]
        )

    def closest(self):
        return min(abs(self.rates[x][species]) for x in self.rates for species in self.everyone - x)

    def acyclic(self, pool):
        return nx.is_directed_acyclic_graph(self.graph.subgraph(x for x in self.rates if x < pool))

    def uninvadable(self, pool):
        return [group for group in self.rates if group <= pool and not self.invaders[group] & pool]

    def attracts(self, group):
        """Whether these species surely have an attractor together."""
        if self.uninvadable(group) == [group] and self.acyclic(group):
            return True
        members = sorted(group)
        jacobian = -(self.abundances[group][:, None] * self.competition)[members][:, members]
        return self.steady and np.linalg.eigvals(jacobian).real.max() < -0.01

    def verdict(self):
        candidates = self.uninvadable(self.everyone)
        ends = [group for group in candidates if self.attracts(group)]
        if len(ends) > 1:
            return "priority effect"
        if not ends or ends != candidates or not self.acyclic(self.everyone):
            raise Unclear
        return "coexistence" if ends == [self.everyone] else "exclusion"

    def invasion_rate(self, species):
        """The lowest over the others' attractors, or None if that is not certain."""
        others = self.everyone - {species}
        if not self.acyclic(others):
            return None
        worst = min(self.uninvadable(others), key=lambda group: self.rates[group][species])
        return self.rates[worst][species] if self.attracts(worst) else None
