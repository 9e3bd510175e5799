"""Sites: their labels, where they lie, and what else is known of each."""

from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from propagule.arrays import Floats
from propagule.errors import ScenarioError, suggestion
from propagule.readers.labels import folded
from propagule.readers.sites.graphml import Edges


@dataclass(frozen=True, eq=False)
class SiteTable:
    """The sites of a landscape.

    Attributes:
        labels: Each site's id, as text.
        positions: An n × 2 array of longitude and latitude, or of x and y, if the file has them.
        geographic: Whether the positions are longitude and latitude, in degrees.
        attributes: The other columns, by lower-case name. A column is numeric if every site has
            a sound number in it, and text otherwise, so none holds NaN.
        edges: The links of a GraphML file.
        name: What messages call the table.
        shapes: For a map with polygons, each site's shapely geometry, in the positions' units.
    """

    labels: tuple[str, ...]
    positions: Floats | None
    geographic: bool
    attributes: dict[str, NDArray[Any]]
    edges: Edges | None = None
    name: str = "the sites"
    _faults: dict[str, str] = field(default_factory=dict, repr=False)
    shapes: NDArray[Any] | None = field(default=None, repr=False)

    def attribute(self, name: str) -> NDArray[Any]:
        """A column in any letter case. One of numbers with a gap is refused, naming the cell.

        Args:
            name: The column's name.
        """
        key = folded(name)
        if key in self._faults:
            raise ScenarioError(self._faults[key])
        if key not in self.attributes:
            raise ScenarioError(
                f"{self.name} has no attribute {name!r}. {suggestion(key, self.attributes)}"
            )
        return self.attributes[key]
