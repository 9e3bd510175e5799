"""How much each species counts among another's competitors: a matrix, or a table by name."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from propagule.arrays import Floats
from propagule.environment.environment import Environment, constant
from propagule.environment.rates import CONSTANT, CurrentRate, RateIn, RateValue
from propagule.errors import ScenarioError, dotted, suggestion, within
from propagule.parts.values import Range, shown


class _MatrixOrTable(Range):
    def validate(self, value: Any) -> Any:
        if not isinstance(value, Mapping):
            return self.numbers(value, dimensions=2)
        table: dict[str, dict[str, Any]] = {}
        for name, row in value.items():
            if not isinstance(row, Mapping):
                about = f"{shown(row)} is not a table of its competitors, such as {{ B = 0.5 }}."
                raise ScenarioError(about, path=str(name))
            table[str(name)] = {}
            for other, weight in row.items():
                with within(name, other):
                    table[str(name)][str(other)] = RateIn().validate(weight)
        return table


Competition = Annotated[
    Floats | Sequence[Sequence[float]] | Mapping[str, Mapping[str, RateValue]], _MatrixOrTable()
]


@dataclass(frozen=True)
class Weights:
    """The weight of each column's species among the row's competitors.

    Attributes:
        matrix: The weights that are one fixed number, and 1 in place of the rest.
        varying: Those that differ between patches, times or runs, by row and column.
    """

    matrix: Floats
    varying: dict[tuple[int, int], CurrentRate]

    def at(self, patch: int) -> Floats:
        """The whole matrix in one patch, now."""
        matrix = self.matrix.copy() if self.varying else self.matrix
        for place, weight in self.varying.items():
            matrix[place] = weight.at(patch)
        return matrix


def own_weight(weights: Weights | None, species: int) -> CurrentRate:
    """How much one of a species counts among its own competitors."""
    if weights is None:
        return constant(1.0)
    return weights.varying.get((species, species)) or constant(weights.matrix[species, species])


def weights_of(
    given: Competition, path: str, species: Sequence[str], environment: Environment
) -> Weights:
    """The competition given at `path`, as a run reads it."""
    shape = (len(species), len(species))
    entries: Iterator[tuple[tuple[int, int], str, Any]] = iter(())
    if isinstance(given, Mapping):
        matrix, entries = np.ones(shape), _by_name(given, path, species)
    else:
        matrix = np.array(given)
        if matrix.shape != shape:
            about = f"is {len(matrix)} × {len(matrix.T)}, but there are {len(species)} species."
            raise ScenarioError(about, path=path)
        if environment.varies_within(path):
            entries = ((at, dotted(path, *at), float(matrix[at])) for at in np.ndindex(*shape))
    varying = {}
    for place, entry_path, value in entries:
        weight = environment.rate(entry_path, value, Range())
        if weight.variation == CONSTANT and len(weight.values) == 1:
            matrix[place] = weight.values[0]
        else:
            matrix[place], varying[place] = 1, weight
    return Weights(matrix, varying)


def _by_name(
    table: Mapping[str, Mapping[str, Any]], path: str, species: Sequence[str]
) -> Iterator[tuple[tuple[int, int], str, Any]]:
    indices = {name: index for index, name in enumerate(species)}

    def index_of(name: str, at: str) -> int:
        if name not in indices:
            about = f"there is no species {name!r}. {suggestion(name, species)}"
            raise ScenarioError(about, path=at)
        return indices[name]

    for name, competitors in table.items():
        row = index_of(name, path)
        for other, value in competitors.items():
            yield (row, index_of(other, dotted(path, name))), dotted(path, name, other), value
