"""Replays in discrete time.

An evenly spread population has the projection matrix: survival between stages, plus settlers per
head times recruits per settler, averaged over patches. The first two are found by putting a probe
through the model's own step, and the third by calling the rule, so any kind will do.
"""

import copy
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NoReturn

import numpy as np

from propagule.analysis.invasion.long_run import Group, LongRun
from propagule.analysis.invasion.trials import DiscreteTrial, in_bursts, work_of
from propagule.analysis.partition.factors import Recording, Source
from propagule.analysis.partition.replay import Growth, Replay
from propagule.arrays import Floats, Integers
from propagule.community import Community
from propagule.compiled.calls import Call, Program
from propagule.compiled.elementwise import Elementwise, same
from propagule.environment.environment import constant
from propagule.errors import ScenarioError
from propagule.fast.discrete.step import Step
from propagule.fast.rules import rule_calls
from propagule.parts.formulas import BY_SPECIES, argument_names
from propagule.recruitment.rule import OWN

# Stands in for no settlers, so that recruits per settler is defined in every patch.
_FEWEST = 1e-200
_BEFORE_RULE = ("wake", "spawn", "disperse", "settle", "die")


class DiscreteReplay(Replay):
    """E is `settlers` per head, `survival` and the rule's parameters; C is the rule's densities."""

    trial: DiscreteTrial

    def __init__(self, long_run: LongRun, closed: Group) -> None:
        community = long_run.community(closed)
        assert community.rule is not None
        # A rule that ignores settlers makes its recruits from adults or survivors.
        parent = next((x for x in OWN if x in community.rule.needs), OWN[0])
        self._probe = probe = _Probe(community, long_run.shares, parent)
        self.trial = DiscreteTrial(long_run, community)
        self.recording = recording = Recording(long_run.shares)
        self._settlers = recording.add("settlers", probe.settlers)
        self._survival = recording.add("survival", probe.survival)
        stand_in = copy.copy(community)
        stand_in.parameters = {
            name: [recording.add_rate(name, rate) for rate in rates]
            for name, rates in community.parameters.items()
        }
        self.environment = ["settlers", "survival", *community.parameters]
        by_species, shared = self._add_competition(community, parent)
        self.competition = ["densities"]
        self._parents, self._recruits = by_species[parent], np.zeros_like(by_species[parent])
        flat = self._parents.ravel()
        self._rule = [
            Elementwise(_at_least_a_few, flat, flat),
            *rule_calls(stand_in, by_species, shared, self._recruits),
        ]
        self._stages, self._growth = np.zeros(community.rows), np.zeros(len(community.species))
        self._populations: dict[object, Floats] = {}

    def _add_competition(
        self, community: Community, parent: str
    ) -> tuple[dict[str, Floats], dict[str, Floats]]:
        assert community.rule is not None
        read, add, self._stacking = self.trial.step.competition, self.recording.add, list[Call]()
        by_species = {
            name: add("densities", values, crowding=1)
            for name, values in read.by_species.items()
            if name == parent or name in community.rule.needs
        }
        shared = {
            name: add("densities", np.asarray(x), crowding=int(name.startswith("competing_")))
            for name, x in read.shared.items()
        }
        # Other species' parameters can reach this one only through competition.
        for name, rates in community.parameters.items():
            if name + BY_SPECIES in argument_names(community.rule.function):
                stacked = np.zeros_like(by_species[parent])
                rows = zip(stacked, rates, strict=True)
                self._stacking += (Elementwise(same, row, x.values) for row, x in rows)
                by_species[name] = add("densities", stacked)
        return by_species, shared

    def _link(self) -> None:
        stores, loads = self.recording.allocate(self.frames)
        phases, advance = dict(self.trial.step.phases), self.recording.advance
        phases["compete"] = [
            *phases["compete"],
            *self._probe.calls,
            *self._stacking,
            *stores,
            advance,
        ]
        self._recorder = self.trial.program(call for calls in phases.values() for call in calls)
        rates = (self._settlers, self._survival, self._recruits, self._parents)
        population = (self.trial.community.first_rows, self._stages, self._stages.copy())
        project = _Projection(_project, *rates, self.recording.shares, *population, self._growth)
        self._replayer = Program([*loads, *self._rule, project, advance], forgiving=True)
        self.work = work_of(self._replayer.calls[len(loads) :]) + self.recording.frame_bytes / 8

    def begin(self, residents: Group, seed: int, replicate: int, burn_in: float) -> Iterator[float]:
        self._populations.clear()
        return super().begin(residents, seed, replicate, burn_in)

    def record(self, rng: np.random.Generator) -> Growth:
        self._actual_stages = self.trial.state.sum(axis=1)
        self.recording.frame[0] = 0
        changes = yield from self.trial.grow(self.frames, 1, self._recorder)
        self.recording.shuffle(rng)
        return np.asarray(changes[0] / self.frames)

    def replay(self, label: object, sources: Mapping[str, Source], crowded: float = 1.0) -> Growth:
        self.recording.cue(sources, crowded)
        self._stages[:], self._growth[:] = self._populations.get(label, self._actual_stages), 0
        yield from in_bursts(self._replayer, self.frames, self.work)
        self._populations[label] = self._stages.copy()
        return self._growth / self.frames


