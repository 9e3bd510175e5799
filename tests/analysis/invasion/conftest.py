import warnings

import pytest

import propagule as pg


@pytest.fixture
def invade():
    """The invasion analysis of a scenario that is given by its keys."""

    def analyse(*species, precision=None, seed=1, **keys):
        length = {"duration": 10} if keys.get("time") == "continuous" else {"steps": 10}
        scenario = pg.Scenario(species=species, **length | keys)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*(had not settled|out of reach)")
            return pg.invasion(scenario, seed=seed, precision=precision, workers=1, progress=False)

    return analyse
