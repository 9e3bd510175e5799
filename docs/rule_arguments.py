"""The reference's list of every argument that each kind of rule may take, read from the code."""

import inspect
from functools import cached_property

import propagule as pg
from propagule.environment.by_species import offered_by_species
from propagule.environment.user import SUPPLIED as SIGNAL_ARGUMENTS
from propagule.parts.formulas import BY_SPECIES
from propagule.rate_rules.arguments import (
    APPLIES_AFTER,
    COMPETING,
    CONTINUOUS_RATES,
    COUNTED_AT,
    NEARBY,
    STATE_ARGUMENTS,
)
from propagule.rate_rules.rule import SUPPLIED as RATE_ARGUMENTS

MEANINGS = {
    "density": "The species' number in the patch, outside dormant stages, as the rule is applied",
    "adults": "Its number outside dormant stages, after waking and before this step's deaths",
    "settlers": "Its larvae that have settled in the patch, with immigrants",
    "survivors": "Its number after this step's deaths and changes of stage",
    "space": "Capacity less the room that all survivors take, or 0",
    "capacity": "The patch's capacity",
    "total": "`density` summed over all patches",
    "resources": "An array of the resources in the patch, in the scenario's order",
    "species": "The species' index, from 0",
    "time": "The time; in discrete time 0 in the first step",
    "driver": "The value of the driver that the parameter `driver` names",
}


def meaning(name):
    if name.startswith(NEARBY):
        return f"`{name.removeprefix(NEARBY)}`, weighted by the neighbourhood"
    if name == f"{COMPETING}settlers":
        return "`settlers` summed over all species, by size only if recruitment shares out `space`"
    if name.startswith(COMPETING):
        return f"`{name.removeprefix(COMPETING)}` summed over all species, by size"
    if name.endswith(BY_SPECIES):
        return f"An array of each species' `{name.removesuffix(BY_SPECIES)}`"
    return MEANINGS[name]


def table(names, heading="", extra=None):
    lines = [f"| Argument | Meaning |{heading and f' {heading} |'}"]
    lines.append("| --- " * (3 if heading else 2) + "|")
    lines += [f"| `{x}` | {meaning(x)} |{f' {extra(x)} |' if extra else ''}" for x in names]
    return "\n".join(lines)


def for_each_species(family):
    names = [*family.supplied, *family._weighed_]
    return table([*names, *(name + BY_SPECIES for name in names if offered_by_species(name))])


def rates_that_may_read(name):
    counted = COUNTED_AT[STATE_ARGUMENTS[name].number] if name in STATE_ARGUMENTS else None
    if counted is None:
        return "all"
    ready = [f"`{rate}`" for rate, moment in APPLIES_AFTER.items() if moment >= counted]
    early = [f"`{rate}`" for rate, moment in APPLIES_AFTER.items() if moment < counted]
    return ", ".join(ready) if len(ready) < len(early) else f"all but {', '.join(early)}"


def members(kind, prefix):
    for name, member in vars(kind).items():
        if isinstance(member, property | cached_property) and not name.startswith("_"):
            yield f"| `{prefix}.{name}` | {inspect.getdoc(member).splitlines()[0]} |"


def section():
    in_continuous_time = ", ".join(f"`{rate}`" for rate in CONTINUOUS_RATES)
    by_species = (
        "A parameter with `_by_species` added is an array over all species, and the rule's "
        "`competition` weighs the `competing_` forms."
    )
    given_to_dispersal = [
        "| Given | Meaning |",
        "| --- | --- |",
        *members(pg.Landscape, "landscape"),
        *members(pg.Season, "season"),
        "| `season.spawning` | The species' first and last spawning day, or None. |",
    ]
    return "\n\n".join(
        [
            "## Arguments of rules",
            "A function of yours receives these by name. Its other arguments become parameters.",
            "### Of a recruitment rule",
            for_each_species(pg.Recruitment),
            by_species,
            "### Of a growth rule",
            for_each_species(pg.GrowthRule),
            by_species,
            "### Of a rate rule",
            table(RATE_ARGUMENTS, "For which rates, in discrete time", rates_that_may_read),
            f"In continuous time a rule for {in_continuous_time} may take all but the settlers, "
            "and `adults` and `survivors` are `density`. A parameter may "
            "[name the species to count](rate-rules.md#reading-another-species-or-one-stage).",
            "### Of a signal",
            table(SIGNAL_ARGUMENTS),
            "### Of a dispersal mode",
            "Its `connectivity(landscape, season)` may read:",
            "\n".join(given_to_dispersal),
        ]
    )
