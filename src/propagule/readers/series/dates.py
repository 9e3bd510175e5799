"""Times as people write them: step numbers, years, months and dates."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from propagule.errors import ScenarioError

# Whole numbers, or datetime64 in the unit that the series keeps.
Times = NDArray[Any]

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
MONTHS = {
    spelling: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for spelling in (name, name[:3])
} | {"sept": 9}
_INITIALS = "djfmamjjasondj"
_SHORT = ["dec", *(name[:3] for name in _MONTH_NAMES.split())]
# A season stands at its middle month, so DJF is January. So are DJ and DECJAN, as in NOAA's MEI.
SEASONS = {
    spelling: month
    for month in range(1, 13)
    for spelling in (
        _INITIALS[month - 1 : month + 2],
        _INITIALS[month - 1 : month + 1],
        _SHORT[month - 1] + _SHORT[month],
    )
}
MONTHS_AND_SEASONS = MONTHS | SEASONS

_CLOCK = re.compile(
    r"[t ,]+(\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?([ap]m)? ?(?:z|utc|gmt|[-+]\d\d(?::?\d\d)?)?$"
)
_COMPACT = re.compile(r"([12]\d{3})(0[1-9]|1[0-2])([0-3]\d)?", re.ASCII)
_WHOLE = re.compile(r"-?\d{1,12}", re.ASCII)
_DECIMAL_YEAR = re.compile(r"\d{4}([.,]\d+)?", re.ASCII)
# How far from a whole number of months, or of days, rounding may leave two decimal years.
_MONTH_ROUNDING, _DAY_ROUNDING = 0.15, 0.4


def parse_times(cells: Sequence[str], place: Callable[[int], str], day_first: bool | None) -> Times:
    """Whole numbers if all are, and otherwise dates. Time zones are left as written."""
    if all(map(_COMPACT.fullmatch, cells)):  # 199001 and 19900131
        cells = [f"{cell[:4]}-{cell[4:6]}-{cell[6:]}" for cell in cells]
    elif all(map(_WHOLE.fullmatch, cells)):
        return np.array(cells).astype(np.int64)
    elif are_decimal_years(cells):
        return _decimal_years(cells, place)
    elif _are_winters(cells):
        return np.array([cell[:4] for cell in cells], "M8[Y]")
    split = [_split(cell) for cell in cells]
    if day_first is None:
        day_first = _day_first([fields for fields, _ in split], cells, place)
    dates = []
    number = next((form for form in (_WHOLE, _DECIMAL_YEAR) if form.fullmatch(cells[0])), None)
    for row, (fields, clock) in enumerate(split):
        try:
            dates.append(_date(fields, clock, day_first))
        except (ValueError, KeyError):
            if number:
                row = next(index for index, cell in enumerate(cells) if not number.fullmatch(cell))
            # Among good times, one that is not belongs to a row of totals, units or notes.
            stray = row > 0 or (len(cells) > 1 and _is_time(cells[1]))
            raise _not_a_time(place(row), cells[row], stray=stray) from None
    return np.array(dates)


def are_decimal_years(cells: Sequence[str]) -> bool:
    """Whether all are like 2020.792."""
    return all(map(_DECIMAL_YEAR.fullmatch, cells)) and not all(map(_WHOLE.fullmatch, cells))


def _are_winters(cells: Sequence[str]) -> bool:
    """Whether all are like 2012-13 or 2012/2013. Each then stands at its first year."""
    spans = (re.fullmatch(r"(\d{4})[-/–](\d\d|\d{4})", cell, re.ASCII) for cell in cells)
    return len(set(cells)) > 1 and all(
        span and str(int(span[1]) + 1).endswith(span[2]) for span in spans
    )


def _is_time(cell: str) -> bool:
    try:
        _date(*_split(cell), day_first=True)
    except (ValueError, KeyError):
        return bool(_WHOLE.fullmatch(cell) or _DECIMAL_YEAR.fullmatch(cell))
    return True


def _not_a_time(place: str, cell: str, *, stray: bool) -> ScenarioError:
    remedy = (
        "Correct it, or remove the line if it is not part of the series."
        if stray
        else "To take the rows in their order, write time = false."
    )
    return ScenarioError(
        f"{place}: {cell[:40]!r} is not a time. Times are whole numbers throughout, decimal years, "
        f"or dates with four-digit years, such as 1990-01 or 1990-01-31. {remedy}"
    )


def _decimal_years(cells: Sequence[str], place: Callable[[int], str]) -> Times:
    """Months or days, if they are whole ones apart. 1990.01 and 1990.02 are neither."""
    years = np.array([float(cell.replace(",", ".")) for cell in cells])
    distinct = len(np.unique(years))
    months = _counted((years - 1970) * 12, _MONTH_ROUNDING)
    if months is not None and len(np.unique(months)) == distinct:
        return months.astype("M8[M]")
    calendar_years = (np.floor(years).astype(np.int64) - 1970).astype("M8[Y]")
    first, following = (
        shifted(calendar_years, later).astype("M8[D]").astype(np.int64) for later in (0, 1)
    )
    days = _counted(first + years % 1 * (following - first), _DAY_ROUNDING)
    has_the_digits = max(map(len, cells)) >= len("1990.001")
    if days is not None and has_the_digits and len(np.unique(days)) == distinct:
        return days.astype("M8[D]")
    raise ScenarioError(
        f"{place(0)}: times such as {cells[0]!r} are not decimal years that lie whole months or "
        "days apart. Write them as dates, such as 1990-01, or take the rows in their order with "
        "time = false."
    )


def _counted(moments: Any, rounding: float) -> Times | None:
    """The month or day of each moment, if all lie equally far into theirs."""
    apart = moments - moments[0]
    off = apart - np.rint(apart)
    if np.ptp(off) > rounding:
        return None
    first = np.floor(moments[0] + off.mean() + rounding * 0.7)
    return np.asarray((first + np.rint(apart)).astype(np.int64))


def _split(cell: str) -> tuple[list[str], str]:
    """A date's fields, and its time of day as ISO text."""
    text, clock = cell.casefold(), ""
    if found := _CLOCK.search(text[:60]):
        hour = int(found[1]) % 12 + 12 * (found[4] == "pm") if found[4] else int(found[1])
        text, clock = text[: found.start()], f"T{hour:02}:{found[2]}:{found[3] or '00'}"
    if re.fullmatch(r"\d+[.,]\d+", text):  # 1990.1 is not January.
        return [], clock
    return [field for field in re.split(r"[-/., ]+", text) if field], clock


