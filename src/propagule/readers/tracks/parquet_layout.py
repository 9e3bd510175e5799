"""Tracks in Parquet, with a row for each record, as Parcels 4 writes them."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.errors import ScenarioError, listing
from propagule.readers.files import check_bytes
from propagule.readers.tracks import records
from propagule.readers.tracks.records import BATCH, Records, TrackFile

_ID_COLUMNS = ("particle_id", "trajectory", "particle", "id")


def parquet_tracks(table: Any, path: Path) -> TrackFile:
    """The tracks in a pyarrow ParquetFile."""
    rows, stored_bytes = table.metadata.num_rows, path.stat().st_size
    records.check_size(path, 0, rows, stored_bytes)
    for group in range(table.num_row_groups):
        check_bytes(f"A row group of {path}", table.metadata.row_group(group).total_byte_size)
    about = {field.name: _attributes(field) for field in table.schema_arrow}
    x, y, time = (records.variable_for(role, about, path) for role in ("x", "y", "time"))
    id_column = _id_column(about, path)
    ids = _distinct(table, id_column, path)
    unit, ages = records.time_unit(about[time], path), records.age_variable(about)
    wanted = [id_column, time, x, y, *([ages[0]] if ages else [])]

    def batches() -> Iterator[Records]:
        for batch in table.iter_batches(BATCH, columns=wanted, use_threads=False):
            particle = _places(batch[id_column].to_numpy(zero_copy_only=False), ids)
            age = None if ages is None else _numbers(batch[ages[0]]) * ages[1]
            seconds = _numbers(batch[time]) * unit
            yield Records(particle, seconds, _numbers(batch[x]), _numbers(batch[y]), age, None)

    geographic = records.is_geographic(_decoded(table.schema_arrow.metadata), x, about[x])
    layout = "a table with a row for each record"
    return TrackFile(str(path), layout, len(ids), rows, geographic, about[time], batches)


def _decoded(metadata: dict[bytes, bytes] | None) -> dict[str, str]:
    return {key.decode(): value.decode(errors="replace") for key, value in (metadata or {}).items()}


def _attributes(field: Any) -> dict[str, str]:
    """A column's metadata. Timestamps and durations have their unit in their type."""
    about = _decoded(field.metadata)
    if unit := getattr(field.type, "unit", None):
        dated = str(field.type).startswith("timestamp")
        about["units"] = f"{unit} since 1970-01-01" if dated else unit
    return about


def _numbers(column: Any) -> Floats:
    plain = column.cast("int64") if hasattr(column.type, "unit") else column
    return np.asarray(plain.to_numpy(zero_copy_only=False), dtype=np.float64)


def _id_column(about: dict[str, dict[str, str]], path: Path) -> str:
    by_role = [name for name in about if about[name].get("cf_role") == "trajectory_id"]
    if not (found := by_role or [name for name in _ID_COLUMNS if name in about]):
        raise ScenarioError(f"{path} has no particle_id among its columns, {listing(about)}.")
    return found[0]


def _distinct(table: Any, column: str, path: Path) -> Any:
    """The particles' ids, in order."""
    ids: Any = None
    for batch in table.iter_batches(BATCH, columns=[column], use_threads=False):
        if batch[column].null_count:
            raise ScenarioError(f"{path}: some records have no {column}.")
        found = batch[column].to_numpy(zero_copy_only=False)
        if ids is None:
            ids = np.unique(found)
        elif (new := found[ids[_places(found, ids)] != found]).size:
            ids = np.sort(np.concatenate([ids, np.unique(new)]), kind="stable")
        records.check_size(path, len(ids), 0, 0)
    return np.zeros(0) if ids is None else ids


def _places(found: Any, ids: Any) -> Integers:
    """Where each id stands among the ids, or would."""
    consecutive = ids.dtype.kind == "i" and int(ids[-1]) - int(ids[0]) == len(ids) - 1
    places = found.astype(np.int64) - ids[0] if consecutive else np.searchsorted(ids, found)
    return np.asarray(places.clip(0, len(ids) - 1))
