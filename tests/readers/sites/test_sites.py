import json
import math

import networkx as nx
import pytest
from support import one_species, refused

import propagule as pg
from propagule.readers import read_sites


def test_a_matrix_joins_the_sites_by_label(saved):
    sites = pg.Sites(file=saved("site,x,y,Depth\nc,0,0,1\na,1,0,2\nb,2,0,3\n", "sites.csv"))
    matrix = pg.Matrix(file=saved(",a,b,c\na,0,0.5,0\nb,0,0,0\nc,0,0,0\n"), sources="rows")
    parts = {"landscape": sites, "dispersal": matrix}
    result = pg.run(one_species(steps=1, fecundity=pg.Attribute(name="depth"), scenario=parts))
    assert result.abundance[0, 1, :, 0].to_series().to_dict() == {"c": 0, "a": 0, "b": 10}
    labels = (
        pg.plot.space_time(result).get_xticklabels() + pg.plot.space_time(result).get_yticklabels()
    )
    assert {"a", "b", "c"} <= {label.get_text() for label in labels}


def test_unmatched_labels_are_listed(saved):
    sites = pg.Sites(file=saved("site\nnorth\nsouth\n", "sites.csv"))
    matrix = pg.Matrix([[0, 0.5], [0, 0]], sources="rows", labels=["north", "west"])
    with refused("Only in the matrix: 'west'.*Only in the landscape: 'south'"):
        one_species(scenario={"landscape": sites, "dispersal": matrix})


def test_duplicate_labels_are_listed(saved):
    with refused("duplicate labels: '7'.*distinct values: 'code'"):
        read_sites(saved("id,code\n7,a\n7,b\n8,c\n"))


def test_ids_keep_their_zeros(saved):
    assert read_sites(saved("id,x,y\n007,0,0\n7,1,1\n")).labels == ("007", "7")


def test_distances_cross_the_date_line(saved):
    sites = pg.Sites(file=saved("site,lon,lat\neast,179.5,0\nwest,-179.5,0\n"))
    kernel = pg.DistanceKernel(scale=100, peak=0.5).connectivity(sites, pg.Season())
    degree = 6371.0088 * math.pi / 180
    assert kernel[0, 1] == pytest.approx(0.5 * math.exp(-degree / 100), rel=1e-5)


def test_swapped_coordinates(saved):
    with refused("line 2.*swapped"):
        read_sites(saved("site,lon,lat\na,10.5,124.5\nb,10.6,124.6\n"))


@pytest.mark.parametrize("gap", ["NA", "-999"])
def test_a_gap_matters_only_in_a_column_that_is_used(saved, gap):
    sites = read_sites(saved(f"site,depth,area\na,3,1\nb,{gap},2\nc,4,3\n"))
    assert sites.attribute("area").tolist() == [1, 2, 3]
    with refused("line 3, column 'depth'"):
        sites.attribute("depth")


def test_geojson(saved):
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [124 + i, 10]},
            "properties": {"name": name, "capacity": 5 * i},
        }
        for i, name in enumerate("ab")
    ]
    text = json.dumps({"type": "FeatureCollection", "features": features})
    sites = pg.Sites(file=saved(text, "sites.geojson"))
    assert (sites.labels, sites.geographic) == (("a", "b"), True)
    assert (sites.positions.tolist(), sites.capacities.tolist()) == ([[124, 10], [125, 10]], [0, 5])


def test_graphml(tmp_path):
    graph = nx.DiGraph([("a", "b", {"weight": 2.0}), ("b", "c", {"weight": 3.0})])
    nx.set_node_attributes(graph, {"a": 1, "b": 2, "c": 3}, "capacity")
    nx.write_graphml(graph, file := tmp_path / "sites.graphml")
    sites = pg.Sites(file=file)
    assert sites.adjacency.toarray().tolist() == [[0, 2, 0], [0, 0, 3], [0, 0, 0]]
    assert sites.graph.is_directed()
    assert sites.graph.nodes["c"]["capacity"] == 3
