"""A field in a GeoTIFF or an ESRI ASCII grid, with a band for each time."""

from pathlib import Path
from typing import Any

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.errors import ScenarioError, listing, suggestion
from propagule.readers.fields.dates_in_names import dates_in_names
from propagule.readers.fields.layers import Layers, Request, read_by_tile
from propagule.readers.fields.map_cells import RegularGrid
from propagule.readers.files import check_patches, check_unused
from propagule.readers.maps.coordinates import coordinate_system
from propagule.readers.maps.raster_files import open_raster


def raster_layers(path: Path, request: Request) -> Layers:
    """The bands in turn, or the one that `variable` names."""
    name = str(path)
    unused = {key: getattr(request, key) for key in ("patch", "column", "where", "header")}
    check_unused(name, "a raster", time=request.time or None, **unused)
    with open_raster(path) as raster:
        grid, titles = _grid(raster, name), [title or "" for title in raster.descriptions]
        if "complex" in raster.dtypes[0]:
            raise ScenarioError(f"{name} must hold real numbers only.")
        bands = _bands(titles, name, request)
        scales, offsets = np.array(raster.scales)[bands], np.array(raster.offsets)[bands]
        chunk, units = (1, *raster.block_shapes[0]), raster.units[bands[0]] or ""
    dates = dates_in_names(titles) if len(bands) > 1 and request.time is None else None

    def read(times: Integers, cells: Integers) -> Floats:
        with open_raster(path) as raster:

            def window(during: slice, down: slice, across: slice) -> Any:
                area = (down.start, down.stop), (across.start, across.stop)
                block = raster.read((bands[during] + 1).tolist(), window=area, masked=True)
                return block.astype(np.float64).filled(np.nan)

            stored = read_by_tile(window, times, *np.divmod(cells, len(grid.x)), chunk)
        return np.asarray(stored * scales[times, None] + offsets[times, None])

    return Layers(name, len(bands), dates, grid, read, units)


def _grid(raster: Any, name: str) -> RegularGrid:
    place = raster.transform
    if place.is_identity or place.b or place.d:
        raise ScenarioError(f"{name} has no place on a map, or is rotated. Save it north-up.")
    check_patches(f"A side of {name}", max(raster.shape))
    x = place.c + place.a * (np.arange(raster.width) + 0.5)
    y = place.f + place.e * (np.arange(raster.height) + 0.5)
    crs = coordinate_system(raster.crs, name)
    return RegularGrid(
        name, x, y, bool(crs and crs.is_geographic), crs, (abs(place.a), abs(place.e))
    )


def _bands(titles: list[str], name: str, request: Request) -> Integers:
    if request.variable is not None:
        if request.variable not in titles:
            hint = suggestion(request.variable, filter(None, titles))
            raise ScenarioError(f"variable: {name} has no band {request.variable!r}. {hint}")
        return np.array([titles.index(request.variable)])
    # Bands called sst_1 and sst_2 are times, but sst and chlorophyll are not.
    kinds = {"".join(filter(str.isalpha, title)) for title in titles}
    if len(kinds) > 1 and request.time is None:
        raise ScenarioError(
            f'{name} has the bands {listing(titles)}. Choose one, as in variable = "{titles[0]}", '
            "or take them in turn with time = false."
        )
    return np.arange(len(titles))
