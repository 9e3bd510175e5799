"""Checks that a rate rests on the model: not on the arithmetic, nor on what a run never met."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from propagule.analysis.invasion.growth_rates.averages import BURN_IN
from propagule.analysis.invasion.growth_rates.estimates import Growth, rounding_of
from propagule.analysis.invasion.growth_rates.rates import Rates
from propagule.analysis.invasion.growth_rates.record import RecordedRuns
from propagule.analysis.invasion.growth_rates.runs import Run, Runs, block_unit
from propagule.analysis.invasion.structure.rare_states import RareState
from propagule.analysis.invasion.study import Study
from propagule.analysis.invasion.trials.populations import FLOORED, OUT_OF_RANGE, RARE
from propagule.analysis.invasion.trials.trial import Snapshot, Trial, finished
from propagule.arrays import Floats

# An invader's rate must be the same at both of these totals, over so many time scales. Even at
# the first, the larvae of a very fecund one are still negligible.
RARITIES, _RARITY_SCALES = (RARE * 1e5, RARE), 8
# A difference in log growth that neither rounding nor the integrator's tolerance explains.
NOT_ROUNDING = 1e-4
# The runs that are repeated for a check, and the errors by which a repeat may differ by chance.
_REPEATED_RUNS, _BY_CHANCE = 2, 6
# From this many events the runs' own spread is a fair measure of their error.
_MANY_EVENTS = 400
# A rare state is imposed on this many runs, which are then followed for at most so many time
# scales, and no longer than the burn-in in which they settled.
_IMPOSED_RUNS, _AFTERMATH = 3, 2**14
# The taper leaves about this share of a run's worth.
_TAPERED = 2 / 3
# What it counts for, in logs, if it kills all when imposed on every patch but strikes them singly.
_WORST_STRIKE = 30.0


class UnmetStates:
    """The rare states that runs are too short to meet often, and what each would do.

    Such a state is imposed on a run, which is compared with the same run without it. An effect e
    that comes at a rate ν gives a growth rate a variance of at least ν e² / time, whatever the few
    events that came suggest. That is more than the squared bias, ν e, of runs in which none did.
    """

    def __init__(self, study: Study) -> None:
        self._study, self._effects = study, dict[RareState, Floats]()

    def are_met_in(self, time: float) -> bool:
        """Whether runs that last this long between them meet every state often enough."""
        waits = (self._study.wait_for(state.chance) for state in self._study.rare_states)
        return all(time / wait >= _MANY_EVENTS for wait in waits)

    def errors(self, runs: Runs, invaders: Sequence[int]) -> Floats:
        """The least that they leave of each species' standard error."""
        variance = np.zeros(len(runs.long_run.names))
        for state, effects in self.effects(runs, invaders).items():
            time = len(runs) * runs.length * (1 - BURN_IN) * _TAPERED
            finite = np.where(np.isfinite(effects), effects, 0)
            variance += finite**2 / self._study.wait_for(state.chance) / time
        return np.sqrt(variance)

    def effects(self, runs: Runs, invaders: Sequence[int]) -> dict[RareState, Floats]:
        """For each such state, the size of its effect on each species' log total."""
        unmet = {}
        for state in self._study.rare_states:
            expected = len(runs) * runs.length / self._study.wait_for(state.chance)
            if expected >= _MANY_EVENTS:
                continue
            # A state of single patches is met sooner, unless one patch holds most of an invader.
            largest = max(runs.log_shares(species).max() for species in invaders) if invaders else 0
            if state.by_patch and expected * math.exp(-largest) >= _MANY_EVENTS:
                continue
            if state not in self._effects:
                self._effects[state] = self._impose(state, runs)
            unmet[state] = self._effects[state]
        return unmet

    def _impose(self, state: RareState, runs: Runs) -> Floats:
        length, effects = _stretch(runs, _AFTERMATH), []
        for run, end in zip(runs.runs[:_IMPOSED_RUNS], runs.ends, strict=False):
            struck = end._replace(noise=state.imposed(end.noise, end.time))
            calm = _growth_from(runs, run, end, length)
            with np.errstate(invalid="ignore"):
                effect = _growth_from(runs, run, struck, length) - calm
            effects.append(np.where(np.isfinite(calm), effect, 0))
        populations = runs.populations
        fatal = np.min(effects, axis=0) == -np.inf
        if state.by_patch:
            fatal &= np.bincount(populations.labels.ravel()) == 1
        sizes = np.sqrt(np.mean(np.minimum(np.abs(effects), _WORST_STRIKE) ** 2, axis=0))
        first, species = populations.first[:-1], len(runs.long_run.names)
        sizes = np.maximum.reduceat(sizes, first)
        return np.where(np.logical_and.reduceat(fatal, first), -np.inf, sizes)[:species]


