"""Replays in discrete time.

An evenly spread population has the projection matrix: survival between stages, plus settlers per
head times recruits per settler, averaged over patches. The first two are found by a probe, and the
third by calling the rule, so any kind will do. `life_cycles` says when the probe is asked.
"""

import math
from collections.abc import Container, Iterator, Sequence
from typing import NoReturn

import numpy as np

from propagule.analysis.partition.invasions import DiscreteTrial, Group, Invasion, Trials
from propagule.analysis.partition.life_cycles import ByRates, Carried, PerHead
from propagule.analysis.partition.pairings import PatchPairs, TimePairs
from propagule.analysis.partition.projection import growth_in_cycles, project
from propagule.analysis.partition.recording import Recording
from propagule.analysis.partition.replay import Growth, Replay
from propagule.analysis.partition.replayed_environment import ReplayedEnvironment
from propagule.arrays import Floats, Integers
from propagule.community import Community
from propagule.community.rule_rates import RuleRates
from propagule.community.timing import timing_of
from propagule.compiled.calls import ByLane, Call
from propagule.compiled.elementwise import Elementwise, same
from propagule.environment.rates import SMOOTH
from propagule.errors import ScenarioError
from propagule.fast.discrete.recruitment import Competition
from propagule.fast.rules import rule_calls
from propagule.parts.formulas import BY_SPECIES, argument_names
from propagule.recruitment.rule import OWN

# Stands in for no settlers, so that recruits per settler is defined in every patch.
_FEWEST = 1e-200
# So many recruits for each of those can only have come from something else.
_TOO_MANY = 1e50
# The steps in which a population that is carried on finds its stable stages.
_SETTLING_STEPS = 120


class DiscreteReplay(Replay):
    """E is the life cycle and the rule's parameters; C is the densities that the step reads.

    The life cycle is recorded as `settlers` and `survival` per head, or else `by_rates`. A replay
    that is only `sampled` meets its pairs in order, and so needs no projection matrices.
    """

    trial: DiscreteTrial

    def __init__(
        self, trials: Trials, named: Container[str], *, by_rates: bool, sampled: bool
    ) -> None:
        self.trial, shares = trials.discrete(), trials.long_run.shares
        community, rule = self.trial.community, self.trial.community.rule
        assert rule is not None
        self.timing, self.staged = timing_of(community), community.rows > len(community.species)
        # A rule that ignores settlers makes its recruits from adults or survivors.
        parent = next((name for name in OWN if name in rule.needs), OWN[0])
        self.recording, self._patch_weights = Recording(shares), shares.copy()
        timeless = self.timing.period == 0
        environment = ReplayedEnvironment(community, self.recording, named, timeless=timeless)
        self._life: ByRates | PerHead
        if by_rates:
            kind = Carried if sampled and self.staged else ByRates
            self._life = kind(self.trial, environment, self.recording, parent, self._patch_weights)
        else:
            self._life = PerHead(self.trial, environment, self.recording, parent)
        self._takes_lanes = not by_rates
        life, self.paths = self._life, environment.paths
        self._observation, self._results = life.observation, life.results
        self.environment, self.competition = [*life.names, *_own_parameters(rule)], ["densities"]
        if rule.competition and rule.competition.varying:
            self.environment.append("competition")

        by_species, shared, weighing = self._add_competition(life.stand_in, parent)
        parents, recruits = by_species[parent], np.zeros_like(by_species[parent])
        per_head = map(ByLane, (life.settlers, recruits, parents))
        layout = (self._patch_weights, community.first_rows, self.recording.position)
        self._evaluation = [
            *environment.all_calls,
            *life.before,
            Elementwise(_at_least_a_few, parents.ravel(), parents.ravel()),
            *weighing,
            *rule_calls(life.stand_in, by_species, shared, recruits),
            _Births(_recruits_per_head, *per_head, *layout, self._results),
            *life.after,
        ]
        self._stages: dict[str, Floats] = {}

    def begin(self, invasion: Invasion, residents: Group, replicate: int) -> None:
        super().begin(invasion, residents, replicate)
        self._stages.clear()

    def record_sample(self, length: float, rng: np.random.Generator) -> Growth:
        return self._record(np.ones(round(length)))

    def record_cycle(self, length: float, fineness: int) -> Iterator[float]:
        return self._record(np.ones(round(length)))

    def record_evenly(self, spacing: float, weights: Floats) -> Iterator[float]:
        return self._record(weights)

    def growth(self, label: str, times: TimePairs, patches: Sequence[PatchPairs]) -> Growth:
        if isinstance(self._life, Carried):
            return (yield from self._carried(self._life, label, times, patches))
        results = yield from self._evaluate(times, patches)
        first_rows = self.trial.community.first_rows
        born = np.ascontiguousarray(results[:, : first_rows[-1]])
        survival, frames = self._life.survival_in(times, results)
        with np.errstate(divide="ignore", invalid="ignore"):
            if not self.staged:
                return np.einsum("p,ps->s", times.weights, np.log(born + survival[frames, :, 0]))  # type: ignore[no-any-return]
            if times.cycles:
                return growth_in_cycles(survival, frames, born, first_rows, times.cycles)
            stages = self._stages.setdefault(label, self._actual_stages.copy())
            by_step = project(survival, frames, born, first_rows, stages)
            return np.einsum("p,ps->s", times.weights, by_step)  # type: ignore[no-any-return]

    def _carried(
        self, life: Carried, label: str, times: TimePairs, patches: Sequence[PatchPairs]
    ) -> Growth:
        stages = self._stages.setdefault(label, self._actual_stages.copy())
        if times.cycles:
            # A cycle is gone through many times, of which only the later ones count.
            turns = math.ceil(_SETTLING_STEPS / len(times.weights))
            weights = np.outer(np.repeat([0, 1 / turns], turns), times.weights).ravel()
            environment = np.tile(times.environment, 2 * turns)
            times = TimePairs(environment, np.tile(times.competition, 2 * turns), weights)
            stages = self._actual_stages.copy()
        life.stages[:] = stages
        results = yield from self._evaluate(times, patches)
        stages[:] = life.stages
        counted, first_rows = times.weights > 0, self.trial.community.first_rows[:-1]
        return np.asarray(times.weights[counted] @ results[counted][:, first_rows])

    def _add_competition(
        self, stand_in: Community, parent: str
    ) -> tuple[dict[str, Floats], dict[str, Floats], list[Call]]:
        """Record what the rule reads.

        Returns the arrays with a row for each species, those that are shared, and the calls that
        weigh competitors anew where their weights vary.
        """
        rule = self.trial.community.rule
        assert rule is not None
        read, add = self.trial.step.competition, self.recording.add
        reweighed = bool(rule.competition and rule.competition.varying)
        if reweighed:
            names = [name for name in read.by_species if not _is_weighted(name)]
        else:
            names = [name for name in read.by_species if name == parent or name in rule.needs]
        by_species, may_read_ratios = {}, _may_read_ratios(self.trial.community, rule)
        for name in names:
            alias = name if _is_weighted(name) else ""
            by_species[name] = add("densities", read.by_species[name], alias=alias, crowding=1)
            for species in range(len(by_species[name])) if may_read_ratios else ():
                self.recording.own_numbers.add(species, self.recording.factors[-1], species)
        weighing = []
        if reweighed:
            competition = Competition(stand_in, by_species)
            by_species, weighing = competition.by_species, competition.calls
        shared = {
            name: add("densities", np.asarray(values), alias=name, crowding=_crowding(name, rule))
            for name, values in read.shared.items()
        }
        # Other species' parameters can reach this one only through competition.
        for name, rates in rule.parameters.items():
            if name + BY_SPECIES in argument_names(rule.function):
                stacked = np.zeros_like(by_species[parent])
                for row, rate in zip(stacked, rates, strict=True):
                    self._observation.append(Elementwise(same, row, rate.values))
                by_species[name] = add("densities", stacked)
        return by_species, shared, weighing

    def _link_recorder(self, stores: list[Call], frames: int) -> None:
        phases = dict(self.trial.step.phases)
        phases["compete"] = [
            *phases["compete"],
            *self._observation,
            *stores,
            self.recording.advance,
        ]
        layout = (self.trial.community.first_rows, self.recording.position, frames)
        counting = self.recording.own_numbers.counting(self.trial.state, *layout)
        step = (call for calls in phases.values() for call in calls)
        self._recorder = self.trial.program([*counting, *step])

    def _record(self, weights: Floats) -> Growth:
        self._make_room(len(weights))
        self.recorded = len(weights)
        self._actual_stages = self.trial.state.sum(axis=1)
        changes = yield from self.trial.grow(len(weights), 1, self._recorder)
        self.recording.finish(weights)
        return np.asarray(changes[0] / len(weights))


