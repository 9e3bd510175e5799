"""What the plots share: a colour for each species, keys, and text that stays text."""

import contextlib
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, ListedColormap, Normalize, to_hex, to_rgb
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from propagule.arrays import Floats

# Okabe and Ito's colours. More species than these are spread along viridis.
DISTINCT = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#F0E442")
FEW = len(DISTINCT)
GREY = "#777777"
Colours = Mapping[str, str]


def colours_of(names: Iterable[object], about: Mapping[str, Any] | None = None) -> dict[str, str]:
    """Each species' colour, by its place in the scenario that `about` records, if it does."""
    wanted, order = [str(name) for name in names], []
    with contextlib.suppress(KeyError, TypeError, ValueError):
        order = list(tomllib.loads((about or {})["scenario"])["species"])
    order += [name for name in wanted if name not in order]
    colours: Sequence[str] = DISTINCT
    if len(order) > FEW:
        colours = [
            to_hex(colour) for colour in colormaps["viridis"](np.linspace(0, 0.95, len(order)))
        ]
    return {name: colours[order.index(name)] for name in wanted}


def axes_or_new(ax: Axes | None, size: tuple[float, float] = (7, 4)) -> Axes:
    """The axes to draw on."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=size, layout="constrained")[1]


def plain(text: object, most: int = 40) -> str:
    """Text that matplotlib shows as typed, shortened if it would crowd out the plot."""
    whole = str(text)
    shown = whole if len(whole) <= most else f"{whole[: most // 2]}…{whole[1 - most // 2 :]}"
    return shown.replace("$", r"\$")


def species_key(ax: Axes, colours: Colours, title: str = "") -> None:
    """A legend above the axes; for many species, a strip of their colours beside them."""
    names = list(colours)
    if len(names) > FEW:
        strip = ScalarMappable(
            Normalize(-0.5, len(names) - 0.5), ListedColormap([*colours.values()])
        )
        ticks = np.linspace(0, len(names) - 1, 6).round().astype(int)
        colour_bar(ax, strip, title or "species").set_ticks(
            ticks, labels=[plain(names[tick], 10) for tick in ticks]
        )
        return
    handles = [Patch(color=colour) for colour in colours.values()]
    labels = [plain(name, 24) for name in names]
    if title:
        handles, labels = [Patch(visible=False), *handles], [f"{title}:", *labels]
    ax.legend(
        handles,
        labels,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=max(2, 52 // (max(map(len, labels[bool(title) :])) + 5)),
        frameon=False,
        borderaxespad=0,
        borderpad=0.2,
        handlelength=1,
        handletextpad=0.4,
        columnspacing=1,
    )


def colour_bar(ax: Axes, shown: ScalarMappable, label: str) -> Any:
    """A colour bar that belongs to the axes, and so is cleared with them."""
    return ax.figure.colorbar(shown, cax=ax.inset_axes((1.02, 0, 0.025, 1)), label=label)


def shades(values: Floats, colours: Colours, peak: float | None = None) -> Floats:
    """RGB for values[..., species]: the commonest species' colour, paler where it is sparser."""
    hues = np.array([to_rgb(colour) for colour in colours.values()])[values.argmax(axis=-1)]
    depth = (values.max(axis=-1) / (peak or values.max() or 1))[..., None]
    shaded: Floats = 1 - depth.clip(0, 1) * (1 - hues)
    return shaded


def shade_key(ax: Axes, colours: Colours, peak: float) -> None:
    """The key to `shades`."""
    alone = len(colours) == 1
    species_key(ax, colours, "" if alone else "commonest")
    if len(colours) <= FEW:
        ramp = LinearSegmentedColormap.from_list("", ["w", *(colours.values() if alone else "k")])
        colour_bar(ax, ScalarMappable(Normalize(0, peak or 1), ramp), "abundance")


def name_patches(ax: Axes, which: Literal["x", "y"], labels: Sequence[object] | None) -> None:
    """Tick an axis of patch numbers, with the patches' names if they have any."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    if labels is None:
        axis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
        return
    ticks = range(0, len(labels), -(-len(labels) // 20))
    texts = [plain(labels[tick], 16) for tick in ticks]
    upright = which == "x" and sum(len(text) + 2 for text in texts) > 50
    axis.set_ticks(ticks, texts, rotation=90 * upright, size="small")
