"""Which of an array's dimensions is time, and which hold its patches or its map."""

import re
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.errors import ScenarioError, listing, suggestion
from propagule.readers.fields.layers import Cells, Request, check_times, read_by_tile
from propagule.readers.fields.map_cells import Mesh, RegularGrid
from propagule.readers.fields.patches import ListedPatches
from propagule.readers.fields.unpacking import unpacked
from propagule.readers.files import check_shape
from propagule.readers.labels import as_labels, folded, label, locate
from propagule.readers.series.calendars import decoded_times
from propagule.readers.series.dates import parse_times
from propagule.readers.series.row_times import TIME

_LON = re.compile(r"(nav_|x)?lon(g|gitude)?(_\w+)?|tlong")
_LAT = re.compile(r"(nav_|x|t)?lat(itude)?(_\w+)?")
_PATCH = re.compile(r"(site|patch|reef|station|id|location)(e?s)?(_?(id|name))?")
# A mesh's cell is held as two angles, three coordinates and a node of a tree.
_BYTES_PER_MESH_CELL = 80


class MapOfManyLevels(ScenarioError):
    """A map with a further dimension, such as depth, of which no one value was chosen."""


class Dimensions:
    """An xarray DataArray, less its lone dimensions and those that `where` settles.

    Attributes:
        chosen: The index taken along each of those.
        time: The dimension of time, if there is one.
        space: That of the patches, or those of a map's rows and columns.
    """

    def __init__(self, array: Any, around: Any, name: str, request: Request) -> None:
        """``around`` is the Dataset that the array belongs to, or an empty one."""
        if len(set(array.dims)) < array.ndim or 0 in array.shape:
            raise ScenarioError(f"{name} is empty, or has the same dimension twice.")
        self._name, self._request, self._around = name, request, around
        self._whole, self._axes_found = array, set[str]()
        self.chosen = dict(self._index(array, *pair) for pair in (request.where or {}).items())
        self._array = array = array.isel(self.chosen)
        self._clock = self._time_coordinate()
        self.time: str | None = self._time_dimension()
        self.space, self.cells = self._map() or self._patches()
        for dimension in self._free():
            if dimension not in self.space and array.sizes[dimension] > 1:
                raise self._one_too_many(dimension)
        self.chosen |= {other: 0 for other in self._free() if other not in self.space}
        self._chunks = array.encoding.get("preferred_chunks") or {}
        check_shape(f"A chunk of {name}", self._chunks.values())

    @property
    def count(self) -> int:
        """The number of times."""
        return int(self._array.sizes.get(self.time, 1))

    @property
    def clock(self) -> str | None:
        """The variable that gives the times, if any does."""
        return None if self._clock is None or self._request.time is False else str(self._clock.name)

    @cached_property
    def consulted(self) -> list[str]:
        """The other variables, but for the times, on which the cells and the choices may rest."""
        small = {key for key, each in self._around.variables.items() if each.ndim <= 1}
        return [
            str(key)
            for key, each in self._around.variables.items()
            if key in {*small, *self._whole.coords, *self._axes_found} - {self.clock}
            and self.time not in each.dims
        ]

    @property
    def _counts_since(self) -> bool:
        """Whether the times are CF's, such as days since 1970."""
        return self._clock.dtype.kind in "iuf" and " since " in str(self._clock.attrs.get("units"))

    @property
    def has_plain_times(self) -> bool:
        """Whether the times are none, or else the whole of a variable of CF's times."""
        if self.clock is None:
            return True
        return self._counts_since and bool(self._around[self.clock].size == self.count)

    def values_at(self, stored: Any, times: Integers, cells: Integers) -> Floats:
        """Values as [time, cell], from this array's numbers or those of one just like it."""
        # Any array is read as [time, row, column]; None stands for an axis that it lacks.
        axes, dimensions = (self.time, *(None, *self.space)[-2:]), self._whole.dims

        def window(*slices: slice) -> Any:
            along = {axis: part for axis, part in zip(axes, slices, strict=True) if axis}
            block = np.asarray(stored[tuple((self.chosen | along)[each] for each in dimensions)])
            kept = [each for each in dimensions if each in along]
            block = block.transpose([kept.index(axis) for axis in along])
            return block[*(slice(None) if axis else None for axis in axes)]

        rows, columns = np.divmod(cells, self._whole.sizes[self.space[-1]])
        chunk = [int(self._chunks.get(axis, 1)) for axis in axes]
        return unpacked(read_by_tile(window, times, rows, columns, chunk), self._whole)

    def dates(self) -> Any:
        """The times as numbers or dates, if the array has any."""
        clock = self._clock
        if self.clock is None:
            return None
        check_times(self._name, clock.size)
        values = np.ravel(clock.to_numpy())
        if self._counts_since:
            bounds = self._around.variables.get(str(clock.attrs.get("bounds")))
            return dates_since(values, clock.attrs, bounds, self._name)
        if values.dtype.kind == "M":
            if np.isnat(values).any():
                raise ScenarioError(f"{self._name}: some of its times are missing.")
            return (values + np.timedelta64(30, "s")).astype("M8[m]")
        if hasattr(values[0], "calendar"):
            return values
        place = f"{self._name}, {clock.name}"
        return parse_times(as_labels(values), lambda _: place, self._request.day_first)

    def _free(self) -> list[str]:
        return [dimension for dimension in self._array.dims if dimension != self.time]

    def _dimension(self, array: Any, wanted: object, option: str) -> str:
        if isinstance(wanted, int) and 1 <= wanted <= array.ndim:
            return str(array.dims[wanted - 1])
        for dimension in array.dims:
            if folded(dimension) == folded(wanted):
                return str(dimension)
        for key, coordinate in array.coords.items():
            if folded(key) == folded(wanted) and coordinate.ndim == 1:
                return str(coordinate.dims[0])
        hint = suggestion(wanted, array.dims)
        raise ScenarioError(f"{option}: {self._name} has no dimension {wanted!r}. {hint}")

    def _index(self, array: Any, key: str, value: Any) -> tuple[str, int]:
        dimension = self._dimension(array, key, "where")
        present = _ticks(array, key if key in array.coords else dimension)
        (index,) = locate([label(value)], present)
        if index < 0:
            raise ScenarioError(
                f"where: {self._name} has no {key} = {value!r}. Choose from {listing(present, 30)}."
            )
        return dimension, index

    def _time_coordinate(self) -> Any:
        array, named = self._array, self._request.time
        found = [coordinate for coordinate in array.coords.values() if coordinate.ndim <= 1]
        # A file of one day may give its time a dimension that the variable lacks.
        found += [self._around[key] for key in self._around.variables if self._is_loose(key)]
        if named:
            dimension = self._dimension(array, named, "time")
            found = [coordinate for coordinate in found if coordinate.dims == (dimension,)]
            return min(found, key=lambda each: each.name not in (named, dimension), default=None)
        clocks = [each for each in found if _holds_dates(each) or folded(each.name) in TIME]
        return min(
            clocks,
            key=lambda each: (each.size == 1, each.name not in array.dims, each.name != "time"),
            default=None,
        )

    def _is_loose(self, key: str) -> bool:
        variable = self._around.variables[key]
        fits = variable.size == 1 or (variable.ndim == 1 and variable.dims[0] in self._array.dims)
        return fits and key not in self._array.coords and "time" in str(key).lower()

    def _time_dimension(self) -> str | None:
        dimensions = self._array.dims
        if self._request.time:
            return self._dimension(self._array, self._request.time, "time")
        if self._clock is not None and set(self._clock.dims) & set(dimensions):
            return str(self._clock.dims[0])
        named = [each for each in dimensions if folded(each).removesuffix("s") in (*TIME, "band")]
        if named:
            self._clock = None
        return named[0] if named else None

    def _coordinate(self, matches: Callable[[str, Any], bool]) -> Any:
        """The first that matches and lies along the free dimensions."""
        array, free = self._array, set(self._free())
        for key, values in (*array.coords.items(), *self._around.data_vars.items()):
            is_usable = values.ndim and set(values.dims) <= free and values.dtype.kind in "iuf"
            if is_usable and key != array.name and matches(str(key).lower(), values.attrs):
                check_shape(f"{self._name}, {key}", values.shape, _BYTES_PER_MESH_CELL)
                self._axes_found.add(key)
                return values
        return None

    def _map(self) -> tuple[tuple[str, ...], Cells] | None:
        if self._request.patch is not None:
            return None
        lon = self._coordinate(_is_axis(_LON, "longitude", "e"))
        lat = self._coordinate(_is_axis(_LAT, "latitude", "n"))
        if lon is None or lat is None:
            return self._plane()
        if lon.ndim == lat.ndim == 1 and lon.dims != lat.dims:
            return (*lat.dims, *lon.dims), RegularGrid(self._name, _floats(lon), _floats(lat), True)
        if lon.dims != lat.dims or lon.ndim > 2:
            raise ScenarioError(f"{self._name}: {lon.name} and {lat.name} do not make a map.")
        if lon.ndim == 1 and self._request.nearest is None and self._are_the_sites(lon.dims[0]):
            return self._listed(lon.dims[0])
        return lon.dims, Mesh(self._name, _floats(lon), _floats(lat))

    def _are_the_sites(self, dimension: str) -> bool:
        """Whether points are to be joined as a list of patches, rather than by where they lie."""
        places = self._request.places
        has_ids = dimension in self._array.coords and _PATCH.fullmatch(folded(dimension))
        return bool(has_ids or self._names(dimension) or (places and places.lon_lat is None))

    def _plane(self) -> tuple[tuple[str, ...], Cells] | None:
        x = self._coordinate(_is_plane_axis("x", "easting"))
        y = self._coordinate(_is_plane_axis("y", "northing"))
        if x is None or y is None or x.ndim + y.ndim > 2 or x.dims == y.dims:
            return None
        crs = self._coordinate_system()
        scale = 1000 if crs is not None and x.attrs.get("units") == "km" else 1
        degrees = crs is not None and crs.is_geographic
        grid = RegularGrid(self._name, _floats(x) * scale, _floats(y) * scale, degrees, crs)
        return (*y.dims, *x.dims), grid

    def _coordinate_system(self) -> Any:
        for variable in (*self._array.coords.values(), *self._around.data_vars.values()):
            if text := variable.attrs.get("crs_wkt") or variable.attrs.get("spatial_ref"):
                from propagule.readers.maps.coordinates import coordinate_system

                return coordinate_system(str(text), self._name)
        return None

    def _patches(self) -> tuple[tuple[str, ...], Cells]:
        array, places, free = self._array, self._request.places, self._free()
        if self._request.patch is not None:
            found = [self._dimension(array, self._request.patch, "patch")]
        else:
            found = [each for each in free if _PATCH.fullmatch(folded(each))]
            found = found or [each for each in free if self._names(each)]
            if len(found) != 1:
                size = places.count if places else None
                found = [each for each in free if array.sizes[each] == size or len(free) == 1]
        if len(found) != 1 or found[0] == self.time:
            raise self._which_are_patches(found)
        others = [each for each in free if each != found[0] and array.sizes[each] > 1]
        if self.time is None and len(others) == 1:
            (self.time,) = others
            self._clock = array.coords.get(self.time) if self.time in array.coords else None
        return self._listed(found[0])

    def _names(self, dimension: str) -> tuple[str, ...] | None:
        """The text along a dimension, if there is any."""
        for values in (*self._array.coords.values(), *self._around.data_vars.values()):
            if values.dims == (dimension,) and values.dtype.kind in "OSUT":
                return as_labels(values.to_numpy())
        return None

    def _listed(self, dimension: str) -> tuple[tuple[str, ...], Cells]:
        own = _ticks(self._array, dimension) if dimension in self._array.coords else None
        choices = [labels for labels in (own, self._names(dimension)) if labels]
        wanted = self._request.places.labels if self._request.places else None
        fitting = [labels for labels in choices if wanted and -1 not in locate(wanted, labels)]
        labels = next(iter(fitting or choices), None)
        return (dimension,), ListedPatches(self._array.sizes[dimension], labels)

    def _which_are_patches(self, found: list[str]) -> ScenarioError:
        sizes = self._array.sizes
        shape = " × ".join(f"{size} {dimension}" for dimension, size in sizes.items()) or "1"
        places = self._request.places
        if not self._free():
            remedy = 'For one value at each time, write kind = "series".'
        elif places and not found:
            remedy = f"None is as long as the landscape's {places.count} patches, and it is no map."
        else:
            choices = (f'patch = "{dimension}"' for dimension in found or self._free())
            remedy = f"Say which are the patches: {' or '.join(choices)}."
        return ScenarioError(f"{self._name} has {shape}. {remedy}")

    def _one_too_many(self, dimension: str) -> ScenarioError:
        ticks = _ticks(self._array, dimension)
        as_time = "" if self.time else f', or take them in turn with time = "{dimension}"'
        error = ScenarioError if isinstance(self.cells, ListedPatches) else MapOfManyLevels
        return error(
            f"{self._name} has {len(ticks)} values of {dimension!r}: {listing(ticks, 6)}. Choose "
            f'one, as in where = {{ "{dimension}" = "{ticks[0]}" }}{as_time}.'
        )


