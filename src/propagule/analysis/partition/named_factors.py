"""The factors that `by` names."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from propagule.analysis.partition.invasions import LongRun
from propagule.analysis.partition.mechanisms import FLUCTUATION_FREE
from propagule.analysis.partition.names import Names, about_constant, owners_of
from propagule.environment.rates import CONSTANT, CurrentRate
from propagule.errors import ScenarioError, dotted, listing, suggestion
from propagule.parts.values import is_list, shown

By = Mapping[str, str | Sequence[str]] | Sequence[str]
JOINED = " × "


@dataclass(frozen=True)
class NamedFactor:
    """What is held or let vary as one.

    Attributes:
        given: The user's paths.
        rates: The paths of its rates and drivers that vary.
        owners: Its species and resources, by their place in `owners_of`.
    """

    name: str
    given: list[str]
    rates: list[str]
    owners: list[int]


def named_factors(by: By, long_run: LongRun) -> list[NamedFactor]:
    """What the user gave, if each name picks out something of its own."""
    if isinstance(by, str) or not (isinstance(by, Mapping) or is_list(by)) or not len(by):
        about = f'{shown(by)} is not a table such as {{"predator": "species.P"}}.'
        raise ScenarioError(about, path="by")
    pairs = by.items() if isinstance(by, Mapping) else [(path, path) for path in by]
    factors = [_factor(name, given, long_run) for name, given in pairs]
    owners, taken = owners_of(long_run.scenario), dict[str, str]()
    for factor in factors:
        for path in (*factor.rates, *(owners[owner] for owner in factor.owners)):
            if path in taken:
                about = f"{path} is in both {taken[path]!r} and {factor.name!r}; keep it to one."
                raise ScenarioError(about, path="by")
            taken[path] = factor.name
    return factors


def varying_paths(long_run: LongRun) -> list[str]:
    """The rates and drivers that differ between times, patches or landscapes."""
    initial = Names(["species.*.initial", "resources.*.initial"], long_run.scenario)
    rates = long_run.model.environment.by_path
    return [path for path, rate in rates.items() if _varies(rate) and path not in initial]


def _varies(rate: CurrentRate) -> bool:
    return rate.variation != CONSTANT or bool(np.ptp(rate.values))


def _factor(name: Any, given: Any, long_run: LongRun) -> NamedFactor:
    if not isinstance(name, str) or name in ("", FLUCTUATION_FREE) or JOINED in name:
        raise ScenarioError(f"{shown(name)} cannot be the name of a factor.", path="by")
    paths, place = [given] if isinstance(given, str) else given, dotted("by", name)
    if not (is_list(paths) and len(paths) and all(isinstance(path, str) for path in paths)):
        raise ScenarioError(f"{shown(given)} is not a path or a list of paths.", path=place)
    scenario, varying = long_run.scenario, varying_paths(long_run)
    owners = owners_of(scenario)
    names = Names(paths, scenario)
    for path, alone in names.each():
        ruled = [rate for rate in long_run.model.environment.from_state if rate in alone]
        if ruled:
            raise ScenarioError(
                f"{listing(ruled)} is a rule, which follows the state and has no mean of its own. "
                "Name the species that it reads, or a parameter of it that varies.",
                path=place,
            )
        if not any(known in alone for known in (*owners, *long_run.model.environment.by_path)):
            if constant := about_constant(path, scenario):
                about = f"{constant}, so holding it would change nothing."
                choices = f"Choose from {listing([*varying, *owners])}."
                raise ScenarioError(f"{about} {choices}", path=place)
            about = f"{path!r} is no species or resource, nor a rate or driver that varies."
            raise ScenarioError(f"{about} {suggestion(path, [*varying, *owners])}", path=place)
    rates = outermost([path for path in varying if path in names])
    named_owners = [index for index, owner in enumerate(owners) if owner in names]
    return NamedFactor(name, list(paths), rates, named_owners)


def outermost(paths: Collection[str]) -> list[str]:
    """The paths that do not lie within another."""
    return [path for path in paths if not lies_within(path, paths)]


def lies_within(path: str, others: Collection[str]) -> bool:
    """Whether a path is below any of the others."""
    return any(path.startswith(f"{other}.") for other in others)
