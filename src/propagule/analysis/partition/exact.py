"""A partition without sampling, where nothing is left to chance.

Once the residents have settled into a cycle, one turn of it is recorded and every moment of E meets
every moment of C. An equilibrium is the shortest cycle. Residents may also oscillate by themselves
in a constant environment, never quite repeating. Then there is nothing to pair, and a long stretch
is averaged under weights that taper smoothly to 0, which converges almost as quickly.

This is done in rounds, each later and finer. The error is the difference between the last two.
"""

from collections.abc import Generator, Iterator

import numpy as np

from propagule.analysis.partition.invasions import Invasion
from propagule.analysis.partition.mechanisms import ACTUAL, CONTRASTS, SAME_PLACE, replay_all
from propagule.analysis.partition.pairings import Pairings
from propagule.analysis.partition.replay import Replay
from propagule.analysis.partition.scaling import Scaling, Split, compare
from propagule.arrays import Floats

# An error that is not worth another round.
_EXACT = 1e-7
# Rounds go on to the first limit only if they are cheap, and otherwise until they are precise.
_CHEAP_WORK, _MOST_ROUNDS = 1e9, 6
# The residents' cycle is sought within this many periods of the environment, or this many frames.
_PERIODS_SEEN, _FRAMES_SEEN = 32, 256
# A cycle must repeat within this relative error, and a longer one is preferred only if it repeats
# this many times better. Below the last, errors are those of the integration.
_REPEATS, _MUCH_BETTER, _ROUNDING = 1e-3, 10, 1e-8
# The frames of the first tapered stretch.
_TAPERED_FRAMES = 2048
# The nanoseconds of Python in replaying one set of pairs of patches.
_OVERHEAD = 5e4


def split_exactly(invasion: Invasion, replay: Replay, scaling: Scaling) -> Split | None:
    """An invader's partition; None if there is chance, chaos, or too much to pair."""
    if invasion.long_run.random or replay.timing.period is None:
        return None
    rounds: list[Split] = []

    def refine(replay: Replay, replicate: int) -> Iterator[float]:
        replay.begin(invasion, invasion.lasting, replicate)
        allowed = invasion.budget
        for number in range(_MOST_ROUNDS):
            # Each round waits as long as all before it have.
            wait = invasion.length * 2 ** max(number - 1, 0)
            if len(rounds) > 1 and wait * replay.trial.work > allowed:
                return
            yield from replay.wait(wait)
            pairings = yield from _record(replay, fineness=2**number)
            if pairings is None:
                continue
            if _work(replay, pairings) > allowed:
                return
            growth = yield from replay_all(replay, pairings, crowded=scaling == "sensitivity")
            rounds.append(_split(invasion, growth, scaling, rounds[-1] if rounds else None))
            if rounds[-1].errors.max() <= min(_EXACT, invasion.precision):
                return
            if rounds[-1].errors.max() <= invasion.precision:
                allowed = min(allowed, _CHEAP_WORK)

    invasion.share_out(refine, range(1), [replay])
    # A chaotic run's rounds may agree by luck, but hardly to a tenth of the precision.
    if not rounds or rounds[-1].errors.max() > max(invasion.precision / 10, _EXACT):
        return None
    last, actual_error = rounds[-1], 0.0 if _one_patch(invasion) else invasion.error
    errors = last.errors + actual_error * np.abs(CONTRASTS[:, ACTUAL])
    return last._replace(errors=errors, rate_error=last.rate_error + actual_error)


def _record(replay: Replay, fineness: int) -> Generator[float, None, Pairings | None]:
    """Record the residents' cycle, or else a tapered stretch if that will do."""
    cycle = yield from _cycle_length(replay)
    if cycle == 0:
        yield from replay.record_evenly(replay.spacing, np.ones(1))
    elif cycle is not None:
        yield from replay.record_cycle(cycle, fineness)
    elif replay.timing.period == 0 and _TAPERED_FRAMES * fineness <= replay.most_frames:
        yield from replay.record_evenly(replay.spacing, _taper(_TAPERED_FRAMES * fineness))
    else:
        return None
    pairings = Pairings(replay.recording, staged=replay.staged, whole_cycle=cycle is not None)
    return None if cycle is None and pairings.linked_in_time else pairings


def _cycle_length(replay: Replay) -> Generator[float, None, float | None]:
    """The time after which the community repeats: 0 at equilibrium, None if it does not."""
    period, discrete = (
        replay.timing.period or 0.0,
        replay.trial.community.scenario.time == "discrete",
    )
    # Continuous time need only be looked at once a period.
    frames_in_period = max(round(period), 1) if discrete else 1
    periods = max(_PERIODS_SEEN, _FRAMES_SEEN // frames_in_period if discrete else 0)
    periods = min(periods, replay.most_frames // frames_in_period)
    if periods < 2:
        return None
    yield from replay.record_evenly(period or replay.spacing, np.ones(periods * frames_in_period))
    # Without a period to go by, frames in continuous time can show only an equilibrium.
    multiples = range(1, periods // 2 + 1) if period or discrete else range(1, 2)
    failures = []
    for multiple in multiples:
        failures.append(replay.recording.failure_to_repeat(multiple * frames_in_period))
        if failures[-1] <= _ROUNDING:
            break
    if not min(failures) <= _REPEATS:
        return None
    multiple = 1 + int(
        np.argmax(np.array(failures) <= max(_MUCH_BETTER * min(failures), _ROUNDING))
    )
    return 0.0 if multiple == 1 and not period else multiple * (period or 1.0)


def _taper(frames: int) -> Floats:
    """Weights that meet 0 with every derivative, so that a cycle cut short leaves no trace."""
    place = (np.arange(frames) + 0.5) / frames
    return np.maximum(np.exp(-1 / (place * (1 - place))), np.finfo(float).tiny)


def _work(replay: Replay, pairings: Pairings) -> float:
    patches = len(replay.recording.shares) if pairings.linked_in_space else 1
    return pairings.count * replay.work + patches * _OVERHEAD


def _one_patch(invasion: Invasion) -> bool:
    return len(invasion.long_run.shares) == 1


def _split(invasion: Invasion, growth: Floats, scaling: Scaling, earlier: Split | None) -> Split:
    """Add the actual rates, compare with the residents, and see what has changed."""
    if _one_patch(invasion):
        growth[ACTUAL] = growth[SAME_PLACE]
    else:
        # Residents hold steady. The invader may take far longer than they to find its spread.
        growth[ACTUAL, invasion.invader] = invasion.rate
    growth[:, list(invasion.residents - invasion.lasting)] = np.nan
    (terms,), (rate,), (weights,) = compare(invasion, growth[None], scaling)
    if earlier is None:
        return Split(terms, np.full_like(terms, np.inf), rate, np.inf, weights)
    return Split(terms, np.abs(terms - earlier.terms), rate, abs(rate - earlier.rate), weights)
