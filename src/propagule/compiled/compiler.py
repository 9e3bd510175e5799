"""numba's compiler, with a disk cache that is safe across upgrades, crashes and full disks.

This file and `entry_points.py` alone use numba's private interface. Its own cache looks only at
the date of a function's file, so it misses a change to a helper in another, and it fails for good
on a truncated file. Its documented options also build wrappers that cost more than our kernels.
"""

import sys
from contextlib import suppress
from functools import cache
from importlib import resources
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import FunctionCache, NullCache
from numba.core.ccallback import CFunc
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from propagule.compiled.cache_files import CacheFiles
from propagule.compiled.fingerprints import Function, digest, fingerprint, is_ours


def for_python(function: Function) -> Any:
    """Compiled when Python first calls it, and kept on disk. It releases the interpreter's lock."""
    dispatcher = _lazily_compiled(function, nogil=True)
    dispatcher._cache = _cache_for(function)  # noqa: SLF001
    return dispatcher


def for_compiled_code(function: Function, *, inline: bool) -> Any:
    """Compiled into whatever calls it. In a user's function, reading past an array is an error."""
    options: dict[str, Any] = {"forceinline": inline, "no_cpython_wrapper": True}
    if not is_ours(function):
        return _lazily_compiled(function, boundscheck=True, _nrt=True, **options)
    options |= {"boundscheck": False, "_nrt": getattr(function, "makes_arrays", True)}
    return _lazily_compiled(function, pipeline_class=_HelperCompiler, **options)


def for_c(function: Function, content: str) -> Any:
    """A C function from one 64-bit integer to another, kept on disk under its `content`."""
    compiled: Any = CFunc(function, ((numba.int64,), numba.int64), locals={}, options={})
    compiled._cache = _cache_for(function, content)  # noqa: SLF001
    compiled.compile()
    return compiled


def _lazily_compiled(function: Function, **options: Any) -> Any:
    options |= {"no_cfunc_wrapper": True, "fastmath": getattr(function, "fastmath", False)}
    dispatcher = numba.njit(function, error_model="numpy", **options)
    if is_ours(function):
        _ignore_constants(dispatcher)
    return dispatcher


def _ignore_constants(dispatcher: Any) -> None:
    """numba would compile a function again for each constant, such as 0, that it is given."""
    template_for = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, keywords: template_for(
        tuple(map(numba.types.unliteral, kinds)), keywords
    )


class _HelperCompiler(Compiler):  # type: ignore[misc]
    """numba would optimise a helper and make its machine code, and again in each caller above."""

    def compile_extra(self, function: Function) -> Any:
        flags = self.state.flags
        # The order of a sum must not depend on who calls it, and counts of references to arrays
        # must be gone before a caller's loop can be vectorised.
        apart = flags.fastmath or flags.nrt or getattr(function, "optimised_apart", False)
        library = _Helper if apart else _UnoptimisedHelper
        self.state.library = library(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _Helper(JITCodeLibrary):  # type: ignore[misc]
    """Code that is only ever copied into its callers, and so has no address of its own."""

    codegen = SimpleNamespace(set_env=lambda *_: None)

    def get_pointer_to_function(self, _name: str) -> int:
        self._ensure_finalized()
        return 0

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _UnoptimisedHelper(_Helper):
    def _optimize_final_module(self) -> None:
        """Left to the outermost caller."""


def _cache_for(function: Function, content: str | None = None) -> Any:
    try:
        return _Cache(function, content)
    except RuntimeError:
        # No folder can be written to.
        return NullCache()


class _Cache(FunctionCache):  # type: ignore[misc]
    """Keyed on all that the machine code depends on. What cannot be loaded is compiled again."""

    def __init__(self, function: Function, content: str | None) -> None:
        super().__init__(function)
        self._function, self._content = function, content
        self._cache_file = CacheFiles(Path(self.cache_path), function.__name__)

    def _index_key(self, signature: Any, codegen: Any) -> str:
        content = self._content or fingerprint(self._function)
        arguments = _described(getattr(signature, "args", signature))
        return digest(repr((content, arguments, codegen.magic_tuple(), _toolchain())))

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Loading also imports the module of any numba helper of a user's, which may be gone.
        with suppress(OSError, ImportError):
            return super().load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


def _described(kind: Any) -> str:
    """An argument's type, with the names of any fields, which numba's own text leaves out."""
    if isinstance(kind, tuple | numba.types.BaseTuple):
        return f"{getattr(kind, 'fields', '')}({','.join(map(_described, kind))})"
    return str(kind)


@cache
def _toolchain() -> str:
    """What shapes all machine code: the versions in use, and the source of this folder."""
    files = sorted(resources.files(__package__).iterdir(), key=lambda file: file.name)
    sources = [file.read_bytes() for file in files if file.is_file()]
    versions = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
    return digest(repr((versions, sources)))
