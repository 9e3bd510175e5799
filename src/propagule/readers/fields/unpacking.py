"""Numbers as NetCDF stores them, to the values that they stand for."""

import warnings
from typing import Any

import numpy as np

from propagule.arrays import Floats

# What NetCDF leaves in cells that were never written, by type, unless a _FillValue is given.
_DEFAULT_FILLS = {"i2": -32767, "i4": -2147483647, "f4": 9.96921e36, "f8": 9.969209968386869e36}
_MASKING = ("_FillValue", "missing_value", "_Unsigned")


def unpacked(stored: Any, array: Any) -> Floats:
    """Some of a DataArray's numbers, scaled, and NaN where its attributes call them missing."""
    import xarray

    about = {key: array.attrs[key] for key in _MASKING if key in array.attrs}
    for key in ("scale_factor", "add_offset"):
        if key in array.attrs:
            about[key] = np.float64(_as_written(np.ravel(array.attrs[key])[0]))
    default = _DEFAULT_FILLS.get(stored.dtype.str[1:])
    if default is not None and "_FillValue" not in about:
        about["_FillValue"] = stored.dtype.type(default)
    packed = xarray.Dataset({"values": (("cell",), stored.ravel(), about)})
    with warnings.catch_warnings(action="ignore"):  # that there are several markers
        values = xarray.decode_cf(packed)["values"].to_numpy().astype(np.float64)
    values[_out_of_range(stored.ravel(), array)] = np.nan
    return np.asarray(values.reshape(stored.shape))


def _as_written(number: Any) -> float:
    """0.01 in single precision is meant as 0.01, not as 0.009999999776."""
    return float(str(number))


def _out_of_range(stored: Any, array: Any) -> Any:
    """xarray leaves the valid range to us. It counts only where it is in the stored type."""
    about = array.attrs
    low, high = about.get("valid_min"), about.get("valid_max")
    if np.size(about.get("valid_range")) == 2:
        low, high = about["valid_range"]
    outside = np.zeros(stored.shape, bool)
    # An array that is not straight from its file may be in other units by now.
    if "_Unsigned" not in about and array.encoding.get("as_stored"):
        for limit, is_beyond in ((low, np.less), (high, np.greater)):
            if np.asarray(limit).dtype.kind == stored.dtype.kind:
                outside |= is_beyond(stored, limit)
    return outside
