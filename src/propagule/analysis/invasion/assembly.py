"""Which subcommunities persist, and who invades each (Hofbauer and Schreiber 2022)."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from propagule.analysis.invasion.growth_rates import ROUNDING, Rates, Study
from propagule.analysis.invasion.long_run import Group

# Up to this many species, an invasion analysis visits every subcommunity.
FEW_SPECIES = 5
_MOST_CYCLES = 1000


class Assembly:
    """Subcommunities, measured when they are first asked about, from the smallest up."""

    def __init__(self, study: Study, pool: Group | None = None) -> None:
        self.study, self.long_run = study, study.long_run
        self._pool = pool or self.long_run.everyone
        self.exhaustive = len(self.long_run.everyone - self.long_run.immigrants) <= FEW_SPECIES
        self._rates: dict[Group, Rates] = {}
        self._persists: dict[Group, bool] = {}

    def rates(self, residents: Group) -> Rates:
        """Every other species' rate: precise if there is only one, or else clear in sign."""
        if residents not in self._rates:
            missing = self.long_run.everyone - residents
            precise = missing if len(missing) == 1 else Group()
            self._rates[residents] = self.study.measure(residents, precise)
        return self._rates[residents]

    def invaded_by(self, invader: int) -> Rates:
        """Its rate against what the others settle into; if that can vary, the lowest."""
        others = self.long_run.everyone - {invader}
        if not self.exhaustive:
            return self.study.measure(others, Group({invader}), may_dwindle=True)
        if self.persists(others):
            return self.rates(others)
        nodes = self.communities(others)
        ends = [x for x in nodes if not self.invaders(x) & others]
        if not ends:
            # The others chase each other round a cycle, so any state on it may be met.
            ends = [x for cycle in cycles_of(self.graph(nodes)) for x in cycle] or nodes
        worst = min(ends, key=lambda x: self.rates(x).rate[invader])
        return self.study.measure(worst, Group({invader}))

    def invaders(self, residents: Group) -> Group:
        """The species whose estimated rate is positive."""
        return Group(x for x in self._pool - residents if self.rates(residents).rate[x] > ROUNDING)

    def communities(self, pool: Group, *, proper: bool = False) -> list[Group]:
        """Those within a pool that persist, smallest first. Immigrants belong to all."""
        always = pool & self.long_run.immigrants
        sizes = range(len(pool - always) + (not proper))
        chosen = (x for size in sizes for x in itertools.combinations(sorted(pool - always), size))
        return [group for x in chosen if self.persists(group := always | Group(x))]

    def persists(self, group: Group) -> bool:
        """Whether these species have a stationary state together."""
        if group not in self._persists:
            self._persists[group] = self._judge(group)
        return self._persists[group]

    def _judge(self, group: Group) -> bool:
        optional = group - self.long_run.immigrants
        if not optional:
            return True
        if len(optional) == 1 and group != self._pool:
            return not self.rates(group).lost & optional
        # Rates tell of a slow exclusion long before a simulation of it would.
        edge = self.communities(group, proper=True)
        closed = [x for x in edge if not self.invaders(x) & group]
        if any(x - self.long_run.immigrants for x in closed):
            return False
        if any(self.cycle_sign(cycle, group) < 0 for cycle in cycles_of(self.graph(edge))):
            return False
        # Species that cannot start from nothing may yet keep themselves going.
        return (group == self._pool and not closed) or not self.rates(group).lost

    def graph(self, nodes: Sequence[Group]) -> Any:
        """S → T if all that T adds can invade S, and none that it drops can invade T."""
        import networkx as nx

        graph = nx.DiGraph()
        graph.add_nodes_from(nodes)
        invaders = {node: self.invaders(node) for node in nodes}
        for start, end in itertools.permutations(nodes, 2):
            if end - start <= invaders[start] and all(
                self.rates(end).rate[x] < -ROUNDING for x in start - end
            ):
                graph.add_edge(start, end)
        return graph

    def cycle_sign(self, cycle: Sequence[Group], pool: Group, *, surely: bool = False) -> int:
        """1 if the pool's species escape from a cycle, -1 if it draws them in, 0 if unclear.

        They escape if some weighted sum of their rates is positive all the way round (Hofbauer
        1981), and are drawn in if one is negative and nobody else can invade on the way.
        """
        members = sorted(pool)
        low, high = np.zeros((2, len(cycle), len(members)))
        for row, node in enumerate(cycle):
            rates, absent = self.rates(node), [x not in node for x in members]
            rate, margin = rates.rate[members].clip(-1e6, 1e6), rates.margin[members] * surely
            low[row], high[row] = (rate - margin) * absent, (rate + margin) * absent
        if _can_be_positive(low):
            return 1
        inside = np.array([any(x in node for node in cycle) for x in members])
        return -int((high[:, ~inside] < 0).all() and _can_be_positive(-high[:, inside]))


def cycles_of(graph: Any) -> list[list[Any]]:
    """A graph's cycles, up to a thousand, each from its earliest node."""
    import networkx as nx

    order = {node: index for index, node in enumerate(graph)}

    def turned() -> Iterator[list[Any]]:
        for cycle in itertools.islice(nx.simple_cycles(graph), _MOST_CYCLES):
            first = cycle.index(min(cycle, key=order.__getitem__))
            yield cycle[first:] + cycle[:first]

    return sorted(turned(), key=lambda cycle: (len(cycle), [order[node] for node in cycle]))


def _can_be_positive(rates: Any) -> bool:
    """Whether some weights on the columns make every row's sum positive."""
    from scipy.optimize import linprog

    rows, columns = rates.shape
    scaled = rates / np.maximum(np.abs(rates).max(axis=1, keepdims=True), ROUNDING)
    best = linprog(
        np.r_[np.zeros(columns), -1],
        np.c_[-scaled, np.ones(rows)],
        np.zeros(rows),
        bounds=[(0, 1)] * columns + [(None, 1)],
    )
    return bool(-best.fun > 1e-6)
