"""Dates in the names of files and bands, as in sst_2001-01-31.tif or tas_01_2001.tif."""

import re
from collections.abc import Sequence

import numpy as np

from propagule.readers.series.dates import MONTHS, Times

_YEAR, _DAY, _GAP = r"(?P<year>(?:1[789]|2[0-3])\d\d)", r"(?P<day>[0-3]\d)", "[-_. ]?"
_MONTH_NAME = f"(?<![a-z])(?:{'|'.join(MONTHS)})(?![a-z])"
_MONTH = f"(?P<month>0[1-9]|1[0-2]|{_MONTH_NAME})"
# The first form that gives every name a date of its own is taken.
_FORMS = [
    re.compile(rf"(?<!\d){form}(?!\d)", re.ASCII)
    for form in (
        f"{_YEAR}(?:{_GAP}{_MONTH}(?:{_GAP}{_DAY})?)?",
        rf"{_YEAR}{_GAP}(?P<day_of_year>[0-3]\d\d)",
        f"(?P<month>0?[1-9]|1[0-2]|{_MONTH_NAME}){_GAP}{_YEAR}",
        f"{_DAY}{_GAP}{_MONTH}{_GAP}{_YEAR}",
        f"{_MONTH}{_GAP}{_DAY}{_GAP}{_YEAR}",
        f"(?P<month>{_MONTH_NAME})",
    )
]


def dates_in_names(names: Sequence[str]) -> Times | None:
    """The dates that tell the names apart, if there are any. Months without years are numbers."""
    for form in _FORMS:
        found = [list(form.finditer(name.casefold())) for name in names]
        for matches in reversed(list(zip(*found, strict=False))):
            try:
                dates = [_date(match.groupdict()) for match in matches]
            except ValueError:
                continue
            if len(set(dates)) == len(names) and len({date.dtype for date in dates}) == 1:
                return np.array(dates)
    return None


def _date(parts: dict[str, str | None]) -> np.datetime64 | np.int64:
    year, month = parts.get("year"), parts.get("month")
    if month:
        month = f"{MONTHS.get(month) or int(month):02}"
    if not year:
        return np.int64(str(month))
    if day_of_year := parts.get("day_of_year"):
        return np.datetime64(f"{year}-01-01") + np.timedelta64(int(day_of_year) - 1, "D")
    return np.datetime64("-".join(filter(None, (year, month, parts.get("day")))))
