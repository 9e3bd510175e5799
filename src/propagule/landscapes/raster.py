"""The cells of a habitat map."""

from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PlainValidator
from scipy import sparse

from propagule.arrays import Floats
from propagule.errors import ScenarioError, warn, within
from propagule.landscapes.geometry import Geometry, Globe
from propagule.landscapes.habitat import Habitat, habitat_rule
from propagule.landscapes.landscape import ArrayLandscape
from propagule.landscapes.lattice import HabitatGrid
from propagule.landscapes.sites import capacities_by_area, capacity_or_name
from propagule.parts.values import Count, File, Positive, Range
from propagule.readers.maps.coordinates import could_be_degrees
from propagule.readers.maps.raster_files import raster_files
from propagule.readers.maps.raster_map import Placement, Spacings, read_band
from propagule.readers.text import checksum

# An error in distances that is worth a warning.
_NOTICEABLE = 0.05


class Raster(ArrayLandscape, kind="raster"):
    """A patch for each cell of habitat in a GeoTIFF or an ESRI ASCII grid.

    Patches are numbered as on a grid, from the south-west. Larvae that come down anywhere else
    are lost. The attributes are `value`, `area_km2`, `lon`, `lat` and the layers.

    Attributes:
        file: The file to read.
        band: The band to read, from 1, if there are several.
        habitat: Which values are habitat: a list of classes, a range such as { min = 5,
            max = 30 }, or "all". By default those above 0. A cell without data never is.
        capacity: Each cell's room for adults: one number, a list, "value" or a layer's name.
        capacity_per_km2: Instead, room in proportion to true area, to the nearest adult.
        layers: Further rasters on the same cells, as attributes by these names.
        crs: The coordinate system, such as "EPSG:32755", if the file names none or a wrong one.
            Without one, or with "none", distances are in the file's own units.
        distances: "grid", the default, gives all cells one size. "globe" measures great circles,
            which suits a very large map, but needs a matrix for dispersal.
    """

    file: File
    band: Count | None = None
    habitat: Annotated[Any, PlainValidator(habitat_rule)] = None
    capacity: Annotated[Any, PlainValidator(capacity_or_name)] = None
    capacity_per_km2: Positive | None = None
    layers: dict[str, File] = Field(default_factory=dict)
    crs: str | None = None
    distances: Literal["grid", "globe"] | None = None

    def model_post_init(self, context: Any) -> None:
        # Read now: bad files are refused at once, and the data travels with the scenario.
        _ = self._map, self._sums
        self._check_distances()
        super().model_post_init(context)
        _ = self.capacities

    @property
    def size(self) -> int:
        return len(self._map.rows)

    @cached_property
    def positions(self) -> Floats:
        """In km from the south-west cell; or longitude and latitude, if distances are "globe"."""
        if self._lon_lat_ is not None and self.distances == "globe":
            return self._lon_lat_
        return np.column_stack([self._map.columns, self._map.rows]) * self._spacings.cell

    @cached_property
    def capacities(self) -> Floats | None:
        if self.capacity_per_km2 is not None:
            return capacities_by_area(self, self.capacity_per_km2)
        if not isinstance(self.capacity, str):
            return super().capacities
        with within("capacity"):
            return Range(0).numbers(self._column(self.capacity))

    @cached_property
    def adjacency(self) -> sparse.csr_array:
        return self._grid.adjacency_of_habitat()

    def attribute(self, name: str) -> np.ndarray[Any, Any]:
        """One value for each patch: an attribute, `capacity`, or the position's `x` or `y`."""
        if name == "capacity" and (self.capacity is not None or self.capacity_per_km2):
            return np.array(self.capacities)
        return self._column(name)

    def as_map(self, values: Any) -> Floats:
        """Values[..., patch] as [..., row, column], with north at the top and NaN off habitat.

        Args:
            values: An array whose last axis is the patches.
        """
        values = np.asarray(values, dtype=np.float64)
        if values.shape[-1:] != (self.size,):
            raise ScenarioError(
                f"The last axis must be the {self.size} patches, not {values.shape}."
            )
        cells = np.full((*values.shape[:-1], *self._placement_.shape), np.nan)
        cells[..., self._map.rows, self._map.columns] = values
        return cells[..., ::-1, :]

    def _column(self, name: str) -> np.ndarray[Any, Any]:
        if name in self._columns:
            return self._columns[name]
        if name == "area_km2":
            return self._placement_.areas(self._map.rows, self._map.columns)
        if name in ("lon", "lat") and self._lon_lat_ is not None:
            return self._lon_lat_[:, int(name == "lat")].copy()
        return super().attribute(name)

    @property
    def _columns(self) -> dict[str, np.ndarray[Any, Any]]:
        return self._map.values | self.attributes

    @cached_property
    def _map(self) -> Habitat:
        band = read_band(self.file, self.band, self.crs)
        with within("habitat"):
            habitat = Habitat(band, self.habitat)
        for name, file in self.layers.items():
            with within("layers", name):
                habitat.add(name, read_band(file))
        return habitat

    @cached_property
    def _spacings(self) -> Spacings:
        return self._placement_.spacings(self._map.rows, self._map.columns)

    @cached_property
    def _grid(self) -> HabitatGrid:
        return HabitatGrid.around(self._map.rows, self._map.columns, *self._spacings.cell)

    def _check_distances(self) -> None:
        placement = self._placement_
        if placement.system is None:
            if self.distances == "globe":
                about = (
                    f'{self.file} names no coordinate system. Give one, as in crs = "EPSG:4326".'
                )
                raise ScenarioError(about, path="distances")
            ends = placement.on_map([0, placement.shape[0] - 1], [0, placement.shape[1] - 1])
            at_origin = placement.corner == (0, 0)
            if self.crs is None and could_be_degrees(ends) and not at_origin:
                warn(
                    f"{self.file} names no coordinate system, so distances are in its own units. "
                    'Write crs = "EPSG:4326" if those are degrees, or crs = "none" if not.'
                )
        elif self.distances is None and (error := self._spacings.error) > _NOTICEABLE:
            warn(
                f"The cells of {self.file} differ in size or shape, so distances on its grid are "
                f'off by up to {error:.0%}. Accept that with distances = "grid", measure great '
                'circles with distances = "globe", or reproject it.'
            )

    @cached_property
    def _sums(self) -> dict[str, str]:
        files = [part for file in (self.file, *self.layers.values()) for part in raster_files(file)]
        return {file.as_posix(): checksum(file) for file in files}

    def _checksums_(self) -> dict[str, str]:
        return self._sums

    @property
    def _placement_(self) -> Placement:
        return self._map.placement

    @property
    def _lattice_(self) -> HabitatGrid | None:
        return None if self.distances == "globe" else self._grid

    @cached_property
    def _lon_lat_(self) -> Floats | None:
        if self._placement_.system is None:
            return None
        return self._placement_.lon_lat(self._map.rows, self._map.columns)

    def _edge_matrix_(self, attribute: str) -> sparse.csr_array:
        edges = self.adjacency.copy()
        if attribute == "length":
            edges.data = self._geometry_.distance(edges.tocoo().row, edges.indices)
        return edges

    @property
    def _exits_(self) -> Floats:
        return np.full(self.size, 4.0)

    @cached_property
    def _geometry_(self) -> Geometry:
        return Globe(self.positions) if self.distances == "globe" else Geometry(self.positions)
