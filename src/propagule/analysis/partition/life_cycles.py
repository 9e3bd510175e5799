"""Three ways to replay what a species does in a step before it competes.

Each has `settlers`, by row and patch, for the pair being replayed; the calls to add to the
`observation` of a frame, and those that come `before` and `after` the rule in a pair; and a
`stand_in` for the community, whose rule reads the replay. The rule puts the recruits from each
row's head at the beginning of a row of `results`.
"""

import copy
from dataclasses import replace

import numpy as np

from propagule.analysis.partition.invasions import DiscreteTrial
from propagule.analysis.partition.pairings import TimePairs
from propagule.analysis.partition.probe import Probe, even_arrivals
from propagule.analysis.partition.recording import BATCH, ENVIRONMENT, Recording
from propagule.analysis.partition.replayed_environment import ReplayedEnvironment
from propagule.arrays import Floats, Integers
from propagule.community import Community
from propagule.community.rule_rates import RuleRates
from propagule.compiled.calls import Call, Program
from propagule.dispersal import WellMixed
from propagule.dispersal.species_dispersal import SpeciesDispersal
from propagule.life_histories import IntegralProjection
from propagule.scenarios.life_cycles import LifeCycle
from propagule.scenarios.state_rates import StateRates

# The numbers that a batch of results may hold.
_MOST_RESULTS = 2**22
# Arrivals that differ between patches by less than this are even but for rounding.
_EVEN = 1e-12


def follows_state(community: Community) -> bool:
    """Whether densities act before recruitment, so that nothing per head is E alone."""
    return (
        bool(community.readings.all or community.environment.from_state) or community.limits_growth
    )


def has_integral_projection(community: Community) -> bool:
    """Whether sizes are continuous, in a matrix too large and full to find anew in every step."""
    histories = (species.life_history for species in community.scenario.species)
    return any(isinstance(history, IntegralProjection) for history in histories)


class PerHead:
    """The probe is asked as the community runs, and its answers are the factors."""

    def __init__(
        self,
        trial: DiscreteTrial,
        environment: ReplayedEnvironment,
        recording: Recording,
        parent: str,
    ) -> None:
        community, shares = trial.community, recording.shares
        probe, self.names = Probe(community, shares, parent, shares), ["settlers", "survival"]
        self.observation, self.before, self.after = probe.calls, list[Call](), list[Call]()
        self.settlers = recording.add("settlers", probe.settlers)
        recording.add("survival", probe.survival)
        self._survival, self.results = recording.factors[-1], np.zeros((BATCH, community.rows))
        for factor in recording.factors:
            factor.side = ENVIRONMENT
        self.stand_in = copy.copy(community)
        scenario = community.scenario
        state_rates = StateRates(scenario, list(map(LifeCycle.of, scenario.species)), environment)
        self.stand_in.rule = rule = RuleRates.of(scenario, environment, state_rates)
        self.stand_in.parameters = rule.parameters if rule else {}

    def survival_in(self, times: TimePairs, results: Floats) -> tuple[Floats, Integers]:
        """Survival by frame, row and stage reached, and the frame that each pair takes."""
        factor, rows = self._survival, results.shape[1]
        if factor.held[0]:
            return factor.replayed.reshape(1, rows, -1), np.zeros_like(times.environment)
        frames = times.environment if factor.side == ENVIRONMENT else times.competition
        return factor.frames.reshape(len(factor.frames), rows, -1), frames


class ByRates:
    """The rates are the factors, and the probe is asked anew for each pair.

    If it is uneven, `dispersal` is a factor too: where the larvae of an even spread arrive. Whose
    larvae they are follows from the connectivity if that is steady, or else from a common pool.
    """

    def __init__(
        self,
        trial: DiscreteTrial,
        environment: ReplayedEnvironment,
        recording: Recording,
        parent: str,
        patch_weights: Floats,
    ) -> None:
        community, shares = trial.community, recording.shares
        self.stand_in = Community(community.scenario, (), environment, community.rarity)
        for species in community.species:
            pooled = SpeciesDispersal(WellMixed(), community.landscape, None)
            dispersal = pooled if species.dispersal.varies else species.dispersal
            standing_in = self.stand_in.species[species.index]
            self.stand_in.species[species.index] = replace(standing_in, dispersal=dispersal)
        self.names = ["dispersal"]
        recording.add_readings(community, self.stand_in)
        arrivals, self.observation = even_arrivals(community, shares)
        steady = not any(species.dispersal.varies for species in community.species)
        if steady:
            Program(self.observation, forgiving=True).run()
            self.observation = []
        replayed = None
        if not steady or np.ptp(arrivals[:, shares > 0], axis=1).max() > _EVEN:
            replayed, factor = recording.add("dispersal", arrivals), recording.factors[-1]
            factor.side, factor.fixed = ENVIRONMENT, steady

        probe = Probe(self.stand_in, shares, parent, patch_weights, replayed, self._mixture())
        if trial.step.growth is not None:
            found, into = trial.step.growth.finding_room, probe.finding_room
            recording.add("densities", found, alias="room to grow", into=into)
        # The rates that the probe's step derives are among the environment's own calls.
        self.settlers, self.before, self._rows = probe.settlers, probe.step_calls, community.rows
        self.results, self.after = self._keep(probe, recording.position)

    def survival_in(self, times: TimePairs, results: Floats) -> tuple[Floats, Integers]:
        """Survival by pair, row and stage reached, and the pairs' numbers."""
        survival = np.ascontiguousarray(results[:, self._rows :])
        return survival.reshape(len(results), self._rows, -1), np.arange(len(results))

    def _mixture(self) -> Floats | None:
        return None

    def _keep(self, probe: Probe, position: Integers) -> tuple[Floats, list[Call]]:
        columns = self._rows + len(probe.survival)
        results = np.zeros((int(np.clip(_MOST_RESULTS // columns, 1, BATCH)), columns))
        return results, [Call(_keep_survival, probe.survival, position, results)]


class Carried(ByRates):
    """Likewise, but a population's `stages` are carried from each pair to the next.

    That takes one step where a matrix takes one for each stage. The result in a species' first
    row is its log growth.
    """

    def _mixture(self) -> Floats:
        self.stages = np.zeros(self.stand_in.rows)
        return self.stages

    def _keep(self, probe: Probe, position: Integers) -> tuple[Floats, list[Call]]:
        results, survival = np.zeros((BATCH, self._rows)), probe.survival.reshape(self._rows, -1)
        layout = (self.stand_in.first_rows, position)
        return results, [Call(_carry_on, survival, *layout, results, self.stages)]


def _carry_on(
    survival: Floats, first_rows: Integers, position: Integers, results: Floats, stages: Floats
) -> None:
    for species in range(len(first_rows) - 1):
        first, end = first_rows[species], first_rows[species + 1]
        before = stages[first:end].sum()
        for row in range(first, end):
            stages[row] = survival[first, row - first]
        stages[first] += results[position[0], first]
        after = stages[first:end].sum()
        results[position[0], first] = np.log(after / before)
        for row in range(first, end):
            stages[row] /= after


def _keep_survival(survival: Floats, position: Integers, results: Floats) -> None:
    first = results.shape[1] - len(survival)
    for place in range(len(survival)):
        results[position[0], first + place] = survival[place, 0]
