"""Species' own matrices must mean the same patch by each row, and the same year by each step."""

import re
from collections.abc import Mapping

from propagule.dispersal.dispersal import Dispersal
from propagule.dispersal.matrix import Matrix, aligned
from propagule.errors import ScenarioError, listing
from propagule.landscapes import Landscape


def check_same_years(modes: Mapping[str, Dispersal]) -> None:
    """Refuse stacks, given by species, that would put two species in different years."""
    stacks = [(name, mode) for name, mode in _matrices(modes) if len(mode.data.matrices) > 1]
    dated = [(name, stack) for name, stack in stacks if all(map(_is_date, stack.data.years or ()))]
    for name, stack in stacks[1:]:
        first, theirs = stacks[0]
        if stack.order != theirs.order:
            raise ScenarioError(
                f"is {stack.order!r}, but {first!r} has {theirs.order!r}. Give both the same, so "
                "that they meet the same year.",
                path=f"species.{name}.dispersal.order",
            )
        if len(stack.data.matrices) != len(theirs.data.matrices):
            raise _other_years(name, stack, first, theirs)
    for name, stack in dated[1:]:
        if stack.data.years != dated[0][1].data.years:
            raise _other_years(name, stack, *dated[0])


def patch_labels(modes: Mapping[str, Dispersal], landscape: Landscape) -> tuple[str, ...] | None:
    """The landscape's labels or, if it has none, those on which the matrices agree."""
    if landscape.labels is not None:
        return landscape.labels
    found = [(name, aligned(mode, landscape).labels) for name, mode in _matrices(modes)]
    labelled = [(name, labels) for name, labels in found if labels is not None]
    for name, labels in labelled[1:]:
        first, theirs = labelled[0]
        for ours, other in zip(labels, theirs, strict=True):
            if ours.casefold() != other.casefold():
                raise ScenarioError(
                    f"has the patch {ours!r} where {first!r} has {other!r}. Name the patches with "
                    'a landscape of kind = "sites", so that both are joined to it by label.',
                    path=f"species.{name}.dispersal",
                )
    return labelled[0][1] if labelled else None


def _matrices(modes: Mapping[str, Dispersal]) -> list[tuple[str, Matrix]]:
    return [(name, mode) for name, mode in modes.items() if isinstance(mode, Matrix)]


def _is_date(year: str) -> bool:
    """Whether a year's name is from the calendar, rather than a count or a file's name."""
    return re.fullmatch(r"\d{4}(-\d\d)*", year) is not None


def _other_years(name: str, stack: Matrix, first: str, theirs: Matrix) -> ScenarioError:
    return ScenarioError(
        f"has the years {listing(stack.data.years or ())}, but {first!r} has "
        f"{listing(theirs.data.years or ())}. Give every species the same years.",
        path=f"species.{name}.dispersal",
    )
