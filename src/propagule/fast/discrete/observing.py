"""The calls that count a step's flows. They read the step's arrays, and change none of them."""

from collections.abc import Iterator

import numpy as np

from propagule.arrays import Floats, Integers, zeros
from propagule.community import Community
from propagule.community.observed import DRIVERS, Observed, driver
from propagule.community.stage_rates import StageRates
from propagule.compiled.calls import Call
from propagule.compiled.elementwise import Elementwise, same
from propagule.environment.rates import CurrentRate
from propagule.fast.arithmetic import plus, product, summed
from propagule.fast.discrete.demography import Demography
from propagule.fast.discrete.step import Step
from propagule.streams.counts import binomial
from propagule.streams.keys import bits, key_of, step_key

_CATCH = key_of("catch")
# A fall in numbers below this share of them is rounding, as when stages are summed anew.
_ROUNDING = 1e-14


class Harvesting(Demography):
    """Also tells the catch from other deaths. Only predators come before harvest.

    Attributes:
        catch: That of the step, by species and patch.
    """

    def __init__(self, community: Community, stream: Integers | None) -> None:
        super().__init__(stream)
        self.catch = zeros(len(community.species), community.landscape.size)
        self._environment, self._time = community.environment, community.environment.clock.time
        self._species = {stage.row: one for one in community.species for stage in one.stages}
        # The species that have a stage in the catch already, to which others are added.
        self._begun: set[int] = set()

    def thin(self, stage: StageRates, row: Floats, survival: CurrentRate) -> list[Call]:
        species, thinning = self._species[stage.row], super().thin(stage, row, survival)
        if stage.dormant or species.harvest.is_always(0):
            return thinning
        catch, rates = self.catch[species.index], (species.harvest, stage.vulnerability)
        if stage.escape is not None:
            rates = (self._environment.derived(product, species.harvest, stage.escape), rates[1])
        so_far = catch if species.index in self._begun else np.zeros(1)
        self._begun.add(species.index)
        exposure = (row, *(rate.values for rate in rates))
        if self.stream is None:
            return [Elementwise(_plus_caught, catch, so_far, *exposure), *thinning]
        before, caught = zeros(2, len(row))
        streams = (self.stream, self._time, stage.row, np.zeros(2, dtype=np.int64))
        return [
            Elementwise(same, before, row),
            *thinning,
            Elementwise(_caught_if_dead, caught, *exposure[1:], survival.values),
            Call(_draw_catch, before, row, caught, *streams),
            Elementwise(plus, catch, so_far, caught),
        ]


class ObservedStep(Step):
    """A step that also adds its flows to the rows of `out`, and puts its drivers there."""

    def __init__(
        self,
        community: Community,
        state: Floats,
        stream: Integers | None,
        observed: Observed,
        out: Floats,
    ) -> None:
        self._observed, self._out, self._state = observed, out, state
        counts_catch = bool({"catch", "deaths"} & set(observed.flows))
        self._harvesting = Harvesting(community, stream)
        demography = self._harvesting if counts_catch else None
        germinated = self._rows("germinated") if "germinated" in observed.flows else None
        super().__init__(community, state, stream, demography, germinated)

    @property
    def calls(self) -> list[Call]:
        """The step's calls, with the counts between them."""
        before: dict[str, list[Call]] = {name: [] for name in self.phases}
        after: dict[str, list[Call]] = {name: [] for name in self.phases}
        awake = zip(self._out[self._observed.awake_rows], self._state, strict=False)
        after["wake"] += (Elementwise(same, row, numbers) for row, numbers in awake)
        if "deaths" in self._observed.flows:
            self._count_deaths(before, after)
        phases = ([*before[name], *own, *after[name]] for name, own in self.phases.items())
        return [*(call for phase in phases for call in phase), *self._read_arrays()]

    def _rows(self, name: str) -> Floats:
        return self._out[self._observed.rows_of(name)]

    def _count_deaths(self, before: dict[str, list[Call]], after: dict[str, list[Call]]) -> None:
        """All that a species loses before its recruits join it, and then in a disturbance."""
        rows = zip(self.cycles, self._rows("deaths"), self._harvesting.catch, strict=True)
        for cycle, deaths, catch in rows:
            spans = [(before["wake"], before["join"], catch)]
            if self.phases["disturb"]:
                spans.append((before["disturb"], after["disturb"], np.zeros(1)))
            for start, end, caught in spans:
                earlier, later = zeros(len(deaths)), zeros(len(deaths))
                start.extend(summed(earlier, cycle.rows))
                end.extend(summed(later, cycle.rows))
                end.append(Elementwise(_plus_dead, deaths, deaths, earlier, later, caught))

    def _read_arrays(self) -> Iterator[Call]:
        """What the step leaves in arrays of its own."""
        flows = {"larvae": self.larvae, "settlers": self.settlers, "recruits": self.recruits}
        for name, numbers in (flows | {"catch": self._harvesting.catch}).items():
            for total, latest in zip(self._rows(name), numbers, strict=False):
                yield Elementwise(plus, total, total, latest)
        for name, row in zip(self._observed.drivers, self._rows(DRIVERS), strict=True):
            yield Elementwise(same, row, driver(self.community, name).values)


def _plus_caught(catch: float, number: float, harvest: float, vulnerability: float) -> float:
    return catch + number * (harvest * vulnerability)


def _caught_if_dead(harvest: float, vulnerability: float, survival: float) -> float:
    return harvest * vulnerability / (1 - survival) if survival < 1 else 0.0


def _draw_catch(
    before: Floats,
    after: Floats,
    caught: Floats,
    stream: Integers,
    time: Floats,
    row: int,
    own_stream: Integers,
) -> None:
    """Turn each patch's chance into a number, on a branch of the stream that leaves it as it is."""
    own_stream[0] = bits(step_key(bits(stream[0], stream[1]), _CATCH, int(time[0])), row)
    own_stream[1] = 0
    for patch in range(len(caught)):
        caught[patch] = binomial(own_stream, before[patch] - after[patch], caught[patch])


def _plus_dead(total: float, earlier: float, later: float, caught: float) -> float:
    dead = earlier - later - caught
    return total + dead if dead > _ROUNDING * earlier else total
