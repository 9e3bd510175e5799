"""A `Measurement` at many points, for those at which it needs neither aid nor correction."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from propagule.analysis.invasion.growth_rates.effort import Effort
from propagule.analysis.invasion.growth_rates.rates import Rates
from propagule.analysis.invasion.growth_rates.rules_when_rare import (
    faults_of,
)
from propagule.analysis.invasion.growth_rates.runaway import may_run_away, runaways
from propagule.analysis.invasion.growth_rates.safeguards import (
    NOT_ROUNDING,
    RARITIES,
    UnmetStates,
    reads_rarity,
    time_for_rarity,
)
from propagule.analysis.invasion.growth_rates.settling import DOUBLINGS_UNAIDED, Settling
from propagule.analysis.invasion.long_run import Group
from propagule.analysis.invasion.together.points import Points, RunLength
from propagule.analysis.invasion.together.runs import RecordOfPoints, RunsOfPoints
from propagule.analysis.invasion.trials.populations import FLOORED, OUT_OF_RANGE
from propagule.analysis.invasion.trials.trial import Start
from propagule.arrays import Floats


def rates_at(
    points: Points, chosen: Collection[int], residents: Group, invaders: Group, precise: Group
) -> dict[int, Rates]:
    """The rates at each of the chosen points that is plain."""
    return dict(_Measurements(points, residents, invaders, precise).rates(sorted(chosen)))


class _Measurements:
    def __init__(self, points: Points, residents: Group, invaders: Group, precise: Group) -> None:
        self.points, self.study, self.residents = points, points.study, residents
        self.invaders, self.precise = sorted(invaders), precise
        self.effort = Effort(self.study, precise, among_many=False)
        self._doublings = np.zeros(len(points.starts), dtype=np.int64)

    def rates(self, chosen: Sequence[int]) -> Iterator[tuple[int, Rates]]:
        count, length = self.effort.at_first(self.residents)
        if may_run_away(self.study.long_run):
            chosen = [point for point in chosen if not self._runs_away(point, count)]
        if chosen and UnmetStates(self.study).are_met_in(count * length):
            runs = RunsOfPoints(self.points, chosen, self.residents, count, as_witness=False)
            yield from self._from(runs, length)

    def _from(self, shorter: RunsOfPoints, length: float) -> Iterator[tuple[int, Rates]]:
        """Run to this length, and then each point for as much longer as it needs."""
        for runs in shorter.lengthened(length):
            factors = np.zeros(len(runs))
            for record in runs.records():
                precision, trends = self.study.precision, record.trends()
                now = Settling(record, trends, self.invaders, self.precise, precision, Group())
                plain = self._needs_no_aid(record, now)
                self._doublings[record.points] += ~now.settled(strictly=True)
                factor = self.effort.lengthening(now, lambda estimate: estimate.error)
                factors[record.places] = factor * plain
                if (ended := plain & (factor < 2)).any():
                    yield from self._conclusions(runs, record, now, ended)
            for factor in np.unique(factors[factors >= 2]).tolist():
                yield from self._from(runs.only(factors == factor), length * factor)

    def _needs_no_aid(self, record: RecordOfPoints, now: Settling) -> NDArray[np.bool_]:
        doubtful = now.on_several | now.trends.dead.any(axis=(0, 1))
        doubtful |= record.flagged(FLOORED | OUT_OF_RANGE).any(axis=(0, 1))
        for species in self.invaders:
            doubtful |= now.slow(species, self._doublings[record.points])
        return np.asarray(~doubtful)

    def _conclusions(
        self, runs: RunsOfPoints, record: RecordOfPoints, now: Settling, ended: NDArray[np.bool_]
    ) -> Iterator[tuple[int, Rates]]:
        estimate = now.pooled
        sound = ended & now.settled(strictly=False) & self.study.outlasts_memory(runs.length)
        sound &= ~now.trends.dying.any(axis=(0, 1)) & (estimate.rate > -np.inf).all(axis=0)
        finite = np.isfinite(estimate.rate[self.invaders])
        to_check = sound & finite.any(axis=0)
        if to_check.any() and reads_rarity(record.trial):
            depends = self._depends_on_rarity(runs, record, to_check)
            sound[to_check] = ~(depends & finite[:, to_check]).any(axis=0)
        if self.study.long_run.has_users_rules:
            states = record.states()[0]
            for column in np.flatnonzero(sound).tolist():
                sound[column] = not self._misread(int(record.points[column]), states[..., column])
        error = estimate.with_drift(estimate.error)
        lower, upper = estimate.bounds(error)
        columns = np.array([estimate.rate, error, estimate.drift, lower, upper + now.rising])
        waited = self._doublings[record.points] > DOUBLINGS_UNAIDED
        structured = {species: now.spreads(species) & waited for species in self.invaders}
        for column in np.flatnonzero(sound).tolist():
            rate, error, drift, lower, upper = columns[..., column].copy()
            rates = Rates(
                self.residents,
                Group(),
                rate,
                error,
                drift,
                lower,
                upper,
                length=runs.length,
                replicates=len(record),
                settled=True,
                starts=tuple(record.starts(column)),
                structured=Group(i for i, is_so in structured.items() if is_so[column]),
            )
            yield int(record.points[column]), rates

    def _runs_away(self, point: int, count: int) -> bool:
        state = self.points.states(point, self.residents, count, varied=False)[0]
        trial, starts = self.points.load(point, self.residents), self.points.starts[point]
        start = Start(state, self.study.seed, 0, int(self.points.landscapes[point]))
        return bool(runaways(trial, starts, self.residents, start))

    def _misread(self, point: int, state: Floats) -> bool:
        """Whether a rule fails some invader at a point whose first run ended in this state."""
        trial, starts = self.points.load(point, self.residents), self.points.starts[point]
        end = Start(state, self.study.seed, 0, int(self.points.landscapes[point]))
        return bool(faults_of(trial, starts, self.residents, self.invaders, end))

    def _depends_on_rarity(
        self, runs: RunsOfPoints, record: RecordOfPoints, chosen: NDArray[np.bool_]
    ) -> NDArray[np.bool_]:
        """By invader and chosen point, whether its growth may change as it gets rarer still."""
        firsts, length = runs.lineup.only(record.places[0, chosen]), time_for_rarity(record)
        growths, unsure = [], np.zeros(len(firsts.points), dtype=bool)
        for rare in RARITIES:
            anew = self.points.with_new_invaders(self.residents, firsts.snapshots, rare)
            stretch = RunLength(length, 1, rare=rare)
            grown = self.points.grown(self.residents, firsts._replace(snapshots=anew), stretch)
            growths.append(grown.changes[0, self.invaders])
            unsure |= grown.stopped
        with np.errstate(invalid="ignore"):
            return np.asarray(unsure | ~(np.abs(growths[1] - growths[0]) <= NOT_ROUNDING))
