"""The `Witness` at many points, for those whose runs meet nothing that needs looking into."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from propagule.analysis.invasion.growth_rates.trends import Trends
from propagule.analysis.invasion.long_run import Group
from propagule.analysis.invasion.together.points import Points
from propagule.analysis.invasion.together.runs import RecordOfPoints, RunsOfPoints
from propagule.analysis.invasion.witness import Persistence, allowance, holding, sunk_together

# Looks at a round's runs, and says by run and point which go on.
Judge = Callable[[RecordOfPoints, Trends], NDArray[np.bool_]]


def dying_at(points: Points, chosen: Collection[int], pool: Group) -> dict[int, Group]:
    """`Witness.dying` at each of the chosen points that is plain."""
    dying = np.zeros((len(points.study.long_run.names), len(points.starts)), dtype=bool)

    def judge(record: RecordOfPoints, trends: Trends) -> NDArray[np.bool_]:
        dying[:, record.points] = trends.dying.any(axis=0)
        return np.asarray(trends.declining.any(axis=1))

    ended = _Witnesses(points, sorted(chosen), pool, whole=True).follow(judge)
    return {point: Group(np.flatnonzero(dying[:, point]).tolist()) for point in ended}


def persistence_at(
    points: Points, needed: Mapping[int, float], pool: Group, whole: bool
) -> dict[int, Persistence]:
    """`Witness.persistence` at each plain point among those with a `needed` length."""
    long_run, nowhere = points.study.long_run, Persistence([], unbounded=False)
    hopeless = {point for point, time in needed.items() if time == math.inf and long_run.random}
    chosen, found = sorted(needed.keys() - hopeless), dict[int, Persistence]()
    if not chosen:
        return dict.fromkeys(hopeless, nowhere)
    witnesses = _Witnesses(points, chosen, pool, whole=whole)
    was_calm = np.zeros((len(witnesses.runs), len(long_run.names)), dtype=bool)

    def judge(record: RecordOfPoints, trends: Trends) -> NDArray[np.bool_]:
        times = np.array([needed[point] for point in record.points.tolist()])
        held, calm = holding(record, trends, times, was_calm[record.numbers].swapaxes(1, 2))
        was_calm[record.numbers], held = calm.swapaxes(1, 2), trends.all_are(held)
        for column in np.flatnonzero(held.any(axis=0)).tolist():
            starts = record.starts(column, held[:, column])
            found[int(record.points[column])] = Persistence(starts, unbounded=False)
        return np.asarray(~trends.lost.any(axis=1) & ~held.any(axis=0))

    return dict.fromkeys([*hopeless, *witnesses.follow(judge)], nowhere) | found


class _Witnesses:
    def __init__(self, points: Points, chosen: Sequence[int], pool: Group, *, whole: bool) -> None:
        self.study = points.study
        self._work, count = allowance(self.study, pool, whole=whole)
        self.runs = RunsOfPoints(points, chosen, pool, count, as_witness=True)

    def follow(self, judge: Judge) -> list[int]:
        """Double the runs that are kept, as the work allows; the points that came to an end."""
        counts, ended = np.bincount(self.runs.lineup.points), list[int]()
        # Species that help each other have more starts, so their runs may begin shorter.
        for count in np.unique(counts[counts > 0]).tolist():
            runs = self.runs.only(counts[self.runs.lineup.points] == count)
            ended += self._from(runs, self.study.shortest_length(count, self._work), judge)
        return ended

    def _from(self, shorter: RunsOfPoints, length: float, judge: Judge) -> Iterator[int]:
        for runs in shorter.lengthened(length):
            going_on = np.zeros(len(runs), dtype=bool)
            for record in runs.records():
                trends = record.trends()
                kept, plain = judge(record, trends), ~trends.dead.any(axis=(0, 1))
                plain &= ~sunk_together(record).any(axis=(0, 1))
                counts = range(1, len(record) + 1)
                affordable = [self.study.work(count, 2 * length) <= self._work for count in counts]
                goes_on = np.array([False, *affordable])[kept.sum(axis=0)]
                going_on[record.places] = kept & goes_on & plain
                yield from record.points[plain & ~goes_on].tolist()
            if going_on.any():
                yield from self._from(runs.only(going_on), 2 * length, judge)
