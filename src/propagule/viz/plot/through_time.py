"""Abundance through time, in total and patch by patch, and what was observed beside it."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from propagule.community.observed import DRIVERS, FLOWS
from propagule.errors import ScenarioError, suggestion
from propagule.runs.observations import through_time
from propagule.scenarios.dates import Dates
from propagule.viz.plot import keys, labels, style
from propagule.viz.plot.date_axis import name_dates
from propagule.viz.plot.fonts import with_fonts
from propagule.viz.plot.selection import Names, by_patch, of_species, per_time, time_label, variable

# A picture has no use for more rows or columns than this.
_MOST_CELLS = 2000
# A logarithmic axis ends this far below the highest value, unless a species stays lower still.
_LOG_RANGE = 1e-9
# A power of ten above the axis would stand where the legend does.
_IN_FULL = "{x:,.9g}"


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
    colours = style.colours_of(totals["species"].values, result.attrs)
    _lines(ax, result, totals, colours, "total abundance")
    if log:
        _logarithmic(ax, totals)
    else:
        _from_zero(ax)
    keys.species_key(ax, colours)
    return with_fonts(ax)


def resources(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Each resource's total through time, drawn as `abundance` is.

    Args:
        result: From `pg.run`, of a scenario with resources.
        ax: The axes to draw on; by default those of a new figure.
    """
    along = ("replicate", "time", "resource")
    totals = variable(result, "resource_total", "a run with resources", along)
    # The colours go on from the species', so that none means two things.
    species = list(map(str, np.atleast_1d(result.coords.get("species", []))))
    colours, ax = style.colours_among(totals["resource"].values, species), style.axes_or_new(ax)
    _lines(ax, result, totals, colours, "total resource")
    _from_zero(ax)
    keys.species_key(ax, colours)
    return with_fonts(ax)


def stages(result: xr.Dataset, *, species: str | None = None, ax: Axes | None = None) -> Axes:
    """One species' stages, ages or sizes through time, stacked; the mean of replicates.

    If a stage wakes, as seeds do, they are shown as they stood just after that.

    Args:
        result: From `pg.run`, of a scenario with stages.
        species: By default the one with the most stages.
        ax: The axes to draw on; by default those of a new figure.
    """
    name = "stage_awake" if "stage_awake" in getattr(result, "data_vars", ()) else "stage_total"
    along = ("replicate", "time", "patch", "species", "stage")
    counts = of_species(variable(result, name, "a run with stages", along), species)
    counts = counts.sum("patch", min_count=1).mean("replicate")
    held = (counts > 0).any("time")
    chosen = int(held.sum("stage").to_numpy().argmax())
    counts = counts[:, chosen, held[chosen].to_numpy()].dropna("time", how="all")
    ax, who = style.axes_or_new(ax), labels.plain(counts["species"].item(), 30)
    if colours := style.ramp_of(list(map(str, counts["stage"].values))):
        ax.stackplot(counts["time"], counts.fillna(0).T, colors=[*colours.values()], linewidth=0)
        keys.species_key(ax, colours)
    _frame(ax, result, counts, f"{who}\nby stage, stacked")
    ax.yaxis.set_major_formatter(_IN_FULL)
    return with_fonts(ax)


