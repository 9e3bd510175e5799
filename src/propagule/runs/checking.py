"""Check the fast path against the agents, a step at a time from the agents' state."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from propagule.arrays import Floats
from propagule.community import Community
from propagule.community.calendar import Calendar
from propagule.community.observed import Names, Observed
from propagule.errors import ScenarioError, listing, within
from propagule.fast.engine import FastEngine
from propagule.files import PathLike
from propagule.interrupts import interruptible
from propagule.parts.values import Range
from propagule.runs import memory
from propagule.runs.engines import Engine, advance, fast_engine, make_engine
from propagule.runs.exchangeability import STATISTICS, Evidence
from propagule.runs.progress import Progress
from propagule.scenarios import Scenario, load
from propagule.scenarios.scenario import agent_classes
from propagule.streams.keys import chosen_seed, key_of

_TOLERANCES = {"discrete": 1e-9, "continuous": 1e-6}
# The fast path's draws of each step, and the chance that sound engines fail a check of individuals.
_DRAWS, _FALSE_ALARMS = 30, 1e-4
# The default effort: steps × (patches + individuals / 10), within bounds.
_EFFORT, _FEWEST_STEPS, _MOST_STEPS = 300_000, 20, 2000


@dataclass(frozen=True)
class Check:
    """The outcome of `check`. It prints as a report, and is true if it passed.

    Attributes:
        passed: Whether the engines agree.
        seed: The seed that repeats it.
        discrepancy: The largest found: a relative difference for densities, and for individuals
            a number of standard errors.
        tolerance: The largest that passes.
        report: What was compared, and what was found for each species.
    """

    passed: bool
    seed: int
    discrepancy: float
    tolerance: float
    report: str

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return self.report


@interruptible()
def check(
    scenario: Scenario | PathLike,
    *,
    seed: int | None = None,
    until: float | None = None,
    observe: Names = None,
    progress: bool = True,
) -> Check:
    """Whether the fast path does what the agents do.

    Each step of the agents is repeated by the fast path from the same state, in the same weather.
    Densities must agree to 1e-9 relative, or 1e-6 in continuous time. Individuals must look like
    one more of 30 fast draws, in mean and in variance.

    Args:
        scenario: A scenario, a bundled name or a TOML file.
        seed: Makes the check repeatable; without it one is drawn.
        until: The time to check up to. By default up to 2,000 steps, fewer for a large model, but
            past the entry of every species. Individuals make up that many steps in replicates, so
            an earlier time is no quicker.
        observe: Flows, or the drivers, to compare as well.
        progress: Whether a long check shows how far it is.
    """
    scenario, seed = load(scenario), chosen_seed(seed)
    if hooks := agent_classes(scenario):
        raise ScenarioError(
            f"only the agents can run {listing(hooks)}, so there is nothing to compare."
        )
    observed = Observed.of(scenario, observe)
    if observed.traits:
        about = f"only the agents have {listing(observed.traits)}, so there is nothing to compare."
        raise ScenarioError(about, path="observe")
    memory.require_engines(community := Community(scenario), "agents")
    fast = fast_engine(scenario, observed=observed)
    agents = make_engine(community, "agents", observed)
    times, replicates = _plan(fast.community, until)
    with Progress(_task(fast.community, len(times) * replicates), shown=progress) as shown:
        steps = _steps(fast, agents, seed, times, replicates, shown)
        compare = _individuals if fast.community.individuals else _densities
        findings, tolerance, scale = compare(fast, steps)
    worst = max(size for size, _ in findings.values())
    passed, width = worst <= tolerance, max(map(len, findings))
    lines = [
        ("PASSED: the fast path agrees with" if passed else "FAILED: the fast path differs from")
        + " the agents.",
        f"Compared {scenario.population} at {len(times)} times, up to {times[-1]:g} of "
        f"{scenario.end:g}{f', in {replicates} replicates' * (replicates > 1)}, with seed {seed}.",
        f"Largest {scale} (up to {tolerance:.2g} passes):",
        *(f"  {name:{width}}  {size:8.2g}  {where}" for name, (size, where) in findings.items()),
    ]
    return Check(passed, seed, worst, tolerance, "\n".join(lines))


def _plan(community: Community, until: float | None) -> tuple[Floats, int]:
    """The times at which to compare, and in how many replicates."""
    scenario, interval = community.scenario, 1.0
    if scenario.time == "continuous":
        interval = min(scenario.record_every, scenario.end / 100)
        if community.individuals and community.resources:
            grid = Calendar(community).resolution
            interval = grid * max(1, round(interval / grid))
    founders = memory.founders_per_patch(community)
    cost = (
        community.landscape.size
        * (community.rows + founders / 10)
        * (1 if scenario.time == "discrete" else 100)
    )
    steps = int(np.clip(_EFFORT // cost, _FEWEST_STEPS, _MOST_STEPS))
    if until is None:
        last_entry = max(species.introduced for species in community.species)
        until = min(scenario.end, max(steps * interval, last_entry + _FEWEST_STEPS * interval))
    with within("until"):
        until = Range(min(interval, scenario.end), scenario.end).number(until)
    times = np.minimum(
        np.arange(1, max(1, math.floor(until / interval + 1e-9)) + 1) * interval, until
    )
    return times, max(1, steps // len(times)) if community.individuals else 1


def _task(community: Community, steps: int) -> str:
    """What a long check says that it is doing, and so why it is long."""
    each = "individual" if community.individuals else "patch"
    return f"Checking {steps:,} steps, with a Python agent for each {each}"


Step = tuple[float, float, Floats, Floats]
Findings = tuple[dict[str, tuple[float, str]], float, str]


def _steps(
    fast: FastEngine, agents: Engine, seed: int, times: Floats, replicates: int, shown: Progress
) -> Iterator[Step]:
    """Each of the agents' steps: its start and end, the state before and the `_outcome`."""
    for replicate in range(replicates):
        fast.start(seed, replicate)
        agents.start(seed, replicate)
        for index, end in enumerate(times.tolist()):
            start, before = agents.now, agents.abundances
            advance(agents, end)
            yield start, end, before, _outcome(agents)
            shown.update((replicate + index / len(times)) / replicates)


