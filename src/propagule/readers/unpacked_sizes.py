"""How large compressed data would become, found without holding it."""

import bz2
import gzip
import lzma
import os
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

from propagule import limits
from propagule.errors import ScenarioError

# Deflate, which is zlib's and gzip's method, packs no tighter than this.
DEFLATE_RATIO = 1032
_STRETCH = 2**20
_XZ_FOOTER, _BLOSC_HEADER = 12, 16
_OPENERS: dict[str, Callable[..., Any]] = {"gzip": gzip.open, "bz2": bz2.open, "lzma": lzma.open}


def stated_size(path: Path) -> int:
    """The unpacked size that a gzip or xz file states at its end, or that of a plain R file."""
    size = path.stat().st_size
    with path.open("rb") as stream:
        start = stream.read(6)
        stream.seek(max(size - _XZ_FOOTER, 0))
        end = stream.read()
        if start.startswith(b"\x1f\x8b"):
            stated = _number(end[-4:])
            return stated if stated <= size * DEFLATE_RATIO else 0  # It was cut short.
        if start == b"\xfd7zXZ\0" and end.endswith(b"YZ"):
            index_size = min(4 * (_number(end[4:8]) + 1), size - _XZ_FOOTER)
            stream.seek(-_XZ_FOOTER - index_size, os.SEEK_END)
            # After a mark and a count, the index has each block's packed and unpacked size.
            numbers = list(_xz_numbers(stream.read(min(index_size, _STRETCH))))
            return sum(numbers[3::2][: numbers[1]]) if len(numbers) > 1 else 0
        return size if start.startswith((b"RD", b"X\n")) else 0


def check_chunk(name: object, codec: str, packed: BinaryIO, most: int) -> None:
    """Refuse a chunk of an array that would unpack to more than its shape can hold."""
    if _size(codec, packed, most) > most:
        raise overfull_chunk(name)
    if codec == "blosc" and _blosc_is_cut_short(packed):
        raise ScenarioError(f"{name} has a chunk that is cut short. Copy it again.")


def overfull_chunk(name: object) -> ScenarioError:
    """The error for such a chunk."""
    return ScenarioError(f"{name} has a chunk that holds more than it declares. It is damaged.")


def harmless_size() -> int:
    """A deflated chunk of this size is not worth unpacking twice: at worst it fits in memory."""
    return limits.MOST_DATA_BYTES // 4 // DEFLATE_RATIO


def _size(codec: str, packed: BinaryIO, most: int) -> int:
    """From the chunk's header where it has one, and else by counting until past ``most``."""
    if codec == "blosc":
        return _number(packed.read(8)[4:])
    if codec == "lz4":
        return _number(packed.read(4))
    if codec == "zstd":
        return _zstd_size(packed.read(18))
    size = 0
    for stretch in _stretches(codec, packed):
        if (size := size + len(stretch)) > most:
            break
    return size


def _blosc_is_cut_short(packed: BinaryIO) -> bool:
    """Blosc trusts the packed size in its header, and would read on past the chunk's end."""
    packed.seek(0)
    header = packed.read(_BLOSC_HEADER)
    return max(_number(header[12:]), _BLOSC_HEADER) > packed.seek(0, os.SEEK_END)


def _stretches(codec: str, packed: BinaryIO) -> Iterator[bytes]:
    if codec == "zlib":
        unpacker, rest = zlib.decompressobj(), packed.read()
        while stretch := unpacker.decompress(rest, _STRETCH):
            rest = unpacker.unconsumed_tail
            yield stretch
        return
    with _OPENERS[codec](packed) as stream:
        yield from iter(lambda: stream.read(_STRETCH), b"")


def _zstd_size(header: bytes) -> int:
    """The frame's content size, which is 0 if it is left out."""
    flags = _number(header[4:5])
    single_segment = flags >> 5 & 1
    start = 5 + (not single_segment) + (0, 1, 2, 4)[flags & 3]
    length = (single_segment, 2, 4, 8)[flags >> 6]
    return _number(header[start : start + length]) + 256 * (length == 2)


def _xz_numbers(data: bytes) -> Iterator[int]:
    """Numbers of seven bits a byte, in which the eighth says that more follow."""
    number = shift = 0
    for byte in data:
        number, shift = number | (byte & 0x7F) << shift, min(shift + 7, 63)
        if byte < 0x80:
            yield number
            number = shift = 0


def _number(data: bytes) -> int:
    return int.from_bytes(data, "little")
