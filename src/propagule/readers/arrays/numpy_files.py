"""NumPy's .npy and .npz files, and SciPy's sparse matrices in the latter."""

import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np
from scipy import sparse

from propagule.errors import ScenarioError
from propagule.readers.arrays.variables import Array, Variable, checked_sparse
from propagule.readers.files import check_patches, check_shape


def _npy_variable(name: str, opened: Callable[[], IO[bytes]]) -> Variable:
    with opened() as stream:
        old = np.lib.format.read_magic(stream) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape, _, dtype = read(stream)

    def load() -> Array:
        if dtype.hasobject:
            raise ScenarioError(
                f"{name} holds pickled objects, which could run code when read. Save an array "
                "of numbers or text, or use scipy.sparse.save_npz()."
            )
        check_shape(name, shape, dtype.itemsize)
        with opened() as stream:
            return Array(np.lib.format.read_array(stream, allow_pickle=False))

    return Variable(shape, dtype.kind in "biufc", load)


@contextmanager
def open_npy(path: Path) -> Iterator[dict[str, Variable]]:
    yield {"array": _npy_variable(str(path), lambda: path.open("rb"))}


@contextmanager
def open_npz(path: Path) -> Iterator[dict[str, Variable]]:
    with zipfile.ZipFile(path) as archive:
        variables = {
            member[:-4]: _npy_variable(f"{path}, {member}", partial(archive.open, member))
            for member in archive.namelist()
        }
        if {"format", "shape", "data"} <= variables.keys():  # from scipy.sparse.save_npz
            parts = {name: variable.load().values for name, variable in variables.items()}
            check_patches(path, int(parts["shape"].max()))
            matrix = checked_sparse(sparse.load_npz(path), path)
            variables = {"array": Variable(matrix.shape, True, partial(Array, matrix))}
        yield variables
