"""Rows as they were saved, to a rectangle of cells without titles, comments or units."""

import re
from array import array
from itertools import islice

import numpy as np

from propagule.arrays import Integers
from propagule.errors import ScenarioError, listing
from propagule.readers.files import (
    check_shape,
)
from propagule.readers.numbers import (
    TEXT,
    Cells,
    is_number,
    is_text,
)
from propagule.readers.tables.csv_text import Rows
from propagule.readers.tables.delimiter import COMMENT

# A unit in brackets, at the end of a name or by itself.
UNIT = re.compile(r" ?[(\[][^()\[\]]*[)\]]$")
# ERDDAP's row of units has one of these under its name, wherever there is a time or a position.
_ERDDAP_UNITS = {("time", "utc"), ("latitude", "degrees_north"), ("longitude", "degrees_east")}
# A header stands within this many lines of the top.
MOST_TITLE_LINES = 100


def without_units(rows: Rows) -> Rows:
    """Without a row of units, which stands under the header and above the first numbers."""
    above: list[str] = []
    for line, row in islice(rows, MOST_TITLE_LINES):
        cells = [cell.strip().casefold() for cell in row]
        filled = list(filter(None, cells))
        in_brackets = len(cells) == len(above) > 1 and all(map(UNIT.fullmatch, filled))
        if not (in_brackets or _ERDDAP_UNITS.intersection(zip(above, cells, strict=False))):
            yield line, row
        above = cells if filled else above
        # A title may hold a number, but mostly words.
        if any(map(is_number, filled)) and sum(map(is_text, filled)) <= len(filled) / 2:
            break
    yield from rows


def gathered(rows: Rows, name: str) -> tuple[Cells, Integers, Integers]:
    """The rows that hold anything, padded to one width, with their lines and true sizes."""
    blocks: list[Cells] = []
    pending: list[str] = []
    numbers, counts = array("q"), array("q")
    total = 0
    for line, row in rows:
        if not "".join(row).strip():
            continue
        # Further down, a full row that starts with # may be data.
        if (
            row[0][:1] == "#"
            and COMMENT.match(row[0])
            and not (counts and len(row) == counts[-1] and any(map(is_number, row)))
        ):
            continue
        numbers.append(line)
        counts.append(len(row))
        pending += row
        # Python's strings take five times the room of NumPy's, so few are kept at once.
        if len(pending) > 50_000:
            total += len(pending)
            check_shape(name, [total], TEXT.itemsize)
            blocks.append(np.strings.strip(np.array(pending, TEXT)))
            pending.clear()
    if not counts:
        raise ScenarioError(f"{name} holds no data.")
    flat = np.concatenate([*blocks, np.strings.strip(np.array(pending, TEXT))])
    blocks.clear()
    lines, sizes = np.asarray(numbers), np.asarray(counts)
    shape = len(sizes), int(sizes.max())
    if sizes.min() == shape[1]:
        return flat.reshape(shape), lines, sizes
    check_shape(name, shape, TEXT.itemsize)
    cells = np.zeros(shape, TEXT)
    cells[np.arange(shape[1]) < sizes[:, None]] = flat
    return cells, lines, sizes


def title_rows(cells: Cells, sizes: Integers, *, spaced: bool) -> int:
    """How many rows of prose stand above the table."""
    rows = [[cell for cell in row if cell] for row in cells[:60].tolist()]
    below = len(rows) // 2
    width = max(map(len, rows[below:]))
    numeric = [any(map(is_number, row)) for row in rows]
    for index, row in enumerate(rows[:-1]):
        following = rows[index + 1]
        header_follows = any(numeric[index + 2 :]) and (
            not numeric[index + 1] or (width > 1 and cells[index + 1, 0] == "" != cells[-1, 0])
        )
        if not is_text(row[0]):
            return index
        if width == 1:
            title = header_follows and is_text(following[0]) and any(numeric[index + 2 : index + 4])
        elif len(row) == 1 and cells[index, 0]:
            title = width > 2 or header_follows or not is_number(following[-1])
        elif spaced:
            wordy = sum(map(is_text, row)) > len(row) / 2
            title = wordy and (header_follows or len(row) not in (width, width - 1))
        else:
            short = sizes[index] < sizes[-1] or len(row) <= width / 2
            title = short and (header_follows or (len(row) <= width / 2 and not numeric[index]))
        if not title:
            return index
    return 0


def square_up(cells: Cells, lines: Integers, sizes: Integers, name: str, *, r_style: bool) -> None:
    """Move a short header over to make room for R's row names, and refuse other ragged rows."""
    width = cells.shape[1]
    short = sizes < width
    if len(cells) > 1 and cells[0, -1] == "" and sizes[0] + 1 == sizes[1:].min() and width > 1:
        # Unquoted decimal commas or names with spaces also overrun a header, so look for proof.
        row_names = cells[1:, 0].tolist()
        counted = all(cell == str(number) for number, cell in enumerate(row_names, 1))
        if r_style or counted or set(row_names) == set(cells[0, :-1].tolist()):
            cells[0] = ["", *cells[0, :-1].tolist()]
            short[0] = False
    if short.any():
        usual = int(np.bincount(sizes[:1000]).argmax()) if len(sizes) > 2 else sizes[0]
        odd = int(np.flatnonzero(sizes != usual)[0])
        raise ScenarioError(
            f"{name}, line {lines[odd]}: {sizes[odd]} cells where other lines have {usual}: "
            f"{listing(cells[odd, : sizes[odd]].tolist(), 6)}. Give every line as many, and quote "
            'cells that hold the delimiter. If the table is misread, write delimiter = ";" (or '
            '",", "\\t", " "), or skip = N to pass over N lines above its header.'
        )
