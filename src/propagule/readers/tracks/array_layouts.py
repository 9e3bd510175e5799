"""Tracks in NetCDF and zarr: particles by times either way round, and CF's two ragged arrays."""

import itertools
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.errors import ScenarioError
from propagule.readers.files import check_shape
from propagule.readers.tracks import records
from propagule.readers.tracks.records import BATCH, Records, TrackFile

Block = dict[str, slice]
# The particle of each record in a block.
Owners = Callable[[Block], Integers]

_PARTICLE_DIMENSIONS = ("trajectory", "traj", "drifter", "particle", "particles")
# NetCDF leaves about 1e37 in cells that were never written.
_NEVER_WRITTEN = 1e30


def array_tracks(dataset: Any, path: Path, stored_bytes: int, *, mapped: bool) -> TrackFile:
    """The tracks in an xarray dataset that was opened lazily, with nothing decoded.

    A `mapped` file, as NetCDF-3 is, would stay in memory once it had been read.
    """
    variables = dataset.variables
    about = {str(name): variable.attrs for name, variable in variables.items()}
    name_of_x = records.variable_for("x", _largest_first(about, variables), path)
    x = variables[name_of_x]
    alongside = {name: about[name] for name in about if set(variables[name].dims) <= set(x.dims)}
    try:
        y = variables[records.variable_for("y", alongside, path)]
        time = variables[records.variable_for("time", alongside, path)]
    except ScenarioError:
        raise _not_tracks(path) from None
    if x.dims != y.dims or not time.ndim or x.ndim > 2:
        raise _not_tracks(path)
    records.check_size(path, 0, x.size, stored_bytes)
    layout, particles, owners = (
        _rectangular(dataset, x, time) if x.ndim == 2 else _ragged(dataset, x, path)
    )
    records.check_size(path, particles, x.size, stored_bytes)
    unit, ages = records.time_unit(time.attrs, path), records.age_variable(alongside)
    state_of = _states(alongside, variables)
    for name in alongside:
        check_shape(f"A chunk of {path}, {name}", _chunks(variables[name]) or ())

    def batch(block: Block) -> Records:
        shape = {name: span.stop - span.start for name, span in block.items()}

        def read(variable: Any) -> Floats:
            piece = variable.isel(block, missing_dims="ignore")
            flat: Floats = piece.copy(data=_decoded(piece)).set_dims(shape).values.ravel()
            return flat

        age = None if ages is None else read(variables[ages[0]]) * ages[1]
        state = None if state_of is None else state_of[1](read(variables[state_of[0]]))
        return Records(owners(block), read(time) * unit, read(x), read(y), age, state)

    def batches() -> Iterator[Records]:
        for block in _blocks(x):
            yield batch(block)
            if mapped:
                dataset.close()  # That gives back its pages, and xarray opens it again.

    geographic = records.is_geographic(dataset.attrs, name_of_x, x.attrs)
    return TrackFile(str(path), layout, particles, x.size, geographic, time.attrs, batches)


def _largest_first(about: dict[str, Any], variables: Any) -> dict[str, Any]:
    """A file may also hold where each track began, under the same standard name."""
    return dict(sorted(about.items(), key=lambda item: -variables[item[0]].size))


def _not_tracks(path: Path) -> ScenarioError:
    return ScenarioError(
        f"{path} does not hold particle tracks. They are two coordinates and a time for each "
        "particle and record, as OpenDrift, Parcels and Ichthyop write, or a CF ragged array."
    )


def _rectangular(dataset: Any, x: Any, time: Any) -> tuple[str, int, Owners]:
    if time.ndim == 1:
        (along,) = set(x.dims) - set(time.dims)
    else:
        with_ids = [
            variable.dims[0]
            for variable in dataset.variables.values()
            if variable.attrs.get("cf_role") == "trajectory_id" and variable.ndim
        ]
        along = next(name for name in (*with_ids, *_PARTICLE_DIMENSIONS, *x.dims) if name in x.dims)

    def owners(block: Block) -> Integers:
        ranges = [np.arange(span.start, span.stop) for span in block.values()]
        places = np.meshgrid(*ranges, indexing="ij", copy=False)
        return np.asarray(places[x.dims.index(along)]).ravel()

    return f"an array of {' × '.join(x.dims)}", x.sizes[along], owners


