"""The invasion graph, its end states, and whether the community is permanent."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from propagule.analysis.invasion.assembly import Assembly, cycles_of
from propagule.analysis.invasion.invasibility import precision_asked
from propagule.analysis.invasion.long_run import Group, LongRun
from propagule.analysis.invasion.progress import AnalysisProgress
from propagule.analysis.invasion.study import Study
from propagule.errors import ScenarioError
from propagule.files import PathLike
from propagule.interrupts import interruptible
from propagule.runs.results import provenance
from propagule.scenarios import Scenario, load
from propagule.streams.keys import chosen_seed

if TYPE_CHECKING:
    import networkx as nx

_MOST_IN_GRAPH = 8


@interruptible()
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
    and Schreiber 2022). The arguments not described here are those of `invasion`.

    Args:
        species: The pool, of at most eight; by default all.
        precision: The standard error to reach, but a rate is refined only until its sign is clear.

    Returns:
        A node is a tuple of residents' names, from () up; species with immigration are in all.
        It has `growth_rate` and `standard_error`, tables by absent species. An edge has `invader`,
        the tuple of the names that it adds, and `certain`, false if a rate that it rests on
        cannot be told from 0. `graph.graph["cycles"]` lists cycles, each a list of nodes. Where
        replicates draw lasting differences, it is the graph of the seed's first landscape.

        `graph.graph["end_states"]` lists the nodes that no missing species can invade.
        `graph.graph["permanent"]` is whether all species persist from any start, or None if that
        cannot be told, and `graph.graph["explanation"]` says why.
        `graph.graph` also has the pool, `species`; the `shortest_run` and `longest_run` behind the
        rates; any `precision` asked for; and any `note`.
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
    with AnalysisProgress("Invading", 2**count, shown=progress) as shown:
        study = Study(long_run, seed, precision, workers, shown)
        study.landscapes = 1
        assembly = Assembly(study, pool)
        groups = assembly.graph(assembly.communities(pool))
        graph.graph |= _long_run_of(assembly, list(groups))
    for group in groups:
        absent = {long_run.names[i]: i for i in sorted(pool - group)}
        rates = {name: float(assembly.rates(group).rate[i]) for name, i in absent.items()}
        errors = {name: float(assembly.rates(group).error[i]) for name, i in absent.items()}
        graph.add_node(named(group), growth_rate=rates, standard_error=errors)
    for start, end in groups.edges:
        signs = [assembly.rates(start).sign(added) for added in end - start]
        signs += [assembly.rates(end).sign(dropped) for dropped in start - end]
        graph.add_edge(named(start), named(end), invader=named(end - start), certain=all(signs))
    graph.graph |= {"cycles": cycles_of(graph), "species": named(pool)}
    lengths = [assembly.rates(group).length for group in groups if group != pool]
    graph.graph |= {"shortest_run": min(lengths, default=0), "longest_run": max(lengths, default=0)}
    graph.graph |= precision_asked(study)
    if long_run.lasting:
        graph.graph["note"] = "This is one landscape's graph; another seed draws another."
    return graph


def _long_run_of(assembly: Assembly, nodes: Sequence[Group]) -> dict[str, Any]:
    """The end states and permanence, from those signs alone that can be told from 0."""
    pool, named = assembly.pool, assembly.long_run.named
    edge = [node for node in nodes if node != pool]
    # For each attractor of each subcommunity, the best sign among those who might invade it.
    signs = {
        node: {max(state.sign(i) for i in pool - node) for state in assembly.rates(node).states}
        for node in edge
    }
    ends = [node for node in edge if -1 in signs[node]]
    unclear = [node for node in edge if 0 in signs[node]]
    permanent, explanation = _permanence(assembly, edge, ends, unclear)
    seen_to_persist = pool in nodes and not assembly.is_permanent(pool)
    if permanent or seen_to_persist:
        ends.append(pool)
    if seen_to_persist:
        explanation += " Once established, all persist together."
    if unclear:
        explanation += f" It is unclear whether {_places(assembly, unclear)} can be invaded."
    return {
        "end_states": [named(node) for node in ends],
        "permanent": permanent,
        "explanation": explanation.strip(),
    }


def _permanence(
    assembly: Assembly, edge: Sequence[Group], closed: Sequence[Group], unclear: Sequence[Group]
) -> tuple[bool | None, str]:
    """Hofbauer and Schreiber's theorem, and for a cycle Hofbauer's weighted sum of rates."""
    pool, cycles = assembly.pool, cycles_of(assembly.graph(edge))
    if closed:
        return False, f"No missing species can invade {_places(assembly, closed)}."
    if any(assembly.cycle_sign(cycle, pool, surely=True) < 0 for cycle in cycles):
        return False, "Invasions form a cycle whose swings widen until some species are lost."
    if unclear:
        return None, ""
    if not cycles:
        return True, "Every subcommunity can be invaded, and no invasions form a cycle."
    linked = list({node for cycle in cycles for node in cycle})
    if assembly.cycle_sign(linked, pool, surely=True) > 0:
        return True, "Invasions form a cycle, but the species gain more when rare than they lose."
    return None, "Invasions form a cycle, and it is unclear whether its swings widen."


def _places(assembly: Assembly, nodes: Sequence[Group]) -> str:
    names = (" + ".join(assembly.long_run.named(node)) for node in nodes)
    return " or ".join(name or "the empty landscape" for name in names)
