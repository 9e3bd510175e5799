"""A partition without sampling, where nothing is left to chance.

Once the residents have settled into a cycle, one turn of it is recorded and every moment of E meets
every moment of C. An equilibrium is the shortest cycle. Residents may also oscillate by themselves
in a constant environment, never quite repeating. Then there is nothing to pair, and a long stretch
is averaged under weights that taper smoothly to 0, which converges almost as quickly.

This is done in rounds, each later and finer. The error is the difference between the last two.
"""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from propagule.analysis.partition.invasions import Invasion, LongRun
from propagule.analysis.partition.mechanisms import ACTUAL, SAME_PLACE, Scheme
from propagule.analysis.partition.pairings import Pairings
from propagule.analysis.partition.replay import Replay
from propagule.analysis.partition.scaling import RunsUsed, Split, compare
from propagule.analysis.partition.treatments import replay_all
from propagule.arrays import Floats

# An error that is not worth another round.
_EXACT = 1e-7
# Rounds go on to that only while they take less work than this, and otherwise until precise.
_CHEAP_WORK, _MOST_ROUNDS = 3e8, 6
# The fewest and most periods of the environment in which the residents' cycle is sought.
_FEWEST_PERIODS, _MOST_PERIODS = 2, 256
# Hardly any community has settled in fewer periods, so it is not watched in these.
_FIRST_PERIODS = 4
# A cycle must repeat within this relative error, and a longer one is preferred only if it repeats
# this many times better. Below the last, errors are those of the integration.
_REPEATS, _MUCH_BETTER, _ROUNDING = 1e-3, 10, 1e-8
# The frames of the first tapered stretch.
_TAPERED_FRAMES = 2048
# The nanoseconds of Python in replaying one set of pairs of patches.
_OVERHEAD = 5e4
# The standard errors by which the terms' sum may differ from the invasion rate.
_SIGMAS = 4


class _Cycle(NamedTuple):
    """The time after which the community repeats, 0 at equilibrium, and the error in that."""

    length: float
    failure: float


_NO_CYCLE = _Cycle(np.nan, np.inf)


def may_be_exact(long_run: LongRun) -> bool:
    """Whether the environment repeats itself."""
    return not long_run.random and long_run.timing.period is not None


def split_exactly(invasion: Invasion, replay: Replay, scheme: Scheme) -> Split | None:
    """An invader's partition; None if there is chaos, or too much to pair."""
    rounds: list[Split] = []

    def run(replay: Replay, replicate: int) -> Iterator[float]:
        replay.begin(invasion, invasion.lasting, replicate)
        rounds.extend((yield from _rounds(invasion, replay, scheme)))

    invasion.share_out(run, range(1), [replay])
    # A chaotic run's rounds may agree by luck, but hardly to a tenth of the precision.
    enough = max(invasion.precision / 10, _EXACT)
    if not rounds or rounds[-1].errors.max() > enough:
        return None
    last = rounds[-1]._replace(
        runs=RunsUsed("exact", replay.trial.now - replay.recorded, replay.recorded, 1)
    )
    if _one_patch(invasion):
        # The residents may have paused on their way to where the invasion rate was measured.
        gap = abs(last.rate - invasion.rate)
        return last if gap <= enough + _SIGMAS * invasion.error else None
    errors = last.errors + invasion.error * np.abs(scheme.contrasts[:, ACTUAL])
    return last._replace(errors=errors, rate_error=last.rate_error + invasion.error)


def _rounds(
    invasion: Invasion, replay: Replay, scheme: Scheme
) -> Generator[float, None, list[Split]]:
    """Ever better partitions, until one is exact or the next would take too long."""
    rounds: list[Split] = []
    allowed, waited = invasion.budget, invasion.length / 2
    cycle = yield from _settle(replay, waited)
    for number in range(_MOST_ROUNDS):
        if number and cycle.failure > _ROUNDING:
            if len(rounds) > 1 and waited * replay.trial.work > allowed:
                break
            cycle = yield from _watch(replay, waited)
            waited *= 2
        pairings = yield from _record(replay, cycle, fineness=2**number)
        if pairings is None:
            continue
        work = _work(replay, pairings) * scheme.effort
        if work > allowed or pairings.count_in_time > replay.most_pairs:
            break
        growth = yield from replay_all(replay, pairings, scheme, invasion)
        rounds.append(_split(invasion, growth, scheme, rounds[-1] if rounds else None))
        if rounds[-1].errors.max() <= min(_EXACT, invasion.precision):
            break
        if rounds[-1].errors.max() <= invasion.precision / 10:
            allowed = min(allowed, _CHEAP_WORK)
            # In continuous time the next round has twice the frames, and so four times the pairs.
            if cycle.failure <= _ROUNDING and 4 * work > allowed:
                break
    return rounds


