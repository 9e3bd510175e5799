"""What the compiled engines share: the state, and running in bursts that Ctrl-C can interrupt."""

import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NoReturn

import numpy as np

from propagule.arrays import Floats, Integers, zeros
from propagule.community import Community
from propagule.community.observed import DRIVERS, NOTHING, Observed
from propagule.compiled.calls import Call, Program
from propagule.compiled.functions import machine_code, reorders_sums, subroutine
from propagule.compiled.fusion import fused
from propagule.compiled.lanes import Lanes
from propagule.environment.rates import PER_REPLICATE
from propagule.errors import RunError
from propagule.fast.batches import MOST_FUSED, is_long
from propagule.streams.keys import bits, key_of, replicate_keys

_BURST_SECONDS = 0.05
_DEMOGRAPHY = key_of("demography")


class FastEngine:
    """One replicate at a time, or a batch of them in lanes; starting again reuses the arrays.

    Args:
        community: What to run.
        forgiving: Whether users' functions that numba cannot compile are run by the interpreter.
        runs: How many whole runs it is likely to do, which says whether fusing its calls repays.
        lanes: How many replicates go side by side.
        observed: What to record beside the state.

    Attributes:
        abundances: The community's state now. A batch's is `lanes.of(abundances)`.
        stream: The [key, position] of the draws that decide who is born, dies or moves.
        in_mid_step: Whether it stopped with only part of the state brought up to date.
    """

    def __init__(
        self,
        community: Community,
        *,
        forgiving: bool = False,
        runs: int = 0,
        lanes: int = 1,
        observed: Observed = NOTHING,
    ) -> None:
        self.community, self.clock = community, community.environment.clock
        self.abundances = zeros(community.rows, community.landscape.size)
        self.observed, self._observations = observed, zeros(observed.rows, community.landscape.size)
        # In continuous time recruits and deaths are kept together, each with a row for a species.
        self._flow_rows = 2 * len(community.species) if observed.flows else 0
        self.stream: Integers = np.zeros(2, dtype=np.int64)
        self._now, self._integral = np.zeros(1), np.zeros(len(community.species))
        self._initial, self._forgiving, self._budget = community.initial(), forgiving, 4
        self._lane_count, self._fuses = lanes, is_long(community, runs)
        self.lanes, self.in_mid_step = Lanes(1, []), False
        self._build()
        self._opening = self._program(community.environment.calls[PER_REPLICATE])

    @property
    def now(self) -> float:
        """The time that the run has reached."""
        return float(self._now[0])

    @property
    def integral(self) -> Floats:
        """Each species' total, summed or integrated over the time since `burn_in`."""
        return self._integral

    @property
    def observations(self) -> Floats:
        """The observed rows as they were last recorded: the total, and then each patch."""
        return np.column_stack([self._observations.sum(axis=1), self._observations])

    def start(self, seed: int, replicate: int) -> None:
        """Go to time 0 of a replicate."""
        self.community.environment.start(seed, replicate)
        self.stream[:] = bits(self.clock.replicate[0], _DEMOGRAPHY), 0
        self._opening.run()
        self.place(0.0, self._initial, 0.0)

    def start_batch(self, seed: int, replicates: Sequence[int]) -> None:
        """Go to time 0 of a replicate in each lane. Lanes left over repeat the last."""
        self.community.environment.start(seed, replicates[0])
        keys = self.lanes.of(self.clock.replicate)[0]
        keys[: len(replicates)] = replicate_keys(seed, replicates)
        keys[len(replicates) :] = keys[len(replicates) - 1]
        self._opening.run()
        self.place(0.0, self._initial, 0.0)

    def place(self, now: float, abundances: Floats, integral: Floats | float) -> None:
        """Carry on afresh from this state, or from one for each lane along a last axis.

        Time must not go back past a draw of the environment.
        """
        self._now[0] = now
        abundances = np.atleast_3d(abundances)
        self.lanes.of(self.abundances)[:] = abundances
        self.lanes.of(self._integral)[:] = np.asarray(integral)[..., None]
        self.in_mid_step = False
        self._forget_observations()
        if self.observed.awake:
            self.lanes.of(self._observations)[self.observed.awake_rows] = abundances

    def follow(self, times: Floats, out: Floats) -> Iterator[None]:
        """Pass through `times`, writing the state at each to `out`, and yield now and then.

        `out[time, row]` receives each lane's total, and then each patch's lanes if there is room.
        The observed rows follow the state's.
        """
        self._check_whole_step()
        self._forget_observations()
        done = 0
        while done < len(times):
            began = time.perf_counter()
            done += self._burst(times[done:], out[done:], self._budget)
            share = (time.perf_counter() - began) / _BURST_SECONDS
            if share > 2:
                self._budget = max(1, self._budget // 2)
            elif done < len(times) and share < 1:
                self._budget *= 16 if share < 1 / 16 else 2
            yield

    def state(self) -> dict[str, Any]:
        """What else a run needs, beside `place`'s arguments, to go on exactly as this one would."""
        self._check_whole_step()
        awake = self._observations[self.observed.awake_rows].copy()
        return {"stream": self.stream.copy()} | ({"awake": awake} if len(awake) else {})

    def resume(self, state: Mapping[str, Any], *, changed: bool) -> None:
        """Take up a `state` after `place`. If the scenario has `changed`, begin a new step."""
        self.stream[:] = state["stream"]
        if len(state.get("awake", ())) == self.observed.awake > 0:
            self._observations[self.observed.awake_rows] = state["awake"]

    def recall(self, observations: Floats) -> None:
        """Take up another engine's `observations`, after `resume`."""
        self._observations[:] = observations[:, 1:]

    def _fail(self, call: Call) -> NoReturn:
        """Raise what stopped this call of a step. An interrupt can stop only one in Python."""
        self.in_mid_step = True
        call.fail()

    def _check_whole_step(self) -> None:
        if self.in_mid_step:
            raise RunError(
                "the model failed or was interrupted in the middle of a step, so it cannot go on. "
                "Start again, or restore a saved one."
            )

    def _forget_observations(self) -> None:
        """Nothing has flowed, and no driver has acted."""
        if self.observed:
            observations = self.lanes.of(self._observations)
            observations[: self.observed.awake_rows.start] = 0
            observations[self.observed.rows_of(DRIVERS)] = np.nan

    def _open_lanes(self, calls: Sequence[Call], differing: Sequence[Floats] = ()) -> None:
        """Give lanes to all that these calls, and those that open a replicate, can change."""
        opening = self.community.environment.calls[PER_REPLICATE]
        varied = self.community.environment.varied.values()
        given = (self.abundances, self._integral, self.clock.replicate, *varied, *differing)
        self.lanes = Lanes(self._lane_count, [*opening, *calls], (*given, self._observations))

    def _program(self, calls: Sequence[Call], kept: Sequence[Floats] | None = None) -> Program:
        """The calls over all lanes. `kept` are as for `fused`."""
        calls = self.lanes.widened(calls, forgiving=self._forgiving)
        if self._fuses and len(calls) <= MOST_FUSED:
            lanes = self.lanes
            kept = kept and [lanes.of(array) if lanes.differs(array) else array for array in kept]
            calls = fused(calls, kept)
        return Program(calls, forgiving=self._forgiving)

    def _build(self) -> None:
        """Make the programs."""
        raise NotImplementedError

    def _burst(self, times: Floats, out: Floats, budget: int) -> int:
        """Do up to `budget` steps or events; the number of `times` that were recorded."""
        raise NotImplementedError


@machine_code
@reorders_sums
def total_of(values: Floats) -> float:
    """A sum that vectorises."""
    total = 0.0
    for index in range(len(values)):
        total += values[index]
    return total


@subroutine
def record(state: Floats, out: Floats) -> None:
    """Write each row's total, and then its patches if there is room."""
    for row in range(len(state)):
        out[row, 0] = total_of(state[row])
        for patch in range(out.shape[1] - 1):
            out[row, 1 + patch] = state[row, patch]
