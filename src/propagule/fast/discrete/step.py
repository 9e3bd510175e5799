"""One step in discrete time, as lists of calls."""

from collections.abc import Iterator

import numpy as np

from propagule.arrays import Floats, Integers, zeros
from propagule.community import Community
from propagule.compiled.calls import Call
from propagule.compiled.elementwise import Elementwise, same
from propagule.environment.environment import constant
from propagule.environment.rates import (
    ADULTS,
    AT_START,
    JUMPING,
    RECRUITED,
    SETTLERS,
    SMOOTH,
    SURVIVORS,
)
from propagule.fast.arithmetic import minus, plus
from propagule.fast.discrete.demography import Demography
from propagule.fast.discrete.dispersal import dispersal_calls
from propagule.fast.discrete.life_cycle import LifeCycle
from propagule.fast.discrete.movement import movement_calls
from propagule.fast.discrete.passages import Passages
from propagule.fast.discrete.recruitment import Competition, recruitment_calls
from propagule.fast.readings import reading_calls

# The phase that opens with counting the state, at each moment at which rules may read it.
_COUNTED_BEFORE = {
    AT_START: "wake",
    ADULTS: "spawn",
    SETTLERS: "die",
    SURVIVORS: "compete",
    RECRUITED: "move",
}


class Step:
    """A step over `state`. With a `stream` to draw on, it keeps individuals whole.

    Those that leave dormancy are added to their species' row of `germinated`, if that is given.

    Attributes:
        phases: Each phase's calls, in order.
        larvae, settlers, recruits: That step's numbers, with a row for each species.
        growth: All species' changes of stage, if these are limited by room.
        reading_calls: Those among the phases' calls that fill the community's `readings`.
    """

    def __init__(
        self,
        community: Community,
        state: Floats,
        stream: Integers | None,
        demography: Demography | None = None,
        germinated: Floats | None = None,
    ) -> None:
        assert community.rule is not None
        self.community, environment = community, community.environment
        demography = demography or Demography(stream)
        tallies = [None] * len(community.species) if germinated is None else germinated
        self.cycles = [
            LifeCycle(species, state[species.rows], environment, demography, tally)
            for species, tally in zip(community.species, tallies, strict=True)
        ]
        shape = (len(self.cycles), community.landscape.size)
        self.larvae, self.settlers, self.recruits = zeros(3, *shape)
        own, counts = self._competitors(state)
        self.growth = self._growth_in_space(state, stream) if community.limits_growth else None
        self.competition = Competition(community, own)
        self.phases: dict[str, list[Call]] = {
            "environment": [],
            "wake": [call for cycle in self.cycles for call in cycle.wake()],
            "spawn": [*counts["adults"], *self._spawn()],
            "disperse": list(dispersal_calls(community, self.larvae, self.settlers)),
            "settle": list(self._settle()),
            "die": [*self._die(), *counts["survivors"]],
            "compete": self.competition.calls,
            "recruit": recruitment_calls(community, self.competition, self.recruits, stream),
            "join": list(self._join()),
            "move": list(movement_calls(community, self.cycles, demography)),
            "disturb": list(self._disturb(demography)),
            "enter": [call for cycle in self.cycles for call in cycle.enter()],
        }
        for row, values in community.held.rows.items():
            self.phases["enter"].append(Elementwise(same, state[row], values))
        # Last, since the phases above have asked the environment for the rates that they derive.
        self.phases["environment"] = environment.calls[JUMPING] + environment.calls[SMOOTH]
        self.reading_calls: list[Call] = []
        self._add_readings(state)

    @property
    def calls(self) -> list[Call]:
        """All phases' calls."""
        return [call for phase in self.phases.values() for call in phase]

    def _competitors(self, state: Floats) -> tuple[dict[str, Floats], dict[str, list[Call]]]:
        """The arrays that `Competition` reads, and the calls that count adults and survivors."""
        assert self.community.rule is not None
        needs, shape = self.community.rule.needs, self.settlers.shape
        counted = {name.removeprefix("competing_") for name in needs}
        if "space" in counted:
            counted.add("survivors")
        one_active_stage = state.shape == shape and all(cycle.active for cycle in self.cycles)
        own = {"settlers": self.settlers}
        counts: dict[str, list[Call]] = {"adults": [], "survivors": []}
        for name in counts:
            if name not in counted:
                continue
            if name == "survivors" and one_active_stage:
                own[name] = state
                continue
            own[name] = zeros(*shape)
            for cycle, number in zip(self.cycles, own[name], strict=True):
                counts[name] += cycle.count(number)
        for name in counts if self.community.has_sizes else ():
            if f"competing_{name}" in needs or name == "survivors":
                own[f"room_of_{name}"] = rooms = zeros(*shape)
                for cycle, room in zip(self.cycles, rooms, strict=True):
                    counts[name] += cycle.room(room)
        return own, counts

    def _add_readings(self, state: Floats) -> None:
        """Open phases by counting what rate rules read, and then applying those rules."""
        community = self.community
        for moment, phase in _COUNTED_BEFORE.items():
            rows = self.settlers if moment == SETTLERS else state
            counting = list(reading_calls(community, community.readings.at(moment), rows))
            rules = community.environment.calls[moment]
            self.phases[phase] = [*counting, *rules, *self.phases[phase]]
            self.reading_calls += counting

    def _spawn(self) -> Iterator[Call]:
        for cycle, larvae in zip(self.cycles, self.larvae, strict=True):
            yield from cycle.spawn(larvae)

    def _settle(self) -> Iterator[Call]:
        for cycle, settlers in zip(self.cycles, self.settlers, strict=True):
            yield from cycle.settle(settlers)

    def _die(self) -> Iterator[Call]:
        for cycle in self.cycles:
            yield from cycle.die()
            if self.growth is None:
                yield from cycle.grow()
        if self.growth is not None:
            yield from self.growth.calls

    def _growth_in_space(self, state: Floats, stream: Integers | None) -> Passages:
        community = self.community
        stages = (
            (stage.row, {species.rows.start + to: chance for to, chance in stage.becomes.items()})
            for species in community.species
            for stage in species.stages
        )
        room = (community.rooms, np.asarray(community.landscape.capacities))
        tallies = {
            (cycle.species.stages[origin].row, cycle.species.stages[target].row): tally
            for cycle in self.cycles
            for (origin, target), tally in cycle.tallies.items()
        }
        return Passages(stages, state, stream, tallies, room)

    def _join(self) -> Iterator[Call]:
        for cycle, recruits in zip(self.cycles, self.recruits, strict=True):
            yield Elementwise(plus, cycle.rows[0], cycle.rows[0], recruits)

    def _disturb(self, demography: Demography) -> Iterator[Call]:
        if self.community.disturbance is not None:
            spared = self.community.environment.derived(
                minus, constant(1.0), self.community.disturbance
            )
            yield from (
                demography.share(row, row, spared) for cycle in self.cycles for row in cycle.rows
            )
