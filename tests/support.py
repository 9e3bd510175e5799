"""Small scenarios and assertions that the tests share."""

from pathlib import Path

import numpy as np
import psutil
import pytest

import propagule as pg

ENGINES = ["fast", "agents"]
both_engines = pytest.mark.parametrize("engine", ENGINES)
both_populations = pytest.mark.parametrize("population", ["densities", "individuals"])


def one_species(*, patches=1, steps=5, scenario=None, **rates):
    """An annual without density dependence, whose settlers stay home, unless told otherwise."""
    rates = {"fecundity": 1, "mortality": 1, "initial": 10} | rates
    defaults = {
        "landscape": pg.Patches(count=patches),
        "dispersal": pg.NoDispersal(),
        "recruitment": pg.DensityIndependent(),
    }
    return pg.Scenario(
        species=[pg.Species("N", **rates)], steps=steps, **defaults | (scenario or {})
    )


def flowing(*, duration=10, scenario=None, **rates):
    """One species in continuous time."""
    species = [pg.Species("N", **{"initial": 1} | rates)]
    return pg.Scenario(time="continuous", species=species, duration=duration, **scenario or {})


def assert_mean(samples, expected, *, wrong=None, sigmas=4):
    """The samples' mean is within sampling error of `expected`, and beyond it from `wrong`."""
    samples = np.asarray(samples, dtype=float).ravel()
    error = samples.std(ddof=1) / np.sqrt(len(samples))
    assert abs(samples.mean() - expected) <= sigmas * error, (samples.mean(), expected, error)
    if wrong is not None:
        assert abs(samples.mean() - wrong) > sigmas * error, ("no power", samples.mean(), error)


def assert_engines_agree(scenario, *, rtol=1e-9, seed=3):
    fast, agents = (pg.run(scenario, engine=engine, seed=seed) for engine in ENGINES)
    assert float(fast.total.isel(time=-1).max()) > 0
    for name in fast.data_vars:
        np.testing.assert_allclose(fast[name], agents[name], rtol=rtol, atol=1e-12 * rtol / 1e-9)


def refused(match):
    return pytest.raises(pg.ScenarioError, match=match)


def open_files(folder):
    """The files in a folder that this process has open."""
    paths = [Path(entry.path) for entry in psutil.Process().open_files()]
    return [path for path in paths if path.is_relative_to(folder)]


def annual(name, fecundity, initial=1, **rates):
    return pg.Species(name, life_history="annual", fecundity=fecundity, initial=initial, **rates)


def assert_rates(result, expected, *, slack=1e-7):
    """Within four standard errors, which are small enough to tell each rate's sign."""
    rates, errors = result.growth_rate.values, result.standard_error.values
    assert (abs(rates - expected) <= 4 * errors + slack).all(), (rates, errors, expected)
    assert (3 * errors < np.abs(expected)).all(), (rates, errors)
