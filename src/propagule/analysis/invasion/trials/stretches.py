"""Follow runs in continuous time, rescaling between stretches short enough to stay in range.

A scarce species' recent growth rate is also taken off its growth, and added to its offset instead.
What the state holds of it then changes little, so the integrator takes long steps.

Each run chooses its own stretches. Runs go side by side for as long as they choose alike.
"""

from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from propagule.analysis.invasion.trials.entrants import Entrants, Snapshot
from propagule.analysis.invasion.trials.integrator import Integrator
from propagule.analysis.invasion.trials.populations import (
    FED,
    FLOOR,
    FLOORED,
    INVADER,
    SCARCE,
    UNBOUNDED,
)
from propagule.analysis.invasion.trials.trial import Trial
from propagule.arrays import Floats, Integers
from propagule.errors import RunError
from propagule.fast.continuous.dormand_prince import TOLERANCE

# A stretch in which a scarce population's log total moves by more than the first is done again
# in shorter ones. After one in which it moves by less than the second, they are made longer.
_WIDEST_SWING, _EASY_SWING = 70, 20
# The integrator holds a species that moves to an error relative to its fullest patch. So where it
# has several populations, they must stay this many times closer to where they are kept.
_CLOSER_IF_MOVING = 10
# The error allowed in a step where only the general course matters, or chance swamps it anyway.
_ROUGH_TOLERANCE = 1e-7
# An invader's rate that is this many times the fastest in the empty landscape, and has risen in so
# many stretches in a row, follows a resident that grows without bound.
_RUNAWAY_RATE, _RUNAWAY_STRETCHES = 1e3, 40
# The first stretch, in time scales; longer where a steady environment has been met before.
_FIRST_STRETCH, _STEADY_STRETCH = 64, 256
# The moments at which each stretch is looked at for such swings, beside those that are recorded.
_LOOKS = 8
# The numbers that one stretch of a run may record.
_MOST_RECORDED = 2**21


class Course(NamedTuple):
    """Runs that have chosen alike so far. Every array has a last axis, with an entry for each.

    Attributes:
        places: Their numbers among all the runs that are being followed.
        discounts: By population, the rate that is taken off its growth.
        runaway: In how many stretches in a row an invader's rate has run away.
        stretch: The length of the next stretch.
        done: How many of the times they have recorded.
    """

    places: Integers
    runs: Entrants
    discounts: Floats
    runaway: Integers
    stretch: float
    done: int = 0

    def parted(self, by: NDArray[np.bool_]) -> list[tuple[bool, "Course"]]:
        """Those for which something is false, and those for which it is true, if there are any."""
        if len(by) == 1 or by.all() or not by.any():
            return [(bool(by[0]), self)]
        return [(each, self._only(np.flatnonzero(by == each))) for each in (False, True)]

    def _only(self, chosen: Integers) -> "Course":
        places, runs, discounts, runaway, *_ = self
        own = (places[chosen], runs.only(chosen), discounts[:, chosen], runaway[chosen])
        return Course(*own, self.stretch, self.done)


