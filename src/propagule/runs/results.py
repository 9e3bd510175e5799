"""The layout of a result: its variables, coordinates and attributes."""

import json
import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any, Literal, get_args

import numpy as np
import xarray as xr

from propagule.arrays import Floats, Integers
from propagule.community import Community
from propagule.community.calendar import SAME_MOMENT
from propagule.community.observed import NOTHING, Observed
from propagule.parts.part import input_checksums
from propagule.parts.values import one_of
from propagule.runs.engines import Engine, lanes_of
from propagule.runs.observations import observed_attributes, observed_coordinates, split_observed
from propagule.scenarios import Scenario
from propagule.scenarios.dates import Dates
from propagule.version import __version__

FORMAT_VERSION = 1
Record = Literal["patches", "total"]
_BLOCK_VALUES = 2**20
_FINEST_FRACTION = 10**9
MEANINGS = {
    "total": "abundance summed over patches",
    "abundance": "abundance in each patch",
    "time_average": "the total, averaged over the time after burn_in",
    "stage_total": "abundance of each stage, summed over patches",
    "stage_abundance": "abundance of each stage in each patch",
    "stage_awake": "abundance of each stage in the step before, once dormant ones had woken",
    "resource_total": "amount of each resource, summed over patches",
    "resource_abundance": "amount of each resource in each patch",
}


def provenance(scenario: Scenario, seed: int, content: str = "result") -> dict[str, Any]:
    """The attributes that say what a Dataset is, and are enough to make it again."""
    dates = Dates.of(scenario) if content == "result" else None
    return {
        "content": content,
        "format_version": FORMAT_VERSION,
        "propagule_version": __version__,
        "seed": seed,
        "scenario": scenario.to_toml(),
        "input_checksums": json.dumps(input_checksums(scenario)),
        **(dates.as_attributes() if dates else {}),
    }


