"""Chesson (1986): recruitment that varies, and generations that overlap."""

from typing import Any

import numpy as np

from propagule import theory
from propagule.figures.drawing import Drawing, numbers
from propagule.scenarios import Scenario, load

_AXES: dict[str, Any] = {"x": "scaled recruitment, ρ", "y": "scaled growth rate", "xscale": "log"}


def _lottery(mortality: float) -> Scenario:
    """A has fecundity 1 and all but fills the space, so B's fecundity is its ρ."""
    species = {
        name: {"fecundity": 1, "mortality": mortality, "initial": initial}
        for name, initial in (("A", 1000), ("B", 1e-12))
    }
    return load("lottery").with_values({"species": species, "correlations": None, "steps": 1})


def _scaled_growth(drawing: Drawing, mortality: float, recruitment: Any) -> Any:
    result = drawing.sweep(_lottery(mortality), {"species.B.fecundity": recruitment})
    return np.log(result["final"].sel(species="B", replicate=0).to_numpy() / 1e-12) / mortality


def _good_or_poor(poor: float, chance_of_good: float) -> dict[str, Any]:
    chances = [1 - chance_of_good, chance_of_good]
    return {"kind": "choice", "values": [poor, 5], "probabilities": chances}


def scaled_growth(drawing: Drawing) -> None:
    """Fig. 14.1. Scaled growth against scaled recruitment. Each curve joins one-step runs."""
    (ax,) = drawing.panels("", **_AXES)
    recruitment, mortalities = np.geomspace(0.01, 10, drawing.effort(40, 12)), (1, 0.5, 0.1, 0.001)
    ours = [_scaled_growth(drawing, mortality, recruitment) for mortality in mortalities]
    for colour, (mortality, growth) in enumerate(zip(mortalities, ours, strict=True)):
        drawing.line(ax, recruitment, growth, f"δ = {mortality}", colour)
    printed = [
        theory.scaled_growth(scaled_recruitment=recruitment, mortality=mortality)
        for mortality in mortalities
    ]
    drawing.compare_exactly(
        "Eq. 14.4 gives the scaled growth rate.", np.exp(ours), np.exp(np.array(printed))
    )
    floors = np.ravel([_scaled_growth(drawing, mortality, [0]) for mortality in (0.5, 0.1)])
    drawing.claim(
        "If generations overlap, growth has a floor, ln(1 − δ)/δ (eq. 14.5).",
        f"With no recruits it is {numbers(floors, '.4f')} at δ = 0.5 and 0.1.",
        np.isclose(floors, [np.log(1 - mortality) / mortality for mortality in (0.5, 0.1)]),
    )


def average_growth(drawing: Drawing) -> None:
    """Fig. 14.2. Average growth when ρ is 5 or 1/5. Dots are invasion rates, on the chords."""
    (ax,) = drawing.panels("", **_AXES)
    recruitment, chances = np.geomspace(0.2, 5, 21), np.array([0.25, 0.5, 0.75])
    vary = {"species.B.fecundity": [_good_or_poor(0.2, chance) for chance in chances.tolist()]}
    found = []
    for colour, mortality in enumerate((0.1, 1)):
        curve = _scaled_growth(drawing, mortality, recruitment)
        precision = mortality * drawing.effort(0.002, 0.02)
        rates = drawing.invasion(_lottery(mortality), vary, "B", precision).over(mortality)
        found.append(rates)
        drawing.line(ax, recruitment, curve, f"δ = {mortality}", colour)
        ax.plot([0.2, 5], curve[[0, -1]], ":", color="grey", zorder=0)
        drawing.dots(ax, 0.2 * 25**chances, rates, f"averages at δ = {mortality}", colour)
        ends = theory.scaled_growth(scaled_recruitment=[0.2, 5], mortality=mortality)
        chord = ends[0] + chances * (ends[1] - ends[0])
        drawing.compare(f"At δ = {mortality}, average growth lies on the chord.", rates, chord)
    ax.axhline(0, color="black", linewidth=0.5)
    drawing.claim(
        "At δ = 0.1 the average is positive whether ¼, ½ or ¾ of the years are good.",
        f"It is {numbers(found[0].mean, '.2f')}.",
        found[0].mean > 0,
    )
    drawing.claim(
        "At δ = 1 it is positive only if most years are good.",
        f"It is {numbers(found[1].mean, 'z.2f')}.",
        (found[1].mean > 4 * found[1].error) == (chances > 0.5),
    )


def poor_years(drawing: Drawing) -> None:
    """Fig. 14.3. Half of the years have ρ = 5. It matters little how poor the others are."""
    (ax,) = drawing.panels("", **_AXES)
    recruitment, poor = np.geomspace(5.0**-4, 5, 26), 5.0 ** -np.arange(1, 5)
    curve = _scaled_growth(drawing, 0.1, recruitment)
    vary = {"species.B.fecundity": [_good_or_poor(poor_year, 0.5) for poor_year in poor.tolist()]}
    overlapping, annual = (
        drawing.invasion(
            _lottery(mortality), vary, "B", mortality * drawing.effort(0.002, 0.02)
        ).over(mortality)
        for mortality in (0.1, 1)
    )
    drawing.line(ax, recruitment, curve, "δ = 0.1")
    for index in (0, 5, 10, 15):
        ax.plot(recruitment[[index, -1]], curve[[index, -1]], ":", color="grey", zorder=0)
    drawing.dots(ax, np.sqrt(5 * poor), overlapping, "averages at δ = 0.1")
    drawing.dots(ax, np.sqrt(5 * poor), annual, "averages at δ = 1", 1)
    ax.axhline(0, color="black", linewidth=0.5)
    drawing.claim(
        "At δ = 0.1 the average barely changes as poor years go from 1/5 to 1/625.",
        f"It is {numbers(overlapping.mean, '.2f')}.",
        overlapping.mean > 0.8 * overlapping.mean[0],
    )
    drawing.claim(
        "At δ = 1 it is strongly negative once they are 1/25 or less.",
        f"It is {numbers(annual.mean, 'z.2f')}.",
        annual.mean[1:] < -0.5,
    )