def observed(
    result: xr.Dataset,
    variable: str | None = None,
    *,
    species: Names = None,
    ax: Axes | None = None,
) -> Axes:
    """A flow, trait or the drivers through time, over all patches, drawn as `abundance` is.

    A flow is shown per step or unit of time.

    Args:
        result: From `pg.run`, with `observe`.
        variable: Such as "catch", "drivers", "length_mean" or "length_sd"; by default the first.
        species: A name or several; by default all.
        ax: The axes to draw on; by default those of a new figure.
    """
    series = through_time(result) if isinstance(result, xr.Dataset) else {}
    if not series:
        raise ScenarioError("this plot takes the result of pg.run(observe=[...]).")
    name = variable or next(iter(series))
    name = f"{name}_mean" if f"{name}_mean" in series else name
    if name not in series:
        other = {"resource": "resources", "stage": "stages"}.get(name.partition("_")[0])
        hint = f"pg.plot.{other} draws it." if other else suggestion(name, series)
        raise ScenarioError(f"{name!r} was not observed. {hint}")
    values, ax, label = series[name], style.axes_or_new(ax), labels.plain(name)
    if "species" in values.dims:
        values = of_species(values if species else values.dropna("species", how="all"), species)
    about = result.attrs if "species" in values.dims else None
    colours = style.colours_of(values[values.dims[-1]].values, about)
    if name in FLOWS:
        label += per_time(values)
    if name in (*FLOWS, DRIVERS) and time_label(values) == "step" and Dates.recorded(result.attrs):
        # They belong to the step before their record, and so to its year and not the next.
        values = values.assign_coords(time=np.maximum(values["time"] - 1, values["time"][0].item()))
    _lines(ax, result, values, colours, label)
    # A flow has no value at the first record, where the plots of abundance begin.
    ax.update_datalim([(values["time"].values[0], 0)], updatey=False)
    ax.autoscale_view()
    if name in FLOWS:
        _from_zero(ax)
    if values.sizes[values.dims[-1]]:
        keys.species_key(ax, colours)
    return with_fonts(ax)


def _lines(
    ax: Axes, result: xr.Dataset, values: xr.DataArray, colours: style.Colours, label: str
) -> None:
    """The mean and band of values[replicate, time, name], over the replicates that have any."""
    times, replicates = values["time"].values, values.sizes["replicate"]
    few = len(colours) <= style.FEW
    for index, (name, colour) in enumerate(colours.items()):
        runs = pd.DataFrame(values[..., index].to_numpy())
        look = {"color": colour, "label": labels.plain(name), "marker": "o" * (len(times) == 1)}
        ax.plot(times, runs.mean().to_numpy(), linewidth=1.6 if few else 0.9, **look)  # type: ignore[arg-type]
        if replicates > 1:
            low, high = runs.quantile([0.05, 0.95]).to_numpy()
            ax.fill_between(times, low, high, color=colour, alpha=0.2 if few else 0.06, lw=0)
    spread = f"\n(mean and 90% of {replicates:,} runs)" * (replicates > 1)
    _frame(ax, result, values, f"{label}{spread}")
    ax.yaxis.set_major_formatter(_IN_FULL)


def _frame(ax: Axes, result: xr.Dataset, values: xr.DataArray, label: str) -> None:
    ax.set(xlabel=time_label(values), ylabel=label, xmargin=0)
    if dates := Dates.recorded(result.attrs):
        name_dates(ax, dates)
    elif time_label(values) == "step":
        ax.locator_params("x", integer=True)


def _logarithmic(ax: Axes, totals: xr.DataArray) -> None:
    """A species on its way out would otherwise flatten the rest over hundreds of decades."""
    peaks = totals.max(["replicate", "time"]).to_numpy()
    if not (peaks > 0).any():
        raise ScenarioError("every total is 0, which a logarithmic axis cannot show.", path="log")
    ax.set_yscale("log")
    floor = min(_LOG_RANGE * np.nanmax(peaks), peaks[peaks > 0].min() / 10)
    if ax.get_ylim()[0] < floor:
        ax.set_ylim(floor, 3 * np.nanmax(peaks))


def _from_zero(ax: Axes) -> None:
    ax.update_datalim([(ax.dataLim.x0, 0)])
    ax.autoscale_view()
    ax.set_ylim(bottom=0)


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
    ax.pcolorfast(style.edges_round(values["time"].to_numpy()), style.edges_round(rows), picture)
    numbered = np.array_equal(patches, np.arange(len(patches)))
    labels.name_patches(ax.yaxis, None if numbered else patches.to_numpy().tolist())
    _frame(ax, result, values, "patch")
    keys.shade_key(ax, colours, numbers.max())
    return with_fonts(ax)
