"""A rectangle of square cells."""

from propagule.landscapes.lattice import Lattice
from propagule.parts.values import Count


class Grid(Lattice, kind="grid"):
    """A two-dimensional grid with four neighbours a cell. Patch = row × columns + column.

    Attributes:
        columns: Cells along x.
        rows: Cells along y.
        spacing: Distance between the centres of neighbouring cells (km).
        boundary: "periodic" closes the grid into a torus; "absorbing" loses what passes its edges.
    """

    columns: Count
    rows: Count

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.columns, self.rows)
