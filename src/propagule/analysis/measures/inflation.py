"""Does variation in time inflate abundance (Holt, Barfield and Gonzalez 2003)?"""

import math
from collections.abc import Iterator

import numpy as np
import xarray as xr

from propagule.analysis.invasion.growth_rates import mean_and_error
from propagule.analysis.invasion.long_run import is_random, longest_period
from propagule.analysis.invasion.trials import in_bursts, work_of
from propagule.arrays import Floats
from propagule.community import Community
from propagule.community.calendar import Calendar, window_end
from propagule.compiled.calls import Call, Program
from propagule.compiled.elementwise import Elementwise, Whole, same
from propagule.environment import Trend
from propagule.environment.rates import JUMPING, PER_REPLICATE, SMOOTH, CurrentRate
from propagule.errors import RunError, ScenarioError, listing, warn
from propagule.fast.engine import FastEngine
from propagule.files import PathLike
from propagule.parts.part import parts_of
from propagule.parts.values import whole_number
from propagule.runs import memory
from propagule.runs.engines import fast_engine
from propagule.runs.infinite_means import infinite_means
from propagule.runs.progress import Progress
from propagule.runs.results import provenance
from propagule.runs.threads import share_out, worker_count
from propagule.scenarios import Scenario, load
from propagule.scenarios.scenario import agent_classes
from propagule.streams.keys import chosen_seed

_AVERAGING_WORK = 1e7


