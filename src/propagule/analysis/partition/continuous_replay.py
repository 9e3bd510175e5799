"""Replays in continuous time, where growth is the per-capita rate averaged over moments."""

import math
from collections.abc import Container, Iterator, Sequence

import numpy as np

from propagule.analysis.partition.invasions import (
    ContinuousTrial,
    Group,
    Invasion,
    Trials,
    in_bursts,
)
from propagule.analysis.partition.names import owners_of
from propagule.analysis.partition.pairings import PatchPairs, TimePairs
from propagule.analysis.partition.recording import BATCH, Recording, go_to
from propagule.analysis.partition.replay import Growth, Replay
from propagule.analysis.partition.replayed_environment import ReplayedEnvironment
from propagule.arrays import Floats, Integers
from propagule.community import Community
from propagule.community.calendar import Calendar
from propagule.community.timing import timing_of
from propagule.compiled.calls import ByLane, Call, Program
from propagule.environment.rates import JUMPING, SMOOTH
from propagule.fast.continuous.vital_rates import VitalRates
from propagule.fast.readings import reading_calls
from propagule.scenarios.readings import Readings

_RATES = ("birth", "death", "growth")
_FEEDING = ("attack", "handling_time", "conversion")
# A sample has at least this many frames in a cycle.
_FRAMES_IN_CYCLE = 32
# At a fineness of 1, quadrature splits a cycle into this many panels, and each window into this.
_PANELS_IN_CYCLE, _PANELS_IN_WINDOW = 32, 1


