"""What every landscape offers. A new kind need only build its networkx graph."""

from collections import Counter
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator
from scipy import sparse

from propagule.arrays import Floats
from propagule.errors import ScenarioError, listing, suggestion, within
from propagule.landscapes.geometry import Geometry
from propagule.limits import MOST_PATCHES
from propagule.parts.part import Kind
from propagule.parts.values import OneOrSeveral, Range, is_list, shown

Graph = Any  # networkx is imported only when a graph is asked for.


def _column(values: Any) -> np.ndarray[Any, Any]:
    if not is_list(values):
        raise ScenarioError(f"{shown(values)} is not a list with a value for each patch.")
    if all(isinstance(value, str) for value in values):
        return np.array(values, dtype=object)
    return Range().numbers(values)


class Landscape(Kind, family="landscape"):
    """Patches, their attributes and the edges between them.

    Attributes:
        capacity: Adults that each patch has room for; one number, or one for each patch.
        attributes: Named lists with a value for each patch, such as depth or reserve status.
    """

    capacity: Annotated[float | Sequence[float] | Floats, OneOrSeveral(0)] | None = None
    attributes: dict[str, Annotated[Any, PlainValidator(_column)]] = Field(default_factory=dict)

    def build_graph(self) -> Graph:
        """A networkx graph with a node for each patch.

        Nodes may carry `pos`, `capacity` and any other attribute; edges `weight` and `length`.
        """
        raise ScenarioError(f"{type(self).__name__} must define build_graph().")

    def model_post_init(self, _: Any) -> None:
        if not 1 <= self.size <= MOST_PATCHES:
            raise ScenarioError(f"has {self.size:,} patches; give 1 to {MOST_PATCHES:,}.")
        lists = {f"attributes.{name}": values for name, values in self.attributes.items()}
        for path, values in {**lists, "capacity": self.capacity}.items():
            if isinstance(values, np.ndarray) and len(values) != self.size:
                raise ScenarioError(f"has {len(values)} values for {self.size} patches.", path=path)
        if twice := [label for label, uses in Counter(self.labels or ()).items() if uses > 1]:
            raise ScenarioError(f"several patches go by the same name: {listing(twice)}.")

    @cached_property
    def graph(self) -> Graph:
        """The networkx graph, built on first use, with each patch's attributes on its node."""
        graph = self._bare_graph
        columns = {name: values.tolist() for name, values in self._columns.items()}
        if self.capacities is not None:
            columns["capacity"] = self.capacities.tolist()
        if self.positions is not None:
            columns["pos"] = [tuple(position) for position in self.positions.tolist()]
        for name, values in columns.items():
            for node, value in zip(self.ids, values, strict=True):
                graph.nodes[node][name] = value
        return graph

    @cached_property
    def ids(self) -> Sequence[Hashable]:
        """The graph's nodes, in the order of every per-patch array."""
        return tuple(self._bare_graph)

    @property
    def size(self) -> int:
        """The number of patches."""
        return len(self.ids)

    @cached_property
    def labels(self) -> tuple[str, ...] | None:
        """The patches' names, or None where they are only numbered from 0."""
        if isinstance(self.ids, range) or tuple(self.ids) == tuple(range(self.size)):
            return None
        return tuple(map(str, self.ids))

    @cached_property
    def positions(self) -> Floats | None:
        """Each patch's (x, y) or (longitude, latitude), if known."""
        places = [place for _, place in self._bare_graph.nodes(data="pos")]
        if all(place is None for place in places):
            return None
        with within("pos"):
            return Range().numbers(places, dimensions=2)

    @cached_property
    def capacities(self) -> Floats | None:
        """Each patch's capacity, if it has one."""
        if self.capacity is not None:
            return np.full(self.size, self.capacity, dtype=np.float64)
        if "capacity" not in self._attribute_names():
            return None
        with within("capacity"):
            return Range(0).numbers(self.attribute("capacity"))

    @cached_property
    def adjacency(self) -> sparse.csr_array:
        """Edge weights, with the patches that edges leave in rows."""
        return self._edge_matrix_("weight")

    def attribute(self, name: str) -> np.ndarray[Any, Any]:
        """One value for each patch: an attribute, `capacity`, or the position's `x` or `y`.

        Args:
            name: The attribute's name.
        """
        if name == "capacity" and self.capacity is not None:
            return np.full(self.size, self.capacity, dtype=np.float64)
        if name in self._columns:
            return self._columns[name]
        if name in self._attribute_names():
            values = dict(self._bare_graph.nodes(data=name))
            if missing := [node for node, value in values.items() if value is None]:
                raise ScenarioError(f"the attribute {name!r} is missing at {listing(missing)}.")
            return _column(list(values.values()))
        axes = ["x", "y"] if self.positions is not None else []
        if self.positions is not None and name in axes:
            return self.positions[:, axes.index(name)].copy()
        known = sorted({*self._attribute_names(), *axes})
        raise ScenarioError(f"the patches have no attribute {name!r}. {suggestion(name, known)}")

    @cached_property
    def _bare_graph(self) -> Graph:
        graph = self.build_graph()
        if not hasattr(graph, "nodes"):
            about = f"gave {type(graph).__name__}, not a networkx graph."
            raise ScenarioError(about, path=f"{type(self).__name__}.build_graph()")
        return graph

    @property
    def _columns(self) -> dict[str, np.ndarray[Any, Any]]:
        """The attributes that are held as arrays."""
        return self.attributes

    def _attribute_names(self) -> set[str]:
        on_nodes = {name for _, data in self._bare_graph.nodes(data=True) for name in data}
        return {*self._columns, *on_nodes} - {"pos"}

    def _edge_matrix_(self, attribute: str) -> sparse.csr_array:
        import networkx as nx

        graph = self._bare_graph
        for source, destination, value in graph.edges(data=attribute, default=1):
            with within(f"the {attribute} of the edge {source!r}–{destination!r}"):
                Range(0).number(value)
        return nx.to_scipy_sparse_array(graph, self.ids, dtype=float, weight=attribute)

    @property
    def _exits_(self) -> Floats:
        """The weight of all ways out of each patch, with any that lead off the landscape."""
        return np.asarray(self.adjacency.sum(axis=1), dtype=np.float64)

    def __eq__(self, other: object) -> bool:
        # What was worked out for a map must not be reused once its file has changed.
        same = isinstance(other, Landscape) and self._checksums_() == other._checksums_()
        return same and super().__eq__(other)

    __hash__ = Kind.__hash__

    @property
    def _lattice_(self) -> Any:
        """The Lattice whose cells the patches are, if they lie on one."""
        return None

    @property
    def _lon_lat_(self) -> Floats | None:
        """Where the patches are on the Earth, if that is known."""
        return None

    @property
    def _shapes_(self) -> Any:
        """Each patch's shapely geometry, where some are polygons; else None."""
        return None

    @cached_property
    def _geometry_(self) -> Geometry | None:
        """How straight-line distances are measured, where patches have positions."""
        return None if self.positions is None else Geometry(self.positions)


class ArrayLandscape(Landscape):
    """A landscape that holds arrays, so that a million patches need no graph."""

    @cached_property
    def ids(self) -> Sequence[Hashable]:
        return range(self.size)

    @cached_property
    def positions(self) -> Floats | None:
        return None

    @cached_property
    def adjacency(self) -> sparse.csr_array:
        return sparse.csr_array((self.size, self.size))

    def build_graph(self) -> Graph:
        import networkx as nx

        graph, ids = nx.Graph(), self.ids
        graph.add_nodes_from(ids)
        pairs = zip(*self.adjacency.nonzero(), strict=True)
        graph.add_edges_from((ids[source], ids[destination]) for source, destination in pairs)
        return graph

    def _attribute_names(self) -> set[str]:
        return set(self._columns)
