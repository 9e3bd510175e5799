"""Invaders whose rate in continuous time has no bound as they become rare.

So it is under Hassell and Varley's interference, and for a herd that is eaten only at its edge. No
integrator could follow them at an invader's numbers, so their rules read them at a level instead.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from propagule.analysis.invasion.growth_rates.rules_when_rare import ABSENT, TINY, first_density
from propagule.analysis.invasion.long_run import Group, LongRun
from propagule.analysis.invasion.trials.moments import passing_through, usual_moments
from propagule.analysis.invasion.trials.starts import Starts
from propagule.analysis.invasion.trials.trial import Start, Trial
from propagule.arrays import Floats
from propagule.errors import RunError

# Growth has run away if it is this many times what it is at a low density, and in a time scale.
_RUNAWAY = 1e4


class Runaway(NamedTuple):
    """A level for a species, and its limit: ±∞, or None if that differs by patch or season."""

    level: float
    limit: float | None


def may_run_away(long_run: LongRun) -> bool:
    """Whether it is worth looking. A step of discrete time can take any factor."""
    return long_run.scenario.time == "continuous" and long_run.has_users_rules


def runaways(trial: Trial, starts: Starts, residents: Group, start: Start) -> dict[int, Runaway]:
    """Those among the species that are missing from residents at this start."""
    missing, found = sorted(trial.long_run.everyone - residents), {}
    for species in missing:
        level, state = first_density(starts, trial, species), start.state.copy()
        state[missing] = ABSENT
        signs = np.array(list(_signs(trial, start._replace(state=state), species, level)), ndmin=2)
        if signs.any():
            rises, falls = (signs > 0).any(), (signs < 0).any(axis=0)
            limit = np.inf if not falls.any() else -np.inf if falls.all() and not rises else None
            found[species] = Runaway(level, limit)
    return found


def _signs(trial: Trial, start: Start, species: int, level: float) -> Iterator[Floats]:
    """At a few moments, by patch: the way in which its growth runs away, or 0."""
    state = start.state
    for moment in passing_through(trial, start, usual_moments(trial)):
        with suppress(RunError), np.errstate(all="ignore"):
            growths = []
            for density in (level, TINY):
                state[species] = density
                growths.append(trial.growth_at(state, moment.time)[species] * trial.time_scale)
            low, tiny = growths
            yield np.sign(tiny) * (np.abs(tiny) > _RUNAWAY * np.maximum(np.abs(low), 1))
