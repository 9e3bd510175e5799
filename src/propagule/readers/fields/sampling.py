"""A field's values at the patches, from the layers of one file or of many."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.errors import ScenarioError, listing
from propagule.readers.fields.dates_in_names import dates_in_names
from propagule.readers.fields.layers import MOST_AT_ONCE, Layers
from propagule.readers.fields.map_cells import OUTSIDE, Mesh, RegularGrid
from propagule.readers.fields.patches import ListedPatches, PatchLocations
from propagule.readers.files import check_shape, check_unused
from propagule.readers.numbers import Sentinels, masked
from propagule.readers.series.calendars import on_calendar
from propagule.readers.series.time_axis import first_repeat
from propagule.readers.yearly_files import name_of_all

_MOST_LISTED = 20


class Stack:
    """The layers of several files as one record.

    Attributes:
        times: The time of each layer, in the files' order, as the `calendar` counts it.
    """

    def __init__(
        self, files: Iterable[Layers], sentinels: Sentinels | None, *, in_turn: bool = False
    ) -> None:
        """Files that are taken ``in_turn`` are not put in order by the dates in their names."""
        self.files: list[Layers] = []
        for layers in files:
            self.files.append(_matching(self.files[0], layers) if self.files else layers)
        self.name = name_of_all([layers.name for layers in self.files])
        self._sentinels = sentinels
        self._starts = np.cumsum([0, *(layers.count for layers in self.files)])
        self.times, self.calendar = on_calendar(self._dates(in_turn))
        if repeat := first_repeat(self.times):
            (time,) = self.calendar.labels(self.times[[repeat[0]]])
            names = dict.fromkeys(self.file_of(record).name for record in repeat)
            raise ScenarioError(f"The time {time} comes twice, in {' and '.join(names)}.")

    def file_of(self, record: int) -> Layers:
        """The file that holds one of the `times`."""
        return self.files[int(np.searchsorted(self._starts, record, side="right")) - 1]

    def at(self, places: PatchLocations, records: Integers, nearest: float | None) -> Floats:
        """The values as [record, patch], with NaN in the gaps."""
        check_shape(self.name, (len(records), places.count))
        cells = self.files[0].cells
        if not isinstance(cells, ListedPatches):
            return self._sampled(cells, places, records, nearest)
        check_unused(self.name, "a list of patches", nearest=nearest)
        values = np.empty((len(records), places.count))
        for layers, rows, own in self._by_file(records):
            assert isinstance(layers.cells, ListedPatches)
            values[rows] = layers.read(own, layers.cells.joined(places, layers.name))
        return masked(values, self._sentinels)

    def _dates(self, in_turn: bool) -> np.ndarray:
        dated = [layers.dates for layers in self.files if layers.dates is not None]
        if dated:
            return np.concatenate(dated)
        count = int(self._starts[-1])
        if count == len(self.files) > 1 and not in_turn:
            named = dates_in_names([layers.name for layers in self.files])
            if named is not None:
                return named
        return np.arange(1, count + 1)

    def _by_file(self, records: Integers) -> Iterator[tuple[Layers, Integers, Integers]]:
        """Each file that holds any of the records, which they are, and its own count of them."""
        holders = np.searchsorted(self._starts, records, side="right") - 1
        for holder in np.unique(holders):
            rows = np.flatnonzero(holders == holder)
            yield self.files[holder], rows, records[rows] - self._starts[holder]

    def _read(self, records: Integers, cells: Integers) -> Floats:
        distinct, index = np.unique(cells, return_inverse=True)
        values = np.empty((len(records), len(cells)))
        for layers, rows, own in self._by_file(records):
            values[rows] = layers.read(own, distinct)[:, index]
        return masked(values, self._sentinels)

    def _sampled(
        self,
        grid: RegularGrid | Mesh,
        places: PatchLocations,
        records: Integers,
        nearest: float | None,
    ) -> Floats:
        cells = grid.cells_at(places)
        inside = cells != OUTSIDE
        values = np.full((len(records), places.count), np.nan)
        if inside.any():
            values[:, inside] = self._read(records, cells[inside])
        lacking = np.flatnonzero(np.isnan(values).all(axis=0))
        if not (lacking.size and records.size):
            return values
        if nearest is None:
            raise self._off_the_map(grid, places, lacking, inside)
        chosen = self._first_with_values(records, list(grid.near(places, lacking, nearest)))
        if (too_far := lacking[chosen == OUTSIDE]).size:
            raise ScenarioError(
                f"{self.name} has no cell with values within nearest = {nearest:g} of "
                f"{_named(places, too_far)}. It covers {grid.extent()}. Check their positions, "
                "give a longer distance, or leave them out with select."
            )
        values[:, lacking] = self._read(records, chosen)
        return values

    def _first_with_values(self, records: Integers, candidates: Sequence[Integers]) -> Integers:
        """Of each list of cells, the first that has a value at any time, or `OUTSIDE`."""
        cells = np.unique(np.concatenate(candidates))
        has_values = np.zeros(len(cells), bool)
        if cells.size:
            for some in np.array_split(records, 1 + len(records) * len(cells) // MOST_AT_ONCE):
                if (unknown := np.flatnonzero(~has_values)).size:
                    has_values[unknown] = ~np.isnan(self._read(some, cells[unknown])).all(axis=0)
        usable = (near[has_values[np.searchsorted(cells, near)]] for near in candidates)
        return np.array([near[0] if near.size else OUTSIDE for near in usable])

    def _off_the_map(
        self,
        grid: RegularGrid | Mesh,
        places: PatchLocations,
        lacking: Integers,
        inside: np.ndarray,
    ) -> ScenarioError:
        problems = []
        if (empty := lacking[inside[lacking]]).size:
            problems.append(f"In cells without values, such as land: {_named(places, empty)}.")
        if (outside := lacking[~inside[lacking]]).size:
            problems.append(f"Outside its cells, at {grid.extent()}: {_named(places, outside)}.")
        # Two and a half cells take in those all round, and one digit is enough.
        distance = float(f"{math.ceil(2.5 * grid.spacing(places)) or 10:.1g}")
        unit = "" if isinstance(grid, RegularGrid) and not (grid.degrees or grid.crs) else " km"
        return ScenarioError(
            f"{self.name} has no values for {len(lacking)} of {places.count} sites. "
            f"{' '.join(problems)} Write nearest = {distance:g} to take the nearest cell with "
            f"values within {distance:g}{unit}, or leave them out with select."
        )


def _matching(first: Layers, layers: Layers) -> Layers:
    """A further file, which must fit the first. They then share one copy of the grid."""
    if _kind_of_times(first) != _kind_of_times(layers):
        difference = f"times ({_kind_of_times(first)}, and {_kind_of_times(layers)})"
    elif first.units.casefold() != layers.units.casefold():
        difference = f"units ({first.units!r}, and {layers.units!r})"
    elif isinstance(first.cells, ListedPatches) and isinstance(layers.cells, ListedPatches):
        return layers
    elif isinstance(first.cells, ListedPatches) or not first.cells.is_like(layers.cells):
        difference = "grids"
    else:
        return replace(layers, cells=first.cells)
    raise ScenarioError(f"{first.name} and {layers.name} have different {difference}.")


def _kind_of_times(layers: Layers) -> str:
    if layers.dates is None:
        return "none"
    if layers.dates.dtype.kind == "O":
        return f"the {layers.dates[0].calendar} calendar"
    return "dates" if layers.dates.dtype.kind == "M" else "numbers"


def _named(places: PatchLocations, sites: Integers) -> str:
    names = places.names
    return listing([names[site] for site in sites], _MOST_LISTED)
