"""A scenario as the long run sees it: densities, no end, and nobody who arrives late."""

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from propagule.arrays import Floats
from propagule.community import Community
from propagule.dispersal import Matrix
from propagule.dispersal.well_mixed import pool_shares
from propagule.environment import Series, Signal, SquareWave, Trend
from propagule.environment.environment import constant
from propagule.errors import ScenarioError, listing, suggestion
from propagule.parts.part import Part, parts_of
from propagule.parts.values import is_list, shown
from propagule.scenarios import Scenario
from propagule.scenarios.scenario import agent_classes
from propagule.streams.keys import generator, key_of

# Some of a scenario's species, by index.
Group = frozenset[int]


class LongRun:
    """What every analysis of invasion starts from.

    Attributes:
        immigrants: The species that arrive from outside, and so are never absent.
        random: Whether replicates meet different weather, eddies or landscapes.
        period: The longest cycle among the rates, or 0.
        shares: Each patch's share of a population that is spread evenly.
        notes: Sentences on how the scenario was read.
    """

    def __init__(self, scenario: Scenario) -> None:
        _check_stationary(scenario)
        given = Community(scenario)
        self.given, self.names = scenario, [species.name for species in scenario.species]
        ageless = {"population": "densities", "population_limit": None, "burn_in": 0}
        self.scenario = scenario.with_values(
            ageless | {"species.*.introduced": 0, "species.*.initial": 0}
        )
        self.everyone = Group(range(len(self.names)))
        self.immigrants = Group(x.index for x in given.species if not x.immigration.is_always(0))
        self.random, self.period = is_random(given), longest_period(scenario)
        self.shares = pool_shares(scenario.landscape)
        self.notes = list(self._notes())
        self._given, self._initial = given, given.initial()
        for species in given.species:
            rows = self._initial[species.rows]
            for row, initial in zip(rows, species.initial, strict=True):
                row[:] = initial
            # A resident has had time to reach every patch and stage.
            rows += 1e-3 * rows.mean() if rows.any() else 1.0

    def community(self, closed: Collection[int] = ()) -> Community:
        """A new live community, in which the `closed` species have no immigrants."""
        community = Community(self.scenario)
        for index in closed:
            community.species[index] = replace(community.species[index], immigration=constant(0.0))
        return community

    def founders(self, residents: Group, seed: int, replicate: int) -> Floats:
        """The residents and resources at time 0, jostled off any unstable balance."""
        given, rng = self._given, generator(key_of(seed, replicate, "founders"))
        state = self._initial * rng.uniform(0.95, 1.05, self._initial.shape)
        for index in self.everyone - residents:
            state[given.species[index].rows] = 0
        if given.fills_space and residents:
            active = [x.row for species in given.species for x in species.stages if not x.dormant]
            held = np.maximum(state[active].sum(axis=0), 1e-300)
            state[active] *= np.minimum(held, np.asarray(given.landscape.capacities)) / held
        return state

    def chosen(self, species: str | Iterable[str] | None) -> list[int]:
        """The indices of the species that a user named; by default all."""
        if species is None:
            return sorted(self.everyone)
        names = [species] if isinstance(species, str) else species
        if not (is_list(names) and len(names := list(names))):
            about = f"{shown(species)} is not a name or a list of names."
            raise ScenarioError(about, path="species")
        for name in names:
            if name not in self.names:
                about = f"there is no species {name!r}. {suggestion(name, self.names)}"
                raise ScenarioError(about, path="species")
        return [self.names.index(name) for name in dict.fromkeys(names)]

    def named(self, group: Iterable[int]) -> tuple[str, ...]:
        """A group's names, in the scenario's order."""
        return tuple(self.names[index] for index in sorted(group))

    def _notes(self) -> Iterable[str]:
        if self.given.population == "individuals":
            yield "Individuals are treated as densities, so demographic chance is left out."
        if self.immigrants:
            yield (
                f"Immigration keeps {listing(self.named(self.immigrants))} present at all times; "
                "a species' own rate is measured without its own immigrants."
            )
        if any(species.introduced for species in self.given.species):
            yield "Times of introduction play no part in the long run."
        if any(_period(x) and getattr(x, "order", "") == "replay" for _, x in parts_of(self.given)):
            yield "Records that are replayed start over when they end."


def is_random(community: Community) -> bool:
    """Whether replicates of densities can differ."""
    environment = community.environment
    if environment._groups or any(ticks.among for ticks in environment.ticks):
        return True
    return any(species.dispersal.random for species in community.species)


def longest_period(scenario: Scenario) -> float:
    """The longest time that a signal or a stack of matrices takes to repeat, or 0."""
    return max(_period(part) for _, part in parts_of(scenario))


def _period(part: Part) -> float:
    match part:
        case SquareWave():
            return part.half_period * len(part.values)
        case Series(order="replay" | "cycle"):
            return part.interval * len(part._record)
        case Matrix(order="replay" | "cycle") if len(part.data.matrices) > 1:
            return len(part.data.matrices)
        case Signal() if part._cycle() < np.inf:
            return part._cycle()
    return 0.0


def _check_stationary(scenario: Scenario) -> None:
    if hooks := agent_classes(scenario):
        raise ScenarioError(
            f"invasion is measured on densities, which cannot do what the agent class "
            f"{listing(hooks)} does. Remove `agent` and `patch_agent` to analyse the rest, or run "
            "the agents with one species rare and use pg.extinction."
        )
    for path, part in parts_of(scenario):
        if isinstance(part, Trend) and (isinstance(part.slope, Signal) or np.any(part.slope)):
            raise ScenarioError(
                "a trend has no long run. Replace it with the value at the time of interest, or "
                "sweep over such values.",
                path=path,
            )
