"""The value of a parameter at which a species can just invade."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
import xarray as xr

from propagule.analysis.invasion.growth_rates.rates import ROUNDING, Rates
from propagule.analysis.invasion.invasibility import noted, precision_asked
from propagule.analysis.invasion.landscapes import Landscapes
from propagule.analysis.invasion.long_run import LongRun
from propagule.analysis.invasion.progress import AnalysisProgress
from propagule.analysis.invasion.study import Study
from propagule.errors import ScenarioError, warn, within
from propagule.files import PathLike
from propagule.interrupts import interruptible
from propagule.parts.values import Range, shown
from propagule.runs.results import provenance
from propagule.scenarios import Scenario, load
from propagule.streams.keys import chosen_seed


@interruptible()
def threshold(
    scenario: Scenario | PathLike,
    path: str,
    *,
    between: Sequence[float],
    species: str,
    seed: int | None = None,
    precision: float | None = None,
    workers: int | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Find where a species' invasion growth rate crosses 0.

    Every value tried meets the same years. The arguments not described are those of `invasion`.

    Args:
        path: The dotted path of a number, as in `Scenario.with_values`.
        between: Two values at which the rate has opposite signs. If it crosses 0 several times
            between them, one crossing is found.
        species: The invader's name.
        precision: The standard error of the rate, not of the threshold.

    Returns:
        `value` and its `standard_error`, in the parameter's units, and `slope`, the change in the
        rate per unit of the parameter: positive if the species invades above the value.
    """
    from scipy.optimize import brentq

    scenario, seed = load(scenario), chosen_seed(seed)
    with within("between"):
        ends = Range().numbers(between)
        if len(ends) != 2 or ends[0] == ends[1]:
            raise ScenarioError(f"{shown(between)} is not two different numbers.")
    if not (isinstance(species, str) and isinstance(path, str)):
        raise ScenarioError("give one path and one species, each as text.")
    low, high = sorted(ends.tolist())
    runs = {end: LongRun(scenario.with_values({path: end})) for end in (low, high)}
    (invader,) = runs[low].chosen(species)

    @cache
    def measured(value: float) -> tuple[Study, Rates]:
        long_run = runs.get(value) or LongRun(scenario.with_values({path: value}))
        study = Study(long_run, seed, precision, workers, bar)
        return study, Landscapes(study).invaded_by(invader).rates

    def rate(value: float) -> float:
        return float(np.clip(measured(value)[1].rate[invader], -1e6, 1e6))

    def error(value: float) -> float:
        return max(float(measured(value)[1].error[invader]), ROUNDING / 10)

    with AnalysisProgress("Searching", 9, shown=progress) as bar:
        if rate(low) * rate(high) > 0:
            unknown = [end for end in (low, high) if math.isinf(error(end))]
            doubts = dict.fromkeys(doubt for end in unknown for doubt in measured(end)[1].doubts)
            remedy = " ".join(doubts) or "Give two values at which it has opposite signs."
            raise ScenarioError(
                f"the rate of {species!r} is {rate(low):.3g} at {low:g} and {rate(high):.3g} at "
                f"{high:g}. {remedy}",
                path="between",
            )
        # Noise makes it pointless to come closer than a standard error.
        near = brentq(
            lambda value: rate(value) * (abs(rate(value)) > error(value)),
            low,
            high,
            xtol=1e-9 * (high - low),
        )
        chord = abs(rate(high) - rate(low)) / (high - low)
        reach = max(20 * error(near) / max(chord, ROUNDING), 1e-4 * (high - low))
        while True:
            left, right = max(near - reach, low), min(near + reach, high)
            rise, noise = rate(right) - rate(left), math.hypot(error(left), error(right))
            if abs(rise) > 10 * noise or reach > high - low:
                break
            reach *= 4
    if abs(rise) <= 3 * noise:
        raise ScenarioError(
            f"the rate of {species!r} changes by no more than its error from {low:g} to {high:g}. "
            "Widen the range, or give a smaller precision.",
            path="between",
        )
    slope, (study, rates) = rise / (right - left), measured(near)
    about = provenance(scenario, seed, "threshold") | {"path": path, "species": species}
    about |= {"low": low, "high": high, "run_length": rates.length, "runs": rates.replicates}
    about |= precision_asked(study) | noted(study, {invader: rates}, {invader: error(near)})
    if abs(rate(near)) > 4 * error(near) and abs(rate(near) / slope) > 1e-8 * (high - low):
        warn(jump := f"The rate jumps across 0 at {near:.6g}, so the slope there means little.")
        about["note"] = f"{about.get('note', '')} {jump}".strip()
    else:
        near = min(max(near - rate(near) / slope, low), high)
    spread = max(float(rates.error[invader]) / abs(slope), 1e-9 * (high - low))
    return xr.Dataset({"value": near, "standard_error": spread, "slope": slope}, attrs=about)
