"""Any code behind one C signature: the address of a block of 64-bit words in, success out.

The words hold its arguments: a number each, or an array's address and then its shape.

This file and `compiler.py` alone use numba's private interface. The documented way to unpack
arrays and loop over them is to compile generated Python, which takes several times as long, and
cannot tell the optimiser that arrays do not overlap.
"""

import ctypes
import inspect
import itertools
import struct
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic, is_jitted

from propagule.compiled import compiler, returns
from propagule.compiled.fingerprints import Function, digest, fingerprint, is_ours, is_plain
from propagule.compiled.functions import jitted, not_compilable

WORD = ir.IntType(64)
_entries: dict[Hashable, Any] = {}


class Form(NamedTuple):
    """The type of a number, which has no dimensions, or of an array."""

    element: str
    dimensions: int = 0
    # Code that is compiled for this has no loops over lanes left in it.
    one_lane: bool = False


# A Form, or a tuple of these for a tuple.
Forms = tuple[Any, ...]


class Value(NamedTuple):
    """A value in the code being written, and its numba type."""

    code: Any
    kind: Any


def address(array: np.ndarray[Any, Any]) -> int:
    """Where an array's data lies."""
    try:
        # Several times as quick as NumPy's own way, which serves read-only and empty arrays.
        return ctypes.addressof(ctypes.c_char.from_buffer(array.data))
    except (TypeError, ValueError):
        return int(array.ctypes.data)


def pack(value: Any, words: list[int]) -> Forms:
    """Add a number, an array or a tuple of them to a block's words, and give its form."""
    if isinstance(value, np.ndarray):
        if not value.flags.c_contiguous:
            raise TypeError("a compiled call needs contiguous arrays")
        words += (address(value), *value.shape)
        return Form(value.dtype.str, value.ndim, value.ndim > 1 and value.shape[-1] == 1)
    if isinstance(value, tuple):
        return tuple(pack(item, words) for item in value)
    if isinstance(value, float):
        words += struct.unpack("q", struct.pack("d", value))
        return Form("f8")
    words.append(int(value))
    return Form("i8")


