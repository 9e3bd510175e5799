"""A model of only some of an edge list's sites."""

import pytest

import propagule as pg


def test_the_advice_on_sites_that_the_landscape_lacks_works(tmp_path):
    (file := tmp_path / "links.csv").write_text("from,to,share\na,b,0.1\nb,a,0.2\nb,c,0.3\n")
    with pytest.raises(pg.ScenarioError, match="listing them in where"):
        pg.readers.read_connectivity(file, sources="from").aligned(["b", "a"], 2)
    kept = dict.fromkeys(["from", "to"], ("a", "b"))
    links = pg.readers.read_connectivity(file, sources="from", where=kept).aligned(["b", "a"], 2)
    assert links.matrices[0].toarray().tolist() == [[0, 0.2], [0.1, 0]]
