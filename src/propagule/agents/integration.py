"""Densities in continuous time: the patches give their rates of change, and SciPy integrates.

Steps take no notice of the times asked for, which are interpolated.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy.integrate import DOP853

from propagule.agents.dynamics import Windows
from propagule.agents.vital_rates import update_rates
from propagule.arrays import Floats
from propagule.community.calendar import SAME_MOMENT, STALLED_SHARE, STALLED_STEPS
from propagule.environment.rates import SMOOTH

_TOLERANCE = 1e-10


class Integration(Windows):
    """The solver's vector is the state, flattened, and then each species' integral."""

    def begin(self, integral: Floats) -> None:
        super().begin(integral)
        self._anchor = np.r_[self.model._census().ravel(), integral]
        self._time, self._step, self._window_start = self.model.now, 1e-3, self.model.now
        self._solver: Any = None
        self._short_steps = 0

    def state(self) -> dict[str, Any]:
        return {
            "anchor": self._anchor,
            "progress": np.array([self._time, self._step, self._window_start]),
        }

    def resume(self, state: Mapping[str, Any]) -> None:
        self._anchor = np.array(state["anchor"])
        self._time, self._step, self._window_start = state["progress"].tolist()

    def advance(self, until: float) -> Iterator[str]:
        while self._time * SAME_MOMENT < until:
            self._solver = self._solver or self._take_step()
            if until * SAME_MOMENT < self._solver.t:
                self._show(until, self._solver.dense_output()(until))
                return
            self._show(self._solver.t, self._solver.y)
            if self._solver.status == "finished":
                self._window_start = self._solver.t
                self._admit_founders()
            self._check_limit(self.model.total)
            self._anchor = np.r_[self.model._census().ravel(), self.integral]
            self._time, self._step = self._solver.t, max(self._solver.h_abs, 1e-300)
            self._solver = None
            yield ""

    def _take_step(self) -> Any:
        end, species = self._hold_environment(self._window_start), self.community.species
        state = self._anchor[: -len(species)].reshape(self.community.rows, -1)
        floor = np.full_like(state, 1e-295)
        for x in species:
            if not x.movement.is_always(0):
                floor[x.index] += 1e-6 * state[x.index].max()
        solver = DOP853(
            self._slope,
            self._time,
            self._anchor,
            end,
            max_step=self.calendar.longest_step,
            first_step=min(self._step, end - self._time),
            rtol=_TOLERANCE,
            # The integrals follow the densities, and need no control of their own.
            atol=np.r_[_TOLERANCE * floor.ravel(), [1e300] * len(species)],
        )
        with np.errstate(all="ignore"):
            solver.step()
        short = solver.t - self._time < STALLED_SHARE * self.community.scenario.end
        self._short_steps = self._short_steps + 1 if short else 0
        # Python takes a hundred times as long over a step, so it gives up sooner.
        if solver.status == "failed" or self._short_steps > STALLED_STEPS / 100:
            raise self.community.stalled(self._time)
        return solver

    def _show(self, time: float, vector: Floats) -> None:
        self._slope(time, vector)
        self.model.now, self.integral = float(time), vector[-len(self.integral) :].copy()

    def _slope(self, time: float, vector: Floats) -> Floats:
        species, resources = self.community.species, self.community.resources
        state = np.maximum(vector[: -len(species)], 0).reshape(self.community.rows, -1)
        self.clock.time[0] = time
        self.environment.update(SMOOTH)
        slopes = []
        for patch, column in zip(self.model.patches, state.T.tolist(), strict=True):
            numbers, here = column[: len(species)], patch.index
            patch.resources = dict(zip(patch.resources, column[len(species) :], strict=True))
            renewal, slope = update_rates(patch, numbers), []
            for x, population, number in zip(
                species, patch.populations.values(), numbers, strict=True
            ):
                population.by_stage()[0] = number
                slope.append(
                    (population.birth_rate - population.death_rate) * number
                    + x.immigration.at(here)
                )
            for resource, rate, amount in zip(
                resources, renewal, patch.resources.values(), strict=True
            ):
                slope.append(rate * amount + resource.supply.at(here))
            slopes.append(slope)
        change = np.array(slopes).T
        for x in species:
            if not x.movement.is_always(0):
                movers = state[x.index] * x.movement.values
                change[x.index] += self.model._ways[x.given.moves_to].carry(movers) - movers
        counted = self._window_start >= self.community.scenario.burn_in
        return np.concatenate([change.ravel(), state[: len(species)].sum(axis=1) * counted])
