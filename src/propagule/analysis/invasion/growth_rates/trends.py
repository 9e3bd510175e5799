"""Which way each resident is going in each run: holding its own, dying out, or not yet clear."""

import math

import numpy as np

from propagule.analysis.invasion.growth_rates.averages import averages_of
from propagule.analysis.invasion.growth_rates.record import RecordedRuns, for_each_point
from propagule.analysis.invasion.long_run import Group
from propagule.analysis.invasion.trials.starts import Starts
from propagule.arrays import Floats

# A resident's growth over a run, in logs, that counts as none: roughly, and to many digits.
ROUGHLY_STEADY, _CONVERGED = 1e-2, 1e-6
# Growth within this many of a run's standard errors is fluctuation.
_FLUCTUATION = 4
# A decline is exponential if its rate changes by less than this share of itself.
_SAME_RATE = 0.2
# Below these shares of its lowest start, a species is scarce, and then all but gone.
_SCARCE, _GONE = 1e-1, 1e-10
# Swings are widening if their range has grown by this factor in half of a run.
_WIDER, _WIDER_BY_CHANCE = 1.02, 1.5
# The log of a total of 0.
_NONE = -1e100


def lowest_starts(starts: Starts, residents: Group, species: int) -> Floats:
    """The lowest density from which each of so many species starts; 1 unless it is a resident."""
    return np.array([starts.densities(i).low if i in residents else 1.0 for i in range(species)])


class Trends:
    """Arrays by run and species, which are False for those that are not residents.

    Args:
        lowest: The `lowest_starts`.

    Attributes:
        converged: Its growth is 0 to many digits.
        steady: Its growth is no more than its fluctuations.
        declining: It falls at a constant exponential rate.
        widening: Its swings are wider late in the run than early.
        dead: None is left.
        deep: It has stayed far below its ordinary range.
        gone: It is dead, or deep and still falling.
        dying: It is dead, or gone and declining.
        lost: It is gone, or is scarce and declining among others that are steady or the same.
    """

    def __init__(self, runs: RecordedRuns, lowest: Floats) -> None:
        long_run, length = runs.long_run, runs.length
        is_resident = np.array([i in runs.residents for i in range(len(lowest))])
        self.resident = resident = for_each_point(is_resident, lowest)
        logs = np.where(resident, runs.log_totals()[:, :, : len(lowest)], 0.0)
        dead, logs = logs[:, -1] == -np.inf, np.maximum(logs, _NONE)
        changes = np.diff(logs, axis=1) * ~dead[:, None]
        self.growth = rate, drift, error, one_way = averages_of(
            changes, length, random=long_run.random
        )

        if long_run.random:
            # Runs share their noise level, which all of them together know better than one.
            error = np.maximum(error, np.sqrt((error**2).mean(axis=0)))
        fluctuating = (np.abs(rate) <= _FLUCTUATION * error) & (long_run.random | (one_way == 0))
        self.converged = resident & ~dead & (np.abs(rate) * length <= _CONVERGED)
        self.steady = resident & ~dead & (fluctuating | (np.abs(rate) * length <= ROUGHLY_STEADY))
        constant = (
            np.abs(drift) <= _SAME_RATE * np.abs(rate) + 2 * _FLUCTUATION * error * long_run.random
        )
        self.declining = resident & ~self.steady & (rate < 0) & constant

        quarter, logs = logs.shape[1] // 4, logs - np.log(lowest * len(long_run.shares))
        falling = logs[:, -quarter:].mean(axis=1) < logs[:, quarter : 2 * quarter].mean(axis=1) - 1
        self.deep = resident & (logs[:, 2 * quarter :].max(axis=1) < math.log(_GONE))
        self.gone = resident & (dead | (self.deep & falling))
        self.dead = resident & dead
        self.dying = self.dead | (self.gone & self.declining)
        earlier, later = (
            np.ptp(part, axis=1) for part in (logs[:, quarter : 2 * quarter], logs[:, -quarter:])
        )
        widest = earlier * (_WIDER_BY_CHANCE if long_run.random else _WIDER) + ROUGHLY_STEADY
        self.widening = resident & (later > widest)
        leaving = self.declining & (logs[:, -quarter:].max(axis=1) < math.log(_SCARCE))
        others_decided = (self.steady | leaving | self.gone | ~resident).all(axis=1, keepdims=True)
        self.lost = self.gone | (leaving & others_decided)

    def all_are(self, state: np.typing.NDArray[np.bool_]) -> np.typing.NDArray[np.bool_]:
        """By run, whether this is true of every resident."""
        return np.asarray((state | ~self.resident).all(axis=1))
