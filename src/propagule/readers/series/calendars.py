"""Counting time in years, months and days: by the usual calendar, or by a climate model's."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from propagule.errors import ScenarioError
from propagule.readers.series.dates import Times, in_own_unit, parse_times, shifted

_USUAL = ("standard", "gregorian", "proleptic_gregorian")
_SPELLINGS = {"360": "360_day", "365": "noleap", "365_day": "noleap", "366_day": "all_leap"}
_DAY = 86_400
_EPOCH = "seconds since 1970-01-01"


@dataclass(frozen=True)
class Calendar:
    """Times that are step numbers, or NumPy's dates in whichever unit a record keeps."""

    def labels(self, times: Times) -> list[str]:
        """Times as messages and results show them."""
        return list(times.astype(str).tolist())

    def divides(self, times: Times, unit: str) -> bool:
        """Whether the times are dates no coarser than this unit, "Y" or "M"."""
        return times.dtype.kind == "M" and bool(np.can_cast(f"M8[{unit}]", times.dtype))

    def periods(self, times: Times, unit: str) -> Times:
        """The year or month in which each time falls."""
        return times.astype(f"M8[{unit}]")

    def beginning(self, period: np.datetime64, times: Times) -> Any:
        """The first moment of a year or month, in the unit of these times."""
        return period.astype(times.dtype)

    def bound(self, value: object, times: Times, option: str, *, last: bool) -> Any:
        """The first or last time, in the unit of these, that a ``start`` or ``end`` takes in."""
        text = str(value)
        if times.dtype.kind != "M":
            if not re.fullmatch(r"-?\d{1,12}", text, re.ASCII):
                about = f"{option} = {value!r} must be a whole number, such as {times[0]}."
                raise ScenarioError(about)
            return int(text)
        _check_moment(value, option)
        if len(text) == 4:
            moment = np.datetime64(text)
        else:
            (moment,) = parse_times([text], lambda _: option, day_first=True)
        if last:
            moment = shifted(shifted(moment, 1).astype("M8[s]"), -1)
        return moment.astype(times.dtype)


@dataclass(frozen=True)
class ModelCalendar(Calendar):
    """Days that NumPy cannot count, as in a year of 360. A time is so many `tick` seconds."""

    name: str
    tick: int

    def labels(self, times: Times) -> list[str]:
        length = len("2000-01-01") if self.tick == _DAY else None
        return [date.isoformat()[:length] for date in self._dates(times)]

    def divides(self, times: Times, unit: str) -> bool:
        return True

    def periods(self, times: Times, unit: str) -> Times:
        return _months(self._dates(times)).astype(f"M8[{unit}]")

    def beginning(self, period: np.datetime64, times: Times) -> Any:
        years, month = divmod(int(period.astype("M8[M]").astype(np.int64)), 12)
        return self._count(1970 + years, month + 1, 1)

    def bound(self, value: object, times: Times, option: str, *, last: bool) -> Any:
        _check_moment(value, option)
        fields = [int(field) for field in re.findall(r"\d+", str(value))]
        try:
            if len(fields) < 3:
                return self.beginning(shifted(np.datetime64(str(value)), int(last)), times) - last
            rest_of_day = _DAY // self.tick - 1 if last and len(fields) == 3 else 0
            return self._count(*fields) + rest_of_day
        except ValueError:
            about = f"{option} = {value!r} is not a date in the {self.name} calendar."
            raise ScenarioError(about) from None

    def _dates(self, times: Times) -> Any:
        import cftime

        return cftime.num2date(times * self.tick, _EPOCH, self.name)

    def _count(self, *fields: int) -> int:
        import cftime

        year, month, day, hour, minute, second = (*fields, 0, 0, 0)[:6]
        date = cftime.datetime(year, month, day, hour, minute, second, calendar=self.name)
        return int(cftime.date2num(date, _EPOCH, self.name)) // self.tick


def decoded_times(numbers: Any, units: str, calendar: str) -> Any:
    """CF's times, such as "days since 1800-1-1", as dates of NumPy's or else of cftime's."""
    import cftime

    calendar = _SPELLINGS.get(calendar.lower(), calendar.lower())
    if not np.isfinite(numbers).all():
        raise ValueError("some of its times are missing")
    # Months and years are of no fixed length, so cftime leaves them to us.
    if counted := re.match(r"(month|year)s? since (\d{1,4})(?:-(\d\d?))?", units.lower()):
        origin = np.datetime64(f"{int(counted[2]):04}-{int(counted[3] or 1):02}")
        months = np.floor(numbers * (12 if counted[1] == "year" else 1) + 1e-3)
        return shifted(origin, months.astype(np.int64))
    return cftime.num2date(numbers, units, calendar)


def on_calendar(dates: Any) -> tuple[Times, Calendar]:
    """Numbers, NumPy's dates or cftime's, in the longest unit that keeps them apart."""
    if dates.dtype.kind != "O":
        return in_own_unit(dates), Calendar()
    import cftime

    name = dates[0].calendar
    months = _months(dates)
    month_starts = months.astype("M8[s]")
    into_month = [
        (date.day - 1) * _DAY + date.hour * 3600 + date.minute * 60 + date.second for date in dates
    ]
    if name in _USUAL:
        return in_own_unit(shifted(month_starts, _to_the_minute(into_month))), Calendar()
    # Monthly and yearly values need no calendar; every month has a 28th day.
    times = in_own_unit(shifted(month_starts, np.minimum(into_month, 27 * _DAY)))
    if np.can_cast(times.dtype, "M8[M]") and len(np.unique(months)) == len(set(dates)):
        return times, Calendar()
    seconds = _to_the_minute(cftime.date2num(dates, _EPOCH, name))
    tick = _DAY if len(np.unique(seconds // _DAY)) == len(np.unique(seconds)) else 1
    return seconds // tick, ModelCalendar(name, tick)


def _months(dates: Any) -> Times:
    return np.array([(date.year - 1970) * 12 + date.month - 1 for date in dates]).astype("M8[M]")


def _to_the_minute(seconds: Any) -> Times:
    """Times that were saved as fractions of a day come back a little off."""
    return np.asarray(np.rint(np.asarray(seconds) / 60).astype(np.int64) * 60)


def _check_moment(value: object, option: str) -> None:
    if not re.fullmatch(r"\d{4}(-\d\d){0,2}([T ]\d\d:\d\d(:\d\d)?)?", str(value), re.ASCII):
        raise ScenarioError(f'{option} = {value!r} must be like 1990, "1990-01" or "1990-01-31".')
