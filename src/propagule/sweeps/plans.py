"""A sweep's scenario, points and options, checked against each other before any work."""

import json
import numbers
from dataclasses import replace
from typing import Any, get_args

from propagule.community import Community
from propagule.errors import ScenarioError, within
from propagule.parts.part import as_table, input_checksums
from propagule.parts.values import Range, one_of, shown, whole_number
from propagule.runs import memory
from propagule.runs.engines import EngineName, chosen_engine
from propagule.runs.results import provenance
from propagule.scenarios import Scenario
from propagule.sweeps.digests import digest
from propagule.sweeps.measures import Measurement, Record, layout_of
from propagule.sweeps.outcomes import Outcome
from propagule.sweeps.points import Points
from propagule.sweeps.users_code import users_classes

# Unless they are asked for, trajectories above this size are left out.
_TRAJECTORY_BYTES = 256e6
_CALENDAR = ("steps", "duration", "record_every")


class Plan:
    """What is to be measured where. `measurement` is what was asked, with its defaults settled."""

    def __init__(
        self, scenario: Scenario, points: Points, asked: Measurement, *, to_csv: bool
    ) -> None:
        self.scenario, self.points = scenario, points
        self._inputs = input_checksums(scenario)
        self.measurement = asked = _checked(asked)
        if asked.measure != "invasion":
            # Another point may bring an agent class, so "auto" stays open unless all have one.
            engine = "agents" if chosen_engine(scenario, asked.engine) == "agents" else asked.engine
            self.measurement = replace(asked, engine=engine, record=self._record(to_csv))

    def prepared(self, index: int) -> tuple[Scenario | None, Outcome]:
        """A point's scenario, unless it is refused, and its outcome so far."""
        scenario, outcome = None, Outcome()
        with outcome.recording():
            scenario = self.scenario.with_values(self.points.changes(index))
            inputs = input_checksums(scenario).items()
            outcome.inputs = {file: x for file, x in inputs if self._inputs.get(file) != x}
        return scenario, outcome

    def attributes(self) -> dict[str, Any]:
        """What the result says of itself."""
        taken = self.measurement
        about = provenance(self.scenario, taken.seed, "sweep")
        about |= {"measure": _name(taken.measure), "varied": json.dumps(self.points.names)}
        if taken.measure != "invasion":
            engine = "fast" if taken.engine == "auto" else taken.engine
            return about | {"engine": engine, "replicates": taken.replicates}
        return about | ({} if taken.precision is None else {"precision": taken.precision})

    def identity(self) -> dict[str, Any]:
        """All that decides the values, which a checkpoint must share."""
        taken, table = self.measurement, as_table(self.scenario)
        return {
            "scenario": digest([json.dumps(table, sort_keys=True), list(table["species"])]),
            "input files": digest(sorted(self._inputs.items())),
            "rules or agent classes": digest(users_classes(self.scenario)),
            "points": digest(self.points.given),
            "measure": digest(taken.measure),
            "seed": taken.seed,
            "replicates": taken.replicates,
            "engine": "fast" if taken.engine == "auto" else taken.engine,
            "record": taken.record,
            "precision": taken.precision,
        }

    def _record(self, to_csv: bool) -> str:
        record = self.measurement.record
        if self.measurement.measure != "run":
            return record or "patches"
        if record is None:
            record = "final" if to_csv or self._bytes("total") > _TRAJECTORY_BYTES else "total"
        remedy = 'Use record = "final", a larger record_every, or a measure of your own.'
        # The points' own arrays and the gathered ones are held together for a moment.
        memory.require(2 * self._bytes(record), "the sweep's result", remedy)
        return record

    def _bytes(self, record: str) -> float:
        """About how large the result will be."""
        layout = layout_of(Community(self.scenario), record, self.measurement.replicates)
        size = float(len(self.points) * layout.bytes)
        if record == "final" or not set(_CALENDAR) & set(self.points.paths):
            return size
        ends: dict[float, float] = {}
        for changes in map(self.points.changes, range(len(self.points))):
            end = changes.get("steps") or changes.get("duration") or self.scenario.end
            every = changes.get("record_every") or self.scenario.record_every
            if all(isinstance(x, numbers.Real) and 0 < x < 2**53 for x in (end, every)):  # type: ignore[operator]
                ends[every] = max(end, ends.get(every, 0))
        return size * sum(end / every + 2 for every, end in ends.items()) / layout.sizes["time"]


def _checked(asked: Measurement) -> Measurement:
    if not callable(asked.measure):
        one_of(asked.measure, "measure", ("run", "invasion"))
    one_of(asked.engine, "engine", get_args(EngineName))
    if asked.record is not None:
        one_of(asked.record, "record", get_args(Record)[callable(asked.measure) :])
    asked = replace(asked, replicates=whole_number(asked.replicates, "replicates"))
    unused = {"precision": asked.precision is not None}
    if asked.measure == "invasion":
        unused = {"replicates": asked.replicates != 1, "record": asked.record is not None}
        unused["engine"] = asked.engine == "agents"
    for option in (option for option, given in unused.items() if given):
        about = f"{shown(getattr(asked, option))} has no use with the measure"
        raise ScenarioError(f"{about} {_name(asked.measure)!r}. Leave it out.", path=option)
    if asked.precision is None:
        return asked
    with within("precision"):
        return replace(asked, precision=Range(0, open_below=True).number(asked.precision))


def _name(measure: Any) -> str:
    return str(measure if isinstance(measure, str) else getattr(measure, "__name__", "function"))
