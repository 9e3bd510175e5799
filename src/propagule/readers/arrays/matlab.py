"""MATLAB files, with the fields of structs as dotted names and cells counted from 1."""

import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from propagule import limits
from propagule.readers.arrays.hdf_files import open_afresh
from propagule.readers.arrays.netcdf import check_self_contained
from propagule.readers.arrays.variables import Array, Variable, checked_sparse
from propagule.readers.files import check_bytes, check_patches, check_shape

Named = Iterator[tuple[str, Variable]]

# Codes of the MAT-file format: types of element, then classes of array.
_MATRIX, _COMPRESSED = 14, 15
_PLAIN = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 5, 16, 17


@contextmanager
def open_classic(path: Path) -> Iterator[dict[str, Variable]]:
    """The variables of a file saved in a format before version 7.3."""
    from scipy.io import loadmat, whosmat

    data = memoryview(path.read_bytes())
    if 0 in data[:4]:  # version 4, which has neither compression nor nesting
        for name, shape, kind in whosmat(path):
            check_patches(f"{path}, {name}", max(shape))
            check_shape(f"{path}, {name}", () if kind == "sparse" else shape)
    elif (mark := bytes(data[126:128])) in (b"IM", b"MI"):
        order = "<" if mark == b"IM" else ">"
        _check_elements(data[128:], order, path)
    else:
        raise ValueError("it has no MAT-file header. Save it with save(..., '-v7')")
    with warnings.catch_warnings(action="ignore"):
        contents = loadmat(path, appendmat=False)
    yield {
        name: variable
        for key, value in contents.items()
        if not key.startswith("__")
        for name, variable in _leaves(key, value, path)
    }


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    start = 0
    while start < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, start)
        if kind >> 16:  # A small element shares eight bytes with its tag.
            yield kind & 0xFFFF, data[start + 4 : start + 4 + min(kind >> 16, 4)]
            start += 8
        elif start + 8 + size > len(data):
            raise ValueError("it is cut short")
        else:
            yield kind, data[start + 8 : start + 8 + size]
            start += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _check_elements(data: memoryview, order: str, path: Path) -> None:
    """Check sizes and types first: SciPy allocates what is declared, and crashes on bad types."""
    total = 0
    for kind, body in _elements(data, order):
        if kind == _COMPRESSED:
            inflater = zlib.decompressobj()
            tag = inflater.decompress(body, 8)
            kind, size = struct.unpack(f"{order}II", tag)
            total += size
            check_bytes(f"{path}, once unpacked,", total)
            body = memoryview(inflater.decompress(inflater.unconsumed_tail, size + 1))
        if kind != _MATRIX:
            raise ValueError("it is damaged")
        _check_array(body, order, path, 0)


