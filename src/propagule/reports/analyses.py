"""The results of analyses, as tables and sentences."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from propagule.reports.text import paragraph, table

_MOST_ROWS = 32


def about(result: Any) -> Mapping[str, Any]:
    """The attributes of a Dataset, or of an invasion graph."""
    attributes: Mapping[str, Any] = getattr(result, "attrs", None) or getattr(result, "graph", {})
    return attributes


def of_analysis(result: Any) -> Iterator[str]:
    """The lines for any analysis."""
    yield from ANALYSES[about(result)["content"]](result)
    # A partition follows the rates, and their note.
    if "note" in about(result) and about(result)["content"] != "partition":
        yield paragraph(about(result)["note"])


def _estimate(value: Any, error: Any) -> str:
    """To the second digit of the error, or to seven decimals."""
    value, error = float(value), float(error)
    if not math.isfinite(value):
        return "-" if math.isnan(value) else f"{value:+}"
    if not math.isfinite(error):
        return f"{value:+.3g}, unsure"
    if error < 1e-7:
        return f"{value:+z.7f}" if abs(value) > 1e-12 else "0"
    places = min(max(1 - math.floor(math.log10(error)), 0), 7)
    return f"{value:+z.{places}f} ± {error:.{places}f}"


def residents_of(row: Any) -> list[str]:
    """The names of those that one invader met."""
    return [str(name) for name in row["resident"].values[row["residents"].values]]


def verdict_in_words(rates: Any) -> str:
    """An invasion's verdict, or as in a sweep that there is none for want of some rates."""
    from propagule.analysis.invasion.verdicts import NEEDS_EVERY_RATE, NOT_ASSESSED

    lacks_rates = rates.attrs.get("explanation", "").endswith(NEEDS_EVERY_RATE)
    return NOT_ASSESSED if lacks_rates else str(rates.attrs["verdict"])


def _rates(rates: Any) -> Iterator[str]:
    rows = []
    for name in rates["species"].values:
        row = rates.sel(species=name)
        met = residents_of(row)
        rows.append(
            [
                str(name),
                _estimate(row["growth_rate"], row["standard_error"]),
                ", ".join(met) or "none" if len(met) <= 4 else f"{len(met)} species",
                f"{float(row['burn_in']):,.10g}",
            ]
        )
    yield table(["invader", "rate ± standard error", "residents", "burn-in"], rows)
    if rates.attrs.get("landscapes", 1) > 1:  # Version 0.1 did not record them.
        spreads = zip(rates["species"].values, rates["landscape_spread"].values, strict=True)
        listed = ", ".join(f"{spread:.2g} for {name}" for name, spread in list(spreads)[:6])
        yield ""
        yield paragraph(
            "Each replicate draws its own landscape, and these rates are means over landscapes. "
            f"From one to another they have a standard deviation of {listed}."
        )
    yield ""
    yield paragraph(f"Verdict: {verdict_in_words(rates)}. {rates.attrs['explanation']}")


def _partition(split: Any) -> Iterator[str]:
    # A few invaders to a table, so that many still fit a terminal.
    for first in range(0, split.sizes["species"], 3):
        some = split.isel(species=slice(first, first + 3))
        terms = (
            some[key].transpose("mechanism", ...).values
            for key in ("contribution", "standard_error")
        )
        rows = [
            [str(name), *map(_estimate, values, errors)]
            for name, values, errors in zip(some["mechanism"].values, *terms, strict=True)
        ]
        rows.append(["sum", *map(_estimate, some["growth_rate"], some["growth_rate_error"])])
        yield table(["mechanism", *map(str, some["species"].values)], rows)
        yield ""
    yield paragraph(_choices_behind(split.attrs))


def _choices_behind(about: Mapping[str, Any]) -> str:
    if "by" in about:
        sentences = [f"Each term is the invader's own. Factors: {about['by']}."]
    else:
        weights = "mean" if about["scaling"] == "equal" else "weighted sum"
        sentences = [
            f"Each term is the invader's less the residents' {weights}.",
            f"Environment: {about['environment'] or 'nothing'}.",
            f"Competition: {about['competition'] or 'nothing'}.",
        ]
    held = [each for each in about.get("average", "").split("; ") if "arithmetic" not in each]
    if any(held):
        sentences.append(f"Held at: {'; '.join(held)}.")
    if "by" in about and "note" in about:
        sentences.append(about["note"])
    return " ".join(sentences)