def inflation(
    scenario: Scenario | PathLike,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Each species' mean abundance, against that in the constant environment.

    There every rate is held at its arithmetic mean over time, patch by patch. Dispersal stays as it
    is. Both means are a run's `time_average`, so `burn_in` should outlast the transient.

    Args:
        scenario: A scenario, a bundled name or a TOML file.
        replicates: Pairs of runs; by default 100, or 1 if nothing is random.
        seed: Makes it repeatable. Without it one is drawn, and kept in `attrs["seed"]`.
        workers: Threads; by default one for each processor.
        progress: Whether work that lasts over two seconds shows how far it is.

    Returns:
        By species: the mean totals `varying` and `constant`; their ratio, `inflation`, which is
        1 if both are 0; and the ratio's `standard_error`.
    """
    scenario, seed = load(scenario), chosen_seed(seed)
    if hooks := agent_classes(scenario):
        raise ScenarioError(
            f"the agent class {listing(hooks)} needs the agent engine. Compare two calls of pg.run "
            "instead, one with the rates replaced by their means."
        )
    community = Community(scenario)
    if not _varying(community):
        raise ScenarioError("no rate varies in time, so this is already the constant environment.")
    random = community.individuals or is_random(community)
    default = 100 if random else 1
    count = whole_number(default if replicates is None else replicates, "replicates", 1 + random)
    threads, means = worker_count(workers, count), np.zeros((count, 2, len(scenario.species)))
    memory.require_engines(community, "fast", 2 * threads)
    notes = infinite_means(community)
    for sentence in notes:
        warn(sentence)

    def pair(engines: tuple[FastEngine, _Steadied], replicate: int) -> Iterator[float]:
        varying, steadied = engines
        for _ in steadied.average(seed, replicate):
            yield 0.0
        for side, engine in enumerate((varying, steadied.engine)):
            try:
                engine.start(seed, replicate)
                for _ in engine.follow(np.array([scenario.end], float), np.empty((1, rows, 1))):
                    yield (side + engine.now / scenario.end) / 2
            except RunError as error:
                raise RunError(f"{'in the constant environment, ' * side}{error}") from None
            means[replicate, side] = engine.integral / (scenario.end - scenario.burn_in)

    rows = community.rows
    pairs = [(fast_engine(scenario, forgiving=True), _Steadied(scenario)) for _ in range(threads)]
    with Progress("Running", shown=progress) as shown:
        share_out(pair, count, pairs, shown)
    varying, constant = means.mean(axis=0)
    divisor = np.where(constant > 0, constant, 1)
    ratio, error = varying / divisor, np.zeros_like(varying)
    if count > 1:
        error = mean_and_error((means[:, 0] - ratio * means[:, 1]) / divisor)[1]
    ratio = np.where(constant > 0, ratio, np.where(varying > 0, np.inf, 1))
    columns = {
        "varying": varying,
        "constant": constant,
        "inflation": ratio,
        "standard_error": error,
    }
    about = provenance(scenario, seed, "inflation") | {"replicates": count}
    return xr.Dataset(
        {name: ("species", values) for name, values in columns.items()},
        {"species": [species.name for species in scenario.species]},
        about | ({"note": " ".join(notes)} if notes else {}),
    )


def _varying(community: Community) -> list[CurrentRate]:
    return [rate for rate in community.environment.by_path.values() if rate.variation >= JUMPING]


class _Steadied:
    """An engine whose rates are overwritten, as soon as they are drawn, with their means."""

    def __init__(self, scenario: Scenario) -> None:
        held, self._sampled = Community(scenario), Community(scenario)
        self._means = [np.zeros_like(rate.values) for rate in _varying(held)]
        for rate, mean in zip(_varying(held), self._means, strict=True):
            held.environment.calls[rate.variation].append(Elementwise(same, rate.values, mean))
        self.engine = fast_engine(held, forgiving=True)
        environment, calendar = self._sampled.environment, Calendar.of(self._sampled)
        calls = environment.calls[JUMPING] + environment.calls[SMOOTH]
        self._work = work_of(calls) + 100
        self._cycles, self._longest = calendar.cycles, calendar.longest_step / 10
        if scenario.time == "discrete":
            self._cycles, self._longest = np.zeros((0, 2)), 1.0
        self._windows = 1 / self._longest + (1 / self._cycles[:, 0]).sum()
        # A trend is averaged over the run itself, and anything else over many cycles and draws.
        self._span, tapered = float(scenario.end), False
        if not any(isinstance(part, Trend) for _, part in parts_of(scenario)):
            long = _AVERAGING_WORK / self._work / self._windows
            self._span, tapered = max(self._span, long, 64 * longest_period(scenario)), True
        # The time reached, this window's weight and the sum of the weights.
        self._place = np.zeros(3)
        clock = (environment.clock.time, environment.clock.held, int(scenario.time == "continuous"))
        window = (self._cycles, np.array([self._span]), float(self._longest), int(tapered))
        sums = [
            Elementwise(_weighted, mean, mean, rate.values, Whole(self._place))
            for rate, mean in zip(_varying(self._sampled), self._means, strict=True)
        ]
        self._opening = Program(environment.calls[PER_REPLICATE], forgiving=True)
        self._sampler = Program(
            [Call(_next_window, self._place, *clock, *window), *calls, *sums], forgiving=True
        )

    def average(self, seed: int, replicate: int) -> Iterator[float]:
        """Find the means for a replicate's landscape."""
        self._sampled.environment.start(seed, replicate)
        self._opening.run()
        for array in (self._place, *self._means):
            array[:] = 0
        while (left := self._span - self._place[0]) > 0:
            yield from in_bursts(self._sampler, math.ceil(left * self._windows), self._work)


def _next_window(
    place: Floats,
    time: Floats,
    held: Floats,
    continuous: int,
    cycles: Floats,
    span: Floats,
    longest: float,
    tapered: int,
) -> None:
    start, place[1] = place[0], 0.0
    if start < span[0]:
        place[0] = end = min(window_end(start, cycles, span), start + longest)
        time[0] = held[0] = (start + end) / 2 if continuous else start
        place[1] = (end - start) * np.sin(np.pi * (start + end) / 2 / span[0]) ** (4 * tapered)
        place[2] += place[1]


def _weighted(mean: float, value: float, place: Floats) -> float:
    return float(mean + (value - mean) * place[1] / place[2])
