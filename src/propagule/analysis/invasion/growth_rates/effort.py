"""How many runs a measurement makes, and how long they may grow."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from propagule.analysis.invasion.growth_rates.estimates import Estimate, rounding_of
from propagule.analysis.invasion.growth_rates.record import Finding, RecordedRuns
from propagule.analysis.invasion.growth_rates.settling import Settling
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

    def lengthening(self, now: Settling, errors_of: Callable[[Estimate], Floats]) -> Floats:
        """The factor by which to lengthen the runs; below 2 to stop."""
        doubles = unsettled = ~now.settled(strictly=True, may_dwindle=self._among_many)
        if unsettled.any():
            needs_to = ~now.settled(strictly=False, may_dwindle=self._among_many)
            doubles = unsettled & self._may_double(now.runs, needs_to)
        if doubles.all():
            return np.full(doubles.shape, 2.0)
        factors = [
            self._for_errors(now.runs, estimate, errors_of(estimate), now.invaders)
            for estimate in now.estimates
        ]
        return np.where(doubles, 2.0, np.max(factors, axis=0))

    def _may_double(self, runs: RecordedRuns, needs_to: Finding) -> Finding:
        """Whether unsettled runs go on: for long if it `needs_to` be, or else for more digits."""
        patience = max(ORDINARY_WORK * _PATIENCE_TO_SETTLE, self._study.budget / 8)
        for_long = self._affordable(runs, ORDINARY_WORK if self._among_many else patience)
        return np.where(needs_to, for_long, self._affordable(runs, ORDINARY_WORK)) >= 2

    def _for_errors(
        self, runs: RecordedRuns, estimate: Estimate, errors: Floats, invaders: Sequence[int]
    ) -> Floats:
        """The factor by which to lengthen runs for smaller errors, which fall as its root."""
        study, rounding = self._study, rounding_of(runs)
        factor = np.ones_like(errors[0])
        precision = study.precision * math.sqrt(study.landscapes)
        patient = study.seeks_signs and not self._among_many
        if_likely, otherwise = (
            self._affordable(runs, study.budget * (patience if patient else 1))
            for patience in (_PATIENCE_IF_LIKELY, _PATIENCE_FOR_SIGN)
        )
        lower, upper = estimate.bounds(errors)
        for species in invaders:
            rate, error = estimate.rate[species], errors[species]
            rough = np.isfinite(rate) & (error > rounding)
            if not rough.any():
                continue
            with np.errstate(invalid="ignore"):
                margin = np.where(rate < 0, upper[species] - rate, rate - lower[species])
            unclear = margin / np.maximum(abs(rate) * _CLEAR_MARGIN, rounding)
            for_sign = unclear if study.seeks_signs else np.minimum(unclear, error / precision)
            wishes = [(for_sign, np.where(abs(rate) > _LIKELY * error, if_likely, otherwise))]
            # Over many landscapes it is their number that makes the mean precise.
            if species in self._precise and not self._long_run.lasting:
                wishes.append((error / precision, np.array(self._affordable(runs, study.budget))))
            for shortfall, affordable in wishes:
                needed = np.where(rough, shortfall, 1).clip(1, math.sqrt(_LONGEST_STRIDE)) ** 2
                factor = np.maximum(factor, np.minimum(2 ** np.ceil(np.log2(needed)), affordable))
        return np.asarray(factor)

    def _range_of_runs(self, residents: Group) -> tuple[int, int]:
        if not (self._long_run.random or residents):
            return 1, 1
        if self._long_run.lasting:
            return _RUNS_ON_EACH_LANDSCAPE
        if not self._long_run.random:
            return _RUNS_WITHOUT_CHANCE
        return _RUNS_FOR_PRECISION if self._precise else _RUNS_FOR_SIGN

    def _affordable(self, runs: RecordedRuns, work: float) -> float:
        """The factor by which the runs can be lengthened within so much work."""
        return power_of_two(work * self._share / self._study.work(len(runs), runs.length))
