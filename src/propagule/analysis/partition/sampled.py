"""A partition by sampling: replicates, replayed in random pairings, until it is precise."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from propagule.analysis.partition.invasions import Invasion
from propagule.analysis.partition.mechanisms import ACTUAL, Scheme
from propagule.analysis.partition.pairings import RandomPairings
from propagule.analysis.partition.replay import Replay
from propagule.analysis.partition.scaling import RunsUsed, Split, compare
from propagule.analysis.partition.treatments import replay_all
from propagule.arrays import Floats
from propagule.streams.keys import generator, key_of

# Replicates: the fewest that give a standard error, and the most.
_FEWEST, _MOST = 8, 4096
# The first round has the usual number if it can, and more while they take less than this work.
_USUAL, _MOST_AT_FIRST, _FIRST_ROUND = 16, 64, 5e8
# A later round has this many times the replicates that seem to be needed, so that it is the last.
_MARGIN = 1.2
# Frames in one recording. Beyond ample ones, more replicates are as good as longer ones.
_FEWEST_FRAMES, _AMPLE_FRAMES, _MOST_FRAMES = 64, 2**13, 2**14
# A landscape so large that recordings are short gets several, up to this many frames in all.
_FRAMES_IN_ALL = 256
# How often the usual partition goes through a recording.
_REPLAYS = 8
# More pairings of one recording than this gain little.
_MOST_DRAWS = 16
# In nanoseconds: the Python in a replicate, and work on it that is not worth saving.
_OVERHEAD, _CHEAP_REPLICATE = 2e6, 3e7
# A resident is on its way out if its log total falls by this much, or its share is below this.
_STEEP_FALL, _NEGLIGIBLE_SHARE = 2.0, 1e-6


class _Plan(NamedTuple):
    """Each recording's length, how many are discarded and kept, and how often each is paired."""

    length: float
    discarded: int
    kept: int
    draws: int


def split_by_sampling(invasion: Invasion, replays: Sequence[Replay], scheme: Scheme) -> Split:
    """An invader's partition, given a replay for each thread."""
    plan = _plan(invasion, replays[0], _REPLAYS * scheme.effort)
    work = _work(invasion, replays[0], plan, _REPLAYS * scheme.effort)
    affordable = int(np.clip(invasion.budget / work, _FEWEST, _MOST))
    count = min(int(np.clip(_FIRST_ROUND / work, _USUAL, _MOST_AT_FIRST)), affordable)
    # Where the actual rate is taken from the invasion, its error is part of what is allowed.
    borrowed = invasion.error if invasion.hidden_by_transient else 0.0
    precision = math.sqrt(max(invasion.precision**2 - borrowed**2, (invasion.precision / 4) ** 2))
    runs = np.zeros((0, len(scheme.rows), len(invasion.long_run.names)))
    while count > len(runs):
        more = _run(invasion, replays, plan, range(len(runs), count), scheme)
        runs = np.concatenate([runs, more])
        terms, rates, weights = compare(invasion, runs, scheme)
        errors = _standard_error(terms)
        if (shortfall := errors.max() / precision) > 1:
            count = min(math.ceil(_MARGIN * shortfall**2 * count), affordable)
    errors = np.hypot(errors, borrowed * scheme.contrasts[:, ACTUAL])
    rate, rate_error = float(rates.mean()), math.hypot(_standard_error(rates), borrowed)
    done = RunsUsed("sampled", invasion.burn_in, plan.kept * plan.length, count)
    return Split(terms.mean(axis=0), errors, rate, rate_error, weights.mean(axis=0), done)


def _plan(invasion: Invasion, replay: Replay, replays: float) -> _Plan:
    """Record whole periods, for as long as the invasion rate needed or as is cheap."""
    # Means that are taken from a short recording would bias the nonlinear terms.
    frame_work = 2 * replay.spacing * replay.trial.work + replays * replay.work
    cheap = _CHEAP_REPLICATE / frame_work / (1 + replay.staged)
    wanted = max(invasion.length / replay.spacing, min(cheap, _AMPLE_FRAMES))
    frames = int(max(_FEWEST_FRAMES, min(wanted, _MOST_FRAMES, replay.most_frames)))
    length = frames * replay.spacing
    cycle = replay.timing.period or math.ceil(replay.timing.longest_cycle)
    if 0 < cycle <= replay.most_frames * replay.spacing:
        length = cycle * max(length // cycle, 1)
    kept = max(1, min(int(wanted / frames), math.ceil(_FRAMES_IN_ALL / frames)))
    # Where a frame takes far longer to live through than to replay, it is paired several times.
    draws = int(np.clip(replay.spacing * replay.trial.work / replay.work / 2, 1, _MOST_DRAWS))
    # Replayed populations with stages need a burn-in of their own.
    return _Plan(length, int(replay.staged), kept, draws)


def _work(invasion: Invasion, replay: Replay, plan: _Plan, replays: float) -> float:
    """Roughly the nanoseconds that a replicate takes. A recorded step costs two."""
    recorded = (plan.discarded + plan.kept) * plan.length
    living = (1.25 * invasion.burn_in + 2 * recorded) * replay.trial.work
    return living + recorded / replay.spacing * (replays + plan.draws - 1) * replay.work + _OVERHEAD


def _run(
    invasion: Invasion, replays: Sequence[Replay], plan: _Plan, replicates: range, scheme: Scheme
) -> Floats:
    """Growth rates by replicate, row and species; NaN for a resident on its way out."""
    runs = np.zeros((len(replicates), len(scheme.rows), len(invasion.long_run.names)))

    def run_replicate(replay: Replay, replicate: int) -> Iterator[float]:
        rng = generator(key_of(invasion.seed, replicate, "replays"))
        # Replicates begin at different points of any cycle, so that their spread shows it.
        delay = rng.uniform(0, invasion.burn_in / 2) // replay.spacing * replay.spacing
        replay.begin(invasion, invasion.residents, replicate)
        for _ in replay.wait(invasion.burn_in + delay):
            yield 0.0
        mean = runs[replicate - replicates.start]
        for recording in range(plan.discarded + plan.kept):
            actual = yield from replay.record_sample(plan.length, rng)
            pairings = RandomPairings(replay.recording, rng, staged=replay.staged, draws=plan.draws)
            growth = yield from replay_all(replay, pairings, scheme, invasion)
            growth[ACTUAL] = actual
            if recording >= plan.discarded:
                with np.errstate(invalid="ignore"):
                    mean += growth / plan.kept
        if invasion.hidden_by_transient:
            mean[ACTUAL, invasion.invader] = invasion.rate
        if invasion.may_dwindle:
            change = mean[ACTUAL] * plan.kept * plan.length
            mean[:, _dwindling(invasion, replay, change)] = np.nan

    invasion.share_out(run_replicate, replicates, replays)
    return runs


def _dwindling(invasion: Invasion, replay: Replay, change: Floats) -> list[int]:
    """The residents that are on their way out of this replicate, given their change in log."""
    totals = replay.trial.community.by_species(replay.trial.state.sum(axis=1))
    going = (change < -_STEEP_FALL) | (totals < _NEGLIGIBLE_SHARE * totals.sum())
    return [species for species in invasion.residents if going[species]]


def _standard_error(values: Floats) -> Floats:
    """Of the mean over replicates, which are the first axis."""
    return np.asarray(values.std(axis=0, ddof=1) / math.sqrt(len(values)))
