"""The agents themselves, with users' own attributes, as JSON text and back. Never as a pickle."""

import json
from typing import Any, NamedTuple

from propagule.agents.attributes import Packer, Unpacker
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
    packer = Packer()
    return json.dumps(
        {
            "patches": [_attributes(patch, _OF_PATCHES, packer) for patch in model.patches],
            "individuals": [_saved(individual, packer) for individual in _individuals(model)],
            "repeats": packer.repeats,
            "last_id": model.last_unique_id,
            "rng": model.rng.bit_generator.state,
            "random": Packer().packed(model.random.getstate()),
        }
    )


def rebuild(model: CommunityModel, text: str) -> None:
    """Put a snapshot's agents in place of the model's, for the species that it still has."""
    saved = json.loads(text)
    unpacker = Unpacker(saved.get("repeats", ()))
    for patch, attributes in zip(model.patches, saved["patches"], strict=True):
        patch.__dict__.update(unpacker.unpacked(attributes))
    rows = [_Saved(*row) for row in saved["individuals"]]
    rows = [row._replace(attributes=unpacker.unpacked(row.attributes)) for row in rows]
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
    model.random.setstate(Unpacker().unpacked(saved["random"]))


def _individuals(model: CommunityModel) -> list[Individual]:
    return [individual for patch in model.patches for individual in patch.individuals]


def _saved(individual: Individual, packer: Packer) -> _Saved:
    patch, species = individual.patch, individual.species
    usual_window = individual.spawning == patch.populations[species].spawning
    rebuilt = _OF_INDIVIDUALS | {"spawning"} if usual_window else _OF_INDIVIDUALS
    attributes = _attributes(individual, rebuilt, packer)
    return _Saved(individual.unique_id, patch.index, species, individual.stage, attributes)


def _recreate(model: CommunityModel, rows: list[_Saved]) -> None:
    """Mesa keeps agents in their order of birth, and a population in their order of arrival."""
    made = {}
    for row in sorted(rows):
        population: Any = model.patches[row.patch].populations[row.species]
        individual = population.agent_class(population, population.stage_index(row.stage), 0, None)
        vars(individual).update(row.attributes, unique_id=row.unique_id)
        made[row.unique_id] = individual, population.members
    for row in rows:
        individual, members = made[row.unique_id]
        members[individual] = members.pop(individual)


def _attributes(agent: Patch | Individual, rebuilt: set[str], packer: Packer) -> Any:
    own = {name: value for name, value in vars(agent).items() if name not in rebuilt}
    try:
        return packer.packed(own)
    except TypeError as error:
        raise RunError(
            f"cannot save a {type(agent).__name__} that holds {error}. Keep agents' attributes to "
            "numbers, text, arrays, and lists, tuples or dicts of them; for another agent, keep "
            "its unique_id."
        ) from None