def _outcome(engine: Engine) -> Floats:
    """The state, and below it what was observed."""
    return np.concatenate([engine.abundances, engine.observations[:, 1:]])


def _groups(engine: Engine) -> dict[str, tuple[slice, slice]]:
    """What is reported together: its rows of an outcome, and those of the state it comes from."""
    community, observed = engine.community, engine.observed
    rows = {species.name: species.rows for species in community.species}
    rows |= {f"{one.name} (resource)": slice(one.row, one.row + 1) for one in community.resources}
    groups = {name: (own, own) for name, own in rows.items()}
    for name, variable in observed.variables.items():
        labels = observed.species if name in observed.flows else observed.drivers
        for row, label in enumerate(labels, community.rows + variable.rows.start):
            source = rows[label] if name in observed.flows else slice(0)
            groups[f"{label} ({name})"] = slice(row, row + 1), source
    return groups


def _densities(fast: FastEngine, steps: Iterator[Step]) -> Findings:
    community, groups = fast.community, _groups(fast)
    tolerance = _TOLERANCES[community.scenario.time]
    findings = dict.fromkeys(groups, (0.0, ""))
    for start, end, before, after in steps:
        fast.place(start, before, 0.0)
        advance(fast, end)
        outcome = _outcome(fast)
        for name, (rows, source) in groups.items():
            ours, theirs = outcome[rows], after[rows]
            # Far below a species' fullest patch, rounding in sums and differences sets the error.
            share = 1e-5 if rows == source else 1e-3
            floor = 1e-280 + share * max(np.abs(theirs).max(), before[source].max(initial=0))
            gaps = np.abs(ours - theirs) / np.maximum(np.abs([ours, theirs]).max(axis=0), floor)
            if gaps.max() > findings[name][0]:
                at = np.unravel_index(gaps.argmax(), gaps.shape)
                where = f"at time {end:g} in patch {community.landscape.ids[at[1]]!r}"
                values = f": agents {theirs[at]:.10g}, fast {ours[at]:.10g}" * bool(
                    gaps[at] > tolerance
                )
                findings[name] = (float(gaps[at]), where + values)
    return findings, tolerance, "relative difference"


def _individuals(fast: FastEngine, steps: Iterator[Step]) -> Findings:
    groups, environment = _groups(fast), fast.community.environment
    evidence = {name: Evidence() for name in groups}
    for start, end, before, after in steps:
        outcomes, skies = [after], environment.state()
        fast.stream[0] = key_of(int(fast.stream[0]), "check")
        for _ in range(_DRAWS):
            # The catch is drawn on a branch of the stream, which a certain step would not move.
            fast.stream[1] += bool(fast.observed)
            fast.place(start, before, 0.0)
            environment.resume(skies)
            advance(fast, end)
            outcomes.append(_outcome(fast))
        changes = np.array(outcomes)
        changes[:, : len(before)] -= before
        for name, (rows, source) in groups.items():
            size = before[source].max(initial=0) if rows == source else np.abs(after[rows]).max()
            evidence[name].add(changes[:, rows].reshape(len(changes), -1), size)
    findings = {name: found.strongest() for name, found in evidence.items()}
    tests = 2 * len(STATISTICS) * len(groups)
    return findings, math.sqrt(2 * math.log(tests / _FALSE_ALARMS)), "difference in standard errors"
