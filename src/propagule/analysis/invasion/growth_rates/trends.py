"""Which way each resident is going in each run: holding its own, dying out, or not yet clear."""

import math

import numpy as np

from propagule.analysis.invasion.growth_rates.averages import averages_of
from propagule.analysis.invasion.growth_rates.runs import Runs
from propagule.analysis.invasion.trials.starts import Starts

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


class Trends:
    """Arrays by run and species, which are False for those that are not residents.

    Attributes:
        converged: Its growth is 0 to many digits.
        steady: Its growth is no more than its fluctuations.
        declining: It falls at a constant exponential rate.
        widening: Its swings are wider late in the run than early.
        dead: None is left.
        deep: It has stayed far below its ordinary range.
        gone: It is dead, or deep and still falling.
        lost: It is gone, or is scarce and declining among others that are steady or the same.
    """

    def __init__(self, runs: Runs, starts: Starts) -> None:
        long_run, length = runs.long_run, runs.length
        species = range(len(long_run.names))
        self.resident = resident = np.isin(species, list(runs.residents))
        logs = np.where(resident, runs.log_totals()[:, :, : len(species)], 0.0)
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

        patches = len(long_run.shares)
        lowest = [starts.densities(i).low * patches if resident[i] else 1.0 for i in species]
        quarter, logs = logs.shape[1] // 4, logs - np.log(lowest)
        falling = logs[:, -quarter:].mean(axis=1) < logs[:, quarter : 2 * quarter].mean(axis=1) - 1
        self.deep = resident & (logs[:, 2 * quarter :].max(axis=1) < math.log(_GONE))
        self.gone = resident & (dead | (self.deep & falling))
        self.dead = resident & dead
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
