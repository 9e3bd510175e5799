"""The columns of a table of sites: their usual names, and the numbers in them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from propagule.arrays import Floats
from propagule.errors import ScenarioError, listing
from propagule.readers.labels import folded
from propagule.readers.numbers import Sentinels, check_no_sentinel, is_text
from propagule.readers.tables.table import Column, TextTable

ID = ("id", "site", "site_id", "siteid", "site id", "patch", "patch_id", "pu_id", "reef_id")
NAME = ("label", "name", "site_name", "site name", "reef", "station")
AXES = {
    "lon": ("lon", "long", "lng", "longitude", "decimallongitude"),
    "lat": ("lat", "latitude", "decimallatitude"),
    "x": ("x", "easting"),
    "y": ("y", "northing"),
}
# What else a header may say, where no column of numbers tells it from a site.
_OTHER_NAMES = (
    *("capacity", "place", "location", "locality", "plot", "transect", "code"),
    *("zone", "region", "habitat", "type", "status", "treatment"),
)
USUAL_NAMES = (*ID, *NAME, *_OTHER_NAMES, *(name for names in AXES.values() for name in names))

# The columns that the user gave as lon, lat, x and y.
Axes = dict[str, Column | None]


def position_columns(table: TextTable, named: Axes) -> tuple[list[int], bool]:
    """The two columns of coordinates, or none, and whether they are in degrees."""
    pairs = [("lon", "lat"), ("x", "y")]
    asked = [pair for pair in pairs if any(named[axis] is not None for axis in pair)]
    if len(asked) > 1:
        raise ScenarioError("Give lon and lat, or x and y, but not both.")
    for pair in asked or pairs:
        found = [
            table.find(*AXES[axis]) if (name := named[axis]) is None else [table.column(name, axis)]
            for axis in pair
        ]
        if any(found):
            if [len(columns) for columns in found] != [1, 1] or found[0] == found[1]:
                raise ScenarioError(
                    f"{table.name}: name the two columns of coordinates with {pair[0]} = "
                    f'"..." and {pair[1]} = "...". Its columns are {listing(table.names)}.'
                )
            return found[0] + found[1], pair[0] == "lon"
    return [], False


def positions_in(
    table: TextTable, columns: list[int], geographic: bool, sentinels: Sentinels | None
) -> Floats | None:
    """The coordinates in the `position_columns`, if there are any."""
    if not columns:
        return None
    limits = [(-180, 360), (-90, 90)] if geographic else [(-np.inf, np.inf)] * 2
    pairs = zip(columns, limits, strict=True)
    return np.column_stack([measured(table, column, sentinels, *span) for column, span in pairs])


def measured(
    table: TextTable,
    column: int,
    sentinels: Sentinels | None,
    low: float = -np.inf,
    high: float = np.inf,
) -> Floats:
    """A column in which every site has a finite number within the bounds."""
    values = table.numbers([column], sentinels)[:, 0]
    check_no_sentinel(values, lambda row: table.place(row, column), sentinels)
    if (bad := np.flatnonzero(~(np.isfinite(values) & (low <= values) & (values <= high)))).size:
        row = bad[0]
        if np.isnan(values[row]):
            fault = "marks a missing value. Fill it in, or leave the site out with select."
        elif np.isfinite(high):
            fault = (
                f"is not from {low} to {high} degrees. Are lon and lat swapped, or x and y meant?"
            )
        else:
            fault = f"is not a finite number{' of at least 0' if low == 0 else ''}."
        raise ScenarioError(f"{table.place(row, column)}: {table.cells[row, column]!r} {fault}")
    return values


def attributes_of(
    table: TextTable, taken: set[int], sentinels: Sentinels | None
) -> tuple[dict[str, NDArray[Any]], dict[str, str]]:
    """The other columns, and what spoils any that should be numbers."""
    attributes: dict[str, NDArray[Any]] = {}
    faults = {}
    for column, name in enumerate(map(folded, table.names)):
        if column in taken or not name:
            continue
        if name in attributes:
            faults[name] = f"{table.name} has several columns called {name!r}. Rename one."
            continue
        try:
            low = 0 if name == "capacity" else -np.inf
            attributes[name] = measured(table, column, sentinels, low)
        except ScenarioError as fault:  # It matters only if the column is used.
            cells = attributes[name] = table.cells[:, column].astype(object)
            words = (cell for cell in cells if cell not in (sentinels or ()))
            if name == "capacity" or not any(map(is_text, words)):
                faults[name] = str(fault)
    return attributes, faults
