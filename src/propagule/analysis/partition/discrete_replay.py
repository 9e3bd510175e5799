"""Replays in discrete time.

An evenly spread population has the projection matrix: survival between stages, plus settlers per
head times recruits per settler, averaged over patches. The first two are found by a probe, and the
third by calling the rule, so any kind will do.
"""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NoReturn

import numpy as np

from propagule.analysis.partition.invasions import DiscreteTrial, Group, Invasion, Trials
from propagule.analysis.partition.pairings import PatchPairs, TimePairs
from propagule.analysis.partition.probe import Probe
from propagule.analysis.partition.projection import growth_in_cycles, project
from propagule.analysis.partition.recording import BATCH, ENVIRONMENT, Recording
from propagule.analysis.partition.replay import Growth, Replay
from propagule.arrays import Floats, Integers
from propagule.community.rule_rates import RuleRates
from propagule.community.timing import timing_of
from propagule.compiled.calls import Call
from propagule.compiled.elementwise import Elementwise, same
from propagule.errors import ScenarioError
from propagule.fast.rules import rule_calls
from propagule.parts.formulas import BY_SPECIES, argument_names
from propagule.recruitment.rule import OWN

# Stands in for no settlers, so that recruits per settler is defined in every patch.
_FEWEST = 1e-200
# So many recruits for each of those can only have come from something else.
_TOO_MANY = 1e50


class DiscreteReplay(Replay):
    """E is `settlers` per head, `survival` and the rule's parameters; C is the rule's densities."""

    trial: DiscreteTrial

    def __init__(self, trials: Trials) -> None:
        self.trial, shares = trials.discrete(), trials.long_run.shares
        community, rule = self.trial.community, self.trial.community.rule
        assert rule is not None
        self.timing, self.staged = timing_of(community), community.rows > len(community.species)
        # A rule that ignores settlers makes its recruits from adults or survivors.
        parent = next((name for name in OWN if name in rule.needs), OWN[0])
        probe, self.recording = Probe(community, shares, parent), Recording(shares)
        self._observation = probe.calls

        self.environment, self.competition = (
            ["settlers", "survival", *rule.parameters],
            ["densities"],
        )
        settlers = self.recording.add("settlers", probe.settlers)
        self.recording.add("survival", probe.survival)
        self._survival = self.recording.factors[-1]
        stand_in = copy.copy(community)
        stand_in.parameters = {
            name: [self.recording.add_rate(name, rate) for rate in rates]
            for name, rates in rule.parameters.items()
        }
        stand_in.rule = replace(rule, parameters=stand_in.parameters)
        by_species, shared = self._add_competition(rule, parent)

        parents, recruits = by_species[parent], np.zeros_like(by_species[parent])
        self._results, self._patch_weights = np.zeros((BATCH, community.rows)), shares.copy()
        layout = (self._patch_weights, community.first_rows, self.recording.position)
        self._evaluation = [
            Elementwise(_at_least_a_few, parents.ravel(), parents.ravel()),
            *rule_calls(stand_in, by_species, shared, recruits),
            _Births(_recruits_per_head, settlers, recruits, parents, *layout, self._results),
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
        born = yield from self._evaluate(times, patches)
        first_rows, (survival, frames) = self.trial.community.first_rows, self._survival_in(times)
        with np.errstate(divide="ignore", invalid="ignore"):
            if not self.staged:
                return np.einsum("p,ps->s", times.weights, np.log(born + survival[frames, :, 0]))  # type: ignore[no-any-return]
            if times.cycles:
                return growth_in_cycles(survival, frames, born, first_rows, times.cycles)
            stages = self._stages.setdefault(label, self._actual_stages.copy())
            by_step = project(survival, frames, born, first_rows, stages)
            return np.einsum("p,ps->s", times.weights, by_step)  # type: ignore[no-any-return]

    def _add_competition(
        self, rule: RuleRates, parent: str
    ) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """Record what the rule reads: the arrays with a row for each species, and those shared."""
        read, add = self.trial.step.competition, self.recording.add
        by_species = {
            name: add("densities", values, crowding=1)
            for name, values in read.by_species.items()
            if name == parent or name in rule.needs
        }
        shared = {
            name: add("densities", np.asarray(values), crowding=int(name.startswith("competing_")))
            for name, values in read.shared.items()
        }
        # Other species' parameters can reach this one only through competition.
        for name, rates in rule.parameters.items():
            if name + BY_SPECIES in argument_names(rule.function):
                stacked = np.zeros_like(by_species[parent])
                for row, rate in zip(stacked, rates, strict=True):
                    self._observation.append(Elementwise(same, row, rate.values))
                by_species[name] = add("densities", stacked)
        return by_species, shared

    def _link_recorder(self, stores: list[Call], frames: int) -> None:
        phases = dict(self.trial.step.phases)
        phases["compete"] = [
            *phases["compete"],
            *self._observation,
            *stores,
            self.recording.advance,
        ]
        self._recorder = self.trial.program(call for calls in phases.values() for call in calls)

    def _record(self, weights: Floats) -> Growth:
        self._make_room(len(weights))
        self._actual_stages = self.trial.state.sum(axis=1)
        changes = yield from self.trial.grow(len(weights), 1, self._recorder)
        self.recording.finish(weights)
        return np.asarray(changes[0] / len(weights))

    def _survival_in(self, times: TimePairs) -> tuple[Floats, Integers]:
        """Survival by frame, row and stage reached, and the frame that each pair takes."""
        factor, rows = self._survival, self.trial.community.rows
        if factor.held[0]:
            return factor.mean.reshape(1, rows, -1), np.zeros_like(times.environment)
        frames = times.environment if factor.side == ENVIRONMENT else times.competition
        return factor.frames.reshape(len(factor.frames), rows, -1), frames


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
    for species in range(len(recruits)):
        for row in range(first_rows[species], first_rows[species + 1]):
            born = 0.0
            for patch in range(len(patch_weights)):
                per_settler = recruits[species, patch] / parents[species, patch]
                born += patch_weights[patch] * settlers[row, patch] * per_settler
                if per_settler > _TOO_MANY and parents[species, patch] == _FEWEST:
                    raise ValueError
            out[position[0], row] = born
