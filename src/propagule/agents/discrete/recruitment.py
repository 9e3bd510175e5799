"""How many of a patch's settlers recruit."""

from typing import Protocol

import numpy as np

from propagule.agents.populations.population import Place, Population
from propagule.agents.rules import apply_rule
from propagule.community import Community
from propagule.errors import RunError
from propagule.parts.values import Range
from propagule.recruitment.rule import ROUNDING

_NOT_NEGATIVE = Range(0)
# NumPy refuses a vast mean. One this large is passed on as it is, and reported as an overflow.
_LARGEST_DRAWN = 10_000_000


class Habitat(Place, Protocol):
    """What recruitment needs of a `Patch`."""

    capacity: float | None
    populations: dict[str, Population]


def recruits_by_rule(patch: Habitat, community: Community) -> dict[str, float]:
    """Each species' expected recruits."""
    populations = patch.populations.values()
    own = {
        "settlers": [population.settlers for population in populations],
        "adults": [population.adults for population in populations],
        "survivors": [population.survivors for population in populations],
    }
    shared = {"capacity": patch.capacity, "space": _vacant_space(patch)}
    recruits = apply_rule(community, patch.index, own, shared)
    return dict(zip(patch.populations, recruits, strict=True))


def recruit_settlers(patch: Habitat, community: Community, expected: dict[str, float]) -> None:
    """Add the expected recruits to the populations; of individuals, a number drawn around that."""
    recruits = [expected.get(name, 0.0) for name in patch.populations]
    if community.scenario.patch_agent and not all(map(_NOT_NEGATIVE.holds, recruits)):
        about = f"{type(patch).__name__}.expected_recruits() gave {expected} in patch {patch.id!r}"
        raise RunError(f"{about}; each must be a finite number, 0 or more.")
    if community.fills_space and sum(recruits) > _vacant_space(patch) * ROUNDING:
        raise community.overfilled(patch.index)
    if community.individuals and community.fills_space:
        recruits = _draw_for_vacancies(recruits, _vacant_space(patch), patch.model.rng)
    elif community.individuals:
        poisson = patch.model.rng.poisson
        recruits = [poisson(mean) if mean < _LARGEST_DRAWN else mean for mean in recruits]
    for population, number in zip(patch.populations.values(), recruits, strict=True):
        population.recruits = number
        if number:
            population.recruit(number)


def _vacant_space(patch: Habitat) -> float:
    if patch.capacity is None:
        return 0.0
    held = sum(population.survivors for population in patch.populations.values())
    return max(patch.capacity - held, 0.0)


def _draw_for_vacancies(
    expected: list[float], vacancies: float, rng: np.random.Generator
) -> list[float]:
    """Each vacancy goes to one species or, as the last of the outcomes, stays empty."""
    filled = sum(expected)
    if not filled:
        return expected
    all_are_filled = filled * ROUNDING >= vacancies
    chances = np.array([*expected, 0]) / (filled if all_are_filled else vacancies)
    drawn: list[float] = rng.multinomial(int(vacancies), chances).tolist()
    return drawn[:-1]
