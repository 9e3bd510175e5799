import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import propagule as pg
from propagule.analysis.partition.pairings import RandomPairings
from propagule.analysis.partition.recording import Recording


def terms(scenario, **options):
    return pg.partition(scenario, seed=1, progress=False, workers=1, species="A", **options)


@pg.growth_rule("one-by-clock")
def ByClock(competing_density, time, swing, period, r):
    return r * (1 + swing * math.sin(2 * math.pi * time / period)) * (2 - competing_density**2) - 1


@pg.growth_rule("one-by-signal")
def BySignal(competing_density, vigour):
    return vigour * (2 - competing_density**2) - 1


@pytest.mark.parametrize(
    ("swing", "period", "noise"), [(0.8, 10, 0), (0.3, 2.7, 0), (0.8, 10, 0.1)]
)
def test_a_rule_may_read_the_clock_or_a_signal(swing, period, noise):
    def split(rule):
        death = pg.Lognormal(median=0.1, temporal_variance=noise)
        species = [pg.Species(name, death=death, initial=0.5) for name in "AB"]
        scenario = pg.Scenario(time="continuous", duration=10, growth_rule=rule, species=species)
        return terms(scenario, precision=2e-3)

    seasons = {
        "A": pg.Sine(mean=1.2, relative_amplitude=swing, period=period),
        "B": pg.Sine(mean=1, relative_amplitude=-swing, period=period),
    }
    clock = split(ByClock(swing={"A": swing, "B": -swing}, period=period, r={"A": 1.2, "B": 1}))
    signal = split(BySignal(vigour=seasons))
    allowed = 1e-7 + 4 * np.hypot(clock.standard_error, signal.standard_error)
    assert (abs(clock.contribution - signal.contribution) <= allowed).all()
    assert noise or allowed.max() < 1e-6
    # A time that is never parted from the densities would give none.
    assert signal.contribution.sel(mechanism="temporal storage effect") > 2 * allowed.max()


@pytest.mark.parametrize("stages", [1, 2])
def test_fecundity_may_be_given_on_the_species_a_stage_or_the_rule(stages):
    waves = {
        "A": pg.Sine(mean=3, amplitude=2, period=5),
        "B": pg.SquareWave(values=[1, 6], half_period=1),
    }

    def split(where):
        def species(name):
            young = {"young": pg.Stage(fecundity=0, survival=0.6, becomes={"adult": 1})}
            adult = pg.Stage(fecundity=waves[name] if where == "stage" else 1, survival=0.5)
            return pg.Species(
                name,
                life_history=pg.StageStructured(
                    stages=(young if stages > 1 else {}) | {"adult": adult}
                ),
                fecundity=waves[name] if where == "species" else 1,
                mortality=0,
                initial=10,
            )

        rule = pg.BevertonHolt(a=waves if where == "rule" else 1, b=0.01, competitors="adults")
        return terms(pg.Scenario(steps=1, recruitment=rule, species=list(map(species, "AB"))))

    first, *others = (split(where).contribution for where in ("species", "stage", "rule"))
    assert abs(first).sel(mechanism="nonlinearity in environment") > 1e-3
    for other in others:
        np.testing.assert_allclose(other, first, atol=1e-8)


def test_a_perennial_may_be_written_with_stages_that_are_all_alike():
    def split(life_history):
        waves = [pg.Sine(mean=1, amplitude=0.9, period=6, phase=phase) for phase in (0, 2)]
        species = [
            pg.Species(name, life_history=life_history, fecundity=wave, mortality=0.2, initial=10)
            for name, wave in zip("AB", waves, strict=True)
        ]
        return terms(pg.Scenario(steps=1, recruitment=pg.BevertonHolt(b=0.1), species=species))

    alike = pg.StageStructured(
        stages={"young": pg.Stage(fecundity=1, becomes={"old": 1}), "old": pg.Stage(fecundity=1)}
    )
    np.testing.assert_allclose(
        split(alike).contribution, split("perennial").contribution, atol=1e-8
    )


@given(st.lists(st.floats(1e-6, 1), min_size=2, max_size=30), st.integers(0, 99))
def test_a_random_pairing_keeps_each_frames_weight(weights, seed):
    recording = Recording(np.ones(1))
    for name in "ec":
        recording.add(name, np.zeros(1))
    recording.choose_environment(["e"])
    recording.allocate(len(weights))
    for factor in recording.factors:
        factor.frames[:, 0, 0] = range(len(weights))
    recording.finish(np.array(weights))
    pairings = RandomPairings(recording, np.random.default_rng(seed), staged=False)
    pairs = pairings.times((), apart=True)
    for frames in (pairs.environment, pairs.competition):
        np.testing.assert_allclose(
            np.bincount(frames, pairs.weights), recording.weights, atol=1e-11
        )
