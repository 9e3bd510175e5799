"""Any graph of patches."""

import math
import numbers
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, StrictBool

from propagule.errors import ScenarioError, listing, suggestion
from propagule.landscapes.landscape import Graph, Landscape
from propagule.parts.values import is_list, shown

_MEASURES = ("weight", "length")


def _id(node: Any) -> Hashable:
    """A node id as networkx needs it; TOML writes a tuple as a list."""
    if isinstance(node, list | tuple):
        return tuple(_id(item) for item in node)
    if not isinstance(node, Hashable):
        raise ScenarioError(f"{shown(node)} cannot name a patch; give text or a number.")
    return node


def _edge(edge: Any) -> tuple[Any, ...]:
    if not (is_list(edge) and 2 <= len(edge) <= 4):
        raise ScenarioError(f"{shown(edge)} is not [from, to] or [from, to, weight, length].")
    return (_id(edge[0]), _id(edge[1]), *edge[2:])


class Network(Landscape, kind="network"):
    """Patches joined as in a graph: `Network(graph)` in Python, or nodes and edges in TOML.

    A networkx graph may be directed and have any node ids. Nodes may carry `pos` (or `x` and `y`),
    `capacity` and other attributes; edges may carry `weight` and `length`.

    Attributes:
        nodes: The patches' ids, in order.
        edges: Each [from, to], optionally followed by its weight and its length (both 1).
        directed: Whether an edge leads one way only.
    """

    nodes: tuple[Annotated[Hashable, PlainValidator(_id)], ...]
    edges: tuple[Annotated[Sequence[Any], PlainValidator(_edge)], ...] = ()
    directed: StrictBool = False

    def __init__(self, graph: Graph = None, **values: Any) -> None:
        if graph is None:
            super().__init__(**values)
            return
        table = _table(graph)
        table["attributes"] |= values.pop("attributes", {})
        super().__init__(**table | values)
        # Keep what a table cannot hold, such as other edge attributes, for the user's own code.
        original = graph.copy()
        original.add_nodes_from(self._bare_graph.nodes(data=True))
        self.__dict__["_bare_graph"] = original

    def model_post_init(self, context: Any) -> None:
        super().model_post_init(context)
        for attribute in _MEASURES:
            self._edge_matrix_(attribute)

    @cached_property
    def ids(self) -> Sequence[Hashable]:
        return self.nodes

    def build_graph(self) -> Graph:
        import networkx as nx

        graph = nx.DiGraph() if self.directed else nx.Graph()
        graph.add_nodes_from(self.nodes)
        if "x" in self.attributes and "y" in self.attributes:
            places = zip(self.attributes["x"], self.attributes["y"], strict=True)
            nx.set_node_attributes(graph, dict(zip(self.nodes, places, strict=True)), "pos")
        for source, destination, *measures in self.edges:
            for end in (source, destination):
                if end not in graph:
                    hint = suggestion(end, self.nodes)
                    raise ScenarioError(f"{end!r} is not among the nodes. {hint}", path="edges")
            if graph.has_edge(source, destination):
                raise ScenarioError(f"{source!r}–{destination!r} is listed twice.", path="edges")
            graph.add_edge(source, destination, **dict(zip(_MEASURES, measures, strict=False)))
        return graph


def _table(graph: Graph) -> dict[str, Any]:
    """A networkx graph as the parameters of a Network."""
    if not hasattr(graph, "is_directed"):
        raise ScenarioError(f"{shown(graph)} is not a networkx graph.")
    if graph.is_multigraph():
        raise ScenarioError("a multigraph has several edges a pair; merge them into weights first.")
    return {
        "nodes": tuple(graph),
        "attributes": _node_attributes(graph),
        "edges": [_edge_row(*edge) for edge in graph.edges(data=True)],
        "directed": graph.is_directed(),
    }


def _node_attributes(graph: Graph) -> dict[str, Any]:
    """Those that every node has, as text or a number; `pos` becomes `x` and `y`."""
    nodes = [values for _, values in graph.nodes(data=True)]
    attributes: dict[str, Any] = {}
    for name in dict.fromkeys(name for values in nodes for name in values):
        column = [values.get(name) for values in nodes]
        missing = [node for node, value in zip(graph, column, strict=True) if value is None]
        if missing and name in ("pos", "capacity"):
            raise ScenarioError(f"the attribute {name!r} is missing at {listing(missing)}.")
        if name == "pos":
            if not all(is_list(place) and len(place) == 2 for place in column):
                raise ScenarioError("each node's 'pos' must be a pair (x, y).")
            attributes["x"], attributes["y"] = zip(*column, strict=True)
        elif all(isinstance(value, str) for value in column) or all(map(_is_finite, column)):
            attributes.setdefault(str(name), column)
    return attributes


def _edge_row(source: Hashable, destination: Hashable, values: dict[str, Any]) -> tuple[Any, ...]:
    """An edge as `edges` lists it, as far as the last measure that it has."""
    measures = list(_MEASURES)
    while measures and measures[-1] not in values:
        measures.pop()
    return (source, destination, *(values.get(name, 1) for name in measures))


def _is_finite(value: Any) -> bool:
    return isinstance(value, numbers.Real | np.bool_) and math.isfinite(value)
