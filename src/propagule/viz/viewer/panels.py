"""A scene as pictures, drawn by `pg.plot`'s code."""

import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from propagule.arrays import Floats
from propagule.environment.rates import CONSTANT, JUMPING, PER_REPLICATE, SMOOTH
from propagule.runs.results import patch_coordinates
from propagule.viz import plot
from propagule.viz.plot import style
from propagule.viz.plot.matrices import draw_dispersal
from propagule.viz.plot.places import packets_of
from propagule.viz.saving import data_address, image_of
from propagule.viz.viewer.frames import Frame
from propagule.viz.viewer.playback import Run, Scene

# matplotlib is not safe on several threads, and each browser tab has its own.
_drawing = threading.Lock()
_MOST_TIMES = 1000


class Picture(NamedTuple):
    """An image, and the patches' places on it as shares of its width and height."""

    address: str
    places: Floats | None = None


def landscape(scene: Scene, patch: int | None) -> Picture:
    """The patches now, with the chosen one marked."""
    run, frame = scene.run, scene.frame
    at_sea = run.discrete and frame.phase != "spawn"
    packets = packets_of(run.scenario, run.seed, 0, frame.step * at_sea)
    recent = np.concatenate([frame.abundance for frame in scene.frames[-100:]])

    def draw(ax: Axes) -> None:
        run.chart.draw(ax, frame.abundance, _colours(run), packets, recent)
        if patch is not None:
            run.chart.mark(ax, patch)

    picture, ax = _picture(draw)
    places = (ax.transData + ax.figure.transFigure.inverted()).transform(run.chart.places)
    return Picture(picture.address, np.c_[places[:, 0], 1 - places[:, 1]])


def abundance(scene: Scene) -> Picture:
    """The totals so far."""
    return _picture(lambda ax: plot.abundance(_result(scene), ax=ax))[0]


def space_time(scene: Scene, species: str | None) -> Picture:
    """The patches so far."""
    return _picture(lambda ax: plot.space_time(_result(scene), species=species, ax=ax))[0]


def connectivity(scene: Scene, species: str | None) -> Picture:
    """This step's; before the first step, the first's."""
    run, step = scene.run, max(scene.frame.step, 1)
    return _picture(lambda ax: draw_dispersal(ax, run.community, species, run.seed, 0, step))[0]


def varying_rates(run: Run) -> dict[str, dict[str, Floats]]:
    """The live arrays of the rates that vary in time or space, with species' grouped by key."""
    groups: dict[str, dict[str, Floats]] = defaultdict(dict)
    names = sorted((species.name for species in run.scenario.species), key=len, reverse=True)
    for path, current in run.community.environment.by_path.items():
        if path.endswith(".initial") or (
            current.variation == CONSTANT and np.ptp(current.values) == 0
        ):
            continue
        owner = next((name for name in names if path.startswith(f"species.{name}.")), "")
        groups[path.removeprefix(f"species.{owner}.") if owner else path][owner] = current.values
    return dict(groups)


def environment(scene: Scene, rate: str) -> Picture:
    """A rate across the patches now if it differs between them, or else through time."""
    run, rates = scene.run, varying_rates(scene.run)[rate]
    by_patch = any(len(values) > 1 for values in rates.values())
    frames = [scene.frame] if by_patch else [*scene.steps[-201:-1], scene.frame]
    frames = [frame for frame in frames if frame.step or not run.discrete] or frames
    colours = {name: _colours(run).get(name, style.GREY) for name in rates}

    def draw(ax: Axes) -> None:
        felt = [
            {name: values.copy() for name, values in rates.items()}
            for _ in _environment(run, frames)
        ]
        for name, colour in colours.items():
            if by_patch:
                values = np.broadcast_to(felt[0][name], run.scenario.landscape.size)
                ax.plot(values, "." if len(values) > 1000 else ".-", color=colour, lw=0.5, ms=3)
            else:
                times = [max(frame.step, 1) if run.discrete else frame.time for frame in frames]
                ax.plot(
                    times, [rates_then[name] for rates_then in felt], ".-", color=colour, lw=1, ms=3
                )
        ax.set_xlabel("patch" if by_patch else "step" if run.discrete else "time")
        ax.set_ylabel(style.plain(rate, 30))
        if by_patch:
            style.name_patches(ax, "x", run.community.labels)
        if "" not in colours:
            style.species_key(ax, colours)

    return _picture(draw)[0]


def _environment(run: Run, frames: list[Frame]) -> Iterator[None]:
    """Set the live rates to each frame's in turn."""
    environment = run.community.environment
    environment.start(run.seed, 0)
    environment.update(PER_REPLICATE)
    for frame in frames:
        now = max(frame.step - 1, 0) if run.discrete else frame.time
        environment.clock.time[0] = environment.clock.held[0] = now
        environment.update(JUMPING, SMOOTH)
        yield


def _colours(run: Run) -> dict[str, str]:
    return style.colours_of(species.name for species in run.scenario.species)


def _result(scene: Scene) -> xr.Dataset:
    """The steps that are kept, shaped as a result."""
    frames = scene.steps[:: -(1 + len(scene.steps) // _MOST_TIMES)][::-1]
    values = np.stack([frame.abundance for frame in frames])
    times = np.array([frame.time for frame in frames], int if scene.run.discrete else float)
    coordinates = {"time": times, "species": list(_colours(scene.run))}
    coordinates["patch"] = patch_coordinates(scene.run.community)["patch"]
    data = {
        "abundance": (("time", "patch", "species"), values),
        "total": (("time", "species"), values.sum(axis=1)),
    }
    return xr.Dataset(data, coordinates)


def _picture(draw: Callable[[Axes], object]) -> tuple[Picture, Axes]:
    with _drawing:
        # Fixed margins, since a layout engine would double the time that a step takes to appear.
        figure = Figure((6.4, 3.6), dpi=110)
        ax = figure.add_axes((0.13, 0.14, 0.84, 0.78))
        ax.locator_params(nbins=5)
        draw(ax)
        _make_room(ax)
        return Picture(data_address(image_of(figure))), ax


def _make_room(ax: Axes) -> None:
    """Shrink the axes where patches' names, a colour bar or a legend would leave the picture."""
    long = [
        max(
            map(len, axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs()))),
            default=0,
        )
        for axis in (ax.xaxis, ax.yaxis)
    ]
    box, legend = ax.get_position(original=True).frozen(), ax.get_legend()
    if ax.xaxis.majorTicks[0].label1.get_rotation():
        box.y0 = max(box.y0, 0.12 + 0.019 * long[0])
    box.x0 = max(box.x0, 0.06 + 0.01 * long[1])
    box.x1 = 0.85 if ax.child_axes else box.x1
    if legend is not None:
        box.y1 = min(box.y1, 0.98 - legend.get_window_extent().height / ax.figure.bbox.height)
    ax.set_position(box)
