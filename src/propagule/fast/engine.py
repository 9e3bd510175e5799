"""What the compiled engines share: the state, and running in bursts that Ctrl-C can interrupt."""

import time
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from propagule.arrays import Floats, Integers
from propagule.community import Community
from propagule.compiled.calls import Program
from propagule.compiled.functions import machine_code, reorders_sums, subroutine
from propagule.environment.rates import PER_REPLICATE
from propagule.streams.keys import bits, key_of

_BURST_SECONDS = 0.05
_DEMOGRAPHY = key_of("demography")


class FastEngine:
    """One replicate at a time; `start` begins another in the same arrays.

    Attributes:
        abundances: The community's state now.
        stream: The [key, position] of the draws that decide who is born, dies or moves.
    """

    def __init__(self, community: Community, *, forgiving: bool = False) -> None:
        self.community, self.clock = community, community.environment.clock
        self.abundances = np.zeros((community.rows, community.landscape.size))
        self.stream: Integers = np.zeros(2, dtype=np.int64)
        self._now, self._integral = np.zeros(1), np.zeros(len(community.species))
        self._initial, self._forgiving, self._budget = community.initial(), forgiving, 4
        self._build()
        self._opening = Program(community.environment.calls[PER_REPLICATE], forgiving=forgiving)

    @property
    def now(self) -> float:
        """The time that the run has reached."""
        return float(self._now[0])

    @property
    def integral(self) -> Floats:
        """Each species' total, summed or integrated over the time since `burn_in`."""
        return self._integral

    def start(self, seed: int, replicate: int) -> None:
        """Go to time 0 of a replicate."""
        self.community.environment.start(seed, replicate)
        self.stream[:] = bits(self.clock.replicate[0], _DEMOGRAPHY), 0
        self._opening.run()
        self.place(0.0, self._initial, 0.0)

    def place(self, now: float, abundances: Floats, integral: Floats | float) -> None:
        """Carry on afresh from this state. Time must not go back past a draw of the environment."""
        self._now[0], self.abundances[:], self._integral[:] = now, abundances, integral

    def follow(self, times: Floats, out: Floats) -> Iterator[None]:
        """Pass through `times`, writing the state at each to `out`, and yield now and then."""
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
        return {"stream": self.stream.copy()}

    def resume(self, state: Mapping[str, Any], *, changed: bool) -> None:
        """Take up a `state` after `place`. If the scenario has `changed`, begin a new step."""
        self.stream[:] = state["stream"]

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
