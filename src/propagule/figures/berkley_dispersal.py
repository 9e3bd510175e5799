"""Berkley, Kendall, Mitarai and Siegel (2010): packets of larvae, and the abundances they give."""

import numpy as np
import xarray as xr

from propagule import theory
from propagule.figures.drawing import Drawing, Estimate, numbers
from propagule.scenarios import load
from propagule.viz import plot

# The paper's spatial variance of settlement, which cannot be derived from its text.
PRINTED_VARIANCE = 0.5332
_SITES = np.arange(100) * 5.0


def overlapping(days: float) -> list[float]:
    """B's spawning season, when it shares these days with A's."""
    return [30 - days, 60 - days]


def packets(drawing: Drawing) -> None:
    """Fig. 1d–g. Three years' connectivity, and how alike two species' settlement is."""
    *years, last = drawing.panels(
        "year 1", "year 2", "year 3", "", columns=2, x="destination (km)", y="source (km)"
    )
    eddies = load("eddies")
    for step, ax in enumerate(years, 1):
        title = ax.get_title()
        plot.connectivity(eddies, step=step, seed=drawing.seed, ax=ax)
        ax.set_title(title, size="medium")
        shares = np.asarray(ax.images[0].get_array())
        sources, destinations = np.nonzero(shares)
        drawing.keep(ax, "share", x=destinations, y=sources, value=shares[sources, destinations])

    # After one step of this, each site holds its settlement.
    changes = {f"species.*.{key}": 1 for key in ("fecundity", "mortality", "initial")}
    flat = eddies.with_values(changes | {"recruitment": "density-independent", "steps": 1})
    overlaps, correlations = np.linspace(0, 30, drawing.effort(13, 4)), []
    for days in overlaps:
        scenario = flat.with_values({"species.B.spawning": overlapping(days)})
        settled = drawing.run(scenario, replicates=drawing.effort(12_000, 500))["abundance"][:, 1]
        correlations.append(np.corrcoef(settled.to_numpy().reshape(-1, 2).T)[0, 1])
    last.set(xlabel="overlap in spawning (days)", ylabel="correlation in settlement")
    drawing.dots(last, overlaps, correlations, "correlation", style="o-")
    gap = np.abs(np.array(correlations) - overlaps / 30).max()
    drawing.claim(
        "The correlation rises almost linearly with the overlap in spawning.",
        f"It is never more than {gap:.3f} from overlap/30.",
        gap < 0.05,
    )
    count = theory.packet_count(spawning=(0, 30), length=500, eddy_size=50, eddy_lifetime=14)
    drawing.claim("A season has 21 packets.", f"Eq. 4 gives {count:.1f}.", round(count) == 21)
    variance = Estimate.over_replicates(settled.sel(species="A").var("patch"))
    ring = theory.ring_settlement_variance(packets=21, length=500, eddy_size=50)
    drawing.claim(
        f"The spatial variance of settlement is {PRINTED_VARIANCE}.",
        f"On a ring it is {variance.mean:.3f} ± {variance.error:.3f}, and {ring:.4f} exactly. The "
        "paper does not say what happens at the ends of its coast.",
        abs(variance.mean - PRINTED_VARIANCE) < 4 * variance.error,
    )


def abundances(drawing: Drawing) -> None:
    """Fig. 2. Diffusion excludes the less fecund species; eddies do not."""
    axes = drawing.panels(
        "diffusion",
        "eddies",
        "A in eddies",
        "B in eddies",
        columns=2,
        x="year",
        y="adults per site",
    )
    diffusive, in_eddies = drawing.run(load("diffusion")), drawing.run(load("eddies"))
    for ax, result in zip(axes, (diffusive, in_eddies), strict=False):
        for colour, name in enumerate("AB"):
            mean = result["total"].sel(species=name, replicate=0) / 100
            drawing.line(ax, result["time"], mean, name, colour)
        ax.set_ylim(0, 105)
    late = in_eddies["abundance"].sel(replicate=0, time=slice(900, None))
    for ax, name in zip(axes[2:], "AB", strict=True):
        ax.set_ylabel("position (km)")
        middle = late.sel(species=name)[:, 20:80].to_numpy().T
        drawing.image(ax, late["time"], _SITES[20:80], middle, "adults")

    _claims_of_abundance(drawing, diffusive, in_eddies)


