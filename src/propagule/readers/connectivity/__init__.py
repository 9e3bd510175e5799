"""Connectivity between patches, from matrices, edge lists and arrays."""

from propagule.readers.connectivity.connectivity import Connectivity
from propagule.readers.connectivity.reading import as_connectivity, read_connectivity

__all__ = ["Connectivity", "as_connectivity", "read_connectivity"]
