import math
from decimal import Decimal, localcontext

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, stats

from propagule import theory

GAUSSIAN = {"immigration": 1, "growth": -1, "correlation_time": 0.125}
FIGURE_9 = {"attack": 0.1, "death": (1.1, 1), "supply": 3, "loss": 0.1}


def digits(value):
    return approx(value, abs=5e-7)


def square_wave(immigration, good, bad, half_period):
    return theory.square_wave_sink_mean(
        immigration=immigration, growth=(good, bad), half_period=half_period
    )


@pytest.mark.parametrize(
    ("sink", "mean"),
    [
        ((2, -0.1, -0.5, 20), 9.233182),
        ((2, 0.1, -0.3, 20), 51.041126),
        ((2, 0.15, -0.25, 20), 122.056733),
        ((2, -0.25, 0.15, 20), 122.056733),
        ((1, 0, -0.4, 8), 5.919977),
    ],
)
def test_square_wave_means(sink, mean):
    assert square_wave(*sink) == digits(mean)


@pytest.mark.parametrize("half_period", [1e-9, 8, 1000])
@pytest.mark.parametrize("good", [-0.125, -1e-6, -1e-13, 1e-16, 1e-9, 1e-3, 0.124, 0.3999])
def test_square_wave_against_equation_4_in_high_precision(good, half_period):
    with localcontext(prec=120):
        r, s, t = Decimal(good), Decimal.from_float(-0.4), Decimal(half_period)
        swing = (1 - (r * t).exp()) * (1 - (s * t).exp()) / (1 - ((r + s) * t).exp())
        expected = (-r - s - (r - s) ** 2 * swing / (r * s * t)) / (2 * r * s)
    assert square_wave(1, good, -0.4, half_period) == approx(float(expected), rel=1e-11)


def test_square_wave_and_harmonic_mean_against_integration():
    def change(_, state, growth):
        return growth * state[0] + 2, state[0], 1 / state[0]

    abundance = 1
    for _ in range(25):
        state = [abundance, 0, 0]
        for growth in (0.1, -0.5):
            run = integrate.solve_ivp(change, (0, 3), state, args=[growth], rtol=1e-10, atol=1e-12)
            state = run.y[:, -1]
        abundance, total, reciprocal = state
    assert square_wave(2, 0.1, -0.5, 3) == approx(total / 6)
    assert theory.sink_harmonic_mean(immigration=2, growth=-0.2) == approx(6 / reciprocal)


@given(st.floats(-1, -0.01), st.floats(0, 1), st.floats(0.01, 50))
def test_longer_runs_inflate_more(growth, swing, half_period):
    short, long = (square_wave(1, growth + swing, growth - swing, k * half_period) for k in (1, 2))
    assert -1 / growth <= short * (1 + 1e-12) <= long * (1 + 2e-12)


@pytest.mark.parametrize(("deviation", "mean"), [(0, 1), (1, 1.126879), (1.5, 1.347170)])
def test_gaussian_means(deviation, mean):
    assert theory.gaussian_sink_mean(**GAUSSIAN, temporal_variance=deviation**2) == digits(mean)


def test_gaussian_bounds():
    bounds = theory.gaussian_sink_bounds(**GAUSSIAN, temporal_variance=1)
    assert bounds == approx((8 / 7 * math.exp(-1 / 64), 8 / 7))


@given(st.floats(0, 0.99), st.floats(0.01, 1000))
def test_gaussian_mean_lies_within_its_bounds(boost, correlation_time):
    sink = GAUSSIAN | {
        "temporal_variance": boost / correlation_time,
        "correlation_time": correlation_time,
    }
    low, high = theory.gaussian_sink_bounds(**sink)
    assert max(low, 1) - 1e-9 <= theory.gaussian_sink_mean(**sink) <= high + 1e-9


@pytest.mark.parametrize(
    ("variance", "memory", "time"),
    [(1, 0.125, 0), (0, 1, 2), (1, 1, 5), (2.25, 8, 3), (1, 100, 4), (0.005, 100, math.inf)],
)
def test_gaussian_mean_against_quadrature(variance, memory, time):
    def descendants(age):
        return math.exp(-age + variance * memory * (age + memory * math.expm1(-age / memory)))

    mean = theory.gaussian_sink_mean(
        immigration=3, growth=-1, temporal_variance=variance, correlation_time=memory, time=time
    )
    assert mean == approx(3 * integrate.quad(descendants, 0, time)[0])


def test_gaussian_mean_against_simulation():
    rng, step = np.random.default_rng(3), 0.01
    kept = math.exp(-step / 0.5)
    noise, abundance = rng.standard_normal(10_000), np.zeros(10_000)
    for _ in range(300):
        noise = kept * noise + math.sqrt(1 - kept**2) * rng.standard_normal(noise.size)
        abundance = (abundance + step / 2) * np.exp((0.8 * noise - 1) * step) + step / 2
    mean = theory.gaussian_sink_mean(
        immigration=1, growth=-1, temporal_variance=0.64, correlation_time=0.5, time=3
    )
    assert mean == approx(abundance.mean(), abs=4 * stats.sem(abundance))


@pytest.mark.parametrize(("growth", "mean"), [(0.5, 2), ([0.2, 0.8], 1.785714), ([0, 3], 2.5)])
def test_discrete_generations(growth, mean):
    assert theory.discrete_sink_mean(immigration=1, finite_growth=growth) == digits(mean)


@given(st.lists(st.floats(0, 1.2), max_size=4))
def test_discrete_cycle_against_iteration(rest):
    cycle, history = [0.3, *rest], [0]
    for growth in cycle * 100:
        history.append(growth * history[-1] + 2)
    mean = theory.discrete_sink_mean(immigration=2, finite_growth=cycle)
    assert mean == approx(np.mean(history[-len(cycle) :]))


@pytest.mark.filterwarnings("error")
def test_infinite_means_are_said_to_be_so():
    assert square_wave(1, 0.2, -0.2, 5) == math.inf
    assert square_wave(1, 1, -2, 1000) == math.inf
    assert theory.sink_harmonic_mean(immigration=1, growth=0) == math.inf
    assert theory.gaussian_sink_mean(**GAUSSIAN, temporal_variance=8) == math.inf
    assert theory.gaussian_sink_mean(**GAUSSIAN, temporal_variance=16, time=1e4) == math.inf
    assert theory.gaussian_sink_bounds(**GAUSSIAN, temporal_variance=1e6) == (math.inf, math.inf)
    assert theory.discrete_sink_mean(immigration=1, finite_growth=[0.5, 2]) == math.inf


def test_excluding_immigration_of_figure_9():
    assert theory.excluding_immigration(**FIGURE_9) == approx(0.2)


@pytest.mark.parametrize("change", [{"death": (0.9, 1)}, {"supply": 0.5}])
def test_a_doomed_resident_needs_no_immigrants(change):
    assert theory.excluding_immigration(**FIGURE_9 | change) == 0


@pytest.mark.parametrize(("factor", "persists"), [(0.95, True), (1.05, False)])
def test_excluding_immigration_against_integration(factor, persists):
    threshold = theory.excluding_immigration(attack=(0.5, 1), death=(1.2, 0.8), supply=2, loss=1)

    def change(_, state):
        immigrant, resident, resource = state
        return (
            immigrant * (0.5 * resource - 1.2) + factor * threshold,
            resident * (resource - 0.8),
            2 - resource * (1 + 0.5 * immigrant + resident),
        )

    run = integrate.solve_ivp(change, (0, 1000), [1, 1, 1], method="LSODA", rtol=1e-8)
    assert (run.y[1, -1] > 1e-3) == persists
