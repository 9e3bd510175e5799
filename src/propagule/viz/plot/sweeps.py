"""A sweep as lines, or as a map."""

import json
import tomllib
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm
from matplotlib.ticker import FixedLocator, Locator, MaxNLocator

from propagule.community.observed import FLOWS
from propagule.errors import ScenarioError, listing
from propagule.parts.values import one_of
from propagule.runs.observations import intervals
from propagule.viz.plot import keys, labels, style
from propagule.viz.plot.fonts import with_fonts
from propagule.viz.plot.path_words import in_words
from propagule.viz.plot.selection import Names, of_species, per_time

_USUAL = {
    "niche_difference": "niche difference",
    "growth_rate": "invasion growth rate",
    "time_average": "mean total abundance",
}
# More labels than this run together on a panel of a figure.
_MOST_TICKS = 6
# The variables that may hold each one's standard error; the first that is there does.
_ERRORS = {
    "growth_rate": ("growth_rate_error", "standard_error"),
    "niche_difference": ("niche_error",),
    "fitness_difference": ("fitness_error",),
}


def sweep(
    result: xr.Dataset,
    *,
    variable: str | None = None,
    species: Names = None,
    ax: Axes | None = None,
) -> Axes:
    """A sweep over one parameter as a line for each species; over two, as a map.

    Replicates are averaged. A line's band is a 95% interval for a growth rate, or else the middle
    90% of replicates. A map shows the least value among the species, so for growth rates its zero
    contour bounds mutual invasion. Points that failed are gaps, or grey. Values such as 0.1, 1 and
    10 get a logarithmic axis. For one species, a parameter whose values are a few names gets a line
    for each. A flow that was recorded through time is averaged over the time after `burn_in`.

    Args:
        result: From `pg.sweep`. Choose among any further parameters with `.sel` first.
        variable: By default `growth_rate`, `time_average` or the first that your measure gave.
        species: A name or several; by default all.
        ax: The axes to draw on; by default those of a new figure.
    """
    if not (isinstance(result, xr.Dataset) and "error" in result):
        raise ScenarioError("this plot takes the result of pg.sweep.")
    numeric = [str(name) for name, data in result.data_vars.items() if data.dtype.kind in "biuf"]
    if not numeric:
        raise ScenarioError("the sweep holds no numbers to plot; see its `error`.")
    name = variable or next(candidate for candidate in (*_USUAL, *numeric) if candidate in numeric)
    one_of(name, "variable", numeric)
    values, label = result[name].astype(float), _USUAL.get(name, labels.plain(name))
    if name in FLOWS and "time" in values.dims:
        values, label = _after_burn_in(result, values), label + per_time(values)
    if error := next((each for each in _ERRORS.get(name, ()) if each in result), None):
        values = values.assign_coords(margin=1.96 * result[error])
    if "species" in values.coords:
        values = values if "species" in values.dims else values.expand_dims("species")
        values = of_species(values, species)
    along = [str(axis) for axis in values.dims if axis not in ("species", "replicate")]
    along = [axis for axis in along if values.sizes[axis] > 1] or along[:1]
    if not 1 <= len(along) <= 2:
        about = f"{name!r} runs along {listing(along)}; leave one or two, as with .sel."
        raise ScenarioError(about)
    values = values.squeeze(
        [axis for axis in values.dims if axis not in (*along, "species", "replicate")]
    )
    ax = style.axes_or_new(ax)
    if len(along) == 1:
        _lines(ax, result, values, along[0], label, "species")
    elif named := _few_names(values, along):
        along.remove(named)
        values = values.squeeze("species", drop=True) if "species" in values.dims else values
        _lines(ax, result, values, along[0], label, named)
    else:
        _map(ax, result, values, along, label)
    return with_fonts(ax)


def _after_burn_in(result: xr.Dataset, flow: xr.DataArray) -> xr.DataArray:
    """A flow per unit of time, over the records that follow each point's burn-in."""
    usual = tomllib.loads(result.attrs["scenario"]).get("burn_in", 0)
    lengths = intervals(result, flow["time"])
    counted = lengths.notnull() & (flow["time"] > result.coords.get("burn_in", usual))
    return flow.where(counted, 0).sum("time", skipna=False) / lengths.where(counted).sum("time")


def _few_names(values: xr.DataArray, along: list[str]) -> str | None:
    """Of two parameters, the one that is not a number, if its lines could be told apart."""
    named = [axis for axis in along if values[axis].dtype.kind not in "iuf"]
    one_species = values.sizes.get("species", 1) == 1
    return (
        named[0]
        if one_species and len(named) == 1 and values.sizes[named[0]] <= style.FEW
        else None
    )


