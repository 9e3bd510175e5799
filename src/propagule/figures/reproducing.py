"""Draw the figures, and write them with their data and a report."""

from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd

from propagule.errors import ScenarioError, suggestion
from propagule.figures import (
    berkley_coexistence,
    berkley_dispersal,
    chesson_1985,
    chesson_1986,
    chesson_1989,
    holt_competition,
    holt_noise,
    holt_sinks,
)
from propagule.figures.drawing import Drawing
from propagule.figures.report import Entry, report
from propagule.files import PathLike, atomic, writable
from propagule.interrupts import interruptible
from propagule.runs.progress import Progress
from propagule.runs.threads import worker_count
from propagule.streams.keys import chosen_seed

# Each function's docstring is its figure's caption.
FIGURES: dict[str, Callable[[Drawing], None]] = {
    "chesson1985-rates": chesson_1985.invasion_rates,
    "chesson1985-shares": chesson_1985.shares,
    "chesson1986-14.1": chesson_1986.scaled_growth,
    "chesson1986-14.2": chesson_1986.average_growth,
    "chesson1986-14.3": chesson_1986.poor_years,
    "chesson1989-terms": chesson_1989.invasion_terms,
    "holt2003-2": holt_sinks.trajectories,
    "holt2003-3": holt_sinks.persistent_sink,
    "holt2003-4": holt_sinks.mean_growth,
    "holt2003-5": holt_sinks.amplitude,
    "holt2003-6": holt_noise.outbreaks,
    "holt2003-7": holt_noise.autocorrelation,
    "holt2003-8": holt_noise.crowding,
    "holt2003-9": holt_competition.one_parameter,
    "holt2003-10": holt_competition.two_parameters,
    "holt2003-11": holt_competition.troughs,
    "holt2003-12": holt_sinks.individuals,
    "holt2003-13": holt_noise.bounds,
    "berkley2010-1": berkley_dispersal.packets,
    "berkley2010-2": berkley_dispersal.abundances,
    "berkley2010-3": berkley_dispersal.overlap,
    "berkley2010-4": berkley_coexistence.thresholds,
    "berkley2010-5": berkley_coexistence.regions,
    "berkley2010-6": berkley_coexistence.recruitment,
    "berkley2010-mechanisms": berkley_coexistence.mechanisms,
}


@interruptible()
def reproduce(
    figures: str | Sequence[str] = (),
    *,
    out: PathLike,
    quick: bool = False,
    seed: int = 1,
    workers: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Redraw the papers' figures from our own runs, and test what the papers say of them.

    Args:
        figures: Names such as "holt2003-9", or papers such as "holt2003"; by default all.
        out: A folder, made if need be, for a PNG and a CSV file of each, and for report.html.
        quick: Whether to use fewer points and replicates.
        seed: Makes it repeatable.
        workers: Threads; by default one for each processor.
        progress: Whether work that lasts over two seconds shows how far it is.

    Returns:
        A row for each claim: its `figure`, what the `paper` says, what is `ours`, and whether
        that `agrees`.
    """
    names, seed, folder = _chosen(figures), chosen_seed(seed), Path(out).expanduser()
    worker_count(workers, 1)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ScenarioError(f"cannot make the folder {folder}: {error.strerror}.") from None
    page, entries = writable(folder / "report.html"), []
    with Progress("Reproducing", shown=progress) as shown:
        for name in names:
            drawing = Drawing(seed, workers, quick)
            FIGURES[name](drawing)
            with atomic(folder / f"{name}.csv") as scratch:
                drawing.finish().to_csv(scratch, index=False, encoding="utf-8-sig")
            with atomic(picture := folder / f"{name}.png") as scratch:
                drawing.figure.savefig(scratch, dpi=130)
            entries.append(Entry(name, FIGURES[name].__doc__ or "", picture, drawing.claims))
            shown.update(len(entries) / len(names))
    with atomic(page) as scratch:
        scratch.write_text(report(entries, seed, quick), encoding="utf-8")
    return pd.DataFrame(
        [{"figure": entry.name} | claim._asdict() for entry in entries for claim in entry.claims]
    )


def _chosen(figures: str | Sequence[str]) -> list[str]:
    asked = [figures] if isinstance(figures, str) else list(figures)
    papers = {name: name.partition("-")[0] for name in FIGURES}
    known = [*dict.fromkeys(papers.values()), *FIGURES]
    for name in asked:
        if name not in known:
            raise ScenarioError(f"there is no figure {name!r}. {suggestion(name, known, 40)}")
    return [name for name, paper in papers.items() if not asked or name in asked or paper in asked]
