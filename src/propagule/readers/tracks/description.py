"""An account of tracks in plain text, with the numbers for the modes that could stand in."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from propagule.arrays import Floats
from propagule.errors import listing
from propagule.readers.tracks.counts import TrackCounts
from propagule.readers.tracks.reading import doubts
from propagule.readers.tracks.settlement_sites import SettlementSites
from propagule.readers.tracks.site_index import displacements
from propagule.readers.tracks.track_files import open_tracks, parts_of_run

_MOST_YEARS_LISTED = 40


class Travel(NamedTuple):
    """From source to destination site: east, north, and along the line of the sites."""

    drift: Floats
    spread: Floats


def travel(counts: TrackCounts, places: SettlementSites) -> Travel:
    """The mean and standard deviation of settlers' moves, if every site releases alike."""
    links = counts.connectivity().mean().tocoo()
    moves = _moves(places, places.centres[links.row], places.centres[links.col])
    # The coast is the sites' longest axis, pointing from the first site towards the last.
    offsets = _moves(places, places.centres[:1], places.centres)
    centred = offsets - offsets.mean(axis=0)
    coast = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    coast *= 1 if offsets[-1] @ coast >= 0 else -1
    moves = np.column_stack([moves, moves @ coast])
    drift = np.average(moves, axis=0, weights=links.data)
    return Travel(drift, np.sqrt(np.average((moves - drift) ** 2, axis=0, weights=links.data)))


def _moves(places: SettlementSites, starts: Floats, ends: Floats) -> Floats:
    return np.column_stack(displacements(starts, ends)) if places.geographic else ends - starts


def settlement_variance(counts: TrackCounts) -> tuple[float, float]:
    """The variance among sites of settlement over its mean, and the part due to few particles."""
    variances, from_sampling = [], []
    years = zip(counts.connectivity().matrices, counts.settled, counts.released, strict=True)
    for matrix, settled, released in years:
        if not (mean := matrix.sum() / len(released)):
            continue
        variances.append(np.var(matrix.sum(axis=0) / mean))
        # Each link's count is binomial, with a squared coefficient of variation of 1/n − 1/N.
        links = matrix.tocoo()
        noise = links.data**2 * (1 / settled[links.row, links.col] - 1 / released[links.row])
        from_sampling.append(noise.sum() / len(released) / mean**2)
    return float(np.mean(variances)), float(np.mean(from_sampling))


def layout_lines(file: Path) -> list[str]:
    """How a run's tracks are laid out."""
    lines = []
    for path in parts_of_run(file):
        with open_tracks(path) as tracks:
            axes = "longitude and latitude" if tracks.geographic else "x and y on a plane"
            lines.append(f"Tracks of {tracks.particles:,} particles, as {tracks.layout}, in {axes}")
    return lines


def account(counts: TrackCounts, places: SettlementSites) -> list[str]:
    """Lines that say what became of every particle."""
    settled = np.array([year.sum() for year in counts.settled])
    columns = {
        "settled": settled,
        "lost": counts.lost.sum(axis=1),
        "still adrift": counts.adrift.sum(axis=1),
        "unassigned": counts.unassigned,
    }
    meanings = (
        "reached a site at a competent age",
        "died, left, stranded elsewhere or grew too old",
        "could yet have settled when the run ended",
        "started at no site",
    )
    total = sum(int(column.sum()) for column in columns.values()) + counts.never_released
    lines = [f"Particles: {total:,}, among {len(places.centres):,} sites"]
    for (fate, column), meaning in zip(columns.items(), meanings, strict=True):
        lines.append(f"  {fate + ':':16}{column.sum():>11,}  {meaning}")
    if counts.never_released:
        lines.append(f"  {'never released:':16}{counts.never_released:>11,}  have no position")
    if len(counts.years) > _MOST_YEARS_LISTED:
        lines.append(f"Years: {listing(counts.years, 8)}")
    elif len(counts.years) > 1:
        for index, year in enumerate(counts.years):
            fates = (f"{column[index]:,} {fate}" for fate, column in columns.items())
            lines.append(f"  {year}: {', '.join(fates)}")
    if counts.released.any():
        lines += [f"Warning: {doubt}" for doubt in doubts(counts)]
    return lines + (_stand_ins(counts, places) if counts.connectivity().mean().sum() else [])


def _stand_ins(counts: TrackCounts, places: SettlementSites) -> list[str]:
    drift, spread = travel(counts, places)
    variance, from_sampling = settlement_variance(counts)
    shares = np.array([year.sum(axis=1) for year in counts.connectivity().matrices])
    unit = "km" if places.geographic else "the sites' units"
    return [
        f"For diffusive or packet-eddy dispersal to stand in, in {unit}:",
        f"  On a coastline: drift = {drift[2]:.4g}, spread = {spread[2]:.4g}",
        f"  On a grid: drift = [{drift[0]:.4g}, {drift[1]:.4g}], "
        f"spread = [{spread[0]:.4g}, {spread[1]:.4g}]",
        f"  Settlement variance: {variance:.4g}, of which {from_sampling:.2g} is from sampling",
        f"  Share that settles alive: {shares[counts.released > 0].mean():.4g}",
    ]
