"""Replays in continuous time, where growth is the per-capita rate averaged over random moments."""

import copy
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from propagule.analysis.invasion.growth_rates import power_of_two
from propagule.analysis.invasion.long_run import Group, LongRun
from propagule.analysis.invasion.trials import ContinuousTrial, in_bursts, work_of
from propagule.analysis.partition.factors import Recording, Source
from propagule.analysis.partition.replay import Growth, Replay
from propagule.arrays import Floats, Integers
from propagule.community.species_rates import Feeding, SpeciesRates
from propagule.compiled.calls import Call, Program
from propagule.environment.rates import JUMPING, PER_REPLICATE, SMOOTH
from propagule.fast.continuous.vital_rates import VitalRates

_RATES = ("birth", "death", "growth")


class ContinuousReplay(Replay):
    """E is the species' and the rule's rates; C is the densities of species and resources."""

    trial: ContinuousTrial

    def __init__(self, long_run: LongRun, closed: Group) -> None:
        self.trial = ContinuousTrial(long_run, long_run.community(closed))
        self.spacing = min(self.trial.time_scale, power_of_two(long_run.period / 32 or np.inf))
        # A second community meets the same weather, at the moments that the first was seen.
        self._community = community = long_run.community(closed)
        self.recording = recording = Recording(long_run.shares)
        stand_in, count = copy.copy(community), len(community.species)
        stand_in.species = [self._recorded(species) for species in community.species]
        stand_in.parameters = {
            name: [recording.add_rate(name, rate) for rate in rates]
            for name, rates in community.parameters.items()
        }
        self.environment = [*_RATES, "crowding", *Feeding._fields, *community.parameters]
        self.competition = ["densities", "resources"]
        self._seen, self._state = np.zeros((2, *self.trial.state.shape))
        recording.add("densities", self._seen[:count], crowding=1, into=self._state[:count])
        if community.resources:
            recording.add("resources", self._seen[count:], crowding=-1, into=self._state[count:])
        self._vital = VitalRates(stand_in, self._state)
        self._growth = np.zeros((2, count))

    def _recorded(self, species: SpeciesRates) -> SpeciesRates:
        add = self.recording.add_rate
        return replace(
            species,
            birth=add("birth", species.birth),
            death=add("death", species.death),
            growth=add("growth", species.growth),
            crowding={other: add("crowding", x) for other, x in species.crowding.items()},
            feeding={
                food: Feeding(*map(add, Feeding._fields, rates))
                for food, rates in species.feeding.items()
            },
        )

    def _link(self) -> None:
        stores, loads = self.recording.allocate(self.frames)
        environment, frame, advance = (
            self._community.environment,
            self.recording.frame,
            self.recording.advance,
        )
        rows, patches = self._state.shape
        self._times, self._states = (
            np.zeros(self.frames),
            np.zeros((self.frames, rows, 1 + patches)),
        )
        moment = Call(_go_to, self._times, frame, environment.clock.time, environment.clock.held)
        seen = Call(_look, self._states, frame, self._seen)
        rates = (self._vital.rates.gain, self._vital.rates.loss)
        average = Call(_average, *rates, self.recording.shares, self._state, self._growth)
        self._opening = Program(environment.calls[PER_REPLICATE], forgiving=True)
        self._recorder = Program(
            [
                moment,
                *environment.calls[JUMPING],
                *environment.calls[SMOOTH],
                seen,
                *stores,
                advance,
            ],
            forgiving=True,
        )
        self._replayer = Program(
            [moment, *loads, *self._vital.own_calls, average, advance], forgiving=True
        )
        self.work = work_of(self._replayer.calls[1 + len(loads) :]) + self.recording.frame_bytes / 8

    def begin(self, residents: Group, seed: int, replicate: int, burn_in: float) -> Iterator[float]:
        self._community.environment.start(seed, replicate)
        self._opening.run()
        self._now = burn_in
        return super().begin(residents, seed, replicate, burn_in)

    def record(self, rng: np.random.Generator) -> Growth:
        places = np.arange(self.frames) + rng.uniform(size=self.frames)
        self._times[:] = self._now + self.spacing * places
        self._now += self.spacing * self.frames
        logs = np.empty((self.frames, self._growth.shape[1]))
        yield from self.trial.follow(self._times, self._states, logs)
        self.recording.frame[0] = 0
        yield from in_bursts(self._recorder, self.frames, self.work)
        self.recording.shuffle(rng)
        yield from self.replay(None, {x.name: Source.AS_IT_WAS for x in self.recording.factors})
        return np.asarray(self._growth[1] / self.frames)

    def replay(self, label: object, sources: Mapping[str, Source], crowded: float = 1.0) -> Growth:
        self.recording.cue(sources, crowded)
        self._growth[:] = 0
        yield from in_bursts(self._replayer, self.frames, self.work)
        return np.asarray(self._growth[0] / self.frames)


def _go_to(times: Floats, frame: Integers, time: Floats, held: Floats) -> None:
    time[0] = held[0] = times[frame[0]]


def _look(states: Floats, frame: Integers, seen: Floats) -> None:
    for row in range(seen.shape[0]):
        for patch in range(seen.shape[1]):
            seen[row, patch] = states[frame[0], row, 1 + patch]


def _average(gain: Floats, loss: Floats, shares: Floats, state: Floats, growth: Floats) -> None:
    """Add the per-capita rate of an even spread to the first row, and of `state` to the second."""
    for species in range(growth.shape[1]):
        change, total = 0.0, 0.0
        for patch in range(len(shares)):
            rate = gain[species, patch] - loss[species, patch]
            growth[0, species] += shares[patch] * rate
            change, total = change + state[species, patch] * rate, total + state[species, patch]
        growth[1, species] += change / total
