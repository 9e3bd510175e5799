"""`pg.niche_differences`: measure the rates, apply a definition, and label the result."""

import math
from collections.abc import Sequence
from typing import Any, Literal, get_args

import xarray as xr

from propagule.analysis.invasion.invasibility import noted, precision_asked
from propagule.analysis.invasion.long_run import Group, LongRun
from propagule.analysis.invasion.progress import AnalysisProgress
from propagule.analysis.invasion.study import Study
from propagule.analysis.niches.carroll import carroll
from propagule.analysis.niches.competitors import Competitors
from propagule.analysis.niches.estimates import Differences, Uncertain
from propagule.analysis.niches.spaak import Spaak
from propagule.errors import ScenarioError, warn
from propagule.files import PathLike
from propagule.interrupts import interruptible
from propagule.parts.values import one_of
from propagule.runs.results import provenance
from propagule.scenarios import Scenario, load
from propagule.streams.keys import chosen_seed

Method = Literal["spaak", "carroll"]


@interruptible()
def niche_differences(
    scenario: Scenario | PathLike,
    *,
    method: Method = "spaak",
    seed: int | None = None,
    species: Sequence[str] | None = None,
    precision: float | None = None,
    workers: int | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Niche and fitness differences, from each species' growth alone, μ, and as an invader, r.

    The arguments not described here are those of `invasion`.

    Args:
        method: "spaak" (Spaak and De Laender 2020) gives each species N = (r − η)/(μ − η) and
            F = η/μ, where η is its growth alone at its competitors' converted density. "carroll"
            (Carroll et al. 2011) gives the community 1 less the geometric mean of (μ − r)/μ, and
            the geometric standard deviation of that.
        species: The competitors to compare, two or more; by default all. Any others, such as
            their prey, are always there, as resources are.
        precision: The standard error to reach in the rates, not in the differences.

    Returns:
        By species: `niche_difference` and `fitness_difference`, with their standard errors
        `niche_error` and `fitness_error`; the rates `intrinsic_rate` (μ), `growth_rate` (r) and,
        for "spaak", `no_niche_rate` (η), with `intrinsic_rate_error`, `growth_rate_error` and
        `no_niche_rate_error`; the `run_length` and number of `runs` behind r, and the
        `no_niche_run_length` behind η. Where a definition does not apply, the differences are NaN,
        `reason` says why, and there is a warning.
    """
    long_run, seed = LongRun(load(scenario)), chosen_seed(seed)
    one_of(method, "method", get_args(Method))
    chosen = long_run.chosen(species)
    if len(chosen) < 2:
        about = (
            f"differences take two or more species, and there is only {long_run.listed(chosen)}."
        )
        raise ScenarioError(about, path="" if species is None else "species")
    with AnalysisProgress("Comparing", 3 * len(chosen), shown=progress) as shown:
        study = Study(long_run, seed, precision, workers, shown)
        competitors = Competitors(study, compared := Group(chosen))
        found = Spaak(competitors).differences() if method == "spaak" else carroll(competitors)
        alone = [competitors.rate(each, Group()) for each in chosen]
        invading = [competitors.rate(each, compared) for each in chosen]
        invasions = {each: competitors.rates(each, compared) for each in chosen}
    rows = [found[each] for each in chosen]
    reasons = [row.reason for row in rows]
    columns = _with_errors("niche_difference", "niche_error", [row.niche for row in rows])
    columns |= _with_errors("fitness_difference", "fitness_error", [row.fitness for row in rows])
    columns |= _with_errors("intrinsic_rate", "intrinsic_rate_error", alone)
    columns |= _with_errors("growth_rate", "growth_rate_error", invading)
    if method == "spaak":
        no_niche = [row.no_niche_rate for row in rows]
        columns |= _with_errors("no_niche_rate", "no_niche_rate_error", no_niche)
        columns["no_niche_run_length"] = [row.run_length for row in rows]
    columns["run_length"] = [rates.length for rates in invasions.values()]
    columns["runs"] = [rates.replicates for rates in invasions.values()]
    columns["reason"] = reasons
    for reason in filter(None, dict.fromkeys(reasons)):
        warn(f"Some differences are not defined. {reason}")
    errors = {each: _largest_error(competitors, each, found[each]) for each in chosen}
    attributes = provenance(long_run.given, seed, "niche differences") | {"method": method}
    attributes["background"] = ", ".join(long_run.named(competitors.background))
    attributes |= precision_asked(study) | noted(study, invasions, errors, _remarks(competitors))
    return xr.Dataset(
        {name: ("species", values) for name, values in columns.items()},
        {"species": [long_run.names[each] for each in chosen]},
        attributes,
    )


def _with_errors(name: str, error: str, values: Sequence[Uncertain | None]) -> dict[str, Any]:
    """Two columns. Rounding takes the tiny error of an exact `estimate` back to 0."""
    return {
        name: [math.nan if value is None else value.nominal_value for value in values],
        error: [math.nan if value is None else round(value.std_dev, 50) for value in values],
    }


def _largest_error(competitors: Competitors, species: int, found: Differences) -> float:
    """That of its rates, for telling whether the precision was out of reach."""
    rates = [competitors.rate(species, others) for others in (Group(), competitors.compared)]
    if found.cut_short:
        rates.append(found.no_niche_rate)
    return float(max(rate.std_dev for rate in rates))


def _remarks(competitors: Competitors) -> list[str]:
    long_run, remarks = competitors.study.long_run, []
    if competitors.background:
        others = long_run.listed(competitors.background)
        remarks.append(f"The competitors' environment includes {others}, even when each is alone.")
    if long_run.lasting:
        remarks.append("The differences are those of the mean rates over landscapes.")
    return remarks
