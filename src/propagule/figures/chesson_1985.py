"""Chesson (1985): the lottery in patches, with variation in time, in space and in both."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from propagule import theory
from propagule.figures.drawing import Drawing, Estimate, numbers
from propagule.scenarios import load

_ADVANTAGE = -0.2


def _settlement(advantage: float = _ADVANTAGE, **variances: float) -> dict[str, Any]:
    return {"kind": "lognormal", "median": math.exp(advantage), **variances}


def invasion_rates(drawing: Drawing) -> None:
    """The weaker species' invasion rate, for a log advantage of −0.2 and a total variance of 1."""
    mortalities, patches = (0.1, 0.5, 1), drawing.effort(1000, 200)
    axes = drawing.panels(
        *(f"δ = {mortality}" for mortality in mortalities),
        x="share of the variance in time",
        y="invasion rate",
    )
    fine, shares = np.linspace(0, 1, 21), np.linspace(0, 1, drawing.effort(5, 2))
    found = {}
    for ax, mortality in zip(axes, mortalities, strict=True):

        def printed(share: float, mortality: float = mortality) -> float:
            variances = {"temporal_variance": share, "spatial_variance": 1 - share}
            return theory.patchy_invasion_rate(
                mortality=mortality, advantage=_ADVANTAGE, **variances
            )

        drawing.line(ax, fine, [printed(share) for share in fine], "eq. 10", 6)
        changes = {"landscape.count": patches, "species.*.mortality": mortality}
        scenario = load("patchy-lottery").with_values(changes)
        for colour, (rest, style) in enumerate((("spatial", "o"), ("spatiotemporal", "x"))):
            variances = [
                {"temporal_variance": share, f"{rest}_variance": 1 - share} for share in shares
            ]
            vary = {"species.A.settlement": [_settlement(**split) for split in variances]}
            rates = drawing.invasion(scenario, vary, "A", mortality * drawing.effort(0.005, 0.03))
            drawing.dots(ax, shares, rates, f"the rest {rest}", colour, style)
            # The log of a mean over n lognormal patches falls short by about (e − 1)/2n.
            drawing.compare(
                f"Eq. 10 gives the rate at δ = {mortality}, if the rest is {rest}.",
                rates,
                [printed(share) for share in shares],
                bias=mortality * (math.e - 1) / 2 / patches,
            )
            found[mortality] = rates.mean[[0, -1]]
    drawing.claim(
        "Variance in space does at least as much for a rare species as variance in time (eq. 11).",
        f"At δ = 0.5 the rates are {numbers(found[0.5], '.2f')}.",
        found[0.5][0] > found[0.5][1],
    )
    drawing.claim(
        "Without overlapping generations only variance in space rescues the weaker species.",
        f"At δ = 1 its rate is {numbers(found[1], '+.2f')} with variance in space and in time.",
        found[1][0] > 0 > found[1][1],
    )


def shares(drawing: Drawing) -> None:
    """The share of space that a species holds, how much that fluctuates, and refuges."""
    first, second, third = drawing.panels(
        "variance in space and time at once", "variance in time alone", "refuges", x="", y="share"
    )
    _equilibrium_share(drawing, first)
    _variance_of_share(drawing, second)
    _share_with_refuges(drawing, third)


def _equilibrium_share(drawing: Drawing, ax: Axes) -> None:
    ax.set_xlabel("mean log advantage")
    advantages, patches = np.linspace(-0.4, 0.4, 5), drawing.effort(10_000, 1000)
    changes = {"landscape.count": patches, "steps": 600, "burn_in": 400, "species.*.mortality": 0.5}
    vary = [
        {"species.A.settlement": _settlement(advantage, spatiotemporal_variance=1)}
        for advantage in advantages
    ]
    result = drawing.sweep(load("patchy-lottery").with_values(changes), vary, replicates=12)
    held = Estimate.over_replicates(result["time_average"].sel(species="A") / (20 * patches))
    fine = np.linspace(-0.5, 0.5, 21)
    printed = np.array(
        [theory.patchy_share(advantage=advantage, total_variance=1) for advantage in fine]
    )
    drawing.line(ax, fine, printed, "eq. 15", 6)
    drawing.dots(ax, advantages, held, "runs")
    drawing.compare("Eq. 15 gives the equilibrium share.", held, printed[2::4], bias=2 / patches)


def _variance_of_share(drawing: Drawing, ax: Axes) -> None:
    ax.set(xlabel="mortality, δ", ylabel="variance of the share", xscale="log", yscale="log")
    mortalities, count = np.array([0.001, 0.003, 0.01, 0.03, 0.1]), drawing.effort(2000, 300)
    single = {
        "landscape.count": 1,
        "species.A.settlement": _settlement(temporal_variance=1),
    }
    vary = [
        {"species.*.mortality": mortality, "steps": round(40 / mortality)}
        for mortality in mortalities
    ]
    result = drawing.sweep(load("patchy-lottery").with_values(single), vary, replicates=count)
    share = result["final"].sel(species="A") / 20
    spread = Estimate.over_replicates((share - share.mean("replicate")) ** 2)
    printed = np.array(
        [
            theory.patchy_share_variance(
                mortality=mortality, advantage=_ADVANTAGE, temporal_variance=1
            )
            for mortality in mortalities
        ]
    )
    drawing.line(ax, mortalities, printed, "eqs. A10–A12", 6)
    drawing.dots(ax, mortalities, spread, "runs")
    drawing.compare(
        "For small δ (here up to 0.01) the share's variance is proportional to δ (eqs. A10–A12).",
        spread.part(slice(3)),
        printed[:3],
    )


def _share_with_refuges(drawing: Drawing, ax: Axes) -> None:
    ax.set_xlabel("fecundity, relative to the rival's")
    fecundities = np.linspace(0.5, 1.5, 11)
    result = drawing.sweep(load("refuges"), {"species.A.fecundity": fecundities})
    ours = result["final"].sel(species="A", replicate=0).to_numpy() / 1000
    printed = np.array(
        [
            theory.refuge_share(mortality=0.2, refuge_fraction=0.5, fecundity=(fecundity, 1))
            for fecundity in fecundities
        ]
    )
    drawing.line(ax, fecundities, printed, "Appendix 4's model", 6)
    drawing.dots(ax, fecundities, ours, "runs")
    drawing.claim(
        "Refuges from death let both persist if θ < p β₁/β₂ for each (Appendix 4).",
        f"With θ = 0.2 and p = ½, the share runs from {ours[0]:.3f} to {ours[-1]:.3f}.",
        (ours > 0.01) & (ours < 0.99),
    )
