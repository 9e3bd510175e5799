"""Tracks and sites to counts, and counts to connectivity."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from propagule.arrays import Floats, Integers
from propagule.errors import ScenarioError, listing, warn
from propagule.interrupts import interruptible
from propagule.readers.connectivity.connectivity import Connectivity, check_stack
from propagule.readers.files import File
from propagule.readers.tracks import records
from propagule.readers.tracks.counts import TrackCounts
from propagule.readers.tracks.records import TrackFile
from propagule.readers.tracks.settlement import Settlement, settlement_of
from propagule.readers.tracks.settlement_sites import SettlementSites, settlement_sites
from propagule.readers.tracks.site_index import NOWHERE, SiteIndex
from propagule.readers.tracks.track_files import open_tracks, parts_of_run
from propagule.readers.yearly_files import name_of_all, year_names, yearly_files

# Of all particles: a share that is worth a warning.
_NOTICEABLE = 0.05


@interruptible()
def read_tracks(
    file: File | Sequence[File],
    sites: Any,
    *,
    competency: Sequence[float],
    radius: float | str | None = None,
    mortality: float = 0,
    year_starts: int | None = None,
    scale: float = 1,
) -> Connectivity:
    """The chance that a particle from each site settles at each, with a matrix for each year.

    The arguments are those of `count_tracks`.
    """
    counts = count_tracks(
        file,
        sites,
        competency=competency,
        radius=radius,
        mortality=mortality,
        year_starts=year_starts,
        scale=scale,
    )
    for doubt in doubts(counts):
        warn(doubt)
    return counts.connectivity()


def count_tracks(
    file: File | Sequence[File],
    sites: Any,
    *,
    competency: Sequence[float],
    radius: float | str | None = None,
    mortality: float = 0,
    year_starts: int | None = None,
    scale: float = 1,
) -> TrackCounts:
    """Count the particles of OpenDrift, Parcels, Ichthyop or a CF ragged array between sites.

    A particle comes from the site at its first position, and settles at its first record of
    competent age that lies in a site. Where sites overlap, the nearest counts.

    Args:
        file: A path, or a list with one for each year.
        sites: A landscape, the result of `read_sites`, or the path of a file of sites.
        competency: The youngest and oldest age at which a larva can settle, in days.
        radius: How near to a point or a polygon's edge counts as there, in km; or the attribute
            that holds each site's own. Polygons need none. On a plane it is in the sites' units.
        mortality: The death rate of larvae per day. A settler counts exp(−mortality × age).
        year_starts: A month, 1 to 12. The particles of all files are then sorted into years that
            begin with it, by their date of release.
        scale: On a plane, what turns the tracks' units into the sites': 0.001 for metres to km.
    """
    window = checked_window(competency)
    if not (0 <= mortality < math.inf and 0 < scale < math.inf):
        raise ScenarioError("mortality must be a rate of 0 or more, and scale a number above 0.")
    if year_starts not in (None, *range(1, 13)):
        raise ScenarioError(f"year_starts = {year_starts!r} must be a month, from 1 to 12.")
    files = checked_files(file)
    places = settlement_sites(sites, radius)
    index = SiteIndex(places.centres, places.shapes, places.radii, places.geographic)
    name = name_of_all(files)
    years: dict[str, _Year] = {}
    never_released = 0
    for run, year_of_run in zip(files, year_names(files), strict=True):
        for path in parts_of_run(run):
            with open_tracks(path) as tracks:
                _check_same_coordinates(tracks, places, scale)
                settlement = settlement_of(tracks, index, window, scale)
                released = np.flatnonzero(np.isfinite(settlement.release_time))
                groups = {year_of_run: released}
                if year_starts is not None:
                    dates = release_years(tracks, settlement.release_time[released], year_starts)
                    groups = {str(year): released[dates == year] for year in np.unique(dates)}
            never_released += len(settlement.source) - len(released)
            check_stack(name, len(years | groups), len(places.centres))
            for year, particles in groups.items():
                years.setdefault(year, _Year(len(places.centres))).add(
                    settlement, particles, mortality
                )
    names = tuple(years if year_starts is None else sorted(years, key=int))
    return TrackCounts(
        tuple(years[year].settled for year in names),
        tuple(years[year].survivors for year in names),
        np.array([years[year].released for year in names]),
        np.array([years[year].adrift for year in names]),
        np.array([years[year].unassigned for year in names]),
        never_released,
        places.labels,
        names,
        name,
    )


class _Year:
    """One year's counts, which several files may add to."""

    def __init__(self, sites: int) -> None:
        self.settled = sparse.csr_array((sites, sites), dtype=np.int64)
        self.survivors = sparse.csr_array((sites, sites))
        self.released, self.adrift = np.zeros(sites, np.int64), np.zeros(sites, np.int64)
        self.unassigned = 0

    def add(self, settlement: Settlement, particles: Integers, mortality: float) -> None:
        shape = self.settled.shape
        assigned = particles[settlement.source[particles] != NOWHERE]
        settlers = assigned[settlement.destination[assigned] != NOWHERE]
        ends = (settlement.source[settlers], settlement.destination[settlers])
        survival = np.exp(-mortality * settlement.settlement_age[settlers] / records.DAY)
        self.settled += sparse.csr_array((np.ones(len(settlers), np.int64), ends), shape)
        self.survivors += sparse.csr_array((survival, ends), shape)
        self.released += np.bincount(settlement.source[assigned], minlength=shape[0])
        adrift = assigned[settlement.adrift[assigned]]
        self.adrift += np.bincount(settlement.source[adrift], minlength=shape[0])
        self.unassigned += len(particles) - len(assigned)


