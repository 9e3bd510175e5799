"""The compiled loop over discrete steps."""

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.compiled.calls import Program, run_linked
from propagule.compiled.functions import machine_code
from propagule.fast.discrete.step import Step
from propagule.fast.engine import FastEngine, record, total_of


class DiscreteEngine(FastEngine):
    """Densities or individuals in discrete time."""

    def _build(self) -> None:
        stream = self.stream if self.community.individuals else None
        self.step = Step(self.community, self.abundances, stream)
        self._program = Program(self.step.calls, forgiving=self._forgiving)
        self._now, self._totals = self.clock.time, np.zeros((self.community.rows, 1))

    def _burst(self, times: Floats, out: Floats, budget: int) -> int:
        community = self.community
        state = (self.abundances, community.first_rows, self._totals, self._now, self._integral)
        limits = (float(community.scenario.burn_in), float(community.limit), budget)
        done, failed, overflowed = _run(self._program.linked, *state, *limits, times, out)
        if failed >= 0:
            self._program.calls[failed].fail()
        if overflowed >= 0:
            species = community.species[overflowed]
            raise community.overflow(species.name, self._totals[species.rows].sum(), self.now)
        return done


@machine_code
def _run(
    calls: Integers,
    state: Floats,
    first_rows: Integers,
    totals: Floats,
    time: Floats,
    integral: Floats,
    burn_in: float,
    limit: float,
    budget: int,
    times: Floats,
    out: Floats,
) -> tuple[int, int, int]:
    """How many times were recorded, then the call that failed and the species that overflowed."""
    done, fresh = 0, False
    while done < len(times):
        if times[done] <= time[0]:
            record(totals if fresh and out.shape[2] == 1 else state, out[done])
            done += 1
            continue
        if budget == 0:
            break
        failed = run_linked(calls)
        if failed >= 0:
            return done, failed, -1
        time[0] += 1
        budget, fresh = budget - 1, True
        for species in range(len(integral)):
            total = 0.0
            for row in range(first_rows[species], first_rows[species + 1]):
                totals[row, 0] = total_of(state[row])
                total += totals[row, 0]
            if not total <= limit:
                return done, -1, species
            if time[0] > burn_in:
                integral[species] += total
    return done, -1, -1