def _day_first(dates: list[list[str]], cells: Sequence[str], place: Callable[[int], str]) -> bool:
    """Whether days come before months, if any date such as 31/01/1990 settles it."""
    year_last = {
        row: (int(fields[0]), int(fields[1]))
        for row, fields in enumerate(dates)
        if re.fullmatch(r"\d\d? \d\d? \d{4}", " ".join(fields), re.ASCII)
    }
    for first, second in year_last.values():
        if max(first, second) > 12:
            return first > 12
    for row, (first, second) in year_last.items():
        if first != second:
            raise ScenarioError(
                f"{place(row)}: {cells[row]!r} may have the day or the month first. Write "
                "day_first = true or day_first = false."
            )
    return True


def _date(fields: list[str], clock: str, day_first: bool) -> np.datetime64:
    if len(fields) not in (2, 3):
        raise ValueError(fields)
    if re.fullmatch(r"\d{4}", fields[0]):
        year, *rest = fields
    elif re.fullmatch(r"\d{4}", fields[-1]):
        *rest, year = fields
        if rest[0] not in MONTHS and (rest[-1] in MONTHS or day_first):
            rest.reverse()
    else:
        raise ValueError(fields)
    month, *day = MONTHS_AND_SEASONS.get(rest[0]) or int(rest[0]), *map(int, rest[1:])
    return np.datetime64("-".join(f"{part:02}" for part in (year, month, *day)) + clock)


def shifted(times: Any, count: Any) -> Any:
    """Times so many of their own unit later. NumPy no longer adds bare numbers to dates."""
    given = np.asarray(times)
    return (given.astype(np.int64) + count).astype(given.dtype)


def in_own_unit(times: Times) -> Times:
    """Dates in the longest unit that keeps them apart, so mid-month dates become months."""
    if times.dtype.kind != "M":
        return times
    distinct = len(np.unique(times))
    for unit in "YMD" if distinct > 1 else "D":
        rounded = times.astype(f"M8[{unit}]")
        if len(np.unique(rounded)) == distinct:
            # 31 December and 1 January are in two years, but they are not two years' values.
            shortest = np.timedelta64({"Y": 200, "M": 20, "D": 0}[unit], "D")
            if distinct == 1 or np.median(np.diff(np.unique(times.astype("M8[s]")))) >= shortest:
                return rounded
    return times.astype("M8[s]")
