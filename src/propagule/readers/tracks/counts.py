"""What became of the particles from each site, year by year."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from propagule.arrays import Integers
from propagule.readers.connectivity.connectivity import Connectivity


@dataclass(frozen=True, eq=False)
class TrackCounts:
    """An account of every particle. Arrays are indexed [year, source].

    Attributes:
        settled: For each year, a sparse matrix of counts, indexed [source, destination].
        survivors: The same, with each settler weighted by its chance of surviving its voyage.
        released: The particles that started at each site.
        adrift: Of those, the ones that could still have settled when the run ended.
        unassigned: For each year, the particles that started at no site.
        never_released: The tracks that have no position at all.
        labels: The sites' names, if they have any.
        years: A name for each year.
        name: What messages call the tracks.
    """

    settled: tuple[sparse.csr_array, ...]
    survivors: tuple[sparse.csr_array, ...]
    released: Integers
    adrift: Integers
    unassigned: Integers
    never_released: int
    labels: tuple[str, ...] | None
    years: tuple[str, ...]
    name: str

    @property
    def lost(self) -> Integers:
        """Those that died, left, stranded away from any site, or grew too old to settle."""
        settled = np.array([year.sum(axis=1) for year in self.settled], dtype=np.int64)
        return self.released - settled - self.adrift

    def connectivity(self) -> Connectivity:
        """The share of each site's particles that settled alive at each site."""
        matrices = []
        for survivors, released in zip(self.survivors, self.released, strict=True):
            matrices.append(matrix := survivors.copy())
            matrix.data /= np.repeat(released, np.diff(matrix.indptr))
        years = self.years if len(self.years) > 1 else None
        return Connectivity(tuple(matrices), self.labels, years, self.name)
