"""The differences between Mesa's versions, kept in one place."""

import inspect
import random
from bisect import bisect_left
from typing import Any

import mesa
import networkx as nx
from mesa.discrete_space import Cell, Network

from propagule.landscapes import Landscape


class Model(mesa.Model):
    """A Mesa model that numbers its own agents, so that a saved run can carry on the count."""

    def __init__(self, key: int) -> None:
        super().__init__(rng=key % 2**64)
        # How `random` follows from `rng` differs between versions.
        self.random.seed(key)
        self.last_unique_id = 0

    def register_agent(self, agent: Any) -> None:
        super().register_agent(agent)
        agent.unique_id = self.last_unique_id = self.last_unique_id + 1
        # Mesa 3.3 keeps every model alive in this table.
        _IDS.pop(self, None)


_IDS = getattr(mesa.Agent, "_ids", {})


class CrowdedCell(Cell):
    """A cell that finds an agent that leaves by bisection, where Mesa's searches its whole list."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        # Each agent's place in the order of arrival, which is the order of Mesa's list.
        self._arrivals: dict[Any, int] = {}
        self._arrived = 0

    def add_agent(self, agent: Any) -> None:
        super().add_agent(agent)
        self._arrivals[agent] = self._arrived = self._arrived + 1

    def remove_agent(self, agent: Any) -> None:
        agents, arrivals = self._agents, self._arrivals
        # Mesa deals with one that is not here, and with any that was added twice.
        if agent not in arrivals or len(arrivals) != len(agents):
            super().remove_agent(agent)
            self._arrivals = {each: place for place, each in enumerate(agents)}
            return
        del agents[bisect_left(agents, arrivals[agent], key=arrivals.__getitem__)]
        del arrivals[agent]
        self.empty = not agents


def network_space(landscape: Landscape, generator: random.Random) -> Any:
    """The landscape's graph as a Mesa space."""
    graph, options = landscape.graph, {}
    if "layout" in inspect.signature(Network).parameters:
        # Left to itself, Mesa 3.5 spends minutes laying out a large graph.
        positions = nx.get_node_attributes(graph, "pos")
        # Mesa 4 wants a position for every cell.
        options["layout"] = positions if len(positions) == len(graph) else nx.circular_layout(graph)
    return Network(graph, random=generator, cell_klass=CrowdedCell, **options)
