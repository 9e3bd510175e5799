"""Time rivals in turn within one run, so that the machine's speed cancels out of their ratio."""

import time
from collections.abc import Callable

# A label, the measured figure, and its target.
Ratio = tuple[str, float, str]


def best_times(*programs: Callable[[], object], rounds: int = 7) -> list[float]:
    """Each program's shortest time in seconds, after one run to warm it up."""
    times: list[list[float]] = [[] for _ in programs]
    for _ in range(rounds + 1):
        for program, found in zip(programs, times, strict=True):
            start = time.perf_counter()
            program()
            found.append(time.perf_counter() - start)
    return [min(found[1:]) for found in times]


def slowdown(first: Callable[[], object], second: Callable[[], object], rounds: int = 7) -> float:
    """The first program's time over the second's."""
    slow, quick = best_times(first, second, rounds=rounds)
    return slow / quick