def dates_since(numbers: Any, about: Mapping[str, Any], bounds: Any, name: str) -> Any:
    """CF's times as dates, given their attributes and the variable of their bounds, or None."""
    times, units = numbers.astype(float), str(about.get("units"))
    # Some models stamp January's mean with 1 February, and say so in the time's bounds.
    if bounds is not None and bounds.shape in ((len(times), 2), (2,)):
        begin, end = np.asarray(bounds, float).reshape(-1, 2).T
        if (times == end).all() and (begin < end).all():
            times = (begin + end) / 2
    try:
        return decoded_times(times, units, str(about.get("calendar", "standard")))
    except (ValueError, OverflowError) as error:
        raise ScenarioError(
            f"{name}: its times, in {units!r}, are not dates ({str(error)[:100]}). "
            "To take them in turn, write time = false."
        ) from None


def _holds_dates(coordinate: Any) -> bool:
    if coordinate.dtype.kind == "O":
        return hasattr(coordinate.to_numpy().flat[0], "calendar")
    return coordinate.dtype.kind == "M" or " since " in str(coordinate.attrs.get("units"))


def _is_axis(names: re.Pattern[str], standard: str, compass: str) -> Callable[[str, Any], bool]:
    def matches(key: str, about: Any) -> bool:
        has_units = re.match(rf"degrees?_?{compass}", str(about.get("units")).lower())
        return bool(
            has_units or names.fullmatch(key) or str(about.get("standard_name")) == standard
        )

    return matches


def _is_plane_axis(letter: str, word: str) -> Callable[[str, Any], bool]:
    return lambda key, about: key in (letter, word) or about.get("axis") == letter.upper()


def _floats(coordinate: Any) -> Any:
    return unpacked(coordinate.to_numpy(), coordinate)


def _ticks(array: Any, key: str) -> tuple[str, ...]:
    """The labels along a dimension; without any, it is counted from 1."""
    return as_labels(
        array[key].to_numpy() if key in array.coords else range(1, array.sizes[key] + 1)
    )
