"""A sweep's scenario, points and options, checked against each other before any work."""

import inspect
import json
import numbers
import re
from collections.abc import Mapping
from dataclasses import replace
from operator import attrgetter
from typing import Any, Literal, get_args, get_origin

from propagule.community import Community
from propagule.community.observed import Observed
from propagule.errors import ScenarioError, dotted, suggestion, within
from propagule.parts.part import as_table, input_checksums
from propagule.parts.values import Range, is_list, one_of, shown, whole_number
from propagule.runs import memory
from propagule.runs.engines import EngineName, chosen_engine
from propagule.runs.observations import observed_attributes
from propagule.runs.results import provenance
from propagule.scenarios import Scenario
from propagule.sweeps.building import Build, Builder
from propagule.sweeps.checkpoints import ANYWHERE
from propagule.sweeps.fingerprints import fingerprint
from propagule.sweeps.measures import ANALYSES, Measurement, SweepRecord, layout_of
from propagule.sweeps.outcomes import Outcome
from propagule.sweeps.points import Points
from propagule.sweeps.users_code import users_classes

# Unless they are asked for, trajectories above this size are left out.
_TRAJECTORY_BYTES = 256e6
_CALENDAR = ("steps", "duration", "record_every")
_SWEEPS_OWN = ("scenario", "seed", "species", "precision", "workers", "progress")


class Plan:
    """What is to be measured where. `measurement` is what was asked, with its defaults settled.

    Attributes:
        build: What makes each point's scenario, if that is a user's function.
        scenario: The one that the points change, or else the first that is built.
    """

    def __init__(
        self, source: Scenario | Build, points: Points, asked: Measurement, *, to_csv: bool
    ) -> None:
        self.points, self.build = points, None
        if isinstance(source, Scenario):
            points.check_paths(scenario := source)
        else:
            self.build = Builder(source, points)
            scenario = self.build.first_scenario()
        self.scenario = scenario
        self._inputs = input_checksums(scenario)
        self.measurement = asked = _checked(asked)
        self._observed = Observed.of(scenario, asked.observe)
        if asked.species is not None:
            self.measurement = replace(asked, species=self._invaders(asked.species))
        if not asked.is_analysis:
            # Another point may bring an agent class, so "auto" stays open unless all have one.
            chosen = chosen_engine(scenario, asked.engine, self._observed)
            engine = "agents" if chosen == "agents" else asked.engine
            self.measurement = replace(asked, engine=engine, record=self._record(to_csv))

    def prepared(self, index: int) -> tuple[Scenario | None, Outcome]:
        """A point's scenario, unless it is refused, and its outcome so far."""
        return self.prepared_with(self.points.changes(index))

    def prepared_with(self, changes: Mapping[str, Any]) -> tuple[Scenario | None, Outcome]:
        """The same for any changes."""
        scenario, outcome = None, Outcome()
        with outcome.recording():
            scenario = (self.build or self.scenario.with_values)(changes)
            inputs = input_checksums(scenario).items()
            outcome.inputs = {
                file: checksum for file, checksum in inputs if self._inputs.get(file) != checksum
            }
        return scenario, outcome

    def attributes(self) -> dict[str, Any]:
        """What the result says of itself."""
        taken = self.measurement
        about = provenance(self.scenario, taken.seed, "sweep")
        about |= {"measure": _name(taken.measure), "varied": json.dumps(self.points.names)}
        if self.points.source:
            about["draws"] = self.points.source
        if self.build is not None:
            about["built_by"] = _name(self.build.function)
        if not taken.is_analysis:
            engine = "fast" if taken.engine == "auto" else taken.engine
            about |= observed_attributes(self._observed)
            return about | {"engine": engine, "replicates": taken.replicates}
        return about | ({} if taken.precision is None else {"precision": taken.precision})

    def identity(self) -> dict[str, Any]:
        """All that decides the values, which a checkpoint must share."""
        taken, table = self.measurement, as_table(self.scenario)
        without_folders = json.dumps(as_table(self.scenario, attrgetter("name")), sort_keys=True)
        contents = list(self._inputs.values())
        return {
            "scenario": fingerprint([json.dumps(table, sort_keys=True), list(table["species"])]),
            "input files": fingerprint(sorted(self._inputs.items())),
            ANYWHERE: fingerprint([without_folders, list(table["species"]), contents]),
            "rules or agent classes": fingerprint(users_classes(self.scenario)),
            "points": fingerprint(self.points.given),
            "measure": fingerprint(taken.measure),
            "seed": taken.seed,
            "replicates": taken.replicates,
            "engine": "fast" if taken.engine == "auto" else taken.engine,
            "record": taken.record,
            "precision": taken.precision,
            # None for all species, as it is in a checkpoint that lacks the key.
            "species": taken.species,
            "function that builds scenarios": self.build and fingerprint(self.build.function),
            "options": fingerprint(sorted(taken.options.items())) if taken.options else None,
            "observe": list(taken.observe) or None,
        }

    def _invaders(self, asked: Any) -> list[str]:
        """The species that were asked for, as a list. A point that lacks one of them will fail."""
        names = list(asked) if is_list(asked) else [asked]
        if not (names and all(isinstance(name, str) for name in names)):
            raise ScenarioError(f"{shown(asked)} is not a name or a list of names.", path="species")
        if self.build is None and not any(map(_may_bring_species, self.points.paths)):
            known = [species.name for species in self.scenario.species]
            for name in names:
                if name not in known:
                    about = f"there is no species {name!r}. {suggestion(name, known)}"
                    raise ScenarioError(about, path="species")
        return list(dict.fromkeys(map(str, names)))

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
        layout = layout_of(
            Community(self.scenario), record, self.measurement.replicates, self._observed
        )
        size = float(len(self.points) * layout.bytes)
        if record == "final" or self.build or not set(_CALENDAR) & set(self.points.paths):
            return size
        ends: dict[float, float] = {}
        for changes in map(self.points.changes, range(len(self.points))):
            end = changes.get("steps") or changes.get("duration") or self.scenario.end
            every = changes.get("record_every") or self.scenario.record_every
            if _is_a_time(end) and _is_a_time(every):
                ends[every] = max(end, ends.get(every, 0))
        return size * sum(end / every + 2 for every, end in ends.items()) / layout.sizes["time"]


