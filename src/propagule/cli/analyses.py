"""The analyses that the flags of `propagule invade` ask for, ready to be run."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from propagule.errors import ScenarioError
from propagule.settings import split

if TYPE_CHECKING:
    from propagule.scenarios import Scenario

# By name, in the order in which they are run.
Analyses = dict[str, Callable[[], Any]]
Arguments = dict[str, Any]

# The analyses that follow the invasion rates. The others stand by themselves.
_AFTER_RATES = {"partition", "niche_differences", "invasion_graph"}
# The runs behind the chance of extinction, unless more or fewer are asked for.
_EXTINCTION_RUNS = 100


def of_invasions(
    model: "Scenario",
    invading: Arguments,
    *,
    partition: Arguments | None,
    niche_differences: str | None,
    graph: bool,
    threshold: str | None,
) -> Analyses:
    """Those that rest on invasion rates."""
    from propagule import analysis

    asked: Analyses = {}
    if partition is not None:
        asked["partition"] = partial(analysis.partition, model, **invading | partition)
    if niche_differences is not None:
        comparing: Arguments = invading | {"method": niche_differences}
        asked["niche_differences"] = partial(analysis.niche_differences, model, **comparing)
    if graph:
        asked["invasion_graph"] = partial(analysis.invasion_graph, model, **invading)
    if threshold is not None:
        searching = invading | _search(threshold, invading["species"])
        asked["threshold"] = partial(analysis.threshold, model, **searching)
    return asked


def of_runs(
    model: "Scenario",
    running: Arguments,
    replicates: int | None,
    *,
    inflation: bool,
    extinction: bool,
    variance: bool,
) -> Analyses:
    """Those that rest on ordinary runs."""
    from propagule import analysis, runs

    def run(usual_replicates: int, **options: Any) -> Any:
        count = usual_replicates if replicates is None else replicates
        return runs.run(model, replicates=count, **options, **running)

    asked: Analyses = {}
    if inflation:
        asked["inflation"] = partial(analysis.inflation, model, replicates=replicates, **running)
    if extinction:
        asked["extinction"] = lambda: analysis.extinction(run(_EXTINCTION_RUNS, record="total"))
    if variance:
        asked["variance"] = lambda: analysis.variance_components(run(1, record="patches"))
    if replicates is not None and not asked:
        raise ScenarioError("--replicates goes with --inflation, --extinction or --variance.")
    return asked


def over_draws(model: "Scenario", draws: Any, invading: Arguments) -> Analyses:
    """The count of verdicts over a table of draws."""
    from propagule import analysis, sweeps

    def outcomes() -> Any:
        return analysis.outcomes(sweeps.sweep(model, draws, measure="invasion", **invading))

    return {"outcomes": outcomes}


def with_rates_first(asked: Analyses, model: "Scenario", invading: Arguments) -> Analyses:
    """The invasion rates lead, if nothing else is asked for or something follows from them."""
    from propagule import analysis

    if asked and _AFTER_RATES.isdisjoint(asked):
        return asked
    return {"invasion": partial(analysis.invasion, model, **invading), **asked}


def _search(text: str, species: list[str] | None) -> dict[str, Any]:
    """The arguments of `threshold`."""
    path, ends = split(text)
    try:
        low, high = map(float, ends.split(":"))
    except ValueError:
        about = f"{ends!r} is not LOW:HIGH, such as 0.1:0.9."
        raise ScenarioError(about, path="--threshold") from None
    if not species or len(species) > 1:
        raise ScenarioError("name the one invader with --species.", path="--threshold")
    return {"path": path, "between": (low, high), "species": species[0]}
