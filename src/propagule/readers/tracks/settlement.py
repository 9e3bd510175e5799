"""Follow each particle of a file from its release to its end.

The file is read twice: for where each track begins and ends, and then for where it first settles.
So records may come in any order, and only a few numbers are held for each particle.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from propagule.arrays import Floats, Integers
from propagule.errors import ScenarioError, warn
from propagule.readers.tracks import records
from propagule.readers.tracks.records import Records, TrackFile
from propagule.readers.tracks.site_index import NOWHERE, SiteIndex

# In seconds. Ages kept in single precision, or as days, miss a bound by less than this.
_SLACK = 0.5


class Settlement(NamedTuple):
    """For each particle. Times are in seconds, and infinite for one that was never released."""

    release_time: Floats
    source: Integers
    destination: Integers
    settlement_age: Floats
    adrift: NDArray[np.bool_]


class TrackEnds:
    """Each particle's first and last record, and when the run ended."""

    def __init__(self, tracks: TrackFile) -> None:
        count = tracks.particles
        self.first_time, self.last_time = np.full(count, np.inf), np.full(count, -np.inf)
        self.first_place, self.last_place = np.zeros((count, 2)), np.zeros((count, 2))
        self.last_age, self.last_state = np.full(count, np.nan), np.zeros(count, np.int8)
        self.end_of_run = -np.inf
        self._stored_first = np.full(count, np.nan)
        incomplete = 0
        for batch in tracks.batches():
            incomplete += _incomplete(batch)
            self.end_of_run = np.fmax.reduce(batch.time, initial=self.end_of_run)
            self._add(_usable(batch, tracks))
        if incomplete:
            warn(
                f"{tracks.name}: {incomplete:,} records have a coordinate but lack the other or "
                "a time, and are left out. The tracks may be only partly copied."
            )
        self.released = np.isfinite(self.first_time)
        unknown = np.isnan(self.last_age) & self.released
        self.last_age[unknown] = self.last_time[unknown] - self.first_time[unknown]
        self._check(tracks.name)

    def _add(self, batch: Records) -> None:
        particle, time = batch.particle, batch.time
        unseen = np.flatnonzero(np.isnan(self._stored_first)[particle])[::-1]
        self._stored_first[particle[unseen]] = time[unseen]
        np.minimum.at(self.first_time, particle, time)
        np.maximum.at(self.last_time, particle, time)
        first = batch.take(np.flatnonzero(time == self.first_time[particle]))
        last = batch.take(np.flatnonzero(time == self.last_time[particle]))
        self.first_place[first.particle] = np.column_stack([first.x, first.y])
        self.last_place[last.particle] = np.column_stack([last.x, last.y])
        if last.age is not None:
            self.last_age[last.particle] = last.age
        if last.state is not None:
            self.last_state[last.particle] = last.state

    def _check(self, name: str) -> None:
        if not self.released.any():
            raise ScenarioError(f"{name} holds no positions.")
        moved = self.first_time < self.last_time
        if moved.any() and (self._stored_first == self.last_time)[moved].all():
            raise ScenarioError(
                f"{name} runs backward in time. Connectivity is counted from tracks that run "
                "forward from their release."
            )


def settlement_of(
    tracks: TrackFile, index: SiteIndex, competency: tuple[float, float], scale: float
) -> Settlement:
    """Where each particle began and settled. `scale` turns its positions into the sites' units."""
    youngest, oldest = (days * records.DAY for days in competency)
    ends = TrackEnds(tracks)
    source = np.where(ends.released, index.sites_at(*(scale * ends.first_place).T), NOWHERE)
    destination, age = np.full(tracks.particles, NOWHERE), np.full(tracks.particles, np.inf)
    for batch, ages in _aged(tracks, ends):
        competent = (ages >= youngest - _SLACK) & (ages <= oldest + _SLACK)
        seeking = (source[batch.particle] != NOWHERE) & (ages < age[batch.particle])
        rows = np.flatnonzero(competent & seeking)
        sites = index.sites_at(scale * batch.x[rows], scale * batch.y[rows])
        rows, sites = rows[sites != NOWHERE], sites[sites != NOWHERE]
        particle = batch.particle[rows]
        np.minimum.at(age, particle, ages[rows])
        earliest = ages[rows] == age[particle]
        destination[particle[earliest]] = sites[earliest]

    # One that strands too young to settle stays where it is until it can.
    unsettled = (source != NOWHERE) & (destination == NOWHERE)
    waiting = unsettled & (ends.last_state == records.STRANDED) & (ends.last_age < youngest)
    destination[waiting] = index.sites_at(*(scale * ends.last_place[waiting]).T)
    age[waiting] = youngest
    afloat = (ends.last_state == records.DRIFTING) & (ends.last_time >= ends.end_of_run - _SLACK)
    adrift = unsettled & afloat & (ends.last_age < oldest - _SLACK)
    return Settlement(ends.first_time, source, destination, age, adrift)


def _aged(tracks: TrackFile, ends: TrackEnds) -> Iterator[tuple[Records, Floats]]:
    """Each batch with its ages: the file's own, or else counted from each first record."""
    for whole in tracks.batches():
        batch = _usable(whole, tracks)
        ages = batch.time - ends.first_time[batch.particle]
        if batch.age is not None:
            ages = np.where(np.isnan(batch.age), ages, batch.age)
        yield batch, ages


def _incomplete(batch: Records) -> int:
    """How many records have part of a place and time. zarr reads a lost chunk as missing values."""
    has_x, has_y = np.isfinite(batch.x), np.isfinite(batch.y)
    return int(np.count_nonzero((has_x | has_y) & ~(has_x & has_y & np.isfinite(batch.time))))


def _usable(batch: Records, tracks: TrackFile) -> Records:
    """The records of live particles that have a place and a time."""
    usable = np.isfinite(batch.x) & np.isfinite(batch.y) & np.isfinite(batch.time)
    usable &= batch.particle >= 0
    if batch.state is not None:
        usable &= batch.state != records.STOPPED
    if not usable.all():
        batch = batch.take(usable)
    if tracks.geographic and (off := np.flatnonzero(abs(batch.y) > 90)).size:
        raise ScenarioError(
            f"{tracks.name}: {batch.y[off[0]]:g} is not a latitude. If it marks a missing value, "
            'set the variable\'s _FillValue; if the mesh is flat, set its units to "m".'
        )
    return batch
