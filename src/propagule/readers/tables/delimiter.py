"""Guess the delimiter of a CSV file from its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain

from propagule.errors import ScenarioError
from propagule.readers.numbers import is_number, is_text

# Excel's #N/A and #DIV/0! are cells, and so is a site called #12.
COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]|\d)")
# From the least likely to occur inside a cell to the most. Earlier ones win ties.
_CANDIDATES = "\t;|, "
# The cells in a row of a table with years down and months across.
YEAR_AND_MONTHS = 13


def guess_delimiter(sample: list[str], name: str, decimal: str | None) -> str:
    """The delimiter that gives most lines the same number of cells; " " is any white space."""
    lines = [line for line in sample if line.strip() and not COMMENT.match(line.lstrip())]
    if example := _number_with_a_comma(lines[1:]):
        if decimal == ",":
            return ";"
        if "," not in lines[0]:
            raise ScenarioError(
                f"{name}: {example!r} may be one number or two. "
                'Write decimal = "," for one, or delimiter = "," for two.'
            )
    best, best_score = _CANDIDATES[0], 0.0
    for candidate in _CANDIDATES:
        reader = csv.reader(
            without_padding(lines, candidate), delimiter=candidate, skipinitialspace=True
        )
        rows = list(reader)
        if any(map(_is_year_and_months, rows)):  # however much prose stands around it
            return candidate
        if candidate == " " and not _spaces_may_delimit(rows, best_score):
            continue
        if (score := _score(rows)) > best_score:
            best, best_score = candidate, score
    return best


def without_padding(lines: Iterable[str], delimiter: str) -> Iterator[str]:
    """Lines without the white space that would stop `csv` from reading them."""
    if delimiter == " ":
        return (line.replace("\t", " ").strip() + "\n" for line in lines)
    padding = re.compile(rf'" +(?={re.escape(delimiter)}|$)')
    return (padding.sub('"', line) if '" ' in line else line for line in lines)


def _number_with_a_comma(lines: list[str]) -> str | None:
    """A line such as "1,5", if every line could be a single number with a decimal comma."""
    cells = [line.strip() for line in lines]
    for cell in cells:
        if cell.count(",") > 1 or not (is_number(cell) or cell in ("NA", "NaN")):
            return None
    return next((cell for cell in cells if "," in cell), None)


def _is_year_and_months(row: list[str]) -> bool:
    cells = [cell.strip() for cell in row]
    is_year = len(cells) == YEAR_AND_MONTHS and re.fullmatch(r"[12]\d{3}", cells[0]) is not None
    return is_year and not any(map(is_text, cells))


def _score(rows: list[list[str]]) -> float:
    """At most the number of rows, which it reaches if all split into the same number of cells."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    # Counting every line that splits keeps a short or ragged table on its true delimiter.
    return max(widths.values(), default=0) / 4 + widths.total() * 3 / 4


def _spaces_may_delimit(rows: list[list[str]], best_score: float) -> bool:
    """Spaces are inside names, unless they alone split most lines, and give numbers."""
    half = len(rows) / 2
    most_split = sum(len(row) > 1 for row in rows) > half
    has_numbers = any(map(is_number, chain(*rows[1:] or rows)))
    return most_split and has_numbers and best_score <= half
