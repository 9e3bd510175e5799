"""Berkley, Kendall, Mitarai and Siegel (2010): when eddies allow coexistence, and why."""

from typing import Any

import numpy as np

from propagule import theory
from propagule.agents import CommunityModel
from propagule.analysis import invasion, partition, threshold
from propagule.figures.berkley_dispersal import PRINTED_VARIANCE, overlapping
from propagule.figures.drawing import Drawing, Estimate, numbers
from propagule.scenarios import load
from propagule.viz import plot

_RATIO, _FECUNDITIES = "B's fecundity over A's", (0.1818, 0.129, 1)


def _eq_17(correlations: Any, fecundity: float = 0.1818, variance: float = PRINTED_VARIANCE) -> Any:
    resident = {"fecundity": fecundity, "mortality": 0.1, "a": 1, "settlement_variance": variance}
    return np.array(
        [
            theory.eddy_fecundity_threshold(correlation=correlation, **resident)
            for correlation in correlations
        ]
    )


def thresholds(drawing: Drawing) -> None:
    """Fig. 4. Eq. 17: B invades to the right of a line. Dots are runs with well-mixed adults."""
    first, second = drawing.panels(
        "by A's fecundity", "by the variance in settlement", x=_RATIO, y="correlation in settlement"
    )
    correlations = np.linspace(0, 1, 21)
    ring = theory.ring_settlement_variance(packets=21, length=500, eddy_size=50)
    by_fecundity = [_eq_17(correlations, fecundity) for fecundity in sorted(_FECUNDITIES)]
    by_variance = [
        _eq_17(correlations, variance=variance) for variance in (0.1, ring, PRINTED_VARIANCE, 1)
    ]
    for colour, fecundity in enumerate(sorted(_FECUNDITIES)):
        drawing.line(first, by_fecundity[colour], correlations, f"{fecundity}", colour)
    for colour, label in enumerate(("0.1", f"{ring:.4f}, our ring", "0.5332, the paper", "1")):
        drawing.line(second, by_variance[colour], correlations, label, colour)

    days, ours = np.array(drawing.effort([0, 10, 20], [0])), []
    mixed = {"species.*.movement": 1, "species.*.moves_to": "anywhere"}
    search: dict[str, Any] = {
        "between": (0.12, 0.19),
        "species": "B",
        "precision": drawing.effort(1e-4, 5e-4),
    }
    for overlap in days.tolist():
        scenario = load("eddies").with_values(mixed | {"species.B.spawning": overlapping(overlap)})
        found = threshold(scenario, "species.B.fecundity", **search, **drawing.options)
        ours.append(found["value"].item() / 0.1818)
    drawing.dots(second, ours, days / 30, "runs on our ring", 1)
    printed = _eq_17(days / 30, variance=ring)
    drawing.claim(
        "Eq. 17, a second-order approximation, gives the threshold where adults are evenly spread.",
        f"At our variance it gives {numbers(printed, '.3f')}, and runs {numbers(ours, '.3f')}.",
        np.abs(ours - printed) < 0.03,
    )
    for what, curves in (("stronger competition", by_fecundity), ("more variance", by_variance)):
        least = [curve[0] for curve in curves]
        drawing.claim(
            f"The range of coexistence widens with {what}.",
            f"Without correlation, the least ratio that invades is {numbers(least, '.2f')}.",
            np.diff(least) < 0,
        )


def regions(drawing: Drawing) -> None:
    """Fig. 5. B's share after 1,000 years, black below 1%. Eq. 17 puts B right of the line."""
    titles = (f"A's fecundity {fecundity}" for fecundity in _FECUNDITIES)
    axes = drawing.panels(*titles, x=_RATIO, y="overlap in spawning (days)")
    count = drawing.effort(21, 11)
    days = np.linspace(0, 30, drawing.effort(21, 4))
    for ax, fecundity, lowest in zip(axes, _FECUNDITIES, (0.7, 0.7, 0.1), strict=True):
        ratios = np.linspace(lowest, 1, count)
        vary = {
            "species.B.spawning": [overlapping(overlap) for overlap in days.tolist()],
            "species.B.fecundity": fecundity * ratios,
        }
        scenario = load("eddies").with_values({"species.A.fecundity": fecundity})
        final = drawing.sweep(scenario, vary, replicates=5)["final"]
        shares = (final.sel(species="B") / final.sum("species")).mean("replicate").to_numpy()
        drawing.image(ax, ratios, days, shares, "B's share", cmap=_greys(), vmin=0.01, vmax=0.6)
        drawing.line(ax, printed := _eq_17(days / 30, fecundity), days, "eq. 17", 4)
        edge = [
            np.interp(np.log(0.01), np.maximum.accumulate(log_shares), ratios)
            for log_shares in np.log(shares + 1e-300)
        ]
        gap = float(np.mean(printed - edge))
        found = f"B keeps 1% down to a ratio that is on average {gap:.3f} below the line."
        if fecundity < 1:
            claim = f"At a fecundity of {fecundity}, eq. 17 predicts the edge almost perfectly"
            drawing.claim(f"{claim} (say, within 0.03).", found, abs(gap) < 0.03)
        else:
            drawing.claim("At a fecundity of 1, runs coexist well beyond it.", found, gap > 0.03)


