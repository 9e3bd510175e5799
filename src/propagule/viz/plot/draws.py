"""What uncertain parameters do to the outcome, and to the rates behind it."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from propagule.analysis.measures import outcomes as probabilities
from propagule.arrays import Floats
from propagule.errors import ScenarioError, within
from propagule.viz.plot import labels, style
from propagule.viz.plot.fonts import with_fonts
from propagule.viz.plot.selection import Names, of_species, variable

# More end states than this are gathered in a last bar, and more draws than this are thinned.
_MOST_BARS, _MOST_DOTS = 10, 1000
# In letters.
_LONGEST_STATE = 40


def outcomes(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The probability of each end state, with its interval.

    Args:
        result: From `pg.outcomes`, or the sweep that it takes.
        ax: The axes to draw on; by default those of a new figure.
    """
    if not (isinstance(result, xr.Dataset) and "end_state_probability" in result):
        result = probabilities.outcomes(result)
    shown = result.isel(end_state=slice(_MOST_BARS))
    share, low, high = (
        shown[f"end_state_{name}"].to_numpy() for name in ("probability", "lower", "upper")
    )
    colours = style.colours_of(result["species"].values, result.attrs)
    states, rows = list(map(str, shown["end_state"].values)), np.arange(len(share))
    fills = [
        colours.get(state, "0.8" if state in result["outcome"] else "0.45") for state in states
    ]
    alone = " alone" * (len(colours) > 1)
    names = [
        name + alone * (state in colours)
        for name, state in zip(_state_names(states, list(colours)), states, strict=True)
    ]
    ax = style.axes_or_new(ax, (7, max(3, 0.4 * len(names))))
    margins = np.abs([share - low, high - share])
    ax.barh(rows, share, 0.7, xerr=margins, color=fills, error_kw={"linewidth": 0.8})
    for row, value, end in zip(rows, share, high, strict=True):
        text = f"{value:.2f}" if 0.005 <= value <= 0.995 else f"{value:.4g}"
        ax.annotate(text, (end, row), (4, 0), textcoords="offset points", va="center")
    if (rest := result.sizes["end_state"] - len(share)) > 0:
        ax.barh(len(share), 1 - share.sum(), 0.7, color="0.8")
        names.append(f"{rest} others")
    labels.name_ticks(ax.yaxis, names)
    ax.set(xlim=(0, max(1, high.max() + 0.15)), ylim=(len(names) - 0.4, -0.6))
    ax.set_xticks(np.linspace(0, 1, 6))
    ax.set_xlabel(f"probability ({result.attrs['points']:,} draws)")
    return with_fonts(ax)


def _state_names(states: list[str], everyone: list[str]) -> list[str]:
    """An end state is named by who is left or, if that is long, by the fewer who are lost."""
    short = dict(zip(everyone, labels.distinct(everyone, _LONGEST_STATE // 2), strict=True))
    names = []
    for state in states:
        left = state.split(" + ")
        lost = [name for name in everyone if name not in left]
        if len(state) <= _LONGEST_STATE or not set(left) <= set(everyone):
            name = labels.plain(state, _LONGEST_STATE)
        elif len(lost) >= len(left) or len(left) == 1:
            name = _first_of([short[name] for name in left])
        elif lost:
            name = f"all but {_first_of([short[name] for name in lost])}"
        else:
            name = f"all {len(left)} species"
        names.append(name)
    return names


def _first_of(names: list[str]) -> str:
    kept = 2 if len(" + ".join(names)) > _LONGEST_STATE else len(names)
    return " + ".join(names[:kept]) + f" + {len(names) - kept} more" * (len(names) > kept)


def invasion_rates(
    result: xr.Dataset, *, species: Names = None, interval: float = 0.95, ax: Axes | None = None
) -> Axes:
    """Each species' invasion growth rate: its draws, their median, and their central interval.

    The thick line holds half of the draws. For a single analysis the line is a confidence interval.

    Args:
        result: From `pg.sweep` over a table of draws, or from `pg.invasion`.
        species: A name or several; by default all.
        interval: The share that the thin line covers.
        ax: The axes to draw on; by default those of a new figure.
    """
    from scipy.special import ndtri

    along, source = ("species", "point"), "pg.invasion or pg.sweep"
    rates = of_species(variable(result, "growth_rate", source, along), species)
    colours = style.colours_of(rates["species"].values, result.attrs)
    tails, jitter = tails_of(interval), np.random.default_rng(0)
    ax = style.axes_or_new(ax, (7, max(3, 1 + 0.21 * len(colours))))
    for row, (name, colour) in enumerate(colours.items()):
        draws = rates.sel(species=name).to_numpy()
        if not np.isfinite(draws).any():
            ax.annotate(f" {draws[0]:+}" if np.isinf(draws[0]) else " not measured", (0, row))
            continue
        if "point" in result.dims:
            dots = draws[:: -(-len(draws) // _MOST_DOTS)]
            heights = row + jitter.uniform(0.1, 0.38, len(dots))
            ax.scatter(dots, heights, 5, colour, alpha=0.35, linewidths=0, rasterized=True)
            middle, *ends = quantiles(draws, [0.5, *tails, 0.25, 0.75])
            ax.plot(ends[2:], [row, row], color=colour, linewidth=4, solid_capstyle="butt")
        else:
            errors = result[
                "growth_rate_error" if "growth_rate_error" in result else "standard_error"
            ]
            error = float(errors.sel(species=name) if errors.ndim else errors)
            middle, *ends = draws[0] + error * ndtri([0.5, *tails])
        ax.plot(ends[:2], [row, row], color=colour, linewidth=1.2)
        ax.plot(middle, row, "o", color="w", markeredgecolor=colour, markersize=6)
    ax.axvline(0, color="k", linewidth=0.8)
    labels.name_ticks(ax.yaxis, labels.distinct(colours, 28))
    if len(colours) > style.FEW:
        ax.grid(axis="y", color="0.92")
    ax.set(ylim=(len(colours) - 0.4, -0.5), ylabel="invader", xlabel="invasion growth rate")
    note_missing(ax, ~np.isfinite(rates.to_numpy()).all(axis=0), "failed or infinite")
    return with_fonts(ax)


def tails_of(interval: float) -> list[float]:
    """The quantiles between which a central interval lies."""
    with within("interval"):
        share = probabilities.checked_interval(interval)
    return [(1 - share) / 2, (1 + share) / 2]


def quantiles(draws: Floats, shares: list[float]) -> Floats:
    """Along the last axis, of the draws that are numbers."""
    finite = np.where(np.isfinite(draws), draws, np.nan)
    if np.isnan(finite).all():
        raise ScenarioError("no draw has a number to plot; see the result's `error`.")
    return np.asarray(np.nanquantile(finite, shares, axis=-1))


def note_missing(ax: Axes, missing: Any, why: str) -> None:
    """Say on the plot how many draws it leaves out."""
    if missing.size > 1 and (count := int(missing.sum())):
        label = f"{ax.get_xlabel()}\n({count:,} of {missing.size:,} draws {why})"
        ax.set_xlabel(label)
