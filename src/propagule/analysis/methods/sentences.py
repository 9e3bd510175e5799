"""The sentences for each kind of result. Whatever an older file lacks is left unsaid."""

import json
from collections.abc import Callable, Iterator

from propagule.analysis.methods.provenance import Provenance, counted, span

Sentences = Iterator[str]
_HOW_AVERAGED = {
    "exact": "Terms were averaged over the residents' equilibrium or cycle, without sampling.",
    "sampled": "Terms were averaged over replicates, whose spread gives their standard errors.",
    "rerun": "The terms are differences between those runs' rates.",
}
_SCALINGS = {
    "equal": "weighted equally",
    "sensitivity": "weighted by their sensitivity to competition",
    "given": "weighted by given scaling factors",
}


def _rates(record: Provenance) -> Sentences:
    """How invasion growth rates were measured."""
    yield (
        "A species' invasion growth rate is the mean change in its log abundance per "
        f"{record.unit} while it is too rare to have any effect, and the others are at their "
        "stationary state (Chesson 2000)."
    )
    if record.scenario.get("population") == "individuals":
        yield "Individuals were treated as densities."
    lengths = [*record.values("run_length"), *record.values("shortest_run")]
    lengths += [*record.values("longest_run")]
    if record.about["content"] == "invasion":
        lengths = [*record.values("burn_in") + record.values("duration")]
    if any(lengths):
        counts = record.values("runs" if len(record.values("runs")) else "replicates")
        runs = counted("run", *counts) if len(counts) else "runs"
        yield (
            f"Each rate came from {runs} of {record.time(*lengths)}, "
            "of which the first quarter was discarded."
        )
    if "precision" in record.about:
        yield f"A standard error of {record.about['precision']:g} was asked for."


def _errors(record: Provenance, name: str, what: str) -> Sentences:
    if len(errors := record.values(name)):
        yield f"The standard errors of {what} were at most {errors.max():.2g}."


def _invasion(record: Provenance) -> Sentences:
    yield from _rates(record)
    yield from _errors(record, "standard_error", "the rates")
    if (landscapes := record.about.get("landscapes", 1)) > 1:
        yield f"Rates are means over landscapes, of which {landscapes} were judged one by one."
    if len(record.texts("species")) < len(record.scenario["species"]):
        return
    yield (
        "Verdicts rest on the signs of the rates at 99.5% confidence (Hofbauer and Schreiber "
        "2022), and were checked against runs of the whole community from several starts."
    )


def _graph(record: Provenance) -> Sentences:
    yield from _rates(record)
    yield (
        "Every subcommunity that persists was invaded by each missing species, to give the "
        "invasion graph of Hofbauer and Schreiber 2022. An end state is one that no missing "
        "species can invade, at 99.5% confidence. The community is permanent if every "
        "subcommunity can be invaded and no cycle of invasions attracts."
    )


def _threshold(record: Provenance) -> Sentences:
    about = record.about
    yield from _rates(record)
    searched = f" between {about['low']:g} and {about['high']:g}" if "low" in about else ""
    yield (
        f"The value of {about['path']} at which the rate of {about['species']} crosses 0 was "
        f"found by Brent's method{searched}, with the same random years at every value. Its "
        "standard error is that of the rate, divided by the rate's slope."
    )


def _partition(record: Provenance) -> Sentences:
    about = record.about
    yield from _rates(record)
    if "by" in about:
        yield (
            "Each invader's own rate was split into the main effects and interactions of named "
            f"factors ({about['by']}). Each was held at its mean or let vary, and the residents "
            "were run again for every combination (Ellner et al. 2019; Shoemaker et al. 2020)."
        )
    else:
        weights = _SCALINGS.get(about.get("scaling", ""), "weighted as the result records")
        yield (
            f"The difference between the invader's growth and the residents', {weights}, was "
            "split among mechanisms by replaying growth with the variation in the environment (E) "
            "and in competition (C) switched on piece by piece (Ellner et al. 2016; Ellner et al. "
            "2019)."
        )
    if "environment" in about and "competition" in about:
        environment, competition = (
            about[side] or "nothing" for side in ("environment", "competition")
        )
        yield f"E was the variation in {environment}; C was that in {competition}."
    average = about.get("average", "arithmetic")
    yield f"Whatever was held stood at a mean or a given value ({average})."
    if "equilibrium" in average:
        yield "There, equilibrium is where growth is 0 at the mean E (Johnson and Hastings 2023)."
    if about.get("space_time") == "yes":
        yield "Terms were split into space, time and their interaction (Johnson and Hastings 2023)."
    yield from (text for how, text in _HOW_AVERAGED.items() if how in about.get("method", ""))
    if len(durations := record.values("duration")):
        yield (
            f"They rest on {counted('replicate', *record.values('replicates'))} of "
            f"{record.time(*durations)}, after a burn-in of {span(*record.values('burn_in'))}."
        )
    yield from _errors(record, "standard_error", "the terms")


