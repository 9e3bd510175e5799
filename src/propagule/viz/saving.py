"""Figures as files and as images, without pyplot or a screen."""

import base64
import io
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from propagule.files import atomic
from propagule.viz.plot.style import FittedFigure

SUFFIXES = (".png", ".pdf", ".svg")


def save_plot(
    plot: Callable[..., Axes],
    result: xr.Dataset,
    path: Path,
    below: Sequence[Callable[..., Axes]] = (),
) -> None:
    """Draw one of `pg.plot`'s plots into a file, and any others below it."""
    kind = Figure if below else FittedFigure
    figure = kind((7, 4 + 3 * len(below)), layout="constrained")
    for place, panel in enumerate([plot, *below], 1):
        panel(result, ax=figure.add_subplot(1 + len(below), 1, place))
    # Drawn in memory, since matplotlib hides a failed write of a PDF behind an error of its own.
    figure.savefig(drawn := io.BytesIO(), format=path.suffix[1:].lower(), dpi=150)
    with atomic(path) as scratch:
        scratch.write_bytes(drawn.getvalue())


def image_of(figure: Figure) -> Image.Image:
    """The figure, drawn."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()  # type: ignore[no-untyped-call]
    return Image.fromarray(np.asarray(canvas.buffer_rgba())[..., :3].copy())  # type: ignore[no-untyped-call]


def data_address(image: Image.Image) -> str:
    """The image as an address that a page can show without a server."""
    png = io.BytesIO()
    image.save(png, "png", compress_level=3)
    return f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
