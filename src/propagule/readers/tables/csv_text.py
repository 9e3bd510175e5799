"""CSV and other delimited text, to rows of cells."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from propagule.errors import ScenarioError
from propagule.readers.tables.delimiter import COMMENT, guess_delimiter, without_padding

Rows = Iterator[tuple[int, list[str]]]

# Enough to see past a title and a header when the delimiter is guessed.
_SAMPLED_LINES = 100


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
    sample = [first, *islice(lines, _SAMPLED_LINES)]
    if delimiter is None:
        delimiter = guess_delimiter(sample, name, decimal)
    elif len(delimiter) != 1 or delimiter in '"\r\n':
        raise ScenarioError(
            f'delimiter = {delimiter!r} must be one character: ",", ";", "\\t", " ".'
        )
    return _rows(chain(sample, lines), delimiter, name, skipped), delimiter


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))


def _rows(lines: Iterable[str], delimiter: str, name: str, skipped: int) -> Rows:
    reader = csv.reader(
        without_padding(lines, delimiter), delimiter=delimiter, skipinitialspace=True, strict=True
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
