"""Holt, Barfield and Gonzalez (2003): a sink whose growth rate is a square wave."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from propagule import theory
from propagule.figures.drawing import Drawing, Estimate, numbers
from propagule.scenarios import load

_AXES: dict[str, Any] = {"x": "half-period, T", "y": "mean abundance"}


def _wave(
    mean: float, swing: float, half_period: float, birth: float = 0.2, span: float = 0
) -> dict[str, Any]:
    """Changes that make growth `mean` ± `swing`, and average it over whole cycles once settled."""
    cycle = 2 * half_period
    burn_in = cycle * math.ceil(20 / -mean / cycle)
    deaths = [round(birth - mean + offset, 12) for offset in (-swing, swing)]
    return {
        "species.N.birth": birth,
        "species.N.death": {"kind": "square-wave", "values": deaths, "half_period": half_period},
        "burn_in": burn_in,
        "duration": burn_in + cycle * max(1, math.ceil(span / cycle)),
    }


def _eq_4(mean: float, swing: float, half_periods: Any, immigration: float = 2) -> Any:
    growth = (mean + swing, mean - swing)
    return np.array(
        [
            theory.square_wave_sink_mean(
                immigration=immigration, growth=growth, half_period=half_period
            )
            for half_period in half_periods
        ]
    )


def _curves(
    drawing: Drawing, ax: Axes, sinks: Sequence[tuple[float, float]], longest: float
) -> Any:
    """Draw mean abundance against the half-period, for each mean and swing of growth."""
    half_periods, curves = np.linspace(1, longest, drawing.effort(25, 6)), []
    for colour, (mean, swing) in enumerate(sinks):
        result = drawing.sweep(
            load("sink"), [_wave(mean, swing, half_period) for half_period in half_periods]
        )
        curves.append(result["time_average"].to_numpy().ravel())
        drawing.line(ax, half_periods, curves[-1], f"r = {mean} ± {swing}", colour)
    printed = [_eq_4(*sink, half_periods) for sink in sinks]
    drawing.compare_exactly("Eq. 4 gives the mean abundance.", curves, printed)
    return np.array(curves)


def trajectories(drawing: Drawing) -> None:
    """Fig. 2. A sink with immigration 2, whose growth rate changes every 20 units of time."""
    axes = drawing.panels("r = −0.3 ± 0.2", "r = −0.1 ± 0.2", x="time", y="abundance")
    for ax, mean in zip(axes, (-0.3, -0.1), strict=True):
        changes = _wave(mean, 0.2, 20, span=160) | {"record_every": 0.5}
        result = drawing.run(load("sink").with_values(changes), record="total")
        late = result["total"].squeeze().sel(time=slice(changes["burn_in"], None))
        drawing.line(ax, late["time"] - changes["burn_in"], late, "abundance")
        drawing.line(ax, [0, 160], [2 / -mean] * 2, "in a constant environment", 6, "--")
        inverse = np.trapezoid(1 / late.to_numpy(), dx=0.5) / 160
        drawing.claim(
            f"At a mean r of {mean}, the harmonic mean is I/|r| = {2 / -mean:.3g} and the "
            "arithmetic mean is higher.",
            f"They are {1 / inverse:.3g} and {result['time_average'].item():.3g}.",
            math.isclose(1 / inverse, 2 / -mean, rel_tol=0.005)
            and result["time_average"].item() > 2 / -mean,
        )


def persistent_sink(drawing: Drawing) -> None:
    """Fig. 3. A sink in good times and bad: r = −0.3 ± 0.2."""
    (curve,) = _curves(drawing, drawing.panels("", **_AXES)[0], [(-0.3, 0.2)], 100)
    drawing.claim(
        "Longer runs of good and bad times raise the mean, but modestly.",
        f"It rises from {curve[0]:.3g} at T = 1 to {curve[-1]:.3g} at T = 100.",
        (np.diff(curve) > 0) & (curve[-1] < 2 * curve[0]),
    )


def mean_growth(drawing: Drawing) -> None:
    """Fig. 4. Sinks that grow in good times, for several mean growth rates."""
    means = np.array([-0.05, -0.1, -0.15])
    ax = drawing.panels("", yscale="log", **_AXES)[0]
    inflation = _curves(drawing, ax, [(mean, 0.2) for mean in means], 50)[:, -1] * -means / 2
    drawing.claim(
        "Inflation can be dramatic, and is larger the milder the sink.",
        f"At T = 50 it is {numbers(inflation)} times, at mean r of {numbers(means)}.",
        (np.diff(inflation) < 0) & (inflation[0] > 10),
    )


def amplitude(drawing: Drawing) -> None:
    """Fig. 5. Sinks with several amplitudes. Lines are densities, and dots individuals."""
    ax, swings = drawing.panels("", yscale="log", **_AXES)[0], (0.2, 0.1, 0.06)
    curves = _curves(drawing, ax, [(-0.05, swing) for swing in swings], 40)
    drawing.claim(
        "Inflation is larger the greater the amplitude.",
        f"At T = 40 the mean is {numbers(curves[:, -1], '.0f')}, at Δr of {numbers(swings)}.",
        np.diff(curves[:, -1]) < 0,
    )
    _individuals(drawing, ax, -0.05, swings, [5, 10, 20, 30, 40], birth=0.2, immigration=2)


def individuals(drawing: Drawing) -> None:
    """Fig. 12. Individuals with birth rate 1.3, death rate 1.5 ± Δd and immigration 1."""
    ax = drawing.panels("", xscale="log", yscale="log", **_AXES)[0]
    swings, fine = (0, 0.1, 0.2, 0.3, 0.4, 0.5), np.geomspace(0.0625, 16, 40)
    for colour, swing in enumerate(swings):
        drawing.line(ax, fine, _eq_4(-0.2, swing, fine, 1), f"eq. 4, Δd = {swing}", colour)
    half_periods = (2.0 ** np.arange(-4, 5, drawing.effort(1, 4))).tolist()
    _individuals(drawing, ax, -0.2, swings, half_periods, birth=1.3, immigration=1)
    ax.legend(ax.lines[: len(swings)], [f"Δd = {swing}" for swing in swings], title="lines: eq. 4")


def _individuals(
    drawing: Drawing,
    ax: Axes,
    mean: float,
    swings: Sequence[float],
    half_periods: Sequence[float],
    *,
    birth: float,
    immigration: float,
) -> None:
    sink = load("sink").with_values(
        {"population": "individuals", "species.N.immigration": immigration}
    )
    span = drawing.effort(5000, 500)
    vary = [
        _wave(mean, swing, half_period, birth, span)
        for swing in swings
        for half_period in half_periods
    ]
    means = Estimate.over_replicates(drawing.sweep(sink, vary, replicates=40)["time_average"])
    ours = Estimate(*(values.reshape(len(swings), -1) for values in means))
    for colour, swing in enumerate(swings):
        drawing.dots(ax, half_periods, ours.part(colour), f"individuals, Δd = {swing}", colour)
    printed = [_eq_4(mean, swing, half_periods, immigration) for swing in swings]
    drawing.compare("Demographic chance leaves the mean at eq. 4's.", ours, printed)
