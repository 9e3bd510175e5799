"""The numbers and text in R's .RData and .rds files. Functions and the like are passed over."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from propagule import limits
from propagule.errors import ScenarioError, listing, suggestion
from propagule.readers.files import File, check_bytes, existing, reading
from propagule.readers.formats import open_unpacked
from propagule.readers.unpacked_sizes import stated_size

_STRETCH = 2**24
# Parsing holds about this many copies of the unpacked file.
_COPIES = 4


@dataclass(frozen=True, eq=False)
class RValue:
    """An R object: an array with NaN or "NA" for what is missing, a list of objects, or None."""

    values: Any
    attributes: Mapping[str, "RValue"]

    def get(self, attribute: str) -> Any:
        """An attribute's values, or None."""
        return self.attributes[attribute].values if attribute in self.attributes else None

    def inherits(self, name: str) -> bool:
        """Whether it is of this class."""
        return self.get("class") is not None and name in self.get("class")

    @property
    def is_frame(self) -> bool:
        """Whether it is a data frame."""
        return self.inherits("data.frame")

    @property
    def is_sparse(self) -> bool:
        """Whether it is a sparse matrix of the Matrix package."""
        return self.values is None and {"Dim", "x"} <= self.attributes.keys()


def read_r_objects(file: File) -> dict[str, RValue]:
    """The vectors, matrices and data frames in a file. Those inside lists have dotted names."""
    import rdata

    path = existing(file)
    with reading(path, "an R data file"), warnings.catch_warnings(action="ignore"):
        size, most = 0, limits.MOST_DATA_BYTES // _COPIES
        check_bytes(f"{path}, unpacked, by its own account", stated_size(path), most)
        with open_unpacked(path) as stream:
            while stretch := stream.read(_STRETCH):
                size += len(stretch)
                check_bytes(f"{path}, unpacked in part,", size, most)
            stream.seek(0)
            parsed = rdata.parser.parse_data(
                stream.read(), altrep_constructor_dict=_bounded_sequences(path)
            )
        encoding = parsed.extra.encoding or "utf-8"
        if parsed.object.info.type.name == "LIST":
            objects = _pairs(parsed.object, encoding)
        else:  # An .rds file holds one object, which has no name.
            objects = {"": _value(parsed.object, encoding)}
        return dict(found for name, value in objects.items() for found in _data_in(name, value))


def chosen_object(objects: dict[str, RValue], name: object, option: str, file: File) -> RValue:
    """The object that an option names, or else the only table or matrix."""
    if name is not None:
        if (key := str(name).replace("$", ".")) not in objects:
            raise ScenarioError(f"{option}: {file} has no {name!r}. {suggestion(key, objects)}")
        return objects[key]
    tables = [
        key
        for key, value in objects.items()
        if value.is_frame or value.is_sparse or value.get("dim") is not None
    ]
    candidates = tables or list(objects)
    if not candidates:
        raise ScenarioError(f"{file} holds no matrix, data frame or vector.")
    if len(candidates) > 1:
        # A sheet is a table, and a variable most often an array.
        first = min(candidates, key=lambda key: objects[key].is_frame != (option == "sheet"))
        example = f"{option}={first}" if option.startswith("--") else f'{option} = "{first}"'
        raise ScenarioError(f"{file} holds {listing(candidates, 20)}. Choose one, as in {example}.")
    return objects[candidates[0]]


def is_data_frame(file: File, name: object) -> bool:
    """Whether the object that `variable` names, or else the only one, is a data frame."""
    return chosen_object(read_r_objects(file), name, "variable", file).is_frame


def _bounded_sequences(file: File) -> dict[bytes, Any]:
    """R keeps 1:n as three numbers, so a tiny file could otherwise ask for any amount of memory."""
    from rdata.parser import DEFAULT_ALTREP_MAP

    asked = 0

    def bounded(expand: Any) -> Any:
        def checked(state: Any) -> Any:
            nonlocal asked
            # Each number passes through a Python integer, of about 40 bytes.
            asked += 40 * abs(int(state.value[0]))
            check_bytes(f"{file}, with its sequences written out,", asked)
            return expand(state)

        return checked

    return {
        name: bounded(expand) if name.startswith(b"compact_") else expand
        for name, expand in DEFAULT_ALTREP_MAP.items()
    }


def _value(node: Any, encoding: str) -> RValue:
    kind = node.info.type.name
    values: Any = None
    if kind in ("LGL", "INT", "REAL"):
        values = node.value
        if np.ma.is_masked(values):
            values = values.astype(float).filled(np.nan)
        values = np.asarray(values)
    elif kind == "STR":
        values = np.array([_text(item, encoding) for item in node.value], dtype=object)
    elif kind == "VEC":
        values = [_value(item, encoding) for item in node.value]
    elif kind != "S4":
        return RValue(None, {})
    return RValue(values, _pairs(node.attributes, encoding))


def _pairs(node: Any, encoding: str) -> dict[str, RValue]:
    """A chain of named values, as attributes and a workspace are kept."""
    pairs = {}
    while node is not None and node.info.type.name == "LIST":
        symbol = node.tag.referenced_object or node.tag
        first, node = node.value
        pairs[_text(symbol.value, encoding)] = _value(first, encoding)
    return pairs


def _text(node: Any, encoding: str) -> str:
    from rdata.conversion import convert_char

    return "NA" if node.value is None else str(convert_char(node, default_encoding=encoding))


def _data_in(name: str, value: RValue) -> Iterator[tuple[str, RValue]]:
    if value.is_frame or value.is_sparse or isinstance(value.values, np.ndarray):
        yield name or "object", value
    elif isinstance(value.values, list):
        names = value.get("names")
        for index, item in enumerate(value.values):
            inner = (names is not None and names[index]) or index + 1
            yield from _data_in(f"{name}.{inner}".lstrip("."), item)