def _niche_differences(record: Provenance) -> Sentences:
    yield from _rates(record)
    yield "That rate, r, was compared with the species' rate when rare and alone, μ."
    if record.about.get("method") == "carroll":
        yield (
            "The niche difference is 1 less the geometric mean of the sensitivities (μ − r)/μ, and "
            "the fitness difference is their geometric standard deviation (Carroll et al. 2011)."
        )
    else:
        yield (
            "The niche difference is (r − η)/(μ − η) and the fitness difference η/μ (Spaak and De "
            "Laender 2020). η is the species' growth alone while its total is held at its "
            "competitors' recorded totals times conversion factors, which give the two of each "
            "pair the same niche overlap."
        )
        if len(lengths := record.values("no_niche_run_length")):
            yield f"The runs for η lasted {record.time(*lengths)}."
    if background := record.about.get("background"):
        yield f"{background} counted as part of the competitors' environment."
    yield "The rates' errors were taken as independent, and propagated to first order."
    reasons = record.texts("reason")
    if undefined := sum(map(bool, reasons)):
        yield f"The differences were not defined in {undefined:,} of {len(reasons):,} cases."


def _run(record: Provenance) -> Sentences:
    scenario, about = record.scenario, record.about
    if not scenario:
        return
    length = record.time(scenario.get("steps") or scenario.get("duration", 0))
    count = about.get("replicates") or len(record.texts("replicate"))
    replicates = f", in {counted('replicate', count)}" if count else ""
    engine = f", on the {about['engine']} engine" if "engine" in about else ""
    population = scenario.get("population", "densities")
    yield f"The model was run with {population} for {length}{replicates}{engine}."
    if scenario.get("burn_in"):
        yield f"Averages leave out the first {record.time(scenario['burn_in'])}."


def _inflation(record: Provenance) -> Sentences:
    yield from _run(record)
    yield (
        "Each run was paired with one in which every rate was held at its arithmetic mean over "
        "time. Inflation is the ratio of their mean abundances (Holt et al. 2003), with a "
        "standard error by the delta method."
    )


def _extinction(record: Provenance) -> Sentences:
    yield from _run(record)
    yield (
        "A species counted as extinct from the first recorded time at which its total fell below "
        f"{record.about['below']:g}. Probabilities have 95% Wilson intervals."
    )


def _variance(record: Provenance) -> Sentences:
    yield from _run(record)
    times, patches = counted("time", record.about["times"]), record.about["patches"]
    yield (
        f"The variance over {times} and {span(patches)} patch{'es' * bool(patches != 1)} was split "
        "into spatial, temporal and spatiotemporal parts (Chesson 1985), with no correction for "
        "the size of the sample."
    )


def _points(record: Provenance, count: int, failed: int) -> Sentences:
    about = record.about
    if "built_by" in about:
        how = f"the function {about['built_by']} built a model"
    else:
        how = f"the model took new values of {', '.join(json.loads(about['varied']))}"
    each = (
        f"{counted('draw', count)} from {about['draws']}"
        if "draws" in about
        else counted("point", count)
    )
    yield f"For each of {each}, {how}. All had the same seed."
    if failed:
        yield f"Of these, {failed:,} failed."


def _sweep(record: Provenance) -> Sentences:
    errors = record.texts("error")
    yield from _points(record, len(errors), sum(map(bool, errors)))
    measure = record.about["measure"]
    if "engine" not in record.about:
        yield from SENTENCES[measure.replace("_", " ")](record)
        return
    yield from _run(record)
    if measure != "run":
        yield f"Each result was summed up by the function {measure}."


def _outcomes(record: Provenance) -> Sentences:
    yield from _points(record, record.about["points"], len(record.texts("failed")))
    yield from _invasion(record)
    yield (
        "Each draw was held fixed through time, and an outcome's probability is its share of all "
        f"draws (Bowler et al. 2022), with a {100 * record.about['interval']:g}% Wilson interval "
        "that takes the draws as independent."
    )


SENTENCES: dict[str, Callable[[Provenance], Sentences]] = {
    "result": _run,
    "sweep": _sweep,
    "outcomes": _outcomes,
    "invasion": _invasion,
    "invasion graph": _graph,
    "threshold": _threshold,
    "partition": _partition,
    "niche differences": _niche_differences,
    "inflation": _inflation,
    "extinction": _extinction,
    "variance components": _variance,
}
