"""Signals whose long-run averages are known exactly."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtri

# The keys that are in the units of the rate, and in those units squared.
LEVELS = ("median", "mean", "amplitude", "values", "baseline", "usual", "peak", "harsh")
VARIANCES = ("temporal_variance", "spatial_variance", "spatiotemporal_variance")


@dataclass
class Signal:
    """
    Attributes:
        average: The mean of the log for a factor, and the plain mean for a growth rate.
        noise: The standard deviation of its sum over a long time, over the root of that time.
    """

    table: object
    average: float
    noise: float = 0
    drivers: dict = field(default_factory=dict)

    def with_mean_log(self, wanted):
        return times(self.table, math.exp(wanted - self.average))


def times(rate, factor):
    """A number, list, table by species or signal, multiplied by a constant."""
    if not isinstance(rate, dict):
        return (np.asarray(rate) * factor).tolist()
    if "kind" not in rate:
        return {name: times(value, factor) for name, value in rate.items()}
    scaled = {key: times(rate[key], factor) for key in LEVELS if key in rate}
    if rate["kind"] == "linear":
        scaled["slope"] = rate["slope"] * factor
    if rate["kind"] in ("normal", "ornstein-uhlenbeck"):
        scaled |= {key: rate[key] * factor**2 for key in VARIANCES if key in rate}
    return rate | scaled


def long_run_noise(variance, autocorrelation):
    return math.sqrt(variance * (1 + autocorrelation) / (1 - autocorrelation))


# Factors: positive signals, alike in all patches. `driver` is a name that is free to use.


def factor(dice, driver):
    kinds = [lognormal, lognormal, good_and_bad_years, response, niche, tide, cycle, *RARE]
    return dice.choice(kinds)(dice, driver)


def lognormal(dice, driver):
    variance, memory = dice.log_uniform(0.01, 2), dice.choice([0, 0, -0.5, 0.5, 0.9])
    centre = dice.choice(["median", "mean"])
    table = {"kind": "lognormal", centre: 1, "temporal_variance": variance}
    average = -variance / 2 if centre == "mean" else 0
    return Signal(table | {"autocorrelation": memory}, average, long_run_noise(variance, memory))


def good_and_bad_years(dice, driver):
    values = [dice.log_uniform(0.3, 3) for _ in range(dice.randint(2, 6))]
    table = dice.choice([{"kind": "choice"}, {"kind": "series", "order": "resample"}])
    return Signal(table | {"values": values}, np.log(values).mean(), np.log(values).std())


def response(dice, driver, variance=None, memory=0.5):
    variance, slope = variance or dice.log_uniform(0.05, 1), dice.either_sign(0.5, 1)
    weather = {"kind": "normal", "mean": 1, "temporal_variance": variance}
    table = {"kind": "log-linear", "driver": driver, "baseline": 1, "slope": slope}
    noise = abs(slope) * long_run_noise(variance, memory)
    return Signal(table, slope, noise, {driver: weather | {"autocorrelation": memory}})


def niche(dice, driver):
    offset, width = dice.uniform(-1, 1), dice.uniform(1, 3)
    weather = {"kind": "normal", "mean": 15, "temporal_variance": 1}
    table = {"kind": "gaussian-niche", "driver": driver, "peak": 1, "optimum": 15 + offset}
    average, noise = -(1 + offset**2) / (2 * width**2), math.sqrt(0.5 + offset**2) / width**2
    return Signal(table | {"width": width}, average, noise, {driver: weather})


def tide(dice, driver):
    """The period is no whole number of steps, so the sine is met evenly at every phase."""
    swing, period = dice.uniform(0.1, 0.8), dice.randint(2, 60) + math.sqrt(0.5)
    wave = {"kind": "sine", "mean": 0, "amplitude": 1, "period": period}
    table = {"kind": "linear", "driver": driver, "baseline": 1, "slope": swing}
    return Signal(table, math.log((1 + math.sqrt(1 - swing**2)) / 2), 0, {driver: wave})


def cycle(dice, driver=None):
    """It repeats within 12 steps."""
    values = [dice.log_uniform(0.3, 3) for _ in range(dice.choice([2, 3, 4]))]
    kind = dice.choice(["sine", "square-wave", "series"])
    if kind == "sine":
        swing, period = dice.uniform(0.1, 0.95), dice.choice([3, 4, 6, 12])
        table = {"mean": 1, "relative_amplitude": swing, "period": period}
        values = 1 + swing * np.sin(2 * np.pi * np.arange(period) / period)
    elif kind == "square-wave":
        table = {"values": values, "half_period": dice.choice([1, 12 // len(values)])}
    else:
        table = {"values": values, "order": "cycle"}
    return Signal({"kind": kind, **table}, np.log(values).mean())


def mast(dice, driver):
    every, peak = round(dice.log_uniform(3, 2000)), dice.log_uniform(5, 500)
    table = {"kind": "referee-mast", "usual": 1, "peak": peak, "every": every}
    return Signal(table, math.log(peak) / every)


def rare_state(dice, driver):
    chance, jump = dice.log_uniform(2e-5, 1e-2), dice.either_sign(2, 8)
    table = {"kind": "choice", "values": [1, math.exp(jump)], "probabilities": [1 - chance, chance]}
    return Signal(table, chance * jump, abs(jump) * math.sqrt(chance))


def frost(dice, driver):
    """A user's threshold in the far tail of a driver."""
    chance, jump = dice.log_uniform(1e-4, 3e-2), -dice.uniform(2, 8)
    weather = {"kind": "normal", "mean": 0, "temporal_variance": 1}
    table = {"kind": "referee-frost", "driver": driver, "usual": 1, "harsh": math.exp(jump)}
    table["below"] = float(ndtri(chance))
    return Signal(table, chance * jump, abs(jump) * math.sqrt(chance), {driver: weather})


