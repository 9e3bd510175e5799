"""Name a function by its content, so that changed code never meets old machine code."""

import hashlib
import os
import re
import sysconfig
import types
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

Function = Callable[..., Any]

_LIBRARIES = ("numpy", "numba", "llvmlite", "scipy", "math", "cmath", "builtins", "operator")
_PACKAGE = f"{Path(__file__).parents[1]}{os.sep}"
_STANDARD_LIBRARY = re.compile(re.escape(sysconfig.get_path("stdlib")) + r"[\\/]\w+\.py")
_own_fingerprints: WeakKeyDictionary[Function, str] = WeakKeyDictionary()


def digest(text: str) -> str:
    """A short name for some text."""
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def fingerprint(function: Function) -> str:
    """A digest of a function's code and of every helper, constant and array that it reads."""
    if function in _own_fingerprints:
        return _own_fingerprints[function]
    seen: list[types.FunctionType] = []
    name = digest(_content(function, seen))
    # Users may rebind a global between runs; our own modules stay as they were imported.
    if all(is_ours(found) for found in seen):
        _own_fingerprints[function] = name
    return name


def users_functions(function: Function) -> list[types.FunctionType]:
    """Which of this function and its helpers were written outside the package."""
    seen: list[types.FunctionType] = []
    _content(function, seen)
    return [found for found in seen if not is_ours(found)]


def _is_library(name: str | None) -> bool:
    return (name or "").partition(".")[0] in _LIBRARIES


def is_plain(value: object) -> bool:
    """Whether this is a Python function that numba does not know already."""
    return (
        isinstance(value, types.FunctionType)
        and not _is_library(value.__module__)
        and not _STANDARD_LIBRARY.fullmatch(value.__code__.co_filename)
    )


def is_ours(function: Function) -> bool:
    """Whether the function was written in this package."""
    return function.__code__.co_filename.startswith(_PACKAGE)


def global_names(code: types.CodeType) -> Iterator[str]:
    """The globals and attributes that some code, or any nested in it, refers to."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from global_names(constant)


def _content(value: Any, seen: list[types.FunctionType], names: tuple[str, ...] = ()) -> str:
    """Everything about a value that compiled code could have frozen, as text."""
    if type(value).__module__.startswith("numba."):
        # What `njit`, `vectorize` and `intrinsic` make stands for the function that it wraps.
        value = getattr(value, "__wrapped__", value)
    if is_plain(value):
        value = getattr(value, "twin", value)
        if value in seen:
            return f"again {seen.index(value)}"
        seen.append(value)
        names = tuple(dict.fromkeys(global_names(value.__code__)))
        read = [value.__globals__[name] for name in names if name in value.__globals__]
        read += [cell.cell_contents for cell in value.__closure__ or ()]
        read += [value.__code__, value.__defaults__, sorted(getattr(value, "fastmath", ()))]
        return _content(read, seen, names)
    if isinstance(value, types.CodeType):
        parts = (value.co_code, value.co_names, value.co_varnames, value.co_consts)
        return _content((*parts, value.co_argcount, value.co_exceptiontable), seen)
    if isinstance(value, types.ModuleType) and not _is_library(value.__name__):
        members = vars(value)
        rest = {name: tuple(other for other in names if other != name) for name in names}
        read = [_content(members[name], seen, rest[name]) for name in names if name in members]
        return f"{value.__name__}{read}"
    if isinstance(value, np.ndarray):
        return f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
    if isinstance(value, tuple | list):
        fields = getattr(value, "_fields", "")
        return f"{fields}({','.join(_content(item, seen, names) for item in value)})"
    if isinstance(value, type) and hasattr(value, "_fields"):
        return f"{value.__name__}{value._fields}"
    if isinstance(value, frozenset):
        return repr(sorted(map(repr, value)))
    return re.sub(r" at 0x[0-9a-f]+", "", repr(value))
