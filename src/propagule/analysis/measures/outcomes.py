"""How often each outcome comes, over draws of uncertain parameters (Bowler et al. 2022)."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from propagule.analysis.invasion.verdicts import NOT_ASSESSED, OUTCOMES, OUTCOMES_ALONE
from propagule.errors import ScenarioError, warn, within
from propagule.files import PathLike
from propagule.interrupts import interruptible
from propagule.parts.values import Range
from propagule.readers.draw_names import DRAW_LABELS
from propagule.runs.storage import load_result

FAILED = "failed"
_MOST_NAMED = 3


@interruptible()
def outcomes(result: xr.Dataset | PathLike, *, interval: float = 0.95) -> xr.Dataset:
    """The probability of each verdict and of each end state, with every point counted equally.

    No draw is left out: one that failed has the outcome "failed", and gives a warning.

    Args:
        result: What `pg.sweep` returned with `measure="invasion"`, or the file that it saved.
        interval: The share that the intervals cover.

    Returns:
        By `outcome`: the `count` of draws, their share, `probability`, and its Wilson interval,
        `lower` to `upper`, which allows for the number of draws and takes them as independent.
        By `end_state`, which names who is left, or else gives the verdict: the same four, as
        `end_state_count`, `end_state_probability`, `end_state_lower` and `end_state_upper`.
        By `species`: `probability_left`, that it is in the one end state; and its median
        `growth_rate`, with the central interval of the draws from `growth_rate_lower` to
        `growth_rate_upper`. If any failed, `error` says why for each.
    """
    result = result if isinstance(result, xr.Dataset) else _opened(result)
    with within("interval"):
        interval = checked_interval(interval)
    errors = _by_point(result, "error")
    verdicts = np.where(errors == "", _by_point(result, "verdict"), FAILED).tolist()
    if NOT_ASSESSED in verdicts:
        raise ScenarioError("a verdict needs every species' rate; sweep without `species`.")
    if "left" in result and result["left"].isnull().where(result["error"] == "", False).any():
        # Points from a checkpoint of version 0.1 do not say who is left, so none can be counted.
        result = result.drop_vars(["left", "end_state"])
    states = _by_point(result, "end_state") if "end_state" in result else [""] * len(verdicts)
    usual = OUTCOMES_ALONE if {"persistence", "extinction"} & {*verdicts} else OUTCOMES
    by_verdict = dict.fromkeys([*usual, *sorted({*verdicts} - {FAILED}), FAILED], 0)
    by_verdict |= Counter(verdicts)
    by_state = Counter(state or verdict for state, verdict in zip(states, verdicts, strict=True))
    tables = [
        _shares(by_verdict, "outcome", "", interval),
        _shares(dict(by_state.most_common()), "end_state", "end_state_", interval),
        _by_species(result, interval),
    ]
    about = result.attrs | {"content": "outcomes", "points": len(errors), "interval": interval}
    if "run_length" in result:
        lengths = result["run_length"]
        about |= {"shortest_run": float(lengths.min()), "longest_run": float(lengths.max())}
    if by_verdict[FAILED]:
        failures = _failures(result, errors)
        tables.append(failures)
        warn(note := _in_words(failures, len(errors)))
        about["note"] = note
    return xr.merge(tables).assign_attrs(about)


def checked_interval(interval: Any) -> float:
    """A share strictly between 0 and 1."""
    if (share := Range(0, 1, open_below=True).number(interval)) == 1:
        raise ScenarioError("1 is too much; give a share such as 0.95.")
    return share


def _point_names(result: xr.Dataset) -> list[str]:
    """Each point of a sweep as a message names it: by chain and draw, or else by its place."""
    names = [name for name in DRAW_LABELS if name in result.coords]
    names = names or list(map(str, result["error"].dims))
    labels = [_by_point(result, name) for name in names]
    return [
        ", ".join(f"{name} {each[point]}" for name, each in zip(names, labels, strict=True))
        for point in range(result["error"].size)
    ]


def _opened(file: Any) -> Any:
    if not isinstance(file, str) and not hasattr(file, "__fspath__"):
        raise ScenarioError('outcomes() takes the result of pg.sweep with measure="invasion".')
    return load_result(file)


def _by_point(result: xr.Dataset, name: str) -> np.ndarray[Any, Any]:
    if not (isinstance(result, xr.Dataset) and "error" in result):
        raise ScenarioError('outcomes() takes the result of pg.sweep with measure="invasion".')
    points = result["error"]
    if name not in result.variables:
        if (points != "").all():
            raise ScenarioError(f"every point failed. The first: {points.to_numpy().flat[0]}")
        raise ScenarioError('this sweep has no verdicts; run it with measure="invasion".')
    return result[name].broadcast_like(points).transpose(*points.dims).to_numpy().ravel()


def _shares(counts: Mapping[str, int], along: str, prefix: str, interval: float) -> xr.Dataset:
    from scipy.stats import binomtest

    total = sum(counts.values())
    ends = [binomtest(count, total).proportion_ci(interval, "wilson") for count in counts.values()]
    columns = {
        "count": list(counts.values()),
        "probability": [count / total for count in counts.values()],
        "lower": [each.low for each in ends],
        "upper": [each.high for each in ends],
    }
    data = {prefix + name: (along, values) for name, values in columns.items()}
    return xr.Dataset(data, {along: list(counts)})


def _by_species(result: xr.Dataset, interval: float) -> xr.Dataset:
    species = np.atleast_1d(result["species"].to_numpy())

    def table(name: str) -> np.ndarray[Any, Any]:
        values = result[name].transpose(*result["error"].dims, ...)
        return values.to_numpy().astype(float).reshape(-1, len(species))

    rates, shares = table("growth_rate"), [0.5, (1 - interval) / 2, (1 + interval) / 2]
    with np.errstate(invalid="ignore"):
        between = np.nanquantile(rates, shares, axis=0)
    # Nothing lies between a draw and an infinite one, so there it is the nearer of the two.
    nearest = np.nanquantile(rates, shares, axis=0, method="nearest")
    quantiles = np.where(np.isfinite(between), between, nearest)
    names = ("growth_rate", "growth_rate_lower", "growth_rate_upper")
    columns = dict(zip(names, quantiles, strict=True))
    if "left" in result:
        columns["probability_left"] = (table("left") == 1).mean(axis=0)
    variables = {name: ("species", values) for name, values in columns.items()}
    return xr.Dataset(variables, {"species": species})


def _failures(result: xr.Dataset, errors: np.ndarray[Any, Any]) -> xr.Dataset:
    failed = errors != ""
    names = np.array(_point_names(result))[failed]
    return xr.Dataset({"error": ("failed", errors[failed].astype(str))}, {"failed": names})


def _in_words(failures: xr.Dataset, total: int) -> str:
    names, errors = failures["failed"].to_numpy(), failures["error"].to_numpy()
    listed = "; ".join(names[:_MOST_NAMED]) + "; and others" * (len(names) > _MOST_NAMED)
    count = f"{len(names):,} of {total:,} draws failed, and are counted as such ({listed})."
    return f"{count} The first: {errors[0]}"
