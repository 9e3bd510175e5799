"""Chesson (1989): the terms of the invasion rate, for the lottery."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from propagule import theory
from propagule.analysis.invasion.invasibility import invasion
from propagule.analysis.partition.partitioning import partition
from propagule.figures.drawing import Drawing, Estimate, numbers
from propagule.scenarios import load

_FECUNDITY = (math.exp(-0.05), 1)


def _lottery(mortality: float, variance: float) -> dict[str, Any]:
    """Changes that leave B behind by 0.05 on the log scale, with this variance between them."""
    changes: dict[str, Any] = {"correlations": None, "species.*.mortality": mortality}
    for name, median in zip("BA", _FECUNDITY, strict=True):
        signal = {"kind": "lognormal", "median": median, "temporal_variance": variance / 2}
        changes[f"species.{name}.fecundity"] = signal
    return changes


def _formula(function: Any, mortality: float, variance: float) -> Any:
    return function(fecundity=_FECUNDITY, mortality=mortality, temporal_variance=variance / 2)


def invasion_terms(drawing: Drawing) -> None:
    """Small-variance theory against runs, for an invader that is 0.05 behind in log fecundity."""
    rates, storage = drawing.panels(
        "invasion rate", "storage effect at V = 0.1", x="", y="per generation"
    )
    precision = drawing.effort(5e-4, 3e-3)
    _rates(drawing, rates, precision)
    _storage_effect(drawing, storage, precision)
    _varying_deaths(drawing, precision)


def _rates(drawing: Drawing, ax: Axes, precision: float) -> None:
    ax.set_xlabel("V, the variance of the log ratio of fecundities")
    variances = np.array([0.05, 0.1, 0.25, 0.5, 1])
    for colour, mortality in enumerate((0.1, 0.5)):
        vary = [_lottery(mortality, variance) for variance in variances]
        ours = drawing.invasion(load("lottery"), vary, "B", mortality * precision).over(mortality)
        terms = [
            _formula(theory.lottery_invasion_terms, mortality, variance).total
            for variance in variances
        ]
        printed = np.array(terms) / mortality
        exact = [
            _formula(theory.lottery_invasion_rate, mortality, variance) for variance in variances
        ]
        drawing.line(ax, variances, printed, f"eq. 41, δ = {mortality}", colour)
        drawing.dots(ax, variances, ours, f"runs, δ = {mortality}", colour)
        drawing.compare(
            f"At δ = {mortality} the rate is the mean of ln(1 − δ + δρ).",
            ours,
            np.array(exact) / mortality,
        )
        drawing.claim(
            f"At δ = {mortality}, eq. 41 is right to first order in the variance.",
            f"At V = 0.1 it gives {printed[1]:.4f}, and runs {ours.mean[1]:.4f} ± "
            f"{ours.error[1]:.4f}. At V = 1, {printed[-1]:.3f} and {ours.mean[-1]:.3f}.",
            abs(printed[1] - ours.mean[1]) < 4 * ours.error[1] + 0.1**2 / 4,
        )


def _storage_effect(drawing: Drawing, ax: Axes, precision: float) -> None:
    ax.set_xlabel("mortality, δ")
    mortalities, found = np.array([0.1, 0.25, 0.5, 0.75, 1]), []
    for mortality in mortalities:
        scenario = load("lottery").with_values(_lottery(mortality, 0.1))
        split = partition(scenario, species="B", precision=mortality * precision, **drawing.options)
        term = split.sel(species="B", mechanism="temporal storage effect")
        found.append((term["contribution"].item(), term["standard_error"].item()))
    ours = Estimate(*np.array(found).T).over(mortalities)
    terms = [
        _formula(theory.lottery_invasion_terms, mortality, 0.1).storage_effect
        for mortality in mortalities
    ]
    drawing.line(ax, mortalities, np.array(terms) / mortalities, "eq. 40", 6)
    drawing.dots(ax, mortalities, ours, "partition of runs")
    drawing.compare(
        "The storage effect is proportional to adult survival, to first order (eq. 40).",
        ours,
        np.array(terms) / mortalities,
        bias=0.1**2 / 4,
    )


def _varying_deaths(drawing: Drawing, precision: float) -> None:
    deaths = invasion("death-rates", precision=precision, **drawing.options)["growth_rate"]
    drawing.claim(
        "Variation in death rates alone works against coexistence.",
        f"With mortalities of 0.1 or 0.5 at random, the rates are {numbers(deaths, '.3f')}.",
        deaths < 0,
    )
