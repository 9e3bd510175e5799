"""The results and plots that commands write, whose names are checked before any work."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from propagule.errors import ScenarioError
from propagule.files import writable

# The function of `pg.plot` for each analysis that has one.
PLOTS = {
    "invasion": "invasion_rates",
    "partition": "partition",
    "niche_differences": "niche_differences",
    "invasion_graph": "invasion_graph",
    "outcomes": "outcomes",
}


def check_plot(file: Path | None) -> None:
    """Refuse a plot that could not be written."""
    if file is not None:
        from propagule.viz import saving

        writable(file, saving.SUFFIXES)


def save_plot(function: str, result: Any, file: Path) -> None:
    """Draw a result with the function of `pg.plot` that has this name."""
    from propagule.viz import plot, saving

    saving.save_plot(getattr(plot, function), result, file)


class Outputs:
    """Where the analyses that were asked for go. Several add their own names to the file's."""

    def __init__(self, names: Collection[str], out: Path | None, plot: Path | None) -> None:
        from propagule.runs import storage

        self.names = names
        self._results = _file_for_each(out, names, storage.SUFFIXES)
        self._plots: dict[str, Path] = {}
        if plot is not None:
            from propagule.viz import saving

            if not (drawn := [name for name in names if name in PLOTS]):
                raise ScenarioError(f"there is no plot of {' or '.join(names)}.", path="--plot")
            self._plots = _file_for_each(plot, drawn, saving.SUFFIXES)

    def save(self, name: str, result: Any) -> list[Path]:
        """Write a result, and give the files written."""
        from propagule.runs import save_result

        if name in self._results:
            save_result(result, self._results[name])
        if name in self._plots:
            save_plot(PLOTS[name], result, self._plots[name])
        return [files[name] for files in (self._results, self._plots) if name in files]


def _file_for_each(
    file: Path | None, names: Collection[str], suffixes: Collection[str]
) -> dict[str, Path]:
    if file is None:
        return {}
    file = writable(file, suffixes)
    stems = {name: f"{file.stem}-{name}" if len(names) > 1 else file.stem for name in names}
    return {name: writable(file.with_stem(stem)) for name, stem in stems.items()}
