"""Which cells of a raster are habitat."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from propagule.arrays import Integers
from propagule.errors import ScenarioError
from propagule.parts.values import Range, is_list, shown
from propagule.readers.files import check_patches
from propagule.readers.maps.raster_map import Band


def habitat_rule(value: Any) -> Any:
    """A raster's `habitat`, checked: None, "all", a table of bounds or a tuple of classes."""
    if value is None or (isinstance(value, str) and value == "all"):
        return value
    if isinstance(value, Mapping) and value and value.keys() <= {"min", "max"}:
        return {end: Range().number(bound) for end, bound in value.items()}
    if isinstance(value, Mapping | str):
        raise ScenarioError(
            f'{shown(value)} is not a list of classes, {{ min = ..., max = ... }} or "all".'
        )
    return tuple(Range().number(item) for item in (value if is_list(value) else [value]))


class Habitat:
    """The rows and columns of the cells that are habitat, and each layer's values there."""

    rows: Integers
    columns: Integers

    def __init__(self, band: Band, rule: Any) -> None:
        self.placement, name = band.placement, band.placement.name
        values = band.values
        chosen = _is_habitat(band, rule)
        if not chosen.any():
            found = (
                f"run from {values.min():g} to {values.max():g}" if values.size else "are missing"
            )
            raise ScenarioError(f"no cell of {name} is habitat. Its values {found}.")
        check_patches(name, int(chosen.sum()))
        self.rows, self.columns = np.divmod(np.flatnonzero(band.known)[chosen], band.known.shape[1])
        self.values = {"value": values[chosen]}

    def add(self, name: str, layer: Band) -> None:
        """Take a further raster's values at these cells."""
        file = layer.placement.name
        if not layer.placement.same_as(self.placement):
            raise ScenarioError(f"{file} has other cells than {self.placement.name}. Resample it.")
        if (gaps := np.flatnonzero(~layer.known[self.rows, self.columns])).size:
            x, y = self.placement.on_map(self.rows[gaps[:1]], self.columns[gaps[:1]])[0]
            raise ScenarioError(
                f"{file} has no data for {len(gaps):,} cells of habitat, the first at "
                f"({x:.8g}, {y:.8g}). Fill them in, or take them out of the habitat."
            )
        self.values[name] = layer.unpacked(layer.stored[self.rows, self.columns])


def _is_habitat(band: Band, rule: Any) -> Any:
    """For each known cell."""
    values = band.values

    def as_stored(numbers: Any) -> Any:
        """So that 0.1 is the 0.1 of a file in single precision."""
        single = band.stored.dtype == np.float32 and (band.scale, band.offset) == (1, 0)
        return np.array(numbers, np.float32 if single else np.float64)

    if isinstance(rule, tuple):
        return np.isin(values, as_stored(rule))
    if isinstance(rule, dict):
        lowest, highest = as_stored([rule.get("min", -np.inf), rule.get("max", np.inf)])
        return (lowest <= values) & (values <= highest)
    if rule is None and values.size and values.min() < 0:
        raise ScenarioError(
            f"{band.placement.name} has values from {values.min():g} to {values.max():g}, so say "
            'which are habitat: a range such as { min = 1 }, a list of classes, or "all".'
        )
    return values > 0 if rule is None else np.ones(len(values), bool)