class _Probe:
    """Follows one head of each stage, spread evenly, through a step without competition.

    Attributes:
        settlers: By row of the state and patch, per head and relative to the patch's share.
        survival: For each row, the chance of being in each of its species' stages a step later.
    """

    def __init__(self, community: Community, shares: Floats, parent: str) -> None:
        closed = copy.copy(community)
        closed.species = [replace(x, immigration=constant(0.0)) for x in community.species]
        state, first_rows = np.zeros((community.rows, len(shares))), community.first_rows
        step, most = Step(closed, state, None), int(np.diff(first_rows).max())
        self.settlers, self.survival = np.zeros_like(state), np.zeros((len(state) * most, 1))
        per_share = np.divide(1, shares, out=np.zeros_like(shares), where=shares > 0)
        struck = (community.disturbance or constant(0.0)).values
        found = (step.competition.by_species[parent], per_share, struck, self.settlers)
        self.calls: list[Call] = []
        for stage in range(most):
            self.calls += [
                Call(_release, stage, first_rows, shares, state),
                *(call for phase in _BEFORE_RULE for call in step.phases[phase]),
                Call(_count_settlers, stage, first_rows, *found),
                *step.phases["disturb"],
                Call(_count_survivors, stage, first_rows, state, self.survival.reshape(-1, most)),
            ]


def _release(stage: int, first_rows: Integers, shares: Floats, state: Floats) -> None:
    for species in range(len(first_rows) - 1):
        for row in range(first_rows[species], first_rows[species + 1]):
            for patch in range(len(shares)):
                state[row, patch] = shares[patch] * (row == first_rows[species] + stage)


def _count_settlers(
    stage: int, first_rows: Integers, found: Floats, per_share: Floats, struck: Floats, out: Floats
) -> None:
    for species in range(len(found)):
        row = first_rows[species] + stage
        for patch in range(len(per_share) if row < first_rows[species + 1] else 0):
            spared = 1 - struck[min(patch, len(struck) - 1)]
            out[row, patch] = found[species, patch] * per_share[patch] * spared


def _count_survivors(stage: int, first_rows: Integers, state: Floats, out: Floats) -> None:
    for species in range(len(first_rows) - 1):
        first, end = first_rows[species], first_rows[species + 1]
        for row in range(first, end if first + stage < end else first):
            out[first + stage, row - first] = state[row].sum()


def _at_least_a_few(parents: float) -> float:
    return max(parents, _FEWEST)


class _Projection(Call):
    def fail(self) -> NoReturn:
        raise ScenarioError(
            "gives recruits where there are no settlers, so it has no recruits per settler to "
            "partition. Describe clonal growth as a stage's fecundity or survival instead.",
            path="recruitment",
        )


def _project(
    settlers: Floats,
    survival: Floats,
    recruits: Floats,
    parents: Floats,
    shares: Floats,
    first_rows: Integers,
    stages: Floats,
    following: Floats,
    growth: Floats,
) -> None:
    most = len(survival) // len(stages)
    for species in range(len(growth)):
        first, end = first_rows[species], first_rows[species + 1]
        before, after = 0.0, 0.0
        for row in range(first, end):
            before, following[row] = before + stages[row], 0.0
        for row in range(first, end):
            born = 0.0
            for patch in range(len(shares)):
                each = recruits[species, patch] / parents[species, patch]
                born += shares[patch] * settlers[row, patch] * each
                if each > 1e50 and parents[species, patch] == _FEWEST:
                    raise ValueError
            following[first] += stages[row] * born
            for to in range(end - first):
                following[first + to] += stages[row] * survival[row * most + to, 0]
        for row in range(first, end):
            after += following[row]
        growth[species] += np.log(after / before)
        for row in range(first, end):
            stages[row] = following[row] / after
