"""Files of named arrays: NumPy, MATLAB and NetCDF."""

import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from scipy import sparse

from propagule.errors import ScenarioError, listing, suggestion
from propagule.readers.files import File, check_patches, check_shape, file_format, reading
from propagule.readers.labels import Labels, as_labels

_FORMAT_NAMES = {"np": "a NumPy file", "ma": "a MATLAB file"}


@dataclass(frozen=True, eq=False)
class Array:
    """Dense or sparse values, with the names and labels of any axes that have them."""

    values: Any
    dimensions: Labels = ()
    coordinates: dict[int, Labels] = field(default_factory=dict)


@dataclass(frozen=True)
class Variable:
    """An array in a file, not read until it is wanted."""

    shape: tuple[int, ...]
    numeric: bool
    load: Callable[[], Array]

    @property
    def is_matrix(self) -> bool:
        """Whether it could be a matrix or a stack of them, rather than a vector or text."""
        return self.numeric and len(self.shape) <= 3 and sum(n > 1 for n in self.shape) >= 2


@contextmanager
def open_arrays(file: File) -> Iterator[dict[str, Variable]]:
    """The variables in a file, by dotted name. They can be loaded until the block ends."""
    from propagule.readers import matlab, netcdf

    kind = file_format(file)
    opener = {
        "npy": _open_npy,
        "npz": _open_npz,
        "mat": matlab.open_classic,
        "mat73": matlab.open_hdf,
        "hdf": netcdf.open_hdf,
        "netcdf3": netcdf.open_classic,
    }[kind]
    with reading(file, _FORMAT_NAMES.get(kind[:2], "NetCDF")), opener(Path(file)) as variables:
        yield variables


def pick(variables: dict[str, Variable], name: str | None, option: str, file: File) -> Array:
    """The variable that an option names, or else the file's only matrix."""
    matrices = [key for key, variable in variables.items() if variable.is_matrix]
    if name is None:
        candidates = matrices or list(variables)
        if len(candidates) != 1:
            raise ScenarioError(
                f"{file} holds {listing(candidates, 20)}. Choose one, as in "
                f'{option} = "{candidates[0]}".'
                if candidates
                else f"{file} holds no arrays. Save a plain matrix, not a table or an object."
            )
        name = candidates[0]
    key = name if name in variables else name.strip("/").replace("/", ".")
    if key not in variables:
        inside = [other for other in variables if other.startswith(f"{key}.")]
        hint = f"It holds {listing(inside)}." if inside else suggestion(key, variables)
        raise ScenarioError(f"{option}: {name!r} is not an array in {file}. {hint}")
    return variables[key].load()


def axis_labels(values: Any) -> Labels:
    """A vector of numbers, text or dates as labels."""
    values = np.ravel(values)
    if values.dtype.kind == "M":
        unit = next((u for u in "YMD" if len(set(values.astype(f"M8[{u}]"))) == len(values)), "s")
        values = values.astype(f"M8[{unit}]")
    return as_labels(values)


def checked_sparse(matrix: Any, name: File) -> Any:
    """A sparse matrix whose indices are in range; SciPy's kernels trust them blindly."""
    check_patches(name, max(matrix.shape))
    if hasattr(matrix, "check_format"):
        if (np.diff(matrix.indptr) < 0).any():
            raise ValueError("the sparse matrix's index is damaged")
        matrix.check_format(full_check=True)
    return matrix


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
def _open_npy(path: Path) -> Iterator[dict[str, Variable]]:
    yield {"array": _npy_variable(str(path), lambda: path.open("rb"))}


@contextmanager
def _open_npz(path: Path) -> Iterator[dict[str, Variable]]:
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
