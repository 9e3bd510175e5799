"""Open a file of tracks with the reader for its format."""

import json
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from propagule import limits
from propagule.errors import ScenarioError
from propagule.readers.arrays.datasets import open_with_xarray
from propagule.readers.arrays.netcdf import check_self_contained
from propagule.readers.extras import library
from propagule.readers.files import File, existing, file_format, files_in, reading
from propagule.readers.formats import FORMAT_NAMES
from propagule.readers.tracks.array_layouts import array_tracks
from propagule.readers.tracks.parquet_layout import parquet_tracks
from propagule.readers.tracks.records import Records, TrackFile
from propagule.readers.unpacked_sizes import check_chunk

# Without one, a whole row group of Parquet is read at once.
_BUFFER = 2**20
_ZARR_GROUP, _ZARR_ARRAY = (".zgroup", "zarr.json"), (".zarray", "zarr.json")
# A store may name any codec, and some, such as pickle, run code. These only unpack numbers or text.
_COMPRESSORS = ("blosc", "zstd", "zlib", "gzip", "lz4", "bz2", "lzma")
_CODECS = {
    *(*_COMPRESSORS, "crc32", "crc32c", "fletcher32"),
    *("bytes", "transpose", "shuffle", "delta", "fixedscaleoffset", "quantize", "bitround"),
    *("sharding_indexed", "vlen-utf8"),
}
_NUMBER_TYPE = re.compile(r"[<>|][biufMm]\d.*|bool|u?int\d+|float\d+")
# The most that an item of a chunk may take, and that its codecs may add to the whole.
_NUMBER_BYTES, _TEXT_BYTES, _OVERHEAD = 8, 1024, 1024


def parts_of_run(file: File) -> list[Path]:
    """A file or store; or the stores in a folder, which Parcels fills with one for each process."""
    path = Path(file)
    if not path.is_dir() or _is_store(path):
        return [path]
    if not (stores := sorted(filter(_is_store, path.iterdir()))):
        raise ScenarioError(f"{path} is a folder, but not a zarr store. Name the files of tracks.")
    return stores


@contextmanager
def open_tracks(path: Path) -> Iterator[TrackFile]:
    """The tracks in NetCDF, Parquet or a zarr store. They can be read until the block ends."""
    kind = "zarr" if path.is_dir() else file_format(path, limits.MOST_STREAMED_BYTES)
    if kind not in ("zarr", "parquet", "hdf", "netcdf3"):
        raise ScenarioError(
            f"{path} is {FORMAT_NAMES.get(kind, 'a table')}. Tracks are read from NetCDF, zarr "
            "and Parquet."
        )
    with reading(path, "particle tracks"):
        if kind == "parquet":
            parquet = library("pyarrow.parquet", path)
            with path.open("rb") as stream:
                yield parquet_tracks(
                    parquet.ParquetFile(stream, pre_buffer=False, buffer_size=_BUFFER), path
                )
        else:
            stored_bytes = sum(file.stat().st_size for file in files_in(path))
            with _dataset(path, kind) as dataset:
                tracks = array_tracks(dataset, path, stored_bytes, mapped=kind == "netcdf3")

                def batches() -> Iterator[Records]:
                    if kind == "hdf":  # Not before now, since any NetCDF file is tried for tracks.
                        check_self_contained(path, all_chunks=True)
                    yield from tracks.batches()

                yield replace(tracks, batches=batches)


def holds_tracks(path: Path) -> bool:
    """Whether a NetCDF file is laid out as tracks, or says that it is."""
    kind = file_format(path, limits.MOST_STREAMED_BYTES)
    try:
        with open_tracks(path):
            return True
    except ScenarioError:
        with suppress(Exception), _dataset(path, kind) as dataset:
            return str(dataset.attrs.get("featureType")).lower() == "trajectory"
    return False


def _dataset(path: Path, kind: str) -> Any:
    source: Any = path.absolute()
    options: dict[str, Any] = {"engine": "scipy"}
    if kind == "zarr":
        _check_codecs(path)
        source = library("zarr.storage", path).LocalStore(source, read_only=True)
        options = {"engine": "zarr", "consolidated": False}
    elif kind == "hdf":
        check_self_contained(path)
        options = {"engine": "h5netcdf"}
    return open_with_xarray(
        source, decode_cf=False, cache=False, create_default_indexes=False, **options
    )


def _is_store(path: Path) -> bool:
    return any((path / name).is_file() for name in _ZARR_GROUP)


def _check_codecs(store: Path) -> None:
    for file in files_in(store):
        if file.name in _ZARR_ARRAY:
            about = json.loads(existing(file, limits.MOST_SCENARIO_BYTES).read_bytes())
            for codec in _codecs(about):
                if codec.removeprefix("numcodecs.") not in _CODECS:
                    raise ScenarioError(
                        f"{file} is packed with {codec!r}, which is not read because a codec "
                        "can run code. Save the tracks with zarr's default compression."
                    )
            _check_chunks(file.parent, about)


def _check_chunks(array: Path, about: dict[str, Any]) -> None:
    """The codecs unpack whatever a chunk holds, and only then is its size compared."""
    codecs = [codec.removeprefix("numcodecs.") for codec in _codecs(about)]
    compressors = [codec for codec in codecs if codec in _COMPRESSORS]
    if len(compressors) != 1 or "sharding_indexed" in codecs:
        return
    shape = about.get("chunks", about.get("chunk_grid", {}).get("configuration", {}))
    items = math.prod(shape["chunk_shape"] if isinstance(shape, dict) else shape)
    is_number = _NUMBER_TYPE.fullmatch(str(about.get("dtype") or about.get("data_type")))
    most = items * (_NUMBER_BYTES if is_number else _TEXT_BYTES) + _OVERHEAD
    for chunk in files_in(array):
        if re.fullmatch(r"c|(c\.)?[\d.]+", chunk.name):
            with chunk.open("rb") as packed:
                check_chunk(array, compressors[0], packed, min(most, limits.MOST_DATA_BYTES))


def _codecs(about: dict[str, Any]) -> Iterator[str]:
    """The codecs that zarr's format 2 or 3 names, with those inside shards."""
    listed = [about.get("compressor")]
    for key in ("filters", "codecs", "index_codecs"):
        listed += about.get(key) or []
    for codec in filter(None, listed):
        if isinstance(codec, dict):
            yield from (str(codec[key]) for key in ("id", "name") if key in codec)
            inner = codec.get("configuration") or {}
            yield from _codecs({key: inner.get(key) for key in ("codecs", "index_codecs")})
            if "id" in inner:
                yield str(inner["id"])
        else:
            yield str(codec)