def _lines(
    ax: Axes, result: xr.Dataset, values: xr.DataArray, along: str, label: str, by: str
) -> None:
    """A line for each value of `by`, if there is such a dimension."""
    varied = [
        str(name)
        for name, column in result.coords.items()
        if column.dims == ("point",) and name != "point"
    ]
    across = varied[0] if len(varied) == 1 else along
    places, values = _axis(ax.xaxis, result, values, across)
    low = high = mean = values
    if "replicate" in values.dims:
        mean = values.mean("replicate", skipna=False)
        low, high = values.quantile([0.05, 0.95], "replicate", skipna=False)
    elif "margin" in values.coords:
        low, high = mean - values["margin"], mean + values["margin"]
    several, about = by in values.dims, result.attrs if by == "species" else None
    colours = style.colours_of(values[by].values if several else [""], about)
    few = len(colours) <= style.FEW
    for place, colour in enumerate(colours.values()):
        line, *band = (curve.isel({by: place}) if several else curve for curve in (mean, low, high))
        ax.plot(places, line, ".-" if len(places) <= 40 else "-", color=colour)
        ax.fill_between(
            places, band[0], band[1], color=colour, alpha=0.2 if few else 0.06, linewidth=0
        )
    if values.name == "growth_rate" or mean.min() < 0 < mean.max():
        ax.axhline(0, color="k", linewidth=0.8)
    ax.set_ylabel(label)
    if several:
        keys.species_key(
            ax, colours, "" if by == "species" else labels.folded(_in_words(result, by), 40)
        )


def _map(ax: Axes, result: xr.Dataset, values: xr.DataArray, along: list[str], label: str) -> None:
    if "replicate" in values.dims:
        values = values.mean("replicate", skipna=False)
    if "species" in values.dims:
        names = values["species"].values
        label += f",\n{labels.plain(names[0], 30) if len(names) == 1 else 'least among species'}"
        values = values.min("species", skipna=False)
    across, values = _axis(ax.xaxis, result, values, along[0])
    up, values = _axis(ax.yaxis, result, values, along[1])
    cells = np.ma.masked_invalid(values.transpose(*along[::-1]).to_numpy())
    crosses = cells.count() > 0 and cells.min() < 0 < cells.max()
    signed = crosses or values.name == "growth_rate"
    look: dict[str, Any] = {"cmap": "PuOr", "norm": CenteredNorm()} if signed else {}
    ax.set_facecolor("0.6")
    edges = _edges(across, ax.get_xscale()), _edges(up, ax.get_yscale())
    keys.colour_bar(ax, ax.pcolormesh(*edges, cells, **look), label)
    if crosses:
        ax.clabel(ax.contour(across, up, cells, [0], colors="k"), fmt="%g")


def _edges(places: Any, scale: str) -> Any:
    return (
        np.exp(style.edges_round(np.log(places))) if scale == "log" else style.edges_round(places)
    )


def _is_geometric(places: Any) -> bool:
    """Whether values span a hundredfold, and would crowd at the low end of a linear axis."""
    if len(places) < 3 or not 0 < 100 * places[0] <= places[-1]:
        return False
    return bool(np.median(places) < places[-1] / 5)


def _locator(places: Any) -> Locator:
    """Ticks at the values if they are short and well apart, or else at a few round numbers."""
    apart = (np.diff(places) >= np.ptp(places) / _MOST_TICKS).all()
    if apart and all(float(f"{place:.3g}") == round(place, 12) for place in places):
        return FixedLocator(places)
    return MaxNLocator(_MOST_TICKS, steps=[1, 2, 5, 10], integer=places.dtype.kind != "f")


def _in_words(result: xr.Dataset, name: str) -> str:
    """What to call a parameter. The arguments of a user's function are the user's own words."""
    if "built_by" in result.attrs:
        return name.removeprefix("given.")
    varied = json.loads(result.attrs.get("varied", "[]"))
    return in_words(varied, tomllib.loads(result.attrs.get("scenario", ""))).get(name, name)


def _axis(
    axis: Any, result: xr.Dataset, values: xr.DataArray, name: str
) -> tuple[Any, xr.DataArray]:
    """Label an axis; return the places along it, and the values in their order."""
    axis.set_label_text(labels.folded(_in_words(result, name), 50 if axis.axis_name == "x" else 36))
    if values[name].dtype.kind in "iuf":
        values = values.sortby(name)
        if _is_geometric(values[name].to_numpy()):
            axis.axes.set(**{f"{axis.axis_name}scale": "log"})
        else:
            axis.set_major_locator(_locator(values[name].to_numpy()))
        return values[name].to_numpy(), values
    labels.name_ticks(axis, labels.distinct(values[name].values, 24), "small")
    return np.arange(values[name].size), values
