"""What an invader does for a long time before it does the opposite.

On a coast with a current it may grow for thousands of steps and then wash out. Among many sinks
it may dwindle until its one source takes over. A manager may care more for that than the long run.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from propagule.analysis.invasion.growth_rates.averages import mean_and_error
from propagule.analysis.invasion.growth_rates.rates import Rates
from propagule.analysis.invasion.long_run import Group
from propagule.analysis.invasion.study import ORDINARY_WORK, Study
from propagule.arrays import Floats

# The runs that are averaged under chance.
_RUNS = 8
# A transient lasts at least this many time scales, and changes the log total by at least this much
# and by this many standard errors.
_SHORTEST, _LEAST_CHANGE, _BY_CHANCE = 32, 1.0, 4
# It is over once this share of the change has been undone.
_UNDONE = 0.2


class Transient(NamedTuple):
    """The mean growth of an invader's total until it turns, and how long that takes.

    If it had not `turned` when the runs ended, it lasts longer than `duration`.
    """

    rate: float
    duration: float
    turned: bool


def transient_of(study: Study, rates: Rates, invader: int) -> Transient | None:
    """That of an invader which starts evenly spread among settled residents, if it has one."""
    long_run, sign, residents = study.long_run, rates.sign(invader), rates.residents - rates.lost
    if not (sign and rates.structured & {invader}):
        return None
    states = study.starts.spread_out(
        residents, _RUNS if long_run.random else 1, study.seed, study.landscape
    )
    runs = study.at_levels(rates.levels).runs(residents, states, Group())
    if residents:
        *_, longest = _lengths(study, len(states))
        runs.lengthen(max(min(rates.burn_in, longest / 4), study.shortest_length()))
        runs = runs.from_here(runs.trials)
    found = None
    for length in _lengths(study, len(states)):
        runs.lengthen(length)
        logs = np.maximum(runs.log_totals()[:, :, invader], -1e100)
        against, error = _mean(-sign * (logs - logs[:, :1]))
        peak = int(against.argmax())
        if against[peak] <= _BY_CHANCE * error[peak] or against[peak] >= 1e100:
            return found
        duration = length * peak / (len(against) - 1)
        turned = bool(against[-1] < (1 - _UNDONE) * against[peak])
        if against[peak] >= _LEAST_CHANGE and duration >= _SHORTEST * study.trial.time_scale:
            found = Transient(float(-sign * against[peak] / duration), duration, turned)
        if turned:
            break
    return found


def _lengths(study: Study, runs: int) -> Iterator[float]:
    length = study.shortest_length()
    while True:
        yield length
        length *= 2
        if study.work(runs, length) > ORDINARY_WORK:
            return


def _mean(logs: Floats) -> tuple[Floats, Floats]:
    return mean_and_error(logs) if len(logs) > 1 else (logs[0], np.zeros_like(logs[0]))