def _own_parameters(rule: RuleRates) -> list[str]:
    """Those that are not what is nearby."""
    return [name for name, rates in rule.parameters.items() if rates[0].variation <= SMOOTH]


def _may_read_ratios(community: Community, rule: RuleRates) -> bool:
    """Whether it is a user's, and may set one of a species' numbers against another."""
    kinds = {name.removeprefix("competing_") for name in rule.needs} & set(OWN)
    return community.has_users_rule and (len(kinds) > 1 or bool(community.readings.all))


def _is_weighted(name: str) -> bool:
    return name.startswith("competing_")


def _crowding(name: str, rule: RuleRates) -> int:
    """Whether more of what all species share means more competition, less, or neither."""
    if _is_weighted(name):
        return 1
    only_space = not any(map(_is_weighted, rule.needs))
    return -1 if name == "space" and only_space else 0


def _at_least_a_few(parents: float) -> float:
    return max(parents, _FEWEST)


class _Births(Call):
    def fail(self) -> NoReturn:
        raise ScenarioError(
            "gives recruits where there are no settlers, so it has no recruits per settler to "
            "partition. Describe clonal growth as a stage's fecundity or survival instead.",
            path="recruitment",
        )


def _recruits_per_head(
    settlers: Floats,
    recruits: Floats,
    parents: Floats,
    patch_weights: Floats,
    first_rows: Integers,
    position: Integers,
    out: Floats,
) -> None:
    lanes = recruits.shape[2]
    for lane in range(lanes):
        for species in range(len(recruits)):
            for row in range(first_rows[species], first_rows[species + 1]):
                born = 0.0
                for patch in range(len(patch_weights)):
                    per_settler = recruits[species, patch, lane] / parents[species, patch, lane]
                    born += patch_weights[patch] * settlers[row, patch, lane] * per_settler
                    if per_settler > _TOO_MANY and parents[species, patch, lane] == _FEWEST:
                        raise ValueError
                out[position[0] * lanes + lane, row] = born
