"""Can each species increase when it is rare?"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from propagule.analysis.invasion.assembly import Assembly, cycles_of
from propagule.analysis.invasion.growth_rates import Rates, Steps, Study
from propagule.analysis.invasion.long_run import Group, LongRun
from propagule.analysis.invasion.verdicts import verdict_on
from propagule.errors import ScenarioError, listing, warn
from propagule.files import PathLike
from propagule.runs.results import provenance
from propagule.scenarios import Scenario, load
from propagule.streams.keys import chosen_seed

if TYPE_CHECKING:
    import networkx as nx

_MOST_IN_GRAPH = 8


def invasion(
    scenario: Scenario | PathLike,
    *,
    seed: int | None = None,
    species: str | Sequence[str] | None = None,
    precision: float | None = None,
    workers: int | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Each species' long-run growth rate when rare, and whether the species coexist.

    A species invades the stationary state that the others reach without it. The burn-in and the
    length of the runs are found by trial, so `steps`, `duration` and `burn_in` play no part.

    Args:
        scenario: A scenario, a bundled name or a TOML file.
        seed: Makes it repeatable. Without it one is drawn, and kept in `attrs["seed"]`.
        species: The invaders to measure; by default all, which a verdict needs.
        precision: The standard error to reach, per step or unit time. By default 0.0001, or as
            near as a few seconds allow.
        workers: Threads; by default one for each processor. Results do not depend on it.
        progress: Whether work that lasts over two seconds shows how far it is.

    Returns:
        By species: `growth_rate` and `standard_error`, in log units per step or unit time; the
        `burn_in`, `duration` and `replicates` used; whether the rate had `settled`; and
        `residents(species, resident)`, true for those that it invaded. `attrs["verdict"]` is
        "coexistence", "exclusion", "priority effect" or "undecided", and for a single species
        "persistence" or "extinction" instead of the first two. `attrs["explanation"]` says why.
    """
    long_run, seed = LongRun(load(scenario)), chosen_seed(seed)
    chosen = long_run.chosen(species)
    with Steps("Invading", len(chosen), shown=progress) as shown:
        assembly = Assembly(Study(long_run, seed, precision, workers, shown))
        if assembly.exhaustive and len(long_run.names) > 2:
            shown.pieces = 2 ** len(long_run.everyone - long_run.immigrants)
        found = {index: assembly.invaded_by(index) for index in chosen}
        verdict = verdict_on(assembly, found)
    errors = {index: float(rates.error[index]) for index, rates in found.items()}
    columns = {
        "growth_rate": [rates.rate[index] for index, rates in found.items()],
        "standard_error": list(errors.values()),
        "burn_in": [rates.burn_in for rates in found.values()],
        "duration": [rates.length - rates.burn_in for rates in found.values()],
        "replicates": [rates.replicates for rates in found.values()],
        "settled": [rates.settled for rates in found.values()],
    }
    data: dict[str, Any] = {name: ("species", values) for name, values in columns.items()}
    met = [[i in x.residents - x.lost for i in range(len(long_run.names))] for x in found.values()]
    data["residents"] = (("species", "resident"), np.array(met))
    coordinates = {"species": [long_run.names[i] for i in chosen], "resident": long_run.names}
    about = provenance(long_run.given, seed, "invasion") | verdict._asdict()
    return xr.Dataset(data, coordinates, about | noted(assembly.study, found, errors))


def noted(study: Study, found: Mapping[int, Rates], errors: Mapping[int, float]) -> dict[str, str]:
    """The attribute `note`, if there is anything to say; what fell short is also a warning."""
    long_run, shortfalls = study.long_run, []
    if unsettled := long_run.named(i for i, rates in found.items() if not rates.settled):
        shortfalls.append(
            f"The rate of {listing(unsettled)}, or its residents, had not settled by the end. "
            "The drift is included in the standard error; giving a precision allows longer runs."
        )
    rough = long_run.named(i for i, error in errors.items() if error > study.precision)
    if rough and study.insistent:
        shortfalls.append(
            f"A precision of {study.precision:g} was out of reach for {listing(rough)}."
        )
    for sentence in shortfalls:
        warn(sentence)
    note = " ".join(long_run.notes + shortfalls)
    return {"note": note} if note else {}


def invasion_graph(
    scenario: Scenario | PathLike,
    *,
    seed: int | None = None,
    species: Sequence[str] | None = None,
    precision: float | None = None,
    workers: int | None = None,
    progress: bool = True,
) -> "nx.DiGraph":
    """The subcommunities that persist, and the invasions that lead from one to another.

    S → T if every species that T adds can invade S, and none that it drops can invade T (Hofbauer
    and Schreiber 2022). The arguments are those of `invasion`, except that `species` is the pool,
    of at most eight, and that a rate is refined only until its sign is clear.

    Returns:
        A node is a tuple of residents' names, from () up; species with immigration are in all.
        It has `growth_rate` and `standard_error`, tables by absent species. An edge has `invader`,
        the tuple of the names that it adds, and `certain`, false if a rate that it rests on
        cannot be told from 0. `graph.graph["cycles"]` lists cycles, each a list of nodes.
    """
    import networkx as nx

    long_run, seed = LongRun(load(scenario)), chosen_seed(seed)
    pool = Group(long_run.chosen(species)) | long_run.immigrants
    if (count := len(pool - long_run.immigrants)) > _MOST_IN_GRAPH:
        raise ScenarioError(
            f"{count} species have 2^{count} subcommunities. Name at most {_MOST_IN_GRAPH}, or use "
            "pg.invasion, which takes any number.",
            path="species",
        )
    graph, named = nx.DiGraph(**provenance(long_run.given, seed, "invasion graph")), long_run.named
    with Steps("Invading", 2**count, shown=progress) as shown:
        assembly = Assembly(Study(long_run, seed, precision, workers, shown), pool)
        groups = assembly.graph(assembly.communities(pool))
    for group in groups:
        absent = {long_run.names[i]: i for i in sorted(pool - group)}
        graph.add_node(
            named(group),
            growth_rate={x: float(assembly.rates(group).rate[i]) for x, i in absent.items()},
            standard_error={x: float(assembly.rates(group).error[i]) for x, i in absent.items()},
        )
    for start, end in groups.edges:
        signs = [assembly.rates(a).sign(i) for a, b in ((start, end), (end, start)) for i in b - a]
        graph.add_edge(named(start), named(end), invader=named(end - start), certain=all(signs))
    graph.graph["cycles"] = cycles_of(graph)
    return graph
