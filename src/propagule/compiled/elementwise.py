"""Apply a function of plain numbers to every patch."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.compiled.calls import Call
from propagule.compiled.functions import Function, define


class Whole(NamedTuple):
    """An array that the function receives entire, the same for every patch."""

    array: np.ndarray[Any, Any]


class Guard(NamedTuple):
    """The range that results must lie in, and what to raise for a (value, patch) outside it."""

    low: float
    high: float
    complaint: Callable[[float, int], Exception]


Input = Floats | Whole | int

_READERS = {
    "shared": "{x}_value",
    "own": "{x}[patch]",
    "result": "out[patch]",
    "column": "{x}[:, patch]",
    "whole": "{x}",
}


class Elementwise(Call):
    """`out[patch] = function(*inputs)` for every patch, or for the patches in `span`.

    An input holds one value for all patches, one for each, or a column for each.
    """

    def __init__(
        self,
        formula: Function,
        out: Floats,
        *inputs: Input,
        guard: Guard | None = None,
        span: Integers | None = None,
    ) -> None:
        self.out, self.guard = out, guard
        forms = tuple(_form(given, out) for given in inputs)
        values = [given.array if isinstance(given, Whole) else given for given in inputs]
        limits = (float(guard.low), float(guard.high)) if guard else ()
        spanned = span is not None and out.size > 1
        loop = _loop(formula, forms, guard is not None, spanned)
        super().__init__(loop, out, limits, span if spanned else 0, *values)

    def __call__(self) -> None:
        try:
            with np.errstate(all="ignore"):
                super().__call__()
        except _OutOfRange:
            assert self.guard is not None
            inside = (self.out >= self.guard.low) & (self.out <= self.guard.high)
            patch = int(np.argmin(inside))
            raise self.guard.complaint(float(self.out[patch]), patch) from None


def width(*inputs: Input) -> int:
    """How many values a function of these inputs has: 1, or one for each patch."""
    return max((x.shape[-1] for x in inputs if isinstance(x, np.ndarray)), default=1)


def same(value: float) -> float:
    """The formula that copies."""
    return value


class _OutOfRange(Exception):
    pass


def _form(given: Input, out: Floats) -> str:
    if not isinstance(given, np.ndarray):
        return "whole"
    if given.ndim == 2:
        return "column"
    # Reading through `out` itself lets the compiler vectorise an update in place.
    return "result" if given is out else "shared" if given.size == 1 else "own"


@lru_cache(maxsize=1024)
def _loop(formula: Function, forms: tuple[str, ...], guarded: bool, spanned: bool) -> Function:
    inputs = {f"x{index}": form for index, form in enumerate(forms)}
    arguments = ", ".join(_READERS[form].format(x=x) for x, form in inputs.items())
    patches = "np.uint64(span[0]), np.uint64(span[1])" if spanned else "len(out)"
    lines = [
        f"def each_patch(out, limits, span, {', '.join(inputs)}):",
        *(f"    {x}_value = {x}[0]" for x, form in inputs.items() if form == "shared"),
        "    inside = True",
        f"    for patch in range({patches}):",
        f"        out[patch] = formula({arguments})",
        *["        inside &= (out[patch] >= limits[0]) & (out[patch] <= limits[1])"] * guarded,
        "    if not inside:",
        "        raise OutOfRange",
    ]
    return define("\n".join(lines), "each_patch", formula=formula, OutOfRange=_OutOfRange, np=np)