def _claims_of_abundance(drawing: Drawing, diffusive: xr.Dataset, in_eddies: xr.Dataset) -> None:
    eddies, count = load("eddies"), drawing.effort(200, 20)

    def final(changes: dict[str, float]) -> list[float]:
        result = drawing.run(eddies.with_values(changes), replicates=count, record="total")
        return list((result["total"].isel(time=-1).mean("replicate") / 100).to_numpy().tolist())

    ends = diffusive["total"].isel(time=-1).to_numpy().ravel() / 100
    together, (alone, _) = final({}), final({"species.B.initial": 0})
    drawing.claim(
        "With diffusion A drives B out.",
        f"After 1,000 years there are {numbers(ends)} per site.",
        ends[1] < 0.01 * ends.sum(),
    )
    drawing.claim(
        "With eddies, and seasons that do not overlap, B persists.",
        f"After 1,000 years there are {numbers(together)} per site, over {count} runs.",
        together[1] > 0.1 * sum(together),
    )
    correlation = np.corrcoef(in_eddies["abundance"][0, 500:].to_numpy().reshape(-1, 2).T)[0, 1]
    drawing.claim(
        "The two species' adults are weakly negatively correlated.",
        f"Over sites and years the correlation is {correlation:.2f}.",
        -0.5 < correlation < 0,
    )
    steady = (1 / 0.1 - 1 / 0.1818) / 0.045
    share = (steady - alone) / (steady - together[0])
    drawing.claim(
        "Nonlinear averaging explains about 75% of A's drop from its deterministic abundance.",
        f"It explains {share:.0%}: A falls from {steady:.0f} to {alone:.1f} alone, and to "
        f"{together[0]:.1f} with B.",
        abs(share - 0.75) < 0.1,
    )


def overlap(drawing: Drawing) -> None:
    """Fig. 3. Shares after 1,000 years against the overlap in spawning; and B's invasion rate."""
    first, second = drawing.panels("", "", x="overlap in spawning (days)", y="share of adults (%)")
    days = np.array(drawing.effort(list(range(31)), [0, 10, 20, 26, 30]))
    vary = {"species.B.spawning": [overlapping(overlap) for overlap in days.tolist()]}
    final = drawing.sweep(load("eddies"), vary, replicates=50)["final"]
    shares = Estimate.over_replicates(100 * final / final.sum("species"))
    for colour, name in enumerate("AB"):
        drawing.dots(first, days, shares.part((..., colour)), name, colour, "o-")
    rates = drawing.invasion(load("eddies"), vary, "B", drawing.effort(1e-4, 5e-4))
    second.set_ylabel("B's invasion rate")
    second.axhline(0, color="black", linewidth=0.5)
    drawing.dots(second, days, rates, "B", 1)
    weaker, last = shares.mean[:, 1], days[rates.mean > 0].max()
    drawing.claim(
        "B's share falls as the seasons overlap more.",
        f"It falls from {weaker[0]:.0f}% to {weaker[-1]:.1f}%.",
        np.corrcoef(days, weaker)[0, 1] < -0.9,
    )
    drawing.claim(
        "Above 25 days of overlap B is effectively extinct (under 1%, as Fig. 5 defines it).",
        f"At 26 days it still holds {weaker[days == 26][0]:.1f}% after 1,000 years. It is on its "
        f"way out, though: the last overlap tried at which it can invade is {last} days.",
        weaker[days > 25] < 1,
    )
    drawing.claim(
        "Coexistence needs a correlation in dispersal below 80%.",
        f"B invades at {last / 30:.0%} and at no higher correlation tried.",
        0.6 < last / 30 < 0.8,
    )
