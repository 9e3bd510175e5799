"""The agents themselves, with users' own attributes, as JSON text and back. Never as a pickle."""

import json
from typing import Any, NamedTuple

import numpy as np

from propagule.agents.individual import Individual
from propagule.agents.model import CommunityModel
from propagule.agents.patch import Patch
from propagule.errors import RunError

_REBUILT = {"model", "unique_id", "pos", "_mesa_cell"}
_OF_PATCHES = _REBUILT | {"_community", "index", "id", "capacity", "populations", "resources"}
_OF_INDIVIDUALS = _REBUILT | {"_population", "_stage", "species"}


class _Saved(NamedTuple):
    """One individual in a snapshot."""

    unique_id: int
    patch: int
    species: str
    stage: str
    attributes: Any


def snapshot(model: CommunityModel) -> str:
    """Every agent, and the state of the model's generators."""
    return json.dumps(
        {
            "patches": [_attributes(patch, _OF_PATCHES) for patch in model.patches],
            "individuals": [_saved(individual) for individual in _individuals(model)],
            "last_id": model.last_unique_id,
            "rng": model.rng.bit_generator.state,
            "random": _plain(model.random.getstate()),
        }
    )


def rebuild(model: CommunityModel, text: str) -> None:
    """Put a snapshot's agents in place of the model's, for the species that it still has."""
    saved = json.loads(text)
    for patch, attributes in zip(model.patches, saved["patches"], strict=True):
        patch.__dict__.update(_restored(attributes))
    rows = [_Saved(*row) for row in saved["individuals"]]
    kept = {row.species for row in rows} & model.total.keys()
    last_id = saved["last_id"]
    for individual in _individuals(model):
        if individual.species in kept:
            individual.remove()
        else:
            individual.unique_id = last_id = last_id + 1
    _recreate(model, [row for row in rows if row.species in kept])
    model.last_unique_id = last_id
    model.rng.bit_generator.state = saved["rng"]
    model.random.setstate(_restored(saved["random"]))


def _individuals(model: CommunityModel) -> list[Individual]:
    return [individual for patch in model.patches for individual in patch.individuals]


def _saved(individual: Individual) -> _Saved:
    patch, species = individual.patch, individual.species
    usual_window = individual.spawning == patch.populations[species].spawning
    rebuilt = _OF_INDIVIDUALS | {"spawning"} if usual_window else _OF_INDIVIDUALS
    attributes = _attributes(individual, rebuilt)
    return _Saved(individual.unique_id, patch.index, species, individual.stage, attributes)


def _recreate(model: CommunityModel, rows: list[_Saved]) -> None:
    """Mesa keeps agents in their order of birth, and a population in their order of arrival."""
    made = {}
    for row in sorted(rows):
        population: Any = model.patches[row.patch].populations[row.species]
        individual = population.agent_class(population, population.stage_index(row.stage), 0, None)
        vars(individual).update(_restored(row.attributes), unique_id=row.unique_id)
        made[row.unique_id] = individual, population.members
    for row in rows:
        individual, members = made[row.unique_id]
        members[individual] = members.pop(individual)


def _attributes(agent: Patch | Individual, rebuilt: set[str]) -> Any:
    own = {name: value for name, value in vars(agent).items() if name not in rebuilt}
    try:
        return _plain(own)
    except TypeError as error:
        raise RunError(
            f"cannot save a {type(agent).__name__} that holds {error}. Keep agents' attributes to "
            "numbers, text, arrays, and lists, tuples or dicts of them."
        ) from None


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, bool | int | float | str | None):
        return value
    if type(value) is list:
        return [_plain(item) for item in value]
    if type(value) is tuple:
        return {"tuple": _plain(list(value))}
    if type(value) is dict:
        return {"dict": [[_plain(key), _plain(item)] for key, item in value.items()]}
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        return {"array": value.tolist(), "dtype": value.dtype.name}
    raise TypeError(f"a {type(value).__name__}")


def _restored(value: Any) -> Any:
    match value:
        case list():
            return [_restored(item) for item in value]
        case {"tuple": items}:
            return tuple(_restored(items))
        case {"dict": pairs}:
            return dict(_restored(pairs))
        case {"array": items, "dtype": dtype}:
            return np.array(items, dtype=dtype)
    return value
