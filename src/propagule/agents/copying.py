"""Copy or pickle a model with all that users have put in it.

Its community is not copied, since its arrays are views of each other, but built again. Agents and
cells refer to each other in chains as long as the coast, so they are made blank first, and filled
one by one.
"""

from collections.abc import Sequence
from typing import Any

import mesa
from mesa.discrete_space import Cell, DiscreteSpace

from propagule.agents.discrete.larval_dispersal import LarvalDispersal
from propagule.agents.populations.population import Population
from propagule.community import Community
from propagule.community.calendar import Calendar
from propagule.community.driver_record import DriverRecord
from propagule.compiled.lanes import Lanes
from propagule.parts.pickling import InnerPickler, InnerUnpickler
from propagule.scenarios import Scenario
from propagule.scenarios.agent_parameters import agent_rates


def reduced(model: Any, community: Community) -> tuple[Any, ...]:
    """What a model's `__reduce__` returns."""
    pickler = _Pickler(model, community)
    pickler.dump([array.copy() for array in _changing_arrays(community)])
    pickler.dump(model)
    for item in pickler.blanks:  # The list grows as their states are written.
        pickler.dump(_state_of(item))
    return _rebuilt, (community.scenario, pickler.contents.getvalue(), pickler.outside)


def _rebuilt(scenario: Scenario, contents: bytes, outside: Sequence[Any]) -> Any:
    community = Community(scenario)
    for rate in agent_rates(scenario):
        community.environment.rate(*rate)
    unpickler = _Unpickler(contents, outside, community)
    for array, values in zip(_changing_arrays(community), unpickler.load(), strict=True):
        array[...] = values
    model = unpickler.load()
    states = [(item, unpickler.load()) for item in unpickler.blanks]
    # The model is last, so that a `__setstate__` of the user's finds its agents whole.
    for item, state in reversed(states):
        _fill(item, state)
    return model


class _Pickler(InnerPickler):
    def __init__(self, model: Any, community: Community) -> None:
        super().__init__()
        self.blanks: list[Any] = []
        self._model, self._space = model, set(map(id, (model.space, *model.space)))
        self._references: dict[int, tuple[Any, ...]] = {
            id(item): ("built", place) for place, item in enumerate(_built_with(community))
        }

    def persistent_id(self, item: Any) -> Any:
        if type(item) in (float, int, str, list, dict):  # Nearly all, and quick to recognise.
            return None
        if id(item) in self._references:
            return self._references[id(item)]
        if self._belongs_to_model(item):
            self._references[id(item)] = ("blank", len(self.blanks), type(item))
            self.blanks.append(item)
            return self._references[id(item)]
        if isinstance(item, Calendar | DriverRecord | LarvalDispersal):
            return ("anew", type(item))
        return super().persistent_id(item)

    def _belongs_to_model(self, item: Any) -> bool:
        if isinstance(item, mesa.Agent | Population):
            return getattr(item, "model", None) is self._model
        return item is self._model or id(item) in self._space


class _Unpickler(InnerUnpickler):
    def __init__(self, contents: bytes, outside: Sequence[Any], community: Community) -> None:
        super().__init__(contents, outside)
        self.blanks: list[Any] = []
        self._community, self._built = community, _built_with(community)
        # A calendar may ask the environment for more rates, so it comes before any is filled in.
        continuous = community.scenario.time == "continuous"
        self._calendar = Calendar(community) if continuous else None

    def persistent_load(self, reference: Any) -> Any:
        match reference:
            case ("built", place):
                return self._built[place]
            case ("blank", place, kind):
                if place == len(self.blanks):
                    self.blanks.append(kind.__new__(kind))
                return self.blanks[place]
            case ("anew", kind):
                return self._anew(kind)
        return super().persistent_load(reference)

    def _anew(self, kind: type) -> Any:
        if kind is DriverRecord:
            drivers = DriverRecord(self._community, Lanes(1, []))
            drivers.start()
            drivers.resume(self._community.environment.state())
            return drivers
        # The last step's larvae have no successor: they have settled.
        return self._calendar if kind is Calendar else None


def _built_with(community: Community) -> list[Any]:
    """What agents may refer to of a community, in an order that its scenario fixes."""
    environment, landscape = community.environment, community.landscape
    place = (community.scenario, landscape, landscape.graph)
    return [community, environment, environment.clock, *place, *community.species]


def _changing_arrays(community: Community) -> list[Any]:
    counted = [reading.values for reading in community.readings.all]
    return [*community.environment.changing_arrays(), *counted]


def _state_of(item: Any) -> Any:
    # Mesa's spaces would cut their cells' connections, to keep the chains short.
    is_space = isinstance(item, Cell | DiscreteSpace)
    return object.__getstate__(item) if is_space else item.__getstate__()


def _fill(item: Any, state: Any) -> None:
    """As pickle does."""
    if hasattr(type(item), "__setstate__") and not isinstance(item, Cell | DiscreteSpace):
        item.__setstate__(state)
        return
    attributes, slots = state if isinstance(state, tuple) else (state, {})
    if attributes:
        vars(item).update(attributes)
    for name, value in slots.items():
        setattr(item, name, value)
