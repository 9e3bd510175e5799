"""Large coasts and grids, against the FFT scripts that a modeller would write."""

import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from itertools import count

import numpy as np
import scipy.fft
from timing import Ratio, slowdown

import propagule as pg

SIDES = (256, 500, 1024)
Program = Callable[[], float]


def plants(side, steps, dispersal, fecundity, boundary="periodic", initial=1) -> Program:
    """A program that builds and runs two competing plants, and gives the first one's total."""

    def run() -> float:
        scenario = pg.Scenario(
            landscape=pg.Grid(columns=side, rows=side, boundary=boundary),
            dispersal=dispersal(),
            recruitment=pg.BevertonHolt(b=0.1),
            species=[
                pg.Species("A", fecundity=fecundity(), mortality=0.3, initial=initial),
                pg.Species("B", fecundity=1.8, mortality=0.3, initial=1),
            ],
            steps=steps,
            record_every=steps,
        )
        result = pg.run(scenario, record="total", seed=1, workers=1, progress=False)
        return float(result.total[0, -1, 0])

    return run


def fading(side: int, scale: float) -> np.ndarray:
    offset = np.minimum(np.arange(side), side - np.arange(side))
    return np.exp(-np.hypot(*np.meshgrid(offset, offset)) / scale)


def seed_rain(side, steps=50, scale=3.0, **keys) -> Program:
    return plants(
        side,
        steps,
        lambda: pg.DistanceKernel(scale=scale, normalize=True),
        lambda: pg.Lognormal(mean=2, spatial_variance=0.3),
        **keys,
    )


def seed_rain_script(side, steps=50, scale=3.0) -> float:
    kernel = fading(side, scale)
    spectrum, adults = scipy.fft.rfft2(kernel / kernel.sum()), np.ones((2, side, side))
    fecundity = np.full(adults.shape, 1.8)
    fecundity[0] = np.random.default_rng(1).lognormal(np.log(2) - 0.15, 0.3**0.5, (side, side))
    for _ in range(steps):
        settlers = scipy.fft.irfft2(scipy.fft.rfft2(fecundity * adults) * spectrum, (side, side))
        adults = 0.7 * adults + settlers / (1 + 0.1 * settlers.sum(0))
    return adults[0].sum()


def weather(side, steps=20, reach=5.0) -> Program:
    # A new range every time, so that no run finds its set-up already done.
    ranges = (reach + 1e-9 * run for run in count())

    def fecundity():
        return pg.Lognormal(mean=2, spatiotemporal_variance=0.3, correlation_range=next(ranges))

    return plants(side, steps, pg.NoDispersal, fecundity)


def weather_script(side, steps=20, reach=5.0) -> float:
    rng, adults = np.random.default_rng(1), np.ones((2, side, side))
    root = np.sqrt(0.3 * np.maximum(scipy.fft.rfft2(fading(side, reach)).real, 0))
    for _ in range(steps):
        field = scipy.fft.irfft2(scipy.fft.rfft2(rng.standard_normal((side, side))) * root)
        settlers = np.stack([2 * np.exp(field - 0.15) * adults[0], 1.8 * adults[1]])
        adults = 0.7 * adults + settlers / (1 + 0.1 * settlers.sum(0))
    return adults[0].sum()


def invading(side, steps=30, scale=3.0) -> Program:
    """From one cell, so that most of the grid is far below an FFT's rounding."""
    initial = np.zeros(side * side)
    initial[0] = 1
    return seed_rain(side, steps, scale, initial=initial)


class Monsoon(pg.Dispersal):
    """Larvae drift one way or the other, in alternate steps."""

    def connectivity(self, landscape, season):
        return np.roll(np.eye(landscape.size), 1 if season.step % 2 else -1, axis=1)


def peak_gigabytes(program: str, *arguments, **keys) -> float:
    """The most memory that a fresh Linux process holds while it runs one of the programs here."""
    command = [sys.executable, __file__, json.dumps([program, arguments, keys])]
    return int(subprocess.run(command, capture_output=True, check=True).stdout) * 1024 / 1e9


def speed_over(script: Program, ours: Program) -> float:
    assert abs(ours() / script() - 1) < 0.05, "the two are not the same model"
    return slowdown(script, ours, 2)


def ratios() -> Iterator[Ratio]:
    for side in SIDES:
        speed = speed_over(lambda side=side: seed_rain_script(side), seed_rain(side))
        yield f"distance kernel, {side} × {side}: speed over an FFT script", speed, "≥ 1"
    for side in SIDES:
        speed = speed_over(lambda side=side: weather_script(side), weather(side))
        yield f"correlated weather, {side} × {side}: speed over an FFT script", speed, "≥ 1"
    for scale in (1, 3, 10):
        time = slowdown(invading(500, 30, scale), seed_rain(500, 30, scale), 1)
        yield f"kernel of scale {scale}: time with a front against without", time, "≤ 15"
    for boundary in ("periodic", "absorbing"):
        memory = peak_gigabytes("seed_rain", 1000, 10, boundary=boundary)
        yield f"GB for a kernel on 1,000 × 1,000, {boundary}", memory, "≤ 1"
    yield "GB for a front on 1,000 × 1,000", peak_gigabytes("invading", 1000, 10, 10), "≤ 1"

    years = [np.roll(np.eye(100), shift, axis=1) for shift in (-1, 1)]
    own, stack = (
        plants(10, 50_000, mode, lambda: 2)
        for mode in (Monsoon, lambda: pg.Matrix(years, sources="rows", order="cycle"))
    )
    yield "time for a user's periodic dispersal against a stack", slowdown(own, stack, 3), "≤ 1.2"


if __name__ == "__main__":
    name, arguments, keys = json.loads(sys.argv[1])
    globals()[name](*arguments, **keys)()
    # Its own high-water mark, since getrusage would inherit the parent's.
    with open("/proc/self/status") as status:  # noqa: PTH123
        print(next(line.split()[1] for line in status if line.startswith("VmHWM")))