def _ragged(dataset: Any, x: Any, path: Path) -> tuple[str, int, Owners]:
    (samples,) = x.dims
    for name, variable in dataset.variables.items():
        if variable.attrs.get("sample_dimension") == samples and variable.ndim == 1:
            records.check_size(path, variable.size, 0, 0)
            counts = np.nan_to_num(_decoded(variable))
            if (counts < 0).any() or counts.sum() != x.size:
                raise ScenarioError(
                    f"{path}: the counts in {name!r} sum to {counts.sum():,.0f}, but there are "
                    f"{x.size:,} records."
                )
            return "a contiguous ragged array", len(counts), _by_count(counts.cumsum(), samples)
        if "instance_dimension" in variable.attrs and variable.dims == x.dims:
            particles = dataset.sizes.get(variable.attrs["instance_dimension"])
            return "an indexed ragged array", *_by_index(variable, particles, f"{path}: {name!r}")
    raise _not_tracks(path)


def _by_count(ends: Floats, samples: str) -> Owners:
    def owners(block: Block) -> Integers:
        rows = np.arange(block[samples].start, block[samples].stop, dtype=np.float64)
        return np.searchsorted(ends, rows, side="right")

    return owners


def _by_index(index: Any, particles: int | None, name: str) -> tuple[int, Owners]:
    if particles is None:  # A dimension that no variable uses is not in the dataset.
        particles = 1 + max((int(index[block].values.max()) for block in _blocks(index)), default=0)

    def owners(block: Block) -> Integers:
        found = _decoded(index[block])
        if ((found < 0) | (found >= particles)).any():
            raise ScenarioError(f"{name} must count the {particles:,} particles from 0.")
        # CF lets records that are not yet written have a missing index.
        return np.nan_to_num(found, nan=-1).astype(np.int64)

    return particles, owners


def _states(about: dict[str, Any], variables: Any) -> tuple[str, Callable[[Floats], Any]] | None:
    """The variable that says what became of particles, and how its codes are read."""
    if "flag_meanings" in about.get("status", {}):  # OpenDrift's codes differ between runs.
        meanings = " ".join(np.ravel(about["status"]["flag_meanings"])).split()
        codes = np.ravel(about["status"].get("flag_values", range(len(meanings))))
        code_of = dict(zip(meanings, codes, strict=True))

        def by_status(status: Floats) -> Any:
            state = np.full(len(status), records.LEAVING, np.int8)
            state[np.isnan(status) | (status == code_of.get("active", 0))] = records.DRIFTING
            state[status == code_of.get("stranded", np.nan)] = records.STRANDED
            return state

        return "status", by_status
    # Ichthyop's are causes of death. In another model's file, they could be a rate.
    if "mortality" in about and (
        variables["mortality"].dtype.kind in "iu" or "drifter" in variables["mortality"].dims
    ):
        return "mortality", lambda code: (np.nan_to_num(code) != 0) * np.int8(records.STOPPED)
    return None


def _decoded(variable: Any) -> Floats:
    """Values with CF's packing undone, and NaN where they are missing."""
    stored, about = variable.values, variable.attrs
    values: Floats = stored.astype(np.float64)
    # zarr's own filler is 0 unless the writer chose another, and that is a real time and place.
    fillers = [*np.ravel(about.get("_FillValue", [])), *np.ravel(about.get("missing_value", []))]
    for filler in fillers:
        if filler != 0 and not np.isnan(filler):
            values[stored == np.array(filler).astype(stored.dtype)] = np.nan
    values[abs(values) > _NEVER_WRITTEN] = np.nan
    if "scale_factor" in about or "add_offset" in about:
        values = values * float(about.get("scale_factor", 1)) + float(about.get("add_offset", 0))
    return values


def _chunks(variable: Any) -> tuple[int, ...] | None:
    return variable.encoding.get("chunksizes") or variable.encoding.get("chunks")  # type: ignore[no-any-return]


def _blocks(variable: Any) -> Iterator[Block]:
    """Pieces of about a batch. They are whole chunks, so that none is unpacked twice."""
    steps = list(_chunks(variable) or (1,) * variable.ndim)
    for axis in reversed(range(variable.ndim)):
        more = max(1, BATCH // math.prod(steps))
        steps[axis] = max(1, min(steps[axis] * more, variable.shape[axis]))
    # A chunk that is far larger is read in parts after all, to bound the memory.
    while math.prod(steps) > 8 * BATCH:
        longest = int(np.argmax(steps))
        steps[longest] = (steps[longest] + 1) // 2
    spans = [
        [slice(start, min(start + step, size)) for start in range(0, size, step)]
        for size, step in zip(variable.shape, steps, strict=True)
    ]
    for block in itertools.product(*spans):
        yield dict(zip(variable.dims, block, strict=True))
