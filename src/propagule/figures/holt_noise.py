"""Holt, Barfield and Gonzalez (2003): a sink whose growth rate is random, about a mean of −1."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from propagule import theory
from propagule.errors import collecting_warnings
from propagule.figures.drawing import Drawing, Estimate, numbers
from propagule.scenarios import load

_VARIANCE, _MEMORY = "species.N.growth.temporal_variance", "species.N.growth.correlation_time"
_DEVIATIONS, _MEMORIES = np.array([0.5, 1, 1.5]), 2.0 ** np.arange(-3, 3)
_AXES: dict[str, Any] = {
    "x": "correlation time",
    "y": "mean abundance",
    "xscale": "log",
    "yscale": "log",
}


def _means(drawing: Drawing, deviations: Any, memories: Any, crowding: float = 0) -> Estimate:
    """Mean abundance by the growth rate's standard deviation and correlation time."""
    changes = {"burn_in": 20, "duration": drawing.effort(1020, 120), "species.N.crowding": crowding}
    vary = {_VARIANCE: deviations**2, _MEMORY: memories}
    # That some of these means are infinite is the figure's point.
    with collecting_warnings([]):
        result = drawing.sweep(load("noisy-sink").with_values(changes), vary, replicates=20)
    return Estimate.over_replicates(result["time_average"].squeeze("species"))


def _draw(drawing: Drawing, ax: Axes, means: Estimate) -> None:
    for colour, deviation in enumerate(_DEVIATIONS):
        drawing.dots(ax, _MEMORIES, means.mean[colour], f"σ = {deviation}", colour, "o-")


def _formula(function: Any, deviation: float, memory: float) -> Any:
    return function(
        immigration=1, growth=-1, temporal_variance=deviation**2, correlation_time=memory
    )


def outbreaks(drawing: Drawing) -> None:
    """Fig. 6. Abundance through time, with σ = 1.5 and a crowding of 0.0001."""
    memories, ranges = (0.125, 1, 4), []
    axes = drawing.panels(
        *(f"correlation time {memory}" for memory in memories),
        x="time",
        y="abundance",
        yscale="log",
    )
    for ax, memory in zip(axes, memories, strict=True):
        changes = {_MEMORY: memory, "species.N.crowding": 1e-4, "duration": 500}
        total = drawing.run(load("noisy-sink").with_values(changes))["total"].squeeze()
        drawing.line(ax, total["time"], total, "abundance")
        ax.set_ylim(0.1, 1e5)
        ranges.append((total.min().item(), total.max().item()))
    troughs, peaks = np.array(ranges).T
    drawing.claim(
        "Autocorrelation raises the peaks far more than it deepens the troughs.",
        f"The peaks are {numbers(peaks, ',.0f')}, and the troughs {numbers(troughs, '.2f')}.",
        peaks[-1] / peaks[0] > 10 * troughs[0] / troughs[-1],
    )


def autocorrelation(drawing: Drawing) -> None:
    """Fig. 7. Mean abundance without crowding. It is 1 in a constant environment."""
    means = _means(drawing, _DEVIATIONS, _MEMORIES)
    _draw(drawing, drawing.panels("", **_AXES)[0], means)
    printed = np.array(
        [
            [_formula(theory.gaussian_sink_mean, deviation, memory) for memory in _MEMORIES]
            for deviation in _DEVIATIONS
        ]
    )
    # Standard errors mean something only where the fourth moment is finite.
    tame = _DEVIATIONS[:, None] ** 2 * _MEMORIES <= 0.25
    drawing.compare(
        "Eq. C.7 gives the mean (where σ² × correlation time ≤ ¼).", means.part(tame), printed[tame]
    )
    drawing.claim(
        "The mean rises with the variance and the autocorrelation, and is infinite once σ² × "
        "correlation time passes 1.",
        f"At σ = 1.5 the runs average {numbers(means.mean[-1], '.2g')}.",
        means.mean[-1, -1] > 1e3 * means.mean[0, -1] > 1e3 * means.mean[0, 0],
    )


def crowding(drawing: Drawing) -> None:
    """Fig. 8. The same with crowding."""
    strengths, highest = (0.0001, 0.01, 0.1), []
    axes = drawing.panels(*(f"d = {strength}" for strength in strengths), **_AXES)
    for ax, strength in zip(axes, strengths, strict=True):
        _draw(drawing, ax, means := _means(drawing, _DEVIATIONS, _MEMORIES, strength))
        steady = (np.sqrt(1 + 4 * strength) - 1) / (2 * strength)
        highest.append(means.mean[-1, -1] / steady)
    drawing.claim(
        "Crowding weakens inflation, but does not remove it.",
        f"At σ = 1.5 and a correlation time of 4 it is {numbers(highest, ',.1f')} times.",
        (np.diff(highest) < 0) & (highest[-1] > 1),
    )


def bounds(drawing: Drawing) -> None:
    """Fig. 13. The mean and its bounds, at a correlation time of 0.125."""
    (ax,) = drawing.panels("", x="standard deviation of growth, σ", y="mean abundance")
    deviations, fine = np.linspace(0.25, 2.25, 9), np.linspace(0, 2.3, 47)
    means = _means(drawing, deviations, [0.125]).part((..., 0))
    low, high = np.array(
        [_formula(theory.gaussian_sink_bounds, deviation, 0.125) for deviation in fine]
    ).T
    printed = np.array(
        [_formula(theory.gaussian_sink_mean, deviation, 0.125) for deviation in fine]
    )
    drawing.line(ax, fine, high, "upper bound, eq. C.12", 1)
    drawing.line(ax, fine, printed, "eq. C.7", 6, "--")
    drawing.line(ax, fine, low, "lower bound, eq. C.12", 2)
    drawing.dots(ax, deviations, means, "runs")
    tame, at = slice(5), slice(5, 30, 5)
    drawing.compare("Eq. C.7 gives the mean (here, up to σ = 1.25).", means.part(tame), printed[at])
    drawing.claim(
        "Eq. C.12 bounds the mean.",
        f"At σ = 1.5 the bounds are {low[30]:.3f} and {high[30]:.3f}, eq. C.7 gives "
        f"{printed[30]:.3f}, and runs {means.mean[5]:.3f} ± {means.error[5]:.3f}.",
        abs(means.mean[5] - means.mean[5].clip(low[30], high[30])) <= 4 * means.error[5],
    )
