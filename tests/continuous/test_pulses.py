"""With no density dependence, ln N(t) is the area under the growth rate, pulses and all."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_mean, both_engines, flowing

import propagule as pg
from propagule.community import Community
from propagule.runs.engines import fast_engine


def flush(time, area, width, start=0.4, period=1.0, usual=0.0):
    return usual + (area / width if start <= time % period < start + width else 0.0)


Flush = pg.signal("pulses-flush")(flush)


@pg.signal("pulses-bump")
def Bump(time, area, width, period=1.0, swing=0.0):
    distance = (time % period - 0.4) / width
    bump = area / width / math.sqrt(2 * math.pi) * math.exp(-(distance**2) / 2)
    return bump + swing * (1 + math.sin(2 * math.pi * time))


@pg.signal("pulses-squares")
def AtSquares(time, area, width):
    """Irregular: a pulse starts at 1, 4, 9, 16..."""
    return area / width if time >= 1 and time - math.floor(math.sqrt(time)) ** 2 < width else 0.0


@pg.signal("pulses-once")
def Once(time, area, width, start):
    return area / width if start < time <= start + width else 0.0


@pg.growth_rule("pulses-rule")
def FlushRule(time, density, area, width):
    return flush(time, area, width, 0.4, 1.0, 0.0) if density > 1e-2 else 0.0


def log_growth(scenario, engine="fast"):
    scenario = scenario.with_values({"record_every": scenario.duration})
    return np.log(pg.run(scenario, engine=engine, seed=1).abundance.values[0, -1, :, 0])


@both_engines
@pytest.mark.parametrize("width", [0.05, 5e-5])
@pytest.mark.parametrize(
    ("rate", "area"),
    [
        (lambda width: Flush(area=1.1, width=width, usual=-1), 0.5),
        (lambda width: Flush(area=-0.3, width=width, start=0), -1.5),
        (lambda width: Flush(area=0.2, width=width, period=2**0.5), 0.8),
        (lambda width: Flush(area=0.2, width=width, usual=pg.Trend(start=0, slope=0.1)), 2.25),
        (lambda width: Bump(area=0.3, width=width / 4), 1.5),
        (lambda width: Bump(area=0.3, width=width / 4, swing=0.2), 2.5),
        (lambda width: AtSquares(area=0.7, width=width), 1.4),
        (lambda width: Once(area=2, width=width, start=math.e), 2),
    ],
)
def test_densities_meet_every_pulse(engine, rate, area, width):
    scenario = flowing(growth=rate(width), duration=5)
    assert log_growth(scenario, engine) == pytest.approx(area, abs=1e-6)


@settings(max_examples=10)
@given(st.floats(0.3, 30), st.floats(0, 0.9), st.floats(-4, -2))
def test_any_train_of_pulses(period, place, log_width):
    width, start = 10**log_width, place * period
    rate = Flush(area=0.1, width=width, start=start, period=period)
    time_in_pulses = np.clip(10 - np.arange(start, 10, period), 0, width).sum()
    assert log_growth(flowing(growth=rate)) == pytest.approx(0.1 * time_in_pulses / width, abs=1e-6)


@both_engines
def test_a_pulse_in_a_rule(engine):
    scenario = flowing(duration=5, scenario={"growth_rule": FlushRule(area=0.4, width=1e-4)})
    assert log_growth(scenario, engine) == pytest.approx(2, abs=1e-6)


def test_each_patch_may_have_its_own_pulses():
    areas = np.linspace(0, 0.2, 12)
    for start in (0.4, np.linspace(0.1, 0.9, 12)):
        rate = Flush(area=areas, width=1e-4, start=start)
        scenario = flowing(growth=rate, scenario={"landscape": pg.Patches(count=12)})
        assert log_growth(scenario) == pytest.approx(10 * areas, abs=1e-6)


def test_pulses_of_random_size_and_at_random_times():
    size = pg.Choice(values=[0.1, 0.3])
    expected = log_growth(flowing(growth=Flush(area=size, width=0.5)))
    assert 1 < expected < 3
    for start in (0.4, pg.Choice(values=[0.1, 0.2, 0.37, 0.6, 0.9])):
        found = log_growth(flowing(growth=Flush(area=size, width=1e-3, start=start)))
        assert found == pytest.approx(expected, abs=1e-6)


def test_a_narrow_niche_on_a_smooth_driver():
    niche = pg.GaussianNiche(driver="heat", peak=1e3, optimum=3.21, width=2e-4)
    scenario = flowing(growth=niche, scenario={"drivers": {"heat": pg.Trend(start=0, slope=1)}})
    assert log_growth(scenario) == pytest.approx(0.2 * math.sqrt(2 * math.pi), abs=1e-6)


@both_engines
def test_finer_pulses_can_be_declared(engine):
    ends = ["start", lambda start, width: start + width]
    kind = pg.signal("pulses-declared", period="period", jumps=ends)(flush)
    scenario = flowing(growth=kind(area=0.5, width=1e-7), duration=4)
    assert log_growth(scenario, engine) == pytest.approx(2, abs=1e-3)


@pytest.mark.parametrize(
    ("rate", "area"),
    [
        (Flush(area=1e-3, width=1e-4), 5),
        (Flush(area=0.1, width=0.01, start=250, period=300), 1.6),
        (AtSquares(area=0.01, width=0.01), 0.7),
        (Once(area=1, width=0.1, start=4321), 1),
    ],
)
def test_pulses_go_on_far_past_the_duration(rate, area):
    engine = fast_engine(Community(flowing(growth=rate)))
    engine.start(1, 0)
    out = np.zeros((1, 1, 1))
    list(engine.follow(np.array([5000.0]), out))
    assert np.log(out.item()) == pytest.approx(area, rel=1e-3)


@both_engines
@pytest.mark.parametrize(
    "death",
    [
        Flush(area=0.5, width=2e-5),
        Bump(area=0.5, width=1e-5),
        Flush(area=0.5, width=0.004, start=pg.Choice(values=[0.13, 0.41, 0.77])),
    ],
)
def test_individuals_meet_every_pulse(engine, death):
    scenario = flowing(death=death, duration=2, initial=100, scenario={"population": "individuals"})
    result = pg.run(scenario, engine=engine, replicates=10, seed=1, workers=1)
    assert_mean(result.total.values[:, -1], 100 / math.e, wrong=100 / math.e**0.5)
