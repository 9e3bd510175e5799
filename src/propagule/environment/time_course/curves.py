"""A rate in one patch as a function of time alone, which can be sampled outside any run.

What only a run can tell, such as noise or a density, is held at a low, a middle or a high value.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from propagule.arrays import Floats
from propagule.compiled.calls import Program
from propagule.compiled.elementwise import Elementwise, Whole
from propagule.compiled.fingerprints import Function, fingerprint
from propagule.environment.rates import CLOCK, CurrentRate, Derivation, Input, Unknown
from propagule.environment.time_course.declarations import Declaration, declaration_of
from propagule.errors import ScenarioError
from propagule.parts.formulas import argument_names

# How many patches are sampled besides those with the least and greatest of each parameter.
_OTHER_PATCHES = 3


@dataclass(frozen=True)
class WholeArray:
    """An array that a formula receives entire."""

    array: np.ndarray[Any, Any] = field(compare=False)
    content: bytes


@dataclass(frozen=True)
class Curve:
    """A formula and its arguments. Equal curves have equal values, so findings can be cached.

    An argument is a number, `CLOCK`, a `WholeArray`, a curve, or a tuple that stands for an array.
    """

    formula: Function
    fingerprint: str
    arguments: tuple[Any, ...]

    def __call__(self, times: Floats) -> Floats:
        """The values at these times; NaN from the first at which the formula fails."""
        # An array of one value would be compiled apart.
        padded = times if len(times) > 1 else np.resize(times, 2)
        values = np.full(len(padded), np.nan)
        inputs = [_sampled(argument, padded) for argument in self.arguments]
        call = Elementwise(self.formula, values, *inputs)
        # A formula need only make sense in the run itself, which reports its own failures.
        with suppress(Exception), np.errstate(all="ignore"):
            if _compiles(self.formula, self.fingerprint, _Uncompared(call)):
                Program([call]).run()
            else:
                call()
        return values[: len(times)]

    @property
    def declaration(self) -> Declaration:
        return declaration_of(self.formula)

    @property
    def parameters(self) -> dict[str, Any]:
        """The arguments by name."""
        return dict(zip(argument_names(self.formula), self.arguments, strict=True))

    def with_parameters_held(self) -> "Curve":
        """The curve whose parameters keep the values that they have at time 0."""
        return Curve(self.formula, self.fingerprint, tuple(map(_held, self.arguments)))


def curves_in(derivation: Derivation, patch: int) -> list[Curve]:
    """A patch's curve for each guess at what is unknown; only one if nothing is."""
    guesses = range(len(Unknown._fields))
    return list(dict.fromkeys(_curve(derivation, patch, guess) for guess in guesses))


def distinct_patches(derivation: Derivation) -> tuple[list[int], list[int]]:
    """One patch for each set of parameters: a few that span them all, and the rest."""
    columns = list(_by_patch(derivation))
    if not columns:
        return [0], []
    rows, patches = np.unique(np.column_stack(columns), axis=0, return_index=True)
    spread = np.linspace(0, len(rows) - 1, _OTHER_PATCHES + 2).astype(int)
    few = patches[np.r_[rows.argmin(axis=0), rows.argmax(axis=0), spread]]
    return np.unique(few).tolist(), np.setdiff1d(patches, few).tolist()


def _curve(derivation: Derivation, patch: int, guess: int) -> Curve:
    arguments = tuple(_argument(given, patch, guess) for given in derivation.inputs)
    return Curve(derivation.formula, fingerprint(derivation.formula), arguments)


def _argument(given: Input, patch: int, guess: int) -> Any:
    match given:
        case Whole(array):
            return WholeArray(array, array.tobytes())
        case list():
            return tuple(_argument(item, patch, guess) for item in given)
        case CurrentRate(origin=None):
            return given.at(patch)
        case CurrentRate(origin=Derivation() as derivation):
            return _curve(derivation, patch, guess)
        case CurrentRate(origin=Unknown() as unknown) | (Unknown() as unknown):
            return float(unknown[guess])
        case CurrentRate():
            return CLOCK
    return given


def _by_patch(given: Derivation | Input) -> Iterator[Floats]:
    match given:
        case Derivation(inputs=inputs) | CurrentRate(origin=Derivation(inputs=inputs)):
            yield from _by_patch(list(inputs))
        case list():
            for item in given:
                yield from _by_patch(item)
        case CurrentRate(origin=None) if len(given.values) > 1:
            yield given.values


def _sampled(argument: Any, times: Floats) -> Any:
    match argument:
        case Curve():
            return argument(times)
        case WholeArray(array):
            return Whole(array)
        case tuple():
            rows = np.zeros((len(argument), len(times)))
            for row, item in zip(rows, argument, strict=True):
                row[:] = _sampled(item, times)
            return rows
        case float():
            return np.array([argument])
    return times if argument is CLOCK else argument


def _held(argument: Any) -> Any:
    if isinstance(argument, tuple):
        return tuple(map(_held, argument))
    return argument(np.zeros(1)).item() if isinstance(argument, Curve) else argument


@dataclass(frozen=True)
class _Uncompared:
    call: Elementwise = field(compare=False)


@lru_cache(maxsize=1024)
def _compiles(formula: Function, version: str, example: _Uncompared) -> bool:
    """Remembered, since numba takes long to refuse a formula that only the agents can run."""
    try:
        Program([example.call])
    except ScenarioError:
        return False
    return True
