"""What one point of a sweep yields, in plain arrays that are cheap to make, send and store."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from propagule.errors import RunError, ScenarioError, collecting_warnings
from propagule.parts.values import shown

Array = np.ndarray[Any, Any]


@dataclass
class Outcome:
    """What was measured, or why nothing was.

    Attributes:
        variables: Each one's dimensions and values.
        labels: The labels along each dimension.
        inputs: The checksums of files that this point read beside the scenario's.
        worth_retrying: Whether the error was the machine's, so that another try may succeed.
    """

    variables: dict[str, tuple[tuple[str, ...], Array]] = field(default_factory=dict)
    labels: dict[str, Array] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    inputs: dict[str, str] = field(default_factory=dict)
    error: str = ""
    worth_retrying: bool = False

    @contextmanager
    def recording(self) -> Iterator[None]:
        """Keep the warnings and any error of the work inside, instead of raising them."""
        try:
            with collecting_warnings(self.warnings):
                yield
        except Exception as error:
            self.fail(error)

    def fail(self, error: Exception) -> None:
        """Keep an error in place of any values."""
        ours = isinstance(error, ScenarioError | RunError)
        text = str(error) if ours else f"{type(error).__name__}: {error}".removesuffix(": ")
        # NetCDF holds neither a NUL nor half a character.
        self.error = text.replace("\0", "").encode(errors="replace").decode()
        self.variables, self.labels, self.worth_retrying = {}, {}, isinstance(error, MemoryError)

    def keep(self, measured: Any) -> None:
        """Take what a user's function, or an analysis, returned."""
        dataset = _as_dataset(measured)
        for name, variable in dataset.data_vars.items():
            self.variables[_name(name)] = (tuple(map(_name, variable.dims)), _plain(name, variable))
        for name in dataset.dims:
            self.labels[_name(name)] = labels = _plain(name, dataset[name])
            if len(np.unique(labels)) < len(labels):
                raise ScenarioError(f"the measure gave {name!r} the same label twice.")


def _as_dataset(measured: Any) -> xr.Dataset:
    if isinstance(measured, pd.DataFrame):
        measured = measured.to_xarray()
    if not isinstance(measured, Mapping):
        measured = {"value": measured}
    arrays = {}
    for name, value in measured.items():
        if isinstance(value, pd.Series):
            value = value.to_xarray()
        if not isinstance(value, xr.DataArray):
            axes = [f"{name}_axis{axis}" for axis in range(np.ndim(value))]
            value = xr.DataArray(np.asarray(value), dims=axes)
        arrays[name] = value.reset_coords(drop=True)
    return xr.merge(
        [{name: array} for name, array in arrays.items()], join="outer", compat="equals"
    )


def _name(name: Any) -> str:
    if not (isinstance(name, str) and name.isprintable() and name.strip() and "/" not in name):
        raise ScenarioError(f"the measure gave the name {shown(name)}; give text without a '/'.")
    return name


def _plain(name: Any, variable: xr.DataArray) -> Array:
    # A copy, since a view would keep the whole run alive.
    values = np.array(variable.to_numpy())
    if values.dtype.kind in "OT" and all(isinstance(item, str) for item in values.ravel().tolist()):
        return np.array(values.tolist(), dtype=str)
    if values.dtype.kind not in "biufU":
        raise ScenarioError(
            f"the measure gave {shown(values.tolist())} for {name!r}. Return a number, text, "
            "an array, a DataFrame or an xarray object, or a dict of these."
        )
    return values
