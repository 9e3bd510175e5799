"""Connectivity between patches: its measures, and its join to a landscape."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from propagule.arrays import Floats
from propagule.errors import ScenarioError, listing, suggestion
from propagule.readers.files import check_bytes, check_patches
from propagule.readers.labels import as_labels, check_distinct, is_whole, join, label

_MOST_YEARS = 100_000


@dataclass(frozen=True, eq=False)
class Connectivity:
    """What goes from each patch to each other, in one year or several.

    The measures describe the mean over years; ``year`` picks out one.

    Attributes:
        matrices: One sparse float64 matrix a year, indexed [source, destination].
        labels: The patches' names, if they have any.
        years: A name for each matrix of a stack.
        name: What messages call it.
        partial: Whether patches without connections may be left out, as in an edge list.
        first_id: The id of the first patch, 0 or 1, if the user stated it for an edge list.
    """

    matrices: tuple[sparse.csr_array, ...]
    labels: tuple[str, ...] | None = None
    years: tuple[str, ...] | None = None
    name: str = "the matrix"
    partial: bool = False
    first_id: int | None = None

    def __repr__(self) -> str:
        labels = f" ({listing(self.labels, 3)})" if self.labels else ""
        years = f", years {listing(self.years, 3)}" if self.years else ""
        return f"<Connectivity of {self.name}: {self.patches:,} patches{labels}{years}>"

    @property
    def patches(self) -> int:
        """The number of patches."""
        return int(self.matrices[0].shape[0])

    def year(self, name: str | int) -> Self:
        """One year of a stack, by its name in ``years``.

        Args:
            name: The year.
        """
        years = self.years or ()
        if label(name) not in years:
            raise ScenarioError(f"{self.name} has no year {name!r}. {suggestion(name, years)}")
        index = years.index(label(name))
        return replace(self, matrices=(self.matrices[index],), years=(years[index],))

    def mean(self) -> sparse.csr_array:
        """The mean matrix over years."""
        return sum(self.matrices[1:], self.matrices[0]) / len(self.matrices)

    def source_sums(self) -> Floats:
        """What settles anywhere from each patch."""
        return np.asarray(self.mean().sum(axis=1))

    def destination_sums(self) -> Floats:
        """What arrives at each patch from anywhere."""
        return np.asarray(self.mean().sum(axis=0))

    def retention(self) -> Floats:
        """Local retention: the share of a patch's output that settles at home (the diagonal)."""
        return np.asarray(self.mean().diagonal())

    def self_recruitment(self) -> Floats:
        """The share of a patch's arrivals born there, if all release alike; 0 if none arrive."""
        arrivals = self.destination_sums()
        return self.retention() / np.where(arrivals > 0, arrivals, 1)

    def dominant_eigenvalue(self) -> float:
        """The factor by which dispersal alone multiplies a population in the long run."""
        from propagule.readers.connectivity.eigenvalue import dominant_eigenvalue

        return dominant_eigenvalue(self.mean())

    def source_patches(self) -> NDArray[np.intp]:
        """The indices of the patches that send more than they receive."""
        return np.flatnonzero(self.source_sums() > self.destination_sums() * (1 + 1e-12))

    def sink_patches(self) -> NDArray[np.intp]:
        """The indices of the patches that receive more than they send."""
        return np.flatnonzero(self.destination_sums() > self.source_sums() * (1 + 1e-12))

    def aligned(self, patch_labels: Sequence[str] | None, count: int) -> Self:
        """The same connections over a landscape's ``count`` patches, in the landscape's order.

        Patches are matched by label when both sides have labels. Otherwise labels that count the
        patches from 0 or 1 give their places, and failing that they are matched by position.
        """
        check_stack(self.name, len(self.matrices), count)
        labels = None if patch_labels is None else as_labels(patch_labels)
        if labels is not None and len(labels) != count:
            raise ScenarioError(f"The landscape has {len(labels)} labels for {count} patches.")
        if labels is not None and self.labels is not None:
            places = join(
                self.labels,
                labels,
                self.name,
                "the landscape",
                complete=not self.partial,
                remedy=self._remedy(self.labels, labels),
            )
        elif self.labels and (self.partial or (self.patches == count and _counts(self.labels))):
            first = self._first_id(self.labels, count)
            places = [int(name) - first for name in self.labels]
            labels = as_labels(range(1, count + 1)) if first else None
        elif self.patches != count:
            raise ScenarioError(
                f"{self.name} is {self.patches} × {self.patches}, but the landscape has {count} "
                "patches. Without labels on both, they are matched by position and must agree."
            )
        else:
            return replace(self, labels=labels or self.labels)
        matrices = tuple(moved(matrix, places, count) for matrix in self.matrices)
        return replace(self, matrices=matrices, labels=labels, partial=False, first_id=None)

    def _remedy(self, own: Sequence[str], sites: Sequence[str]) -> str:
        """What to do if its labels are not those of the landscape's sites."""
        if self.partial:
            return (
                "Correct them, or keep only the landscape's sites by listing them in where, "
                "under both the column of sources and that of destinations."
            )
        if len(own) <= 50 and set(own) < set(sites):
            wanted = json.dumps(own, ensure_ascii=False)
            return f"To keep only the matrix's sites, give the landscape select = {wanted}."
        return "Correct them, keep fewer sites with select, or choose rows and columns."

    def _first_id(self, labels: Sequence[str], count: int) -> int:
        """Whether ids count from 0 or 1, where the landscape's patches have no labels."""
        if named := [name for name in labels if not is_whole(name)]:
            raise ScenarioError(
                f"{self.name} names patches ({listing(named, 4)}), but the landscape's have no "
                "labels. Read the landscape from a table of sites, or number the patches."
            )
        ids = [int(name) for name in labels]
        check_distinct(as_labels(ids), self.name)
        low, high = min(ids), max(ids)
        allowed = (0, 1) if self.first_id is None else (self.first_id,)
        bases = [base for base in allowed if base <= low and high < count + base]
        ranges = " or ".join(f"{base} to {count - 1 + base}" for base in allowed)
        if not bases:
            raise ScenarioError(
                f"{self.name} has ids from {low} to {high}, but the landscape's {count} patches "
                f"are numbered {ranges}."
            )
        if len(bases) > 1:
            raise ScenarioError(
                f"{self.name} has ids from {low} to {high}, so its patches may be numbered "
                f"{ranges}. Write first_id = 0 or first_id = 1."
            )
        return bases[0]


def _counts(labels: Sequence[str]) -> bool:
    """Whether labels are the numbers from 0 or 1 up, in any order, such as 1, 10, 2."""
    ids = sorted(int(name) for name in labels if is_whole(name))
    return any(ids == list(range(first, first + len(labels))) for first in (0, 1))


def moved(matrix: sparse.csr_array, places: Sequence[int], count: int) -> sparse.csr_array:
    """A count × count matrix in which patch i has moved to ``places[i]``."""
    entries, to = matrix.tocoo(), np.asarray(places)
    return sparse.csr_array((entries.data, (to[entries.row], to[entries.col])), (count, count))


def check_stack(name: str, years: int, patches: int) -> None:
    """Refuse a stack that would be too large even with no connections in it."""
    check_patches(name, patches)
    if years > _MOST_YEARS:
        raise ScenarioError(f"{name} has {years:,} years, and the limit is {_MOST_YEARS:,}.")
    check_bytes(f"{name}, with {years:,} years of {patches:,} patches,", 8 * years * patches)
