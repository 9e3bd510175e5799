"""Ask the processor for memory before it is needed, where it cannot guess the order."""

from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic

# To be read, kept in every level of the cache, and data rather than code.
_HINTS = (0, 3, 1)


def _prefetch(_: Any, address: Any) -> Any:
    def build(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        pointer, hint = ir.IntType(8).as_pointer(), ir.IntType(32)
        signature = ir.FunctionType(ir.VoidType(), [pointer, hint, hint, hint])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], signature)
        builder.call(function, [builder.inttoptr(arguments[0], pointer), *map(hint, _HINTS)])
        return context.get_dummy_value()

    return numba.none(numba.int64), build


# In compiled code, `prefetch(address)`. Any address is safe, since nothing is read from it.
prefetch = intrinsic(_prefetch)
