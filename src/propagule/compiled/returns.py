"""A user's function must return one real number. Compiled or not, it is told so in plain words."""

import inspect
from typing import Any

import numba
import numpy as np

from propagule.compiled.fingerprints import Function
from propagule.errors import RunError, ScenarioError

_NOTHING, _TEXT, _SEVERAL, _COMPLEX = "nothing", "text", "several values", "a complex number"
_SOMETIMES_NOTHING = "nothing in some cases"
_HINTS = {
    _SOMETIMES_NOTHING: " Is a `return` missing after some `if`?",
    _NOTHING: " Is a `return` missing, at its end or after some `if`?",
    _SEVERAL: " It is called for one patch, and one species, at a time.",
}


class NotANumberError(ScenarioError, RunError):
    """Bad input, though it may show only in the course of a run."""

    @classmethod
    def about(cls, function: Function, returned: str) -> "NotANumberError":
        """For a function that returns this, in words."""
        plain = inspect.unwrap(function)
        code = getattr(plain, "__code__", None)
        place = f" ({code.co_filename}, line {code.co_firstlineno})" if code else ""
        return cls(
            f"{getattr(plain, '__name__', 'the function')}(){place} returns {returned}, but it "
            f"must return one number.{_HINTS.get(returned, '')}"
        )


def as_number(function: Function, value: Any) -> float:
    """What a function returned when Python ran it."""
    if value is None:
        returned = _NOTHING
    elif isinstance(value, str | bytes):
        returned = _TEXT
    elif isinstance(value, complex | np.complexfloating):
        returned = _COMPLEX
    elif isinstance(value, np.ndarray) and value.size == 1:
        return as_number(function, value.item())
    elif isinstance(value, tuple | list | np.ndarray):
        returned = _SEVERAL
    elif hasattr(value, "__float__"):
        return float(value)
    else:
        returned = f"a {type(value).__name__}"
    raise NotANumberError.about(function, returned)


def check_compiled(function: Function, returned: Any) -> None:
    """Given the numba type that it returns."""
    types = numba.types
    wrong = {
        _NOTHING: (types.NoneType,),
        _SOMETIMES_NOTHING: (types.Optional,),
        _TEXT: (types.UnicodeType, types.StringLiteral, types.Bytes),
        _COMPLEX: (types.Complex,),
        _SEVERAL: (types.BaseTuple, types.List, types.Array),
    }
    for words, kinds in wrong.items():
        if isinstance(returned, kinds):
            raise NotANumberError.about(function, words)


def from_numba(function: Function, error: Exception) -> NotANumberError | None:
    """The plain error, if it is for what the function returns that it cannot be compiled."""
    if isinstance(error, NotANumberError):
        return error
    if "Can't unify return type" in str(error):
        return NotANumberError.about(function, "different sorts of thing in different places")
    return None