class Layout:
    """What is recorded of some replicates between two times, and how an engine's rows fill it.

    Records are made at multiples of `every`, by default `record_every`, or else just `once`.
    """

    def __init__(
        self,
        community: Community,
        record: str,
        replicates: range,
        start: float,
        end: float,
        *,
        every: float | None = None,
        once: float = 0,
        observed: Observed = NOTHING,
    ) -> None:
        one_of(record, "record", get_args(Record))
        self.community, self.replicates, self.start, self.end = community, replicates, start, end
        self.observed = observed
        self._every = every = every or community.scenario.record_every
        self._grid = range(
            math.floor(start * SAME_MOMENT / every) + 1, math.ceil(end / SAME_MOMENT / every)
        )
        if once:
            self._every, self._grid = once, range(1, 2)
        self._stages = list(
            dict.fromkeys(name for species in community.species for name in species.stage_names)
        )
        self.sizes = {
            "replicate": len(replicates),
            "time": max(self._grid.stop - self._grid.start, 0) + 1 + (end > start),
            "patch": community.landscape.size,
            "species": len(community.species),
            "stage": len(self._stages),
            "resource": len(community.resources),
            "driver": len(observed.drivers),
        }
        kinds: dict[str, tuple[str, ...]] = {"": ("species",)}
        if community.first_rows[-1] > len(community.species):
            kinds["stage_"] = ("species", "stage")
        if community.resources:
            kinds["resource_"] = ("resource",)
        self.by_patch = record == "patches"
        self.dimensions: dict[str, tuple[str, ...]] = {"time_average": ("replicate", "species")}
        for prefix, last in kinds.items():
            self.dimensions[f"{prefix}total"] = ("replicate", "time", *last)
            if self.by_patch:
                self.dimensions[f"{prefix}abundance"] = ("replicate", "time", "patch", *last)
        places = ("patch",) if self.by_patch else ()
        if observed.awake:
            self.dimensions["stage_awake"] = ("replicate", "time", *places, "species", "stage")
        for name, variable in observed.variables.items():
            self.dimensions[name] = ("replicate", "time", *places, *variable.along)

    @property
    def bytes(self) -> int:
        """The size of the variables."""
        return 8 * sum(math.prod(self.shape(name)) for name in self.dimensions)

    def shape(self, name: str) -> tuple[int, ...]:
        """A variable's shape."""
        return tuple(self.sizes[dimension] for dimension in self.dimensions[name])

    def times(self, first: int = 0, last: int | None = None) -> Floats:
        """A stretch of the times recorded: the start, multiples of `record_every`, and the end."""
        index = np.arange(first, self.sizes["time"] if last is None else last)
        times = _multiples(index + (self._grid.start - 1), float(self._every))
        if first == 0:
            times[0] = self.start
        if index[-1] == self.sizes["time"] - 1:
            times[-1] = self.end
        return times

    def fill(self, engine: Engine, variables: Mapping[str, Any], places: range) -> Iterator[float]:
        """Run an engine to the end, a block of times at a time, yielding the share done.

        Its lanes, or the first of them, go to these places along the variables' first axis.
        """
        lanes, replicates = lanes_of(engine), slice(places.start, places.stop)
        rows = self.community.rows + self.observed.rows
        shape = (rows, 1 + self.by_patch * self.sizes["patch"], lanes.count)
        count, length = self.sizes["time"], max(1, _BLOCK_VALUES // math.prod(shape))
        before = lanes.of(engine.integral).copy()
        for first in range(0, count, length):
            times = self.times(first, min(first + length, count))
            block = np.empty((len(times), *shape))
            for _ in engine.follow(times, block.reshape(*block.shape[:2], -1)):
                yield engine.now / (self.end or 1)
            for name, values in self._split(block.transpose(3, 0, 1, 2)[: len(places)]):
                variables[name][replicates, first : first + len(times)] = values
        averaged = self.end - max(self.start, self.community.scenario.burn_in)
        if averaged > 0:
            gained = lanes.of(engine.integral) - before
            variables["time_average"][replicates] = gained.T[: len(places)] / averaged

    def _split(self, block: Floats) -> Iterator[tuple[str, Floats]]:
        """Each variable's part of a block by replicate, time, row, and total or patch."""
        community = self.community
        block, observations = np.split(block, [community.rows], axis=2)
        patches = self.sizes["patch"]
        yield from split_observed(self.observed, observations, patches, by_patch=self.by_patch)
        kinds = {"": community.by_species(block, axis=2)}
        if "stage_total" in self.dimensions:
            kinds["stage_"] = self._by_stage(block)
        if self.observed.awake:
            awake = self._by_stage(observations[:, :, self.observed.awake_rows])
            yield (
                "stage_awake",
                np.moveaxis(awake[..., 1:], -1, 2) if self.by_patch else awake[..., 0],
            )
        if community.resources:
            kinds["resource_"] = block[:, :, community.first_rows[-1] :]
        for prefix, values in kinds.items():
            yield f"{prefix}total", values[..., 0]
            if self.by_patch:
                yield f"{prefix}abundance", np.moveaxis(values[..., 1:], -1, 2)

    def _by_stage(self, block: Floats) -> Floats:
        """The same block, with its rows as species and stages."""
        replicates, times, _, places = block.shape
        # In the block's own order, with replicates last, it is copied many times as quickly.
        shape = (times, self.sizes["species"], self.sizes["stage"], places, replicates)
        stages = np.zeros(shape).transpose(4, 0, 1, 2, 3)
        for species in self.community.species:
            own = [self._stages.index(name) for name in species.stage_names]
            stages[:, :, species.index, own] = block[:, :, species.rows]
        return stages

    def allocate(self) -> dict[str, Floats]:
        """Empty variables."""
        return {name: np.zeros(self.shape(name)) for name in self.dimensions}

    def about(self, name: str) -> dict[str, str]:
        """A variable's attributes."""
        observed = self.observed.variables
        return {"long_name": observed[name].meaning if name in observed else MEANINGS[name]}

    def coordinates(self) -> dict[str, Any]:
        """The labels along each dimension, and the patches' positions."""
        community, times = self.community, self.times()
        coordinates: dict[str, Any] = {
            "replicate": np.arange(self.replicates.start, self.replicates.stop),
            "time": times.astype(np.int64) if community.scenario.time == "discrete" else times,
            "species": [species.name for species in community.species],
        }
        if "stage_total" in self.dimensions:
            coordinates["stage"] = self._stages
        if community.resources:
            coordinates["resource"] = [resource.name for resource in community.resources]
        if self.by_patch:
            coordinates |= patch_coordinates(community)
        return coordinates | observed_coordinates(self.observed)

    def dataset(self, variables: Mapping[str, Floats], attributes: Mapping[str, Any]) -> xr.Dataset:
        """The variables with their coordinates."""
        names = [name for name in (*MEANINGS, *self.observed.variables) if name in variables]
        data = {name: (self.dimensions[name], variables[name], self.about(name)) for name in names}
        about = {**attributes, **observed_attributes(self.observed)}
        return xr.Dataset(data, self.coordinates(), about)


def _multiples(counts: Integers, interval: float) -> Floats:
    """As a person would type them: 3 / 10 is 0.3, where 3 × 0.1 is not."""
    multiples: Floats = counts.astype(np.float64)
    fraction = Fraction(interval).limit_denominator(_FINEST_FRACTION)
    if float(fraction) != interval:
        return multiples * interval
    multiples *= fraction.numerator
    multiples /= fraction.denominator
    return multiples


def patch_coordinates(community: Community) -> dict[str, Any]:
    """The patches' labels or numbers, and their positions if they have any."""
    labels, positions = community.labels, community.landscape.positions
    coordinates: dict[str, Any] = {
        "patch": list(labels) if labels else np.arange(community.landscape.size)
    }
    if positions is not None:
        coordinates |= {"x": ("patch", positions[:, 0]), "y": ("patch", positions[:, 1])}
    return coordinates