def _checked(asked: Measurement) -> Measurement:
    if not callable(asked.measure):
        asked = replace(asked, measure=_known_measure(asked.measure))
    one_of(asked.engine, "engine", get_args(EngineName))
    if asked.record is not None:
        one_of(asked.record, "record", get_args(SweepRecord)[callable(asked.measure) :])
    asked = replace(asked, replicates=whole_number(asked.replicates, "replicates"))
    _refuse_unused_options(asked)
    _check_options(asked)
    if asked.precision is None:
        return asked
    with within("precision"):
        return replace(asked, precision=Range(0, open_below=True).number(asked.precision))


def _known_measure(name: Any) -> Any:
    spelt = re.sub("[ -]", "_", name) if isinstance(name, str) else name
    one_of(spelt, "measure", ("run", *ANALYSES))
    return spelt


def _check_options(asked: Measurement) -> None:
    """They are the arguments of an analysis that a sweep does not have itself."""
    if not isinstance(asked.options, Mapping):
        about = f'{shown(asked.options)} is not a table such as {{"scaling": "sensitivity"}}.'
        raise ScenarioError(about, path="options")
    known = inspect.signature(ANALYSES[str(asked.measure)]).parameters if asked.is_analysis else {}
    for name in asked.options:
        if name not in known or name in _SWEEPS_OWN:
            choices = [each for each in known if each not in _SWEEPS_OWN]
            about = f"the measure {_name(asked.measure)!r} has no option {name!r}."
            raise ScenarioError(f"{about} {suggestion(name, choices)}", path="options")
        if get_origin(words := known[name].annotation) is Literal:
            one_of(asked.options[name], dotted("options", name), get_args(words))


def _refuse_unused_options(asked: Measurement) -> None:
    if asked.is_analysis:
        unused = {
            "replicates": asked.replicates != 1,
            "record": asked.record is not None,
            "engine": asked.engine == "agents",
            "observe": bool(asked.observe),
        }
    else:
        unused = {"precision": asked.precision is not None, "species": asked.species is not None}
    for option, given in unused.items():
        if given:
            about = f"{shown(getattr(asked, option))} has no use with the measure"
            raise ScenarioError(f"{about} {_name(asked.measure)!r}. Leave it out.", path=option)


def _may_bring_species(path: str) -> bool:
    """Whether a path sets the list of species, one whole species, or a name."""
    return path.startswith("species") and (path.count(".") < 2 or path.endswith(".name"))


def _is_a_time(value: Any) -> bool:
    return isinstance(value, numbers.Real) and 0 < value < 2**53  # type: ignore[operator]


def _name(measure: Any) -> str:
    return str(measure if isinstance(measure, str) else getattr(measure, "__name__", "function"))
