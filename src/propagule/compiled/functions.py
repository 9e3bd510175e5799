"""Compile a plain function together with the helpers it calls, and name it by its content."""

import hashlib
import linecache
import re
import sysconfig
import types
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

import numba
import numpy as np
from numba.extending import is_jitted

from propagule.errors import ScenarioError

F = TypeVar("F", bound=Callable[..., Any])
Function = Callable[..., Any]

_LIBRARIES = ("numpy", "numba", "scipy", "math", "cmath", "builtins", "operator")
_PACKAGE = str(Path(__file__).parents[1])
_STANDARD_LIBRARY = re.compile(re.escape(sysconfig.get_path("stdlib")) + r"[\\/]\w+\.py")
# Our kernels may reorder sums, so that they vectorise, but must keep NaN and infinity.
_REORDER = {"reassoc", "contract", "nsz"}
_own_fingerprints: WeakKeyDictionary[Function, str] = WeakKeyDictionary()


def on_disk(decorator: Function, function: Function, *signature: Any, **options: Any) -> Any:
    """Apply a numba decorator with its disk cache, or without where no folder is writable."""
    try:
        return decorator(*signature, cache=True, **options)(function)
    except (RuntimeError, ImportError) as error:
        # The import is of the module in which a user's own numba helper was once compiled.
        if not (isinstance(error, ImportError) or "cannot cache" in str(error)):
            raise
        return decorator(*signature, **options)(function)


def machine_code(function: F) -> F:
    """Mark a function that only runs compiled, say because its integers must wrap around."""
    options = {
        "nogil": True,
        "no_cfunc_wrapper": True,
        "fastmath": getattr(function, "fastmath", False),
    }
    return cast(F, on_disk(numba.njit, function, error_model="numpy", **options))


def subroutine(function: F, *, inline: bool = False) -> F:
    """Mark a function that makes no arrays and that Python never calls: quicker to compile."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    options |= {"forceinline": inline, "fastmath": getattr(function, "fastmath", False)}
    return cast(F, numba.njit(function, error_model="numpy", **options))


def inlined(function: F) -> F:
    """Mark a subroutine that is written out in full wherever it is called."""
    return subroutine(function, inline=True)


def reorders_sums(function: F) -> F:
    """Let the compiler add up this function's terms in any order."""
    function.__dict__["fastmath"] = _REORDER
    return function


def compiled_as(twin: Function) -> Callable[[F], F]:
    """Have the compiler use another function, which gives the same results, in this one's place."""

    def mark(function: F) -> F:
        function.__dict__["twin"] = twin
        return function

    return mark


def define(source: str, name: str, **scope: Any) -> Function:
    """A function from source that this package wrote. No text of a user's ever enters it."""
    scope["__name__"] = __name__
    exec(compile(source, __file__, "exec"), scope)
    function: Function = scope[name]
    return function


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
    if all(_is_ours(found) for found in seen):
        _own_fingerprints[function] = name
    return name


def jitted(function: Function, _copies: dict[Function, Any] | None = None) -> Any:
    """A lazily compiled copy of `function` whose plain helpers are compiled as well."""
    copies = {} if _copies is None else _copies
    if function in copies:
        return copies[function]
    if not _is_plain(function):
        return function
    plain = cast(types.FunctionType, getattr(function, "twin", function))
    # Loading cached code imports the module that it names, and a user's may be gone by then.
    scope: dict[str, Any] = plain.__globals__ | {"__name__": __name__}
    cells = tuple(types.CellType() for _ in plain.__closure__ or ())
    copy = types.FunctionType(plain.__code__, scope, plain.__name__, plain.__defaults__, cells)
    # Cached machine code is linked by name, so two versions of a function must not share one.
    copy.__qualname__ = f"{plain.__name__.strip('<>')}_{fingerprint(plain)}"
    copies[function] = numba.njit(
        copy,
        error_model="numpy",
        forceinline=True,
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
        boundscheck=not _is_ours(plain),
        fastmath=getattr(plain, "fastmath", False),
    )
    for name in _names(plain.__code__):
        if _is_plain(scope.get(name)):
            scope[name] = jitted(scope[name], copies)
    for cell, original in zip(cells, plain.__closure__ or (), strict=True):
        value = original.cell_contents
        cell.cell_contents = jitted(value, copies) if _is_plain(value) else value
    return copies[function]


def not_compilable(function: Function, error: Exception) -> ScenarioError | None:
    """Numba's complaint, cut down to the user's line; None if no user's code is involved."""
    seen: list[types.FunctionType] = []
    _content(function, seen)
    theirs = [found.__code__ for found in seen if not _is_ours(found)]
    if not theirs:
        return None
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    files = {Path(code.co_filename).name: code.co_filename for code in theirs}
    places = [
        (files[Path(file).name], int(line))
        for file, line in re.findall(r'File "([^"]+)", line (\d+)', text)
        if Path(file).name in files
    ]
    file, line = places[0] if places else (theirs[0].co_filename, theirs[0].co_firstlineno)
    reason = next(
        (row for row in text.splitlines() if row.strip() and not row.startswith("Failed in")), ""
    )
    return ScenarioError(
        f"numba cannot compile {theirs[0].co_name}() for the fast path.\n"
        f"  {file}, line {line}: {linecache.getline(file, line).strip()}\n  {reason.strip()}\n"
        "Keep to numbers, math and NumPy there, or run it as it is on the agent engine: "
        'engine="agents", or --engine agents.'
    )


def _is_library(name: str | None) -> bool:
    return (name or "").partition(".")[0] in _LIBRARIES


def _is_plain(value: object) -> bool:
    return (
        isinstance(value, types.FunctionType)
        and not _is_library(value.__module__)
        and not _STANDARD_LIBRARY.fullmatch(value.__code__.co_filename)
    )


def _is_ours(function: types.FunctionType) -> bool:
    return function.__code__.co_filename.startswith(_PACKAGE)


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)


def _content(value: Any, seen: list[types.FunctionType], names: tuple[str, ...] = ()) -> str:
    """Everything about a value that compiled code could have frozen, as text."""
    if is_jitted(value):
        value = value.py_func
    if _is_plain(value):
        value = getattr(value, "twin", value)
        if value in seen:
            return f"again {seen.index(value)}"
        seen.append(value)
        names = tuple(dict.fromkeys(_names(value.__code__)))
        read = [value.__globals__[name] for name in names if name in value.__globals__]
        read += [cell.cell_contents for cell in value.__closure__ or ()]
        read += [value.__code__, value.__defaults__, hasattr(value, "fastmath")]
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
    if isinstance(value, frozenset):
        return repr(sorted(map(repr, value)))
    return re.sub(r" at 0x[0-9a-f]+", "", repr(value))
