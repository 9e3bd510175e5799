"""Numbers as people write them, and the markers they write where there is none."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from propagule.errors import ScenarioError

Cells = NDArray[Any]  # of dtype TEXT
Floats = NDArray[np.float64]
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
_NINES = re.compile(r"-?9{2,}\.(9+|0)|-9\.9+|-999\.25|-8888\.0|-?3276[78]\.0")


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
    commas = np.strings.find(flat, ",") >= 0
    mark = decimal
    if mark is None and (semicolons or commas.any()):
        mark = decimal_mark(flat)
        # Among decimal commas, 1.234 could be a slip as well as a thousand.
        doubtful = {None: ".," if semicolons else ",", ",": ".", ".": ","}[mark]
        for sign in doubtful:
            for index in np.flatnonzero(np.strings.find(flat, sign) >= 0).tolist():
                if _EITHER.fullmatch(flat[index]):
                    raise ScenarioError(
                        f"{place(index)}: {flat[index]!r} may be a decimal or have a thousands "
                        'separator. Name the decimal mark with decimal = "," or decimal = ".".'
                    )
    mark = mark or "."
    values = np.empty(flat.size)
    # In blocks, so that one odd cell sends only its neighbours down the slow path.
    for start in range(0, flat.size, 4096):
        block = slice(start, start + 4096)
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
    distinct = np.unique(values[np.isfinite(values)]).tolist()
    suspects = {
        number for number in distinct if abs(number) >= 1e20 or _NINES.fullmatch(repr(number))
    }
    others = [number for number in distinct if number not in suspects] or [0.0]
    low, high = others[0], others[-1]
    for value in sorted(suspects, key=abs, reverse=True):
        # 99 and -9.9 are ordinary numbers too, unless they stand far from all the rest.
        margin = 0 if abs(value) >= 999 else high - low
        if value in (-999, -9999, 999.99) or not low - margin <= value <= high + margin:
            where = np.flatnonzero(values.ravel() == value)
            wanted = ", ".join([*map(repr, listed or ()), repr(value).removesuffix(".0")])
            raise ScenarioError(
                f"{place(where[0])}: {value:.15g} looks like a marker for a missing value "
                f"({len(where)} in all). Write sentinels = [{wanted}] if it is one, or "
                "sentinels = [] if every number is real."
            )
