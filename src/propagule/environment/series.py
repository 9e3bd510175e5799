"""A rate that follows given values, such as a climate record."""

import datetime
import math
from functools import cached_property
from typing import Any, Literal

import numpy as np
from pydantic import StrictBool, StrictInt

from propagule import readers
from propagule.arrays import Floats
from propagule.compiled.elementwise import Whole
from propagule.environment.rates import Bounds, Setting, Signal, Ticks
from propagule.errors import ScenarioError
from propagule.parts.table_options import Column, TableOptions, check_no_file_options
from propagule.parts.values import File, Numbers, Positive
from propagule.readers.text import checksum

Order = Literal["replay", "cycle", "resample"]
# For the options that a series and a field share. Each lists them after its own: a base class would
# put them first, and so change the order of keys in stored scenarios and their fingerprints.
Moment = StrictInt | str | datetime.datetime | datetime.date
Averaging = str | StrictInt
Missing = Literal["skip", "interpolate"]


def check_length(order: Order, length: int, needed: int, things: str) -> None:
    """Refuse to replay a record that ends before the run does."""
    if order == "replay" and length < needed:
        raise ScenarioError(
            f"has {length} {things}, but the run needs {needed}. Shorten the run, or give "
            'order = "cycle" to start over or order = "resample" to draw at random.'
        )


def ticks_through(length: int, interval: float, order: Order, setting: Setting) -> Ticks:
    """What picks each interval's value from a record of this length."""
    last = setting.duration * (1 - 1e-12) if setting.continuous else setting.duration - 1
    check_length(order, length, math.floor(last / interval) + 1, "values")
    return Ticks(interval, among=length if order == "resample" else 0)


def record_length(length: int, interval: float, order: Order) -> float:
    """The time after which a record starts over, or 0 if it is resampled."""
    return 0.0 if order == "resample" else interval * length


class Series(Signal, TableOptions, kind="series"):
    """Takes its values one after another.

    The parameters that are not listed here are the options of `propagule.readers.read_series`.

    Attributes:
        values: The values, in the rate's units; the first applies from time 0.
        file: Instead of those, the table to read them from.
        interval: Time for which each holds.
        order: "replay" once in order, "cycle" over and over, or "resample" at random with
            replacement. Resampled series of equal length draw the same years.
    """

    values: Numbers | None = None
    file: File | None = None
    interval: Positive = 1
    order: Order = "replay"
    column: Column | None = None
    time: Column | Literal[False] | None = None
    start: Moment | None = None
    end: Moment | None = None
    average: Averaging | None = None
    missing: Missing | None = None
    day_first: StrictBool | None = None
    header: StrictBool | None = None

    def model_post_init(self, _: Any) -> None:
        if (self.values is None) == (self.file is None):
            raise ScenarioError("give either the series' values or its file.")
        # Read now: bad files are refused at once, and the data travels with the scenario.
        _ = self._record, self._sums

    @cached_property
    def _read(self) -> tuple[Floats, tuple[str, ...]]:
        """The values, whether given or read, and the labels that a file has for their times."""
        options = self._options("values", "interval", "order")
        if self.file is not None:
            found = readers.read_series(self.file, **options)
            return found.values, found.times
        check_no_file_options(set(options))
        return np.asarray(self.values), ()

    @property
    def _record(self) -> Floats:
        return self._read[0]

    @property
    def _times_(self) -> tuple[str, ...]:
        return self._read[1]

    @cached_property
    def _sums(self) -> dict[str, str]:
        return {} if self.file is None else {self.file.as_posix(): checksum(self.file)}

    def _checksums_(self) -> dict[str, str]:
        return self._sums

    def _arguments_(self, setting: Setting) -> dict[str, Any]:
        values = self._record
        tick = ticks_through(len(values), self.interval, self.order, setting)
        return {"values": Whole(values), "tick": tick}

    def _record_length_(self) -> float:
        return record_length(len(self._record), self.interval, self.order)

    def _bounds_(self, arguments: dict[str, Bounds]) -> Bounds:
        return arguments["values"]

    @staticmethod
    def formula(values: Floats, tick: float) -> Any:
        return values[int(tick) % len(values)]
