"""Connectivity that was measured, or computed by an ocean model."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Literal

from pydantic import Field, StrictBool, StrictFloat, StrictInt
from scipy import sparse

from propagule import readers
from propagule.dispersal.yearly import YearlyMatrices
from propagule.environment.series import Order
from propagule.errors import ScenarioError, collecting_warnings, warn
from propagule.landscapes import Landscape
from propagule.parts.table_options import Column, TableOptions, check_no_file_options
from propagule.parts.values import File
from propagule.readers.text import checksum

_IN_MEMORY = {"sources", "labels", "rows", "columns", "time", "released", "normalize", "missing"}


class Matrix(YearlyMatrices, TableOptions, kind="matrix"):
    """A given matrix, or a stack of years. It joins the landscape by label where both have labels.

    The other parameters are the options of `propagule.readers.read_connectivity`.

    Attributes:
        values: An array, nested lists, a sparse matrix, a DataFrame, or a list of these for years.
        file: Instead of that, the file to read, or a list with one for each year.
        sources: "rows" or "columns", or an edge list's column of sources. It is never guessed.
        order: For a stack: "replay" the years once, "cycle" through them, or "resample" them at
            random. Every species meets the same year, and so does a series of equal length.
    """

    values: Any = None
    file: File | tuple[File, ...] | None = None
    sources: Column = Field(
        description='"rows" or "columns", whichever stands for the patches that larvae leave; '
        "for an edge list, that column's name. No file says which, so it is never guessed."
    )
    order: Order = "replay"
    variable: str | None = None
    labels: str | tuple[str | StrictInt, ...] | None = None
    header: StrictBool | None = None
    row_labels: StrictBool | None = None
    rows: str | tuple[Column, ...] | None = None
    columns: str | tuple[Column, ...] | None = None
    destinations: Column | None = None
    weights: Column | None = None
    time: Column | None = None
    first_id: Literal[0, 1] | None = None
    released: StrictFloat | tuple[float, ...] | dict[str, float] | None = None
    normalize: StrictBool = False
    missing: Literal["zero"] | None = None

    def __init__(self, values: Any = None, **options: Any) -> None:
        super().__init__(**options | {"values": values})

    def model_post_init(self, _: Any) -> None:
        if (self.values is None) == (self.file is None):
            raise ScenarioError("give either the matrix's values or its file.")
        # Read now: bad files are refused at once, and the data travels with the scenario.
        _ = self.data, self._sums

    @cached_property
    def data(self) -> "readers.Connectivity":
        """The matrices as they were understood, with their measures."""
        from propagule.readers.connectivity.probabilities import excess_in

        with collecting_warnings(doubts := list[str]()):
            found = self._read()
        # Sums above 1 are a fault in dispersal alone, and this may yet be a neighbourhood.
        excess = vars(self)["_excess"] = excess_in(found) if doubts else None
        for doubt in doubts:
            if doubt != excess:
                warn(doubt)
        return found

    def _check_shares_(self) -> None:
        if excess := vars(self).pop("_excess", None):
            warn(excess)

    def _read(self) -> "readers.Connectivity":
        options = self._options("values", "order")
        if self.file is not None:
            return readers.read_connectivity(self.file, **options)
        check_no_file_options(options.keys() - _IN_MEMORY)
        values = _from_links(self.values) if isinstance(self.values, Mapping) else self.values
        return readers.as_connectivity(values, **options)

    @cached_property
    def _sums(self) -> dict[str, str]:
        files = self.file if isinstance(self.file, tuple) else filter(None, [self.file])
        return {file.as_posix(): checksum(file) for file in files}

    def _checksums_(self) -> dict[str, str]:
        return self._sums

    def _table_(self) -> dict[str, Any]:
        if self.file is not None:
            return self._given_()
        years = [matrix.tocoo() for matrix in self.data.matrices]
        links = [{"rows": year.row, "columns": year.col, "shares": year.data} for year in years]
        table = {"kind": type(self), "sources": "rows", "order": self.order}
        labels = {} if self.data.labels is None else {"labels": self.data.labels}
        return {**table, **labels, "values": {"size": self.data.patches, "years": links}}

    def _years_(self) -> int:
        return len(self.data.matrices)

    def _over_(self, landscape: Landscape) -> "readers.Connectivity":
        return self.data.aligned(landscape.labels, landscape.size)


def _from_links(table: Mapping[str, Any]) -> Any:
    """Sparse matrices from the form in which `_table` stores them."""
    from propagule.readers.connectivity.connectivity import check_stack

    try:
        size = table["size"]
        shape = (size, size)
        check_stack("the matrix", len(table["years"]), size)
        years = [
            sparse.csr_array((year["shares"], (year["rows"], year["columns"])), shape, dtype=float)
            for year in table["years"]
        ]
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise ScenarioError(
            f"is not rows of numbers, nor stored links ({error}).", path="values"
        ) from None
    return years[0] if len(years) == 1 else years
