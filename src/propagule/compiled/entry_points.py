"""Any function behind one C signature: the address of a block of 64-bit words in, success out.

The words hold its arguments: a number each, or an array's address and then its shape.
"""

import itertools
import struct
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from propagule.arrays import Integers
from propagule.compiled.functions import (
    Function,
    define,
    digest,
    fingerprint,
    jitted,
    not_compilable,
    on_disk,
)

# A type is (NumPy's code for the element, dimensions), with 0 for a number, or a list of types.
Types = tuple[Any, ...]
_WORD = ir.IntType(64)
_entries: dict[tuple[str, Types], Any] = {}


def address(array: np.ndarray[Any, Any]) -> int:
    """Where an array's data lies."""
    return int(array.__array_interface__["data"][0])


def packed(arguments: tuple[Any, ...]) -> tuple[Integers, Types]:
    """The block for some numbers, arrays and tuples of them, and their types."""
    words: list[int] = []

    def pack(value: Any) -> Types:
        if isinstance(value, tuple):
            return tuple(map(pack, value))
        if isinstance(value, np.ndarray):
            if not value.flags.c_contiguous:
                raise TypeError("a compiled call needs contiguous arrays")
            words.extend((address(value), *value.shape))
            return value.dtype.str, value.ndim
        if isinstance(value, float):
            words.extend(struct.unpack("q", struct.pack("d", value)))
            return "f8", 0
        words.append(int(value))
        return "i8", 0

    types = pack(arguments)
    return np.array(words, dtype=np.int64), types


def entry_point(function: Function, types: Types) -> int:
    """The address of the machine code that unpacks a block and calls the function."""
    key = (fingerprint(function), types)
    if key not in _entries:
        entry = define(
            "def entry(block): return call(block)", "entry", call=_caller(function, types)
        )
        # numba files its cache under this name, so edited code never meets an old entry.
        entry.__qualname__ = f"{function.__name__.strip('<>')}_{digest(repr(key))}"
        try:
            compiled = on_disk(numba.cfunc, entry, "int64(int64)")
        except Exception as error:
            raise not_compilable(function, error) or error from None
        # Another thread may have got there first, and be running its copy.
        _entries.setdefault(key, compiled)
    return int(_entries[key].address)


def _numba_type(kind: Types) -> Any:
    if not (kind and isinstance(kind[0], str)):
        return numba.types.Tuple([_numba_type(item) for item in kind])
    element = numba.from_dtype(np.dtype(kind[0]))
    return numba.types.Array(element, kind[1], "C") if kind[1] else element


def _caller(function: Function, types: Types) -> Any:
    """Written as LLVM, which compiles in a fraction of the time that numba's `carray` takes."""

    def typed(_: Any, block: Any) -> Any:
        signature = tuple(map(_numba_type, types))
        dispatcher = jitted(function)
        dispatcher.compile(signature)
        callee = dispatcher.overloads[signature]

        def build(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            start, index = builder.inttoptr(arguments[0], _WORD.as_pointer()), itertools.count()

            def word() -> Any:
                return builder.load(builder.gep(start, [_WORD(next(index))]))

            def unpack(kind: Any) -> Any:
                if isinstance(kind, numba.types.BaseTuple):
                    return context.make_tuple(builder, kind, [unpack(item) for item in kind])
                if not isinstance(kind, numba.types.Array):
                    return builder.bitcast(word(), context.get_value_type(kind))
                array, element = (
                    context.make_array(kind)(context, builder),
                    context.get_data_type(kind.dtype),
                )
                data, shape = (
                    builder.inttoptr(word(), element.as_pointer()),
                    [word() for _ in range(kind.ndim)],
                )
                strides = [_WORD(context.get_abi_sizeof(element))]
                for length in shape[:0:-1]:
                    strides.insert(0, builder.mul(strides[0], length))
                layout = {"shape": shape, "strides": strides, "itemsize": strides[-1]}
                context.populate_array(array, data=data, meminfo=None, **layout)
                return array._getvalue()

            context.add_linking_libs([callee.library])
            values = [unpack(kind) for kind in signature]
            status, _ = context.call_internal_no_propagate(
                builder, callee.fndesc, callee.signature, values
            )
            return builder.zext(status.is_ok, _WORD)

        return numba.int64(numba.int64), build

    return intrinsic(typed)


def _invoke(_: Any, code: Any, block: Any) -> Any:
    def build(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        target = builder.inttoptr(arguments[0], ir.FunctionType(_WORD, [_WORD]).as_pointer())
        return builder.call(target, [arguments[1]])

    return numba.int64(numba.int64, numba.int64), build


# In compiled code, `invoke(entry point, block's address)` makes the call.
invoke = intrinsic(_invoke)
