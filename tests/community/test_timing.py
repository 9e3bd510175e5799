import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import flowing, one_species, refused

import propagule as pg
from propagule.community import Community
from propagule.community.timing import timing_of
from propagule.environment.time_course.periods import common_period


@pg.signal("timing-mast")
def Mast(time, period, usual=1.0, peak=20.0, delay=0.0, width=1.0):
    return peak if (time - delay) % period < width else usual


@pg.signal("timing-waves")
def Waves(time, one, other):
    return 3 + math.sin(2 * math.pi * time / one) + math.cos(2 * math.pi * time / other)


@pg.signal("timing-spill")
def Spill(time, at, swing=0.0):
    return 2 + swing * math.sin(2 * math.pi * time / 7) - (1.0 if at <= time < at + 5 else 0.0)


@pg.signal("timing-faint-mast")
def FaintMast(time, every):
    return 3 + 2 * math.sin(2 * math.pi * time / 10) + (0.01 if 3 <= time % every < 4 else 0.0)


@pg.signal("timing-warming")
def Warming(time):
    return 1 + math.log(1 + time)


def timing(rate, time="discrete", **keys):
    if time == "discrete":
        return timing_of(Community(one_species(fecundity=rate, **keys)))
    return timing_of(Community(flowing(birth=rate, **keys)))


both_times = pytest.mark.parametrize("time", ["discrete", "continuous"])


@both_times
@pytest.mark.parametrize(
    ("rate", "period", "longest"),
    [
        (2, 0, 0),
        (Mast(period=300), 300, 300),
        (Mast(period=50_000, delay=40_000), 50_000, 50_000),
        (Mast(period=7, peak=1), 0, 0),
        (Mast(period=6, peak=pg.SquareWave(values=[3, 4], half_period=12)), 24, 24),
        (Mast(period=9, peak=pg.Lognormal(median=9, temporal_variance=1)), 9, 9),
        (Waves(one=6, other=10), 30, 30),
        (FaintMast(every=35_000), 35_000, 35_000),
        (pg.Sine(mean=pg.Series(values=[2, 3, 4], order="cycle"), amplitude=1, period=4), 12, 4),
        (pg.Series(values=[2, 3, 4], order="resample"), 0, 0),
    ],
)
def test_periods_are_found_far_beyond_the_run(time, rate, period, longest):
    found = timing(rate, time)
    assert (found.period, found.longest_cycle, found.last_event) == (period, longest, 0)


@pytest.mark.parametrize("period", [1e-3, 1 / 3, 7.3, 2 * math.pi, 365.25])
def test_a_period_in_continuous_time_need_not_be_round(period):
    for rate in (Waves(one=period, other=period / 3), Mast(period=period, width=period / 500)):
        assert timing(rate, "continuous").period == pytest.approx(period, rel=1e-13)


def test_a_period_in_discrete_time_is_whole():
    assert timing(pg.Sine(mean=2, amplitude=1, period=7.3)).period == 73
    assert timing(Waves(one=7.3, other=7.3)).period == 73
    assert timing(pg.Sine(mean=2, amplitude=1, period=2 * math.pi)).period is None


@both_times
def test_incommensurate_cycles_have_no_period(time):
    found = timing(Waves(one=100, other=100 * 2**0.5), time)
    assert found.period is None
    assert 141 < found.longest_cycle < 3000
    assert found.last_event == 0


@both_times
@pytest.mark.parametrize("swing", [0, 0.5])
def test_a_one_off_event(time, swing):
    found = timing(Spill(at=4000, swing=swing), time)
    assert found.period is None
    assert 4005 <= found.last_event == found.longest_cycle < 4006


@both_times
def test_a_drift_never_ends(time):
    assert timing(Warming(), time)[::3] == (None, math.inf)


def test_each_patch_may_have_its_own_period():
    periods = [4] * 20 + [6] + [8] * 20 + [7]
    found = timing(Mast(period=periods, peak=np.linspace(2, 9, 42)), patches=42)
    assert (found.period, found.longest_cycle) == (168, 8)


def test_a_rule_that_reads_the_time():
    @pg.growth_rule("timing-seasons")
    def Seasons(density, resources, density_by_species, time, period):
        return math.sin(2 * math.pi * time / period) * (1 - density - density_by_species[0])

    scenario = flowing(scenario={"growth_rule": Seasons(period=120)})
    assert timing_of(Community(scenario)).period == 120


def test_a_stack_of_matrices():
    stack = pg.Matrix(values=[np.eye(2), np.eye(2)[::-1], np.eye(2)], sources="rows", order="cycle")
    wave = pg.SquareWave(values=[1, 2], half_period=1)
    assert timing(wave, patches=2, scenario={"dispersal": stack}).period == 6


@pytest.mark.parametrize(
    ("keys", "memory"),
    [
        ({"spatial_variance": 1}, 0),
        ({"temporal_variance": 1}, 1),
        ({"temporal_variance": 1, "interval": 40}, 40),
        ({"temporal_variance": 1, "correlation_time": 700}, 700),
        ({"temporal_variance": 1, "autocorrelation": math.exp(-0.1), "interval": 3}, 30),
        ({"temporal_variance": 1, "autocorrelation": 1}, math.inf),
    ],
)
def test_memory(keys, memory):
    assert timing(pg.Lognormal(median=1, **keys)).memory == pytest.approx(memory)


def rare_mast(time, period):
    return 9.0 if time % period < 1 else 1.0


@pytest.mark.parametrize("declared", ["period", 3e7, lambda period: period])
def test_a_period_too_long_to_sample_can_be_declared(declared):
    kind = pg.signal("timing-declared", period=declared)(rare_mast)
    assert timing(kind(period=3e7))[:2] == (3e7, 3e7)
    assert timing(pg.signal("timing-undeclared")(rare_mast)(period=3e7)).period is None


def test_bad_declarations():
    with refused("no parameter 'perod'.*'period'"):
        pg.signal("timing-bad", period="perod")(rare_mast)
    with refused("period: -1 is out of range"):
        pg.signal("timing-bad", period=-1)(rare_mast)
    with refused("no argument `time`"):
        pg.signal("timing-bad", jumps=[1])(lambda driver: driver)
    with refused("declares a period of 5, but its values"):
        timing(pg.signal("timing-bad", period=5)(rare_mast)(period=7))
    with refused("fecundity.period: sets a declared period"):
        kind = pg.signal("timing-bad", period="period")(rare_mast)
        timing(kind(period=pg.Choice(values=[3, 4])))


@given(st.lists(st.integers(1, 60), min_size=1, max_size=3), st.sampled_from([1, 0.1, math.pi]))
def test_the_common_period_is_the_least_common_multiple(multiples, unit):
    found = common_period([unit * n for n in multiples], whole_steps=False)
    assert found == pytest.approx(unit * math.lcm(*multiples))
    assert common_period(multiples, whole_steps=True) == math.lcm(*multiples)
