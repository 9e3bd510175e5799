"""Numbers as people write them, and the markers they write where there is none."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from propagule.arrays import Floats
from propagule.errors import ScenarioError

Cells = NDArray[Any]  # of dtype TEXT
Sentinels = Sequence[float | str]

TEXT = np.dtypes.StringDType()
BLANKS = frozenset(["", "na", "nan", "-nan", "n/a", "#n/a", "<na>", "null", "none", ".", "-", "--"])

_NUMERAL = re.compile(r"[-+−]?(?:[.,]?\d[\d.,]*+(?:[ed][-+−]?\d+)?|inf|infinity)", re.I | re.A)
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_SPACED = re.compile(r"[-+]?[1-9]\d{0,2}([ \xa0\u202f'’]\d{3})+([.,]\d*)?")
_EITHER = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")

# Numbers that people write for a missing one: -9.9, 99, 999.99 and their like, and a few others.
_NINES = [
    sign * float(f"{'9' * before}.{'9' * after}")
    for sign in (1, -1)
    for before in range(1, 16)
    for after in range(16 - before)
    if before > 1 or (sign < 0 and after)
]
_MARKERS = [*_NINES, -999.25, -8888.0, 32767.0, 32768.0, -32767.0, -32768.0]
# Each as it was written, and as single precision holds it, which makes 100 of 99.999999.
_SPELLINGS = {
    float(np.float32(marker)): marker
    for marker in _MARKERS
    if float(str(np.float32(marker))) == marker
} | {marker: marker for marker in _MARKERS}
_NEVER_REAL = (-999, -9999, 999.99)
_HUGE = 1e20
# A real value is seldom met this many times in a row.
_LONG_RUN = 3
# Cells are parsed in blocks, so that an odd one sends only its neighbours down the slow path.
_BLOCK = 4096


def is_number(cell: str) -> bool:
    """Whether a cell looks like a number, with either decimal mark."""
    return _NUMERAL.fullmatch(cell) is not None


def is_text(cell: str) -> bool:
    """Whether a cell is neither a number nor a missing one."""
    return not is_number(cell) and cell.casefold() not in BLANKS


def decimal_mark(cells: Cells) -> str | None:
    """The decimal mark of the first cell that leaves no doubt, which 1,234 and 1.234 do."""
    for cell in cells.flat:
        for mark in ".,":
            if mark in cell and not _EITHER.fullmatch(cell) and _number(cell, mark) is not None:
                return mark
    return None


def parse_numbers(
    cells: Cells,
    place: Callable[[int], str],
    *,
    decimal: str | None,
    sentinels: Sentinels | None = None,
    semicolons: bool = False,
) -> Floats:
    """Cells as numbers, with NaN for blanks and sentinels. ``place`` names a flat index."""
    flat = cells.ravel()
    words = {item.strip().casefold() for item in sentinels or () if isinstance(item, str)}
    mark = decimal or _guessed_mark(flat, place, semicolons=semicolons)

    values = np.empty(flat.size)
    for start in range(0, flat.size, _BLOCK):
        block = slice(start, start + _BLOCK)
        if not words and (plain := _plain_numbers(flat[block], mark)) is not None:
            values[block] = plain
            continue
        for index, cell in enumerate(flat[block].tolist(), start):
            blank = cell.casefold() in BLANKS or cell.casefold() in words
            if (value := np.nan if blank else _number(cell, mark)) is None:
                hint = f' with decimal = "{mark}"' if is_number(cell) else ""
                raise ScenarioError(
                    f"{place(index)}: {cell[:60]!r} is not a number{hint}. Correct it or, if it "
                    "marks a missing value, list it in sentinels."
                )
            values[index] = value
    return masked(values, sentinels).reshape(cells.shape)


def _guessed_mark(cells: Cells, place: Callable[[int], str], *, semicolons: bool) -> str:
    """The decimal mark of these flat cells. One that could be read either way is refused."""
    if not (semicolons or (np.strings.find(cells, ",") >= 0).any()):
        return "."
    mark = decimal_mark(cells)
    # Among decimal commas, 1.234 could be a slip as well as a thousand.
    doubtful = {None: ".," if semicolons else ",", ",": ".", ".": ","}[mark]
    for sign in doubtful:
        for index in np.flatnonzero(np.strings.find(cells, sign) >= 0).tolist():
            if _EITHER.fullmatch(cells[index]):
                raise ScenarioError(
                    f"{place(index)}: {cells[index]!r} may be a decimal or have a thousands "
                    'separator. Name the decimal mark with decimal = "," or decimal = ".".'
                )
    return mark or "."


def _plain_numbers(cells: Cells, mark: str) -> Floats | None:
    if any((np.strings.find(cells, sign) >= 0).any() for sign in ("_." if mark == "," else "_")):
        return None
    try:
        with np.errstate(over="ignore"):
            return (np.strings.replace(cells, ",", ".") if mark == "," else cells).astype(float)
    except ValueError:
        return None


def _number(cell: str, mark: str) -> float | None:
    other = "," if mark == "." else "."
    cell = cell.replace("−", "-")
    if _SPACED.fullmatch(cell):
        cell = re.sub(r"[^-+\d.,]", "", cell)
    elif _GROUPED[mark].fullmatch(cell):
        cell = cell.replace(other, "")
    if other in cell or cell.count(mark) > 1 or not is_number(cell):
        return None
    return float(cell.replace(",", ".").lower().replace("d", "e"))


def masked(values: Floats, sentinels: Sentinels | None) -> Floats:
    """The values with NaN for each numeric sentinel, also if it was saved in single precision."""
    for sentinel in sentinels or ():
        marker = _number(sentinel, ".") if isinstance(sentinel, str) else float(sentinel)
        if marker is not None:
            with np.errstate(over="ignore"):
                spellings = [marker, float(np.float32(marker))]
            values = np.where(np.isin(values, spellings), np.nan, values)
    return values


def check_no_sentinel(
    values: Floats, place: Callable[[int], str], listed: Sentinels | None
) -> None:
    """Refuse values such as -999 and 999.99, unless ``sentinels = []`` vouches for them."""
    if listed is not None and not listed:
        return
    finite = np.isfinite(values)
    suspect = finite & (np.isin(values, list(_SPELLINGS)) | (abs(values) >= _HUGE))
    if not suspect.any():
        return
    others = values[finite & ~suspect]
    for value in sorted(np.unique(values[suspect]).tolist(), key=abs, reverse=True):
        if _is_marker(value, values, others if others.size else np.zeros(1)):
            where = np.flatnonzero(values.ravel() == value)
            spelt = _SPELLINGS.get(value, value)
            wanted = ", ".join([*map(repr, listed or ()), str(spelt).removesuffix(".0")])
            raise ScenarioError(
                f"{place(where[0])}: {spelt:.15g} looks like a marker for a missing value "
                f"({len(where)} in all). Write sentinels = [{wanted}] if it is one, or "
                "sentinels = [] if every number is real."
            )


def _is_marker(value: float, values: Floats, others: Floats) -> bool:
    """99 and -9.9 are ordinary numbers too, unless they stand apart from the rest or in a run."""
    low, high = float(others.min()), float(others.max())
    beyond, spread = max(low - value, value - high), high - low
    if value in _NEVER_REAL or beyond > (0 if abs(value) >= 999 else spread):
        return True
    # Counts and shares have long upper tails, so a lone 99 or 99.9 is given more room.
    found = values == value
    if value > 0 and (value.is_integer() or found.sum() == 1):
        return False
    # The gap between a sample's extreme and the next value narrows as the sample grows.
    if beyond > spread * max(1 / 4, 4 / others.size):
        return True
    repeats = values[1:] == values[:-1]
    in_run = np.ones_like(repeats[_LONG_RUN - 2 :])
    for lag in range(_LONG_RUN - 1):
        in_run &= repeats[lag : len(in_run) + lag]
    in_own_run = in_run & found[: len(in_run)]
    return bool(value < 0 and in_own_run.sum() > in_run.sum() / 2)
