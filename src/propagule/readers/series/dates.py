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

_CLOCK = re.compile(
    r"[t ,]+(\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?([ap]m)? ?(?:z|utc|gmt|[-+]\d\d(?::?\d\d)?)?$"
)
_COMPACT = re.compile(r"([12]\d{3})(0[1-9]|1[0-2])([0-3]\d)?", re.ASCII)
_WHOLE = re.compile(r"-?\d{1,12}", re.ASCII)


def parse_times(cells: Sequence[str], place: Callable[[int], str], day_first: bool | None) -> Times:
    """Whole numbers if all are, and otherwise dates. Time zones are left as written."""
    if all(map(_COMPACT.fullmatch, cells)):  # 199001 and 19900131
        cells = [f"{cell[:4]}-{cell[4:6]}-{cell[6:]}" for cell in cells]
    elif all(map(_WHOLE.fullmatch, cells)):
        return np.array(cells).astype(np.int64)
    split = [_split(cell) for cell in cells]
    if day_first is None:
        day_first = _day_first([fields for fields, _ in split], cells, place)
    dates = []
    numbered = bool(_WHOLE.fullmatch(cells[0]))
    for row, (fields, clock) in enumerate(split):
        try:
            dates.append(_date(fields, clock, day_first))
        except (ValueError, KeyError):
            if numbered:
                row = next(index for index, cell in enumerate(cells) if not _WHOLE.fullmatch(cell))
            raise ScenarioError(
                f"{place(row)}: {cells[row][:40]!r} is not a time. Write whole numbers throughout, "
                "or dates with four-digit years, such as 1990-01 or 1990-01-31. To take the rows "
                "in their order, write time = false."
            ) from None
    return np.array(dates)


def _split(cell: str) -> tuple[list[str], str]:
    """A date's fields, and its time of day as ISO text."""
    text, clock = cell.casefold(), ""
    if found := _CLOCK.search(text[:60]):
        hour = int(found[1]) % 12 + 12 * (found[4] == "pm") if found[4] else int(found[1])
        text, clock = text[: found.start()], f"T{hour:02}:{found[2]}:{found[3] or '00'}"
    if re.fullmatch(r"\d+[.,]\d+", text):  # 1990.1 is a decimal year, not January.
        return [], clock
    return [field for field in re.split(r"[-/., ]+", text) if field], clock


def _day_first(dates: list[list[str]], cells: Sequence[str], place: Callable[[int], str]) -> bool:
    """Whether days come before months, if any date such as 31/01/1990 settles it."""
    open_ = {
        row: (int(fields[0]), int(fields[1]))
        for row, fields in enumerate(dates)
        if re.fullmatch(r"\d\d? \d\d? \d{4}", " ".join(fields), re.ASCII)
    }
    for first, second in open_.values():
        if max(first, second) > 12:
            return first > 12
    for row, (first, second) in open_.items():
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
    month, *day = MONTHS.get(rest[0]) or int(rest[0]), *map(int, rest[1:])
    return np.datetime64("-".join(f"{part:02}" for part in (year, month, *day)) + clock)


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


def bound(value: object, times: Times, option: str, *, last: bool) -> Any:
    """The first or last time, in the series' unit, that a ``start`` or ``end`` takes in."""
    text = str(value)
    if times.dtype.kind != "M":
        if not _WHOLE.fullmatch(text):
            raise ScenarioError(f"{option} = {value!r} must be a whole number, such as {times[0]}.")
        return int(text)
    if not re.fullmatch(r"\d{4}(-\d\d){0,2}([T ]\d\d:\d\d(:\d\d)?)?", text, re.ASCII):
        raise ScenarioError(f'{option} = {value!r} must be like 1990, "1990-01" or "1990-01-31".')
    (moment,) = (
        [np.datetime64(text)] if len(text) == 4 else parse_times([text], lambda _: option, True)
    )
    if last:
        moment = (moment + 1).astype("M8[s]") - 1
    return moment.astype(times.dtype)
