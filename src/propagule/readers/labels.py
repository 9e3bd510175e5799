"""Names of patches and columns, and how two lists of them are joined."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

from propagule.errors import ScenarioError, listing

Labels = tuple[str, ...]

_TOTAL = re.compile(r"((grand|row|col|column)[ _.]?)?(totals?|sums?):?|all", re.IGNORECASE)


def label(value: object) -> str:
    """A name as text. "007" stays as it is, but 1.0 is 1, and so is R's 1e+05 for 100000."""
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    text = " ".join(unicodedata.normalize("NFC", text).split())
    if re.fullmatch(r"-?(0|[1-9]\d*)[.,]0{1,2}|-?(0|[1-9]\d*)\.0+", text):
        return re.split("[.,]", text)[0]
    if re.fullmatch(r"\d([.,]\d+)?e\+[01]\d", text):
        number = float(text.replace(",", "."))
        return str(int(number)) if number.is_integer() else text
    return text


def as_labels(values: Iterable[object]) -> Labels:
    """Each value as a label."""
    return tuple(map(label, values))


def folded(name: object) -> str:
    """A column's name without differences of letter case and spacing."""
    return label(name).casefold()


def is_whole(text: str) -> bool:
    """Whether a label is a count, such as 0, 12 or 007."""
    return text.isascii() and text.isdigit() and len(text) < 19


def is_total(text: str) -> bool:
    """Whether a label is what a spreadsheet, R or pandas calls a margin. "Total Reef" is not."""
    return _TOTAL.fullmatch(text) is not None


def in_order(labels: Iterable[str]) -> Labels:
    """Labels sorted with their numbers by value, so that reef_10 follows reef_9."""

    def key(name: str) -> tuple[list[str], str]:
        parts = re.split(r"(\d+)", name)
        return [part.zfill(20) if is_whole(part) else part for part in parts], name

    return tuple(sorted(labels, key=key))


def check_distinct(labels: Sequence[str], what: str, remedy: str = "") -> None:
    """Refuse empty and repeated labels."""
    if "" in labels:
        raise ScenarioError(f"{what}: label {labels.index('') + 1} is empty. {remedy}".strip())
    if repeated := [name for name, count in Counter(labels).items() if count > 1]:
        raise ScenarioError(f"{what} has duplicate labels: {listing(repeated)}. {remedy}".strip())


def locate(labels: Sequence[str], among: Sequence[str]) -> list[int]:
    """Each label's index in ``among``, or -1. Case is ignored where that leaves no doubt."""
    exact = {name: index for index, name in enumerate(among)}
    found = [exact.get(name, -1) for name in labels]
    if -1 not in found:
        return found
    ours, theirs = (Counter(map(str.casefold, names)) for names in (labels, among))
    loose = {
        key: index
        for index, key in enumerate(map(str.casefold, among))
        if ours[key] == theirs[key] == 1
    }
    return [exact.get(name, loose.get(name.casefold(), -1)) for name in labels]


def join(
    labels: Sequence[str],
    among: Sequence[str],
    ours: str,
    theirs: str,
    *,
    complete: bool = True,
    remedy: str = "",
) -> list[int]:
    """Each label's index in ``among``. A ``complete`` join leaves none of those out either."""
    check_distinct(labels, ours)
    check_distinct(among, theirs)
    found = locate(labels, among)
    used = set(found)
    unknown = [name for name, index in zip(labels, found, strict=True) if index < 0]
    unused = [name for index, name in enumerate(among) if index not in used]
    if unknown or (complete and unused):
        sides = [
            f"Only in {side}: {listing(names)}."
            for side, names in ((ours, unknown), (theirs, unused))
            if names
        ]
        raise ScenarioError(f"Labels do not match. {' '.join(sides)} {remedy}".strip())
    return found