class Stretches:
    """Follows a trial's runs on the integrator that `integrator_for` so many of them gives."""

    def __init__(self, trial: Trial, integrator_for: Callable[[int], Integrator]) -> None:
        self._trial, self._populations, self._integrator_for = (
            trial,
            trial.populations,
            integrator_for,
        )
        self._roles, self._species = trial.roles[:, None], trial.community.species
        self._closeness = np.ones_like(self._roles)
        for species in self._species:
            own = self._closeness[self._populations.of_owner(species.index)]
            if len(own) > 1 and not species.movement.is_always(0):
                own[:] = _CLOSER_IF_MOVING

    def setting_out(self, runs: Entrants) -> Course:
        """The course of runs whose state was set from outside. They must fit in an integrator."""
        trial, (now, state, offsets, *_) = self._trial, runs.snapshots
        steady, places = not trial.long_run.varies, np.arange(len(runs.keys))
        stretch = (_STEADY_STRETCH if steady and now > 0 else _FIRST_STRETCH) * trial.time_scale
        course = Course(places, runs, np.zeros_like(offsets), np.zeros_like(places), stretch)
        if not (steady and self._is_rescaled(offsets).any()):
            return course
        rates, totals = self.loaded(course).rates_at(state, now), self._totals(state)
        growth = rates.gain - rates.loss
        for species in self._species:
            if species.destinations is not None:
                lost = 1 - species.destinations.sum(axis=1)
                growth[species.index] -= rates.leaving[species.index] * lost[:, None]
        change = self._totals(growth * state) / np.where(totals, totals, 1)
        return course._replace(discounts=self._discounts(change, offsets))

    def loaded(self, course: Course) -> Integrator:
        """An integrator that has taken up a course."""
        integrator = self._integrator_for(len(course.places))
        integrator.load(
            course.runs, course.discounts[self._populations.labels[: len(self._species)]]
        )
        return integrator

    def follow(
        self, course: Course, times: Floats, out: Floats | None, logs: Floats
    ) -> Generator[float, None, list[Course]]:
        """As `ContinuousTrial.follow`, with a last axis for runs. It returns how they ended."""
        waiting, ended = [course._replace(done=0, runaway=np.zeros_like(course.places))], []
        while waiting:
            if (course := waiting.pop()).done == len(times):
                ended.append(course)
            else:
                waiting += yield from self._one_stretch(course, times, out, logs)
        return ended

    def _one_stretch(
        self, course: Course, times: Floats, out: Floats | None, logs: Floats
    ) -> Generator[float, None, list[Course]]:
        trial, before, done = self._trial, course.runs.snapshots, course.done
        by_patch = self._populations.split or (out is not None and out.shape[2] > 1)
        rows, patches = trial.state.shape
        most = max(_MOST_RECORDED // (rows * (1 + patches * by_patch)), 1)
        end = min(before.time + course.stretch, times[min(done + most, len(times)) - 1])
        rough = before.time < trial.rough_until
        end = min(end, trial.rough_until) if rough else end
        due = times[done : np.searchsorted(times, end, side="right")]
        stops = np.union1d(due, np.linspace(before.time, end, _LOOKS + 1)[1:])
        integrator = self.loaded(course)
        integrator.engine.allow_error(_ROUGH_TOLERANCE if rough else TOLERANCE)
        seen = integrator.room_for(len(stops), by_patch=by_patch)
        try:
            for _ in integrator.follow(stops, seen):
                yield (integrator.engine.now - times[0]) / (times[-1] - times[0] or 1)
        except RunError as error:
            return self._after_failure(course, end, error)
        seen = seen[..., : len(course.places)]
        with np.errstate(divide="ignore"):
            found = np.log(
                self._totals(seen[:, :, 1:]) if self._populations.split else seen[:, :, 0]
            )
        discounted = (stops - before.time)[:, None, None] * course.discounts
        swing = self._swing(before, found, discounted)
        # What a run records in a stretch that it has to do again is then recorded anew.
        recorded, places = slice(done, done + len(due)), np.searchsorted(stops, due)
        logs[recorded, :, course.places] = (found + discounted)[places] + before.offsets
        if out is not None:
            out[recorded, :, :, course.places] = seen[places, :, : out.shape[2]]
        too_wide = swing > _WIDEST_SWING
        next_ones = [self._shorter(part, end) for wide, part in course.parted(too_wide) if wide]
        if too_wide.all():
            return next_ones
        after = integrator.carried_on(before._replace(offsets=before.offsets + discounted[-1]), end)
        went_on = self._carried_on(course, after, found[-1])._replace(done=done + len(due))
        (_, went_on), *_ = went_on.parted(too_wide)
        if went_on.runaway.max() > _RUNAWAY_STRETCHES:
            raise self._unbounded(went_on.runs.snapshots.state[..., went_on.runaway.argmax()])
        easy = (swing[~too_wide] < _EASY_SWING) & (end == before.time + course.stretch)
        for doubles, each in went_on.parted(easy):
            next_ones.append(each._replace(stretch=each.stretch * (2 if doubles else 1)))
        return next_ones

    def _after_failure(self, course: Course, end: float, error: RunError) -> list[Course]:
        count = len(course.places)
        if count > 1:
            # Only alone can a run tell that it was to blame.
            return [each for _, each in course.parted(np.arange(count) < count // 2)]
        if course.stretch > self._trial.time_scale:
            return [self._shorter(course, end)]
        state = self._integrator_for(1).engine.last_accepted
        raise self._unbounded(state) if state.sum() > UNBOUNDED else error from None

    def _unbounded(self, state: Floats) -> RunError:
        self._trial.state[:] = state
        return self._trial.unbounded()

    def _shorter(self, course: Course, end: float) -> Course:
        now = course.runs.snapshots.time
        if course.stretch < 1e-9 * self._trial.time_scale:
            raise self._trial.community.stalled(now)
        return course._replace(stretch=min(course.stretch, end - now) / 4)

    def _carried_on(self, course: Course, after: Snapshot, logs: Floats) -> Course:
        """Rescale, and discount each population by its mean growth in the stretch."""
        before, growth = course.runs.snapshots, course.discounts
        with np.errstate(all="ignore"):
            after = self._rescaled(after, logs)
            if after.time - before.time >= course.stretch / _LOOKS:
                then, now = (
                    np.log(self._totals(snapshot.state)) + snapshot.offsets
                    for snapshot in (before, after)
                )
                growth = (now - then) / (after.time - before.time)
        discounts = self._discounts(np.where(np.isfinite(growth), growth, 0), after.offsets)
        fastest, earlier = (np.abs(each).max(axis=0) for each in (discounts, course.discounts))
        faster = fastest > np.maximum(earlier, _RUNAWAY_RATE / self._trial.time_scale)
        runs, runaway = course.runs._replace(snapshots=after), (course.runaway + 1) * faster
        return course._replace(runs=runs, discounts=discounts, runaway=runaway)

    def _totals(self, states: Floats) -> Floats:
        """By population and run, or by time too."""
        by_run = states.transpose(-1, *range(states.ndim - 1))
        totals = self._populations.totals(by_run.reshape(-1, *by_run.shape[-2:]))
        return totals.reshape(*by_run.shape[:-2], -1).transpose(*range(1, states.ndim - 1), 0)

    def _is_rescaled(self, offsets: Floats) -> NDArray[np.bool_]:
        return np.asarray((self._roles == INVADER) | (offsets < 0))

    def _discounts(self, rates: Floats, offsets: Floats) -> Floats:
        """These rates, for the species that are rescaled."""
        discounts = np.where(self._is_rescaled(offsets), rates, 0.0)
        discounts[self._populations.first[len(self._species)] :] = 0
        return discounts

    def _swing(self, before: Snapshot, found: Floats, discounted: Floats) -> Floats:
        """By run, how far scarce populations have moved from where they are kept."""
        kept, rescaled = self._kept_at(), self._is_rescaled(before.offsets)
        swings = np.maximum(kept - found, np.where(rescaled, found - kept, 0))
        # A resident must not become abundant unseen.
        risen = found + discounted + before.offsets - kept
        swings = np.maximum(swings, np.where(rescaled & (self._roles != INVADER), risen, 0))
        widest = swings.max(axis=0) * np.where(rescaled, self._closeness, 1)
        # One that was absent at the start stays so.
        watched = (self._roles != FED) & (self._totals(before.state) > 0)
        return np.asarray(np.where(watched, widest, 0).max(axis=0, initial=0))

    def _kept_at(self) -> Floats:
        return np.log(np.where(self._roles == INVADER, self._trial.rare, SCARCE))

    def _rescaled(self, runs: Snapshot, logs: Floats) -> Snapshot:
        offsets = runs.offsets + logs - self._kept_at()
        offsets = np.where(self._roles == INVADER, offsets, np.minimum(offsets, 0))
        offsets = np.where((self._roles == FED) | (logs == -np.inf), 0, offsets)
        state = runs.state * self._populations.over_state(np.exp(runs.offsets - offsets))
        too_small, flags = (state > 0) & (state < FLOOR), runs.flags
        if too_small.any():
            state[too_small], flags = FLOOR * self._trial.holds_floor, flags.copy()
            rows, patches, places = np.nonzero(too_small)
            flags[self._populations.labels[rows, patches], places] |= FLOORED
        return runs._replace(state=state, offsets=offsets, flags=flags)
