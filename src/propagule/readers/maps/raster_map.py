"""A band of a raster, and where its cells lie on the Earth."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from propagule import limits
from propagule.arrays import Floats, Integers
from propagule.errors import ScenarioError
from propagule.readers.files import File
from propagule.readers.maps.coordinates import coordinate_system
from propagule.readers.maps.outlines import placed_on_earth
from propagule.readers.maps.raster_files import open_raster

# WGS 84.
_EQUATORIAL_RADIUS_KM, _ECCENTRICITY_SQUARED = 6378.137, 0.00669437999014
# A projection this true, as UTM is, is taken at its word, so that 100 m cells are 0.1 km apart.
_TRUE_ENOUGH = 0.01
# Programs fill empty cells with the largest float, and do not always say so.
_FILLER = 1e30
_HEADING = re.compile(rb"\s*(n(cols|rows)|[xy]ll|cellsize|d[xy]|nodata)", re.IGNORECASE)


class Spacings(NamedTuple):
    """One width and height in km for many cells, and the largest relative error in a distance."""

    cell: Floats
    error: float


@dataclass(frozen=True, eq=False)
class Placement:
    """A grid's place on a map. Columns count from the west and rows from the south.

    Attributes:
        shape: Its rows and columns.
        corner: The (x, y) of its south-west corner, in the map's units.
        cell: A cell's width and height, likewise.
        system: The pyproj coordinate system, if the map is tied to the Earth.
    """

    name: str
    shape: tuple[int, int]
    corner: tuple[float, float]
    cell: tuple[float, float]
    system: Any

    def same_as(self, other: "Placement") -> bool:
        """Whether the two have the same cells, to a hundredth of a cell."""
        corners = [grid.on_map([0, self.shape[0]], [0, self.shape[1]]) for grid in (self, other)]
        close = (abs(corners[0] - corners[1]) <= 0.01 * np.array(self.cell)).all()
        return self.shape == other.shape and bool(close)

    def on_map(self, rows: Any, columns: Any) -> Floats:
        """The (x, y) of cells' centres; a fraction leads towards the next cell."""
        places: Floats = self.corner + (np.column_stack([columns, rows]) + 0.5) * self.cell
        return places

    def lon_lat(self, rows: Any, columns: Any) -> Floats:
        """The same as longitude and latitude."""
        return placed_on_earth(self.on_map(rows, columns), self.system, self.name)

    def sides(self, rows: Any, columns: Any) -> tuple[Floats, Floats]:
        """The way across and the way up each cell, as vectors in space, in km."""
        # Over a little less than the cell, whose edge may round to beyond a pole.
        half = 0.49

        def in_space(up: float, across: float) -> Floats:
            lon, lat = np.radians(self.lon_lat(rows + up, columns + across)).T
            radius = _EQUATORIAL_RADIUS_KM / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
            ring, height = radius * np.cos(lat), radius * (1 - _ECCENTRICITY_SQUARED) * np.sin(lat)
            return np.column_stack([ring * np.cos(lon), ring * np.sin(lon), height])

        across, up = in_space(0, half) - in_space(0, -half), in_space(half, 0) - in_space(-half, 0)
        return across / (2 * half), up / (2 * half)

    def areas(self, rows: Integers, columns: Integers) -> Floats:
        """Cells' true areas in km², or without a system in the map's units squared."""
        if self.system is None:
            return np.full(len(rows), self.cell[0] * self.cell[1])
        areas: Floats = np.linalg.norm(np.cross(*self.sides(rows, columns)), axis=1)
        return areas

    def spacings(self, rows: Integers, columns: Integers) -> Spacings:
        """Those that best serve all these cells."""
        if self.system is None:
            return Spacings(np.array(self.cell), 0.0)
        sample = np.linspace(0, len(rows) - 1, min(len(rows), 2000)).astype(int)
        sides = np.stack(self.sides(rows[sample], columns[sample]), axis=-1)
        lengths = np.linalg.norm(sides, axis=1)
        spacings = (lengths.min(axis=0) + lengths.max(axis=0)) / 2
        if self.system.is_projected:
            stated = np.array(self.cell) * self.system.axis_info[0].unit_conversion_factor / 1000
            spacings = stated if abs(spacings / stated - 1).max() <= _TRUE_ENOUGH else spacings
        # How much a step in any direction is stretched, since cells may also be skewed.
        stretches = np.linalg.svd(sides / spacings, compute_uv=False)
        return Spacings(spacings, float(abs(stretches - 1).max()))


@dataclass(frozen=True, eq=False)
class Band:
    """A raster's values as they are stored, indexed [row from the south, column from the west]."""

    stored: NDArray[Any]
    known: NDArray[np.bool_]
    scale: float
    offset: float
    placement: Placement

    @cached_property
    def values(self) -> Floats:
        """The values of the known cells, row by row."""
        return self.unpacked(self.stored[self.known])

    def unpacked(self, stored: NDArray[Any]) -> Floats:
        """Stored values as the numbers that they stand for."""
        return stored.astype(np.float64) * self.scale + self.offset


def read_band(file: File, band: int | None = None, crs: str | None = None) -> Band:
    """One band of a GeoTIFF or an ESRI ASCII grid. `crs` overrules the file's own system."""
    with open_raster(file) as raster:
        if (cells := raster.width * raster.height) > limits.MOST_CELLS:
            raise ScenarioError(
                f"{file} has {cells:,} cells, and the limit is {limits.MOST_CELLS:,}. Crop it."
            )
        if band is None and raster.count == 1:
            band = 1
        if band is None or not 1 <= band <= raster.count:
            raise ScenarioError(
                f"{file} has the bands 1 to {raster.count}. Choose, as in band = 1."
            )
        if "complex" in raster.dtypes[band - 1]:
            raise ScenarioError(f"{file} holds complex numbers.")
        grid = raster.transform
        if grid.b or grid.d or not (np.isfinite(grid[:6]).all() and grid.a and grid.e):
            raise ScenarioError(f"{file} is rotated, or its cells have no size. Reproject it.")
        if raster.driver == "AAIGrid":
            _check_ascii_grid(file, cells)
        masked = raster.read(band, masked=True)
        scale, offset = raster.scales[band - 1], raster.offsets[band - 1]
        system = coordinate_system(crs or raster.crs, file)
    # A picture with no place on a map still has its first row at the top.
    upward = grid.e > 0 and not grid.is_identity
    masked = masked[:: 1 if upward else -1, :: 1 if grid.a > 0 else -1]
    known = ~np.ma.getmaskarray(masked)
    if masked.dtype.kind == "f":
        known &= abs(masked.data) < np.float32(_FILLER)
    rows, columns = masked.shape
    corner = grid.c + min(0, grid.a * columns), grid.f + min(0, grid.e * rows)
    placement = Placement(str(file), (rows, columns), corner, (abs(grid.a), abs(grid.e)), system)
    return Band(masked.data, known, scale, offset, placement)


def _check_ascii_grid(file: File, cells: int) -> None:
    """GDAL reads a word such as NA as 0, and ignores values beyond those that it expects."""
    count = 0
    with Path(file).open("rb") as stream:
        for number, line in enumerate(stream, 1):
            if not count and _HEADING.match(line):
                continue
            words = line.replace(b",", b".").split()
            count += len(words)
            try:
                np.array(words, dtype=np.float64)
            except ValueError as error:
                raise ScenarioError(
                    f"{file}, line {number}: {error}. Mark missing cells with the NODATA_value."
                ) from None
    if count != cells:
        raise ScenarioError(f"{file} has {count:,} values, but its header promises {cells:,}.")
