"""The compiled loop over discrete steps."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.compiled.calls import Call, Program, run_linked
from propagule.compiled.elementwise import Elementwise, Guard, Pass, same
from propagule.compiled.functions import machine_code, subroutine
from propagule.errors import RunError
from propagule.fast.across_patches import tally
from propagule.fast.arithmetic import summed
from propagule.fast.discrete.observing import ObservedStep
from propagule.fast.discrete.step import Step
from propagule.fast.engine import FastEngine


class DiscreteEngine(FastEngine):
    """Densities or individuals in discrete time."""

    def _build(self) -> None:
        stream = self.stream if self.community.individuals else None
        model, self._now = (self.community, self.abundances, stream), self.clock.time
        step = (
            ObservedStep(*model, self.observed, self._observations)
            if self.observed
            else Step(*model)
        )
        self._overfilled = step.competition.overfilled
        # A single patch is its own total.
        self._totals, adding_up = self.abundances, []
        if self.community.landscape.size > 1:
            self._totals = np.zeros((self.community.rows, 1))
            adding_up = [tally(self.abundances, self._totals)]
        calls = [*step.calls, *adding_up, *self._census()]
        self._open_lanes(calls)
        self._tally = self._program(adding_up)
        recorded = (self.abundances, self._totals)
        kept = [*recorded, self._integral, self._overfilled]
        self._steps = self._last_step = self._program(calls, kept=kept)
        self._recorded = [self.lanes.of(array).reshape(len(array), -1) for array in recorded]
        self._observed_lanes = np.zeros((0, 0, 0))
        if self.observed:
            self._observed_lanes = self.lanes.of(self._observations)
            # Drivers and the stages awake are stored only by a step whose end somebody may read.
            self._last_step = Program(
                call.storing(self._observed_lanes) if isinstance(call, Pass) else call
                for call in self._steps.calls
            )

    def _census(self) -> Iterator[Call]:
        """Hold each species' total to the limit, and add it to its integral."""
        community = self.community
        burn_in = np.array([community.scenario.burn_in], float)
        for species, integral in zip(community.species, self._integral[:, None], strict=True):
            rows, (stages, total) = list(self._totals[species.rows]), np.zeros((2, 1))
            if len(rows) > 1:
                yield from summed(stages, rows)
            guard = Guard(-np.inf, community.limit, partial(self._overflow, species.name))
            yield Elementwise(same, total, stages if len(rows) > 1 else rows[0], guard=guard)
            yield Elementwise(_counted, integral, integral, total, self._now, burn_in)

    def _overflow(self, name: str, total: float, _patch: int) -> RunError:
        return self.community.overflow(name, total, self.now + 1)

    def _burst(self, times: Floats, out: Floats, budget: int) -> int:
        if times[0] <= self.now:
            self._tally.run()
        state, totals = self._recorded
        programs = (self._steps, self._last_step)
        linked = (self._steps.linked, self._last_step.linked)
        done, failed, is_last = _run(
            *linked, state, totals, self._observed_lanes, self._now, budget, times, out
        )
        if failed >= 0:
            self._fail(programs[is_last].calls[failed])
        self._warn_if_overfilled()
        return done

    def _warn_if_overfilled(self) -> None:
        rule, flags = self.community.rule, self._overfilled
        if rule is not None and rule.may_overfill and not rule.fills_space:
            flags = self.lanes.of(flags)
            if flags.any():
                self.community.warn_of_overfilling()
                flags[:] = 0


def _counted(integral: float, total: float, step: float, burn_in: float) -> float:
    return integral + total if step + 1 > burn_in else integral


@subroutine
def _record_observations(observations: Floats, out: Floats, goes_on: bool) -> None:
    """Write each row's total and any patches. If the run goes on, flows start again from 0."""
    rows, patches, lanes = observations.shape
    for row in range(rows):
        for lane in range(lanes):
            out[row, lane] = 0.0
        for patch in range(patches):
            for lane in range(lanes):
                value = observations[row, patch, lane]
                out[row, lane] += value
                if out.shape[1] > lanes:
                    out[row, (1 + patch) * lanes + lane] = value
                if goes_on:
                    observations[row, patch, lane] = 0.0


@machine_code
def _run(
    calls: Integers,
    last_calls: Integers,
    state: Floats,
    totals: Floats,
    observations: Floats,
    time: Floats,
    budget: int,
    times: Floats,
    out: Floats,
) -> tuple[int, int, bool]:
    """How many times were recorded, the call that failed, and whether it is of `last_calls`."""
    done, lanes = 0, totals.shape[1]
    while done < len(times):
        if times[done] <= time[0]:
            for row in range(len(state)):
                for lane in range(lanes):
                    out[done, row, lane] = totals[row, lane]
                for place in range(out.shape[2] - lanes):
                    out[done, row, np.uint64(lanes + place)] = state[row, place]
            if len(observations):
                _record_observations(observations, out[done, len(state) :], done + 1 < len(times))
            done += 1
            continue
        if budget == 0:
            break
        is_last = budget == 1 or times[done] <= time[0] + 1
        failed = run_linked(last_calls if is_last else calls)
        if failed >= 0:
            return done, failed, is_last
        time[0] += 1
        budget -= 1
    return done, -1, False
