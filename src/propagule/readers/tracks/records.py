"""What every layout of tracks is read as: batches of records, in any order."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from propagule import limits
from propagule.arrays import Floats, Integers
from propagule.errors import ScenarioError, listing

Attributes = Mapping[str, Any]

# Records held at once.
BATCH = 2**19
DAY = 86_400
# What has become of a particle at a record. One that is STOPPED was dead or removed by then.
DRIFTING, STRANDED, LEAVING, STOPPED = range(4)

_SECONDS_IN = {
    r"nanoseconds?|ns": 1e-9,
    r"microseconds?|us": 1e-6,
    r"milliseconds?|ms": 1e-3,
    r"seconds?|secs?|s": 1.0,
    r"minutes?|mins?": 60.0,
    r"hours?|hrs?|h": 3600.0,
    r"days?|d": float(DAY),
}
# For each role: the usual names, the likeliest first, and then CF's standard names.
_NAMES = {
    "x": (("lon", "longitude", "x"), ("longitude", "projection_x_coordinate")),
    "y": (("lat", "latitude", "y"), ("latitude", "projection_y_coordinate")),
    "time": (("time", "t"), ("time",)),
}
_UNITS = {"x": r"degrees?_?e(ast)?", "y": r"degrees?_?n(orth)?", "time": r"\w+ since .+"}
# Positions do not compress a thousandfold, so more records than this were never written.
_MOST_RECORDS_A_BYTE, _FEW_RECORDS = 200, 10**7


class Records(NamedTuple):
    """Flat arrays of one length. Times and ages are in seconds, and what is missing is NaN."""

    particle: Integers
    time: Floats
    x: Floats
    y: Floats
    age: Floats | None
    state: NDArray[np.int8] | None

    def take(self, rows: Any) -> "Records":
        """Some of the records."""
        return Records(*(None if column is None else column[rows] for column in self))  # type: ignore[arg-type]


@dataclass(frozen=True)
class TrackFile:
    """An open file of tracks.

    Attributes:
        geographic: Whether x and y are longitude and latitude.
        clock: The CF attributes of its times.
        batches: Reads the whole file, each time that it is called.
    """

    name: str
    layout: str
    particles: int
    records: int
    geographic: bool
    clock: Attributes
    batches: Callable[[], Iterator[Records]]


def variable_for(role: str, variables: Mapping[str, Attributes], file: Path) -> str:
    """The name of the variable that holds "x", "y" or "time"."""
    usual, standard = _NAMES[role]
    by_name = [name for wanted in usual for name in variables if name.lower() == wanted]
    by_attribute = [
        name
        for key, pattern in (("standard_name", "|".join(standard)), ("units", _UNITS[role]))
        for name, about in variables.items()
        if re.fullmatch(pattern, str(about.get(key)), re.IGNORECASE)
    ]
    if not (found := by_name or by_attribute):
        raise ScenarioError(
            f"{file} does not hold particle tracks: none of {listing(variables)} is a "
            f"{standard[0]}."
        )
    return found[0]


def age_variable(variables: Mapping[str, Attributes]) -> tuple[str, float] | None:
    """The file's own ages, and the seconds in their unit, if it has ages of a known unit."""
    for name, usual_unit in (("age_seconds", "s"), ("age", "")):
        if name in variables and (unit := seconds_in(variables[name].get("units", usual_unit))):
            return name, unit
    return None


def seconds_in(units: object) -> float | None:
    """The length of a unit such as "hours" or "days since 2000-01-01"."""
    word = (str(units).lower().split() or [""])[0]
    return next((size for names, size in _SECONDS_IN.items() if re.fullmatch(names, word)), None)


def time_unit(clock: Attributes, file: Path) -> float:
    """The seconds in a unit of the file's times."""
    if (unit := seconds_in(clock.get("units"))) is None:
        raise ScenarioError(
            f"{file}: the unit of time is {clock.get('units')!r}. Give the variable a units "
            'attribute such as "seconds" or "days since 2000-01-01".'
        )
    return unit


def is_geographic(about_file: Attributes, name: str, about_x: Attributes) -> bool:
    """Parcels labels a flat mesh as degrees too, and says so only in the file's attributes."""
    mesh = str(about_file.get("parcels_mesh") or about_file.get("parcels_grid_mesh") or "")
    if mesh:
        return "flat" not in mesh.lower()
    if units := str(about_x.get("units", "")).lower():
        return "deg" in units
    return name.lower() != "x" or about_x.get("standard_name") == "longitude"


def check_size(file: Path, particles: int, records: int, stored_bytes: int) -> None:
    """Refuse more than the limits, and a size that the file is too small to back up."""
    for count, most, what in (
        (particles, limits.MOST_PARTICLES, "particles"),
        (records, limits.MOST_RECORDS, "records"),
    ):
        if count > most:
            raise ScenarioError(f"{file} has {count:,} {what}, and the limit is {most:,}.")
    if records > _FEW_RECORDS + _MOST_RECORDS_A_BYTE * stored_bytes:
        raise ScenarioError(
            f"{file} declares {records:,} records in {stored_bytes:,} bytes, and the limit is "
            f"{_MOST_RECORDS_A_BYTE} a byte. It is damaged, or was never filled."
        )
