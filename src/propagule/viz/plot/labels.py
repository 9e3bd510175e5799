"""Users' names as labels: shown as typed, short enough, told apart, and not overlapping."""

import math
import os
import textwrap
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.font_manager import FontProperties
from matplotlib.patheffects import withStroke
from matplotlib.text import Annotation
from matplotlib.textpath import text_to_path
from matplotlib.ticker import Formatter, Locator, MaxNLocator

from propagule.viz.plot.fonts import families_for

POINTS_AN_INCH = 72
# From one line of labels to the next, in font sizes.
_LINE = 1.25
# With more patches than this, a map names none.
_MOST_NAMED = 25


def plain(text: object, most: int = 40) -> str:
    """Text that matplotlib shows as typed, shortened if it would crowd out the plot."""
    return _shortened(str(text), most).replace("$", r"\$")


def folded(text: str, most: int) -> str:
    """As `plain`, but on two lines where one is too short."""
    first, *rest = textwrap.wrap(text, most, break_long_words=False) or [""]
    return "\n".join(plain(line, most) for line in (first, " ".join(rest)) if line)


def distinct(names: Iterable[object], most: int) -> list[str]:
    """Names as `plain` gives them, but keeping the part in which they differ."""
    whole = [str(name) for name in names]
    shown = [_shortened(name, most) for name in whole]
    alike: dict[str, list[int]] = {}
    for index, label in enumerate(shown):
        alike.setdefault(label, []).append(index)
    for group in alike.values():
        if len({whole[index] for index in group}) > 1:
            differences = _differences([whole[index] for index in group], most)
            for index, label in zip(group, differences, strict=True):
                shown[index] = label
    if len(set(shown)) < len(set(whole)):
        shown = [f"{number}: {label}" for number, label in enumerate(shown, 1)]
    return [label.replace("$", r"\$") for label in shown]


def _differences(names: list[str], most: int) -> list[str]:
    """The start that all share, and then each from the word at which they part."""
    shared = os.path.commonprefix(names)  # noqa: RUF071
    word = max(map(shared.rfind, " _-.")) + 1
    start, kept = max(word, len(shared) - most // 4), most // 3
    if start <= kept:
        return [_start_of(name, most) for name in names]
    return [f"{shared[:kept]}…{_start_of(name[start:], most - kept - 1)}" for name in names]


def _start_of(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"


def _shortened(text: str, most: int) -> str:
    """On one line, and no wider than about `most` Latin letters."""
    text = " ".join(text.replace("\t", " ").splitlines())
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    most = max(4, round(most * len(text) / (len(text) + wide))) if wide else most
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"


def points_of(size: str | float) -> float:
    """A font size such as "small", in points."""
    return FontProperties(size=size).get_size_in_points()


def widest(labels: Sequence[str], size: str | float) -> float:
    """The width of the widest label, in points."""
    font = FontProperties(family=families_for("".join(labels)), size=size)
    measure = text_to_path.get_text_width_height_descent
    return max((measure(label, font, ismath=False)[0] for label in labels if label), default=0)


def room_in(ax: Axes) -> tuple[float, float]:
    """The width and height of the axes as they stand, in points."""
    scale = POINTS_AN_INCH / ax.figure.dpi
    return ax.bbox.width * scale, ax.bbox.height * scale


def name_ticks(axis: Axis, labels: Sequence[str], size: str | float = "medium") -> None:
    """Put labels at 0, 1, 2... Those that do not fit are turned, and then some are left out."""
    length = _LINE * points_of(size)
    if axis is axis.axes.xaxis:
        level = widest(labels[:_MOST_NAMED], size) + points_of(size)
        if level * len(labels) <= room_in(axis.axes)[0] or level < 3 * length:
            length = level
        else:
            axis.set_tick_params(labelrotation=90)
    axis.set_major_locator(_AsManyAsFit(len(labels), length))
    axis.set_major_formatter(_ByPlace(labels))
    axis.set_tick_params(labelsize=size, labelfontfamily=families_for("".join(labels)))


def name_patches(axis: Axis, names: Sequence[object] | None) -> None:
    """Tick an axis of patch numbers, with the patches' names if they have any."""
    if names is None:
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
    else:
        name_ticks(axis, distinct(names, 18), "small")


class _ByPlace(Formatter):
    def __init__(self, labels: Sequence[str]) -> None:
        self.labels = labels

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.labels[round(x)] if 0 <= round(x) < len(self.labels) else ""


class _AsManyAsFit(Locator):
    """Evenly spaced whole numbers, chosen as the plot is drawn, when its size is known."""

    def __init__(self, count: int, points_each: float) -> None:
        self.count, self.points_each = count, points_each

    def __call__(self) -> Sequence[float]:
        axis: Any = self.axis
        width, height = room_in(axis.axes)
        length = width if axis is axis.axes.xaxis else height
        span = abs(np.diff(axis.get_view_interval())[0])
        return range(0, self.count, max(1, math.ceil(span * self.points_each / max(length, 1))))


def name_places(ax: Axes, names: Sequence[object], places: Any, rises: Iterable[float]) -> None:
    """Name a map's patches, if few, each so many points above its place or, if negative, below."""
    if len(names) > _MOST_NAMED:
        return
    earlier: list[PlaceName] = []
    for label, place, rise in zip(distinct(names, 20), places, rises, strict=True):
        name = PlaceName(label, place, rise, list(earlier))
        ax.add_artist(name).set_clip_on(False)
        earlier.append(name)


class PlaceName(Annotation):
    """A name on a map, which is left out where it would cover an earlier one."""

    def __init__(self, label: str, place: Any, rise: float, earlier: list["PlaceName"]) -> None:
        look: dict[str, Any] = {"ha": "center", "va": "bottom" if rise > 0 else "top"}
        super().__init__(label, place, (0, rise), "data", "offset points", size="x-small", **look)
        self.set_path_effects([withStroke(linewidth=2, foreground="w")])
        self.earlier, self.shown = earlier, True

    def draw(self, renderer: RendererBase) -> None:
        box = self.get_window_extent(renderer)
        taken = [name.get_window_extent(renderer) for name in self.earlier if name.shown]
        self.shown = not box.count_overlaps(taken)
        if self.shown:
            super().draw(renderer)
