"""NetCDF-4 files that differ from an earlier one only in their times and values.

Opening a file with xarray takes far longer than reading a few of its cells, and a record may have
a file a day for decades. So the layout that was worked out for one file is used again.
"""

from pathlib import Path
from typing import Any

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.readers.arrays.hdf_files import open_afresh
from propagule.readers.arrays.netcdf import check_self_contained, open_variable
from propagule.readers.fields.dimensions import Dimensions, dates_since
from propagule.readers.fields.layers import Layers
from propagule.readers.files import reading

# The attributes that bear on what a variable's numbers mean. Others may differ from day to day.
_MEANINGFUL = {
    *("units", "scale_factor", "add_offset", "_Unsigned", "_FillValue", "missing_value"),
    *("valid_min", "valid_max", "valid_range", "coordinates", "crs_wkt", "spatial_ref"),
}


class SameLayout:
    """Reads any file whose variable has the shape, packing and coordinates of this one's."""

    def __init__(self, path: Path, variable: str, dimensions: Dimensions, units: str) -> None:
        self._variable, self._dimensions, self._units = variable, dimensions, units
        with open_afresh(path) as file:
            self._shapes = self._shapes_in(file)
            self._meanings = self._meanings_in(file)

    def layers(self, path: Path) -> Layers | None:
        """The layers of a file, or None if it is laid out in any other way."""
        name, dimensions = str(path), self._dimensions
        with reading(path, "NetCDF"):
            check_self_contained(path)
            with open_afresh(path) as file:
                # Shapes come first, so that nothing of an unchecked size is read.
                if self._shapes_in(file) != self._shapes:
                    return None
                if self._meanings_in(file) != self._meanings:
                    return None
                dates = None if dimensions.clock is None else self._dates(file, name)

        def read(times: Integers, cells: Integers) -> Floats:
            with reading(path, "NetCDF"), open_variable(path, self._variable) as stored:
                return dimensions.values_at(stored, times, cells)

        return Layers(name, dimensions.count, dates, dimensions.cells, read, self._units)

    def _shapes_in(self, file: Any) -> dict[str, Any]:
        return {
            name: [getattr(node, about, None) for about in ("shape", "dtype", "chunks")]
            for name, node in file.items()
        }

    def _meanings_in(self, file: Any) -> list[Any]:
        variable = file[self._variable]
        nodes = [file[name] for name in self._dimensions.consulted if name in file]
        return [
            [[scale.name for scale in axis.values()] for axis in variable.dims],
            [_attributes(node) for node in (variable, *nodes)],
            [_comparable(node[()]) for node in nodes],
        ]

    def _dates(self, file: Any, name: str) -> Any:
        clock = file[self._dimensions.clock]
        about = {
            key: _text(clock.attrs[key]) for key in ("units", "calendar") if key in clock.attrs
        }
        bounds = file.get(_text(clock.attrs["bounds"])) if "bounds" in clock.attrs else None
        return dates_since(np.ravel(clock[()]), about, bounds, name)


def _attributes(node: Any) -> dict[str, Any]:
    return {key: _comparable(node.attrs[key]) for key in _MEANINGFUL.intersection(node.attrs)}


def _comparable(values: Any) -> Any:
    """Numbers as bytes, so that NaN equals NaN."""
    values = np.asarray(values)
    return values.tolist() if values.dtype.kind == "O" else (values.dtype, values.tobytes())


def _text(attribute: Any) -> str:
    first = np.ravel(attribute)[0]
    return first.decode() if isinstance(first, bytes) else str(first)
