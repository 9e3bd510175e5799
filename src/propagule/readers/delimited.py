"""Delimited text to rows of cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from propagule.errors import ScenarioError
from propagule.readers.numerals import is_number

Rows = Iterator[tuple[int, list[str]]]

# Excel's #N/A and #DIV/0! are cells, and so is a site called #12.
COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]|\d)")


def split_text(
    text: str, name: str, *, delimiter: str | None, decimal: str | None
) -> tuple[Rows, str]:
    """Each row's line number and cells, and the delimiter, which is " " for any white space."""
    # Outlines of reefs as WKT overrun the default. The limit is global, so it is only raised.
    csv.field_size_limit(max(csv.field_size_limit(), 2**31 - 1))
    lines = _lines(text)
    skipped = 0
    for first in lines:
        if declared := re.fullmatch(r'"?sep=(.)"?\n?', first):
            delimiter = delimiter or declared[1]
        elif first.strip() and not COMMENT.match(first.lstrip()):
            break
        skipped += 1
    else:
        raise ScenarioError(f"{name} holds no data.")
    sample = [first, *islice(lines, 100)]
    if delimiter is None:
        delimiter = _delimiter(sample, name, decimal)
    elif len(delimiter) != 1 or delimiter in '"\r\n':
        raise ScenarioError(
            f'delimiter = {delimiter!r} must be one character: ",", ";", "\\t", " ".'
        )
    return _rows(chain(sample, lines), delimiter, name, skipped), delimiter


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))


def _prepared(lines: Iterable[str], delimiter: str) -> Iterator[str]:
    if delimiter == " ":
        return (line.replace("\t", " ").strip() + "\n" for line in lines)
    padding = re.compile(rf'" +(?={re.escape(delimiter)}|$)')
    return (padding.sub('"', line) if '" ' in line else line for line in lines)


def _rows(lines: Iterable[str], delimiter: str, name: str, skipped: int) -> Rows:
    reader = csv.reader(
        _prepared(lines, delimiter), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    line = skipped + 1
    try:
        for cells in reader:
            yield line, cells
            line = skipped + reader.line_num + 1
    except csv.Error as error:
        raise ScenarioError(
            f"{name}, line {line}: a quotation mark is unclosed or out of place ({error})."
        ) from None


def _delimiter(sample: list[str], name: str, decimal: str | None) -> str:
    """The delimiter that gives most lines the same number of cells. Earlier ones win ties."""
    lines = [line for line in sample if line.strip() and not COMMENT.match(line.lstrip())]
    numerals = [line.strip() for line in lines[1:]]
    if (
        any("," in line for line in numerals)
        and all(is_number(line) or line in ("NA", "NaN") for line in numerals)
        and all(line.count(",") <= 1 for line in numerals)
    ):
        if decimal == ",":
            return ";"
        if "," not in lines[0]:
            raise ScenarioError(
                f"{name}: {next(line for line in numerals if ',' in line)!r} may be one number or "
                'two. Write decimal = "," for one, or delimiter = "," for two.'
            )
    best, best_score = "\t", 0.0
    for candidate in "\t;|, ":
        prepared = _prepared(lines, candidate)
        rows = list(csv.reader(prepared, delimiter=candidate, skipinitialspace=True))
        sizes = Counter(len(row) for row in rows if len(row) > 1)
        if candidate == " " and (
            best_score > len(rows) / 2 or not any(map(is_number, chain(*rows[1:] or rows)))
        ):
            break  # The spaces are inside names.
        # Counting split lines as well keeps a short or ragged table on its true delimiter.
        score = max(sizes.values(), default=0) / 4 + sizes.total() * 3 / 4
        if score > best_score and (candidate != " " or sizes.total() > len(rows) / 2):
            best, best_score = candidate, score
    return best