class ContinuousReplay(Replay):
    """E is the species' and the rule's rates; C is the densities of species and resources."""

    trial: ContinuousTrial

    def __init__(self, trials: Trials, named: Container[str]) -> None:
        self.trial, shares = trials.continuous(), trials.long_run.shares
        # A second community meets the same environment, at the moments that the first was seen.
        self._community = community = trials.community()
        self.timing, self._calendar = timing_of(community), Calendar(community)
        in_cycle = self.timing.longest_cycle / _FRAMES_IN_CYCLE
        self.spacing = min(self.trial.time_scale, in_cycle or math.inf)
        self.recording, count = Recording(shares), len(community.species)

        timeless = self.timing.period == 0
        environment = ReplayedEnvironment(community, self.recording, named, timeless=timeless)
        rarity = self.trial.community.rarity
        stand_in = Community(community.scenario, environment=environment, rarity=rarity)
        self.paths = environment.paths
        links = [link for species in community.species for link in species.feeding.values()]
        feeding = dict.fromkeys([*_FEEDING, *(name for link in links for name in link.rates)])
        self.environment = [*_RATES, "crowding", *feeding, *stand_in.parameters]
        if stand_in.rule and stand_in.rule.competition and stand_in.rule.competition.varying:
            self.environment.append("competition")
        self.competition = ["densities", "resources"]
        self._seen, state = np.zeros((2, *self.trial.state.shape))
        for row, path in enumerate(owners_of(community.scenario)):
            name, crowding = ("densities", 1) if row < count else ("resources", -1)
            self.recording.add(
                name, self._seen[row], alias=path, crowding=crowding, into=state[row]
            )
            # A user's growth rule may set a species' density against what is nearby.
            if row < count and community.has_users_rule and community.readings.all:
                self.recording.own_numbers.add(row, self.recording.factors[-1], 0)

        # What rules read is replayed as it was, and not counted anew in shuffled patches.
        self.recording.add_readings(community, stand_in)
        stand_in.readings = Readings(community.scenario, [])
        vital = VitalRates(stand_in, state)
        self._results, self._patch_weights = np.zeros((BATCH, 2 * count)), shares.copy()
        rates = (*map(ByLane, (vital.rates.gain, vital.rates.loss, state)), self._patch_weights)
        average = Call(_average_over_patches, *rates, self.recording.position, self._results)
        self._evaluation = [*environment.all_calls, *vital.own_calls, average]

    def begin(self, invasion: Invasion, residents: Group, replicate: int) -> None:
        super().begin(invasion, residents, replicate)
        invasion.start_environment(self._community, replicate)
        self._now = 0.0

    def wait(self, time: float) -> Iterator[float]:
        self._now += time
        return super().wait(time)

    def record_sample(self, length: float, rng: np.random.Generator) -> Growth:
        """A frame at a random moment of each short interval, and of each part of a pulse."""
        start, end = self._now, self._now + length
        grid = np.linspace(start, end, math.ceil(length / self.spacing) + 1)
        edges = np.union1d(grid, self._calendar.pulses_between(start, end))
        widths = np.diff(edges)
        yield from self._record(edges[:-1] + widths * rng.uniform(size=len(widths)), widths, end)
        frames, shares = np.arange(len(widths)), self.recording.shares
        self.recording.hold((), 1.0)
        as_it_was = TimePairs(frames, frames, self.recording.weights)
        rates = yield from self._mean(as_it_was, [PatchPairs(np.arange(len(shares)), 0, shares)])
        return np.asarray(rates[1])

    def record_cycle(self, length: float, fineness: int) -> Iterator[float]:
        start, end = self._now, self._now + length
        longest, fewest = length / _PANELS_IN_CYCLE / fineness, _PANELS_IN_WINDOW * fineness
        return self._record(*self._calendar.quadrature(start, end, longest, fewest), end)

    def record_evenly(self, spacing: float, weights: Floats) -> Iterator[float]:
        # Off round times, where a rate that jumps might be read on either side.
        times = self._now + spacing * (np.arange(len(weights)) + 1 / math.pi)
        return self._record(times, weights, self._now + spacing * len(weights))

    def growth(self, label: str, times: TimePairs, patches: Sequence[PatchPairs]) -> Growth:
        return np.asarray((yield from self._mean(times, patches))[0])

    def _mean(self, times: TimePairs, patches: Sequence[PatchPairs]) -> Growth:
        """By species, the mean rate of an even spread, and that of the recorded spread."""
        rates = yield from self._evaluate(times, patches)
        return np.asarray(np.einsum("p,ps->s", times.weights, rates).reshape(2, -1))

    def _link_recorder(self, stores: list[Call], frames: int) -> None:
        environment, position = self._community.environment, self.recording.position
        rows, patches = self._seen.shape
        self._times, self._states = np.zeros(frames), np.zeros((frames, rows, 1 + patches))
        layout = (self._community.first_rows, position, frames)
        calls = [
            Call(go_to, self._times, position, environment.clock.time, environment.clock.held),
            *environment.calls[JUMPING],
            *environment.calls[SMOOTH],
            Call(_look, self._states, position, self._seen),
            *self.recording.own_numbers.counting(self._seen, *layout),
            *reading_calls(self._community, self._community.readings.all, self._seen),
            *stores,
            self.recording.advance,
        ]
        self._recorder = Program(calls, forgiving=True)

    def _record(self, times: Floats, weights: Floats, end: float) -> Iterator[float]:
        """Follow the community through these times to the `end`, and then the environment."""
        count = len(times)
        self._make_room(count + 1)
        self.recorded = end - self._now
        self._times[: count + 1], self._now = np.append(times, end), end
        logs = np.empty((count + 1, self.trial.populations.count))
        yield from self.trial.follow(self._times[: count + 1], self._states[: count + 1], logs)
        yield from in_bursts(self._recorder, count, self.work)
        self.recording.finish(weights)


def _look(states: Floats, position: Integers, seen: Floats) -> None:
    for row in range(seen.shape[0]):
        for patch in range(seen.shape[1]):
            seen[row, patch] = states[position[0], row, 1 + patch]


def _average_over_patches(
    gain: Floats, loss: Floats, state: Floats, weights: Floats, position: Integers, out: Floats
) -> None:
    """Each species' per-capita rate if it is spread by `weights`, and then as in `state`."""
    count, lanes = out.shape[1] // 2, state.shape[2]
    for lane in range(lanes):
        pair = position[0] * lanes + lane
        for species in range(count):
            even, change, total = 0.0, 0.0, 0.0
            for patch in range(len(weights)):
                rate = gain[species, patch, lane] - loss[species, patch, lane]
                even += weights[patch] * rate
                change += state[species, patch, lane] * rate
                total += state[species, patch, lane]
            out[pair, species], out[pair, count + species] = even, change / total
