"""The types of value that parts declare for their parameters."""

import math
import numbers
import reprlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field
from pydantic_core import core_schema

from propagule.arrays import Floats
from propagule.errors import ScenarioError, suggestion, within
from propagule.files import as_pattern

LARGEST = float(np.finfo(np.float64).max)


def shown(value: object) -> str:
    """A value as a message quotes it: short, and true or false as TOML spells them."""
    return str(value).lower() if isinstance(value, bool) else reprlib.repr(value)


@dataclass(frozen=True)
class Range:
    """The values that a number may take. As an annotation, it validates one number."""

    low: float = -math.inf
    high: float = math.inf
    open_below: bool = False

    def __str__(self) -> str:
        if self.high < math.inf:
            return f"a number from {self.low:g} to {self.high:g}"
        if self.low == -math.inf:
            return "a finite number"
        return f"a number above {self.low:g}" if self.open_below else f"{self.low:g} or more"

    def holds(self, value: Any) -> Any:
        """Whether each value is finite and inside."""
        above = value > self.low if self.open_below else value >= self.low
        return above & (value <= self.high) & (abs(value) <= LARGEST)

    def number(self, value: Any) -> float:
        """One number in range."""
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise ScenarioError(f"{shown(value)} is not a number; give {self}.")
        if not self.holds(value):
            raise ScenarioError(f"{shown(value)} is out of range; give {self}.")
        return float(value)

    def numbers(self, values: Any, dimensions: int = 1) -> Floats:
        """A read-only array of numbers in range."""
        shape = "a list of numbers" if dimensions == 1 else "equally long rows of numbers"
        try:
            array = np.array(values)
        except ValueError:
            raise ScenarioError(f"{shown(values)} is not {shape}.") from None
        if array.dtype.kind not in "iufb" or array.ndim != dimensions or not array.size:
            raise ScenarioError(f"{shown(values)} is not {shape}.")
        array = np.ascontiguousarray(array, dtype=np.float64)
        if len(outside := np.argwhere(~self.holds(array))):
            index = outside[0]
            place = f"{array[tuple(index)]:g} at index {', '.join(map(str, index))}"
            raise ScenarioError(f"{place} is out of range; give {self}.")
        array.flags.writeable = False
        return array

    def validate(self, value: Any) -> Any:
        """What the annotation does to a value."""
        return self.number(value)

    def __get_pydantic_core_schema__(self, _source: Any, _handler: Any) -> Any:
        return core_schema.no_info_plain_validator_function(self.validate)


@dataclass(frozen=True)
class Several(Range):
    """As an annotation: a list, or a matrix, of numbers in range."""

    dimensions: int = 1

    def validate(self, value: Any) -> Any:
        return self.numbers(value, self.dimensions)


class OneOrSeveral(Range):
    """As an annotation: one number, or a list of them."""

    def validate(self, value: Any) -> Any:
        return self.numbers(value) if is_list(value) else self.number(value)


def is_list(value: object) -> bool:
    """Whether a value is a sequence of values, in any of the usual containers."""
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def _whole(value: Any) -> int:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and abs(value) < 2**53 and value == int(value)):
        raise ScenarioError(f"{shown(value)} is not a whole number (below 2**53).")
    return int(value)


_folder: ContextVar[Path] = ContextVar("folder", default=Path())
_moves: ContextVar[Mapping[str, Path]] = ContextVar("moves", default=MappingProxyType({}))


@contextmanager
def relative_to(folder: Path, moves: Mapping[str, Path] | None = None) -> Iterator[None]:
    """Inside, the files that parts name are looked for from this folder, or where they moved to."""
    tokens = _folder.set(folder), _moves.set(moves or {})
    try:
        yield
    finally:
        _folder.reset(tokens[0])
        _moves.reset(tokens[1])


def _located(path: Path) -> Path:
    return (_folder.get() / _moved(path, _moves.get()).expanduser()).resolve()


def _moved(path: Path, moves: Mapping[str, Path]) -> Path:
    """A pattern of names, or a folder of files, has gone where its files have."""
    if path.as_posix() in moves:
        return moves[path.as_posix()]
    pattern = as_pattern(path.as_posix())
    for old, new in moves.items():
        for was, now in zip(Path(old).parents, new.parents, strict=False):
            if path.is_relative_to(was) and (path == was or Path(old).match(pattern)):
                return now / path.relative_to(was)
    return path


Number = Annotated[float, Range()]
Positive = Annotated[float, Range(0, open_below=True)]
NonNegative = Annotated[float, Range(0)]
Fraction = Annotated[float, Range(0, 1)]
Correlation = Annotated[float, Range(-1, 1)]
Numbers = Annotated[Floats | Sequence[float], Several()]
Whole = Annotated[int, Field(ge=0), BeforeValidator(_whole)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_whole)]
File = Annotated[Path, AfterValidator(_located)]


def whole_number(value: Any, name: str, least: int = 1) -> int:
    """A function's argument that counts something, checked."""
    with within(name):
        if _whole(value) < least:
            raise ScenarioError(f"{shown(value)} is too few; give {least} or more.")
    return int(value)


def one_of(value: Any, name: str, choices: Sequence[str]) -> None:
    """Refuse a function's argument that is not among its choices."""
    if not (isinstance(value, str) and value in choices):
        raise ScenarioError(f"{shown(value)} is unknown. {suggestion(value, choices)}", path=name)
