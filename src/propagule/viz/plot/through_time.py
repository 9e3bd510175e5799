"""Abundance through time, in total and patch by patch."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from propagule.arrays import Floats
from propagule.viz.plot import style
from propagule.viz.plot.selection import Names, by_patch, of_species, time_label, variable

# A picture has no use for more rows or columns than this.
_MOST_CELLS = 2000


def abundance(
    result: xr.Dataset, *, species: Names = None, log: bool = False, ax: Axes | None = None
) -> Axes:
    """Each species' total through time: the mean of replicates, and a band over the middle 90%.

    Args:
        result: From `pg.run`.
        species: A name or several; by default all.
        log: Whether abundance is on a logarithmic scale.
        ax: The axes to draw on; by default those of a new figure.
    """
    totals = variable(result, "total", "pg.run", ("replicate", "time", "species"))
    totals, ax = of_species(totals, species), style.axes_or_new(ax)
    colours, times = style.colours_of(totals["species"].values, result.attrs), totals["time"].values
    replicates, few = totals.sizes["replicate"], len(colours) <= style.FEW
    for index, (name, colour) in enumerate(colours.items()):
        values = totals[..., index].to_numpy()
        look = {"color": colour, "label": style.plain(name), "marker": "o" * (len(times) == 1)}
        ax.plot(times, values.mean(axis=0), linewidth=1.6 if few else 0.9, **look)  # type: ignore[arg-type]
        if replicates > 1:
            low, high = np.quantile(values, [0.05, 0.95], axis=0)
            ax.fill_between(times, low, high, color=colour, alpha=0.2 if few else 0.06, lw=0)
    spread = f"\n(mean and middle 90% of {replicates:,} replicates)" * (replicates > 1)
    ax.set(xlabel=time_label(totals), ylabel=f"total abundance{spread}", xmargin=0)
    if log:
        ax.set_yscale("log")
    else:
        ax.update_datalim([(times[0], 0)])
        ax.autoscale_view()
        ax.set_ylim(bottom=0)
    style.species_key(ax, colours)
    return ax


def space_time(
    result: xr.Dataset,
    *,
    species: Names = None,
    replicate: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Patches against time, in the colour of the commonest species, deeper where it is denser.

    Of more than 2,000 times or patches, evenly spaced ones are drawn.

    Args:
        result: From `pg.run`, with patches recorded.
        species: A name or several; by default all.
        replicate: By default the first.
        ax: The axes to draw on; by default those of a new figure.
    """
    values, ax = by_patch(result, species, replicate), style.axes_or_new(ax)
    colours, patches = style.colours_of(values["species"].values, result.attrs), values["patch"]
    most = min(_MOST_CELLS, int((2e7 / len(colours)) ** 0.5))
    strides = [-(-size // most) for size in values.shape[:2]]
    values = values[:: strides[0], :: strides[1]]
    numbers, rows = values.to_numpy(), np.arange(0, len(patches), strides[1], dtype=float)
    picture = style.shades(numbers, colours).transpose(1, 0, 2)
    ax.pcolorfast(_edges(values["time"].to_numpy()), _edges(rows), picture)
    numbered = np.array_equal(patches, np.arange(len(patches)))
    style.name_patches(ax, "y", None if numbered else patches.to_numpy().tolist())
    ax.set(xlabel=time_label(values), ylabel="patch")
    style.shade_key(ax, colours, numbers.max())
    return ax


def _edges(centres: Floats) -> Floats:
    if len(centres) == 1:
        return np.array([centres[0] - 0.5, centres[0] + 0.5])
    padded = np.pad(centres, 1, mode="reflect", reflect_type="odd")
    return (padded[:-1] + padded[1:]) / 2
