"""A replicate's numbers are the same to the last bit, whatever it runs beside and however fused."""

import math
from collections import deque
from fractions import Fraction

import numpy as np
import pytest
from support import one_species

import propagule as pg
from propagule.fast import batches
from propagule.runs import engines, replicates, results


@pg.recruitment_rule("shared-out", fills_space=True)
def SharedOut(settlers, settlers_by_species, space, edge, edge_by_species):
    return (
        space * edge * settlers / (math.exp(-space) + (edge_by_species * settlers_by_species).sum())
    )


class Shuffled(pg.Dispersal, kind="shuffled-for-batches"):
    def connectivity(self, landscape, season):
        return np.eye(landscape.size)[season.rng.permutation(landscape.size)]


def coast(patches=5, **changes):
    weather = {"temporal_variance": 0.2, "spatial_variance": 0.1, "spatiotemporal_variance": 0.3}
    fecundity = pg.Lognormal(median=2, autocorrelation=0.5, correlation_range=2, **weather)
    harvest = pg.Series(values=[0, 0.1, 0.3], order="resample")
    species = [
        pg.Species("A", fecundity=fecundity, mortality=0.2, movement=0.1, initial=3),
        pg.Species("B", fecundity=2, mortality=np.linspace(0.1, 0.3, patches), harvest=harvest,
                   movement=0.2, moves_to="anywhere", initial=2, introduced=3),
    ]  # fmt: skip
    keys = {
        "landscape": pg.Coastline(length=patches, boundary="periodic", capacity=10),
        "dispersal": pg.WellMixed(retention=0.3),
        "recruitment": pg.BevertonHolt(b=0.1, competition=[[1, 0.5], [0.7, 1]]),
    }
    return pg.Scenario(species=species, steps=12, burn_in=4, **keys | changes)


@pg.growth_rule("jostled")
def Jostled(competing_density, resources, time, strength):
    return -strength * competing_density * (1 + math.sin(time)) / (1 + resources[0])


def consumers():
    noise = pg.OrnsteinUhlenbeck(mean=0.2, spatiotemporal_variance=2, correlation_time=8)
    species = [
        pg.Species("A", growth=noise, attack={"R": 0.5}, movement=0.3, initial=[1, 0, 2]),
        pg.Species("B", birth=pg.Sine(mean=1, amplitude=1, period=3), crowding=0.1, movement=1,
                   moves_to="anywhere", immigration=0.1, initial=1, introduced=1.3),
    ]  # fmt: skip
    return pg.Scenario(
        time="continuous",
        landscape=pg.Coastline(length=3, boundary="absorbing"),
        resources={"R": pg.Resource(supply=1, loss=0.5, initial=1)},
        growth_rule=Jostled(strength=0.2),
        species=species,
        duration=4.1,
        burn_in=1,
        record_every=0.3,
    )


SCENARIOS = {
    "continuous time": consumers,
    "lottery": lambda: pg.load("lottery").with_values({"steps": 12}),
    "seed banks": lambda: pg.load("desert-annuals").with_values({"steps": 12}),
    "every phase": coast,
    "a user's parts": lambda: coast(
        dispersal=Shuffled(),
        recruitment=SharedOut(edge=pg.Lognormal(median=1, temporal_variance=0.1)),
        disturbance=pg.Disturbance(
            probability=np.linspace(0.1, 0.5, 5), severity=0.5, autocorrelation=0.3
        ),
    ),
    # Nothing but a call that takes lanes one by one reads the number of the draw.
    "uneven memory alone": lambda: one_species(
        patches=2,
        steps=40,
        fecundity=pg.Disturbance(probability=[0.3, 0.5], severity=0.5, autocorrelation=0.3),
        settlement=pg.Lognormal(median=2, spatial_variance=0.1),
        mortality=0.2,
    ),
    "many patches": lambda: coast(
        140, dispersal=pg.Matrix([np.eye(140), np.eye(140)[::-1]], sources="rows", order="resample")
    ),
}


@pytest.fixture
def in_lanes(monkeypatch):
    def run(scenario, lanes, **options):
        with monkeypatch.context() as patched:
            patched.setattr(engines, "lanes_for", lambda *_: lanes)
            patched.setattr(batches, "_LONG_JOB", 0 if lanes > 1 else math.inf)
            return pg.run(scenario, seed=5, **options)

    return run


@pytest.mark.parametrize("name", SCENARIOS)
def test_lanes_batches_threads_and_fusion_change_no_number(name, in_lanes):
    scenario = SCENARIOS[name]()
    alone = in_lanes(scenario, 1, replicates=45, workers=1)
    assert len(np.unique(alone.total[:, -1, 0])) == 45
    for lanes, workers in ((3, 2), (40, 1)):
        assert in_lanes(scenario, lanes, replicates=45, workers=workers).identical(alone)


def test_a_lane_that_fails_is_named_as_it_is_alone(in_lanes):
    fecundity = pg.Lognormal(median=0.9, temporal_variance=1)
    scenario = one_species(
        steps=30, fecundity=fecundity, mortality=1, scenario={"population_limit": 1e4}
    )
    messages = []
    for lanes in (1, 16):
        with pytest.raises(pg.RunError, match=r"overflowed at step.*replicate [1-9]") as failure:
            in_lanes(scenario, lanes, replicates=100, workers=1)
        messages.append(str(failure.value))
    assert messages[0] == messages[1]


def test_batches_stream_to_a_file(in_lanes, monkeypatch, tmp_path):
    scenario = SCENARIOS["seed banks"]()
    expected = in_lanes(scenario, 1, replicates=45)
    monkeypatch.setattr(replicates, "_STREAMED_BYTES", 0)
    monkeypatch.setattr(results, "_BLOCK_VALUES", 1000)
    assert in_lanes(scenario, 16, replicates=45, out=tmp_path / "batches.nc").equals(expected)


def test_what_numba_cannot_compile_runs_in_lanes_as_python():
    rule = pg.recruitment_rule("in-fractions")(lambda settlers: float(Fraction(settlers) / 2))
    fecundity = pg.Lognormal(median=2, spatiotemporal_variance=1)
    scenario = one_species(patches=2, fecundity=fecundity, scenario={"recruitment": rule()})
    engine = engines.fast_engine(scenario, forgiving=True, lanes=3, runs=10**6)
    engine.start_batch(1, range(3))
    deque(engine.follow(np.array([5.0]), totals := np.empty((1, 1, 3))), 0)
    expected = pg.run(scenario, engine="agents", seed=1, replicates=3).total[:, -1, 0]
    np.testing.assert_allclose(totals[0, 0], expected, rtol=1e-12)
