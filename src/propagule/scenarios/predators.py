"""In discrete time, a predator that the recruitment rule leaves out competes with nobody."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from propagule.errors import warn
from propagule.parts.kinds import declared
from propagule.parts.values import is_list
from propagule.recruitment import Recruitment
from propagule.scenarios.species import Species


def completed(rule: Recruitment, species: Sequence[Species]) -> Recruitment:
    """The rule with entries for the predators that its matrix or its strengths leave out."""
    predators = [one.name for one in species if one.attack]
    if not predators:
        return rule
    names = [one.name for one in species]
    others = [name for name in names if name not in predators]
    strengths = _named_by_strengths(rule, names)
    competition = rule.competition
    if others and _is_matrix_of(competition, others):
        competition, left_out = _as_table(competition, others), predators
    else:
        left_out = [name for name in predators if any(name not in each for each in strengths)]
        # One that is said to suffer from competitors needs its strength, and is refused for it.
        left_out = [name for name in left_out if not _has_competitors(competition, name, names)]
    if not left_out:
        return rule
    changes = _parameters_for(rule, left_out)
    if competition is None or isinstance(competition, Mapping):
        self_limited = {name for each in strengths for name in each}
        changes["competition"] = _set_apart(competition or {}, left_out, self_limited, names)
    return rule.model_copy(update=changes)


def warn_of_competing_predators(rule: Recruitment, species: Sequence[Species]) -> None:
    """Say so if one that lives on its prey alone also crowds it, merely by default."""
    needs, table = rule._needs_(), {} if rule.competition is None else rule.competition
    if "space" in needs or not any("competing_" in name for name in needs):
        return
    if not isinstance(table, Mapping):
        return
    for predator in species:
        if not _lives_on_prey(predator):
            continue
        for prey in species:
            is_eaten = any(f"{food}.".startswith(f"{prey.name}.") for food in predator.attack)
            if is_eaten and prey is not predator and predator.name not in table.get(prey.name, ()):
                warn(
                    f"{predator.name!r} eats {prey.name!r}, and also counts among its competitors. "
                    f"To keep it out of competition, {_remedy(rule, prey.name)}. If they do "
                    f"compete, write recruitment.competition.{prey.name}.{predator.name} = 1."
                )
                return


def _lives_on_prey(species: Species) -> bool:
    has_own = "fecundity" in species.model_fields_set
    return not has_own or (isinstance(species.fecundity, float) and species.fecundity == 0)


def _remedy(rule: Recruitment, prey: str) -> str:
    if strengths := _strengths(rule):
        key = strengths[0]
        return f"give {key} for the others alone, as in recruitment.{key} = {{ {prey} = ... }}"
    return "give a competition matrix for the others alone"


def _strengths(rule: Recruitment) -> Sequence[str]:
    return rule._strengths_ if declared(type(rule), "_strengths_", about="formula") else ()


def _named_by_strengths(rule: Recruitment, names: Sequence[str]) -> list[Collection[str]]:
    """For each strength that is given species by species, those that have a value."""
    named: list[Collection[str]] = []
    for given in (getattr(rule, key) for key in _strengths(rule)):
        if isinstance(given, Mapping):
            named.append(given)
        elif is_list(given) and len(given) == len(names):
            named.append(names)
    return named


def _is_matrix_of(competition: Any, names: Sequence[str]) -> bool:
    is_matrix = competition is not None and not isinstance(competition, Mapping)
    return is_matrix and np.shape(competition) == (len(names), len(names))


def _as_table(matrix: Any, names: Sequence[str]) -> dict[str, dict[str, float]]:
    rows = np.asarray(matrix, float).tolist()
    return {name: dict(zip(names, row, strict=True)) for name, row in zip(names, rows, strict=True)}


def _has_competitors(competition: Any, name: str, names: Sequence[str]) -> bool:
    if isinstance(competition, Mapping):
        weights = competition.get(name, {}).values()
    else:
        weights = competition[names.index(name)] if _is_matrix_of(competition, names) else ()
    return any(not isinstance(weight, float) or weight != 0 for weight in weights)


def _parameters_for(rule: Recruitment, left_out: Sequence[str]) -> dict[str, Any]:
    """Each table by species, in which those left out have no crowding, and else the default."""
    tables = {}
    for key, field in type(rule).model_fields.items():
        given, is_strength = getattr(rule, key), key in _strengths(rule)
        has_default = is_strength or isinstance(field.default, int | float)
        if key != "competition" and isinstance(given, Mapping) and has_default:
            tables[key] = dict.fromkeys(left_out, 0.0 if is_strength else float(field.default))
            tables[key] |= given
    return tables


def _set_apart(
    given: Mapping[str, Mapping[str, Any]],
    left_out: Sequence[str],
    self_limited: set[str],
    names: Sequence[str],
) -> dict[str, dict[str, Any]]:
    """A table of competition with zeros for those left out, wherever it says nothing of them."""
    table = {name: dict(row) for name, row in given.items()}
    for predator in left_out:
        table.setdefault(predator, {}).setdefault(predator, float(predator in self_limited))
        for other in names:
            table[predator].setdefault(other, 0.0)
            table.setdefault(other, {}).setdefault(predator, 0.0)
    return table