def checked(rates: Rates, runs: Runs, invaders: Sequence[int], unmet: UnmetStates) -> Rates:
    """The rates, made infinite where their limit is, and unsure where the arithmetic shows."""
    if not invaders:
        return rates
    listed = runs.long_run.listed
    limits = _limits_of_rarity(runs, invaders, rates)
    doubts = []
    for state, effects in unmet.effects(runs, invaders).items():
        if doomed := [species for species in invaders if effects[species] == -np.inf]:
            limits[doomed], rates = -np.inf, replace(rates, doomed=rates.doomed.union(doomed))
            doubts.append(
                f"A rare state of {state.path}, with a chance of {state.chance:.2g}, leaves "
                f"none of {listed(doomed)}. In the long run that is certain to come."
            )
    gaps = _effect_of_floor(runs)
    if floored := [species for species in invaders if gaps[species] and not limits[species]]:
        doubts.append(
            f"The rate of {listed(floored)} depends on numbers, in some patch or stage, that are "
            "too small for the arithmetic to hold."
        )
    out_of_range = runs.flagged(OUT_OF_RANGE).sum(axis=0) > 0
    at_most = [species for species in invaders if out_of_range[species] and not limits[species]]
    if at_most:
        doubts.append(
            f"{listed(at_most)} fell further in one step than the arithmetic can hold, so its "
            "rate is at most the one given, or unknown if that is −∞."
        )
    unknown = [species for species in runs.residents - rates.lost if out_of_range[species]]
    if unknown:
        doubts.append(f"{listed(unknown)} swings further in one step than the arithmetic can hold.")

    def corrected(found: Rates) -> Rates:
        error, lower, upper = np.hypot(found.error, gaps), found.lower - gaps, found.upper + gaps
        error[at_most], lower[at_most] = np.inf, -np.inf
        # A fall that reached 0 for want of digits leaves nothing known of the rate.
        upper[[species for species in at_most if found.rate[species] == -np.inf]] = np.inf
        rate, lower, upper = (np.where(limits, limits, each) for each in (found.rate, lower, upper))
        error = np.where(limits, 0.0, error)
        if unknown:
            error[:], lower[:], upper[:] = np.inf, -np.inf, np.inf
        attractors = tuple(map(corrected, found.attractors))
        found = replace(found, rate=rate, error=error, lower=lower, upper=upper)
        return replace(found, attractors=attractors, doubts=(*found.doubts, *doubts))

    return corrected(rates)


def reads_rarity(trial: Trial) -> bool:
    """Whether any rule is given an invader's numbers, so that how rare it is might matter."""
    return trial.community.rule is not None or bool(trial.long_run.levels)


def _limits_of_rarity(runs: Runs, invaders: Sequence[int], rates: Rates) -> Floats:
    """−∞ or +∞ for an invader whose growth goes on falling or rising as it gets rarer; else 0.

    So it is for an annual that needs mates, and under Gompertz growth.
    """
    limits, trial = np.zeros(len(rates.rate)), runs.trial
    finite = [species for species in invaders if np.isfinite(rates.rate[species])]
    if not (reads_rarity(trial) and finite):
        return limits
    growths = []
    for rare in RARITIES:
        trial.resume(runs.residents, runs.runs[0].start, runs.ends[0])
        trial.rare = rare
        trial.spread_invaders(trial.now)
        growths.append(finished(trial.grow(time_for_rarity(runs), 1))[0])
        if (trial.flags & OUT_OF_RANGE).any():
            trial.rare = RARE
            return limits
    with np.errstate(invalid="ignore"):
        gain = np.nan_to_num(growths[1] - growths[0], nan=0.0)
    for species in finite:
        own = gain[runs.populations.of_owner(species)]
        if own.max() > NOT_ROUNDING:
            limits[species] = np.inf
        elif own.max() < -NOT_ROUNDING:
            limits[species] = -np.inf
    return limits


def _effect_of_floor(runs: Runs) -> Floats:
    """How much each rate changes if numbers below the floor are raised to it, and not dropped.

    The truth lies between the two, so where they agree the floor plays no part.
    """
    if not runs.flagged(FLOORED).any():
        return np.zeros(len(runs.long_run.names))
    dropped = runs.first(_REPEATED_RUNS)
    raised = dropped.again()
    try:
        for trial in runs.trials:
            trial.holds_floor = True
        raised.lengthen(runs.length)
    finally:
        for trial in runs.trials:
            trial.holds_floor = False
    one, other = Growth(dropped), Growth(raised)
    gaps = np.abs(one.averages.rate.mean(axis=0) - other.averages.rate.mean(axis=0))
    by_chance = _BY_CHANCE * one.averages.error.mean(axis=0) * (not runs.long_run.random)
    gaps = np.where(gaps > by_chance + 1e3 * rounding_of(runs), gaps, 0.0)
    return np.where(one.infinite.min(axis=0) == other.infinite.min(axis=0), gaps, np.inf)


def time_for_rarity(runs: RecordedRuns) -> float:
    """For how long an invader is followed at each of the `RARITIES`."""
    return _stretch(runs, _RARITY_SCALES)


def _stretch(runs: RecordedRuns, time_scales: int) -> float:
    """About so many time scales in whole units, but no more than the burn-in."""
    unit = block_unit(runs.trial)
    return min(math.ceil(time_scales * runs.trial.time_scale / unit) * unit, runs.length * BURN_IN)


def _growth_from(runs: Runs, run: Run, snapshot: Snapshot, length: float) -> Floats:
    """Each population's change in log total, were a run to go on from a snapshot."""
    runs.trial.resume(runs.residents, run.start, snapshot)
    return np.asarray(finished(runs.trial.grow(length, 1))[0])