def _by_species(result: Any, columns: Mapping[str, tuple[str, str]]) -> Iterator[str]:
    """A column for each variable and its error."""
    rows = [
        [
            str(name),
            *(
                _estimate(result[variable][row], result[error][row])
                for variable, error in columns.values()
            ),
        ]
        for row, name in enumerate(result["species"].values)
    ]
    yield table(["species", *columns], rows)


def _niches(found: Any) -> Iterator[str]:
    columns = {
        "rate alone": ("intrinsic_rate", "intrinsic_rate_error"),
        "niche difference": ("niche_difference", "niche_error"),
        "fitness difference": ("fitness_difference", "fitness_error"),
    }
    yield from _by_species(found, columns)
    whose = "Spaak and De Laender" if found.attrs["method"] == "spaak" else "Carroll and others"
    reasons = filter(None, dict.fromkeys(found["reason"].values.tolist()))
    yield ""
    yield paragraph(" ".join([f"The definitions are those of {whose}.", *reasons]))


def _graph(graph: Any) -> Iterator[str]:
    def named(node: tuple[str, ...]) -> str:
        return " + ".join(node) or "none"

    rows = [
        [named(node), ", ".join(name for name, rate in rates.items() if rate > 0) or "-"]
        for node, rates in graph.nodes(data="growth_rate")
    ]
    yield table(["subcommunity", "invaded by"], rows[:_MOST_ROWS])
    if len(rows) > _MOST_ROWS:
        yield f"and {len(rows) - _MOST_ROWS} more; --out saves all."
    ends = "; ".join(named(node) if node else "no species" for node in graph.graph["end_states"])
    permanent = {True: "yes", False: "no", None: "undecided"}[graph.graph["permanent"]]
    yield ""
    yield paragraph(
        f"End states: {ends or 'none'}. Permanent: {permanent}. {graph.graph['explanation']}"
    )


def _threshold(found: Any) -> Iterator[str]:
    side = "above" if found["slope"] > 0 else "below"
    value = _estimate(found["value"], found["standard_error"]).removeprefix("+")
    yield paragraph(
        f"{found.attrs['species']} invades where {found.attrs['path']} is {side} {value}."
    )


def _inflation(found: Any) -> Iterator[str]:
    yield from _by_species(found, {"inflation": ("inflation", "standard_error")})
    yield ""
    yield paragraph("That is mean abundance, over what it is in the constant environment.")


def _interval(found: Any, prefix: str, row: int) -> list[str]:
    """A probability, and its interval."""
    share, low, high = (
        float(found[prefix + key][row]) for key in ("probability", "lower", "upper")
    )
    return [f"{share:.3f}", f"{low:.3f} to {high:.3f}"]


def _extinction(found: Any) -> Iterator[str]:
    rows = [
        [str(name), *_interval(found, "", row), f"{time:g}" if math.isfinite(time) else "not yet"]
        for row, (name, time) in enumerate(found["median_time"].to_series().items())
    ]
    yield table(["species", "chance of extinction", "95% interval", "median time"], rows)


def _variance(found: Any) -> Iterator[str]:
    shares = found["share"].mean("replicate").transpose("species", "component").to_pandas()
    rows = [[str(name), *(f"{share:.3f}" for share in row)] for name, row in shares.iterrows()]
    yield table(["share of variance", *shares.columns], rows)


def _outcomes(found: Any) -> Iterator[str]:
    for prefix, title in (("", "outcome"), ("end_state_", "left")):
        rows = [
            [str(name), f"{count:,}", *_interval(found, prefix, row)]
            for row, (name, count) in enumerate(found[f"{prefix}count"].to_series().items())
            if count
        ]
        yield table([title, "draws", "probability", "95% interval"], rows[:_MOST_ROWS])
        yield ""
    yield paragraph("Where there is no one end state, the verdict stands in place of who is left.")


ANALYSES = {
    "invasion": _rates,
    "partition": _partition,
    "niche differences": _niches,
    "invasion graph": _graph,
    "threshold": _threshold,
    "inflation": _inflation,
    "extinction": _extinction,
    "variance components": _variance,
    "outcomes": _outcomes,
}
