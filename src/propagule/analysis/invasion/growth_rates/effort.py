"""How many runs a measurement makes, and how long they may grow."""

import math
from collections.abc import Sequence

import numpy as np

from propagule.analysis.invasion.growth_rates.estimates import Estimate, rounding_of
from propagule.analysis.invasion.growth_rates.runs import Runs
from propagule.analysis.invasion.long_run import Group
from propagule.analysis.invasion.study import MOST_RUNS, ORDINARY_WORK, Study, power_of_two
from propagule.arrays import Floats

# The fewest and most runs. Under chance their spread is the standard error, of which a rough idea
# will do for a sign. Without it they differ only in their starts, and a few find most attractors.
# Where there are many landscapes, their number makes up for fewer on each.
_RUNS_FOR_PRECISION, _RUNS_FOR_SIGN = (8, MOST_RUNS), (8, 32)
_RUNS_WITHOUT_CHANCE, _RUNS_ON_EACH_LANDSCAPE = (4, 8), (2, 4)
# A small model begins with runs that take this share of the work, to meet its unusual years.
_FIRST_SHARE = 1 / 256
# Multiples of the ordinary work that go into waiting for runs to settle, and for a clear sign.
_PATIENCE_TO_SETTLE, _PATIENCE_FOR_SIGN = 8, 4
# A rate this many errors from 0 is likely to have a sign to find, which is worth more work.
_LIKELY, _PATIENCE_IF_LIKELY = 1.5, 20
# Where residents may dwindle there are many species, which share the work out.
SHARE_AMONG_MANY = 1 / 8
# A sign is clear enough once the margin of error is this share of the rate.
_CLEAR_MARGIN = 1 / 2
# Runs grow by at most this factor at a time, so that each step is planned on a fair estimate.
_LONGEST_STRIDE = 16


class Effort:
    """The work that one measurement may take. Its `precise` invaders get the study's precision."""

    def __init__(self, study: Study, precise: Group, *, among_many: bool) -> None:
        self._study, self._long_run = study, study.long_run
        self._precise, self._among_many = precise, among_many
        self._share = (SHARE_AMONG_MANY if among_many else 1) / study.landscapes

    def at_first(self, residents: Group) -> tuple[int, float]:
        """How many runs to make, and how long at first."""
        study, allowance = self._study, ORDINARY_WORK * self._share
        fewest, most = self._range_of_runs(residents)
        length = study.shortest_length(fewest, allowance * _PATIENCE_FOR_SIGN)
        count = int(np.clip(study.fitting(allowance, length), fewest, most))
        if self._long_run.random:
            spare = allowance * _FIRST_SHARE / (count * length * study.trial.work_in_lanes)
            length *= max(1, power_of_two(spare))
        return count, length

    def may_double(self, runs: Runs, *, needs_to: bool) -> bool:
        """Whether unsettled runs go on: for long if it `needs_to` be, or else for more digits."""
        patience = ORDINARY_WORK
        if needs_to and not self._among_many:
            patience = max(ORDINARY_WORK * _PATIENCE_TO_SETTLE, self._study.budget / 8)
        return self._affordable(runs, patience) >= 2

    def lengthening(
        self, runs: Runs, estimate: Estimate, errors: Floats, invaders: Sequence[int]
    ) -> float:
        """The factor by which to lengthen runs for smaller errors, which fall as its root."""
        study, factor = self._study, 1.0
        precision = study.precision * math.sqrt(study.landscapes)
        patient = study.seeks_signs and not self._among_many
        lower, upper = estimate.bounds(errors)
        for species in invaders:
            rate, error = estimate.rate[species], errors[species]
            if not np.isfinite(rate) or error <= rounding_of(runs):
                continue
            patience = _PATIENCE_IF_LIKELY if abs(rate) > _LIKELY * error else _PATIENCE_FOR_SIGN
            work_for_sign = study.budget * (patience if patient else 1)
            margin = upper[species] - rate if rate < 0 else rate - lower[species]
            unclear = margin / max(abs(rate) * _CLEAR_MARGIN, rounding_of(runs))
            wishes = [
                (unclear if study.seeks_signs else min(unclear, error / precision), work_for_sign)
            ]
            # Over many landscapes it is their number that makes the mean precise.
            if species in self._precise and not self._long_run.lasting:
                wishes.append((error / precision, study.budget))
            for shortfall, work in wishes:
                wanted = power_of_two(shortfall**2, up=True)
                factor = max(factor, min(wanted, self._affordable(runs, work), _LONGEST_STRIDE))
        return factor

    def _range_of_runs(self, residents: Group) -> tuple[int, int]:
        if not (self._long_run.random or residents):
            return 1, 1
        if self._long_run.lasting:
            return _RUNS_ON_EACH_LANDSCAPE
        if not self._long_run.random:
            return _RUNS_WITHOUT_CHANCE
        return _RUNS_FOR_PRECISION if self._precise else _RUNS_FOR_SIGN

    def _affordable(self, runs: Runs, work: float) -> float:
        """The factor by which the runs can be lengthened within so much work."""
        return power_of_two(work * self._share / self._study.work(len(runs), runs.length))
