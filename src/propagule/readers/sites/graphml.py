"""GraphML nodes as a table, and the edges between them."""

from dataclasses import dataclass
from xml.parsers import expat

import numpy as np

from propagule import limits
from propagule.arrays import Floats, Integers
from propagule.errors import ScenarioError
from propagule.readers.files import File, existing, reading
from propagule.readers.labels import folded
from propagule.readers.numbers import TEXT, parse_numbers
from propagule.readers.tables.from_records import records_table
from propagule.readers.tables.table import TextTable


@dataclass(frozen=True, eq=False)
class Edges:
    """The links of a graph.

    Attributes:
        pairs: An m × 2 array of indices into the sites: source, then target.
        measures: Each link's ``weight`` and ``length``, as far as the file gives them.
        directed: Whether a link runs one way only.
    """

    pairs: Integers
    measures: dict[str, Floats]
    directed: bool


def read_graphml(file: File) -> tuple[TextTable, Edges]:
    """A row for each node, with its id first, and the links between them."""
    import networkx

    with reading(file, "GraphML"):
        data = existing(file).read_bytes()
        _check_xml(data, file)
        graph = networkx.parse_graphml(data)
        defaults = graph.graph.get("node_default", {})
        records = [{"id": node} | defaults | values for node, values in graph.nodes(data=True)]
        table = records_table(file, records, "node")
        index = {node: position for position, node in enumerate(graph)}
        links = list(graph.edges(data=True))
        ends = [(index[start], index[end]) for start, end, _ in links]
        pairs = np.array(ends, np.int64).reshape(-1, 2)
        defaults = graph.graph.get("edge_default", {})
        named = [
            {folded(key): value for key, value in (defaults | values).items()}
            for *_, values in links
        ]

    def place(link: int) -> str:
        return f"{file}, edge {links[link][0]!r} → {links[link][1]!r}"

    if graph.is_multigraph():
        twice = next(
            link
            for link, (start, end, _) in enumerate(links)
            if graph.number_of_edges(start, end) > 1
        )
        raise ScenarioError(f"{place(twice)} is listed twice. Keep one edge for each pair.")
    measures = {}
    for name in ("weight", "length"):
        cells = np.array([str(values.get(name, "")) for values in named], TEXT)
        if (cells == "").all():
            continue
        measures[name] = numbers = parse_numbers(cells, place, decimal=None)
        if (bad := np.flatnonzero(~(np.isfinite(numbers) & (numbers >= 0)))).size:
            raise ScenarioError(
                f"{place(bad[0])}: the {name} is {cells[bad[0]] or 'missing'}. Give every edge a "
                f"finite {name} of at least 0, or none of them."
            )
    return table, Edges(pairs, measures, graph.is_directed())


def _check_xml(data: bytes, file: File) -> None:
    """Refuse entities and deep nesting, and the slips in node ids that networkx lets pass."""
    parser = expat.ParserCreate()
    depth = 0
    nodes: set[str] = set()
    ends: dict[str, int] = {}

    def refuse(problem: str, line: int | None = None) -> None:
        raise ScenarioError(f"{file}, line {line or parser.CurrentLineNumber}: {problem}.")

    def opened(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        if (depth := depth + 1) > limits.MOST_NESTING:
            refuse(f"the XML is nested more than {limits.MOST_NESTING} levels deep")
        kind = tag.rpartition(":")[2]
        if kind == "node":
            if (node := attributes.get("id", "")) in nodes or not node:
                refuse(f"the node id {node!r} is empty or repeated. Give each node its own")
            nodes.add(node)
        elif kind == "edge":
            for end in ("source", "target"):
                ends.setdefault(attributes.get(end, ""), parser.CurrentLineNumber)

    def closed(_: str) -> None:
        nonlocal depth
        depth -= 1

    parser.StartElementHandler, parser.EndElementHandler = opened, closed
    parser.EntityDeclHandler = lambda *_: refuse("XML entities are not read. Remove the DOCTYPE")
    parser.Parse(data, True)
    for end, line in ends.items():
        if end not in nodes:
            refuse(f"an edge joins {end!r}, which is not a node", line)
