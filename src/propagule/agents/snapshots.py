"""The agents themselves, with users' own attributes, as JSON text and back. Never as a pickle."""

import json
from typing import Any

import numpy as np

from propagule.agents.individual import Individual
from propagule.agents.model import CommunityModel
from propagule.agents.patch import Patch
from propagule.errors import RunError

_REBUILT = {"model", "unique_id", "pos", "_mesa_cell"}
_OF_PATCHES = _REBUILT | {"_community", "index", "id", "capacity", "populations", "resources"}
_OF_INDIVIDUALS = _REBUILT | {"_population", "_stage", "species"}


def snapshot(model: CommunityModel) -> str:
    """Every agent, and the state of the model's generators."""
    patches = [_attributes(patch, _OF_PATCHES) for patch in model.patches]
    individuals = [
        [x.unique_id, patch.index, x.species, x.stage, _attributes(x, _OF_INDIVIDUALS)]
        for patch in model.patches
        for x in patch.individuals
    ]
    generators = {"rng": model.rng.bit_generator.state, "random": _plain(model.random.getstate())}
    return json.dumps(
        {"patches": patches, "individuals": individuals, "last_id": model._last_id, **generators}
    )


def rebuild(model: CommunityModel, text: str) -> None:
    """Put a snapshot's agents in place of the model's, for the species that it still has."""
    saved = json.loads(text)
    kept = {row[2] for row in saved["individuals"]} & model.total.keys()
    for patch, attributes in zip(model.patches, saved["patches"], strict=True):
        patch.__dict__.update(_restored(attributes))
        for individual in patch.individuals:
            if individual.species in kept:
                individual.remove()
    next_id = saved["last_id"]
    for newcomer in (x for patch in model.patches for x in patch.individuals):
        newcomer.unique_id = next_id = next_id + 1
    made = {}
    for row in sorted(x for x in saved["individuals"] if x[2] in kept):
        unique_id, index, species, stage, attributes = row
        population: Any = model.patches[index].populations[species]
        made[unique_id] = individual = population._kind(
            population, population.stage_index(stage), 0, None
        )
        vars(individual).update(_restored(attributes), unique_id=unique_id)
    # Made in the order of birth, which Mesa keeps; now put in the order of arrival in each patch.
    for individual in (made[row[0]] for row in saved["individuals"] if row[2] in kept):
        individual._population.members[individual] = individual._population.members.pop(individual)
    model._last_id = next_id
    model.rng.bit_generator.state = saved["rng"]
    model.random.setstate(_restored(saved["random"]))


def _attributes(agent: Patch | Individual, rebuilt: set[str]) -> Any:
    own = {name: value for name, value in vars(agent).items() if name not in rebuilt}
    if isinstance(agent, Individual) and agent.spawning == agent._population.spawning:
        del own["spawning"]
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
