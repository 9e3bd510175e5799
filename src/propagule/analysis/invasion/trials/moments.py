"""Moments at which to try a rule that may act only in some seasons, or in exceptional years."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from propagule.analysis.invasion.structure.rare_states import with_noise_at
from propagule.analysis.invasion.trials.populations import RARE
from propagule.analysis.invasion.trials.trial import Start, Trial
from propagule.arrays import Floats
from propagule.community.calendar import Calendar
from propagule.errors import RunError
from propagule.growth.rule import GrowthRule
from propagule.parts.formulas import argument_names
from propagule.parts.part import parts_of
from propagule.rate_rules.rule import RateRule

# Each of the first so many sources of noise is set to these standard deviations.
_MOST_SOURCES, _DEVIATIONS = 16, (-4.5, -3, -2, -1, 1, 2, 3, 4.5)
# The most times; those spread over a cycle in continuous time; and the draws for each year of a
# record that is resampled, which miss one year in twenty.
_MOST_TIMES, _TIMES_IN_CYCLE, _DRAWS_PER_YEAR = 512, 32, 3
_DISTINCT_SEASONS = 16


class Moment(NamedTuple):
    """A time, and perhaps a source of noise with the value that is imposed on it."""

    time: float
    source: str = ""
    noise: float = 0.0


_seasons_found = WeakKeyDictionary[Trial, dict[tuple[float, ...], list[Moment]]]()


def usual_moments(trial: Trial) -> list[Moment]:
    """A few ordinary ones."""
    return [Moment(time) for time in trial.long_run.sample_times(trial.time_scale).tolist()]


def unusual_moments(trial: Trial) -> list[Moment]:
    """The extremes of each source of noise, and then the seasons of the longest cycle."""
    sources = list(trial.community.environment.remembered())[:_MOST_SOURCES]
    extremes = [Moment(0.0, source, noise) for source in sources for noise in _DEVIATIONS]
    # A sweep's points share a trial, and its seasons unless they differ in a signal.
    environment = trial.community.environment
    within_signals = tuple(f"{path}." for path in environment.by_path)
    varied = environment.varied.items()
    key = tuple(float(each[0]) for path, each in varied if path.startswith(within_signals))
    known = _seasons_found.setdefault(trial, {})
    if key not in known:
        known[key] = _distinct_seasons(trial)
    return extremes + known[key]


def passing_through(trial: Trial, start: Start, moments: list[Moment]) -> Iterator[Moment]:
    """Make a trial ready for `growth_at` at each in turn. Their times must not go back."""
    long_run, environment = trial.long_run, trial.community.environment
    # Nobody is an invader here, since a trial may discount invaders' growth.
    trial.begin(long_run.everyone, start._replace(state=long_run.empty_state()))
    anyone = np.maximum(long_run.empty_state(), RARE)
    with suppress(RunError), np.errstate(all="ignore"):
        trial.growth_at(anyone, 0.0)
    ordinary, imposed = environment.state(), False
    for moment in moments:
        if moment.source:
            environment.resume(with_noise_at(ordinary, moment.source, moment.noise, 0.0))
        elif imposed:
            environment.resume(ordinary)
        imposed = bool(moment.source)
        yield moment


def _distinct_seasons(trial: Trial) -> list[Moment]:
    """Those in which some signal is least or greatest, and a few more. Rules may read the time."""
    moments = [Moment(time) for time in _seasons(trial)[:_MOST_TIMES].tolist()]
    long_run, signals = trial.long_run, trial.community.environment.by_path.values()
    rules = (
        part for _, part in parts_of(long_run.scenario) if isinstance(part, RateRule | GrowthRule)
    )
    # Which year a record gives at a time depends on the seed.
    resamples = any(ticks.among for ticks in trial.community.environment.ticks)
    reads_time = any("time" in argument_names(type(rule).formula) for rule in rules)
    if reads_time or resamples or not (moments and signals):
        return moments
    anyone, seen = np.maximum(long_run.empty_state(), RARE), []
    for moment in passing_through(trial, Start(anyone, seed=0, replicate=0, landscape=0), moments):
        with suppress(RunError), np.errstate(all="ignore"):
            trial.growth_at(anyone, moment.time)
        seen.append([signal.values.sum() for signal in signals])
    distinct = np.unique(seen, axis=0, return_index=True)[1]
    spread = distinct[:: math.ceil(len(distinct) / _DISTINCT_SEASONS)]
    chosen = np.unique(np.r_[np.argmin(seen, axis=0), np.argmax(seen, axis=0), spread])
    return [moments[index] for index in chosen]


def _seasons(trial: Trial) -> Floats:
    cycle, ticks = trial.long_run.timing.longest_cycle, trial.community.environment.ticks
    resampled = [each.interval * np.arange(_DRAWS_PER_YEAR * each.among) for each in ticks]
    if trial.long_run.scenario.time == "discrete":
        times = np.arange(min(math.ceil(cycle), _MOST_TIMES), dtype=float)
    elif cycle:
        pulses = Calendar(trial.community).pulses_between(0, cycle)
        edges = np.union1d(np.linspace(0, cycle, _TIMES_IN_CYCLE + 1), pulses)
        times = (edges[1:] + edges[:-1]) / 2
    else:
        times = np.zeros(0)
    return np.unique(np.concatenate([times, *resampled]))
