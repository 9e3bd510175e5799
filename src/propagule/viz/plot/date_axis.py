"""Ticks that name years or dates, on an axis whose coordinates are still the run's times."""

# Matplotlib has no annotations for its dates.
# mypy: disable-error-code="no-untyped-call"

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num, num2date
from matplotlib.ticker import Formatter, Locator, MaxNLocator

from propagule.scenarios.dates import Dates
from propagule.viz.plot import labels

# The width that one tick's label needs, in points.
_ROOM = 50
# Matplotlib's dates lie between these.
_EARLIEST, _LATEST = np.datetime64("0002", "s"), np.datetime64("9998", "s")
# Where several months or years are ticked, a tick that begins a year names it, and so on down.
_AT_ZERO = ["", "%Y", "%b", "%d %b", "%H:%M", "%H:%M"]
_OFFSETS = ["", "%Y", "%b %Y", "%d %b %Y", "%d %b %Y", "%d %b %Y %H:%M"]


def name_dates(ax: Axes, dates: Dates) -> None:
    """Tick and label the axis of time by the calendar."""
    ax.xaxis.set_major_locator(_RoundDates(dates))
    ax.xaxis.set_major_formatter(_AsDates(dates))
    ax.set_xlabel("year" if _are_years(dates) else "date")


def _are_years(dates: Dates) -> bool:
    return bool(dates.dates.dtype == "M8[Y]")


def _moment(dates: Dates, time: float) -> Any:
    return np.clip(dates.at(time), _EARLIEST, _LATEST)


class _RoundDates(Locator):
    def __init__(self, dates: Dates) -> None:
        self.dates = dates

    def __call__(self) -> Sequence[float]:
        axis: Any = self.axis
        first, last = (_moment(self.dates, time) for time in sorted(axis.get_view_interval()))
        most = int(np.clip(labels.room_in(axis.axes)[0] // _ROOM, 3, 9))
        years = np.array([first, last]).astype("M8[Y]").astype(np.int64) + 1970
        if _are_years(self.dates) or years[1] - years[0] >= 3:
            spacing = MaxNLocator(most, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)
            ticks = (np.unique(np.round(spacing.tick_values(*years))).astype(int) - 1970).astype(
                "M8[Y]"
            )
        else:
            finer = AutoDateLocator(minticks=2, maxticks=most + 3)
            days = finer.tick_values(*num2date(date2num([first, last])))
            ticks = np.array([day.replace(tzinfo=None) for day in num2date(days)], "M8[s]")
        return [self.dates.time_of(tick) for tick in ticks]


class _AsDates(Formatter):
    def __init__(self, dates: Dates) -> None:
        self.dates = dates
        self.concise = ConciseDateFormatter(
            AutoDateLocator(), zero_formats=_AT_ZERO, offset_formats=_OFFSETS
        )

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.dates.label(x)

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        if _are_years(self.dates) or not len(values):
            return [self(value) for value in values]
        moments = date2num([_moment(self.dates, value) for value in values])
        return list(self.concise.format_ticks(moments))

    def get_offset(self) -> str:
        return str(self.concise.get_offset())