def _check_array(data: memoryview, order: str, path: Path, depth: int) -> None:
    if depth > limits.MOST_NESTING:
        raise ValueError(f"it is nested more than {limits.MOST_NESTING} levels deep")
    if not (parts := list(_elements(data, order))):
        return
    (flags,) = struct.unpack_from(f"{order}I", parts[0][1])
    kind, imaginary = flags & 0xFF, bool(flags & 0x800)
    plain = {_CELL: 3, _STRUCT: 5, _OBJECT: 6, _FUNCTION: 3, _OPAQUE: 4}.get(kind)
    children = 1
    if kind != _OPAQUE:
        shape = np.frombuffer(parts[1][1], f"{order}u4").tolist()
        if kind == _SPARSE:
            check_patches(path, max(shape))
        else:
            check_shape(path, shape)
        if plain is None:
            plain, children = (6 if kind == _SPARSE else 4) + imaginary, 0
        elif kind == _CELL:
            children = math.prod(shape)
        elif kind != _FUNCTION:
            (name_length,) = struct.unpack(f"{order}I", parts[plain - 2][1])
            children = math.prod(shape) * (len(parts[plain - 1][1]) // name_length)
    assert plain is not None
    if (
        len(parts[0][1]) != 8
        or (kind != _OPAQUE and len(parts[1][1]) < 8)
        or len(parts) != plain + children
        or any(code not in _PLAIN for code, _ in parts[:plain])
        or any(code != _MATRIX for code, _ in parts[plain:])
    ):
        raise ValueError("it is damaged")
    for _, child in parts[plain:]:
        _check_array(child, order, path, depth + 1)


def _leaves(name: str, value: Any, path: Path) -> Named:
    if sparse.issparse(value):
        yield name, Variable(value.shape, True, partial(Array, checked_sparse(value, path)))
    elif type(value) is not np.ndarray:
        return  # objects and function handles
    elif value.dtype.names:
        for number, item in enumerate(value.ravel(order="F"), 1):
            prefix = name if value.size == 1 else f"{name}.{number}"
            for field in value.dtype.names:
                yield from _leaves(f"{prefix}.{field}", item[field], path)
    elif value.dtype.hasobject:
        cells = [cell for cell in value.ravel(order="F") if cell is not None]
        if all(cell.dtype.kind == "U" for cell in cells):
            words = np.array(["".join(cell.ravel()) for cell in cells])
            yield name, Variable(words.shape, False, partial(Array, words))
        else:
            for number, cell in enumerate(cells, 1):
                yield from _leaves(f"{name}.{number}", cell, path)
    else:
        yield name, Variable(value.shape, value.dtype.kind != "U", partial(Array, value))


@contextmanager
def open_hdf(path: Path) -> Iterator[dict[str, Variable]]:
    """The variables of a version 7.3 file, which is HDF5 with every array's axes reversed."""
    import h5py

    check_self_contained(path)
    seen = set()

    def walk(name: str, node: Any, depth: int) -> Named:
        if depth > limits.MOST_NESTING:
            raise ValueError(f"it is nested more than {limits.MOST_NESTING} levels deep")
        if node.id in seen or node.attrs.get("MATLAB_empty"):
            return
        seen.add(node.id)
        if "MATLAB_sparse" in node.attrs:
            shape = int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1
            yield name, Variable(shape, True, partial(_hdf_sparse, node, shape, path))
        elif isinstance(node, h5py.Group):
            for key in node:
                if key[0] != "#" and isinstance(node.get(key, getlink=True), h5py.HardLink):
                    yield from walk(f"{name}.{key}".lstrip("."), node[key], depth + 1)
        elif h5py.check_ref_dtype(node.dtype):
            cells = [file[reference] for reference in _hdf_values(node, path).ravel()]
            if all(map(_is_char, cells)):
                words = np.array([_hdf_words(cell, path)[0] for cell in cells])
                yield name, Variable(words.shape, False, partial(Array, words))
            else:
                for number, cell in enumerate(cells, 1):
                    yield from walk(f"{name}.{number}", cell, depth + 1)
        elif _is_char(node):
            yield name, Variable(node.shape[1:], False, lambda: Array(_hdf_words(node, path)))
        elif "MATLAB_object_decode" not in node.attrs:
            yield name, Variable(node.shape[::-1], True, lambda: Array(_hdf_values(node, path).T))

    with open_afresh(path) as file:
        yield dict(walk("", file, 0))


def _hdf_values(dataset: Any, path: Path) -> Any:
    """An HDF5 dataset's values, if its declared shape is within the limit."""
    check_shape(f"{path}, {dataset.name}", dataset.shape, dataset.dtype.itemsize)
    return dataset[()]


def _is_char(node: Any) -> bool:
    return node.attrs.get("MATLAB_class") in (b"char", "char")


def _hdf_words(node: Any, path: Path) -> Any:
    rows = np.atleast_2d(_hdf_values(node, path).T)
    return np.array([row.astype("<u2").tobytes().decode("utf-16-le") for row in rows])


def _hdf_sparse(node: Any, shape: tuple[int, int], path: Path) -> Array:
    check_patches(path, max(shape))
    if "data" not in node:
        return Array(sparse.csc_array(shape))
    data, rows, starts = (_hdf_values(node[key], path).ravel() for key in ("data", "ir", "jc"))
    matrix = sparse.csc_array((data, rows.astype(np.int64), starts.astype(np.int64)), shape)
    return Array(checked_sparse(matrix, path))
