"""Open a NetCDF file so that what is read later comes from that very file, or not at all."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from weakref import WeakSet

import xarray as xr
from xarray.backends import CachingFileManager, H5NetCDFStore

from propagule.errors import RunError

_OPENED: "WeakSet[_SameFile]" = WeakSet()


def open_lazily(path: Path) -> xr.Dataset:
    """The Dataset, whose `encoding["source"]` is the file."""
    path = path.resolve()
    # HDF5 would take what it knows of their old contents for the new. See `hdf_files`.
    for earlier in list(_OPENED):
        if earlier.overwritten:
            earlier.close()
    store = H5NetCDFStore(_SameFile(path), mode="r")
    try:
        dataset = xr.open_dataset(store, decode_times=False, decode_timedelta=False)
    except BaseException:
        store.close()  # type: ignore[no-untyped-call, unused-ignore]
        raise
    dataset.encoding["source"] = str(path)
    return dataset


class _SameFile(CachingFileManager):  # type: ignore[type-arg, unused-ignore]
    """xarray closes and reopens files by name as it sees fit, and so would read a replacement."""

    path: Path
    identity: tuple[int, ...]

    def __init__(self, path: Path) -> None:
        self.__setstate__((path, _identity(path)))

    @property
    def overwritten(self) -> bool:
        """An open file outlives its name, but not being written over in place."""
        now = _identity(self.path)
        return now[:1] == self.identity[:1] and now != self.identity

    def acquire(self, needs_lock: bool = True) -> Any:
        self._check_not_overwritten()
        return super().acquire(needs_lock)

    @contextmanager
    def acquire_context(self, needs_lock: bool = True) -> Iterator[Any]:
        self._check_not_overwritten()
        with super().acquire_context(needs_lock) as file:
            yield file

    def __getstate__(self) -> Any:
        return self.path, self.identity

    def __setstate__(self, state: Any) -> None:
        self.path, self.identity = state
        super().__init__(_open_if_same, self.path, self.identity, mode="r")
        _OPENED.add(self)

    def _check_not_overwritten(self) -> None:
        if self.overwritten:
            raise _replaced(self.path)


def _open_if_same(path: Path, identity: tuple[int, ...], mode: str) -> Any:
    import h5netcdf

    if _identity(path) != identity:
        raise _replaced(path)
    return h5netcdf.File(path, mode, decode_vlen_strings=True)


def _identity(path: Path) -> tuple[int, ...]:
    try:
        status = path.stat()
    except OSError:
        return ()
    return status.st_ino, status.st_size, status.st_mtime_ns


def _replaced(path: Path) -> RunError:
    return RunError(
        f"{path} has been replaced, moved or deleted since this result was opened, and its numbers "
        "were not all read. Open the file again with pg.load_result."
    )
