"""A rate by patch and time, such as the temperature at each reef in each year."""

import hashlib
import os
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Literal

import numpy as np
from pydantic import StrictBool

from propagule import readers
from propagule.arrays import Floats
from propagule.compiled.elementwise import Whole
from propagule.environment.rates import Bounds, Setting, Signal
from propagule.environment.series import (
    Averaging,
    Missing,
    Moment,
    Order,
    record_length,
    ticks_through,
)
from propagule.errors import ScenarioError, within
from propagule.landscapes import Landscape
from propagule.parts.part import Part, parts_of
from propagule.parts.table_options import Column, TableOptions
from propagule.parts.values import File, Number, Positive, Range

# The parameters that say how the values are used, rather than how they are read.
_USE = ("interval", "order", "scale", "offset")
# A sweep may go to and fro among a few landscapes, and reading a map takes long.
_LANDSCAPES_KEPT = 8


class Field(Signal, TableOptions, kind="field"):
    """Given values for each patch and time: a table, an array, or a map sampled at the sites.

    The parameters that are not listed here are the options of `propagule.readers.read_field`.

    Attributes:
        values: An array or nested lists, a DataFrame, or an xarray DataArray or Dataset.
        file: Instead of that, a table, an array file, NetCDF or GeoTIFF; or a list of files, or a
            pattern such as "sst/*.nc".
        interval: Time for which each step's values hold. A field of one step holds for good.
        order: "replay" once in order, "cycle" over and over, or "resample" at random. Fields,
            series and stacks of matrices of equal length draw the same years.
        scale: What the values are multiplied by.
        offset: What is then added, such as −273.15 for kelvin.
    """

    values: Any = None
    file: File | tuple[File, ...] | None = None
    interval: Positive = 1
    order: Order = "replay"
    scale: Number = 1
    offset: Number = 0
    variable: str | None = None
    patch: Column | None = None
    column: Column | None = None
    time: Column | Literal[False] | None = None
    nearest: Positive | None = None
    start: Moment | None = None
    end: Moment | None = None
    average: Averaging | None = None
    missing: Missing | None = None
    day_first: StrictBool | None = None
    header: StrictBool | None = None

    def __init__(self, values: Any = None, **options: Any) -> None:
        super().__init__(**options | {"values": values})

    def model_post_init(self, _: Any) -> None:
        if (self.values is None) == (self.file is None):
            raise ScenarioError("give either the field's values or its file.")
        if isinstance(self.values, str | os.PathLike):
            raise ScenarioError(f'a path is given as file = "{self.values}".', path="values")
        # Now, so that a missing file is refused at once, and copies share what has been read.
        _ = self._sums, self._read

    @cached_property
    def _read(self) -> dict[tuple[Any, ...], "readers.PatchSeries"]:
        """By landscape. A scenario reads them as it is made, and they then travel with it."""
        return {}

    @cached_property
    def _sums(self) -> dict[str, str]:
        from propagule.readers.fields.files import checksums

        return {} if self.file is None else checksums(self.file)

    def _checksums_(self) -> dict[str, str]:
        return self._sums

    def _on_(self, landscape: Landscape) -> "readers.PatchSeries":
        """The values at a landscape's patches, before `scale` and `offset`."""
        from propagule.readers.fields.patches import PatchLocations

        places = PatchLocations.of(landscape)
        if (found := self._read.get(key := places.key)) is None:
            source = self.values if self.file is None else self.file
            if isinstance(source, Mapping) and not hasattr(source, "data_vars"):
                source = _from_table(source)
            found = readers.read_field(source, places, **self._options("values", *_USE))
            if len(self._read) >= _LANDSCAPES_KEPT:
                self._read.clear()
            self._read[key] = found
        return found

    @cached_property
    def _is_as_in_toml(self) -> bool:
        return self.file is not None or _is_plain(self.values)

    def _table_(self) -> dict[str, Any]:
        return self._given_() | ({} if self._is_as_in_toml else {"values": self._digest})

    def _table_at_(self, landscape: Landscape) -> dict[str, Any]:
        given = self._given_()
        if self._is_as_in_toml:
            return given
        found = self._on_(landscape)
        labels = {} if found.labels is None else {"patches": found.labels}
        stored = {key: value for key, value in given.items() if key in ("kind", *_USE)}
        return stored | {"values": {**labels, "steps": found.values}, "sentinels": []}

    @cached_property
    def _digest(self) -> str:
        """What tells fields apart outside any scenario, where a map has no sites yet."""
        values = self.values.compute() if hasattr(self.values, "compute") else self.values
        content = values.to_dict() if hasattr(values, "to_dict") else np.asarray(values).tolist()
        return f"in memory: {hashlib.sha256(repr(content).encode()).hexdigest()[:16]}"

    def _arguments_(self, setting: Setting) -> dict[str, Any]:
        values = self._on_(setting.landscape).values
        if (self.scale, self.offset) != (1, 0):
            with np.errstate(over="ignore"), within("scale"):
                values = Range().numbers(values * self.scale + self.offset, dimensions=2)
        steps, patches = values.shape
        tick = 0.0 if steps == 1 else ticks_through(steps, self.interval, self.order, setting)
        return {"values": Whole(values), "tick": tick, "patch": np.arange(patches)}

    def _record_length_in_(self, setting: Setting) -> float:
        return record_length(len(self._on_(setting.landscape).times), self.interval, self.order)

    def _bounds_(self, arguments: dict[str, Bounds]) -> Bounds:
        return arguments["values"]

    @staticmethod
    def formula(values: Floats, tick: float, patch: float) -> Any:
        return values[int(tick) % len(values), int(patch)]


def table_at_patches(value: Any, landscape: Landscape) -> Any:
    """A table in which each field in memory is its values at the patches, not a whole map."""
    if isinstance(value, Field):
        return value._table_at_(landscape)
    if isinstance(value, Part) and any(isinstance(part, Field) for _, part in parts_of(value)):
        value = value._table_()
    if isinstance(value, dict):
        return {key: table_at_patches(item, landscape) for key, item in value.items()}
    if isinstance(value, tuple) and value and isinstance(value[0], Part):
        return [table_at_patches(item, landscape) for item in value]
    return value


def _is_plain(values: Any) -> bool:
    """Whether these are only tables, lists, numbers and text."""
    if isinstance(values, dict):
        values = list(values.values())
    if isinstance(values, list | tuple):
        return all(map(_is_plain, values))
    return isinstance(values, int | float | str)


def _from_table(table: Mapping[str, Any]) -> Any:
    """The form in which `_table_` stores a field, or else a list of values for each patch."""
    import xarray

    try:
        if np.ndim(table.get("steps", 0)) == 2:
            values, labels = np.array(table["steps"], float), table.get("patches")
        else:
            values, labels = np.array(list(table.values()), float).T, list(table)
        ticks = {} if labels is None else {"patch": list(map(str, labels))}
        return xarray.DataArray(np.atleast_2d(values), ticks, ("step", "patch"))
    except (TypeError, ValueError) as error:
        about = f"must have an equally long list of numbers for each patch ({str(error)[:80]})."
        raise ScenarioError(about, path="values") from None
