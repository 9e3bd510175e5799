"""One figure in the making: its panels, the numbers drawn on them, and the claims it tests."""

import math
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from propagule.errors import RunError
from propagule.runs import run
from propagule.scenarios import Scenario
from propagule.sweeps import sweep
from propagule.viz.plot.style import DISTINCT

Amount = TypeVar("Amount")
# A gap of more standard errors than this is a difference.
_SIGMAS = 4


class Claim(NamedTuple):
    """What a paper says, what we find, and whether the two agree."""

    paper: str
    ours: str
    agrees: bool


class Estimate(NamedTuple):
    """Means and their standard errors."""

    mean: Any
    error: Any

    @classmethod
    def over_replicates(cls, values: xr.DataArray) -> "Estimate":
        """From independent replicates."""
        spread = values.std("replicate", ddof=1) / np.sqrt(values.sizes["replicate"])
        return cls(values.mean("replicate").to_numpy(), spread.to_numpy())

    def part(self, index: Any) -> "Estimate":
        """Some of them."""
        return Estimate(self.mean[index], self.error[index])

    def over(self, divisor: Any) -> "Estimate":
        """In other units."""
        return Estimate(self.mean / divisor, self.error / divisor)


class Drawing:
    """What a figure's function draws on. Everything drawn is also kept as a table."""

    def __init__(self, seed: int, workers: int | None, quick: bool) -> None:
        self.figure, self.seed, self._quick = Figure(layout="constrained"), seed, quick
        self.options: dict[str, Any] = {"seed": seed, "workers": workers, "progress": False}
        self.claims: list[Claim] = []
        self._series: list[tuple[Axes, dict[str, Any]]] = []

    def effort(self, full: Amount, quick: Amount) -> Amount:
        """One of two amounts of work."""
        return quick if self._quick else full

    def run(self, scenario: Scenario, **options: Any) -> xr.Dataset:
        """`pg.run` with this figure's seed."""
        return run(scenario, **self.options, **options)

    def sweep(self, scenario: Scenario, vary: Any, **options: Any) -> xr.Dataset:
        """`pg.sweep` with this figure's seed. No point may fail."""
        if "measure" not in options:
            options.setdefault("record", "final")
        result = sweep(scenario, vary, **self.options, **options)
        if errors := [error for error in result["error"].to_numpy().flat if error]:
            raise RunError(errors[0])
        return result

    def invasion(self, scenario: Scenario, vary: Any, species: str, precision: float) -> Estimate:
        """A species' invasion growth rate at each point."""
        found = self.sweep(scenario, vary, measure="invasion", species=species, precision=precision)
        rates = found.sel(species=species)
        return Estimate(rates["growth_rate"].to_numpy(), rates["standard_error"].to_numpy())

    def panels(self, *titles: str, x: str, y: str, columns: int = 0, **scales: str) -> list[Axes]:
        """A panel for each title, lettered if there are several."""
        columns = columns or len(titles)
        rows = math.ceil(len(titles) / columns)
        self.figure.set_size_inches(max(6.4, 3.9 * columns), 4.2 if rows == 1 else 3.3 * rows)
        axes = [self.figure.add_subplot(rows, columns, index + 1) for index in range(len(titles))]
        for letter, ax, title in zip("abcdefgh", axes, titles, strict=False):
            ax.set(xlabel=x, ylabel=y, **scales)
            if ax.get_xscale() == "log":
                ax.xaxis.set_major_formatter("{x:g}")
                ax.xaxis.set_minor_formatter(partial(_two_or_five, ax))
            ax.set_title(f"({letter}) {title}" if len(titles) > 1 else title, size="medium")
        return axes

    def line(
        self, ax: Axes, x: ArrayLike, y: ArrayLike, label: str, colour: int = 0, style: str = "-"
    ) -> None:
        """A curve in one of the numbered colours."""
        ax.plot(x, y, style, color=DISTINCT[colour], label=label, linewidth=1.3)
        self.keep(ax, label, x=x, y=y)

    def dots(
        self, ax: Axes, x: ArrayLike, y: Any, label: str, colour: int = 0, style: str = "o"
    ) -> None:
        """Values from runs; an `Estimate` gets bars of two standard errors."""
        mean, error = y if isinstance(y, Estimate) else (y, None)
        bars = None if error is None else 2 * error
        ax.errorbar(x, mean, bars, fmt=style, color=DISTINCT[colour], label=label, ms=4, lw=1)
        self.keep(ax, label, x=x, y=mean, **({} if error is None else {"standard_error": error}))

    def image(
        self, ax: Axes, x: ArrayLike, y: ArrayLike, values: Any, label: str, **look: Any
    ) -> None:
        """A map of values[y, x]."""
        self.figure.colorbar(ax.pcolormesh(x, y, values, rasterized=True, **look), label=label)
        across, up = np.meshgrid(np.asarray(x), np.asarray(y))
        self.keep(ax, label, x=across.ravel(), y=up.ravel(), value=np.ravel(values))

    def keep(self, ax: Axes, label: str, **columns: ArrayLike) -> None:
        """Add a series to the table."""
        self._series.append(
            (ax, {"series": label} | {name: np.ravel(values) for name, values in columns.items()})
        )

    def claim(self, paper: str, ours: str, agrees: Any) -> None:
        """Set a claim beside what we found."""
        self.claims.append(Claim(paper, ours, bool(np.all(agrees))))

    def compare(self, paper: str, ours: Estimate, expected: ArrayLike, bias: Any = 1e-9) -> None:
        """The claim that a formula gives our estimates, but for chance and a known `bias`."""
        gaps = np.abs(ours.mean - np.asarray(expected))
        sigmas = np.max(np.maximum(gaps - bias, 0) / np.maximum(ours.error, 1e-300))
        found = f"At {gaps.size} points the widest gap is {np.max(gaps):.2g}"
        self.claim(
            paper, f"{found}, and the least likely {sigmas:.1f} standard errors.", sigmas <= _SIGMAS
        )

    def compare_exactly(self, paper: str, ours: ArrayLike, expected: ArrayLike) -> None:
        """The claim that a formula gives runs without chance, to six digits."""
        gaps = np.abs(np.asarray(ours) / np.asarray(expected) - 1)
        found = f"Runs at {gaps.size} points differ from it by at most {gaps.max():.0e} relative."
        self.claim(paper, found, gaps < 1e-6)

    def finish(self) -> pd.DataFrame:
        """Add the keys, and return the table: a row for each point drawn."""
        shown: list[list[str]] = []
        for ax in self.figure.axes:
            labels = ax.get_legend_handles_labels()[1]
            if len(labels) > 1 and labels not in shown and ax.get_legend() is None:
                ax.legend(fontsize="small", framealpha=0.7, edgecolor="none")
                shown.append(labels)
        return pd.concat([pd.DataFrame(_about(ax) | series) for ax, series in self._series])


def _two_or_five(ax: Axes, value: float, _: int) -> str:
    """A label between powers of ten on a short log axis, where matplotlib's own would collide."""
    low, high = ax.get_xlim()
    return f"{value:g}" if high < 100 * low and f"{value:e}"[0] in "25" else ""


def _about(ax: Axes) -> dict[str, Any]:
    return {"panel": ax.get_title(), "x_axis": ax.get_xlabel(), "y_axis": ax.get_ylabel()}


def numbers(values: ArrayLike, form: str = ".3g") -> str:
    """Some numbers as a sentence gives them."""
    texts = [format(value, form) for value in np.ravel(values)]
    return " and ".join(filter(None, [", ".join(texts[:-1]), texts[-1]]))
