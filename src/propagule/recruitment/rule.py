"""A recruitment rule is a plain function for one species in one patch, plus its parameters."""

from collections.abc import Callable
from typing import Any, ClassVar

from propagule.compiled.functions import Function
from propagule.environment.by_species import SpeciesFormula, SpeciesRate
from propagule.errors import ScenarioError
from propagule.parts.formulas import check_name, kind_from
from propagule.parts.kinds import declared

# What the engines supply to a rule that names it; see `recruitment_rule`.
OWN = ("settlers", "adults", "survivors")
COMPETING = tuple(f"competing_{name}" for name in OWN)
NEARBY = tuple(f"nearby_{name}" for name in (*OWN, *COMPETING, "space"))
# By how much recruits may exceed the space that they fill.
ROUNDING = 1 + 1e-9


class Recruitment(SpeciesFormula, family="recruitment"):
    """A rule. Each parameter is a rate for all species, or a table with one for each species.

    Attributes:
        competition: How much one of each species counts among the competitors of each: a table
            such as `{ A = { B = 0.5 } }` for B's effect on A, whose entries may be signals, or a
            matrix with A's row and B's column. An entry that is not given is 1. A predator that is
            left out of the matrix, or of a table of `b`, competes with nobody.
    """

    supplied: ClassVar[tuple[str, ...]] = (*OWN, *COMPETING, "space", "capacity", "species")
    _weighed_: ClassVar[tuple[str, ...]] = NEARBY
    # The parameters that say how strongly competitors crowd, and are 0 for one that has none.
    _strengths_: ClassVar[tuple[str, ...]] = ()
    # A promise to keep within `space`, whose breach stops the run instead of giving a warning.
    fills_space: ClassVar[bool] = False

    def model_post_init(self, context: Any) -> None:
        super().model_post_init(context)
        if self.fills_space and "space" not in self._needs_():
            raise ScenarioError("a rule with fills_space must take the argument `space`.")
        if self.fills_space and self.competition is not None:
            raise ScenarioError("a rule that shares out space takes no matrix.", path="competition")

    def _within_space_(self) -> bool:
        """Whether the formula cannot exceed `space`, so that the fast path need not check it."""
        return False


def whole_places(space: float, size: float) -> int:
    """How many individuals of this size fit, allowing for rounding in a sum of sizes."""
    return int(max(space / size, 0.0) + 1e-6)


def may_overfill(rule: Recruitment) -> bool:
    """Whether a rule shares out space, and does not vouch for keeping within it."""
    vouches = declared(type(rule), "_within_space_", about="formula") and rule._within_space_()
    return "space" in rule._needs_() and not vouches


def recruitment_rule(
    kind: str, *, fills_space: bool = False
) -> Callable[[Function], type[Recruitment]]:
    """Make a function a kind of recruitment, known to TOML as `kind`.

    The function returns one species' expected recruits in one patch. It names what it needs:

    - `settlers`, `adults` (before this step's deaths), `survivors` (after them): this species';
    - `competing_settlers`, `competing_adults`, `competing_survivors`: summed over all species,
      this one included, and weighted by `competition` and by the sizes of stages;
    - `capacity`, and `space`, which is capacity less the room that all survivors take;
    - any of these but `capacity` after `nearby_`, weighted by the scenario's `neighbourhood`;
    - `species`, this species' index, and any other name with `_by_species` added, for an array
      over all species.

    Its other arguments become parameters. If it takes `space`, individuals are drawn for the
    vacancies instead of as Poisson numbers, and `competing_settlers` is the room that the settlers
    would take. Handing out more than `space` gives a warning, or with `fills_space` an error.

    Args:
        kind: Its name in scenario files.
        fills_space: That it never hands out more than `space`, so that doing so is an error.
    """
    check_name(kind, "recruitment_rule")

    def decorate(function: Function) -> type[Recruitment]:
        rule = kind_from(function, Recruitment, kind, Recruitment.supplied, SpeciesRate, NEARBY)
        rule.fills_space = fills_space
        return rule

    return decorate
