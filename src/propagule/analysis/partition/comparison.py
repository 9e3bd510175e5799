"""One invader against its residents, term by term.

After Ellner, Snyder and Adler (2016, 2019), each term is a difference between growth rates that are
simulated with the environment (E) and competition (C) held, shuffled or left as they were.
"""

import math
from collections.abc import Generator, Iterator, Mapping
from typing import Literal

import numpy as np

from propagule.analysis.invasion.assembly import Assembly
from propagule.analysis.invasion.growth_rates import MOST_REPLICATES, Rates, mean_and_error
from propagule.analysis.invasion.long_run import Group, LongRun
from propagule.analysis.partition.continuous_replay import ContinuousReplay
from propagule.analysis.partition.discrete_replay import DiscreteReplay
from propagule.analysis.partition.factors import Source
from propagule.analysis.partition.replay import Replay
from propagule.arrays import Floats
from propagule.errors import RunError, ScenarioError, listing
from propagule.streams.keys import generator, key_of

Scaling = Literal["equal", "sensitivity"] | Mapping[str, float]

# Where each replay takes (E, C) from.
_REPLAYS = {
    "steady": (Source.MEAN, Source.MEAN),
    "only E": (Source.AS_IT_WAS, Source.MEAN),
    "only C": (Source.MEAN, Source.OTHER_PATCH),
    "independent": (Source.AS_IT_WAS, Source.OTHER_TIME_AND_PATCH),
    "same time": (Source.AS_IT_WAS, Source.OTHER_PATCH),
    "same place": (Source.AS_IT_WAS, Source.AS_IT_WAS),
}
MECHANISMS = {
    "fluctuation-free": {"steady": 1},
    "nonlinearity in environment": {"only E": 1, "steady": -1},
    "nonlinearity in competition": {"only C": 1, "steady": -1},
    "joint nonlinearity": {"independent": 1, "only E": -1, "only C": -1, "steady": 1},
    "temporal storage effect": {"same time": 1, "independent": -1},
    "spatial storage effect": {"same place": 1, "same time": -1},
    "growth-density covariance": {"actual": 1, "same place": -1},
}
_ROWS = [*_REPLAYS, "actual", "crowded"]
_ACTUAL = _ROWS.index("actual")
_TERMS = np.array([[term.get(row, 0) for row in _ROWS] for term in MECHANISMS.values()])
_CROWDED = 1.001