def _settle(replay: Replay, patience: float) -> Generator[float, None, _Cycle]:
    """Watch for ever longer, until the community repeats or about this much time has passed."""
    period = replay.timing.period or replay.spacing
    yield from replay.wait(_FIRST_PERIODS * period)
    stretch = _FEWEST_PERIODS * period
    while True:
        cycle = yield from _watch(replay, stretch)
        stretch *= 2
        if cycle.failure <= _ROUNDING or stretch > patience:
            return cycle


def _watch(replay: Replay, stretch: float) -> Generator[float, None, _Cycle]:
    """Let a stretch of time pass, and find the cycle that the community was in at its end."""
    period = replay.timing.period or 0.0
    discrete, unit = replay.trial.community.scenario.time == "discrete", period or replay.spacing
    # Continuous time need only be looked at once a period.
    frames_in_unit = round(unit) if discrete else 1
    units = int(np.clip(stretch // unit, _FEWEST_PERIODS, _MOST_PERIODS))
    units = min(units, replay.most_frames // frames_in_unit)
    if units < 2:
        return _NO_CYCLE
    if stretch >= (units + 1) * unit:
        yield from replay.wait((stretch // unit - units) * unit)
    yield from replay.record_evenly(unit, np.ones(units * frames_in_unit))
    # Without a period to go by, frames in continuous time can show only an equilibrium.
    longest, failures = units // 2 if period or discrete else 1, []
    for multiple in range(1, longest + 1):
        failures.append(replay.recording.failure_to_repeat(multiple * frames_in_unit))
        if failures[-1] <= _ROUNDING:
            break
    if not min(failures) <= _REPEATS:
        return _NO_CYCLE
    good_enough = max(_MUCH_BETTER * min(failures), _ROUNDING)
    multiple = 1 + next(index for index, failure in enumerate(failures) if failure <= good_enough)
    return _Cycle(0.0 if multiple == 1 and not period else multiple * unit, failures[multiple - 1])


def _record(
    replay: Replay, cycle: _Cycle, fineness: int
) -> Generator[float, None, Pairings | None]:
    """Record the residents' cycle, or else a tapered stretch if that will do."""
    repeats = cycle is not _NO_CYCLE
    if cycle.length == 0:
        yield from replay.record_evenly(replay.spacing, np.ones(1))
    elif repeats:
        yield from replay.record_cycle(cycle.length, fineness)
    elif replay.timing.period == 0 and _TAPERED_FRAMES * fineness <= replay.most_frames:
        yield from replay.record_evenly(replay.spacing, _taper(_TAPERED_FRAMES * fineness))
    else:
        return None
    pairings = Pairings(replay.recording, staged=replay.staged, whole_cycle=repeats)
    return pairings if repeats or not pairings.linked_in_time else None


def _taper(frames: int) -> Floats:
    """Weights that meet 0 with every derivative, so that a cycle cut short leaves no trace."""
    place = (np.arange(frames) + 0.5) / frames
    return np.asarray(np.exp(-1 / (place * (1 - place))))


def _work(replay: Replay, pairings: Pairings) -> float:
    patches = len(replay.recording.shares) if pairings.linked_in_space else 1
    return pairings.count * replay.work + patches * _OVERHEAD


def _one_patch(invasion: Invasion) -> bool:
    return len(invasion.long_run.shares) == 1


def _split(invasion: Invasion, growth: Floats, scheme: Scheme, earlier: Split | None) -> Split:
    """Add the actual rates, compare with the residents, and see what has changed."""
    if _one_patch(invasion):
        growth[ACTUAL] = growth[SAME_PLACE]
    else:
        # Residents hold steady. The invader may take far longer than they to find its spread.
        growth[ACTUAL, invasion.invader] = invasion.rate
    growth[:, list(invasion.residents - invasion.lasting)] = np.nan
    (terms,), (rate,), (weights,) = compare(invasion, growth[None], scheme)
    if earlier is None:
        return Split(terms, np.full_like(terms, np.inf), rate, np.inf, weights)
    return Split(terms, np.abs(terms - earlier.terms), rate, abs(rate - earlier.rate), weights)
