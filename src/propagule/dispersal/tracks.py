"""Connectivity counted from the particle tracks of an ocean model."""

import hashlib
from collections.abc import Hashable
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator, StrictInt

from propagule import readers
from propagule.dispersal.yearly import YearlyMatrices
from propagule.environment.series import Order
from propagule.errors import warn
from propagule.landscapes import Landscape
from propagule.parts.values import File, NonNegative, Positive, Range
from propagule.readers.text import checksum

# A sweep or a plot builds the same mode again, and counting can take minutes.
_counted: "dict[Hashable, readers.TrackCounts]" = {}
_MOST_KEPT = 4


def _radius(value: Any) -> Any:
    return value if isinstance(value, str | None) else Range(0).number(value)


class Tracks(YearlyMatrices, kind="tracks"):
    """The share of each site's particles that settles at each site, in an ocean model's tracks.

    Attributes:
        file: Tracks from OpenDrift, Parcels or Ichthyop, or a CF ragged array; or a list with a
            file for each year.
        competency: The youngest and oldest age at which a larva can settle (days).
        radius: How near to a point or a polygon's edge counts as there (km), or the attribute
            that holds each site's own. Polygons need none.
        mortality: The death rate of larvae (per day).
        year_starts: A month, 1 to 12, to sort particles into years by their date of release.
        scale: On a plane, what turns the tracks' units into the landscape's.
        order: For several years: "replay" them once, "cycle" through them, or "resample" them at
            random. Every species meets the same year, and so does a series of equal length.
    """

    file: File | tuple[File, ...]
    competency: tuple[NonNegative, NonNegative] = Field(
        description="The youngest and oldest age at settlement (days), as in [20, 40]."
    )
    radius: Annotated[float | str | None, PlainValidator(_radius)] = None
    mortality: NonNegative = 0
    year_starts: Annotated[StrictInt, Field(ge=1, le=12)] | None = None
    scale: Positive = 1
    order: Order = "replay"

    def model_post_init(self, _: Any) -> None:
        from propagule.readers.tracks.reading import checked_window

        checked_window(self.competency)
        # Bad files are refused at once, though counting must wait for the sites.
        for path in self._parts:
            with _opened(path):
                pass
        _ = self._sums

    def counts(self, landscape: Landscape) -> "readers.TrackCounts":
        """What became of the particles from each of a landscape's patches.

        Args:
            landscape: The scenario's `Landscape`, whose patches are the sites.
        """
        options = {
            key: value for key, value in self._given_().items() if key not in ("kind", "order")
        }
        key = (*self._sums.items(), *options.items(), _digest(landscape, self.radius))
        # The last counts travel with the scenario, to workers that may not have the files.
        kept_key, counts = vars(self).get("_counts", (None, None))
        if kept_key != key:
            counts = _counted.get(key) or readers.count_tracks(sites=landscape, **options)
            if len(_counted) >= _MOST_KEPT and key not in _counted:
                _counted.clear()
            _counted[key] = counts
            vars(self)["_counts"] = (key, counts)
        return counts  # type: ignore[no-any-return]

    def _over_(self, landscape: Landscape) -> "readers.Connectivity":
        from propagule.readers.tracks.reading import doubts

        counts = self.counts(landscape)
        for doubt in doubts(counts):
            warn(doubt)
        return counts.connectivity()

    def _years_(self) -> int:
        if "_counts" in vars(self):
            return len(vars(self)["_counts"][1].years)
        if self.year_starts is None:
            return len(self.file) if isinstance(self.file, tuple) else 1
        return self._years_of_release

    @cached_property
    def _years_of_release(self) -> int:
        from propagule.readers.tracks.reading import release_years
        from propagule.readers.tracks.settlement import TrackEnds

        years: set[int] = set()
        for path in self._parts:
            with _opened(path) as tracks:
                ends = TrackEnds(tracks)
                released = ends.first_time[ends.released]
                years.update(np.unique(release_years(tracks, released, self.year_starts or 1)))
        return len(years)

    @cached_property
    def _parts(self) -> list[Path]:
        from propagule.readers.tracks.reading import checked_files
        from propagule.readers.tracks.track_files import parts_of_run

        return [part for run in checked_files(self.file) for part in parts_of_run(run)]

    @cached_property
    def _sums(self) -> dict[str, str]:
        runs = self.file if isinstance(self.file, tuple) else (self.file,)
        return {run.as_posix(): checksum(run) for run in runs}

    def _checksums_(self) -> dict[str, str]:
        return self._sums


def _opened(path: Path) -> Any:
    from propagule.readers.tracks.track_files import open_tracks

    return open_tracks(path)


def _digest(landscape: Landscape, radius: float | str | None) -> bytes:
    """Stands for all that counting asks of a landscape."""
    from propagule.readers.tracks.settlement_sites import settlement_sites

    places = settlement_sites(landscape, radius)
    digest = hashlib.sha256(repr((places.labels, places.geographic)).encode())
    digest.update(places.centres.tobytes() + places.radii.tobytes())
    for shape in () if places.shapes is None else places.shapes:
        digest.update(shape.wkb)
    return digest.digest()
