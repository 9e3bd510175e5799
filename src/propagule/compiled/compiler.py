"""numba's compiler, with a disk cache that is safe across upgrades, crashes and full disks.

This file and `entry_points.py` alone use numba's private interface. Its own cache looks only at
the date of a function's file, so it misses a change to a helper in another, and it fails for good
on a truncated file. Its documented options also build wrappers that cost more than our kernels.
"""

import hashlib
import sys
from contextlib import suppress
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import FunctionCache, NullCache
from numba.core.ccallback import CFunc
from numba.core.serialize import dumps, loads

from propagule.compiled.fingerprints import Function, digest, fingerprint
from propagule.files import scratch_beside

_CHECKSUM_BYTES = hashlib.sha256().digest_size


def for_python(function: Function) -> Any:
    """Compiled when Python first calls it, and kept on disk. It releases the interpreter's lock."""
    dispatcher = _lazily_compiled(function, nogil=True)
    dispatcher._cache = _cache_for(function)  # noqa: SLF001
    return dispatcher


def for_compiled_code(
    function: Function, *, inline: bool, makes_arrays: bool = True, checked: bool = False
) -> Any:
    """Compiled into whatever calls it. If `checked`, reading past an array is an error."""
    options = {"forceinline": inline, "_nrt": makes_arrays, "boundscheck": checked}
    return _lazily_compiled(function, no_cpython_wrapper=True, **options)


def for_c(function: Function, content: str) -> Any:
    """A C function from one 64-bit integer to another, kept on disk under its `content`."""
    compiled: Any = CFunc(function, ((numba.int64,), numba.int64), locals={}, options={})
    compiled._cache = _cache_for(function, content)  # noqa: SLF001
    compiled.compile()
    return compiled


def _lazily_compiled(function: Function, **options: Any) -> Any:
    options |= {"no_cfunc_wrapper": True, "fastmath": getattr(function, "fastmath", False)}
    return numba.njit(function, error_model="numpy", **options)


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
        self._cache_file = _Files(Path(self.cache_path), function.__name__)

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


class _Files:
    """A file for each key, which begins with the checksum of the rest."""

    def __init__(self, folder: Path, name: str) -> None:
        self.folder, self.name = folder, name

    def load(self, key: str) -> Any:
        stored = self._path(key).read_bytes()
        checksum, code = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        return loads(code) if hashlib.sha256(code).digest() == checksum else None

    def save(self, key: str, compiled: Any) -> None:
        code = dumps(compiled)
        with scratch_beside(self._path(key)) as scratch:
            scratch.write_bytes(hashlib.sha256(code).digest() + code)
            scratch.replace(self._path(key))

    def _path(self, key: str) -> Path:
        return self.folder / f"{self.name}-{key}.nbc"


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