def checked_window(competency: Any) -> tuple[float, float]:
    """The youngest and oldest age, in days."""
    try:
        youngest, oldest = map(float, competency)
    except (TypeError, ValueError):
        youngest = oldest = math.nan
    if not 0 <= youngest <= oldest:
        raise ScenarioError(
            f"competency = {competency!r} must be the youngest and the oldest age in days, as in "
            "[20, 40]."
        )
    return youngest, oldest


def checked_files(file: File | Sequence[File]) -> list[Path]:
    """One path or several, as a list."""
    files = list(map(Path, yearly_files(file)))
    if len(set(files)) < len(files):
        raise ScenarioError("file lists the same tracks twice. List each file once.")
    return files


def release_years(tracks: TrackFile, seconds: Floats, first_month: int) -> Integers:
    """The year of each time, where a year is named for the one in which it starts."""
    import xarray

    units = str(tracks.clock["units"])
    origin = units.partition(" since ")[2] or str(tracks.clock.get("origin", ""))
    if not origin:
        raise ScenarioError(
            f"{tracks.name} has times in {units!r} and no dates, so year_starts cannot sort them. "
            "Remove it, and give a file for each year."
        )
    # Ichthyop writes "year 1900 month 01 day 01 at 00:00".
    for word, mark in (("year ", ""), (" month ", "-"), (" day ", "-"), (" at ", " ")):
        origin = origin.replace(word, mark)
    calendar = str(tracks.clock.get("calendar", "standard")).lower()
    distinct, which = np.unique(np.round(seconds).astype(np.int64), return_inverse=True)
    about = {"units": f"seconds since {origin}", "calendar": calendar}
    dates = xarray.decode_cf(xarray.Dataset({"release": ("time", distinct, about)}))["release"].dt
    years: Integers = (dates.year - (dates.month < first_month)).to_numpy()[which]
    return years


def _check_same_coordinates(tracks: TrackFile, places: SettlementSites, scale: float) -> None:
    if tracks.geographic != places.geographic:
        kinds = ["x and y on a plane", "longitude and latitude"]
        raise ScenarioError(
            f"{tracks.name} has {kinds[tracks.geographic]}, but the sites have "
            f"{kinds[places.geographic]}. Give the sites the same kind of coordinates."
        )
    if tracks.geographic and scale != 1:
        raise ScenarioError(f"{tracks.name} is in degrees, so scale has no use. Remove it.")


def doubts(counts: TrackCounts) -> list[str]:
    """What a user should know before trusting these counts. Counts of nothing are refused."""
    released, unassigned = int(counts.released.sum()), int(counts.unassigned.sum())
    if not released:
        raise ScenarioError(
            f"None of the {unassigned:,} particles of {counts.name} starts at a site. Check the "
            "sites' coordinates, and the radius and its units."
        )
    found = []
    if unassigned > _NOTICEABLE * (released + unassigned):
        found.append(
            f"{unassigned:,} of {released + unassigned:,} particles start at no site and are "
            "left out. Is the radius too small?"
        )
    if (adrift := int(counts.adrift.sum())) > _NOTICEABLE * released:
        found.append(
            f"{adrift:,} of {released:,} particles were still adrift when the run ended, so "
            "settlement is understated. Run the model longer, or end the competency sooner."
        )
    elif not any(year.nnz for year in counts.settled):
        found.append("no particle settles. Check that competency is in days, and the radius.")
    if (idle := np.flatnonzero((counts.released == 0).any(axis=0))).size:
        names = [counts.labels[site] if counts.labels else int(site) for site in idle]
        when = " in some year" if len(counts.years) > 1 else ""
        found.append(f"no particle starts at {listing(names, 8)}{when}, so their larvae are lost.")
    return [f"{counts.name}: {doubt}" for doubt in found]
