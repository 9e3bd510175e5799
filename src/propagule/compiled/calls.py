"""A call is a plain function bound to arrays; a program is a list of calls run in a compiled loop.

Each call is compiled and cached on its own, behind one C signature: it takes the address of a
block of 64-bit words that describe its arguments. The loop therefore never recompiles, and a new
combination of parts costs only the parts that are new.
"""

import ctypes
import struct
from collections.abc import Generator, Iterable
from functools import cached_property
from typing import Any, NoReturn

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from propagule.arrays import Integers
from propagule.compiled.functions import (
    Function,
    fingerprint,
    jitted,
    machine_code,
    not_compilable,
    on_disk,
)
from propagule.errors import RunError, ScenarioError

_entries: dict[tuple[str, str], Any] = {}


class Call:
    """`function(*arguments)`, where the arguments are numbers, live arrays or tuples of them."""

    def __init__(self, function: Function, *arguments: Any) -> None:
        self.function = function
        self.arguments = arguments

    def __call__(self) -> None:
        """Run it as Python."""
        self.function(*self.arguments)

    @cached_property
    def link(self) -> tuple[int, int]:
        """The addresses of the machine code and of its arguments, which programs may share."""
        words: list[int] = []
        unpacking = ", ".join(_pack(argument, words) for argument in self.arguments)
        self._block = np.array(words, dtype=np.int64)
        return _entry(self.function, unpacking, len(words)).address, _address(self._block)

    def fail(self) -> NoReturn:
        """Raise what the compiled code could not, by repeating the call in Python."""
        self()
        raise RunError(f"{self.function.__name__}() failed when compiled, but not in Python.")


class PythonCall(Call):
    """A call that the compiled loop hands back to the interpreter, which is slower."""

    @cached_property
    def link(self) -> tuple[int, int]:
        server = self._serve()
        next(server)
        self._callback = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)(server.send)
        return ctypes.cast(self._callback, ctypes.c_void_p).value or 0, 0

    def fail(self) -> NoReturn:
        raise self._error

    def _serve(self) -> Generator[int, int, None]:
        # A generator resumes inside its `try`, where even a waiting Ctrl-C is caught and passed on.
        succeeded = 0
        while True:
            try:
                while True:
                    yield succeeded
                    self()
                    succeeded = 1
            except (Exception, KeyboardInterrupt) as error:
                self._error, succeeded = error, 0


class Program:
    """Calls to run in order; a kernel runs them by handing `linked` to `run_linked`.

    If `forgiving`, users' functions that numba cannot compile are run by the interpreter.
    """

    def __init__(self, calls: Iterable[Call], *, forgiving: bool = False) -> None:
        self.calls = list(calls)
        self.linked: Integers = np.zeros((len(self.calls), 2), dtype=np.int64)
        for index, call in enumerate(self.calls):
            try:
                self.linked[index] = call.link
            except ScenarioError:
                if not forgiving:
                    raise
                self.calls[index] = PythonCall(call)
                self.linked[index] = self.calls[index].link

    def run(self, times: int = 1) -> None:
        """Run every call, `times` over, without holding the interpreter lock."""
        if self.calls and (failed := _repeat(self.linked, times)) >= 0:
            self.calls[failed].fail()


def _invoke_at(_: Any, code: Any, block: Any) -> Any:
    def build(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        word = ir.IntType(64)
        target = builder.inttoptr(arguments[0], ir.FunctionType(word, [word]).as_pointer())
        return builder.call(target, [arguments[1]])

    return numba.int64(numba.int64, numba.int64), build


def _pointer_to(_: Any, address: Any) -> Any:
    def build(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(numba.types.voidptr))

    return numba.types.voidptr(numba.int64), build


_invoke, _pointer = intrinsic(_invoke_at), intrinsic(_pointer_to)


@machine_code
def run_linked(calls: Integers) -> int:
    """Run linked calls once; the index of the one that failed, or -1."""
    for index in range(len(calls)):
        if not _invoke(calls[index, 0], calls[index, 1]):
            return index
    return -1


@machine_code
def _repeat(calls: Integers, times: int) -> int:
    for _ in range(times):
        failed = run_linked(calls)
        if failed >= 0:
            return failed
    return -1


def _address(array: np.ndarray[Any, Any]) -> int:
    return int(array.__array_interface__["data"][0])


_ELEMENTS = {np.dtype(name): name for name in ("float64", "int64", "int32")}


def _pack(value: Any, words: list[int]) -> str:
    """Append a value to the block, and return the expression that reads it back."""
    at = len(words)
    if isinstance(value, np.ndarray):
        if not value.flags.c_contiguous:
            raise TypeError("a compiled call needs contiguous arrays")
        words += (_address(value), *value.shape)
        shape = "".join(f"words[{at + 1 + axis}], " for axis in range(value.ndim))
        return f"carray(pointer(words[{at}]), ({shape}), np.{_ELEMENTS[value.dtype]})"
    if isinstance(value, tuple):
        return f"({''.join(f'{_pack(item, words)}, ' for item in value)})"
    if isinstance(value, float):
        words += struct.unpack("q", struct.pack("d", value))
        return f"reals[{at}]"
    words.append(int(value))
    return f"words[{at}]"


def define(source: str, name: str, **scope: Any) -> Function:
    """A function from source that this package wrote. No text of a user's ever enters it."""
    scope["__name__"] = __name__
    exec(compile(source, __file__, "exec"), scope)
    function: Function = scope[name]
    return function


_ENTRY = """
def entry(block):
    words = carray(pointer(block), {size}, np.int64)
    reals = carray(pointer(block), {size}, np.float64)
    try:
        function({unpacking})
    except Exception:
        return 0
    return 1
"""


def _entry(function: Function, unpacking: str, size: int) -> Any:
    key = (fingerprint(function), unpacking)
    if key not in _entries:
        source = _ENTRY.format(size=size, unpacking=unpacking)
        scope = {"carray": numba.carray, "pointer": _pointer, "np": np}
        entry = define(source, "entry", function=function, **scope)
        # numba files its cache under this name, so edited code never meets an old entry.
        entry.__qualname__ = f"{function.__name__}_{fingerprint(entry)}"
        entry.__globals__["function"] = jitted(function)
        try:
            compiled = on_disk(numba.cfunc, entry, "int64(int64)", error_model="numpy")
        except Exception as error:
            raise not_compilable(function, error) or error from None
        # Another thread may have got there first, and be running its copy.
        _entries.setdefault(key, compiled)
    return _entries[key]
