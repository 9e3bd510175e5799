"""What one file holds of a field, whatever its format: a layer of cells for each time."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.errors import ScenarioError
from propagule.limits import MOST_POINTS
from propagule.readers.fields.map_cells import Mesh, RegularGrid
from propagule.readers.fields.patches import ListedPatches, PatchLocations
from propagule.readers.numbers import Sentinels
from propagule.readers.tables.table import Column, Where

Cells = ListedPatches | RegularGrid | Mesh
# The values of one window, as [time, row, column], given a slice along each.
Window = Callable[[slice, slice, slice], Any]

# How many values are held at once while a grid is read.
MOST_AT_ONCE = 2**22
# A read costs as much to begin as to fetch this many values, so near sites are read together.
_WORTH_A_READ = 2**17


@dataclass(frozen=True)
class Request:
    """What is wanted of each file: the patches, and the options that `read_field` describes."""

    places: PatchLocations | None = None
    variable: str | None = None
    patch: Column | None = None
    column: Column | None = None
    time: Column | Literal[False] | None = None
    where: Where | None = None
    nearest: float | None = None
    sentinels: Sentinels | None = None
    day_first: bool | None = None
    header: bool | None = None


@dataclass(frozen=True, eq=False)
class Layers:
    """A file's times and cells. No value need have been read yet.

    Attributes:
        count: The number of times.
        dates: Those times, if the file gives them: numbers, NumPy's dates or cftime's.
        read: Gives values as [time, cell], NaN if missing, for distinct times and distinct cells.
    """

    name: str
    count: int
    dates: Any
    cells: Cells
    read: Callable[[Integers, Integers], Floats]
    units: str = ""

    def __post_init__(self) -> None:
        check_times(self.name, self.count)


def check_times(name: str, count: int) -> None:
    """Refuse a field with no times, or with more than the stated limit."""
    if not 0 < count <= MOST_POINTS:
        raise ScenarioError(f"{name} has {count:,} times; give 1 to {MOST_POINTS:,}.")


def read_by_tile(
    window: Window, times: Integers, rows: Integers, columns: Integers, chunk: Sequence[int]
) -> Any:
    """Scattered cells as [time, cell], unpacking each of the file's chunks once at most."""
    side = math.sqrt(_WORTH_A_READ / len(times))
    height, width = (size * math.ceil(side / size) for size in chunk[1:])
    values = None
    for cells in _groups(rows // height * (columns.max() // width + 1) + columns // width):
        down, across = _spanning(rows[cells]), _spanning(columns[cells])
        area = (down.stop - down.start) * (across.stop - across.start)
        length = chunk[0] * max(MOST_AT_ONCE // (area * chunk[0]), 1)
        for steps in _groups(times // length):
            during = _spanning(times[steps])
            block = window(during, down, across)
            if values is None:
                values = np.empty((len(times), len(rows)), block.dtype)
            at_cells = block[:, rows[cells] - down.start, columns[cells] - across.start]
            values[np.ix_(steps, cells)] = at_cells[times[steps] - during.start]
    return values


def _groups(keys: Integers) -> list[Integers]:
    """The indices that share each key."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)


def _spanning(indices: Integers) -> slice:
    return slice(int(indices.min()), int(indices.max()) + 1)
