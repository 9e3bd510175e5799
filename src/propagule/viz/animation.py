"""A run as a film: a GIF, or one HTML file with step buttons."""

import html
import json
import math
from collections.abc import Iterator
from pathlib import Path
from string import Template

import xarray as xr
from matplotlib.figure import Figure
from PIL import Image

from propagule.files import PathLike, atomic, destination
from propagule.interrupts import interruptible
from propagule.parts.values import whole_number
from propagule.runs import run
from propagule.runs.engines import EngineName
from propagule.runs.progress import Progress
from propagule.scenarios import Scenario, load
from propagule.scenarios.dates import Dates
from propagule.viz import plot
from propagule.viz.plot.charts import Chart
from propagule.viz.plot.fonts import with_fonts
from propagule.viz.plot.places import packets_of
from propagule.viz.plot.selection import time_label
from propagule.viz.plot.style import colours_of
from propagule.viz.saving import data_address, image_of

_MILLISECONDS_A_FRAME = 150


@interruptible()
def animate(
    scenario: Scenario | PathLike,
    out: PathLike,
    *,
    seed: int | None = None,
    frames: int = 100,
    engine: EngineName = "auto",
    progress: bool = True,
) -> xr.Dataset:
    """Run a scenario once, and film its landscape beside its abundance through time.

    Args:
        scenario: A scenario, a bundled name or a TOML file.
        out: A .gif file, or a .html file that has step buttons and opens without a server.
        seed: With the same one, `pg.run` gives the same numbers. Without it one is drawn.
        frames: The most pictures after the first; a longer run is shown at even intervals.
        engine: "auto", "fast" or "agents".
        progress: Whether work that lasts over two seconds shows how far it is.

    Returns:
        The run's result, at the times that were filmed.
    """
    scenario, path = load(scenario), destination(out, (".html", ".gif"))
    stride = math.ceil(scenario.end / scenario.record_every / whole_number(frames, "frames"))
    filmed = scenario.with_values({"record_every": stride * scenario.record_every})
    result = run(filmed, seed=seed, engine=engine, progress=progress)
    images = list(_images(scenario, result, progress))
    with atomic(path) as scratch:
        if path.suffix.lower() == ".gif":
            timing = {"duration": _MILLISECONDS_A_FRAME, "loop": 0}
            images[0].save(scratch, save_all=True, append_images=images[1:], **timing)  # type: ignore[arg-type]
        else:
            scratch.write_text(_page(scenario, result, images), encoding="utf-8")
    return result


def _images(scenario: Scenario, result: xr.Dataset, progress: bool) -> Iterator[Image.Image]:
    figure = Figure((11, 4.2), dpi=100, layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=[3, 2])
    cursor = plot.abundance(result, ax=right).axvline(0, color="k", linewidth=1)
    states, times = result["abundance"].to_numpy()[0], result["time"].to_numpy().tolist()
    fullest = states.reshape(-1, states.shape[-1])
    fullest = fullest[[fullest.sum(axis=1).argmax(), fullest.max(axis=1).argmax()]]
    chart, colours = (
        Chart(scenario.landscape),
        colours_of(species.name for species in scenario.species),
    )

    def draw(index: int) -> Image.Image:
        left.clear()
        packets = packets_of(scenario, int(result.attrs["seed"]), 0, times[index])
        chart.draw(left, states[index], colours, packets, fullest)
        with_fonts(left)
        cursor.set_xdata([times[index]] * 2)
        figure.suptitle(_moment(result, times[index]))
        return image_of(figure).quantize(method=Image.Quantize.FASTOCTREE)

    # The key fits itself to the first layout, and the second to the key. Then the axes hold still.
    draw(-1)
    draw(-1)
    figure.set_layout_engine("none")
    with Progress("Drawing", shown=progress) as shown:
        for index in range(len(times)):
            yield draw(index)
            shown.update((index + 1) / len(times))


def _moment(result: xr.Dataset, time: float) -> str:
    dates = Dates.recorded(result.attrs)
    return f"{time_label(result)} {time:.10g}" + (f" ({dates.label(time)})" if dates else "")


def _page(scenario: Scenario, result: xr.Dataset, images: list[Image.Image]) -> str:
    totals = result["total"].to_numpy()[0]
    film = {
        "species": [species.name for species in scenario.species],
        "totals": [[f"{total:.6g}" for total in row] for row in totals],
        "times": [_moment(result, time) for time in result["time"].to_numpy()],
        "images": [data_address(image) for image in images],
        "delay": _MILLISECONDS_A_FRAME,
    }
    return Template(Path(__file__).with_name("animation.html").read_text("utf-8")).substitute(
        description=html.escape(scenario.description),
        seed=result.attrs["seed"],
        scenario=html.escape(scenario.to_toml()),
        # Escaped, so that no name can close the script element.
        film=json.dumps(film).replace("<", "\\u003c"),
    )