def _greys() -> Any:
    from matplotlib.colors import LinearSegmentedColormap

    return LinearSegmentedColormap.from_list("", ["0.35", "white"]).with_extremes(under="black")


def recruitment(drawing: Drawing) -> None:
    """Fig. 6. Recruits per adult at each site in one year, with B rare. Squares are means."""
    (ax,) = drawing.panels("", x="A's settlers", y="recruits per adult")
    rare = load("eddies").with_values({"species.B.initial": 1e-12})
    model, years = CommunityModel(rare, seed=drawing.seed), []
    for _ in range(100 + drawing.effort(400, 100)):
        adults = np.array([model.total[name] for name in "AB"]) / 100
        model.step()
        here = [[patch.populations[name] for name in "AB"] for patch in model.patches]
        settlers = np.array([resident.settlers for resident, _ in here])
        recruits = (
            np.array([[population.recruits for population in both] for both in here]) / adults
        )
        years.append((recruits.mean(axis=0), _curves(settlers.mean(), adults[0])))
    fine = np.linspace(0, settlers.max(), 50)
    for colour, name in enumerate("AB"):
        drawing.line(ax, fine, _curves(fine, adults[0])[colour], f"{name}, eq. 12", colour)
        drawing.dots(ax, settlers, recruits[:, colour], f"{name}, sites", colour, ".")
        mean = recruits[:, colour].mean()
        ax.plot(settlers.mean(), mean, "s", color=ax.lines[-1].get_color(), mec="black", ms=9)
    varying, even = np.mean(years[100:], axis=0)
    for index, verb in enumerate(("lowers", "raises")):
        drawing.claim(
            f"Variable settlement {verb} the mean recruitment of {'AB'[index]}.",
            f"Over {len(years) - 100} years it is {varying[index]:.4f} per adult, against "
            f"{even[index]:.4f} were settlers spread evenly.",
            (varying[index] > even[index]) == index,
        )


def _curves(settlers: Any, adults: float) -> Any:
    """Recruits per adult of A, and the expectation for B, given A's settlers."""
    return np.array([settlers / adults, np.full_like(settlers, 0.1727)]) / (1 + 0.045 * settlers)


def mechanisms(drawing: Drawing) -> None:
    """Not in the paper: B's invasion rate, split among the mechanisms of coexistence."""
    (ax,), precision = drawing.panels("", x="", y=""), drawing.effort(1e-4, 1e-3)
    split = partition("eddies", species="B", precision=precision, **drawing.options)
    plot.partition(split, ax=ax)
    terms = split.sel(species="B")
    values, names = terms["contribution"].to_numpy(), terms["mechanism"].to_numpy()
    drawing.keep(ax, "B", x=values, y=names, standard_error=terms["standard_error"].to_numpy())
    drawing.claim(
        "Turbulent coexistence is predominantly a spatial storage effect.",
        f"The largest term is the {names[values.argmax()]}, {values.max():+.4f}, in a rate of "
        f"{values.sum():+.4f}.",
        names[values.argmax()] == "spatial storage effect",
    )
    changes = {"species.*.mortality": 1, "species.A.fecundity": 1.818, "species.B.fecundity": 1.727}
    annuals = invasion(
        load("eddies").with_values(changes), precision=10 * precision, **drawing.options
    )
    rates = Estimate(annuals["growth_rate"].to_numpy(), annuals["standard_error"].to_numpy())
    drawing.claim(
        "Coexistence does not need overlapping generations.",
        f"With mortality 1 and tenfold fecundities, the rates are {numbers(rates.mean, '+.2f')}.",
        rates.mean > 4 * rates.error,
    )
