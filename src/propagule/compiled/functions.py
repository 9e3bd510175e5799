"""Mark a plain function for the compiler, and compile it together with the helpers it calls."""

import linecache
import re
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from propagule.compiled import compiler
from propagule.compiled.fingerprints import Function as Function
from propagule.compiled.fingerprints import (
    fingerprint,
    global_names,
    is_plain,
    users_functions,
)
from propagule.errors import ScenarioError

F = TypeVar("F", bound=Callable[..., Any])

# Our kernels may reorder sums, so that they vectorise, but must keep NaN and infinity.
_REORDER = {"reassoc", "contract", "nsz"}
# The compiled copies of our own functions, by fingerprint, which many calls share.
_own_copies: dict[str, Any] = {}


def machine_code(function: F) -> F:
    """Mark a function that only runs compiled, say because its integers must wrap around."""
    return cast(F, compiler.for_python(function))


def subroutine(function: F, *, inline: bool = False) -> F:
    """Mark a function that makes no arrays and that Python never calls: quicker to compile."""
    return cast(F, compiler.for_compiled_code(makes_no_arrays(function), inline=inline))


def inlined(function: F) -> F:
    """Mark a subroutine that is written out in full wherever it is called."""
    return subroutine(function, inline=True)


def makes_no_arrays(function: F) -> F:
    """Spare the compiler from keeping count of this function's arrays."""
    function.__dict__["makes_arrays"] = False
    return function


def optimised_apart(function: F) -> F:
    """Optimise a subroutine by itself as well as in its callers, which takes longer to compile."""
    function.__dict__["optimised_apart"] = True
    return function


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


def jitted(function: Function, _copies: dict[Function, Any] | None = None) -> Any:
    """A lazily compiled copy of `function` whose plain helpers are compiled as well."""
    copies = {} if _copies is None else _copies
    if function in copies:
        return copies[function]
    if not is_plain(function):
        return function
    plain = cast(types.FunctionType, getattr(function, "twin", function))
    content = fingerprint(plain)
    if content in _own_copies:
        return _own_copies[content]
    # Loading cached code imports the module that it names, and a user's may be gone by then.
    scope: dict[str, Any] = plain.__globals__ | {"__name__": __name__}
    cells = tuple(types.CellType() for _ in plain.__closure__ or ())
    copy = types.FunctionType(plain.__code__, scope, plain.__name__, plain.__defaults__, cells)
    # Cached machine code is linked by name, so two versions of a function must not share one.
    copy.__qualname__ = f"{plain.__name__.strip('<>')}_{content}"
    copy.__dict__["fastmath"] = getattr(plain, "fastmath", False)
    copy.__dict__["makes_arrays"] = getattr(plain, "makes_arrays", True)
    copies[function] = compiler.for_compiled_code(copy, inline=True)
    for name in global_names(plain.__code__):
        if is_plain(scope.get(name)):
            scope[name] = jitted(scope[name], copies)
    for cell, original in zip(cells, plain.__closure__ or (), strict=True):
        value = original.cell_contents
        cell.cell_contents = jitted(value, copies) if is_plain(value) else value
    if not users_functions(plain):
        _own_copies[content] = copies[function]
    return copies[function]


def not_compilable(function: Function, error: Exception) -> ScenarioError | None:
    """Numba's complaint, cut down to the user's line; None if no user's code is involved."""
    theirs = [found.__code__ for found in users_functions(function)]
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
