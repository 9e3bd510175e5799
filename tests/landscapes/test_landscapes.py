import networkx as nx
import numpy as np
import pytest
from support import both_engines, one_species, refused

import propagule as pg


@pytest.mark.parametrize(
    ("landscape", "graph"),
    [
        (pg.Coastline(length=30, spacing=5, boundary="periodic"), nx.cycle_graph(6)),
        (pg.Coastline(length=30, spacing=5, boundary="absorbing"), nx.path_graph(6)),
        (pg.Grid(columns=4, rows=3, boundary="periodic"), nx.grid_2d_graph(3, 4, periodic=True)),
        (pg.Grid(columns=4, rows=3, boundary="absorbing"), nx.grid_2d_graph(3, 4)),
        (pg.Patches(count=3), nx.empty_graph(3)),
    ],
)
def test_graphs_are_those_of_networkx(landscape, graph):
    numbered = nx.convert_node_labels_to_integers(graph, ordering="sorted")
    assert set(landscape.graph) == set(numbered)
    assert set(map(frozenset, landscape.graph.edges)) == set(map(frozenset, numbered.edges))


def reefs():
    graph = nx.DiGraph()
    for index, node in enumerate(["north", ("a", 1), 7]):
        graph.add_node(node, pos=(index, 2 * index), capacity=10 + index, depth=3 * index)
    graph.add_weighted_edges_from([("north", ("a", 1), 3), ("north", 7, 1)])
    return graph


@both_engines
def test_any_graph_keeps_its_ids_positions_and_attributes(engine):
    parts = {"landscape": pg.Network(reefs()), "dispersal": pg.SteppingStone()}
    scenario = one_species(steps=1, initial=pg.Attribute(name="capacity"), scenario=parts)
    result = pg.run(scenario, engine=engine, seed=1)
    assert list(result.patch.values) == ["north", "('a', 1)", "7"]
    assert list(result.y.values) == [0, 2, 4]
    np.testing.assert_allclose(result.abundance[0, 1, :, 0], [0, 7.5, 2.5])
    assert pg.load(result) == scenario
    assert scenario.landscape.graph.nodes[7]["depth"] == 6


def test_a_landscape_of_your_own_is_a_graph():
    class Star(pg.Landscape, kind="star"):
        arms: int

        def build_graph(self):
            return nx.star_graph(self.arms)

    scenario = one_species(
        steps=1, scenario={"dispersal": "stepping-stone", "landscape": {"kind": "star", "arms": 2}}
    )
    result = pg.run(scenario.with_values({"landscape.arms": 4}), seed=1)
    np.testing.assert_allclose(result.abundance[0, 1, :, 0], [40, 2.5, 2.5, 2.5, 2.5])


def test_a_large_coast_builds_no_graph():
    scenario = pg.load("eddies").with_values({"landscape.length": 500_000, "steps": 1})
    assert pg.run(scenario, seed=1, record="total").total.shape == (1, 2, 2)
    assert "_bare_graph" not in vars(scenario.landscape)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: pg.Coastline(length=12, spacing=5, boundary="periodic"), "10 or 15"),
        (lambda: pg.Coastline(length=10), "boundary: is required"),
        (lambda: pg.Patches(count=10**9), "give 1 to"),
        (lambda: pg.Patches(count=2, capacity=[1, 2, 3]), "3 values for 2 patches"),
        (lambda: pg.Network(nodes=["a", "b"], edges=[["a", "c"]]), "'c' is not among"),
        (lambda: pg.Network(nodes=[1, "1"]), "same name"),
        (lambda: pg.Network(nodes=[1, 2], edges=[[1, 2, -1]]), "weight of the edge"),
        (lambda: pg.Network(nx.MultiGraph([(1, 2)])), "multigraph"),
    ],
)
def test_bad_landscapes(build, message):
    with refused(message):
        build()


@pytest.mark.parametrize(
    ("codes", "values"),
    [
        ([1234567, 1234568], {"1234567": 2, "1234568": 3}),
        ([1e6, 0.1 + 0.2], {"1e+06": 2, "0.3": 3}),
    ],
)
def test_each_code_of_an_attribute_has_its_own_value(codes, values):
    parts = {"landscape": pg.Patches(count=2, attributes={"zone": codes})}
    fecundity = pg.Attribute(name="zone", values=values)
    result = pg.run(one_species(steps=1, fecundity=fecundity, scenario=parts))
    assert result.abundance[0, 1, :, 0].values.tolist() == [20, 30]
