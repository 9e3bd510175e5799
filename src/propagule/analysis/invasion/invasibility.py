"""Can each species increase when it is rare?"""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from propagule.analysis.invasion.growth_rates.rates import Rates
from propagule.analysis.invasion.landscapes import Landscapes
from propagule.analysis.invasion.long_run import LongRun
from propagule.analysis.invasion.progress import AnalysisProgress
from propagule.analysis.invasion.study import Study
from propagule.analysis.invasion.transients import Transient, transient_of
from propagule.analysis.invasion.verdicts import (
    NEEDS_EVERY_RATE,
    OUTCOMES,
    OUTCOMES_ALONE,
    Verdict,
    signs_in_words,
)
from propagule.errors import listing, warn
from propagule.files import PathLike
from propagule.interrupts import interruptible
from propagule.runs.results import provenance
from propagule.scenarios import Scenario, load
from propagule.streams.keys import chosen_seed


@interruptible()
def invasion(
    scenario: Scenario | PathLike,
    *,
    seed: int | None = None,
    species: str | Sequence[str] | None = None,
    precision: float | None = None,
    workers: int | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Each species' long-run growth rate when rare, and whether the species coexist.

    A species invades the stationary state that the others reach without it. The burn-in and the
    length of the runs are found by trial, so `steps`, `duration` and `burn_in` play no part.

    Args:
        scenario: A scenario, a bundled name or a TOML file.
        seed: Makes it repeatable. Without it one is drawn, and kept in `attrs["seed"]`.
        species: The invaders to measure; by default all, which a verdict needs.
        precision: The standard error to reach, per step or unit time. By default 0.0001, or as
            near as a few seconds allow.
        workers: Threads; by default one for each processor. Results do not depend on it.
        progress: Whether work that lasts over two seconds shows how far it is.

    Returns:
        By species: `growth_rate` and `standard_error`, in log units per step or unit time; the
        `burn_in`, `duration` and `replicates` used; whether the rate had `settled`; and
        `residents(species, resident)`, true for those that it invaded. `attrs["verdict"]` is
        "coexistence", "exclusion", "priority effect" or "undecided", and for a single species
        "persistence" or "extinction" instead of the first two. `attrs["explanation"]` says why.
        `attrs["left"]` lists as JSON the species in the end state, if there is one and it is known.

        Where replicates draw lasting differences, each landscape is judged by itself.
        `verdict_share(outcome)` is the share of the `attrs["landscapes"]` with each verdict, and
        if they differ the verdict is "depends on the landscape". `growth_rate` is the mean, and
        `landscape_spread` the standard deviation among landscapes.

        An invader that first does the opposite of its long run does so at `transient_rate`, for
        `transient_duration`. For any other those are its `growth_rate` and 0.
    """
    long_run, seed = LongRun(load(scenario)), chosen_seed(seed)
    chosen = long_run.chosen(species)
    with AnalysisProgress("Invading", len(chosen), shown=progress) as shown:
        landscapes = Landscapes(Study(long_run, seed, precision, workers, shown, seeks_signs=True))
        shown.pieces = landscapes.pieces
        means = {invader: landscapes.invaded_by(invader) for invader in chosen}
        found = {invader: mean.rates for invader, mean in means.items()}
        met = {
            i: (rates.residents - rates.lost) | landscapes.bystanders(i)
            for i, rates in found.items()
        }
        verdicts = _verdicts(landscapes, found)
        transients = {invader: _transient(landscapes, invader) for invader in chosen}
    errors = {invader: float(rates.error[invader]) for invader, rates in found.items()}
    columns = {
        "growth_rate": [rates.rate[invader] for invader, rates in found.items()],
        "standard_error": list(errors.values()),
        "burn_in": [rates.burn_in for rates in found.values()],
        "duration": [rates.length - rates.burn_in for rates in found.values()],
        "replicates": [rates.replicates for rates in found.values()],
        "settled": [rates.settled for rates in found.values()],
        "landscape_spread": [mean.spread for mean in means.values()],
        "transient_rate": [
            transient.rate if transient else found[i].rate[i] for i, transient in transients.items()
        ],
        "transient_duration": [each.duration if each else 0.0 for each in transients.values()],
    }
    outcomes = OUTCOMES if len(long_run.names) > 1 else OUTCOMES_ALONE
    words = np.array([each.verdict for each in verdicts])
    everyone = range(len(long_run.names))
    data: dict[str, Any] = {name: ("species", values) for name, values in columns.items()}
    data["residents"] = (
        ("species", "resident"),
        [[i in residents for i in everyone] for residents in met.values()],
    )
    data["verdict_share"] = ("outcome", [(words == outcome).mean() for outcome in outcomes])
    coordinates = {
        "species": [long_run.names[invader] for invader in chosen],
        "resident": long_run.names,
        "outcome": list(outcomes),
    }
    verdict, explanation, left = landscapes.overall(verdicts)
    about = provenance(long_run.given, seed, "invasion")
    about |= {"verdict": verdict, "explanation": explanation, "landscapes": len(verdicts)}
    about["left"] = json.dumps(None if left is None else long_run.named(left))
    about |= precision_asked(landscapes.study)
    remarks = [_in_words(long_run, i, each) for i, each in transients.items() if each]
    remarks += _on_attractors(long_run, found)
    return xr.Dataset(
        data, coordinates, about | noted(landscapes.study, found, errors, remarks, explanation)
    )


def _verdicts(landscapes: Landscapes, found: Mapping[int, Rates]) -> list[Verdict]:
    long_run = landscapes.long_run
    if len(found) == len(long_run.names):
        return landscapes.verdicts()
    signs = signs_in_words(
        long_run, {invader: rates.sign(invader) for invader, rates in found.items()}
    )
    return [Verdict("undecided", f"{signs} {NEEDS_EVERY_RATE}")]


def _transient(landscapes: Landscapes, invader: int) -> Transient | None:
    """That on the first landscape."""
    assembly = landscapes.assembly(invader)
    return transient_of(assembly.study, assembly.invaded_by(invader), invader)


def _in_words(long_run: LongRun, invader: int, transient: Transient) -> str:
    first, then = ("grows", "declines") if transient.rate > 0 else ("declines", "grows")
    where = " over the first landscape" if long_run.lasting else ""
    length = (
        f"{'about' if transient.turned else 'more than'} {long_run.duration(transient.duration)}"
    )
    return (
        f"Spread evenly{where}, {long_run.names[invader]} first {first} for {length}, at "
        f"{transient.rate:+.2g} on average; in the long run it {then}."
    )


def _on_attractors(long_run: LongRun, found: Mapping[int, Rates]) -> list[str]:
    """A sentence for each invader whose rate depends on how its residents settled."""
    sentences = []
    for invader, rates in found.items():
        highest = max(state.rate[invader] for state in rates.states)
        if highest > rates.upper[invader]:
            sentences.append(
                f"The rate of {long_run.names[invader]} depends on how its residents have settled: "
                f"the lowest is given, and the highest found was {highest:+.3g}."
            )
    return sentences


def precision_asked(study: Study) -> dict[str, float]:
    """The attribute `precision`, if the user gave one."""
    return {"precision": study.precision} if study.insistent else {}


def noted(
    study: Study,
    found: Mapping[int, Rates],
    errors: Mapping[int, float],
    remarks: Sequence[str] = (),
    said: str = "",
) -> dict[str, str]:
    """The attribute `note`, if there is anything more than is `said`; a shortfall also warns."""
    long_run, shortfalls = study.long_run, []
    if unsettled := long_run.named(i for i, rates in found.items() if not rates.settled):
        shortfalls.append(
            f"The rate of {listing(unsettled)}, or its residents, had not settled by the end. "
            "The drift is included in the standard error; giving a precision allows longer runs."
        )
    rough = long_run.named(i for i, error in errors.items() if error > study.precision)
    if rough and study.insistent:
        shortfalls.append(
            f"A precision of {study.precision:g} was out of reach for {listing(rough)}."
        )
    for sentence in shortfalls:
        warn(sentence)
    doubts = dict.fromkeys(
        doubt for rates in found.values() for doubt in rates.doubts if doubt not in said
    )
    note = " ".join([*long_run.notes, *remarks, *doubts, *shortfalls])
    return {"note": note} if note else {}
