"""What is done to a recording to find each row of growth rates.

A replay gives the recorded E and C to a species that is spread evenly and affects nothing.
"""

import math
from collections.abc import Generator, Iterable
from typing import NamedTuple

import numpy as np

from propagule.analysis.partition.invasions import Invasion, finished
from propagule.analysis.partition.mechanisms import VARYING, Scheme, on_scale
from propagule.analysis.partition.pairings import Pairings
from propagule.analysis.partition.recording import COMPETITION, ENVIRONMENT, Side
from propagule.analysis.partition.replay import Growth, Replay
from propagule.arrays import Floats
from propagule.errors import RunError

_BOTH: tuple[Side, ...] = (ENVIRONMENT, COMPETITION)
# The logs of the factors by which competition is changed in search of an equilibrium.
_SEARCHED = (0.25, 1, 2, 4, 8, 16, 32)

Rows = Generator[float, None, dict[str, Floats]]


class Treatment(NamedTuple):
    """What a replay does to the recording.

    Attributes:
        held: The sides that stay at their means.
        times_apart, patches_apart: Whether E meets the C of other times, or of other patches.
        crowding: What the mean competitors are multiplied by, and the mean resources divided by.
    """

    held: tuple[Side, ...] = ()
    times_apart: bool = False
    patches_apart: bool = False
    crowding: float = 1.0


TREATMENTS = {
    "steady": Treatment(held=_BOTH),
    "only E": Treatment(held=(COMPETITION,), times_apart=True),
    "only C": Treatment(held=(ENVIRONMENT,), times_apart=True),
    "independent": Treatment(times_apart=True, patches_apart=True),
    "same time": Treatment(patches_apart=True),
    "same place": Treatment(),
    # For scaling by sensitivity: a step small enough to stand for a derivative.
    "crowded": Treatment(held=_BOTH, crowding=1.001),
    "baseline": Treatment(held=_BOTH),
}


def replay_all(replay: Replay, pairings: Pairings, scheme: Scheme, invasion: Invasion) -> Growth:
    """Growth rates by row and species from the present recording. The actual ones are left 0."""
    try:
        equilibria = None
        if scheme.equilibrium:
            compared = sorted({invasion.invader, *invasion.residents})
            equilibria = {species: _equilibrium(replay, pairings, species) for species in compared}
        replayer = _Replayer(replay, equilibria)
        rows = yield from replayer.rows(_rows_to_replay(scheme), pairings)
        rows.setdefault("baseline", rows["steady"])
        if scheme.space_time:
            drawn = invasion.long_run.random and replay.timing.period == 0
            rows |= yield from replayer.by_scale(rows, pairings, drawn=drawn)
    except RunError as error:
        raise RunError(f"with E and C averaged or shuffled, {error}") from None
    return np.array([rows.get(row, np.zeros_like(rows["steady"])) for row in scheme.rows])


def _rows_to_replay(scheme: Scheme) -> list[str]:
    rows = ["steady", *VARYING]
    if not scheme.space_time:
        rows.append("same time")
    if scheme.scaling == "sensitivity":
        rows.append("crowded")
    if scheme.equilibrium:
        rows.append("baseline")
    return rows


class _Replayer:
    """Finds rows. `equilibria` has, by species, the crowding at which its growth is 0."""

    def __init__(self, replay: Replay, equilibria: dict[int, float] | None) -> None:
        self._replay, self._equilibria = replay, equilibria

    def rows(self, names: Iterable[str], pairings: Pairings, scale: str = "") -> Rows:
        rows = {}
        for name in names:
            treatment, label = TREATMENTS[name], on_scale(name, scale) if scale else name
            if self._equilibria is not None and name in ("only E", "baseline"):
                rows[label] = yield from self._at_equilibria(label, treatment, pairings)
            else:
                rows[label] = yield from self._growth(label, treatment, pairings)
        return rows

    def by_scale(self, whole: dict[str, Floats], pairings: Pairings, *, drawn: bool) -> Rows:
        """The varying rows with only space left to vary, and with only time."""
        if not (pairings.varies_in_space and pairings.varies_in_time):
            still = dict.fromkeys(VARYING, whole["steady"]) | {"only E": whole["baseline"]}
            space, time = (whole, still) if pairings.varies_in_space else (still, whole)
            in_space = {on_scale(row, "space"): space[row] for row in VARYING}
            return in_space | {on_scale(row, "time"): time[row] for row in VARYING}
        with self._replay.recording.averaged_over_patches():
            in_time = yield from self.rows(VARYING, pairings.anew(), "time")
        in_space = yield from self._in_space(pairings, slice(None))
        if drawn:
            # Chance leaves differences between patches' means, twice as great in half the time.
            middle = len(self._replay.recording.weights) // 2
            early = yield from self._in_space(pairings, slice(middle))
            late = yield from self._in_space(pairings, slice(middle, None))
            with np.errstate(invalid="ignore"):
                in_space = {row: 2 * in_space[row] - (early[row] + late[row]) / 2 for row in early}
        return in_space | in_time

    def _in_space(self, pairings: Pairings, frames: slice) -> Rows:
        with self._replay.recording.averaged_over_time(frames):
            return (yield from self.rows(VARYING, pairings.anew(whole_cycle=True), "space"))

    def _growth(self, label: str, treatment: Treatment, pairings: Pairings) -> Growth:
        times = pairings.times(treatment.held, apart=treatment.times_apart)
        if treatment.held == _BOTH and not pairings.staged:
            times = pairings.steady
        patches = pairings.patches(apart=treatment.patches_apart)
        self._replay.recording.hold(treatment.held, treatment.crowding)
        return self._replay.growth(label, times, patches)

    def _at_equilibria(self, label: str, treatment: Treatment, pairings: Pairings) -> Growth:
        """Each species' growth at its own equilibrium; NaN if it has none."""
        growth = np.full(len(self._replay.trial.community.species), np.nan)
        for species, crowding in (self._equilibria or {}).items():
            if not math.isnan(crowding):
                crowded = treatment._replace(crowding=crowding)
                rates = yield from self._growth(f"{label} of {species}", crowded, pairings)
                growth[species] = rates[species]
        return growth


def _equilibrium(replay: Replay, pairings: Pairings, species: int) -> float:
    """The crowding nearest to 1 at which a species' growth is 0 with E held; NaN if none is."""
    from scipy.optimize import brentq

    def growth(log_crowding: float) -> float:
        replay.recording.hold(_BOTH, math.exp(log_crowding))
        try:
            rates = finished(replay.growth("", pairings.steady, pairings.patches(apart=False)))
        except RunError:
            return math.nan
        # A step that leaves no descendants is, for the search, just a very poor one.
        return float(np.maximum(rates[species], -1e3))

    if (at_mean := growth(0.0)) == 0:
        return 1.0
    # Mostly a species that grows has to be crowded more, so that way is tried first.
    for end in (sign * math.copysign(size, at_mean) for size in _SEARCHED for sign in (1, -1)):
        if growth(end) * at_mean < 0:
            return math.exp(brentq(growth, 0, end, xtol=1e-13))
    return math.nan