RARE = [mast, rare_state, frost]


def catastrophe(dice, rarest=2e-5):
    """A disturbance of all patches at once. The average is that of the log of the share spared."""
    chance, severity = dice.log_uniform(rarest, 0.1), 1 - dice.log_uniform(1e-3, 0.7)
    table = {"probability": chance, "severity": severity, "varies": "temporal"}
    jump = math.log(1 - severity)
    return Signal(table, chance * jump, abs(jump) * math.sqrt(chance))


# Growth rates in continuous time, which take either sign.


def growth(dice, mean):
    return dice.choice([seasons, switches, flushes, red_noise, spells])(dice, mean)


def seasons(dice, mean):
    table = {"kind": "sine", "mean": mean, "amplitude": dice.uniform(0.2, 2)}
    return Signal(table | {"period": dice.log_uniform(1, 100), "phase": dice.random()}, mean)


def switches(dice, mean):
    swing, half_period = dice.uniform(0.2, 2), dice.log_uniform(0.5, 100)
    table = {"kind": "square-wave", "values": [mean + swing, mean - swing]}
    return Signal(table | {"half_period": half_period}, mean)


def flushes(dice, mean):
    every, gain = dice.choice([1, 2.5, 12]), dice.either_sign(0.5, 3)
    lasts, usual = every * dice.log_uniform(1e-3, 0.2), mean - gain / every
    table = {"kind": "referee-flush", "usual": usual, "peak": usual + gain / lasts, "every": every}
    return Signal(table | {"onset": every * dice.uniform(0, 0.7), "lasts": lasts}, mean)


def red_noise(dice, mean):
    variance, memory = dice.log_uniform(0.01, 0.2), dice.log_uniform(1, 5)
    table = {"kind": "ornstein-uhlenbeck", "mean": mean, "temporal_variance": variance}
    return Signal(table | {"correlation_time": memory}, mean, math.sqrt(2 * variance * memory))


def spells(dice, mean):
    chance, drop, interval = dice.log_uniform(1e-3, 0.5), dice.uniform(0.3, 2), dice.uniform(0.5, 2)
    usual = mean + chance * drop
    table = {"kind": "choice", "values": [usual, usual - drop], "interval": interval}
    noise = drop * math.sqrt(chance * interval)
    return Signal(table | {"probabilities": [1 - chance, chance]}, mean, noise)
