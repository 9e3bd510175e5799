import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import propagule as pg
from propagule.viz.viewer.playback import Playback

SCENARIO = pg.load("lottery").with_values({"steps": 40})


@settings(max_examples=20)
@given(st.lists(st.integers(0, 40), min_size=1, max_size=6))
def test_any_route_shows_the_same_run_within_the_memory_bound(route):
    expected = pg.run(SCENARIO, seed=1).abundance[0].to_numpy()
    playback = Playback(SCENARIO, seed=1, most_bytes=0)
    for step in route:
        playback.next_phase()
        playback.go_to(step)
        assert playback.frame.counts[..., 0] == pytest.approx(expected[step], rel=1e-9)
        assert len(playback.scene.frames) <= 12


def test_the_flows_of_a_step_account_for_its_change():
    playback = Playback(pg.load("eddies"), seed=1)
    before = playback.frame.counts[..., 0]
    playback.go_to(1)
    after, larvae, settlers, deaths, recruits = np.moveaxis(playback.frame.counts, -1, 0)
    assert larvae == pytest.approx(before * [0.1818, 0.1727])
    assert deaths == pytest.approx(before * 0.1)
    assert recruits == pytest.approx(settlers / (1 + 0.045 * settlers.sum(axis=1, keepdims=True)))
    assert after == pytest.approx(before - deaths + recruits)


def test_continuous_time_steps_from_record_to_record():
    playback = Playback(pg.load("sink"), seed=1)
    playback.go_to(10)
    # dN/dt = 2 + 0.15 N from 0.
    assert playback.frame.counts[0, 0, 0] == pytest.approx(2 / 0.15 * np.expm1(1.5))