class Writer:
    """Writes the body of an entry point with `builder`, reading its block a word at a time."""

    def __init__(self, context: Any, builder: Any, block: Any) -> None:
        self.builder, self._context = builder, context
        self._start, self._position = builder.inttoptr(block, WORD.as_pointer()), itertools.count()
        self.success: Any = None
        self._copies: dict[Function, Any] = {}

    def place(self) -> Any:
        """A pointer to the next word."""
        return self.builder.gep(self._start, [WORD(next(self._position))])

    def word(self) -> Any:
        """The next word."""
        return self.builder.load(self.place())

    def pointer(self, element: str) -> Any:
        """The next word, as the address of elements of this NumPy type."""
        stored = self._context.get_data_type(_numba_type(element))
        return self.builder.inttoptr(self.word(), stored.as_pointer())

    def unpack(self, form: Forms) -> Value:
        """The next value, as `pack` left it."""
        if not isinstance(form, Form):
            return self._tuple([self.unpack(item) for item in form])
        if not form.dimensions:
            kind = _numba_type(form.element)
            return Value(
                self.builder.bitcast(self.word(), self._context.get_value_type(kind)), kind
            )
        data, shape = self.pointer(form.element), [self.word() for _ in range(form.dimensions)]
        if form.one_lane:
            shape[-1] = WORD(1)
        strides = [WORD(np.dtype(form.element).itemsize)]
        for length in shape[:0:-1]:
            strides.insert(0, self.builder.mul(strides[0], length))
        return self.array(form.element, data, shape, strides, "C")

    def array(
        self, element: str, data: Any, shape: list[Any], strides: list[Any], layout: str
    ) -> Value:
        """An array over memory that Python owns."""
        kind = numba.types.Array(_numba_type(element), len(shape), layout)
        array = self._context.make_array(kind)(self._context, self.builder)
        sizes = {"shape": shape, "strides": strides, "itemsize": WORD(np.dtype(element).itemsize)}
        self._context.populate_array(array, data=data, meminfo=None, **sizes)
        return Value(array._getvalue(), kind)  # noqa: SLF001

    def load(self, element: str, pointer: Any) -> Value:
        """The number at an address."""
        kind = _numba_type(element)
        return Value(self._context.unpack_value(self.builder, kind, pointer), kind)

    def call(self, function: Function, arguments: Sequence[Value], result: str = "") -> Value:
        """Call a function and leave, unsuccessfully, if it raises. `result` is a NumPy type."""
        plain = function
        if is_jitted(function) and is_ours(inspect.unwrap(function)):
            # Compiled afresh, and so for these very arguments.
            plain = inspect.unwrap(function)
        elif not is_plain(function):
            plain, arguments = _taking_a_tuple(function), [self._tuple(arguments)]
        context, signature = self._context, tuple(argument.kind for argument in arguments)
        try:
            dispatcher = jitted(plain, self._copies)
            dispatcher.compile(signature)
            callee = dispatcher.overloads[signature]
            if result:
                returns.check_compiled(function, callee.signature.return_type)
            context.add_linking_libs([callee.library])
            status, returned = context.call_internal_no_propagate(
                self.builder, callee.fndesc, callee.signature, [x.code for x in arguments]
            )
            with self.builder.if_then(status.is_error, likely=False):
                self.builder.ret(WORD(0))
            given = callee.signature.return_type
            wanted = _numba_type(result) if result else given
            return Value(context.cast(self.builder, returned, given, wanted), wanted)
        except Exception as error:
            plainly = returns.from_numba(function, error) or not_compilable(function, error)
            raise plainly or error from None

    @contextmanager
    def inner_function(self, arguments: list[Any], *, apart: bool) -> Iterator[list[Any]]:
        """Write a function that returns success, and call it. Its pointers may be kept `apart`."""
        outer, signature = self.builder, ir.FunctionType(WORD, [x.type for x in arguments])
        function = ir.Function(outer.module, signature, outer.module.get_unique_name("inner"))
        function.linkage = "internal"
        for parameter in function.args:
            if apart and isinstance(parameter.type, ir.PointerType):
                parameter.add_attribute("noalias")
        self.builder = ir.IRBuilder(function.append_basic_block())
        yield list(function.args)
        self.builder.ret(WORD(1))
        self.builder, self.success = outer, outer.call(function, arguments)

    def _tuple(self, items: Sequence[Value]) -> Value:
        kind = numba.types.Tuple([item.kind for item in items])
        return Value(self._context.make_tuple(self.builder, kind, [x.code for x in items]), kind)


def entry_point(
    functions: Sequence[Function], shape: Hashable, write: Callable[[Writer], None]
) -> int:
    """The address of the code that `write` writes, which only `functions` and `shape` decide."""
    key = (*map(fingerprint, functions), shape)
    if key not in _entries:
        body, content = _as_intrinsic(write), digest(repr(key))

        def entry(block: int) -> Any:
            return body(block)

        # Cached machine code is linked by name, so two entries must not share one.
        entry.__name__ = functions[0].__name__.strip("<>")
        entry.__qualname__ = f"{entry.__name__}_{content}"
        # Another thread may have got there first, and be running its copy.
        _entries.setdefault(key, compiler.for_c(entry, content))
    return int(_entries[key].address)


def _taking_a_tuple(function: Function) -> Function:
    """A plain function around one that numba knows already, such as a user's own `njit`."""
    return lambda arguments: function(*arguments)


def _numba_type(element: str) -> Any:
    return numba.from_dtype(np.dtype(element))


def _as_intrinsic(write: Callable[[Writer], None]) -> Any:
    def build(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        writer = Writer(context, builder, arguments[0])
        write(writer)
        return writer.success

    return intrinsic(lambda _, block: (numba.int64(numba.int64), build))


def _invoke(_: Any, code: Any, block: Any) -> Any:
    def build(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        target = builder.inttoptr(arguments[0], ir.FunctionType(WORD, [WORD]).as_pointer())
        return builder.call(target, [arguments[1]])

    return numba.int64(numba.int64, numba.int64), build


# In compiled code, `invoke(entry point, block's address)` makes the call.
invoke = intrinsic(_invoke)
