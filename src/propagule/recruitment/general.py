"""Chesson's (1989) general model, X' = G(E, C) X."""

from collections.abc import Callable
from typing import Any

from propagule.arrays import Floats
from propagule.recruitment.rule import Recruitment, recruitment_rule


def general_model(
    kind: str,
    *,
    growth: Callable[[float, float], float],
    competition: Callable[[Floats, Floats, int], float],
) -> type[Recruitment]:
    """A kind of recruitment from two functions, with one parameter, `environment`.

    G is the whole of a step's growth, so use it with annuals of fecundity 1, whose settlers are
    then X after any dispersal.

    Args:
        kind: The name by which TOML knows it.
        growth: G(E, C), the finite rate of increase.
        competition: C(E, X, i), for species i, from every species' environment and density.
    """

    def general(
        settlers: float,
        environment: float,
        environment_by_species: Floats,
        settlers_by_species: Floats,
        species: int,
    ) -> Any:
        crowding = competition(environment_by_species, settlers_by_species, species)
        return growth(environment, crowding) * settlers

    # The kind is the user's, and so may be defined again.
    general.__module__ = getattr(growth, "__module__", None) or "__main__"
    return recruitment_rule(kind)(general)