class Comparison:
    """One invader against its residents."""

    def __init__(
        self, assembly: Assembly, invader: int, rates: Rates, e_names: list[str], scaling: Scaling
    ) -> None:
        self.study, self.long_run = assembly.study, assembly.long_run
        self.exhaustive = assembly.exhaustive
        self.invader, self.rates, self.e_names, self.scaling = invader, rates, e_names, scaling
        if not np.isfinite(rates.rate[invader]):
            raise ScenarioError(
                f"{self.long_run.names[invader]!r} invades at a rate of {rates.rate[invader]}, "
                "which cannot be split. Name the others with `species`."
            )
        closed = self.long_run.immigrants - rates.residents
        self.replays = [replay_for(self.long_run, closed) for _ in range(self.study.workers)]
        first = self.replays[0]
        wanted = (rates.length - rates.burn_in) / first.spacing
        for replay in self.replays:
            replay.prepare(min(wanted * 4 / 3, 2**14))
        # Replayed populations with stages need a burn-in of their own.
        self.discarded = int(first.trial.community.first_rows[-1] > len(self.long_run.names))
        self.windows = max(1, min(int(wanted / first.frames), math.ceil(256 / first.frames)))
        frames = (self.discarded + self.windows) * first.frames
        lived = 1.25 * rates.burn_in + 2 * frames * first.spacing
        self.work = lived * first.trial.work + frames * len(_ROWS) * first.work + 2e6

    def measure(self) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """The terms and their errors, the rate and its error, and the residents' weights."""
        study = self.study
        budget = study.budget * (2 if self.exhaustive else 0.5)
        affordable = int(min(budget / self.work, MOST_REPLICATES))
        runs = np.zeros((0, len(_ROWS), len(self.long_run.names)))
        count = min(max(affordable, 8), 64 if self.long_run.random else 16)
        while count > len(runs):
            runs = np.concatenate([runs, self._run(range(len(runs), count))])
            weights = self._weights(runs)
            compared = self._compared(runs, weights)
            terms, errors = mean_and_error(compared @ _TERMS.T)
            if (short := errors.max() / study.precision) > 1:
                count = min(math.ceil(1.2 * short**2 * count), affordable)
        study.progress.next_piece()
        rate = mean_and_error(compared[:, _ACTUAL])
        return terms, errors, *rate, weights.mean(axis=0)

    def _run(self, which: range) -> Floats:
        """Growth rates by replicate, kind of replay and species; NaN for a dwindling resident."""
        runs = np.zeros((len(which), len(_ROWS), len(self.long_run.names)))
        seed, rates = self.study.seed, self.rates

        def task(replay: Replay, replicate: int) -> Iterator[float]:
            rng = generator(key_of(seed, replicate, "replays"))
            # Replicates begin at different points of any cycle, so that their spread shows it.
            late = math.floor(rng.uniform(0, rates.burn_in / 2) / replay.spacing) * replay.spacing
            for _ in replay.begin(rates.residents, seed, replicate, rates.burn_in + late):
                yield 0.0
            out = runs[replicate - which.start]
            for window in range(-self.discarded, self.windows):
                growth = yield from self._window(replay, rng)
                with np.errstate(invalid="ignore"):
                    out += growth / self.windows if window >= 0 else 0
            if not self.exhaustive:
                out[:, self._dwindling(replay, out[_ACTUAL])] = np.nan

        self.study.replicate(task, which, self.replays)
        return runs

    def _dwindling(self, replay: Replay, growth: Floats) -> list[int]:
        """The residents that are on their way out of this replicate's landscape."""
        change, totals = growth * self.windows * replay.frames * replay.spacing, replay.trial.totals
        return [
            i for i in self.rates.residents if change[i] < -2 or totals[i] < 1e-6 * totals.sum()
        ]

    def _window(self, replay: Replay, rng: np.random.Generator) -> Generator[float, None, Floats]:
        growth = np.zeros((len(_ROWS), len(self.long_run.names)))
        growth[_ACTUAL] = yield from replay.record(rng)
        replays = dict(_REPLAYS)
        if self.scaling == "sensitivity":
            replays["crowded"] = _REPLAYS["steady"]
        for label, (e, c) in replays.items():
            sources = {x.name: e if x.name in self.e_names else c for x in replay.recording.factors}
            try:
                growth[_ROWS.index(label)] = yield from replay.replay(
                    label, sources, _CROWDED if label == "crowded" else 1.0
                )
            except RunError as error:
                raise RunError(f"with E and C averaged or shuffled, {error}") from None
        return growth

    def _weights(self, runs: Floats) -> Floats:
        """By replicate and species. Only a resident that holds steady by itself has any."""
        names = self.long_run.names
        steady = np.isin(range(len(names)), list(self.rates.residents - self.long_run.immigrants))
        steady = steady & np.isfinite(runs[:, _ACTUAL])
        if not isinstance(self.scaling, str):
            needed = self.long_run.named(np.flatnonzero(steady.any(axis=0)).tolist())
            if missing := [name for name in needed if name not in self.scaling]:
                raise ScenarioError(f"has no weight for {listing(missing)}.", path="scaling")
            return np.asarray(steady * np.array([self.scaling.get(name, 0.0) for name in names]))
        weights: Floats = steady / np.maximum(steady.sum(axis=1, keepdims=True), 1)
        if self.scaling == "equal":
            return weights
        with np.errstate(all="ignore"):
            response = runs[:, _ROWS.index("crowded")] - runs[:, _ROWS.index("steady")]
            response = np.where(np.isfinite(response), response, 0).mean(axis=0)
        for index in np.flatnonzero(steady.any(axis=0) & (np.abs(response) < 1e-13)):
            about = f'{names[index]!r} does not respond to competition; use "equal" or a table.'
            raise ScenarioError(about, path="scaling")
        return np.asarray(weights * response[self.invader] / np.where(response, response, 1))

    def _compared(self, runs: Floats, weights: Floats) -> Floats:
        """The invader's growth less the residents', by replicate and kind of replay."""
        with np.errstate(invalid="ignore"):
            residents = np.where(weights[:, None], runs * weights[:, None], 0).sum(axis=2)
            compared: Floats = runs[:, :, self.invader] - residents
        if not np.isfinite(compared).all():
            raise RunError(
                f"the rate of {self.long_run.names[self.invader]!r} cannot be split: with E and C "
                "averaged or shuffled, it or a resident leaves no descendants in some step."
            )
        return compared


def replay_for(long_run: LongRun, closed: Group) -> Replay:
    """The replay that suits a scenario's time. The `closed` species have no immigrants."""
    kind = DiscreteReplay if long_run.scenario.time == "discrete" else ContinuousReplay
    return kind(long_run, closed)
