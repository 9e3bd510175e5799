"""Users' files to arrays: connectivity, sites and time series.

Keyword arguments have the names of the TOML options, and messages spell them as TOML.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from propagule.readers.connectivity import Connectivity
    from propagule.readers.description import describe
    from propagule.readers.matrices import as_connectivity, read_connectivity
    from propagule.readers.series import TimeSeries, read_series
    from propagule.readers.sites import SiteTable, read_sites

__all__ = [
    "Connectivity",
    "SiteTable",
    "TimeSeries",
    "as_connectivity",
    "describe",
    "read_connectivity",
    "read_series",
    "read_sites",
]

_HOMES = {
    "Connectivity": "connectivity",
    "SiteTable": "sites",
    "TimeSeries": "series",
    "as_connectivity": "matrices",
    "describe": "description",
    "read_connectivity": "matrices",
    "read_series": "series",
    "read_sites": "sites",
}

if not TYPE_CHECKING:
    # Imported on first use, so that reading a scenario's TOML does not wait for SciPy.
    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
