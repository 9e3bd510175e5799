"""Which subcommunities persist, and who invades each (Hofbauer and Schreiber 2022)."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from propagule.analysis.invasion.growth_rates.measuring import Measurement
from propagule.analysis.invasion.growth_rates.rates import ROUNDING, Rates, highest_levels
from propagule.analysis.invasion.long_run import Group
from propagule.analysis.invasion.structure.food_chains import fed
from propagule.analysis.invasion.study import Study
from propagule.analysis.invasion.witness import Persistence, Witness

# Up to this many species, an invasion analysis visits every subcommunity.
FEW_SPECIES = 5
# So it does for a food web of up to this many, if no more of its subcommunities have their prey.
_FEW_IN_FOOD_WEB = 10
_MOST_CYCLES = 1000


class Assembly:
    """The subcommunities of a pool, measured when they are first asked about, smallest first."""

    def __init__(self, study: Study, pool: Group) -> None:
        self.study, self.long_run, self.pool = study, study.long_run, pool
        self.exhaustive = self._has_few_subcommunities()
        self._rates: dict[Group, Rates] = {}
        self._precise: dict[tuple[Group, int], Rates] = {}
        self._permanent: dict[Group, bool] = {}
        self._persistence: dict[Group, Persistence] = {}

    def rates(self, residents: Group) -> Rates:
        """The rest of the pool's rates: precise if there is only one, or else clear in sign."""
        if residents not in self._rates:
            missing = self.pool - residents
            self._rates[residents] = self._measure(residents, missing, len(missing) == 1)
        return self._rates[residents]

    def invaded_by(self, invader: int) -> Rates:
        """Its rate against what the others settle into; if that can vary, the lowest."""
        others, alone = self.pool - {invader}, Group({invader})
        if self.exhaustive:
            ends = self.end_states(others)
            if ends == [others]:
                return self.rates(others)
            others = min(ends, key=lambda residents: self.rates(residents).rate[invader])
        else:
            others = fed(others, self.long_run.needs)
        if (others, invader) not in self._precise:
            self._precise[others, invader] = (
                self._measure(others, alone, precise=True)
                if self.exhaustive
                else Measurement(self.study, others, alone, alone, may_dwindle=True).rates()
            )
        return self._precise[others, invader]

    def end_states(self, group: Group) -> list[Group]:
        """The subcommunities that these species can settle into."""
        if self.is_permanent(group):
            return [group]
        nodes = self.communities(group)
        ends = [node for node in nodes if node == group or self._shuts_out(node, group)]
        # If the species chase each other round a cycle, any state on it may be met.
        return ends or [node for cycle in cycles_of(self.graph(nodes)) for node in cycle] or nodes

    def invaders(self, residents: Group) -> Group:
        """The species whose estimated rate is positive against any attractor of the residents."""
        if residents == self.pool:
            return Group()
        return Group().union(*(self._gaining(state) for state in self.rates(residents).states))

    def communities(self, pool: Group, *, proper: bool = False) -> list[Group]:
        """Those within a pool that persist, smallest first. Immigrants belong to all."""
        return [group for group in self._groups_within(pool, proper) if self.persists(group)]

    def persists(self, group: Group) -> bool:
        """Whether these species have a stationary state together."""
        if self.is_permanent(group):
            return True
        found, densities = self.persistence(group), self.study.starts.densities
        # Unless some help each other, growth without bound is only a current's long transient.
        return bool(found.starts) or (found.unbounded and any(densities(i).helps for i in group))

    def is_permanent(self, group: Group) -> bool:
        """Whether they persist from any start, since whatever is missing can come back."""
        if group not in self._permanent:
            edge = self.communities(group, proper=True)
            closed = any(self._shuts_out(node, group) for node in edge)
            cycles = cycles_of(self.graph(edge)) if len(edge) > 3 and not closed else []
            trapped = any(self.cycle_sign(cycle, group) < 0 for cycle in cycles)
            self._permanent[group] = not (closed or trapped)
        return self._permanent[group]

    def persistence(self, group: Group) -> Persistence:
        """What runs show of species that are not permanent, but may yet keep themselves going."""
        if group not in self._persistence:
            edge = self.communities(group, proper=True)
            needed = max(self.rates(node).time_to_show(i) for node in edge for i in group - node)
            self._persistence[group] = self._witnessed(group, needed)
        return self._persistence[group]

    def _groups_within(self, pool: Group, proper: bool) -> Iterator[Group]:
        """Smallest first, those in which every predator has its prey."""
        always = pool & self.long_run.immigrants
        for size in range(len(pool - always) + (not proper)):
            for some in itertools.combinations(sorted(pool - always), size):
                if fed(group := always | Group(some), self.long_run.needs) == group:
                    yield group

    def _has_few_subcommunities(self) -> bool:
        count = len(self.pool - self.long_run.immigrants)
        if count <= FEW_SPECIES or count > _FEW_IN_FOOD_WEB:
            return count <= FEW_SPECIES
        groups = list(self._groups_within(self.pool, proper=False))
        return bool(len(groups) <= 2**FEW_SPECIES)

    def dying(self) -> Group | None:
        """Those that die out in some run of the whole pool; None if some grow without bound."""
        return Witness(self._as_measured(), self.pool).dying()

    def _witnessed(self, group: Group, needed: float) -> Persistence:
        return Witness(self._as_measured(), group, needed, whole=group == self.pool).persistence()

    def _as_measured(self) -> Study:
        """A species may become scarce in any run, so its rules read it as they did the invader."""
        found = (*self._rates.values(), *self._precise.values())
        return self.study.at_levels(highest_levels(found))

    def _measure(self, residents: Group, invaders: Group, precise: bool) -> Rates:
        starts = () if self.is_permanent(residents) else self.persistence(residents).starts
        refined = invaders if precise else Group()
        return Measurement(self.study, residents, invaders, refined, starts=starts).rates()

    def _gaining(self, rates: Rates) -> Group:
        return Group(i for i in self.pool - rates.residents if rates.rate[i] > self._rounding)

    def _shuts_out(self, residents: Group, group: Group) -> bool:
        """Whether the residents have an attractor that no other member of a group can invade."""
        return any(not self._gaining(state) & group for state in self.rates(residents).states)

    @property
    def _rounding(self) -> float:
        return ROUNDING / self.study.trial.time_scale

    def graph(self, nodes: Sequence[Group]) -> Any:
        """S → T if all that T adds can invade S, and none that it drops can invade T."""
        import networkx as nx

        graph = nx.DiGraph()
        graph.add_nodes_from(nodes)
        invaders = {node: self.invaders(node) for node in nodes}
        for start, end in itertools.permutations(nodes, 2):
            if end - start <= invaders[start] and all(
                self.rates(end).rate[species] < -self._rounding for species in start - end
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
            states, absent = self.rates(node).states, [species not in node for species in members]
            lowest = np.min([each.lower if surely else each.rate for each in states], axis=0)
            highest = np.max([each.upper if surely else each.rate for each in states], axis=0)
            low[row], high[row] = (
                end[members].clip(-1e6, 1e6) * absent for end in (lowest, highest)
            )
        if _can_be_positive(low):
            return 1
        inside = np.array([any(species in node for node in cycle) for species in members])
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
