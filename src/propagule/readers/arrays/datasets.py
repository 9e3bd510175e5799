"""Open a file with xarray so that, if that fails, the file is free to be mended or replaced."""

import gc
import traceback
import warnings
from contextlib import ExitStack
from typing import Any

from propagule.readers.arrays.hdf_files import open_afresh


def open_with_xarray(source: Any, engine: str, group: str | None = None, **options: Any) -> Any:
    """As `xarray.open_dataset`, without its warnings. Only HDF5 files have a `group`."""
    import xarray

    with warnings.catch_warnings(action="ignore"):
        try:
            if engine == "h5netcdf":
                return _open_hdf(source, group, options)
            return xarray.open_dataset(source, engine=engine, **options)
        except Exception as error:
            # A half-opened file lives on in the traceback, which a notebook keeps.
            traceback.clear_frames(error.__traceback__)
            gc.collect()
            raise


def _open_hdf(path: Any, group: str | None, options: dict[str, Any]) -> Any:
    """Given a name, xarray would keep the file in a cache of its own, even after a failure."""
    import h5netcdf
    import xarray

    with open_afresh(path) as found:
        driver = "stdio" if found.driver == "stdio" else None
    with ExitStack() as on_failure:
        file = h5netcdf.File(path, "r", phony_dims="sort", decode_vlen_strings=True, driver=driver)
        on_failure.callback(file.close)
        store = xarray.backends.H5NetCDFStore(file, group=group, mode="r")
        dataset = xarray.open_dataset(store, **options)
        on_failure.pop_all()
    return dataset
