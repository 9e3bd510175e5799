from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, sparse

import propagule as pg
from propagule.community import Community
from propagule.runs.engines import advance, fast_engine

START = [5.0, 2.0, 1.0]
OWN = np.array([[0, 0.3, 0], [0, 0, 1.5], [0.2, 0, 0]])
ALONG_THE_COAST = np.array([[0, 1, 0], [0.5, 0, 0.5], [0, 1, 0]])


@pytest.mark.parametrize("time", ["discrete", "continuous"])
def test_a_species_may_have_destinations_of_its_own(time):
    if time == "discrete":
        rates = {"fecundity": 0, "mortality": 0}
        keys = {"steps": 1, "dispersal": "none", "recruitment": pg.DensityIndependent()}
    else:
        rates, keys = {}, {"duration": 1}
    species = [pg.Species(name, movement=0.4, initial=START, **rates) for name in "AB"]
    coast = pg.Coastline(length=3, boundary="absorbing")
    community = Community(pg.Scenario(time=time, landscape=coast, species=species, **keys))
    community.species[1] = replace(community.species[1], destinations=sparse.csr_array(OWN))
    engine = fast_engine(community)
    engine.start(1, 0)
    advance(engine, 1)
    for found, matrix in zip(engine.abundances, (ALONG_THE_COAST, OWN), strict=True):
        change = 0.4 * (matrix - np.eye(3))
        step = np.eye(3) + change if time == "discrete" else linalg.expm(change)
        assert found == pytest.approx(START @ step)
