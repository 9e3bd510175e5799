"""Trials in which some invaders have the effect of given totals, whatever they grow to.

An invader's growth is linear in its numbers once the rates are known. So its numbers are scaled up
to the total while the rates are worked out, and down again afterwards. It finds its own spread over
stages and patches, resources respond to it, and the trial measures it as it does any invader.
"""

import math
from collections.abc import Mapping

import numpy as np

from propagule.analysis.invasion.long_run import Group, LongRun
from propagule.analysis.invasion.trials.continuous import ContinuousTrial
from propagule.analysis.invasion.trials.discrete import DiscreteTrial
from propagule.analysis.invasion.trials.trial import Growing, Trial
from propagule.arrays import Floats, Integers
from propagule.compiled.calls import Call, Program


class Hold:
    """The calls that go before and after the rates, for some species of a trial.

    Attributes:
        logs: By held species, the log of its total at times 0, `spacing`, and so on.
    """

    def __init__(self, trial: Trial, state: Floats, logs: Mapping[int, Floats], spacing: float):
        first_rows, time = trial.community.first_rows, trial.community.environment.clock.time
        rows = np.array([(first_rows[species], first_rows[species + 1]) for species in logs])
        self.logs, factors = np.array(list(logs.values())), np.ones(len(logs))
        self.before = Call(_scale_up, state, rows, self.logs, time, float(spacing), factors)
        self.after = Call(_scale_down, state, rows, factors)


class HeldDiscreteTrial(DiscreteTrial):
    """In discrete time the whole step is taken at the given totals."""

    def grow_held(
        self, logs: Mapping[int, Floats], _: float, length: float, blocks: int
    ) -> Growing:
        """`grow`, with these species at these log totals."""
        hold = Hold(self, self.state, logs, 1.0)
        return self.grow(length, blocks, self.program([hold.before, *self.step.calls, hold.after]))


class HeldContinuousTrial(ContinuousTrial):
    """In continuous time the per-capita rates are."""

    def grow_held(
        self, logs: Mapping[int, Floats], spacing: float, length: float, blocks: int
    ) -> Growing:
        """`grow`, with these species at these log totals."""
        engine = self._engine
        usual, hold = engine.rate_program, Hold(self, engine.arrays.state, logs, spacing)
        self._use(Program([hold.before, *usual.calls, hold.after], forgiving=True))
        try:
            # The trial takes its first idea of the rates from here.
            self.spread_invaders(self.now)
            return (yield from self.grow(length, blocks))
        finally:
            self._use(usual)

    def _use(self, rates: Program) -> None:
        self._engine.rate_program = rates
        self._engine.arrays = self._engine.arrays._replace(rate_calls=rates.linked)


HeldTrial = HeldDiscreteTrial | HeldContinuousTrial


def held_trial(long_run: LongRun, residents: Group) -> HeldTrial:
    """The one that suits a scenario's time. Only its residents have immigrants."""
    kind = HeldDiscreteTrial if long_run.scenario.time == "discrete" else HeldContinuousTrial
    return kind(long_run, long_run.immigrants - residents)


def _scale_up(
    state: Floats, rows: Integers, logs: Floats, time: Floats, spacing: float, factors: Floats
) -> None:
    for held in range(len(rows)):
        total = 0.0
        for row in range(rows[held, 0], rows[held, 1]):
            for patch in range(state.shape[1]):
                total += state[row, patch]
        wanted = math.exp(_interpolated(logs, held, time[0] / spacing))
        factors[held] = wanted / total if wanted > total > 0 else 1.0
        for row in range(rows[held, 0], rows[held, 1]):
            for patch in range(state.shape[1]):
                state[row, patch] *= factors[held]


def _scale_down(state: Floats, rows: Integers, factors: Floats) -> None:
    for held in range(len(rows)):
        for row in range(rows[held, 0], rows[held, 1]):
            for patch in range(state.shape[1]):
                state[row, patch] /= factors[held]


def _interpolated(values: Floats, row: int, place: float) -> float:
    """A cubic between neighbouring columns, since corners would slow the integrator."""
    last = values.shape[1] - 1
    column = min(int(place), last - 1)
    share, start, end = min(place - column, 1.0), values[row, column], values[row, column + 1]
    first_slope = (end - values[row, max(column - 1, 0)]) / 2
    last_slope = (values[row, min(column + 2, last)] - start) / 2
    square = 3 * (end - start) - 2 * first_slope - last_slope
    cube = first_slope + last_slope - 2 * (end - start)
    return float(start + share * (first_slope + share * (square + share * cube)))
